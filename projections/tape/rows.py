"""Batches of trades, from their stored columns of text into one array, and back."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from events.base import shortest
from events.recordings import pack_lines
from events.tape import TYPE_LETTERS, TradesRecorded, separator
from ledger.columns import numbers
from projections.market.state import Floats
from projections.tape.hours import moment_on

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Rows = NDArray[Any]

# `known` is the first moment whose value can count the row. `key` is a hash that finds repeats and cancelled trades.
ROW = np.dtype(
    [
        *((name, "i8") for name in ("time", "known", "key")),
        *((name, "f8") for name in ("price", "quantity")),
        ("book", "i4"),
        ("type", "u1"),
        *((name, "?") for name in ("in_spread", "has_id")),
    ],
    align=True,
)
AUTOMATCH, AUCTION, STANDARD, OTHER, CANCEL = map(ord, TYPE_LETTERS.values())
CANCEL_MARK = 0x5BD1E995

_MIXER = 0x2545F4914F6CDD1D
_TO_NINES = bytes.maketrans(b"0123456789.", b"9" * 11)
# A float gives back any decimal number of this many digits.
SURE_DIGITS = 15


class Decoded(NamedTuple):
    """`long` has the text of each price or quantity that its float cannot give back, by column and row."""

    rows: Rows
    long: dict[tuple[str, int], str]


def integers(text: str) -> Integers:
    return np.fromstring(text, dtype=np.int64, sep=",")


def integers_text(values: NDArray[np.integer[Any]]) -> str:
    return to_json(values.tolist())[1:-1].decode()


def lines_text(lines: Integers) -> str:
    if len(lines) > 2 and (np.diff(lines) == 1).all():
        return f"{lines[0]} 1*{len(lines) - 1}"
    return pack_lines(lines.tolist())


def floats(text: str) -> Floats:
    """Parse a column, with NaN for an empty cell."""
    letters = np.frombuffer(f",{text},".encode(), np.uint8)
    is_stated = np.diff(np.flatnonzero(letters == ord(","))) > 1
    if is_stated.all():
        return numbers(text)
    values = np.full(len(is_stated), np.nan)
    if is_stated.any():
        is_kept = (letters[1:] != ord(",")) | (letters[:-1] != ord(","))
        values[is_stated] = numbers(letters[1:][is_kept][:-1].tobytes().decode())
    return values


def id_keys(ids: Sequence[str], books: NDArray[np.integer[Any]] | int) -> Integers:
    """An id names a trade within one security's book."""
    return _mixed(np.fromiter(map(hash, ids), np.int64, len(ids)), books)


def _mixed(keys: Integers, *others: NDArray[np.integer[Any]] | int) -> Integers:
    for other in others:
        keys = (keys ^ (keys >> 29)) * _MIXER + other
    return keys


def _column(batches: Iterable[TradesRecorded], name: str) -> str:
    return separator(name).join(batch.cells(name) for batch in batches)


def _books(batches: Sequence[TradesRecorded], books: dict[str, int]) -> Integers:
    names = [batch.securities.split("\t") for batch in batches]
    for name in sorted(set(chain(*names)).difference(books)):
        books[name] = len(books)
    numbers = np.array(list(map(books.__getitem__, chain(*names))), dtype=np.int64)
    starts = np.cumsum([0, *map(len, names[:-1])]).repeat([len(batch.types) for batch in batches])
    found: Integers = numbers[integers(_column(batches, "books")) + starts]
    return found


def _set_id_keys(rows: Rows, batches: Sequence[TradesRecorded]) -> None:
    if any(batch.trade_id for batch in batches):
        cells = _column(batches, "trade_id").split("\t")
        rows["key"] = id_keys(cells, rows["book"]) ^ np.where(rows["type"] == CANCEL, CANCEL_MARK, 0)
        rows["has_id"] = True if all(cells) else list(map(bool, cells))


def _named(batches: Sequence[TradesRecorded], books: dict[str, int]) -> Rows:
    types = np.frombuffer("".join(batch.types for batch in batches).encode(), np.uint8)
    rows = np.zeros(len(types), ROW)
    rows["type"], rows["book"] = types, _books(batches, books)
    _set_id_keys(rows, batches)
    return rows


def decode(batches: Sequence[TradesRecorded], books: dict[str, int], *, whole: bool = True) -> Decoded:
    """The rows of some batches of one tape. A security that `books` lacks is given the next number.

    Unless `whole`, only the books, types and keys are sure to be filled in.
    """
    rows, long = _named(batches, books), dict[tuple[str, int], str]()
    if not whole and rows["has_id"].all():
        return Decoded(rows, long)
    rows["time"] = rows["known"] = integers(_column(batches, "times")) + moment_on(batches[0].date)
    for name in ("price", "quantity"):
        text = _column(batches, name)
        rows[name] = floats(text)
        if b"9" * (SURE_DIGITS + 1) in text.encode().translate(_TO_NINES):
            long |= {(name, row): shortest(cell) for row, cell in enumerate(text.split(",")) if len(cell) > SURE_DIGITS}
    if (is_standard := rows["type"] == STANDARD).any():
        bid, ask = (floats(_column(batches, name)) for name in ("bid", "ask"))
        rows["in_spread"] = (bid <= rows["price"]) & (rows["price"] <= ask) & is_standard
    if not rows["has_id"].all():
        # A trade with no id is known by all that it says.
        stated = (rows[name].view(np.int64) for name in ("price", "quantity"))
        rows["key"] = np.where(rows["has_id"], rows["key"], _mixed(rows["time"], *stated, rows["book"], rows["type"]))
    return Decoded(rows, long)
