"""Making a new ledger from stored events. It appears whole or not at all, and never in another's place."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from eventsourcing.persistence import StoredEvent

from commands.exports.cuts import Cut, events_of
from commands.session import Location
from ledger.errors import Conflict, Refusal
from ledger.stores.locations import exists, file_path, is_postgres, open_store
from ledger.stores.store import Store

_COMPANIONS = (".tables", "-journal", "-wal", "-shm")


def _taken(name: object) -> Refusal:
    return Refusal(f"{name} exists already, and is never overwritten", "Choose another name.")


def require_free(target: Location) -> None:
    """Refuse early what `place` would refuse only after all the work."""
    if is_postgres(target):
        if exists(target):
            with open_store(target) as store:
                raise _taken(f"A ledger at {store.name}")
        return
    path = file_path(target)
    if os.path.lexists(path):
        raise _taken(path)
    if not path.parent.is_dir():
        raise Refusal(f"There is no folder {path.parent}", "Make it first.")
    if path.name.endswith(_COMPANIONS):
        raise Refusal(f"{path} has the ending of a ledger's disposable files", "Choose another name.")
    if os.path.lexists(journal := f"{path}-journal"):
        # SQLite would roll the old journal's pages into the new file.
        raise Refusal(f"{journal} is left from an earlier ledger", "Choose another name, or move that file away.")


def fill_file(path: Path, events: Iterator[StoredEvent]) -> None:
    with open_store(path, write=True, create=True) as store:
        store.append(events)


def _take_name(draft: Path, path: Path) -> None:
    """A rename would replace a file that has appeared meanwhile. A link fails."""
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:
        path.touch(exist_ok=False)  # This file system has no links, so the name is claimed first.
        draft.replace(path)
    with suppress(OSError):  # Not every system can flush a folder.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _place_file(path: Path, events: Iterator[StoredEvent]) -> None:
    try:
        with tempfile.TemporaryDirectory(prefix=".copy-", dir=path.absolute().parent) as folder:
            fill_file(Path(folder, path.name), events)
            _take_name(Path(folder, path.name), path)
    except FileExistsError:
        raise _taken(path) from None
    except OSError as error:
        raise Refusal(f"{path} cannot be written: {error.strerror}", "Check the path and the disk.") from None


def place(target: Location, source: Store, cut: Cut) -> str:
    """Returns the new ledger's name, which is safe to show."""
    if not is_postgres(target):
        _place_file(file_path(target), events_of(source, cut))
        return str(target)
    from ledger.stores.postgres import PostgresStore

    with PostgresStore(str(target), may_be_absent=True) as store:
        try:
            store.fill(events_of(source, cut))
        except Conflict:
            raise _taken(f"A ledger at {store.name}") from None
        return store.name
