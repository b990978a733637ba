"""Dates and times as people write them, to ISO text."""

import datetime as dt
import re
from collections import deque
from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from commands.inputs.readers.conventions import Convention
from commands.inputs.readers.grids import Feed
from commands.inputs.readers.report import Ambiguous, BadCell
from events.base import FIRST_DAY, LAST_DAY

_MONTH_NAMES = (
    "january januar januari",
    "february februar februari",
    "march marts mars märz",
    "april",
    "may maj mai",
    "june juni",
    "july juli",
    "august augusti",
    "september sept",
    "october oktober",
    "november",
    "december desember dezember",
)
_MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
}

_CLOCK = re.compile(
    r"(.+?)(?:t|,? )([0-9]{1,2})(?::([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]{1,9}))?)?|\.([0-9]{2})\.([0-9]{2}))"
    r" ?([ap]m)? ?(z|utc|gmt|[+-][0-9]{2}(?::?[0-5][0-9])?)?",
    re.ASCII,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"([0-9]{4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{1,2})|([0-9]{4})()([0-9]{2})([0-9]{2})")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_DAY_NAME_YEAR = re.compile(r"([0-9]{1,2})(?:st|nd|rd|th|\.)?[-/ ]?([a-zä]+)\.?,?[-/ ]?([0-9]{4}|[0-9]{2})")
_NAME_DAY_YEAR = re.compile(r"([a-zä]+)\.?[- ]([0-9]{1,2})(?:st|nd|rd|th)?,?[- ]([0-9]{4})")
_SERIAL = re.compile(r"([2-7][0-9]{4})(?:[.,]0+)?")
_EXCEL_EPOCH, _MAC_EPOCH = dt.date(1899, 12, 30), dt.date(1904, 1, 1)
# Midnight in Helsinki's summer is 21:00 UTC, so a later hour may be the next day's date in disguise.
_FIRST_DOUBTFUL_HOUR = 21
_LONGEST_HOLIDAY = 6

_EAST_ASIAN = str.maketrans("年月년월", "----", "日일")
_DIGITS_TO_NINES = bytes.maketrans(b"0123456789", b"9" * 10)
_TIME_SHAPE = re.compile(rb"9999-99-99([T ])99:99:99(\.999|\.999999)?(?:Z|[+-]99:99)?")
_NOT_A_DATE = ("is not a date", "Write it as 2026-03-02.")
_NOT_A_TIME = ("is not a date and time", "Write it as 2026-03-02T09:00:10, with or without an offset.")


def _first_doubtful_hour(offset: str) -> int:
    """In New York, Europe's midnight comes at 18:00 or 19:00."""
    return 18 if offset.startswith("-") else _FIRST_DOUBTFUL_HOUR


def _tidy(cell: str) -> str:
    return " ".join(cell.lower().split())[:80]


def _order_proved(cell: str) -> str | None:
    """Dates with dots have the day first by custom, so they say nothing about the file's other dates."""
    parts = _YEAR_LAST.match(cell.strip())
    if not parts or len(parts[4]) == 2 or parts[2] == ".":
        return None
    first, second = int(parts[1]), int(parts[3])
    return "dmy" if 31 >= first > 12 >= second else "mdy" if first <= 12 < second <= 31 else None


def _year(text: str) -> int:
    year = int(text)
    return year if len(text) == 4 else year + (2000 if year < 69 else 1900)


def _checked(year: int, month: int, day: int) -> str:
    try:
        date = dt.date(year, month, day)
    except ValueError:
        raise BadCell("is not a day of the calendar", "Mend the date.") from None
    if not FIRST_DAY <= date <= LAST_DAY:
        raise BadCell(f"must lie between {FIRST_DAY} and {LAST_DAY}", "Mend the date.")
    return date.isoformat()


