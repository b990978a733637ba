"""A ledger in one SQLite file."""

import os
import sqlite3
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, cast

from eventsourcing.persistence import IntegrityError, PersistenceError, StoredEvent
from eventsourcing.sqlite import SQLiteApplicationRecorder, SQLiteConnection, SQLiteConnectionPool, SQLiteDatastore

from ledger.chain import FAMILY
from ledger.errors import Conflict, Damage, Refusal
from ledger.stores.sqlite_address import sqlite_address
from ledger.stores.store import Store

LOCK_SECONDS = 60
PAGE_BYTES = 65536

_NEWEST_ROW = (
    "SELECT originator_version FROM stored_events NOT INDEXED "
    f"WHERE originator_id = '{FAMILY}' ORDER BY rowid DESC LIMIT 1"
)
_SOUND_ROWS = (
    f"SELECT count(*) FROM stored_events WHERE originator_id = '{FAMILY}' AND typeof(originator_version) = 'integer'"
)
_DAMAGED = "The file is damaged: restore it from a backup, and run `verify`."
_WAYS_OUT: dict[tuple[str, ...], str] = {
    ("NOTADB",): "Check --ledger. An audit export must first go through `import`.",
    ("BUSY", "LOCKED"): "Another program holds the file. Run the command again when that has ended.",
    ("FULL", "IOERR"): "Check that the disk has room and works, and run the command again.",
    ("READONLY_ROLLBACK",): "A write was interrupted. Run `status` once with the right to write, which rolls it back.",
    ("READONLY", "CANTOPEN", "PERM"): "Check your rights to the file and to its folder.",
}


class _Pool(SQLiteConnectionPool):
    """Keeps SQLite's rollback journal where the library would switch to WAL.

    At rest the ledger is then one file, which can be copied, and read on a read-only medium.
    """

    def _create_connection(self) -> SQLiteConnection:
        self.is_journal_mode_wal = True
        connection = super()._create_connection()
        cursor = connection.cursor().sqlite_cursor
        # A topic that is no UTF-8 must fail its hash at its own position, not the query of a whole page.
        cursor.connection.text_factory = lambda text: text.decode(errors="replace")
        # Events of a few kilobytes leave much of a small page empty. This only affects a new file.
        cursor.execute(f"PRAGMA page_size={PAGE_BYTES}")
        cursor.execute("PRAGMA synchronous=EXTRA")
        return connection


def _require_file(path: Path, *, create: bool) -> None:
    if path.is_file():
        return
    if path.exists():
        raise Refusal(f"{path} is not a file, so it is no ledger", "Check --ledger.")
    if not create:
        raise Refusal(f"There is no ledger at {path}", "Check --ledger, or start one with `define` or `demo`.")
    if not path.parent.is_dir():
        raise Refusal(f"There is no folder {path.parent}", "Make it, or check --ledger.")


class SQLiteStore(Store):
    def __init__(self, path: Path, *, write: bool, create: bool) -> None:
        _require_file(path, create=create)
        # A reader too opens for writing where it may: only then can it roll back what a killed writer left.
        mode = "rwc" if create else "rw" if write or os.access(path, os.W_OK) else "ro"
        address = f"{sqlite_address(path.resolve())}?mode={mode}"
        self._datastore = SQLiteDatastore(address, originator_id_type="text")
        self._datastore.pool = _Pool(db_name=address, lock_timeout=LOCK_SECONDS)
        recorder = SQLiteApplicationRecorder(self._datastore)
        super().__init__(recorder, str(path), path.with_name(path.name + ".tables"))
        try:
            tables = [name for (name,) in self._rows("SELECT name FROM sqlite_master WHERE type = 'table'")]
            if create and not tables:
                recorder.create_table()
                return
            if "stored_events" in tables:
                self._rows("SELECT originator_id, originator_version, topic, state FROM stored_events LIMIT 0")
        except (PersistenceError, sqlite3.Error, UnicodeError) as error:
            self.close()
            raise Refusal(f"{path} cannot be opened as a ledger: {error}", self.way_out(error)) from error
        if "stored_events" not in tables:
            self.close()
            if tables:
                raise Refusal(f"{path} is a database, but not a ledger", "Check --ledger.")
            raise Refusal(f"The ledger at {path} is empty", "Start it with `define`.")

    def _rows(self, query: str) -> list[tuple[Any, ...]]:
        with self._datastore.transaction(commit=False) as cursor:
            cursor.execute(query)
            return [tuple(row) for row in cursor.fetchall()]

    def ends(self) -> dict[str, int]:
        with self.failing_clearly("read"):
            return dict(self._rows("SELECT originator_id, max(originator_version) FROM stored_events GROUP BY 1"))

    def end(self, stream: str) -> int:
        """A damaged key index can hide the last events without an error, so the table itself is asked too."""
        if stream != FAMILY:
            return super().end(stream)
        with self.failing_clearly("read"):
            ends = [super().end(stream), *(position for (position,) in self._rows(_NEWEST_ROW))]
            if all(isinstance(end, int) for end in ends):
                return max(ends)
            ((sound,),) = self._rows(_SOUND_ROWS)
        raise Damage(stream, sound + 1, "a row's position is no number")

    def _insert(self, rows: Iterable[StoredEvent]) -> None:
        with self.failing_clearly("write to"):
            try:
                # This recorder goes through the events once, inside its transaction, so they need not be in a list.
                self.recorder.insert_events(cast("Sequence[StoredEvent]", rows))
            except IntegrityError as error:
                raise Conflict from error

    def way_out(self, error: Exception) -> str:
        code = getattr(error.__cause__ or error, "sqlite_errorname", "").removeprefix("SQLITE_")
        return next((advice for codes, advice in _WAYS_OUT.items() if code.startswith(codes)), _DAMAGED)

    def close(self) -> None:
        self._datastore.close()
