"""A line chart with axes in plain SVG, for files that carry no script."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from commands.web.figures import figure
from ledger.rules.window import add_months
from projections.report import rounded

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 800, 56, 30, 8, 22
_MOST_LABELS = 8
_TONES = 6


def _steps(low: float, high: float, about: int) -> tuple[list[float], int]:
    """Round figures that reach from `low` to `high`, and the decimals that they need."""
    rough = max(high - low, abs(high) * 1e-6, 1e-6) / about
    power = math.floor(math.log10(rough))
    step = next(size for factor in (1, 2, 5, 10) if (size := factor * 10.0**power) >= rough)
    first = math.floor(low / step)
    steps = [step * number for number in range(first, max(first + 1, math.ceil(high / step)) + 1)]
    return steps, max(0, -math.floor(math.log10(step)))


def _dates(days: Sequence[dt.date]) -> Iterator[tuple[dt.date, str]]:
    first, last = days[0], days[-1]
    months = (last - first).days / 30.4
    if months < 3:
        yield from ((day, str(day)) for day in days[:: math.ceil(len(days) / _MOST_LABELS)])
        return
    step = next(size for size in (1, 2, 3, 6, 12, 24, 60, 120, 600) if months / size <= _MOST_LABELS)
    day = first.replace(month=1, day=1)
    while day <= last:
        if day >= first:
            yield day, day.strftime("%Y" if step >= 12 else "%Y-%m")
        day = add_months(day, step)


@dataclass(frozen=True)
class Plot:
    """Each line has a value, or None, for each day. `first_tone` keeps a line's colour from one plot to the next."""

    title: str
    days: Sequence[dt.date]
    lines: Mapping[str, Sequence[float | None]]
    height: int = 220
    first_tone: int = 0

    def tones(self) -> dict[str, str]:
        return {
            label: f"tone-{number % _TONES}" + " dashed" * (number // _TONES % 2)
            for number, label in enumerate(self.lines, start=self.first_tone)
        }

    def _x(self, day: dt.date) -> float:
        return _LEFT + (_WIDTH - _LEFT - _RIGHT) * (day - self.days[0]).days / (
            (self.days[-1] - self.days[0]).days or 1
        )

    def svg(self) -> Markup:
        known = [value for values in self.lines.values() for value in values if value is not None]
        steps, places = _steps(min(known, default=0), max(known, default=0), self.height // 36)

        def y(value: float) -> float:
            return _TOP + (self.height - _TOP - _BOTTOM) * (steps[-1] - value) / (steps[-1] - steps[0])

        shapes = []
        for step in steps:
            label = rounded(step, places).replace("-", "−")
            shapes.append(f'<line x1="{_LEFT}" x2="{_WIDTH - _RIGHT}" y1="{y(step):.1f}" y2="{y(step):.1f}"/>')
            shapes.append(f'<text x="{_LEFT - 6}" y="{y(step) + 3.5:.1f}" text-anchor="end">{label}</text>')
        for day, label in _dates(self.days):
            x, foot = self._x(day), self.height - _BOTTOM
            shapes.append(f'<line x1="{x:.1f}" x2="{x:.1f}" y1="{_TOP}" y2="{foot + 4}"/>')
            shapes.append(f'<text x="{x:.1f}" y="{foot + 16}" text-anchor="middle">{label}</text>')
        for tone, values in zip(self.tones().values(), self.lines.values(), strict=True):
            dated = zip(self.days, values, strict=True)
            if points := " ".join(f"{self._x(day):.1f},{y(value):.1f}" for day, value in dated if value is not None):
                # A line of no length still shows its round cap, so a lone value is seen.
                shapes.append(f'<path class="{tone}" d="M{points}h0"/>')
        frame = Markup('<svg class="axes" viewBox="0 0 {} {}" role="img" aria-label="{}">')
        return frame.format(_WIDTH, self.height, figure(self.title)) + Markup("".join(shapes) + "</svg>")