class DateReader:
    def __init__(self, feed: Feed, given: str | None) -> None:
        self._feed = feed
        self._convention = Convention(feed, feed.kind.having("date", "time"), _order_proved, given)
        self._day = lru_cache(maxsize=4096)(self._read_day)

    def date(self, cell: str, zone_in: Callable[[int], str | None] | None = None) -> str:
        """`zone_in` gives the time zone of the row's exchange in a year, if it has one. Only some cells need it."""
        text = _tidy(cell)
        parts = _CLOCK.fullmatch(text)
        if not parts:
            return self._day(text)
        (clock, offset), day = _clock(parts), self._day(parts[1])
        if clock == dt.time() or (not offset and clock.hour < _FIRST_DOUBTFUL_HOUR):
            return day
        if offset and zone_in and (zone := zone_in(int(day[:4]))):
            local = dt.datetime.fromisoformat(f"{day}T{clock}{offset}").astimezone(ZoneInfo(zone))
            if local.time() == dt.time() or (local.date().isoformat() == day and local.hour < _FIRST_DOUBTFUL_HOUR):
                return _checked(local.year, local.month, local.day)
        elif offset not in ("", "Z") and zone_in and clock.hour < _first_doubtful_hour(offset):
            return day
        raise BadCell("has a time of day that leaves the trading day in doubt", "Give the date alone.")

    def written_day(self, cell: str) -> dt.date | None:
        """The date as it stands, whatever time follows it. None if it cannot be read."""
        parts = _CLOCK.fullmatch(text := _tidy(cell))
        try:
            return dt.date.fromisoformat(self._day(parts[1] if parts else text))
        except BadCell:
            return None

    def time(self, cell: str) -> str:
        parts = _CLOCK.fullmatch(_tidy(cell))
        if not parts:
            raise BadCell(*_NOT_A_TIME)
        clock, offset = _clock(parts)
        return f"{self._day(parts[1])}T{clock.isoformat('microseconds' if parts[5] else 'seconds')}{offset}"

    def _read_day(self, text: str) -> str:
        text = _WEEKDAY.sub("", text).translate(_EAST_ASIAN)
        if parts := _YEAR_FIRST.fullmatch(text):
            year, _, month, day = (part for part in parts.groups() if part is not None)
            return _checked(int(year), int(month), int(day))
        if parts := _YEAR_LAST.fullmatch(text):
            first, second = int(parts[1]), int(parts[3])
            is_day_first = self._order(first, second, parts[2], parts[4]) == "dmy"
            return _checked(_year(parts[4]), *((second, first) if is_day_first else (first, second)))
        if (parts := _DAY_NAME_YEAR.fullmatch(text)) and parts[2] in _MONTHS:
            return _checked(_year(parts[3]), _MONTHS[parts[2]], int(parts[1]))
        if (parts := _NAME_DAY_YEAR.fullmatch(text)) and parts[1] in _MONTHS:
            return _checked(int(parts[3]), _MONTHS[parts[1]], int(parts[2]))
        if parts := _SERIAL.fullmatch(text):
            if self._feed.counts_days_from_1904:
                self._feed.report.remark_once(
                    "The workbook counts its days from 1904, and its day numbers were read so."
                )
            date = (_MAC_EPOCH if self._feed.counts_days_from_1904 else _EXCEL_EPOCH) + dt.timedelta(days=int(parts[1]))
            if date.year < 1970 and not self._feed.typed:  # SAS, Stata, R and Arrow count from 1960 or 1970.
                raise BadCell(f"may be {date}, as Excel counts days, or a count from 1960 or 1970", _NOT_A_DATE[1])
            return _checked(date.year, date.month, date.day)
        raise BadCell(*_NOT_A_DATE)

    def _order(self, first: int, second: int, separator: str, year: str) -> str:
        convention = self._convention
        if len(year) == 2:
            # Sweden writes 26-03-02 for 2 March 2026, so not even the year's place is known.
            if convention.given is None:
                way_out = "If the year comes last, give --date-order dmy or mdy. Otherwise write it in full."
                raise Ambiguous("has a year of two digits, which leaves the order open", way_out)
            return convention.given
        if separator == "." and (convention.given != "mdy" or first > 12):
            return "dmy"
        if first == second or min(first, second) > 12:
            return "dmy"
        if max(first, second) > 12:
            order = "dmy" if first > 12 else "mdy"
            if convention.shown not in (order, None):
                raise BadCell(f"has another order than {convention.proof}", "Write all the file's dates in one way.")
            return order
        if separator == ".":
            raise Ambiguous("has the day first by custom, but --date-order says mdy", "Load this file without it.")
        if self._feed.usual_date_order and not convention.shown:
            return self._feed.usual_date_order
        if convention.is_contested:
            cause = f"is in doubt: --date-order says {convention.given}, but {convention.proof} shows otherwise"
            raise Ambiguous(cause, "Load this file without --date-order, or mend it.")
        if not (order := convention.answer or self._daily_order):
            cause = "may have the day or the month first, and nothing in the file tells which"
            raise Ambiguous(cause, "Give --date-order dmy or --date-order mdy.")
        return order

    @cached_property
    def _daily_order(self) -> str:
        """The order in which a history's dates are a run of weekdays. In the other they lie a month apart."""
        cells = (cell for run in self._convention.runs() for cell, _ in run) if self._feed.is_history else ()
        found = {(int(p[1]), int(p[3]), int(p[4])) for cell in cells if (p := _YEAR_LAST.match(cell.strip()))}
        if not found or not all(1 <= first <= 12 and 1 <= second <= 12 and year for first, second, year in found):
            return ""
        readings = {
            "dmy": sorted(dt.date(year, second, first) for first, second, year in found),
            "mdy": sorted(dt.date(year, first, second) for first, second, year in found),
        }
        first, last = self._feed.span or (dt.date.min, dt.date.max)
        if len(fitting := [order for order, days in readings.items() if first <= days[0] and days[-1] <= last]) == 1:
            self._feed.report.remark(f"Read the dates as {fitting[0]}, as only that fits the days in the title.")
            return fitting[0]
        # A monthly history has the first of each month, which would pass for a run of days in January.
        if len(found) < 3 or any(all(day.day == 1 for day in days) for days in readings.values()):
            return ""
        for order, days in readings.items():
            is_run = all((after - before).days <= _LONGEST_HOLIDAY for before, after in pairwise(days))
            if is_run and all(day.weekday() < 5 for day in days):
                self._feed.report.remark(f"Read the dates as {order}, as only that makes them a run of weekdays.")
                return order
        return ""


