"""What `what-if` returns."""

import datetime as dt
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from pydantic import Field

from commands.queries.performance_report import table_of
from events.base import Model
from projections.report import Cell, Report, Rows, counted, pick, some, text_table

By = Literal["day", "line", "review", "security"]

_REVIEWS_SHOWN = 16
_WEIGHTS_SHOWN = 10
_PERCENT = "return volatility max_drawdown turnover tracking_error alternative_turnover active_share weight"
_STYLES = {"last_level": "2", **dict.fromkeys((*_PERCENT.split(), "alternative_weight", "difference"), "percent")}


class Outcome(Model):
    """How one line did. `line` is its column among the levels."""

    line: str
    rules: str
    last_level: float | None
    return_: float | None = Field(serialization_alias="return")
    volatility: float | None
    max_drawdown: float
    turnover: float
    tracking_error: float | None


class ReviewCompared(Model):
    """The index and one alternative, on a day when any line has a review or a capping, or at the first or last close.

    `added` are members of the alternative alone, and `dropped` of the index alone.
    """

    line: str
    date: dt.date
    occasion: str
    members: int
    alternative_members: int
    active_share: float
    turnover: float | None
    alternative_turnover: float | None
    added: tuple[str, ...]
    dropped: tuple[str, ...]


class WeightCompared(NamedTuple):
    line: str
    date: dt.date
    occasion: str
    security: str
    weight: float
    alternative_weight: float
    difference: float


class WhatIf(Report):
    """`levels` has a row for each day: its date, and the level of each of `lines`."""

    index: str
    series: str
    first: dt.date
    last: dt.date
    position: int
    lines: tuple[Outcome, ...]
    reviews: tuple[ReviewCompared, ...]
    weights: tuple[WeightCompared, ...]
    levels: tuple[dict[str, Cell], ...]

    by: By | None = Field(default=None, exclude=True)

    def _table(self) -> Rows:
        if self.by == "line":
            return table_of(Outcome, self.lines)
        if self.by == "review":
            columns = list(ReviewCompared.model_fields)
            named = ((each, "; ".join(each.added), "; ".join(each.dropped)) for each in self.reviews)
            return columns, [[*pick([each], columns[:-2])[0], added, dropped] for each, added, dropped in named]
        if self.by == "security":
            return WeightCompared._fields, self.weights
        return ["date", *(each.line for each in self.lines)], [list(row.values()) for row in self.levels]

    def _data(self) -> Any:
        data = self.model_dump(by_alias=True, exclude={"weights", "levels"})
        return data | {"weights": [each._asdict() for each in self.weights], "levels": self.levels}

    def _reviews(self, line: str) -> str:
        own = [each for each in self.reviews if each.line == line]
        columns = "date", "occasion", "active_share", "turnover", "alternative_turnover"
        rows = [
            [*(getattr(each, name) for name in columns), some(each.added, 3), some(each.dropped, 3)]
            for each in own[-_REVIEWS_SHOWN:]
        ]
        cut = f": the last {len(rows)} of {len(own):,}. `--by review` lists all" if len(rows) < len(own) else ""
        return f"Reviews and cappings{cut}\n{text_table((*columns, 'added', 'dropped'), rows, _STYLES)}"

    def _weights(self, line: str) -> str:
        last = self.reviews[-1].occasion
        if not (own := [each for each in self.weights if each.line == line and each.occasion == last]):
            return "No weight differs at the last close."
        table = text_table(WeightCompared._fields[3:], [each[3:] for each in own[:_WEIGHTS_SHOWN]], _STYLES)
        told = f"{counted(len(own), 'differs', 'differ')}. `--by security` lists those of every review"
        return f"Weights at the last close: {told}\n{table}"

    def _year_ends(self) -> str:
        """The first day, and the last of each year. A period of under two years has each month's."""
        columns, rows = self._table()
        width = 4 if (self.last - self.first).days > 730 else 7
        ends = {str(row[0])[:width]: row for row in rows[1:]}
        return "Levels\n" + text_table(columns, [rows[0], *ends.values()], dict.fromkeys(columns, "2"))

    def _parts(self) -> Iterator[str]:
        span = f"from the close of {self.first} to that of {self.last}"
        yield f"{self.index} {self.series} under other rules, {span}. Nothing was written."
        if self.by:
            yield text_table(*self._table(), _STYLES | {each.line: "2" for each in self.lines})
            return
        yield text_table(*table_of(Outcome, self.lines), _STYLES)
        yield self._year_ends()
        for each in self.lines[1:]:
            heading = f"{each.line}: {each.rules}\n\n" if len(self.lines) > 2 else ""
            yield f"{heading}{self._reviews(each.line)}\n\n{self._weights(each.line)}"

    def _text(self) -> str:
        return "\n\n".join(self._parts())
