"""Recent closes as they were loaded. They are read from the events, so it does not matter where a run began."""

import datetime as dt

import numpy as np
from numpy.typing import NDArray

from events.facts import Close
from events.recordings import ClosesRecorded, FactsWithdrawn
from ledger.columns import numbers
from ledger.facts import cells_on
from projections.market.market import Market
from projections.market.state import Floats, Slots

_KEPT = 256


class History:
    def __init__(self, market: Market) -> None:
        self.market = market
        self._columns: dict[tuple[dt.date, str], Floats] = {}
        self._slots: dict[str, Slots] = {}
        self._windows: dict[tuple[str, int], Floats] = {}
        self._windows_of = dt.date.min
        self._listed: dict[str, tuple[int, NDArray[np.bool_]]] = {}

    def listed_on(self, exchange: str) -> NDArray[np.bool_]:
        edition, listed = self._listed.get(exchange, (None, None))
        if listed is None or edition != self.market.edition:
            _, listed = self._listed[exchange] = self.market.edition, self.market.exchanges == exchange
        return listed

    def column(self, day: dt.date, name: str = "close") -> Floats:
        """One column of a day's closes for every security, with NaN where there is none."""
        if (day, name) not in self._columns:
            if len(self._columns) >= _KEPT:
                del self._columns[next(iter(self._columns))]
            self._columns[day, name] = self._read(day, name)
        return self._columns[day, name]

    def _read(self, day: dt.date, name: str) -> Floats:
        family, slot = self.market.family, self.market.slot
        column = np.full(len(slot), np.nan)
        if family.catalog.positions_on(FactsWithdrawn.topic, day):
            place = ClosesRecorded.number_columns.index(name)
            for security, cells in cells_on(family, Close, day).items():
                column[slot[security]] = float(cells[place] or "nan")
            return column
        for event in (recorded.event for recorded in family.events(ClosesRecorded, day)):
            if event.securities not in self._slots:
                if len(self._slots) >= _KEPT:
                    self._slots.clear()
                self._slots[event.securities] = np.array([slot[each] for each in event.securities.split("\t")])
            text = getattr(event, name)
            column[self._slots[event.securities]] = np.nan if text is None else numbers(text)
        return column

    def before(self, exchange: str, count: int) -> Floats:
        """The closes of an exchange's last trading days before today: a row for each day, the latest first."""
        day = self.market.day
        if self._windows_of != day:
            self._windows, self._windows_of = {}, day
        if (exchange, count) not in self._windows:
            days, rows = self.market.reference.days(exchange), []
            for _ in range(count):
                day = days.shift(day, -1)
                rows.append(self.column(day))
            self._windows[exchange, count] = np.array(rows)
        return self._windows[exchange, count]

    def of(self, security: str, count: int) -> Floats:
        """A security's closes on the last trading days before today, the latest first."""
        return self.before(self.market.listing[security].exchange, count)[:, self.market.slot[security]]
