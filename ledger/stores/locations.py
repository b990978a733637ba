"""Opening the store that a path or a URL names."""

import re
from importlib import import_module
from pathlib import Path

from ledger.errors import Refusal
from ledger.stores.store import URL_FORM, Store

_LIKE_AN_ADDRESS = re.compile(r"\w\w:/|:.*@|password\s*=", re.IGNORECASE | re.DOTALL)
_PLAINLY_A_PATH = re.compile(r"\.{0,2}/[^/]|[A-Za-z]:\\")


def is_postgres(location: str | Path) -> bool:
    return str(location).startswith(("postgresql://", "postgres://"))


def file_path(location: str | Path) -> Path:
    """The location as a path. A mistyped URL may hold a password, so it becomes no file name and is not shown."""
    text = str(location)
    if _LIKE_AN_ADDRESS.search(text) and not _PLAINLY_A_PATH.match(text):
        way_out = f"A ledger's URL has the form {URL_FORM}. For a file of such a name, give its absolute path."
        raise Refusal("A file's name looks like a database address (not shown, as it may hold a password)", way_out)
    if not text or "\0" in text:
        raise Refusal(f"{text!r} is no file name", "Check the path.")
    return Path(text)


def require_postgres() -> None:
    try:
        import_module("ledger.stores.postgres")
    except ImportError as error:
        way_out = "Install it with `pip install '.[postgres]'` in a clone, or `pip install 'psycopg[binary,pool]'`."
        raise Refusal("A PostgreSQL ledger needs the `postgres` extra, which is not installed", way_out) from error


def exists(location: str | Path) -> bool:
    """Whether anything is at the location, be it a ledger or not. An empty file or schema counts as nothing."""
    if is_postgres(location):
        require_postgres()
        from ledger.stores.postgres import has_ledger

        return has_ledger(str(location))
    path = file_path(location)
    return path.stat().st_size > 0 if path.is_file() else path.exists()


def open_store(location: str | Path, *, write: bool = False, create: bool = False) -> Store:
    if is_postgres(location):
        require_postgres()
        from ledger.stores.postgres import PostgresStore

        return PostgresStore(str(location), create=create)
    from ledger.stores.sqlite import SQLiteStore

    return SQLiteStore(file_path(location), write=write, create=create)
