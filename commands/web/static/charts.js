// Draws what commands/web/charts.py describes, with uPlot.
import { element, fetched } from "./elements.js";

const DAY = 86400;
const LANE = 15;
const AXIS = 28;
const POLL_MILLISECONDS = 2000;
const RANGES = { "1M": 31, "6M": 183, "1Y": 366, "5Y": 1827 };
const LANE_COLOURS = { Review: "accent", Action: "accent", Capping: "violet", Restated: "amber", Corrected: "amber", Carried: "down", Held: "down", Overridden: "down", "Not used": "down" };
const FONT = '11px -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif';

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
// Days and exchange times are plotted as if they were in UTC, so that the reader's time zone shifts nothing.
const seconds = (text) => Date.parse(text.length === 10 ? text : `${text.slice(0, 19)}Z`) / 1000;
const stamp = (time) => new Date(time * 1000).toISOString();
// From the number's shortest text, as the command line rounds it: 1.005 is 1.01.
const twoPlaces = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

function tickLabels(times, step) {
  const [from, to] = step < 60 ? [11, 19] : step < DAY ? [11, 16] : step < 28 * DAY ? [0, 10] : step < 365 * DAY ? [0, 7] : [0, 4];
  return times.map((time) => stamp(time).slice(from, to));
}

class Chart {
  constructor(panel, spec) {
    this.spec = spec;
    this.labels = spec.days;
    this.lanes = spec.marks.filter((lane) => Object.keys(lane.notes).length);
    this.chosen = null;
    this.header = panel.querySelector("header");
    this.readout = element("p", { className: "readout" });
    this.area = element("div", { className: spec.opens ? "plot opens" : "plot", tabIndex: 0, role: "application" });
    const open = spec.opens ? ` A click or Enter opens the ${spec.feed ? "value" : "day"}.` : "";
    const hint = `Drag to zoom, double-click to reset. Arrow keys move, + and − zoom.${open}`;
    this.area.ariaLabel = `${spec.title}. ${hint}`;
    this.remarks = element("p", { className: "note remarks" });
    panel.append(this.readout, this.area, this.remarks, element("p", { className: "note hint" }, hint));
    this.plot = new uPlot(this.options(), this.data(), this.area);
    this.listen();
  }

  data() {
    return [this.labels.map(seconds), ...this.spec.lines.map((line) => line.values)];
  }

  size() {
    return { width: this.area.clientWidth, height: (this.spec.days.length > 90 ? 300 : 230) + this.lanes.length * LANE };
  }

  options() {
    const axis = { stroke: () => colour("muted"), font: FONT, grid: { stroke: () => colour("faint"), width: 1 }, ticks: { show: false } };
    const steps = [1, 2, 7, 14, 30, 60, 90, 180, 365, 730, 1825, 3650].map((days) => days * DAY);
    const series = this.spec.lines.map(({ tone, scaled }) => {
      const stroke = () => colour({ main: "accent", earlier: "amber", first: "muted" }[tone]);
      // A value with no neighbour would otherwise not be seen.
      const filter = (plot, line, roomy) => (roomy ? null : plot.data[line].flatMap((value, at, all) => (value != null && all[at - 1] == null && all[at + 1] == null ? [at] : [])));
      return { stroke, auto: scaled, spanGaps: tone === "main", width: 1.5, dash: tone === "main" ? undefined : [5, 3], points: { size: 5, space: 18, fill: stroke, filter } };
    });
    return {
      ...this.size(),
      padding: [8, 36, 0, 0],
      tzDate: (time) => uPlot.tzDate(new Date(time * 1000), "Etc/UTC"),
      legend: { show: false },
      cursor: { y: false, drag: { dist: 6 } },
      scales: { x: { range: (plot, min, max) => (min === max && min != null ? [min - this.step(), max + this.step()] : [min, max]) } },
      series: [{}, ...series],
      axes: [
        { ...axis, space: 90, gap: 8 + this.lanes.length * LANE, size: AXIS + this.lanes.length * LANE, ...(this.spec.feed ? {} : { incrs: steps }), values: (plot, times, _, __, step) => tickLabels(times, step) },
        { ...axis, size: 72, values: (plot, levels) => levels.map((level) => level.toLocaleString("en", { maximumFractionDigits: 6 })) },
      ],
      hooks: { draw: [(plot) => this.drawLanes(plot)], setCursor: [(plot) => this.show(plot.cursor.idx)] },
    };
  }

  step() {
    return this.spec.feed ? 60 : DAY;
  }

  drawLanes({ ctx, bbox, data, scales, valToPos }) {
    const pixel = uPlot.pxRatio;
    ctx.save();
    Object.assign(ctx, { font: FONT.replace("11", 11 * pixel), textAlign: "right", textBaseline: "middle" });
    this.lanes.forEach(({ label, notes }, lane) => {
      const middle = bbox.top + bbox.height + (lane + 0.9) * LANE * pixel;
      ctx.fillStyle = colour("faint");
      ctx.fillRect(bbox.left, middle, bbox.width, pixel);
      ctx.fillStyle = colour(LANE_COLOURS[label] ?? "muted");
      ctx.fillText(label, bbox.left - 6 * pixel, middle);
      const times = Object.keys(notes).map((at) => data[0][at]).filter((time) => time >= scales.x.min && time <= scales.x.max);
      const width = (times.length * 12 * pixel > bbox.width ? 1 : 3) * pixel;
      for (const time of times) ctx.fillRect(Math.round(valToPos(time, "x", true) - width / 2), middle - 4 * pixel, width, 9 * pixel);
    });
    ctx.restore();
  }

