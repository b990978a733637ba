"""Where an export may be written, and writing it whole or not at all."""

import os
import sqlite3
import tempfile
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from commands.session import Location
from ledger.errors import Problem, Refusal
from ledger.stores.locations import is_postgres
from ledger.stores.sqlite_address import sqlite_address

_COMPANIONS = ("", "-journal", "-wal", "-shm")


def _refusal(path: Path, cause: str, way_out: str = "Choose another name.") -> Refusal:
    return Refusal([Problem(cause, way_out, str(path))])


def _unwritable(path: Path, error: Exception) -> Refusal:
    cause = f"cannot be written: {getattr(error, 'strerror', None) or error}"
    return _refusal(path, cause, "Check the path and the disk, and run the command again.")


def _holds_a_ledger(path: Path) -> bool:
    try:
        with closing(sqlite3.connect(f"{sqlite_address(path.resolve())}?mode=ro&immutable=1", uri=True)) as connection:
            return bool(connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'stored_events'").fetchone())
    except sqlite3.Error:
        return False


def protect(path: Path, ledger: Location, read_tables: Path) -> None:
    """No name, link or --force lets an export take the place of a ledger or of its read tables."""
    try:
        path.stat()
    except FileNotFoundError:
        pass
    except (OSError, ValueError) as error:
        raise _unwritable(path, error) from None
    own = [read_tables] if is_postgres(ledger) else [Path(ledger), read_tables]
    for file in (Path(f"{each.resolve()}{ending}") for each in own for ending in _COMPANIONS):
        if file == path.resolve() or (file.exists() and path.exists() and file.samefile(path)):
            raise _refusal(path, "is the ledger or its read tables, which an export never replaces")
    if path.is_file() and _holds_a_ledger(path):
        raise _refusal(path, "is a ledger, which an export never replaces")


def _taken(path: Path) -> Refusal:
    return _refusal(path, "exists already", "Choose another name, or add --force to replace it.")


@contextmanager
def _beside(path: Path, force: bool) -> Iterator[tuple[Path, Path]]:
    """The real target, and a scratch folder on the same disk, from which a rename is atomic."""
    target = path.resolve()
    if target.exists() and not force:
        raise _taken(path)
    if not target.parent.is_dir():
        raise _refusal(path, f"there is no folder {target.parent}", "Create it first.")
    try:
        with tempfile.TemporaryDirectory(prefix=".export-", dir=target.parent) as scratch:
            yield target, Path(scratch)
    except OSError as error:
        raise _unwritable(path, error) from None


def _flush(file: Path) -> None:
    with file.open("r+b") as handle:
        os.fsync(handle.fileno())


@contextmanager
def whole_file(path: Path, *, force: bool) -> Iterator[Path]:
    """Give a draft's path to write to. It becomes `path` only if the block ends well."""
    if path.exists() and not path.is_file():
        raise _refusal(path, "is not a plain file")
    with _beside(path, force) as (target, scratch):
        draft = scratch / "draft"
        yield draft
        _flush(draft)
        if target.exists() and not force:
            raise _taken(path)
        draft.replace(target)


@contextmanager
def whole_folder(path: Path, names: Collection[str], *, force: bool) -> Iterator[Path]:
    """The same for a folder of the files in `names`. A folder that holds anything else is never replaced."""

    def check() -> None:
        if path.exists() and not path.is_dir():
            raise _refusal(path, "is a file, and this export is a folder")
        for each in sorted(path.iterdir()) if path.exists() else ():
            if each.name not in names or not each.is_file() or _holds_a_ledger(each):
                raise _refusal(path, f"holds {each.name}, which is no part of an export", "Name a new folder.")

    check()
    with _beside(path, force) as (target, scratch):
        draft, earlier = scratch / "draft", scratch / "earlier"
        draft.mkdir()
        yield draft
        for file in draft.iterdir():
            _flush(file)
        check()
        if target.exists():
            if not force:
                raise _taken(path)
            target.rename(earlier)
        try:
            draft.rename(target)
        finally:
            if earlier.exists() and not target.exists():
                earlier.rename(target)
