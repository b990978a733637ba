"""Columns of numbers as arrays: reading both stored forms, and packing decimal text."""

import struct
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json

from events.packing import DIGITS, EMPTY, HEAD, MOST_DECIMALS, MOST_DIGITS, is_packed

Floats = NDArray[np.float64]

_CHARACTERS = np.frombuffer(DIGITS, dtype=np.uint8)
_VALUES = np.full(256, np.nan)
_VALUES[_CHARACTERS] = np.arange(len(DIGITS))
_SHIFTS = 6 * np.arange(MOST_DIGITS)[::-1]
_NINES = bytes.maketrans(b"012345678", b"9" * 9)


def numbers(column: str) -> Floats:
    """The float nearest to each cell, with NaN for an empty one."""
    if is_packed(column):
        # The integers and the power of ten are exact as floats, so the division is the only rounding.
        digits = _VALUES.take(np.frombuffer(column.encode(), np.uint8, offset=HEAD).reshape(-1, int(column[2])).T)
        scaled: Floats = digits[0]
        for digit in digits[1:]:  # `dot` is no quicker, and on a long column it wakes threads that then spin.
            scaled *= 64
            scaled += digit
        return scaled if column[0] == "0" else scaled / float(10 ** int(column[0]))
    # The JSON parser rounds correctly, and is the fastest at hand.
    try:
        values = from_json(f"[{column or 'NaN'}]")
    except ValueError:
        values = from_json(f"[{','.join(cell or 'NaN' for cell in column.split(','))}]")
    return np.frombuffer(struct.pack(f"{len(values)}d", *values))


def matrix(columns: Sequence[str]) -> Floats:
    """Columns of the same length, as rows. Those that are packed alike are read in one go."""
    head = columns[0][:HEAD]
    if is_packed(head) and all(column.startswith(head) for column in columns):
        return numbers(head + "".join([column[HEAD:] for column in columns])).reshape(len(columns), -1)
    return np.array([numbers(column) for column in columns])


def _packed(integers: Floats, decimals: int) -> str:
    empty = np.isnan(integers)
    if gaps := np.count_nonzero(empty):
        integers = np.where(empty, 0, integers)
    width = max(1, -(-int(integers.max()).bit_length() // 6))
    cells = _CHARACTERS.take((integers.astype(np.int64) >> _SHIFTS[-width:, None]) & 63).T
    if gaps:
        cells[empty] = ord(EMPTY)
    return "" if gaps == len(integers) else f"{decimals}:{width}:{cells.tobytes().decode()}"


def packed(text: str, groups: Iterable[Sequence[int]]) -> list[str] | None:
    """A column of decimal text, packed for each group of its rows, or "" where none is stated.

    None if a cell has too many digits to be packed exactly.
    """
    shape, decimals = text.encode().translate(_NINES), 0
    while b"." + b"9" * (decimals + 1) in shape:
        decimals += 1
    if decimals > MOST_DECIMALS or shape.translate(None, b"9.,"):
        return None
    # Below 2**48, the two roundings together stay far short of a half, so `rint` finds the very integer.
    integers = np.rint(numbers(text) * float(10**decimals))
    if (integers >= 64.0**MOST_DIGITS).any():
        return None
    parts = (integers[rows.start : rows.stop] if isinstance(rows, range) else integers.take(rows) for rows in groups)
    return [_packed(part, decimals) for part in parts]
