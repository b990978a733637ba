"""Small pictures in plain SVG, for table cells and for files that carry no script."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from markupsafe import Markup


class Drawing:
    def svg(self) -> Markup:
        raise NotImplementedError


@dataclass(frozen=True)
class Bar(Drawing):
    """From `start` to `end`, on a scale from `low` to `high`, with an upright line at each of `ticks`."""

    start: float
    end: float
    low: float
    high: float
    tone: str = ""
    ticks: Sequence[float] = ()

    def _place(self, value: float) -> float:
        return 1 + 98 * (value - self.low) / ((self.high - self.low) or 1)

    def svg(self) -> Markup:
        left, right = sorted((self._place(self.start), self._place(self.end)))
        shapes = f'<rect x="{left:.2f}%" width="{right - left:.2f}%" y="20%" height="60%"/>' * (right > left)
        shapes += "".join(f'<line x1="{x:.2f}%" x2="{x:.2f}%" y2="100%"/>' for x in map(self._place, self.ticks))
        return Markup(f'<svg class="bar {self.tone}" aria-hidden="true">{shapes}</svg>')


@dataclass(frozen=True)
class Lines(Drawing):
    """Series of equal length on one scale, by their style class. A value may be missing."""

    series: Mapping[str, Sequence[float | None]]
    size: str = "spark"

    def svg(self) -> Markup:
        known = [value for values in self.series.values() for value in values if value is not None]
        low, high = min(known, default=0.0), max(known, default=0.0)
        paths = []
        for tone, values in self.series.items():
            points = [
                f"{100 * place / max(1, len(values) - 1):.2f},{95 - 90 * (value - low) / ((high - low) or 1):.1f}"
                for place, value in enumerate(values)
                if value is not None
            ]
            # A lone point is drawn as a level line.
            shape = "M" + " ".join(points) + ("H100" if len(values) == 1 else "") if points else ""
            paths.append(f'<path class="{tone}" d="{shape}"/>')
        frame = 'viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true"'
        return Markup(f'<svg class="lines {self.size}" {frame}>{"".join(paths)}</svg>')
