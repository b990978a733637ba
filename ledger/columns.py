"""Columns of numbers as arrays: reading both stored forms, and packing decimal text."""

import struct
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json

from events.packing import DIGITS, EMPTY, HEAD, MOST_DECIMALS, MOST_DIGITS, is_packed, packed_end_to_end

Floats = NDArray[np.float64]

_CHARACTERS = np.frombuffer(DIGITS, dtype=np.uint8)
_VALUES = bytes.maketrans(DIGITS + EMPTY.encode(), bytes(range(len(DIGITS) + 1)))
_PLACES = [64.0 ** np.arange(width)[::-1] for width in range(MOST_DIGITS + 1)]
_SHIFTS = 6 * np.arange(MOST_DIGITS)[::-1]
_NINES = bytes.maketrans(b"012345678", b"9" * 9)


def _unpacked(column: str, *shape: int) -> Floats:
    """The integers and the power of ten are exact as floats, so the division is the only rounding."""
    width, cells = int(column[2]), column[HEAD:]
    digits = np.frombuffer(cells.encode().translate(_VALUES), np.uint8).reshape(*shape, -1, width)
    values: Floats = digits @ _PLACES[width]
    if EMPTY in cells:
        values[(digits == len(DIGITS)).any(axis=-1)] = np.nan
    if column[0] != "0":
        values /= float(10 ** int(column[0]))
    return values


def numbers(column: str) -> Floats:
    """The float nearest to each cell, with NaN for an empty one."""
    if is_packed(column):
        return _unpacked(column)
    # The JSON parser rounds correctly, and is the fastest at hand.
    try:
        values = from_json(f"[{column or 'NaN'}]")
    except ValueError:
        values = from_json(f"[{','.join(cell or 'NaN' for cell in column.split(','))}]")
    return np.frombuffer(struct.pack(f"{len(values)}d", *values))


def matrix(columns: Sequence[str]) -> Floats:
    """Columns of the same length, as rows. Those that are packed alike are read in one go."""
    if whole := packed_end_to_end(columns):
        return _unpacked(whole, len(columns))
    return np.array([numbers(column) for column in columns])


def by_text(columns: Iterable[str]) -> dict[str, Floats]:
    """The `numbers` of each packed column, which nobody may change. Those of one shape are read in one go."""
    alike: dict[tuple[str, int], list[str]] = {}
    for column in filter(is_packed, columns):
        alike.setdefault((column[:HEAD], len(column)), []).append(column)
    found: dict[str, Floats] = {}
    for group in alike.values():
        rows = matrix(group)
        rows.flags.writeable = False
        found.update(zip(group, rows, strict=True))
    return found


def _packed(integers: Floats, decimals: int) -> str:
    empty = np.isnan(integers)
    if gaps := np.count_nonzero(empty):
        integers = np.where(empty, 0, integers)
    width = max(1, -(-int(integers.max()).bit_length() // 6))
    cells = _CHARACTERS.take((integers.astype(np.int64) >> _SHIFTS[-width:, None]) & 63).T
    if gaps:
        cells[empty] = ord(EMPTY)
    return "" if gaps == len(integers) else f"{decimals}:{width}:{cells.tobytes().decode()}"


def _decimals(column: str) -> int | None:
    """The most that a cell has. None if one is no plain number."""
    if is_packed(column):
        return int(column[0])
    shape, decimals = column.encode().translate(_NINES), 0
    while b"." + b"9" * (decimals + 1) in shape:
        decimals += 1
    return None if shape.translate(None, b"9.,") else decimals


def _integers(values: Floats, decimals: int) -> tuple[Floats, int] | None:
    """Numbers times the least power of ten that makes them whole, and that power. None if they do not fit."""
    # Below 2**48, the two roundings together stay far short of a half, so `rint` finds the very integer.
    integers = np.rint(values * float(10**decimals))
    if decimals > MOST_DECIMALS or (integers >= 64.0**MOST_DIGITS).any():
        return None
    while decimals and not ((tenths := integers / 10) > np.floor(tenths)).any():
        integers, decimals = tenths, decimals - 1
    return integers, decimals


def packed_whole(values: Floats, decimals: int) -> str | None:
    """As `packed`, for the nearest floats to numbers that have at most so many decimals."""
    scaled = _integers(values, decimals)
    return scaled and _packed(*scaled)


def packed(column: str, groups: Iterable[Sequence[int]]) -> list[str] | None:
    """A column of either form, packed for each group of its rows, or "" where none is stated.

    None if a cell has too many digits to be packed exactly.
    """
    if (decimals := _decimals(column)) is None or (scaled := _integers(numbers(column), decimals)) is None:
        return None
    integers, decimals = scaled
    parts = (integers[rows.start : rows.stop] if isinstance(rows, range) else integers.take(rows) for rows in groups)
    return [_packed(part, decimals) for part in parts]
