"""Settings of a definition, as `--set` gives them."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, get_args

from pydantic import BaseModel

from commands.inputs.definitions import parse_toml
from commands.inputs.staging.typed import COMMAND_LINE
from events.methodology import Definition
from ledger.errors import Refusal

_PIECES = re.compile(r"""'[^']*'|"(?:\\.|[^"\\])*"|.""", re.DOTALL)


def _table(model: type[BaseModel] | None, name: str) -> type[BaseModel] | None:
    field = model.model_fields.get(name) if model else None
    kinds = (field.annotation, *get_args(field.annotation)) if field else ()
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


def merged(one: dict[str, Any], other: dict[str, Any], model: type[BaseModel] | None = Definition) -> dict[str, Any]:
    """Settings that do what `one` and then `other` do. A table that was taken away keeps none of its old fields."""
    both = one | other
    for name in (name for name in other if name in one and isinstance(other[name], dict)):
        table = _table(model, name)
        earlier = dict.fromkeys(table.model_fields, "none") if table and one[name] == "none" else one[name]
        if isinstance(earlier, dict):
            both[name] = merged(earlier, other[name], table)
    return both


def parse_setting(text: str) -> dict[str, Any]:
    """`name=value` in TOML, where a word needs no quotes."""
    name, _, value = (part.strip() for part in text.partition("="))
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)? ?%", value):
        raise Refusal(f"{name} is given as {value}", f"Write it as a fraction: {Decimal(value[:-1].strip()) / 100:f}.")
    is_word = re.fullmatch(r"[A-Za-z][A-Za-z0-9_./-]*", value) and value not in ("true", "false")
    return parse_toml(f'{name} = "{value}"' if is_word else text, COMMAND_LINE.file)


def each_value(values: str) -> Iterator[str]:
    """Split at the commas that lie outside brackets and quotes: `0.1,0.2` is two values, and `[3,9]` is one."""
    depth, value = 0, ""
    for piece in _PIECES.findall(values):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and not depth:
            yield value.strip()
            value = ""
        else:
            value += piece
    yield value.strip()
