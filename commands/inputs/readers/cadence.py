"""Test that a table's dates are the trading days of its figures: not weeks or months, and not moved by a time zone."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Set
from itertools import pairwise

from commands.inputs.calendars import known_calendar
from commands.inputs.intake import Table
from commands.inputs.readers.directory import Directory
from commands.inputs.readers.report import Report, Unreadable

_PERIODS = {"a week": range(5, 10), "a month": range(26, 36), "a quarter": range(86, 97), "a year": range(360, 372)}
# A vendor's last row is often the day of the download, and a holiday can move another.
_MOST = 0.66
_MONDAY, _SATURDAY, _SUNDAY = 0, 5, 6
_DAILY = "Download the daily history. If each close is that of its own date, give just date,security,close."


def _period(days: list[dt.date]) -> str | None:
    gaps = [(after - before).days for before, after in pairwise(days)]
    fits = (name for name, span in _PERIODS.items() if sum(gap in span for gap in gaps) > _MOST * len(gaps))
    return next(fits, None)


def check_daily(tables: Iterator[Table], report: Report, *, has_ranges: bool) -> Iterator[Table]:
    """A row with a high and a low (`has_ranges`) is of its whole period. A bare close at a period's end is right."""
    dates: set[str] = set()
    for table in tables:
        dates.update(table.columns["date"])
        yield table
    days = sorted(map(dt.date.fromisoformat, dates))
    if period := _period(days):
        starts = [day.weekday() in (_MONDAY, _SUNDAY) if period == "a week" else day.day == 1 for day in days]
        is_dated_at_start = sum(starts) > _MOST * len(days)
        cause = f"The rows are {period} apart, so this is no daily history"
        cause += ": each holds the period's last close under its first date" if is_dated_at_start else ""
        if len(days) > 2 and (has_ranges or is_dated_at_start):
            raise Unreadable(cause, _DAILY)
        if is_dated_at_start:
            report.remark(f"The two rows are {period} apart. Check that this is a daily history.")


def _moved(days: Set[dt.date], run: int) -> tuple[dt.date, str] | None:
    """A weekend day that starts or ends a run of days, in weeks that lack the weekday across the weekend."""
    for day in sorted(day for day in days if day.weekday() >= _SATURDAY):
        step = dt.timedelta(days=1 if day.weekday() == _SUNDAY else -1)
        is_run = all(day + step * number in days for number in range(run))
        if is_run and days.isdisjoint(day + step * number for number in (-2, -1, 5)):
            return day, "early" if day.weekday() == _SUNDAY else "late"
    return None


def check_unmoved(
    tables: Iterator[Table], report: Report, directory: Directory, *, is_own_layout: bool
) -> Iterator[Table]:
    """Local midnight, turned to UTC and cut to a date, makes weeks that run from Sunday to Thursday.

    Our own layout is judged as a whole, and only on a full week: it is the one that comes by the million rows.
    """
    dates: defaultdict[str, set[str]] = defaultdict(set)
    for table in tables:
        securities = table.columns.get("security", [""] * len(table.lines))
        if is_own_layout:
            dates[next(iter(dates), securities[0])].update(table.columns["date"])
        else:
            for security, date in zip(securities, table.columns["date"], strict=True):
                dates[security].add(date)
        yield table
    days = {date: dt.date.fromisoformat(date) for date in set[str]().union(*dates.values())}
    if all(day.weekday() < _SATURDAY for day in days.values()):
        return
    for security, own in dates.items():
        if moved := _moved({days[date] for date in own}, 5 if is_own_layout else 2):
            day, direction = moved
            exchange = directory.in_force(security, day).exchange if security else None
            calendar = known_calendar(report.intake.view, exchange, day.year) if exchange else None
            if not (calendar and day in calendar.open_weekends):
                lacking = "Friday" if direction == "early" else "Monday"
                subject = "The dates" if is_own_layout or not security else f"The dates of {security}"
                cause = f"{subject} look one day {direction}: {day} is a {day:%A}, and its week has no {lacking}"
                raise Unreadable(cause, "A time zone has moved them. Save them again in the exchange's own time.")
