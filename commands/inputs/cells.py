"""A block of tidy CSV lines as arrays of bytes, for the short cuts that make no string for each cell."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ledger.columns import Floats

Letters = NDArray[np.uint8]

WIDEST = 64
EXACT_DIGITS = 15  # An integer of so many is exact as a float.
_POWERS = np.array([float(10**power) for power in range(EXACT_DIGITS)])
_COMMA, _LINE_FEED = b",\n"
# Row n keeps the first n letters of a cell.
_MASKS = np.tri(WIDEST + 2, WIDEST + 1, -1, dtype=np.uint8) * np.uint8(255)


class NotPlain(Exception):
    """The block is left to the readers, which say what is wrong with it, if anything is."""


def require(condition: object) -> None:
    if not condition:
        raise NotPlain


class Cells:
    """A block's bytes, and where each cell lies in them."""

    def __init__(self, text: str, header: Sequence[str]) -> None:
        data = np.frombuffer(text.encode() + bytes(WIDEST + 1), np.uint8)
        is_line_end = data == _LINE_FEED
        ends, width = np.flatnonzero(is_line_end | (data == _COMMA)), len(header)
        require(len(ends) == np.count_nonzero(is_line_end) * width and is_line_end[ends[width - 1 :: width]].all())
        starts = np.concatenate([[0], ends[:-1] + 1])
        lengths = ends - starts
        require(lengths.max() <= WIDEST)
        self._data = data
        self._starts = {name: starts[place::width] for place, name in enumerate(header)}
        self.lengths = {name: lengths[place::width] for place, name in enumerate(header)}

    def letters(self, name: str, width: int, more: int = 0) -> Letters:
        """A row of `width` bytes for each cell: the cell, `more` bytes after it, and zeros."""
        lengths = self.lengths[name] + more
        require(lengths.max() <= width)
        windows = np.ndarray(len(self._data) - width, f"V{width}", self._data, strides=(1,))
        letters: Letters = windows[self._starts[name]].view(np.uint8).reshape(-1, width)
        if lengths.min() < width:
            letters &= np.ascontiguousarray(_MASKS[:, :width]).take(lengths, axis=0)
        return letters

    def joined(self, name: str) -> bytes:
        """Each cell with a comma after it."""
        letters = self.letters(name, int(self.lengths[name].max()) + 1, more=1)
        return letters.tobytes().translate(bytes.maketrans(b"\n", b","), b"\0")

    def numbers(self, name: str) -> tuple[Floats, int]:
        """A column of plain numbers as the nearest floats, with NaN for an empty cell, and its most decimals."""
        lengths = self.lengths[name].astype(np.uint8)
        require((width := int(lengths.max())) <= EXACT_DIGITS)
        letters = np.ascontiguousarray(self.letters(name, width or 1).T)  # a row for each place in a cell
        digits, is_point = letters - np.uint8(ord("0")), letters == ord(".")
        is_digit, points = digits < 10, is_point.sum(0, np.uint8)
        require(points.max() <= 1 and (is_digit.sum(0, np.uint8) + points == lengths).all())
        decimals = (is_point * (lengths - np.arange(1, len(letters) + 1, dtype=np.uint8)[:, None])).sum(0, np.uint8)
        is_loose = is_point[0] | (points > decimals) | ((digits[0] == 0) & (lengths - points - decimals > 1))
        require(not is_loose.any())  # as are .5, 5. and 05
        integers = np.where(lengths, 0.0, np.nan)
        for factor, digit in zip(is_digit * np.uint8(9) + np.uint8(1), digits * is_digit, strict=True):
            integers *= factor
            integers += digit
        return integers / _POWERS.take(decimals), int(decimals.max())
