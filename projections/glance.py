"""A ledger's published levels as known at one position. Looking them up takes none of the calculation's imports."""

import datetime as dt

from events.methodology import Series
from events.publications import Figures
from ledger.family import IndexFamily
from ledger.symbols import asked_series, defined_indexes
from projections.read_tables import ReadTables


class Glance:
    """`head` is the saved family as it is now. `family` is that, or as known earlier, or with events staged on it."""

    def __init__(self, head: IndexFamily, tables: ReadTables, family: IndexFamily | None = None) -> None:
        self.head, self.tables, self.family = head, tables, family or head

    def series_of(self, name: str, series: str | None = None) -> tuple[str, Series]:
        """The index and series that a symbol names. A published symbol such as OMXC25GI names both."""
        definitions = {symbol: each.event.definition for symbol, each in defined_indexes(self.family).items()}
        return asked_series(definitions, name, series)

    def levels(
        self, symbol: str, series: str, first: dt.date | None = None, last: dt.date | None = None
    ) -> dict[dt.date, Figures | None]:
        first, last = first or dt.date.min, last or dt.date.max
        return self.tables.levels(self.head, symbol, series, self.family.saved_version, first, last)
