"""The quick way for a long, tidy file of closes: a day's lines at a time, with no work for each cell.

It only takes what the readers would pass unchanged. At the least doubt it declines a block, and they read it.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence

from commands.inputs.readers.numbers import is_plain
from commands.inputs.staging.columns import Piece
from events.base import FIRST_DAY, LAST_DAY, Source, shortest
from events.recordings import ClosesRecorded

_DATE_CELL = len("2026-03-02,")
_PRICES = ("close", "open", "vwap")
# More days than this in one block mean a file in another order, where nothing is to be gained.
_MOST_DAYS = 250


class _Declined(Exception):
    pass


def is_closes_header(header: Sequence[str]) -> bool:
    numbers = set(header[2:])
    is_known = "close" in numbers and numbers <= set(ClosesRecorded.number_columns)
    return list(header[:2]) == ["date", "security"] and is_known and len(numbers) == len(header) - 2


def _day(cell: str) -> dt.date:
    try:
        day = dt.date.fromisoformat(cell[:-1])
    except ValueError:
        raise _Declined from None
    if cell != f"{day}," or not FIRST_DAY <= day <= LAST_DAY:
        raise _Declined
    return day


def _runs(text: str) -> Iterator[tuple[str, str]]:
    """Each date cell, and the text from its first line through its last. Every line begins with a line feed."""
    text, start = "\n" + text.removesuffix("\n"), 0
    for _ in range(_MOST_DAYS):
        opening = text[start : start + 1 + _DATE_CELL]
        end = text.find("\n", text.rfind(opening, start) + 1)
        yield opening[1:], text[start : end if end > 0 else None]
        if end < 0:
            return
        start = end
    raise _Declined


def _numbers(column: str, cells: list[str]) -> str:
    text = "\n".join(["", *cells, ""])
    if not is_plain(text.encode(), len(cells)) or (column == "close" and "\n\n" in text):
        raise _Declined
    if (points := text.count(".")) == len(cells):
        while "0\n" in text:
            text = text.replace("0\n", "\n")
        text = text.replace(".\n", "\n")
    elif points:
        text = "\n".join(["", *map(shortest, cells), ""])
    if column in _PRICES and "\n0\n" in text:
        raise _Declined
    return text[1:-1].replace("\n", ",")


class CloseBlocks:
    def __init__(self, securities: Iterable[str]) -> None:
        self._known = set(securities)
        self._checked = ""

    def pieces(self, source: Source, header: Sequence[str], line: int, text: str) -> list[tuple[dt.date, Piece]] | None:
        if not text.endswith("\n"):
            return None
        pieces = []
        try:
            for date, run in _runs(text):
                pieces.append((_day(date), self._piece(source, header, line, date, run)))
                line += len(pieces[-1][1].lines)
        except _Declined:
            return None
        return pieces

    def _piece(self, source: Source, header: Sequence[str], line: int, date: str, run: str) -> Piece:
        # A line feed takes each date's place as a cell of its own, which proves every row's date and width.
        rows, width = run.count("\n"), len(header)
        cells = run.replace(f"\n{date}", ",\n,").split(",")[1:]
        if len(cells) != rows * width or cells[::width].count("\n") != rows:
            raise _Declined
        securities = "\t".join(names := cells[1::width])
        if securities != self._checked or securities.count("\t") != rows - 1:
            if not self._known.issuperset(names):
                raise _Declined
            self._checked = securities
        columns = {header[place]: _numbers(header[place], cells[place::width]) for place in range(2, width)}
        return Piece(source, securities, columns, range(line, line + rows))
