"""Nested fields as a table of settings: a definition, an amendment, or any event that has no table of its own."""

from collections.abc import Iterator, Mapping
from typing import Any

from commands.web.figures import words
from commands.web.page_tables import Column, Table, filled
from events.base import Model
from projections.report import precise

_FRACTIONS = {
    *("withholding_tax", "holder_limit", "limit", "large_limit", "large_total", "trigger"),
    *("group_threshold", "group_total", "group_limit", "sector_limit", "country_limit", "decrement.rate"),
}
_LONGEST = 400
_ROWS_SHOWN = 200


def _text(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(_text(name, each) for each in value)
    if isinstance(value, float):
        return f"{precise(value * 100)}%" if name in _FRACTIONS else precise(value)
    return " ".join(str(value).split("\t"))


def _rows(fields: Mapping[str, Any], part: tuple[str, ...]) -> Iterator[dict[str, str]]:
    """A part's own settings come before the parts inside it."""
    inner: list[tuple[str, Mapping[str, Any]]] = []
    for name, value in fields.items():
        if isinstance(value, Mapping):
            inner.append((name, value))
        elif isinstance(value, list) and any(isinstance(each, Mapping) for each in value):
            inner += [(f"{name} {number}", each) for number, each in enumerate(value, start=1)]
        elif value not in (None, []):
            setting = words(name) if name.islower() else name
            whole = "decrement.rate" if (*part[-1:], name) == ("decrement", "rate") else name
            yield {"part": words(", ".join(part)), "setting": setting, "value": _text(whole, value)}
    for name, value in inner:
        yield from _rows(value, (*part, name))


def settings_table(
    key: str, title: str, settings: Model | Mapping[str, Any], *leaving_out: str, note: str = ""
) -> Table:
    fields = settings.model_dump(mode="json", exclude_none=True) if isinstance(settings, Model) else settings
    rows = list(_rows({name: value for name, value in fields.items() if name not in leaving_out}, ()))
    if any(row["part"] for row in rows):
        rows = [row | {"part": row["part"] or "General"} for row in rows]
    columns = [Column("part"), Column("setting"), Column("value", "prose", most=_LONGEST)]
    return Table(key, title, rows, filled(columns, rows), note=note, limit=_ROWS_SHOWN, sortable=False)
