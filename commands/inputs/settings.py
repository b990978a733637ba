"""Settings of a definition, as `--set` gives them."""

import re
from collections.abc import Iterator
from typing import Any

from commands.inputs.definitions import parse_toml
from commands.inputs.staging.typed import COMMAND_LINE

_PIECES = re.compile(r"""'[^']*'|"(?:\\.|[^"\\])*"|.""", re.DOTALL)


def merged(one: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    both = {name for name in one.keys() & other.keys() if isinstance(one[name], dict) and isinstance(other[name], dict)}
    return one | other | {name: merged(one[name], other[name]) for name in both}


def parse_setting(text: str) -> dict[str, Any]:
    """`name=value` in TOML, where a word needs no quotes."""
    name, _, value = (part.strip() for part in text.partition("="))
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
