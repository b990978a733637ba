"""Moments, which are microseconds since 1970 in UTC; an exchange's session; and when an index has a value."""

import datetime as dt
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from ledger.errors import Refusal
from ledger.reference import Methodology, Reference

Moments = NDArray[np.int64]

SECOND = 1_000_000
MINUTE = 60 * SECOND
DAY = 24 * 60 * MINUTE
NEVER = 2**62

# A closing auction can be prolonged. Nasdaq's Nordic indexes too run for five minutes after the close.
OVERTIME = 5 * MINUTE

_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_MICROSECOND = dt.timedelta(microseconds=1)


def moment_of(time: dt.datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


def time_of(moment: int, zone: dt.tzinfo = dt.UTC) -> dt.datetime:
    return (_EPOCH + moment * _MICROSECOND).astimezone(zone)


def times_of(moments: Moments, zone: dt.tzinfo) -> list[dt.datetime]:
    """For moments that are whole seconds, this is several times as fast as `time_of`."""
    pairs = (divmod(moment, SECOND) for moment in moments.tolist())
    return [
        time_of(whole * SECOND + part, zone) if part else dt.datetime.fromtimestamp(whole, zone)
        for whole, part in pairs
    ]


def moment_on(day: dt.date, clock: dt.time = dt.time.min, zone: dt.tzinfo = dt.UTC) -> int:
    return moment_of(dt.datetime.combine(day, clock, clock.tzinfo or zone))


def zone_of(reference: Reference, exchange: str) -> ZoneInfo:
    if exchange not in reference.calendars:
        raise Refusal(f"There is no exchange {exchange!r}", f"The ledger has: {', '.join(reference.calendars)}.")
    return reference.zones[exchange]


class Session(NamedTuple):
    opens: int
    closes: int

    @property
    def cut_off(self) -> int:
        """No later trade sets a price or counts in a VWAP."""
        return self.closes + OVERTIME


def session_of(reference: Reference, exchange: str, day: dt.date) -> Session:
    zone, parts = zone_of(reference, exchange), reference.calendars[exchange]
    calendar = next((part for part in parts if part.first_year <= day.year <= part.last_year), parts[-1])
    stated = (each.closes_at for each in reference.calendar_days if (each.exchange, each.date) == (exchange, day))
    early = next(stated, None) or calendar.half_days.get(day) if day in reference.days(exchange).half_days else None
    return Session(moment_on(day, calendar.opens, zone), moment_on(day, early or calendar.closes, zone))


class Schedule(NamedTuple):
    """`ticks` are the moments of a day's values. `zone` is the one in which to show them."""

    ticks: Moments
    zone: ZoneInfo

    @property
    def last(self) -> int:
        return int(self.ticks[-1])

    def count_through(self, moment: int) -> int:
        return int(self.ticks.searchsorted(moment, "right"))


def schedule_of(reference: Reference, index: Methodology, day: dt.date) -> Schedule:
    definition = index.on(day)
    zone = zone_of(reference, definition.exchanges[0])
    if hours := definition.intraday:
        stated = ZoneInfo(hours.timezone)
        first, last = moment_on(day, hours.start, stated), moment_on(day, hours.end, stated)
        step, zone = hours.every_seconds * SECOND, zone if len(definition.exchanges) == 1 else stated
    else:
        sessions = [session_of(reference, exchange, day) for exchange in definition.exchanges]
        first, last, step = min(each.opens for each in sessions), max(each.cut_off for each in sessions), MINUTE
    return Schedule(np.append(np.arange(first, last, step, dtype=np.int64), last), zone)
