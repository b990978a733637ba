"""The user's own figures and labels, each as of any day."""

import datetime as dt
from bisect import bisect_right

from events.facts import Attribute
from ledger.facts import Entry, Key, days_with, entries_on
from ledger.family import IndexFamily


class Attributes:
    """Looks back from the day that is asked for, and reads no further than it must."""

    def __init__(self, family: IndexFamily) -> None:
        self._family, self._days = family, days_with(family, Attribute)
        self._read: dict[dt.date, dict[Key, Entry[Attribute]]] = {}

    def _on(self, day: dt.date) -> dict[Key, Entry[Attribute]]:
        if day not in self._read:
            self._read[day] = entries_on(self._family, Attribute, day)
        return self._read[day]

    def entry(self, security: str, name: str, day: dt.date) -> Entry[Attribute] | None:
        """The row in force, which is the last one through the day."""
        earlier = reversed(self._days[: bisect_right(self._days, day)])
        return next(filter(None, (self._on(each).get((security, name)) for each in earlier)), None)

    def value(self, security: str, name: str, day: dt.date) -> str | None:
        entry = self.entry(security, name, day)
        return entry.fact.value if entry else None

    def names(self) -> list[str]:
        return sorted({name for day in self._days for _, name in self._on(day)})
