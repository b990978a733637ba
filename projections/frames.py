"""A report's table as a pandas DataFrame."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from typing import Any, get_args, get_origin

import pandas as pd

from events.base import Model
from ledger.errors import Refusal

# A column with no value at all has only its name to tell its type by.
_DAYS = ("date", "first", "last", "effective", "ex_date", "base_date", "published_through", "ceased", "price_date")
_MOMENTS = ("at", "time")


def _column(name: str, cells: Sequence[Any]) -> Any:
    given = [cell for cell in cells if cell is not None]
    kinds = {type(cell) for cell in given}
    if kinds == {dt.datetime} or (not kinds and name in _MOMENTS):
        # A column has one time zone, so moments with several offsets, or none to go by, are given in UTC.
        return pd.to_datetime(pd.Series(cells, dtype=object), utc=len({cell.utcoffset() for cell in given}) != 1)
    if kinds == {dt.date} or (not kinds and name in _DAYS):
        return pd.Series(cells, dtype="datetime64[ns]")
    if kinds == {bool}:
        return pd.Series(cells, dtype="bool" if len(given) == len(cells) else "boolean")
    if kinds == {int}:
        return pd.Series(cells, dtype="int64" if len(given) == len(cells) else "Int64")
    return pd.Series(cells, dtype="float64" if kinds <= {int, float} else None)


def frame(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> pd.DataFrame:
    return pd.DataFrame({name: _column(name, [row[place] for row in rows]) for place, name in enumerate(columns)})


def _headings(row: Any) -> dict[str, str]:
    """For a type of row, each attribute's name in json. Any other type has none."""
    if isinstance(row, type) and issubclass(row, Model):
        return {name: field.serialization_alias or name for name, field in row.model_fields.items()}
    names = [field.name for field in fields(row)] if is_dataclass(row) else getattr(row, "_fields", ())
    return {name: name for name in names}


def named_table(report: Model, name: str) -> tuple[list[str], list[list[Any]]]:
    """A field of the report that is a list of rows."""
    rows = dict(report).get(name)
    if isinstance(rows, tuple) and rows and isinstance(rows[0], dict):
        return list(rows[0]), [list(row.values()) for row in rows]
    types = {field: info.annotation for field, info in type(report).model_fields.items()}
    lists = {field: _headings(get_args(kind)[0]) for field, kind in types.items() if get_origin(kind) is tuple}
    if not (headings := lists.get(name)):
        others = ", ".join(field for field in lists if lists[field])
        way_out = f"Name one of {others}, or none for its csv form." if others else "Leave out the name."
        raise Refusal(f"This report has no table {name!r}", way_out)
    return list(headings.values()), [[getattr(row, field) for field in headings] for row in getattr(report, name)]
