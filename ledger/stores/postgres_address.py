"""What a postgresql:// URL says. The URL itself is never shown or kept, as it may hold a password."""

import hashlib
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import psycopg
from psycopg.conninfo import conninfo_to_dict

from ledger.errors import Refusal
from ledger.stores.store import URL_FORM

DEFAULT_SCHEMA = "index_ledger"

_SECRETS = ("password", "sslpassword")
_PLACE = {"dbname": "PGDATABASE"} | {key: f"PG{key.upper()}" for key in ("host", "hostaddr", "port", "service")}


@dataclass(frozen=True)
class Address:
    """`options` are libpq's connection parameters."""

    schema: str
    options: dict[str, str] = field(repr=False)

    @property
    def name(self) -> str:
        user, host, port, database = (self.options.get(key, "") for key in ("user", "host", "port", "dbname"))
        return f"postgresql://{user and user + '@'}{host}{port and ':' + port}/{database}?schema={self.schema}"

    @property
    def read_tables(self) -> Path:
        """A file in the user's cache. Should two ledgers get the same one, each finds it foreign and rebuilds it."""
        place = [self.options.get(key) or os.environ.get(variable) for key, variable in _PLACE.items()]
        cache = Path(os.environ.get("XDG_CACHE_HOME", ""))
        if not cache.is_absolute():
            cache = Path(os.path.expanduser("~/.cache"))
        if not cache.is_absolute():
            cache = Path(os.devnull)  # With no home nothing can be made here, so the tables stay in memory.
        return cache / "index-ledger" / f"{self.schema}-{hashlib.sha256(repr(place).encode()).hexdigest()[:16]}.tables"


def _malformed(cause: str) -> Refusal:
    way_out = f"Write it as {URL_FORM}. In a name or password, write @ / ? & % as %40 %2F %3F %26 %25."
    return Refusal(f"The PostgreSQL URL (not shown, as it may hold a password) {cause}", way_out)


def _libpq_options(url: str) -> dict[str, str] | None:
    """libpq quotes what it cannot read, so its error is dropped, and not even chained."""
    try:
        return {key: str(value) for key, value in conninfo_to_dict(url).items()}
    except (psycopg.Error, ValueError):
        return None


def parse_address(url: str) -> Address:
    # libpq would take the rest of a password with a bare @ or / for the host or the database, and name it in errors.
    if "\0" in url or "@" in re.sub(r"^\w+://[^/?@]*@", "", url):
        raise _malformed("has a character out of place")
    start, _, query = url.partition("?")
    pairs = [pair for pair in query.split("&") if pair]
    schemas = [pair.removeprefix("schema=") for pair in pairs if pair.startswith("schema=")] or [DEFAULT_SCHEMA]
    if len(schemas) > 1 or not re.fullmatch(r"(?!pg_)[a-z_][a-z0-9_]{0,62}", schemas[0]):
        raise _malformed("needs one schema of up to 63 small letters, digits and '_', not starting with a digit or pg_")
    others = "&".join(pair for pair in pairs if not pair.startswith("schema="))
    options = _libpq_options(f"{start}?{others}" if others else start)
    if options is None or any("password=" in value.lower() for key, value in options.items() if key not in _SECRETS):
        raise _malformed("is malformed, or has an option that libpq does not know")
    if not re.fullmatch(r"[0-9,]*", options.get("port", "")):
        raise _malformed("has a port that is no number")
    return Address(schemas[0], options)
