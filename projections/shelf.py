"""Checkpoints that wait to be stored or compared, by day."""

import datetime as dt
from collections.abc import Iterator, Mapping, MutableMapping

from projections.spool import Spool, Ticket

Parts = Mapping[str, bytes]


class Shelf(MutableMapping[dt.date, Parts]):
    def __init__(self) -> None:
        self._spool = Spool()
        self._days: dict[dt.date, dict[str, Ticket]] = {}

    def __setitem__(self, day: dt.date, parts: Parts) -> None:
        self._days[day] = {name: self._spool.put(state) for name, state in parts.items()}

    def __getitem__(self, day: dt.date) -> Parts:
        return {name: self._spool.get(ticket) for name, ticket in self._days[day].items()}

    def __delitem__(self, day: dt.date) -> None:
        del self._days[day]

    def __contains__(self, day: object) -> bool:
        return day in self._days

    def __iter__(self) -> Iterator[dt.date]:
        return iter(self._days)

    def __len__(self) -> int:
        return len(self._days)

    def drop_after(self, last: dt.date) -> None:
        self._days = {day: parts for day, parts in self._days.items() if day <= last}
