"""`expirations`: the values that derivatives settle on."""

import datetime as dt
from typing import Literal

from commands.inputs.calendars import with_calendars
from commands.queries.calendar import calendar_remarks, current_day, expiration_days
from commands.session import AsKnown, Location, When, as_period, reading
from events.base import LAST_DAY, Model
from events.publications import Figures
from ledger.reference import Methodology
from ledger.rules.window import add_months
from projections.report import Listed, Rows, counted, rows_of
from projections.view import View

Settlement = Literal["published", "VWAPs are lacking", "not published yet", "not calculated"]


class Expiration(Model):
    """`level` is the settlement value: the day's level of the expiration series."""

    date: dt.date
    level: float | None
    status: Settlement
    note: str


class Expirations(Listed):
    index: str
    first: dt.date
    last: dt.date
    rows: tuple[Expiration, ...]

    def _table(self) -> Rows:
        return rows_of(Expiration, self.rows)


def _settlement(index: Methodology, day: dt.date, published: dict[dt.date, Figures | None]) -> Settlement:
    if day in published:
        return "published" if published[day] else "VWAPs are lacking"
    return "not published yet" if index.is_calculated(day) else "not calculated"


def expirations_of(view: View, name: str, first: dt.date | None = None, last: dt.date | None = None) -> Expirations:
    index, _ = view.resolve(name)
    index.require_members("expiration values")
    base_date = index.definition.base_date
    first = first or (base_date if base_date <= (last or base_date) else (last or base_date).replace(month=1, day=1))
    last = last or min(LAST_DAY, max(index.ceased or add_months(max(first, current_day(view, index)), 6), first))
    published = view.levels(index.symbol, "expiration", first, last)
    view, index = with_calendars(view, index, first, last)
    remarks, rows = calendar_remarks(view, index, first, last), []
    for day, note in expiration_days(index, first, last):
        level = figures.level if (figures := published.get(day)) else None
        rows.append(Expiration(date=day, level=level, status=_settlement(index, day, published), note=note))
    if lacking := sum(row.status == "VWAPs are lacking" for row in rows):
        remarks.append(
            f"{index.symbol} has no settlement value on {counted(lacking, 'expiration day')}, as VWAPs are lacking. "
            "Load closes with a vwap column for all its members."
        )
    return Expirations(index=index.symbol, first=first, last=last, rows=tuple(rows), remarks=tuple(remarks))


def expirations(
    ledger: Location, index: str, *, first: When | None = None, last: When | None = None, as_known: AsKnown = None
) -> Expirations:
    """The expiration days and their settlement values. By default, from the base date to six months ahead."""
    with reading(ledger, as_known) as view:
        return expirations_of(view, index, *as_period(first, last))
