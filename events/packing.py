"""Packed columns of numbers, which are smaller than decimal text and far quicker to read.

"2:3:AJw..." has 2 decimals, and 3 base-64 digits to a cell. It holds 6.24 and an empty cell.
"""

import struct
from binascii import a2b_base64
from collections.abc import Iterator, Sequence

from pydantic import SerializationInfo
from pydantic_core import to_json

from events.base import shortest

DIGITS = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
EMPTY = "."
HEAD = len("2:3:")
MOST_DECIMALS, MOST_DIGITS = 9, 8
_MOST_PLAIN_DECIMALS = 4  # A smaller float may be written with an exponent.
PACKED = f"[0-{MOST_DECIMALS}]:[1-{MOST_DIGITS}]:"
# The context in which an event is written to the store. In any other, people read it, so its columns are unpacked.
STORING = "storing"


def is_packed(column: str) -> bool:
    return column[1:2] == ":"


class PackedCells:
    """A packed column's cells as decimal text, each worked out when it is asked for."""

    def __init__(self, column: str) -> None:
        self._column, self._decimals, self._width = column, int(column[0]), int(column[2])

    def __getitem__(self, row: int) -> str:
        start = HEAD + row * self._width
        cell = self._column[start : start + self._width]
        if cell[0] == EMPTY:
            return ""
        whole, part = divmod(int.from_bytes(a2b_base64(cell.rjust(MOST_DIGITS, "A"))), 10**self._decimals)
        return shortest(f"{whole}.{part:0{self._decimals}}") if part else str(whole)

    def __iter__(self) -> Iterator[str]:
        return map(self.__getitem__, range((len(self._column) - HEAD) // self._width))


def _widened(cells: bytes, width: int, zero: bytes) -> bytes:
    """Each cell with zeros before it, to a width of eight."""
    wide = bytearray(zero * (len(cells) // width * 8))
    for place in range(width):
        wide[8 - width + place :: 8] = cells[place::width]
    return bytes(wide)


def _unpacked(column: str) -> str:
    decimals, width = int(column[0]), int(column[2])
    if EMPTY in column or decimals > _MOST_PLAIN_DECIMALS:
        return ",".join(PackedCells(column))
    wide = _widened(a2b_base64(_widened(column[HEAD:].encode(), width, b"A")), 6, b"\0")
    # A number of up to 15 digits is the shortest text of its nearest float, and floats are written far more quickly.
    scale = 10.0**decimals
    text = to_json([integer / scale for integer in struct.unpack(f">{len(wide) // 8}Q", wide)]).decode()
    return f"{text[1:-1]},".replace(".0,", ",")[:-1]


def as_text(column: str) -> str:
    return _unpacked(column) if is_packed(column) else column


def packed_rows(column: str, rows: range) -> str:
    width = int(column[2])
    return column[:HEAD] + column[HEAD + rows.start * width : HEAD + rows.stop * width]


def packed_end_to_end(columns: Sequence[str]) -> str | None:
    """Several columns as one. None unless all are packed alike."""
    head = columns[0][:HEAD]
    if is_packed(head) and all(column.startswith(head) for column in columns):
        return "".join([head, *(column[HEAD:] for column in columns)])
    return None


def written(column: str, info: SerializationInfo) -> str:
    return column if info.context == STORING else as_text(column)
