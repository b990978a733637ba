"""`levels`: a series through time."""

import datetime as dt
from typing import NamedTuple

from commands.session import AsKnown, Location, When, as_period, glancing
from ledger.errors import Refusal
from projections.glance import Glance
from projections.report import Listed, Rows, counted


class Level(NamedTuple):
    date: dt.date
    level: float
    divisor: float
    market_value: float


class Levels(Listed):
    index: str
    series: str
    rows: tuple[Level, ...]

    def _table(self) -> Rows:
        return Level._fields, self.rows


def levels_of(view: Glance, name: str, series: str | None, first: dt.date | None, last: dt.date | None) -> Levels:
    symbol, series = view.series_of(name, series)
    days = view.levels(symbol, series, first, last)
    rows = tuple(Level(day, *figures) for day, figures in days.items() if figures)
    remarks = [] if days else [f"{symbol} has no published day{' in that period' if first or last else ' yet'}."]
    if len(rows) < len(days):
        lacking = f"{symbol} has no expiration value on {counted(len(days) - len(rows), 'day')}, as VWAPs are lacking"
        if not rows:
            raise Refusal(lacking, "Load closes with a vwap column for all its members.")
        remarks.append(lacking + ".")
    return Levels.model_construct(index=symbol, series=series, rows=rows, remarks=tuple(remarks))


def levels(
    ledger: Location,
    index: str,
    *,
    series: str | None = None,
    first: When | None = None,
    last: When | None = None,
    as_known: AsKnown = None,
) -> Levels:
    """The published levels of a series, restatements included."""
    span = as_period(first, last)
    if span[0] and span[1] and span[0] > span[1]:
        raise Refusal(f"The period begins on {span[0]}, after its end on {span[1]}", "Swap --from and --to.")
    with glancing(ledger, as_known) as view:
        return levels_of(view, index, series, *span)