  // The value that is shown until the reader picks one: the page's own day or time, or else the last.
  resting() {
    const time = this.spec.feed && new URLSearchParams(location.search).get("time");
    const at = time ? this.labels.findLastIndex((label) => label.slice(11, 19) <= time.padEnd(8, ":00")) : -1;
    return this.spec.focus ?? (at < 0 ? this.labels.length - 1 : at);
  }

  show(place) {
    this.chosen = place ?? null;
    const at = place ?? this.resting();
    if (at < 0) return this.readout.replaceChildren(element("span", { className: "note" }, "No value yet."));
    const lines = this.spec.lines.filter((line) => line.values[at] != null);
    const text = (line) => line.texts?.[at] ?? twoPlaces.format(String(line.values[at]));
    this.readout.replaceChildren(
      element("b", {}, this.spec.feed ? `${this.labels[at].slice(11, 19)} ${this.labels[at].slice(-6)}` : this.labels[at]),
      ...lines.map((line) => element("span", { className: line.tone }, `${line.label} `, element("b", {}, text(line)))),
      ...this.lanes.filter((lane) => at in lane.notes).map((lane) => element("span", { className: "note" }, `${lane.label}: ${lane.notes[at]}`)),
    );
  }

  open() {
    if (!this.spec.opens || this.chosen === null) return;
    const label = this.labels[this.chosen];
    // The last one: an index's symbol, which comes before it, could be this very word.
    location.href = this.spec.opens.replace(/(.*)CHOSEN/, (_, start) => start + (this.spec.feed ? label.slice(11, 19) : label));
  }

  zoom(min, max) {
    const times = this.plot.data[0];
    this.plot.batch(() => this.plot.setScale("x", { min: Math.max(min, times[0]), max: Math.min(max, times.at(-1)) }));
  }

  moveTo(place) {
    const times = this.plot.data[0];
    const at = Math.max(0, Math.min(times.length - 1, place));
    const { min, max } = this.plot.scales.x;
    const shift = Math.min(0, times[at] - min) + Math.max(0, times[at] - max);
    if (shift) this.zoom(min + shift, max + shift);
    this.plot.setCursor({ left: Math.max(0, this.plot.valToPos(times[at], "x")), top: 1 });
    this.show(at);
  }

  onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || !this.labels.length) return;
    const at = this.chosen ?? this.resting();
    const { min, max } = this.plot.scales.x;
    const time = this.plot.data[0][at];
    const moves = { ArrowLeft: at - 1, ArrowRight: at + 1, PageUp: at - 20, PageDown: at + 20, Home: 0, End: Infinity };
    const factor = { "+": 0.5, "=": 0.5, "-": 2, 0: 1e9 }[event.key];
    if (event.key === "Enter") {
      this.show(at);
      this.open();
    } else if (event.key in moves) this.moveTo(moves[event.key]);
    else if (factor) {
      const reach = Math.max(((max - min) * factor) / 2, 3 * this.step());
      this.zoom(time - reach, time + reach);
      this.moveTo(at);
    } else return;
    event.preventDefault();
  }

  listen() {
    this.plot.over.addEventListener("click", () => {
      // A double click resets the zoom, so its first click must not leave the page.
      clearTimeout(this.opening);
      const chosen = this.chosen;
      this.opening = setTimeout(() => (this.show(chosen), this.open()), 250);
    });
    this.plot.over.addEventListener("dblclick", () => clearTimeout(this.opening));
    this.area.addEventListener("keydown", (event) => this.onKey(event));
    this.area.addEventListener("focus", () => (this.readout.ariaLive = "polite"));
    this.area.addEventListener("blur", () => (this.readout.ariaLive = "off"));
    new ResizeObserver(() => this.plot.width === this.area.clientWidth || this.plot.setSize(this.size())).observe(this.header);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.plot.redraw());
  }

  addRanges() {
    const [first, last] = [seconds(this.labels[0]), seconds(this.labels.at(-1))];
    const ranges = Object.entries(RANGES).filter(([, days]) => days * DAY < last - first);
    const button = ([name, days]) => element("button", { onclick: () => this.zoom(last - days * DAY, last) }, name);
    if (ranges.length) this.header.append(element("div", { className: "ranges" }, ...[...ranges, ["All", Infinity]].map(button)));
  }

  // Asks again only when the last answer has come, and less often the longer it took.
  async follow(state) {
    const began = performance.now();
    try {
      if (!document.hidden || !this.labels.length) this.take(await fetched(this.spec.feed));
      Object.assign(state, { className: "live", textContent: this.spec.live ? "following the tape" : "" });
    } catch (error) {
      Object.assign(state, { className: "down", textContent: `Not up to date: ${error.message}` });
    }
    if (this.spec.live) setTimeout(() => this.follow(state), Math.max(POLL_MILLISECONDS, 3 * (performance.now() - began)));
  }

  take({ times: labels, levels, remarks }) {
    const { min, max } = this.plot.scales.x;
    const times = this.plot.data[0];
    const zoomed = times.length > 1 && (min > times[0] || max < times.at(-1));
    this.labels = labels;
    this.spec.lines[0] = { ...this.spec.lines[0], values: levels, texts: null };
    this.plot.setData(this.data(), !zoomed);
    if (zoomed) this.zoom(min, max);
    this.show(this.chosen < labels.length ? this.chosen : null);
    this.remarks.textContent = remarks.join(" ");
  }
}

export function drawChart(panel) {
  const chart = new Chart(panel, JSON.parse(panel.querySelector("script").textContent));
  if (!chart.spec.feed) return chart.addRanges();
  const state = element("span", { className: "note" }, "reading the tape…");
  chart.header.querySelector("h2").after(state);
  return chart.follow(state);
}
