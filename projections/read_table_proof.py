"""Checking the read tables against what was proved from the events."""

import datetime as dt
import os
import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, suppress
from itertools import groupby, zip_longest
from operator import itemgetter

from ledger.catalog import Catalog
from ledger.family import IndexFamily
from ledger.reach import Reaches
from ledger.stores.sqlite_address import sqlite_address
from ledger.stores.store import Store
from projections.checkpoints import same_parts
from projections.level_rows import ENTRY, level_rows, recorded_after
from projections.proof import Proof
from projections.read_tables import MARKET_PART, Row, TableFile, Unusable, catalog_row, entries_of
from projections.shelf import Parts, Shelf

_REBUILD = "Run `replay` to rebuild them."


def _by_year(rows: Iterable[Row], after: int) -> dict[tuple[int, str], bytearray]:
    """The entries since a position, for each year and index. How they are split into rows makes no difference."""
    years: dict[tuple[int, str], bytearray] = {}
    for row in rows:
        if not isinstance(row[0], str) or not isinstance(row[1], int):
            raise Unusable("a row of its table levels is malformed")
        years.setdefault((row[1], row[0]), bytearray()).extend(recorded_after(entries_of(row), after))
    return years


def _first_wrong(stored: bytearray, right: bytearray) -> int:
    """The earliest day, as an ordinal, of the first two entries that differ."""
    pairs = zip_longest(*(ENTRY.iter_unpack(entries) for entries in (stored, right)))
    pair = next((pair for pair in pairs if None in pair or ENTRY.pack(*pair[0]) != ENTRY.pack(*pair[1])), ())
    return min((entry[0] for entry in pair if entry and 0 < entry[0] <= dt.date.max.toordinal()), default=1)


def _read_only(store: Store) -> TableFile:
    return TableFile(f"{sqlite_address(store.read_tables.resolve())}?mode=ro")


def stored_catalog(store: Store) -> Catalog | None:
    with suppress(sqlite3.Error, Unusable, ValueError, TypeError), closing((file := _read_only(store)).connection):
        return file.catalog(store)
    return None


class StoredTables:
    """The read tables as they lie on disk, taken in one reading that writes nothing."""

    def __init__(self, store: Store, after: int = 0) -> None:
        """The levels through the position `after` are left out."""
        self._after = after
        self.position, self.fault = 0, ""
        self.catalog: Catalog | None = None
        self._levels: dict[tuple[int, str], bytearray] = {}
        self.checkpoints = Shelf()
        self.remarks: list[str] = []
        in_use = False
        if not os.path.exists(store.read_tables):
            return
        try:
            file = _read_only(store)
            with closing(file.connection), file.transaction("DEFERRED"):
                # Tables of another version or ledger are never used, so they cannot mislead.
                if catalog := file.catalog(store):
                    in_use = True
                    self._levels = _by_year(file.rows("levels", "1 ORDER BY symbol, year, position"), after)
                    for day, rows in groupby(file.rows("checkpoints", "1 ORDER BY date"), itemgetter(0)):
                        self.checkpoints[dt.date.fromisoformat(day)] = {
                            row[1]: bytes(memoryview(row[3])) for row in rows
                        }
                    self.catalog, self.position = catalog, len(catalog)
        except (sqlite3.Error, Unusable, ValueError, TypeError) as error:
            if in_use or not isinstance(error, sqlite3.Error):
                self.fault = f"The read tables are doctored or damaged: {error}. {_REBUILD}"
            else:
                self.remarks.append(f"The read tables cannot be opened, so they were not checked: {error}.")

    def holding(self, head: IndexFamily, position: int, days: Collection[dt.date]) -> Iterator[tuple[dt.date, Parts]]:
        """Of some days' checkpoints, the parts that should hold as known at a position."""
        first, last = sorted((self.position, position))
        reach = Reaches(head).between(first, last, max(days, default=dt.date.min))
        for day in sorted(days):
            if parts := reach.sparing(day, self.checkpoints[day]):
                yield day, parts

    def faults(self, head: IndexFamily, proof: Proof) -> Iterator[str]:
        if self.fault:
            yield self.fault
        if not self.catalog:
            return
        family = head.at(self.position)
        if catalog_row(self.catalog) != catalog_row(family.catalog):
            yield f"The read tables' catalog differs from the events. {_REBUILD}"
        right, none = _by_year(level_rows(family, self._after), 0), bytearray()
        pairs = ((key[1], self._levels.get(key, none), right.get(key, none)) for key in {*self._levels, *right})
        if wrong := [(_first_wrong(ours, theirs), symbol) for symbol, ours, theirs in pairs if ours != theirs]:
            ordinal, symbol = min(wrong)
            dated = dt.date.fromordinal(ordinal)
            yield f"The read tables' levels are wrong, first for {symbol} on {dated}. {_REBUILD}"
        days = [day for day in self.checkpoints if day not in proof.given]
        for day, parts in () if proof.faults else self.holding(head, head.version, days):
            calculated = {name: state for name, state in parts.items() if name not in proof.idle}
            if not _same_state(calculated, proof.checkpoints.get(day)):
                yield f"The read tables' checkpoint of {day} differs from the calculation. {_REBUILD}"
                return


def _same_state(stored: Parts, proved: Parts | None) -> bool:
    if proved is None or MARKET_PART not in stored:
        return False
    try:
        return same_parts(stored, proved) == stored.keys()
    except (ValueError, IndexError, ArithmeticError, AttributeError, TypeError):
        return False
