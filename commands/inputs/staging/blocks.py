"""The quick way for a long, tidy file of closes: a block of lines at a time, with no string for each cell.

It only takes what the readers would pass unchanged. At the least doubt it declines a block, and they read it.
"""

import datetime as dt
from collections.abc import Iterable, Sequence
from itertools import pairwise, repeat

import numpy as np

from commands.inputs.cells import EXACT_DIGITS, Cells, Letters, NotPlain, require
from commands.inputs.readers.numbers import is_plain
from commands.inputs.staging.columns import Piece
from events.base import FIRST_DAY, LAST_DAY, Source, shortest
from events.packing import packed_rows
from ledger.columns import packed_whole

_PRICES = ("close", "open", "vwap")
# More days than this in one block mean a file in another order, where nothing is to be gained.
_MOST_DAYS = 250


def _day(letters: Letters) -> dt.date:
    text = letters.tobytes().rstrip(b"\0").decode()
    try:
        day = dt.date.fromisoformat(text)
    except ValueError:
        raise NotPlain from None
    require(text == str(day) and FIRST_DAY <= day <= LAST_DAY)
    return day


def _days(cells: Cells) -> list[tuple[dt.date, range]]:
    """The runs of rows that have the same date."""
    letters = cells.letters("date", 16)
    first, second = letters.view(np.uint64).T
    starts = np.flatnonzero((first[1:] != first[:-1]) | (second[1:] != second[:-1])) + 1
    require(len(starts) < _MOST_DAYS)
    return [(_day(letters[start]), range(start, end)) for start, end in pairwise([0, *starts.tolist(), len(letters)])]


def _numbers(cells: Cells, name: str, runs: Sequence[range]) -> list[str]:
    """A column for each run of rows. It is packed, unless a cell has too many digits."""
    lengths = cells.lengths[name]
    require(name != "close" or lengths.all())
    if lengths.max() <= EXACT_DIGITS:
        values, decimals = cells.numbers(name)
        require(name not in _PRICES or values.all())
        if column := packed_whole(values, decimals):
            return [packed_rows(column, rows) for rows in runs]
    joined = cells.joined(name)
    texts = list(map(shortest, joined[:-1].decode().split(",")))
    require(is_plain(b"\n" + joined.replace(b",", b"\n"), len(lengths)) and not (name in _PRICES and "0" in texts))
    return [",".join(texts[rows.start : rows.stop]) for rows in runs]


class CloseBlocks:
    def __init__(self, securities: Iterable[str]) -> None:
        self._known = set(securities)
        self._checked = b""

    def pieces(self, source: Source, header: Sequence[str], line: int, text: str) -> list[tuple[dt.date, Piece]] | None:
        try:
            require(text.endswith("\n"))
            cells = Cells(text, header)
            days, runs = zip(*_days(cells), strict=True)
            names = cells.letters("security", int(cells.lengths["security"].max()) + 1, more=1)
            securities = [self._securities(names[rows.start : rows.stop].tobytes()) for rows in runs]
            columns = zip(*(_numbers(cells, name, runs) for name in header[2:]), strict=True)
        except NotPlain:
            return None
        lines = (range(line + rows.start, line + rows.stop) for rows in runs)
        named = (dict(zip(header[2:], each, strict=True)) for each in columns)
        return list(zip(days, map(Piece, repeat(source), securities, named, lines), strict=True))

    def _securities(self, letters: bytes) -> str:
        """Each name has a comma after it, and perhaps zeros. Most are a part of a list that was checked before."""
        names = b"," + letters.translate(None, b"\0")
        if names not in self._checked:
            require(self._known.issuperset(names[1:-1].decode().split(",")))
            self._checked = names if 2 * len(names) > len(self._checked) else self._checked
        return names[1:-1].replace(b",", b"\t").decode()
