"""What the file readers hand to `load`, `correct` and `reconcile`."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from events.base import Source
from events.facts import Listing
from events.recordings import InputDisregarded
from ledger.errors import Problem
from ledger.files import InputFile
from projections.view import View

if TYPE_CHECKING:
    from commands.inputs.readers.documents import Document


@dataclass(frozen=True)
class Table:
    """A run of rows from one file, in columns. A long file comes as several tables, to bound memory.

    Cells are canonical text: ISO dates, plain decimals with a point and no exponent, ledger ids for securities,
    and "" where nothing is stated. A column that the file lacks is absent. `lines` are the rows' lines in the file.
    """

    kind: str
    source: Source
    columns: dict[str, list[str]]
    lines: Sequence[int]


@dataclass
class Intake:
    """What one command's reading knows of the ledger, and all that it has to say about the files."""

    listings: Sequence[Listing] = ()
    problems: list[Problem] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    disregarded: list[InputDisregarded] = field(default_factory=list)
    view: View | None = None
    # What is told once for the command, such as the rows left out of a day's 500 files of trades.
    totals: Counter[str] = field(default_factory=Counter)
    # The files whose dividends are adjusted for splits, with each security's last day in them.
    split_adjusted: dict[Source, dict[str, str]] = field(default_factory=dict)
    # Our names in --column that some file has had a heading for.
    columns_found: set[str] = field(default_factory=set)
    opened: list[InputFile] = field(default_factory=list)
    # If set, `only` these of the files that the paths lead to are read. `kinds` are those of the headers seen.
    only: set[str] | None = None
    hashed: dict[str, "Document"] = field(default_factory=dict)  # files that need not be hashed again
    kinds: set[str] = field(default_factory=set)
    # Is offered each block of a plain CSV file but the first, with its header and first line, and may take it.
    shortcut: Callable[[Source, Sequence[str], int, str], bool] | None = None
