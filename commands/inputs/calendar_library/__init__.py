"""Trading days from the exchange_calendars library. Nothing else in the product imports it.

The library and pandas take a second to import, so this folder keeps its answers for some common exchanges. They count
only while the version that gave them is the one installed. `make calendars` renews them. The files hold only days and
hours, and each credits that version in its `origin`.
"""

import datetime as dt
from functools import cache
from pathlib import Path

from events.calendars import CalendarRecorded
from ledger.rules.trading_days import FRIDAY

KEPT = ("XCSE", "XETR", "XHEL", "XICE", "XLON", "XNYS", "XOSL", "XSTO")
KEPT_YEARS = (1990, 2040)


@cache
def origin() -> str:
    from importlib.metadata import version

    return f"exchange_calendars {version('exchange_calendars')}"


def codes(*, aliases: bool = True) -> list[str]:
    import exchange_calendars

    return list(exchange_calendars.get_calendar_names(include_aliases=aliases))


@cache
def has_calendar(code: str) -> bool:
    return kept_calendar(code) is not None or code in codes()


def calendar_of(code: str, first_year: int, last_year: int) -> CalendarRecorded | None:
    """The years that the library can give of those wanted: for some exchanges it knows only a span."""
    kept = kept_calendar(code)
    if not (kept and kept.first_year <= first_year <= last_year <= kept.last_year):
        return worked_out(code, first_year, last_year)
    years = range(first_year, last_year + 1)
    days = {
        "closed": tuple(day for day in kept.closed if day.year in years),
        "open_weekends": tuple(day for day in kept.open_weekends if day.year in years),
        "half_days": {day: close for day, close in kept.half_days.items() if day.year in years},
    }
    return kept.model_copy(update={"first_year": first_year, "last_year": last_year, **days})


def _path(code: str) -> Path:
    return Path(__file__).with_name(f"{code}.json")


@cache
def kept_calendar(code: str) -> CalendarRecorded | None:
    kept = CalendarRecorded.model_validate_json(_path(code).read_bytes()) if code in KEPT else None
    return kept if kept and kept.origin == origin() else None


def worked_out(code: str, first_year: int, last_year: int) -> CalendarRecorded | None:
    import exchange_calendars

    try:
        calendar = exchange_calendars.get_calendar(code, start=f"{first_year}-01-01", end=f"{last_year}-12-31")
    except ValueError:
        bounds = exchange_calendars.get_calendar(code)
        first = max(first_year, (bounds.bound_min() - dt.timedelta(days=1)).year + 1 if bounds.bound_min() else 0)
        last = min(last_year, (bounds.bound_max() + dt.timedelta(days=1)).year - 1 if bounds.bound_max() else 9999)
        narrower = (first, last) != (first_year, last_year) and first <= last
        return worked_out(code, first, last) if narrower else None
    sessions = set(calendar.sessions.date)
    ordinals = range(dt.date(first_year, 1, 1).toordinal(), dt.date(last_year, 12, 31).toordinal() + 1)
    days = [dt.date.fromordinal(ordinal) for ordinal in ordinals]
    early = calendar.closes[calendar.early_closes].dt.tz_convert(calendar.tz)
    return CalendarRecorded(
        exchange=code,
        first_year=first_year,
        last_year=last_year,
        closed=tuple(day for day in days if day.weekday() <= FRIDAY and day not in sessions),
        open_weekends=tuple(day for day in days if day.weekday() > FRIDAY and day in sessions),
        half_days={session.date(): close.time() for session, close in early.items()},
        timezone=str(calendar.tz),
        opens=calendar.open_times[-1][1],
        closes=calendar.close_times[-1][1],
        origin=origin(),
    )


def renew() -> None:
    for code in KEPT:
        calendar = worked_out(code, *KEPT_YEARS)
        assert calendar is not None
        _path(code).write_text(f"{calendar.model_dump_json()}\n", encoding="utf-8")
