"""Recording trading days from the exchange_calendars library. Nothing else in the product imports it."""

import datetime as dt
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version

from commands.session import now
from events.calendars import CalendarRecorded
from ledger.chain import Stamp
from ledger.errors import Refusal, suggestion
from ledger.reference import Methodology
from ledger.rules.trading_days import FRIDAY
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
    if exchange not in view.reference.calendars:
        import exchange_calendars

        if _LIBRARY_CODES.get(exchange, exchange) not in exchange_calendars.get_calendar_names():
            way_out = suggestion(exchange, exchange_calendars.get_calendar_names(include_aliases=False))
            way_out += "Give its market identifier code, such as XCSE or XSTO, or one with the same trading days."
            raise Refusal(f"There is no trading calendar for the exchange {exchange!r}", way_out)


@cache
def library_calendar(exchange: str, first_year: int, last_year: int) -> CalendarRecorded | None:
    """The years that the library can give of those wanted: for some exchanges it knows only a span."""
    import exchange_calendars

    code = _LIBRARY_CODES.get(exchange, exchange)
    try:
        calendar = exchange_calendars.get_calendar(code, start=f"{first_year}-01-01", end=f"{last_year}-12-31")
    except ValueError:
        bounds = exchange_calendars.get_calendar(code)
        first = max(first_year, (bounds.bound_min() - dt.timedelta(days=1)).year + 1 if bounds.bound_min() else 0)
        last = min(last_year, (bounds.bound_max() + dt.timedelta(days=1)).year - 1 if bounds.bound_max() else 9999)
        narrower = (first, last) != (first_year, last_year) and first <= last
        return library_calendar(exchange, first, last) if narrower else None
    sessions = set(calendar.sessions.date)
    ordinals = range(dt.date(first_year, 1, 1).toordinal(), dt.date(last_year, 12, 31).toordinal() + 1)
    days = [dt.date.fromordinal(ordinal) for ordinal in ordinals]
    early = calendar.closes[calendar.early_closes].dt.tz_convert(calendar.tz)
    return CalendarRecorded(
        exchange=exchange,
        first_year=first_year,
        last_year=last_year,
        closed=tuple(day for day in days if day.weekday() <= FRIDAY and day not in sessions),
        open_weekends=tuple(day for day in days if day.weekday() > FRIDAY and day in sessions),
        half_days={session.date(): close.time() for session, close in early.items()},
        timezone=str(calendar.tz),
        opens=calendar.open_times[-1][1],
        closes=calendar.close_times[-1][1],
        origin=f"exchange_calendars {version('exchange_calendars')}" + (f", as {code}" if code != exchange else ""),
    )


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


@cache
def _is_in_library(exchange: str) -> bool:
    import exchange_calendars

    return _LIBRARY_CODES.get(exchange, exchange) in exchange_calendars.get_calendar_names()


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
