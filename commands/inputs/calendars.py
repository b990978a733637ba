"""Recording each exchange's trading days, so that the ledger covers all its days."""

import datetime as dt
from collections.abc import Iterable
from functools import cache

from commands.inputs.calendar_library import calendar_of, codes, has_calendar
from commands.session import now
from events.calendars import CalendarRecorded
from ledger.chain import Stamp
from ledger.errors import Refusal, suggestion
from ledger.reference import Methodology
from ledger.rules.window import add_months
from projections.outlook.occasions import REVIEW_MONTHS
from projections.view import View

# Exchanges and segments that the library lacks, by the one whose trading days and hours they keep.
_SAME_DAYS = {
    "ASEX": "XATH",
    "BVMF": "XBSP",
    "XBOM": "XNSE",
    "XCSE": "DSME FNDK",
    "XDUB": "XMSM",
    "XHEL": "FNFI FSME",
    "XICE": "FNIS",
    "XKRX": "XKOS",
    "XMAD": "BMEX XMCE",
    "XMIL": "MTAA",
    "XMOS": "MISX",
    "XNYS": "IEXG XNCM XNGS XNMS",
    "XOSL": "MERK XOAS",
    "XSHG": "XSHE",
    "XSTO": "FNSE SSME",
    "XSWX": "XVTX",
    "XTAI": "ROCO",
    "XTKS": "XJPX",
    "XWBO": "WBAH XVIE",
}
_LIBRARY_CODES = {code: known for known, codes in _SAME_DAYS.items() for code in codes.split()}


def require_exchange(view: View, exchange: str) -> None:
    if exchange not in view.reference.calendars and not _is_in_library(exchange):
        way_out = suggestion(exchange, codes(aliases=False))
        way_out += "Give its market identifier code, such as XCSE or XSTO, or one with the same trading days."
        raise Refusal(f"There is no trading calendar for the exchange {exchange!r}", way_out)


@cache
def library_calendar(exchange: str, first_year: int, last_year: int) -> CalendarRecorded | None:
    """The years that the library can give of those wanted."""
    code = _LIBRARY_CODES.get(exchange, exchange)
    calendar = calendar_of(code, first_year, last_year)
    if calendar is None or code == exchange:
        return calendar
    return calendar.model_copy(update={"exchange": exchange, "origin": f"{calendar.origin}, as {code}"})


def known_calendar(view: View | None, exchange: str, year: int) -> CalendarRecorded | None:
    """A year's calendar, whether or not it is recorded yet. None if the exchange has none."""
    for part in view.reference.calendars.get(exchange, []) if view else ():
        if part.first_year <= year <= part.last_year:
            return part
    return library_calendar(exchange, year, year) if _is_in_library(exchange) else None


def known_zone(view: View | None, exchange: str) -> str | None:
    parts = view.reference.calendars.get(exchange) if view else None
    calendar = parts[0] if parts else known_calendar(None, exchange, now().year - 1)
    return calendar.timezone if calendar else None


def _is_in_library(exchange: str) -> bool:
    return has_calendar(_LIBRARY_CODES.get(exchange, exchange))


def cover(view: View, exchanges: Iterable[str] = (), days: Iterable[dt.date] = ()) -> None:
    """Record the calendars that are lacking, so that every exchange has a year to spare around all the days."""
    recorded = view.reference.calendars
    years = {day.year + margin for day in days for margin in (-1, 1)}
    years |= {year for parts in recorded.values() for part in parts for year in (part.first_year, part.last_year)}
    before = view.family.version
    for exchange in sorted({*exchanges, *recorded}) if years else ():
        parts = recorded.get(exchange, [])
        first = min((part.first_year for part in parts), default=max(years) + 1)
        last = max((part.last_year for part in parts), default=max(years))
        for span in ((min(years), first - 1), (last + 1, max(years))):
            if span[0] <= span[1] and (calendar := library_calendar(exchange, *span)):
                view.family.record(calendar)
    if view.family.version > before:
        view.refresh()


def is_covered(view: View, exchange: str, day: dt.date) -> bool:
    return any(part.first_year <= day.year <= part.last_year for part in view.reference.calendars.get(exchange, []))


def with_calendars(view: View, index: Methodology, first: dt.date, last: dt.date) -> tuple[View, Methodology]:
    """A view whose trading days reach over a period. Those that the ledger lacks are staged, and never saved."""
    ends = add_months(first, -REVIEW_MONTHS), add_months(last, REVIEW_MONTHS)
    if all(is_covered(view, exchange, day) for exchange in index.definition.exchanges for day in ends):
        return view, index
    fork = view.fork()
    fork.family.stamp = Stamp(now(), "reader", "calendar")
    cover(fork, days=(first, last))
    return fork, fork.reference.index(index.symbol)
