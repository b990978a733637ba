"""The read tables: a disposable file beside the ledger with its catalog, its levels and checkpoints.

Every row carries a checksum, and a tally of the levels' checksums shows a row that has gone. Tables that are damaged,
of another version or of another ledger are rebuilt.
"""

import datetime as dt
import json
import marshal
import os
import sqlite3
import sys
import zlib
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from events.publications import Figures
from events.topics import TOPICS
from ledger.catalog import Catalog
from ledger.chain import FAMILY, hash_of
from ledger.family import IndexFamily
from ledger.stores.sqlite_address import sqlite_address
from ledger.stores.store import Store
from projections.level_rows import ENTRY, level_rows, series_in
from projections.shelf import Parts

if TYPE_CHECKING:
    from sqlite_utils import Database

# Raise this with any change to the tables, the checkpoints' fields or the calculation.
VERSION = 8
LOCK_SECONDS = 30
MARKET_PART = ""

T = TypeVar("T")
Row = tuple[Any, ...]
Sums = dict[str, dict[str, int]]

_SCHEMA: dict[str, tuple[dict[str, Any], tuple[str, ...]]] = {
    "catalog": (
        {"version": int, "position": int, "hash": str, "names": str, "topics": bytes, "days": bytes, "reaches": bytes},
        ("version",),
    ),
    "levels": ({"symbol": str, "year": int, "position": int, "entries": bytes}, ("symbol", "year", "position")),
    "checkpoints": ({"date": str, "part": str, "position": int, "state": bytes}, ("date", "part")),
    "tally": ({"position": int, "hash": str, "sums": str}, ("position",)),
}


class Unusable(Exception):
    """The tables cannot be trusted."""


