"""What static/charts.js needs to draw a chart."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from commands.web.addresses import Address
from commands.web.figures import figure

# Stands for the chosen day or time in a chart's address.
CHOSEN = "CHOSEN"


class Line(NamedTuple):
    """`tone` is "main", or for values that have been replaced "earlier", and "first" before those.

    A line that is not `scaled` may run off the chart, so that one wrong value does not flatten the others.
    """

    label: str
    values: Sequence[float | None]
    tone: str = "main"
    scaled: bool = True


@dataclass(frozen=True)
class Chart:
    """`marks` has a lane under the plot for each kind, with a note for each marked day.
    Its figures are shown for the day in `focus`, or else the last, until the reader picks another.

    A chart of times has no `days`: it fetches its values from `feed`, again and again if it is `live`.
    """

    key: str
    title: str
    days: Sequence[dt.date] = ()
    lines: Sequence[Line] = ()
    marks: Mapping[str, Mapping[dt.date, str]] = field(default_factory=dict)
    opens: Address | None = None
    feed: Address | None = None
    live: bool = False
    style: str = "level"
    focus: dt.date | None = None

    def data(self, href: Callable[[Address], str]) -> dict[str, object]:
        place = {day: number for number, day in enumerate(self.days)}
        return {
            "title": self.title,
            "days": [day.isoformat() for day in self.days],
            # The figures come rounded from here, as JavaScript rounds a half differently.
            "lines": [
                {**line._asdict(), "texts": [figure(each, self.style) for each in line.values]} for line in self.lines
            ],
            "marks": [
                {"label": kind, "notes": {place[day]: figure(note) for day, note in notes.items() if day in place}}
                for kind, notes in self.marks.items()
            ],
            "opens": self.opens and href(self.opens),
            "feed": self.feed and href(self.feed),
            "live": self.live,
            "focus": place.get(self.focus) if self.focus else None,
        }
