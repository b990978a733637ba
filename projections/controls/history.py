"""Recent closes as they were loaded. They are read from the events, so it does not matter where a run began."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from projections.market.closes import COLUMNS, CloseReader
from projections.market.state import Floats

_KEPT = 256


class History:
    def __init__(self, reader: CloseReader) -> None:
        self.market, self._reader = reader.market, reader
        self._columns: dict[tuple[dt.date, str], Floats] = {}
        self._listed: dict[str, tuple[int, NDArray[np.bool_]]] = {}

    def listed_on(self, exchange: str) -> NDArray[np.bool_]:
        edition, listed = self._listed.get(exchange, (None, None))
        if listed is None or edition != self.market.edition:
            _, listed = self._listed[exchange] = self.market.edition, self.market.exchanges == exchange
        return listed

    def column(self, day: dt.date, name: str = "close") -> Floats:
        """One column of a day's closes for every security, with NaN where there is none."""
        if (column := self._columns.get((day, name))) is None:
            if len(self._columns) >= _KEPT:
                del self._columns[next(iter(self._columns))]
            column = self._columns[day, name] = self._read(day, name)
        return column

    def _read(self, day: dt.date, name: str) -> Floats:
        column, place = np.full(len(self.market.slot), np.nan), COLUMNS.index(name)
        for layout, columns in self._reader.batches(day):
            if (values := columns[place]) is not None:
                column[layout.slots] = values
        return column

    def before(self, exchange: str, count: int, day: dt.date | None = None) -> Iterator[Floats]:
        """The closes of an exchange's last trading days before a day or today, the latest first."""
        day, days = day or self.market.day, self.market.reference.days(exchange)
        for _ in range(count):
            yield self.column(day := days.shift(day, -1))

    def of(self, security: str, count: int) -> Iterator[float]:
        """A security's closes on the last trading days before today, the latest first."""
        slot = self.market.slot[security]
        return (column.item(slot) for column in self.before(self.market.listing[security].exchange, count))
