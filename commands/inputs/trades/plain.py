"""A short cut for blocks of trades that are already canonical text: they are packed without a string per cell.

It accepts only what the readers would pass unchanged. Any other block is left to them, with all the reporting.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from commands.inputs.cells import WIDEST, Cells, NotPlain, require
from commands.inputs.readers import kinds
from commands.inputs.trades.times import TIME_WIDTH, Written, written_letters
from events.tape import TYPE_LETTERS
from projections.tape.rows import CANCEL, Flags, Integers

_REQUIRED = {"time", "security", "price", "quantity", "type"}
_TO_NINES = bytes.maketrans(b"0123456789", b"9" * 10)
_TIME_SHAPE = re.compile(rb"9999-99-99[T ]99:99:99(\.999|\.999999)?(?:Z|[+-]99:99)?\0*")
_LABEL_LETTERS = bytes(letter for letter in range(128) if re.fullmatch(r"[-0-9A-Za-z_.:/,]", chr(letter)))
_LOOSE_NUMBER = re.compile(rb",(?:\.|0[0-9]|0[.0]*,)")
_MIXERS = np.array([0x9E3779B97F4A7C15 ** (word + 1) % 2**64 for word in range(WIDEST // 8)], dtype=np.uint64)


class Block(NamedTuple):
    """`books` are places among the names that the parser was given."""

    times: Written
    books: Integers
    types: str
    texts: dict[str, str]


class _Names:
    def __init__(self, names: Iterable[str]) -> None:
        encoded = [name.encode() if len(name.encode()) <= WIDEST else b"," for name in names] or [b","]
        self._width = -(-max(map(len, encoded)) // 8) * 8
        self._words = np.array(encoded, dtype=f"S{self._width}").view(np.uint64).reshape(len(encoded), -1)
        self._order = np.argsort(self._keys(self._words))
        self._sorted = self._keys(self._words)[self._order]

    @staticmethod
    def _keys(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
        keys = words[:, 0].copy()
        for word in range(1, words.shape[1]):
            keys += words[:, word] * _MIXERS[word]
        return keys

    def places(self, cells: Cells, column: str) -> Integers:
        words = cells.letters(column, self._width).view(np.uint64)
        places: Integers = self._order.take(self._sorted.searchsorted(self._keys(words)), mode="clip")
        require((self._words.take(places, axis=0) == words).all())
        return places


def _times(cells: Cells) -> Written:
    letters = cells.letters("time", TIME_WIDTH)
    shapes = letters.tobytes().translate(_TO_NINES)
    first = shapes[:TIME_WIDTH]
    distinct = {first} if shapes == first * len(letters) else set(np.frombuffer(shapes, f"S{TIME_WIDTH}").tolist())
    matches = [match for shape in distinct if (match := _TIME_SHAPE.fullmatch(shape))]
    require(len(matches) == len(distinct))
    if any(match[1] == b".999" for match in matches):
        short = (letters[:, 19] == ord(".")) & ((letters[:, 23] < ord("0")) | (letters[:, 23] > ord("9")))
        letters[short, 26:], letters[short, 23:26] = letters[short, 23:29], ord("0")
    try:
        return written_letters(letters)
    except ValueError:
        raise NotPlain from None


def _numbers(cells: Cells, name: str, is_cancel: Flags) -> str:
    """Positive numbers of at most 18 characters. They keep any trailing zeros."""
    lengths = cells.lengths[name]
    require(lengths.max() <= 18 and (name not in _REQUIRED or (lengths | is_cancel).all()))
    text = cells.joined(name)
    skeleton = text.translate(None, b"0123456789")
    require(not skeleton.translate(None, b".,") and b".." not in skeleton)
    if b"." in skeleton:
        require(b".," not in text and b",." not in text and text[:1] != b".")
    require((b",0" not in text and text[:1] != b"0") or not _LOOSE_NUMBER.search(b"," + text))
    return text[:-1].decode()


class PlainParser:
    def __init__(self, securities: Iterable[str]) -> None:
        self._securities, self._types = _Names(securities), _Names(TYPE_LETTERS)
        self._letters = np.frombuffer("".join(TYPE_LETTERS.values()).encode(), np.uint8)

    def parse(self, header: Sequence[str], text: str) -> Block:
        """`text` is whole lines, with commas between cells, and no quote or zero byte."""
        require(_REQUIRED <= set(header) <= kinds.TRADES.columns.keys() and len(set(header)) == len(header))
        require(text.endswith("\n"))
        cells = Cells(text, header)
        types = self._letters[self._types.places(cells, "type")]
        is_cancel = types == CANCEL
        texts = {
            name: _numbers(cells, name, is_cancel) for name in ("price", "quantity", "bid", "ask") if name in header
        }
        if "trade_id" in header:
            ids = cells.joined("trade_id")
            require(not ids.translate(None, _LABEL_LETTERS) and cells.lengths["trade_id"][is_cancel].all())
            texts["trade_id"] = ids[:-1].replace(b",", b"\t").decode()
        else:
            require(not is_cancel.any())
        return Block(_times(cells), self._securities.places(cells, "security"), types.tobytes().decode(), texts)
