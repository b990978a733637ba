"""A short cut for blocks of trades that are already canonical text: they are packed without a string per cell.

It accepts only what the readers would pass unchanged. Any other block is left to them, with all the reporting.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from commands.inputs.readers import kinds
from commands.inputs.trades.times import TIME_WIDTH, Written, written_letters
from events.tape import TYPE_LETTERS
from projections.tape.rows import CANCEL, Flags, Integers

Letters = NDArray[np.uint8]

_REQUIRED = {"time", "security", "price", "quantity", "type"}
_WIDEST = 64
_COMMA, _LINE_FEED = b",\n"
_TO_NINES = bytes.maketrans(b"0123456789", b"9" * 10)
_TIME_SHAPE = re.compile(rb"9999-99-99[T ]99:99:99(\.999|\.999999)?(?:Z|[+-]99:99)?\0*")
_LABEL_LETTERS = bytes(letter for letter in range(128) if re.fullmatch(r"[-0-9A-Za-z_.:/,]", chr(letter)))
_LOOSE_NUMBER = re.compile(rb",(?:\.|0[0-9]|0[.0]*,)")
_MIXERS = np.array([0x9E3779B97F4A7C15 ** (word + 1) % 2**64 for word in range(_WIDEST // 8)], dtype=np.uint64)
# Row n keeps the first n letters of a cell.
_MASKS = np.tri(_WIDEST + 2, _WIDEST + 1, -1, dtype=np.uint8) * np.uint8(255)


class Block(NamedTuple):
    """`books` are places among the names that the parser was given."""

    times: Written
    books: Integers
    types: str
    texts: dict[str, str]


class NotPlain(Exception):
    pass


def _require(condition: object) -> None:
    if not condition:
        raise NotPlain


class _Cells:
    """A block's bytes, and where each cell lies in them."""

    def __init__(self, text: str, header: Sequence[str]) -> None:
        data = np.frombuffer(text.encode() + bytes(_WIDEST + 1), np.uint8)
        is_line_end = data == _LINE_FEED
        ends, width = np.flatnonzero(is_line_end | (data == _COMMA)), len(header)
        _require(len(ends) == np.count_nonzero(is_line_end) * width and is_line_end[ends[width - 1 :: width]].all())
        starts = np.concatenate([[0], ends[:-1] + 1])
        lengths = ends - starts
        _require(lengths.max() <= _WIDEST)
        self._windows = sliding_window_view(data, _WIDEST + 1)
        self._starts = {name: starts[place::width] for place, name in enumerate(header)}
        self.lengths = {name: lengths[place::width] for place, name in enumerate(header)}

    def letters(self, name: str, width: int, more: int = 0) -> Letters:
        """A row of `width` bytes for each cell: the cell, `more` bytes after it, and zeros."""
        lengths = self.lengths[name] + more
        _require(lengths.max() <= width)
        letters: Letters = self._windows[:, :width][self._starts[name]]
        if lengths.min() < width:
            letters &= np.ascontiguousarray(_MASKS[:, :width]).take(lengths, axis=0)
        return letters

    def joined(self, name: str) -> bytes:
        """Each cell with a comma after it."""
        letters = self.letters(name, int(self.lengths[name].max()) + 1, more=1)
        return letters.tobytes().translate(bytes.maketrans(b"\n", b","), b"\0")


class _Names:
    def __init__(self, names: Iterable[str]) -> None:
        encoded = [name.encode() if len(name.encode()) <= _WIDEST else b"," for name in names] or [b","]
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

    def places(self, cells: _Cells, column: str) -> Integers:
        words = cells.letters(column, self._width).view(np.uint64)
        places: Integers = self._order.take(self._sorted.searchsorted(self._keys(words)), mode="clip")
        _require((self._words.take(places, axis=0) == words).all())
        return places


def _times(cells: _Cells) -> Written:
    letters = cells.letters("time", TIME_WIDTH)
    shapes = letters.tobytes().translate(_TO_NINES)
    first = shapes[:TIME_WIDTH]
    distinct = {first} if shapes == first * len(letters) else set(np.frombuffer(shapes, f"S{TIME_WIDTH}").tolist())
    matches = [match for shape in distinct if (match := _TIME_SHAPE.fullmatch(shape))]
    _require(len(matches) == len(distinct))
    if any(match[1] == b".999" for match in matches):
        short = (letters[:, 19] == ord(".")) & ((letters[:, 23] < ord("0")) | (letters[:, 23] > ord("9")))
        letters[short, 26:], letters[short, 23:26] = letters[short, 23:29], ord("0")
    try:
        return written_letters(letters)
    except ValueError:
        raise NotPlain from None


def _numbers(cells: _Cells, name: str, is_cancel: Flags) -> str:
    """Positive numbers of at most 18 characters. They keep any trailing zeros."""
    lengths = cells.lengths[name]
    _require(lengths.max() <= 18 and (name not in _REQUIRED or (lengths | is_cancel).all()))
    text = cells.joined(name)
    skeleton = text.translate(None, b"0123456789")
    _require(not skeleton.translate(None, b".,") and b".." not in skeleton)
    if b"." in skeleton:
        _require(b".," not in text and b",." not in text and text[:1] != b".")
    _require((b",0" not in text and text[:1] != b"0") or not _LOOSE_NUMBER.search(b"," + text))
    return text[:-1].decode()


class PlainParser:
    def __init__(self, securities: Iterable[str]) -> None:
        self._securities, self._types = _Names(securities), _Names(TYPE_LETTERS)
        self._letters = np.frombuffer("".join(TYPE_LETTERS.values()).encode(), np.uint8)

    def parse(self, header: Sequence[str], text: str) -> Block:
        """`text` is whole lines, with commas between cells, and no quote or zero byte."""
        _require(_REQUIRED <= set(header) <= kinds.TRADES.columns.keys() and len(set(header)) == len(header))
        _require(text.endswith("\n"))
        cells = _Cells(text, header)
        types = self._letters[self._types.places(cells, "type")]
        is_cancel = types == CANCEL
        texts = {
            name: _numbers(cells, name, is_cancel) for name in ("price", "quantity", "bid", "ask") if name in header
        }
        if "trade_id" in header:
            ids = cells.joined("trade_id")
            _require(not ids.translate(None, _LABEL_LETTERS) and cells.lengths["trade_id"][is_cancel].all())
            texts["trade_id"] = ids[:-1].replace(b",", b"\t").decode()
        else:
            _require(not is_cancel.any())
        return Block(_times(cells), self._securities.places(cells, "security"), types.tobytes().decode(), texts)
