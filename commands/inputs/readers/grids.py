"""Rows and columns of raw text, whatever kind of file they came from."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from commands.inputs.intake import Table
from commands.inputs.readers.directory import Naming
from commands.inputs.readers.kinds import Column, Kind
from commands.inputs.readers.report import Report
from commands.inputs.readers.vendors import Layout

Mark = Literal["point", "comma"]
# A file's rows of cells, each with its line.
Rows = list[tuple[int, list[str]]]
# Passes a file's tables on, perhaps changed. It may raise once it has seen enough of them.
Check = Callable[[Iterator[Table]], Iterator[Table]]

# Stands for a cell of a feed's `aids` that cannot be read.
UNREAD = "?"


class Typed(str):
    """A number that its file stores as a number. Its point is a decimal point, whatever the text cells use."""

    __slots__ = ()


class Block(NamedTuple):
    """A run of rows, with a list of cells for each column of the header."""

    columns: list[list[str]]
    lines: Sequence[int]


@dataclass(frozen=True)
class Grid:
    """A header and the rows below it. `names` are the sheet's and the file's, which may tell the security.

    `title` has the cells above the header. `is_stacked` says that the file has a column for each field and ticker.
    """

    header: list[str]
    header_line: int
    blocks: Callable[[Report], Iterator[Block]]
    names: tuple[str, ...]
    in_folder: bool
    mark: Mark | None = None
    usual_mark: Mark | None = None
    typed: bool = False
    counts_days_from_1904: bool = False
    title: tuple[str, ...] = ()
    layout: Layout | None = None
    is_stacked: bool = False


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
    `typed` says that some cells may be `Typed`. `aids` are columns that only the `checks` see. `is_on_one` promises
    one security, `is_history` a row for every trading day, and `is_whole_market` rows of securities that the ledger
    does not follow. `span` has the first and the last day that the file's title names.
    """

    kind: Kind
    report: Report
    batches: Callable[[Report], Iterator[Batch]]
    mark: Mark | None = None
    usual_mark: Mark | None = None
    typed: bool = False
    counts_days_from_1904: bool = False
    usual_date_order: str | None = None
    span: tuple[dt.date, dt.date] | None = None
    naming: Naming = "id"
    is_on_one: bool = False
    is_history: bool = False
    is_whole_market: bool = False
    aids: Mapping[str, Column] = field(default_factory=dict)
    checks: tuple[Check, ...] = ()


def is_blank(cells: Sequence[str]) -> bool:
    return not "".join(cells).strip()


def block_of(rows: Sequence[Sequence[str]], lines: Sequence[int]) -> Block:
    return Block([list(column) for column in zip(*rows, strict=True)], lines)
