"""Columns of canonical times, to moments and trading days."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from events.base import FIRST_DAY, LAST_DAY
from ledger.errors import Refusal
from projections.tape.hours import MINUTE, SECOND, Moments, moment_on, time_of
from projections.tape.rows import Flags, Integers

# Every change of a zone's offset since 1970 falls on a quarter of an hour.
_QUARTER = 15 * MINUTE
TIME_WIDTH = len("2026-03-02T09:00:10.000000+01:00")
_DIGIT_PLACES = [place for place, letter in enumerate("2026-03-02T09:00:10.000000") if letter.isdigit()]
_UNCLEAR = 2**40


class Written(NamedTuple):
    """Times as written: `wall` counts the clock's reading as if it were in UTC."""

    wall: Moments
    offset: Integers
    is_local: Flags

    def take(self, rows: Integers) -> "Written":
        return Written(self.wall[rows], self.offset[rows], self.is_local[rows])


def _by_distinct(keys: Integers, function: Callable[[int], int]) -> Integers:
    """Apply a slow function to a column with few distinct values, which mostly come in runs."""
    if not len(changes := np.flatnonzero(keys[1:] != keys[:-1])):
        return np.full(len(keys), function(int(keys[0])))
    starts = np.append(0, changes + 1)
    distinct, places = np.unique(keys[starts], return_inverse=True)
    results = np.array([function(key) for key in distinct.tolist()], dtype=np.int64)
    return results[places].repeat(np.diff(starts, append=len(keys)))


def _midnight(digits: int) -> int:
    if not FIRST_DAY <= (day := dt.date(digits // 10_000, digits // 100 % 100, digits % 100)) <= LAST_DAY:
        raise ValueError(f"{day} is out of range")
    return moment_on(day)


def written_letters(times: NDArray[np.uint8]) -> Written:
    """Read rows of bytes that have the shape of canonical times. A ValueError tells that one is no real time."""
    letters = times.T.copy()
    has_fraction = letters[19] == ord(".")
    zone = letters[26:] if has_fraction.all() else np.where(has_fraction, letters[26:], letters[19:25])
    digits = np.concatenate([letters[_DIGIT_PLACES], zone[[1, 2, 4, 5]]]) & 15
    pairs = (digits[::2] * 10 + digits[1::2]).astype(np.int32)
    if (pairs[[4, 5, 6, 10, 11]].max(axis=1) >= (24, 60, 60, 24, 60)).any():
        raise ValueError("a time is out of range")
    century, year, month, day, hour, minute, second, *fraction, zone_hour, zone_minute = pairs
    wall = _by_distinct(((century * 100 + year) * 100 + month) * 100 + day, _midnight)
    wall += (hour * 3600 + minute * 60 + second).astype(np.int64) * SECOND
    wall += ((fraction[0] * 100 + fraction[1]) * 100 + fraction[2]) * has_fraction
    offset = (zone_hour * 60 + zone_minute) * np.where(zone[0] == ord("-"), -MINUTE, MINUTE)
    return Written(wall, offset, zone[0] == 0)


def written_times(cells: Sequence[str]) -> Written:
    return written_letters(np.array(cells, dtype=f"S{TIME_WIDTH}").view(np.uint8).reshape(-1, TIME_WIDTH))


def _microseconds(time: dt.datetime) -> int:
    return (time.utcoffset() or dt.timedelta()) // dt.timedelta(microseconds=1)


def moments_in(written: Written, zones: Sequence[dt.tzinfo]) -> tuple[Moments, Flags]:
    """The moments, and which of them are unclear: local times that summer time skips or repeats, or on which the
    zones disagree."""

    def offset(quarter: int) -> int:
        wall = time_of(quarter * _QUARTER)
        readings = {_microseconds(wall.replace(tzinfo=zone, fold=fold)) for zone in zones for fold in (0, 1)}
        return readings.pop() if len(readings) == 1 else _UNCLEAR

    offsets = written.offset
    if written.is_local.any():
        offsets = np.where(written.is_local, _by_distinct(written.wall // _QUARTER, offset), offsets)
    is_unclear = offsets == _UNCLEAR
    return written.wall - np.where(is_unclear, 0, offsets), is_unclear


def ordinals_in(moments: Moments, zone: dt.tzinfo) -> Integers:
    return _by_distinct(moments // _QUARTER, lambda quarter: time_of(quarter * _QUARTER, zone).toordinal())


def time_on(day: dt.date, clock: str | dt.time, zone: dt.tzinfo) -> dt.datetime:
    """A time of day that an operator gave: local, unless it has an offset."""
    try:
        time = clock if isinstance(clock, dt.time) else dt.time.fromisoformat(re.sub(r"^(?=\d:)", "0", clock.strip()))
    except ValueError:
        time = None
    # Python would read 16.30 as three tenths of a second past 16:00.
    if time is None or (isinstance(clock, str) and ":" not in clock.strip()[:3]):
        raise Refusal(f"{clock!r} is not a time of day", "Write it as 16:30 or 16:30:05, in the exchange's local time.")
    local = dt.datetime.combine(day, time, time.tzinfo or zone).astimezone(zone)
    return local.replace(tzinfo=dt.timezone(local.utcoffset() or dt.timedelta()))
