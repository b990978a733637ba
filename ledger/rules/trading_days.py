"""Counting in trading days."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field

from ledger.rules.window import add_months

ONE_DAY = dt.timedelta(days=1)
_DAY_BACK = -ONE_DAY
_SHIFTS_KEPT = 2000  # Every index on an exchange asks the same few questions of each day.
THURSDAY, FRIDAY = 3, 4


@dataclass(frozen=True)
class TradingDays:
    """Monday to Friday, but for the exceptions."""

    closed: frozenset[dt.date] = field(default_factory=frozenset)
    open_weekends: frozenset[dt.date] = field(default_factory=frozenset)
    half_days: frozenset[dt.date] = field(default_factory=frozenset)
    _shifts: dict[tuple[dt.date, int], dt.date] = field(default_factory=dict, init=False, compare=False, repr=False)

    @classmethod
    def any_of(cls, calendars: Iterable["TradingDays"]) -> "TradingDays":
        """The days on which at least one of the calendars trades. A day is half if none trades all of it."""
        members = list(calendars)
        short = frozenset.intersection(*(member.closed | member.half_days for member in members))
        closed = frozenset.intersection(*(member.closed for member in members))
        return cls(closed, frozenset().union(*(member.open_weekends for member in members)), short - closed)

    def is_open(self, day: dt.date) -> bool:
        return day not in self.closed if day.weekday() <= FRIDAY else day in self.open_weekends

    def shift(self, day: dt.date, days: int) -> dt.date:
        """The trading day that lies `days` after (or, below zero, before) any day."""
        if found := self._shifts.get((day, days)):
            return found
        if len(self._shifts) > _SHIFTS_KEPT:
            self._shifts.clear()
        found, step = day, ONE_DAY if days > 0 else _DAY_BACK
        for _ in range(abs(days)):
            found += step
            while not self.is_open(found):
                found += step
        self._shifts[day, days] = found
        return found

    def on_or_after(self, day: dt.date) -> dt.date:
        return day if self.is_open(day) else self.shift(day, 1)

    def last_of_month(self, day: dt.date) -> dt.date:
        return self.shift(add_months(day.replace(day=1), 1), -1)

    def starts_month(self, day: dt.date) -> bool:
        return self.on_or_after(day.replace(day=1)) == day

    def between(self, after: dt.date, through: dt.date) -> int:
        """How many trading days lie after one day and through another."""
        return sum(self.is_open(after + ONE_DAY * step) for step in range(1, (through - after).days + 1))


WEEKDAYS = TradingDays()