def _clock(parts: re.Match[str]) -> tuple[dt.time, str]:
    hour, half, zone = int(parts[2]), parts[8], parts[9] or ""
    if half and not 1 <= hour <= 12:
        raise BadCell(*_NOT_A_TIME)
    if half:
        hour = hour % 12 + (12 if half == "pm" else 0)
    minute, second = int(parts[3] or parts[6]), int(parts[4] or parts[7] or 0)
    try:
        clock = dt.time(hour, minute, second, int((parts[5] or "").ljust(6, "0")[:6]))
    except ValueError:
        raise BadCell(*_NOT_A_TIME) from None
    if not zone or zone.isalpha() or not zone.strip("+-0:"):
        return clock, "Z" if zone else ""
    if int(zone[1:3]) > 23:
        raise BadCell(*_NOT_A_TIME)
    return clock, f"{zone[:3]}:{zone[3:].lstrip(':') or '00'}"


def plain_times(cells: list[str]) -> list[str] | None:
    """The canonical cells, if all are valid ISO times; None sends them through `DateReader.time` one by one."""
    shape = "\n".join([*cells, ""]).encode().translate(_DIGITS_TO_NINES)
    first = shape[: shape.index(b"\n") + 1]
    shapes = {first[:-1]} if shape == first * len(cells) else set(shape.split(b"\n")[:-1])
    matches = [match for shape in shapes if (match := _TIME_SHAPE.fullmatch(shape))]
    if len(matches) < len(shapes):
        return None
    try:
        deque(map(dt.datetime.fromisoformat, cells), maxlen=0)
    except ValueError:
        return None
    offsets = {cell[-6:] for cell in cells} if any(shape[-6:-5] in b"+-" for shape in shapes) else set()
    if any(offset[0] in "+-" and (offset[4] > "5" or offset[1:] == "00:00") for offset in offsets):
        return None
    if min(cells) < FIRST_DAY.isoformat() or max(cells)[:10] > LAST_DAY.isoformat():
        return None
    if any(match[1] == b" " for match in matches):
        cells = [cell.replace(" ", "T") for cell in cells]
    if any(match[2] == b".999" for match in matches):
        cells = [f"{c[:23]}000{c[23:]}" if c[19:20] == "." and not c[23:24].isdigit() else c for c in cells]
    return cells


def dates_in(name: str) -> set[dt.date]:
    """The dates that a file's name holds, year first."""
    dates = set()
    for year, _, month, day in re.findall(r"(?<![0-9])([0-9]{4})([-_.]?)([0-9]{2})\2([0-9]{2})(?![0-9])", name):
        try:
            dates.add(dt.date.fromisoformat(_checked(int(year), int(month), int(day))))
        except BadCell:
            continue
    return dates
