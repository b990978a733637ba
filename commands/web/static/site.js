// Every page is whole without this. It adds the charts, sorting and filtering, the chain's check, and keys.
import { drawChart } from "./charts.js";
import { element, fetched } from "./elements.js";

const FILTER_FROM_ROWS = 13;
const collator = new Intl.Collator("en", { numeric: true });

function sortBy(table, heading) {
  const numeric = heading.matches(".number, .position");
  const was = heading.ariaSort;
  const descending = was ? was === "ascending" : numeric;
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = descending ? "descending" : "ascending";
  const keyed = [...table.tBodies[0].rows].map((row) => {
    const text = row.cells[heading.cellIndex].textContent;
    return [numeric ? Number(text.replace("−", "-").replace(/[,%#]/g, "")) : text, row];
  });
  keyed.sort(([one], [other]) => (numeric ? one - other : collator.compare(one, other)) * (descending ? -1 : 1));
  table.tBodies[0].replaceChildren(...keyed.map(([, row]) => row));
}

function addFilter(table) {
  const rows = [...table.tBodies[0].rows];
  const panel = table.closest(".panel");
  const count = panel.querySelector(".count");
  const all = count.textContent;
  const ariaLabel = `Filter ${panel.querySelector("h2").textContent}`;
  const input = element("input", { type: "search", className: "filter", placeholder: "Filter", ariaLabel });
  input.addEventListener("input", () => {
    const wanted = input.value.trim().toLowerCase();
    for (const row of rows) row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
    count.textContent = wanted ? `${rows.filter((row) => !row.hidden).length} of ${all}` : all;
    // The total is that of all the rows.
    if (table.tFoot) table.tFoot.hidden = Boolean(wanted);
  });
  panel.querySelector(".download").before(input);
}

function addTools(table) {
  const rows = table.tBodies[0].rows.length;
  if (rows >= FILTER_FROM_ROWS) addFilter(table);
  for (const heading of rows > 2 ? table.tHead.querySelectorAll("th:not(.drawing)") : []) {
    heading.replaceChildren(element("button", { onclick: () => sortBy(table, heading) }, heading.textContent));
  }
}

function markOverflow(frame) {
  const mark = () => frame.classList.toggle("continues", frame.scrollWidth - frame.scrollLeft - frame.clientWidth > 8);
  frame.addEventListener("scroll", mark, { passive: true });
  new ResizeObserver(mark).observe(frame);
}

// The walk is made anew for each view of the overview, after the page is shown: it is neither stale nor in the way.
async function checkChain(place) {
  place.className = "note";
  place.textContent = "checking…";
  try {
    const chain = await fetched("/api/chain");
    place.className = chain.whole ? "up" : "down";
    place.textContent = chain.whole ? `whole through #${chain.position}, checked ${chain.checked_at.slice(11, 19)} UTC` : chain.fault;
  } catch (error) {
    place.className = "down";
    place.textContent = `not checked: ${error.message}`;
  }
}

function onKey(event) {
  if (event.metaKey || (event.ctrlKey && !event.getModifierState("AltGraph")) || event.target.matches("input, select")) return;
  const selectors = { "/": ".filter, .filters :is(input:not([type=hidden]), select)", a: "#as-known", s: "#search", "[": "a[rel=prev]", "]": "a[rel=next]" };
  const target = selectors[event.key] && document.querySelector(selectors[event.key]);
  if (!target) return;
  event.preventDefault();
  if (target.matches("a")) target.click();
  else target.focus();
}

document.querySelectorAll("table[data-sortable]").forEach(addTools);
document.querySelectorAll(".scroll").forEach(markOverflow);
document.querySelectorAll(".chart").forEach(drawChart);
document.addEventListener("keydown", onKey);
const chain = document.getElementById("chain");
if (chain) {
  checkChain(chain);
  addEventListener("pageshow", (event) => event.persisted && checkChain(chain));
}
