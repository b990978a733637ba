"""Exactly rounded sums, which no order of the terms can change. They have the bits of `math.fsum`, and are quicker.

The terms are split at a common binary place (Rump, Ogita and Oishi, Accurate floating-point summation, part I). The
high parts add up exactly, and the error in the sum of the low parts has a bound. That gives the least and the most
that the rounded sum can be. They are nearly always the same, and where they are not, `fsum` decides.
"""

import math

import numpy as np

from projections.market.state import Floats, Slots

_FEW = 300  # Up to so many terms, `fsum` is the quicker.
_LEAST, _MOST = 1e-200, 1e200  # Between these, the split neither underflows nor overflows.
_ERROR = 2.0**-104  # The low parts' sum is off by at most this, times the split and the square of their number.


def total(values: Floats) -> float:
    if len(values) > _FEW and _LEAST < (size := float(np.add.reduce(np.abs(values)))) < _MOST:
        lowest, highest = _bounds(values, size)
        if lowest == highest:
            return float(lowest)
    return math.fsum(values.data)


def totals(rows: Floats) -> list[float]:
    """The `total` of each row."""
    if not _LEAST < (size := float(np.abs(rows).sum(axis=1).max())) < _MOST:
        return [total(row) for row in rows]
    lowest, highest = (bounds.tolist() for bounds in _bounds(rows, size))
    return [low if low == high else math.fsum(row.data) for row, low, high in zip(rows, lowest, highest, strict=True)]


def _bounds(values: Floats, size: float) -> tuple[Floats, Floats]:
    """`size` is the most that a row's absolute values add up to."""
    count = values.shape[-1]
    split = math.ldexp(4.0, math.frexp(size)[1])
    high = values + split
    high -= split
    exact, low = np.add.reduce(high, -1), np.add.reduce(values - high, -1)
    error = count * count * split * _ERROR
    return exact + (low - error), exact + (low + error)


class Runs:
    """One array as runs of terms, one after the other. No run is empty."""

    def __init__(self, lengths: list[int]) -> None:
        self._lengths: Slots = np.array(lengths, dtype=np.intp)
        self._starts: Slots = self._lengths.cumsum() - self._lengths
        self._spans = [slice(start, start + n) for start, n in zip(self._starts.tolist(), lengths, strict=True)]
        self._errors = self._lengths * self._lengths * _ERROR

    def totals(self, values: Floats) -> list[float]:
        """The `total` of each run. Each has its own split, as one index may be a billion times another."""
        sizes = np.add.reduceat(np.abs(values), self._starts)
        if not (np.fmin.reduce(sizes) > _LEAST and np.fmax.reduce(sizes) < _MOST):
            return [total(values[span]) for span in self._spans]
        splits = np.ldexp(4.0, np.frexp(sizes)[1])
        each = splits.repeat(self._lengths)
        high = values + each
        high -= each
        exact, low = np.add.reduceat(high, self._starts), np.add.reduceat(values - high, self._starts)
        error = self._errors * splits
        bounds = zip(self._spans, (exact + (low - error)).tolist(), (exact + (low + error)).tolist(), strict=True)
        return [least if least == most else math.fsum(values[span].data) for span, least, most in bounds]
