"""Rows and columns of raw text, whatever kind of file they came from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from commands.inputs.readers.kinds import Kind
from commands.inputs.readers.report import Report

Mark = Literal["point", "comma"]


class Typed(str):
    """A number that its file stores as a number. Its point is a decimal point, whatever the text cells use."""

    __slots__ = ()


class Block(NamedTuple):
    """A run of rows, with a list of cells for each column of the header."""

    columns: list[list[str]]
    lines: Sequence[int]


@dataclass(frozen=True)
class Grid:
    """A header and the rows below it. `names` are the sheet's and the file's, which may tell the security."""

    header: list[str]
    header_line: int
    blocks: Callable[[Report], Iterator[Block]]
    names: tuple[str, ...]
    in_folder: bool
    mark: Mark | None = None
    usual_mark: Mark | None = None
    typed: bool = False


class Batch(NamedTuple):
    """A run of rows under our column names."""

    columns: dict[str, list[str]]
    lines: Sequence[int]

    def keeping(self, rows: Sequence[int]) -> "Batch":
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        return Batch(columns, [self.lines[row] for row in rows])


@dataclass(frozen=True)
class Feed:
    """Raw rows of one kind. `batches` can run again, since settling a date or a number may take a pass of its own.

    `mark` is the decimal mark if the format fixes it. `usual_mark` holds unless the file shows another.
    `typed` says that some cells may be `Typed`.
    """

    kind: Kind
    report: Report
    batches: Callable[[Report], Iterator[Batch]]
    mark: Mark | None = None
    usual_mark: Mark | None = None
    typed: bool = False


def is_blank(cells: Sequence[str]) -> bool:
    return not "".join(cells).strip()


def block_of(rows: Sequence[Sequence[str]], lines: Sequence[int]) -> Block:
    return Block([list(column) for column in zip(*rows, strict=True)], lines)