def database(connection: sqlite3.Connection) -> "Database":
    """sqlite-utils imports pandas and numpy where it finds them, which would double our start-up, so we hide them."""
    hidden = [] if "sqlite_utils" in sys.modules else [name for name in ("pandas", "numpy") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        from sqlite_utils import Database
    finally:
        for name in hidden:
            del sys.modules[name]
    return Database(connection, execute_plugins=False)


def _checksum(row: Row) -> int:
    """marshal's format 2 is the last in which equal rows are always equal bytes. Nothing is ever loaded from it."""
    return zlib.crc32(marshal.dumps(row, 2))


def catalog_row(catalog: Catalog) -> Row:
    columns = bytes(catalog.topics), catalog.days.tobytes(), catalog.reaches.tobytes()
    return VERSION, len(catalog), catalog.hash, json.dumps(catalog.names), *columns


def entries_of(row: Row) -> bytes:
    if not isinstance(row[3], bytes) or len(row[3]) % ENTRY.size:
        raise Unusable("a row of its table levels is malformed")
    return row[3]


def _is_at(store: Store, position: int, digest: str) -> bool:
    return any(hash_of(event) == digest for event in store.stored(FAMILY, position - 1, position))


class TableFile:
    """The rows of one read tables file, checked as they are read."""

    def __init__(self, address: str) -> None:
        self.connection = sqlite3.connect(address, uri=True, timeout=LOCK_SECONDS, isolation_level=None)

    def _checked(self, table: str, where: str, parameters: Iterable[object]) -> Iterator[Row]:
        for row in self.connection.execute(f"SELECT * FROM {table} WHERE {where}", list(parameters)):
            if row[-1] != _checksum(row[:-1]):
                raise Unusable(f"a row of its table {table} does not match its checksum")
            yield row

    def rows(self, table: str, where: str = "1", parameters: Iterable[object] = ()) -> Iterator[Row]:
        return (row[:-1] for row in self._checked(table, where, parameters))

    def select(self, table: str, where: str = "1", parameters: Iterable[object] = ()) -> list[Row]:
        return list(self.rows(table, where, parameters))

    def insert(self, table: str, rows: Iterable[Row]) -> None:
        marks = ",".join("?" * (len(_SCHEMA[table][0]) + 1))
        self.connection.executemany(f"REPLACE INTO {table} VALUES ({marks})", ((*row, _checksum(row)) for row in rows))

    def tally(self) -> tuple[int, str, Sums]:
        """The position and hash that the levels reflect, and their checksums added up by symbol and year."""
        rows = self.select("tally")
        if len(rows) != 1:
            raise Unusable("its tally is missing")
        return rows[0][0], rows[0][1], json.loads(rows[0][2])

    def add_levels(self, family: IndexFamily, after: Catalog | None) -> None:
        position, digest, sums = self.tally() if after else (0, "", {})
        if after and (position, digest) != (len(after), after.hash):
            raise Unusable("its tally and its catalog differ")

        def tallied(row: Row) -> Row:
            years = sums.setdefault(row[0], {})
            years[str(row[1])] = years.get(str(row[1]), 0) + _checksum(row)
            return row

        self.insert("levels", map(tallied, level_rows(family, position)))
        self.connection.execute("DELETE FROM tally")
        self.insert("tally", [(family.version, family.hash, json.dumps(sums))])

    def levels(self, head: IndexFamily, symbol: str, first: int, last: int) -> bytes | None:
        """A symbol's entries in a span of years, with none missing. None if the tables do not reach `head`."""
        with self.transaction("DEFERRED"):
            position, digest, sums = self.tally()
            where = "symbol = ? AND year BETWEEN ? AND ? ORDER BY year, position"
            rows = list(self._checked("levels", where, [symbol, first, last]))
        # Another process may have moved the tables on, or back, since this one opened them.
        ahead = position > head.saved_version and _is_at(head.store, position, digest)
        if not ahead and (position, digest) != (head.saved_version, head.hash):
            return None
        expected = sum(total for year, total in sums.get(symbol, {}).items() if first <= int(year) <= last)
        if sum(row[-1] for row in rows) != expected:
            raise Unusable("rows of its table levels are missing")
        return b"".join(map(entries_of, rows))

    def drop_checkpoints(self, family: IndexFamily, after: int) -> None:
        """Delete what the events since a position can change."""
        from ledger.reach import Reaches

        execute = self.connection.execute
        if not (rows := self.select("checkpoints", "1 ORDER BY date DESC LIMIT 1")):
            return
        reach = Reaches(family).between(after, family.version, dt.date.fromisoformat(rows[0][0]))
        execute("DELETE FROM checkpoints WHERE date >= ?", [reach.day.isoformat()])
        execute("DELETE FROM checkpoints WHERE date <= ?", [reach.unsettled.isoformat()])
        for symbol, day in reach.indexes.items():
            execute("DELETE FROM checkpoints WHERE part = ? AND date >= ?", [symbol, day.isoformat()])

    @contextmanager
    def transaction(self, mode: str = "IMMEDIATE") -> Iterator[None]:
        self.connection.execute(f"BEGIN {mode}")
        with self.connection:
            yield

    def reset(self) -> None:
        """Only this needs sqlite-utils, which is slow to import."""
        db = database(self.connection)
        for table, (columns, key) in _SCHEMA.items():
            db.execute(f"DROP TABLE IF EXISTS {table}")
            db.execute(db.create_table_sql(table, columns | {"checksum": int}, pk=key if key[1:] else None))

    def catalog(self, store: Store) -> Catalog | None:
        """The catalog, if the tables are of this version and of this very ledger."""
        tables = {name for (name,) in self.connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        rows = self.select("catalog") if tables >= _SCHEMA.keys() else []
        if len(rows) != 1 or rows[0][0] != VERSION:
            return None
        _, position, digest, names, topics, days, reaches = rows[0]
        # A newer version's catalog would lead past events of kinds that this one must refuse.
        if not _is_at(store, position, digest) or not TOPICS.keys() >= set(json.loads(names)):
            return None
        return Catalog(digest, json.loads(names), bytearray(topics), array("i", days), array("i", reaches))


class ReadTables:
    """Never fails for the tables' sake: it starts the file afresh, or else works in memory."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._file: TableFile | None = None
        self._position = 0
        self._in_memory = False

    def close(self) -> None:
        if self._file:
            self._file.connection.close()
            self._file = None

    def _address(self) -> str:
        path = self.store.read_tables
        with suppress(OSError):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)  # A PostgreSQL ledger's are in a cache folder.
        return sqlite_address(Path(os.path.realpath(path)))

    def _using(self, work: Callable[[TableFile], T]) -> T:
        for _ in range(2):
            try:
                if self._file is None:
                    self._file = TableFile(":memory:" if self._in_memory else self._address())
                return work(self._file)
            except (sqlite3.Error, Unusable, UnicodeError) as error:
                self._abandon(error)
        self._in_memory, self._file = True, TableFile(":memory:")
        return work(self._file)

    def _abandon(self, error: Exception) -> None:
        self.close()
        self._position = 0
        obstacles = ("BUSY", "LOCKED", "READONLY", "FULL", "CANTOPEN", "IOERR")
        if getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_").startswith(obstacles):
            self._in_memory = True
        else:
            with suppress(OSError):
                self.store.read_tables.unlink()

    def catalog(self) -> Catalog | None:
        if not os.path.exists(self.store.read_tables):
            return None
        catalog = self._using(lambda file: file.catalog(self.store))
        self._position = len(catalog) if catalog else 0
        return catalog

    def update(
        self, family: IndexFamily, checkpoints: Mapping[dt.date, Parts] | None = None, *, afresh: bool = False
    ) -> None:
        """Bring the tables up to a saved family, with any checkpoints that were worked out on it."""
        if family.version and (checkpoints or afresh or self._position < family.version):
            self._using(lambda file: self._update(file, family, checkpoints or {}, afresh))

    def _update(self, file: TableFile, family: IndexFamily, checkpoints: Mapping[dt.date, Parts], afresh: bool) -> None:
        with file.transaction():
            catalog = None if afresh else file.catalog(self.store)
            if catalog is None:
                file.reset()
            position = len(catalog) if catalog else 0
            if position <= family.version:
                file.drop_checkpoints(family, position)
                if checkpoints:
                    # Beside the month ends, only the latest day is worth keeping.
                    others = "strftime('%d', date, '+1 day') != '01' AND date != ?"
                    file.connection.execute(f"DELETE FROM checkpoints WHERE {others}", [max(checkpoints).isoformat()])
                for day, parts in checkpoints.items():
                    file.insert("checkpoints", ((day.isoformat(), name, family.version, parts[name]) for name in parts))
                file.add_levels(family, catalog)
                file.connection.execute("DELETE FROM catalog")
                file.insert("catalog", [catalog_row(family.catalog)])
        self._position = family.version

    def levels(
        self, head: IndexFamily, symbol: str, series: str, position: int, first: dt.date, last: dt.date
    ) -> dict[dt.date, Figures | None]:
        """A series as known at a position. A published day on which the series has no value maps to None."""

        def read(file: TableFile) -> bytes:
            entries = file.levels(head, symbol, first.year, last.year) if self._position else None
            if entries is None:
                self._update(file, head.at(head.saved_version), {}, afresh=False)
                entries = file.levels(head, symbol, first.year, last.year)
            if entries is None:
                raise Unusable("another process keeps changing it")
            return entries

        return series_in(self._using(read), series, position, first, last)

    def checkpoint(
        self, through: dt.date, needed: Mapping[str, dt.date], holds: Callable[[dt.date, str, int, int], bool]
    ) -> tuple[dt.date, Parts] | None:
        """The latest checkpoint through a day that has the market, and each index that is `needed` from its day on.

        `holds` is asked about each part, with the position at which it was worked out and the one that the tables
        reflect. Nothing between those two has changed it.
        """
        needed = {MARKET_PART: dt.date.min, **needed}

        def read(file: TableFile) -> tuple[dt.date, Parts] | None:
            query = "SELECT date FROM checkpoints WHERE part = ? AND date <= ? ORDER BY date DESC"
            with file.transaction("DEFERRED"):
                position, digest, _ = file.tally()
                if not _is_at(self.store, position, digest):
                    return None
                for (text,) in file.connection.execute(query, [MARKET_PART, through.isoformat()]).fetchall():
                    wanted = "date = ? AND part IN (SELECT value FROM json_each(?))"
                    rows = file.select("checkpoints", wanted, [text, json.dumps(list(needed))])
                    day = dt.date.fromisoformat(rows[0][0]) if rows else through
                    parts = {
                        part: state
                        for dated, part, at, state in rows
                        if dated == text and part in needed and at <= position and holds(day, part, at, position)
                    }
                    if day <= through and all(part in parts or day < first for part, first in needed.items()):
                        return day, parts
            return None

        return self._using(lambda file: read(file) if self._position else None)
