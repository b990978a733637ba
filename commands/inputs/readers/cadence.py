"""Test that a table's dates are the trading days of its figures: not weeks or months, and not moved by a time zone."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from commands.inputs.calendars import known_calendar
from commands.inputs.intake import Table
from commands.inputs.readers.directory import Directory
from commands.inputs.readers.report import Report, Unreadable

_PERIODS = {"a week": range(5, 10), "a month": range(26, 36), "a quarter": range(86, 97), "a year": range(360, 372)}
# A holiday can move a period's row.
_MOST = 0.66
_FEWEST_AMONG_OTHERS = 4
_MONDAY, _SATURDAY, _SUNDAY = 0, 5, 6
_DAILY = "Download the daily history. If each close is that of its own date, give just date,security,close."


def _period(days: list[dt.date]) -> str | None:
    gaps = [(after - before).days for before, after in pairwise(days)]
    if len(gaps) > 1 and gaps[-1] < min(gaps[:-1]):
        gaps.pop()  # A vendor's last row is often the day of the download.
    fits = (name for name, span in _PERIODS.items() if sum(gap in span for gap in gaps) > _MOST * len(gaps))
    return next(fits, None)


def _is_dated_at_start(days: list[dt.date], period: str) -> bool:
    starts = [day.weekday() in (_MONDAY, _SUNDAY) if period == "a week" else day.day == 1 for day in days]
    return sum(starts) > _MOST * len(days)


def check_daily(tables: Iterator[Table], report: Report, *, has_ranges: bool) -> Iterator[Table]:
    """A row with a high and a low (`has_ranges`) is of its whole period. A bare close at a period's end is right."""
    dates: defaultdict[str, set[str]] = defaultdict(set)
    yield from _noting_dates(tables, dates)
    days = {date: dt.date.fromisoformat(date) for date in set[str]().union(*dates.values())}
    whole = sorted(days.values())
    if period := _period(whole):
        is_dated_at_start = _is_dated_at_start(whole, period)
        is_regular = len(whole) > 2 and _period(whole[1:]) == period  # One long gap can be a halt.
        if (has_ranges and is_dated_at_start) or (is_regular and (has_ranges or is_dated_at_start)):
            raise _not_daily("The rows", period, is_dated_at_start)
        if is_dated_at_start:
            report.remark(f"The first two rows are {period} apart. Check that this is a daily history.")
    # One share's weekly history can stand among others' daily ones.
    for security in (name for name, own in dates.items() if _FEWEST_AMONG_OTHERS <= len(own) < len(days) / 2):
        own = sorted(map(days.__getitem__, dates[security]))
        if (period := _period(own)) and _is_dated_at_start(own, period):
            raise _not_daily(f"The rows of {security}", period, is_dated_at_start=True)


def _not_daily(subject: str, period: str, is_dated_at_start: bool) -> Unreadable:
    cause = f"{subject} are {period} apart, so this is no daily history"
    return Unreadable(cause + ": each holds the period's last close under its first date" * is_dated_at_start, _DAILY)


def _noting_dates(tables: Iterator[Table], dates: defaultdict[str, set[str]]) -> Iterator[Table]:
    for table in tables:
        securities = table.columns.get("security", [""] * len(table.lines))
        for security, date in zip(securities, table.columns["date"], strict=True):
            dates[security].add(date)
        yield table


def days_around(day: dt.date, run: int) -> tuple[list[dt.date], list[dt.date]]:
    """If a time zone has moved a close to this weekend day: the run of days that have closes, and those with none."""
    step = dt.timedelta(days=1 if day.weekday() == _SUNDAY else -1)
    return [day + step * number for number in range(run)], [day + step * number for number in (-2, -1, 5)]


def moved(security: str, day: dt.date) -> tuple[str, str]:
    """The cause and the way out."""
    direction, lacking = ("early", "Friday") if day.weekday() == _SUNDAY else ("late", "Monday")
    subject = f"The dates of {security}" if security else "The dates"
    cause = f"{subject} look one day {direction}: {day} is a {day:%A}, and its week has no {lacking}"
    return cause, "A time zone has moved them. Save them again in the exchange's own time."


def check_unmoved(tables: Iterator[Table], report: Report, directory: Directory) -> Iterator[Table]:
    """Local midnight, turned to UTC and cut to a date, makes weeks that run from Sunday to Thursday."""
    dates: defaultdict[str, set[str]] = defaultdict(set)
    yield from _noting_dates(tables, dates)
    days = {date: dt.date.fromisoformat(date) for date in set[str]().union(*dates.values())}
    weekends = {date for date, day in days.items() if day.weekday() >= _SATURDAY}
    for security, own in dates.items():
        for day in sorted(days[date] for date in own & weekends):
            run, lacking = days_around(day, 2)
            if own.issuperset(map(str, run)) and own.isdisjoint(map(str, lacking)):
                exchange = directory.in_force(security, day).exchange if security else None
                calendar = known_calendar(report.intake.view, exchange, day.year) if exchange else None
                if not (calendar and day in calendar.open_weekends):
                    raise Unreadable(*moved(security, day))
                break
