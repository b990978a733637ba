"""The options that settle what a file leaves open."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read files that do not say it themselves. Each field is the command-line option of the same name.

    A share list creates the securities that it lists unless `skip_unknown` is set; `create_securities` lets it do so
    even then. `columns` is --column: a file's heading by our name for it, as in {"close": "Kurs"}.
    """

    security: str | None = None
    exchange: str | None = None
    date: dt.date | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    skip_unknown: bool = False
    create_securities: bool = False
    columns: Mapping[str, str] | None = None
