"""Checking the read tables against what was proved from the events."""

import datetime as dt
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing

from ledger.family import IndexFamily
from ledger.reach import Reaches
from ledger.stores.sqlite_address import sqlite_address
from ledger.stores.store import Store
from projections.checkpoints import same_parts
from projections.proof import Proof
from projections.read_tables import MARKET_PART, Parts, TableFile, Unusable, catalog_row, level_rows

_REBUILD = "Run `replay` to rebuild them."


class StoredTables:
    """The read tables as they lie on disk, taken in one reading that writes nothing."""

    def __init__(self, store: Store) -> None:
        self.position, self.fault = 0, ""
        self.rows: dict[str, list[tuple[object, ...]]] = {}
        self.checkpoints: dict[dt.date, dict[str, bytes]] = {}
        self.remarks: list[str] = []
        in_use = False
        if not os.path.exists(store.read_tables):
            return
        try:
            file = TableFile(f"{sqlite_address(store.read_tables.resolve())}?mode=ro")
            with closing(file.connection), file.transaction("DEFERRED"):
                # Tables of another version or ledger are never used, so they cannot mislead.
                if catalog := file.catalog(store):
                    in_use = True
                    self.rows = {table: file.select(table) for table in ("catalog", "levels")}
                    for day, part, _, state in file.select("checkpoints"):
                        self.checkpoints.setdefault(dt.date.fromisoformat(day), {})[part] = state
                    self.position = len(catalog)
        except (sqlite3.Error, Unusable, ValueError, TypeError) as error:
            if in_use or not isinstance(error, sqlite3.Error):
                self.fault = f"The read tables are doctored or damaged: {error}. {_REBUILD}"
            else:
                self.remarks.append(f"The read tables cannot be opened, so they were not checked: {error}.")

    def faults(self, head: IndexFamily, proof: Proof) -> Iterator[str]:
        if self.fault:
            yield self.fault
        if not self.position:
            return
        family = head.at(self.position)
        if self.rows["catalog"] != [catalog_row(family.catalog)]:
            yield f"The read tables' catalog differs from the events. {_REBUILD}"
        if wrong := sorted(set(self.rows["levels"]) ^ set(level_rows(family, 0)), key=lambda row: str(row[1])):
            yield f"The read tables' levels are wrong, first for {wrong[0][0]} on {wrong[0][1]}. {_REBUILD}"
        reach = Reaches(head).between(self.position, head.version, max(self.checkpoints, default=dt.date.min))
        for day, stored in sorted(self.checkpoints.items()):
            parts = {name: state for name, state in stored.items() if reach.spares(day, name)}
            if parts and not proof.faults and not _same_state(day, parts, proof.checkpoints.get(day)):
                yield f"The read tables' checkpoint of {day} differs from the calculation. {_REBUILD}"
                return


def _same_state(day: dt.date, stored: Parts, proved: Parts | None) -> bool:
    if proved is None or MARKET_PART not in stored:
        return False
    try:
        return same_parts(day, stored, proved) == stored.keys()
    except (ValueError, IndexError, ArithmeticError, AttributeError, TypeError, zlib.error):
        return False
