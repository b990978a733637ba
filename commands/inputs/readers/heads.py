"""Find a table's head among a file's first rows: one row of headings, or pandas' rows of fields and tickers."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile, zip_longest
from typing import NamedTuple

from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import limits
from commands.inputs.readers.documents import Document, printable
from commands.inputs.readers.grids import Block, Grid, Rows, is_blank
from commands.inputs.readers.headers import check_title, column_name, header_rank, unknown_kind
from commands.inputs.readers.renaming import rename_and_record, renamed
from commands.inputs.readers.report import Report, Unreadable, quoted
from commands.inputs.readers.translating import layout_of, translated
from commands.inputs.readers.vendors import YFINANCE
from commands.inputs.readers.words import trimmed

KNOWN = 3
_MOST_NOTES = 5

PRICE_FIELDS = {"close", "adjusted_close", "open", "high", "low", "volume", "vwap", "turnover"}
_FIELDS = PRICE_FIELDS | {"dividends", "stock_splits", "capitalgains", "repaired"}
_TICKER_LABELS = {"ticker", "symbols"}
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{4}")
# A field and a ticker in one heading, as pandas and quantmod write them.
_JOINED = (r"\('(.+)', '(.+)'\)", r"((?:Adj[ _])?[A-Za-z]+)_(.+)", r"(.+?)[._]((?:Adj[ _])?[A-Za-z]+)")


class Head(NamedTuple):
    """The head takes the rows from `first` through `last`. `subjects` gives each column's ticker, if it has any."""

    rank: int
    first: int
    last: int
    header: list[str]
    subjects: list[str] | None = None
    is_yfinance: bool = False


def find_head(rows: Rows, options: ReadOptions) -> Head:
    """The likeliest head. Its rank is 0 if there is none."""
    best = Head(0, 0, 0, rows[0][1] if rows else [])
    table = [cells for _, cells in rows]
    for place in range(len(table)):
        head = _stacked(table, place) or _single(table, place, options)
        if head.rank > best.rank:
            best = head
        if head.rank == KNOWN:
            break
    return best


def _names_only_the_dates(table: Sequence[list[str]], place: int) -> bool:
    return place < len(table) and column_name("".join(table[place][:1])) == "date" and is_blank(table[place][1:])


def _last_note(table: Sequence[list[str]], place: int, is_note: Callable[[list[str]], bool]) -> int:
    """The last of the notes that stand between a header and its rows."""
    return place + len(list(takewhile(is_note, table[place + 1 : place + 1 + _MOST_NOTES])))


def _single(table: Sequence[list[str]], place: int, options: ReadOptions) -> Head:
    header, last = table[place], place
    names = [column_name(heading) for heading in renamed(header, options)]
    below = next((cells for cells in table[place + 1 :] if not is_blank(cells)), [""])
    if not is_blank(header[1:]) and not any(name.endswith(("date", "time")) for name in names):
        # pandas leaves the heading of its dates empty, or gives it a row of its own.
        if names[0] in _TICKER_LABELS and _names_only_the_dates(table, place + 1):
            header, last = ["Date", *header[1:]], place + 1
        elif names[0] in ("", "unnamed0", "index") and _DAY.match(below[0].strip()):
            header = ["Date", *header[1:]]
        elif not names[0] and header[1].startswith("EXR."):
            # The ECB's older downloads describe each series in the rows below its key.
            header, last = (
                ["Date", *header[1:]],
                _last_note(table, place, lambda cells: not "".join(cells)[:1].isdigit()),
            )
    if "lasttrademictime" in names:
        # Euronext's list of shares has its title below the header.
        last = _last_note(table, place, lambda cells: is_blank(cells[1:]))
    width = len(names) - names[-1:].count("")
    if names[width - 3 : width] == ["shares", "numberoftrades", "turnover"] and len(below) > width:
        header = [*header[:width], "vwap", *header[width:]]  # Euronext often leaves out its last column's heading.
    ours = renamed(header, options)
    rank = KNOWN if layout_of(ours) else header_rank(ours, options.date is not None)
    head = Head(rank, place, last, header)
    return (_joined(head) or head) if 0 < rank < KNOWN else head


def _joined(head: Head) -> Head | None:
    """Headings such as Close_AAPL or AAPL.Close."""
    header, subjects = [], []
    for heading in map(trimmed, head.header):
        if column_name(heading) in _FIELDS:
            return None
        pairs = [match.groups() for pattern in _JOINED if (match := re.fullmatch(pattern, heading))]
        fitting = [(a, b) for pair in pairs for a, b in (pair, pair[::-1]) if column_name(a) in _FIELDS]
        if not fitting and column_name(heading) not in ("", "date"):
            return None
        field, subject = fitting[0] if fitting else (heading, "")
        header.append(field)
        subjects.append(subject)
    return head._replace(rank=KNOWN, header=header, subjects=subjects)


def _filled(cells: list[str]) -> list[str]:
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled


def _stacked(table: Sequence[list[str]], place: int) -> Head | None:
    """A row of fields and a row of tickers, in either order. The upper one may name each of its groups only once."""
    if place + 1 >= len(table):
        return None
    pairs = [(trimmed(a), trimmed(b)) for a, b in zip_longest(table[place], table[place + 1], fillvalue="")]
    while pairs and not any(pairs[-1]):
        pairs.pop()
    day = next((column for column, pair in enumerate(pairs[:2]) if "date" in map(column_name, pair)), 0)
    if len(pairs) < day + 2:
        return None
    stated, lower = ([pair[row] for pair in pairs[day + 1 :]] for row in (0, 1))
    upper = _filled(stated)
    corners = {column_name(cell) for pair in pairs[: day + 1] for cell in pair}
    for fields, subjects in ((upper, lower), (lower, upper)):
        is_title = subjects is upper and not (all(stated[1:2]) and stated[1:]) and len(set(upper)) == 1
        if is_title and not (corners & _TICKER_LABELS or upper[0].lower().endswith(" equity")):
            continue
        are_fields, are_tickers = ({*map(column_name, row)} <= _FIELDS for row in (fields, subjects))
        are_named = all(re.search("[A-Za-z]", subject) for subject in subjects)
        if (
            are_fields
            and are_named
            and not are_tickers
            and corners <= {"", "date", "price", "attributes", *_TICKER_LABELS}
        ):
            last = place + 1 + _names_only_the_dates(table, place + 2)
            header, blanks = [*[""] * day, "Date", *fields], [""] * (day + 1)
            return Head(KNOWN, place, last, header, [*blanks, *subjects], is_yfinance="ticker" in corners)
    return None


def headed(grid: Grid, head: Head, rows: Rows, report: Report, options: ReadOptions) -> Grid:
    """The grid under our names, with a row for each day and security. `rows` are those in which `head` was found."""
    grid = replace(grid, title=check_title(rows[: head.first], head.header, report))
    if head.subjects and any(column_name("".join(cells)) == "datetime" for _, cells in rows[head.last :][:2]):
        raise Unreadable("yfinance writes Datetime for rows that are not days", "Download the daily history.")
    if head.subjects:
        grid = replace(_unstacked(grid, head.subjects), layout=YFINANCE if head.is_yfinance else None)
    grid = replace(grid, header=rename_and_record(grid.header, grid.header_line, report, options))
    layout = layout_of(grid.header)
    return translated(grid, layout) if layout else grid


def keyed_grid(
    rows: Sequence[tuple[int, Mapping[str, str]]], document: Document, report: Report, options: ReadOptions
) -> Grid:
    """The grid of rows that each name their own columns, as in JSON and XML."""
    keys = list({key: None for _, cells in rows for key in cells})
    if not keys:
        raise Unreadable("The file has no rows", "Download it again.")
    if len(keys) * len(rows) > 2 * limits.MOST_JSON_VALUES:
        raise Unreadable("The file's rows have too few keys in common to be a table", "Give each the same keys.")
    lines = [line for line, _ in rows]
    first = [(lines[0], [printable(key) for key in keys])]
    if not (head := find_head(first, options)).rank:
        raise unknown_kind(head.header, lines[0])
    block = Block([[cells.get(key, "") for _, cells in rows] for key in keys], lines)
    grid = Grid(head.header, lines[0], lambda _: iter([block]), (document.name,), document.in_folder)
    return headed(replace(grid, usual_mark="point", typed=True), head, first, report, options)


def _unstacked(grid: Grid, subjects: list[str]) -> Grid:
    names = [column_name(heading) for heading in grid.header]
    fields = {name: heading for name, heading in zip(names, grid.header, strict=True) if name in _FIELDS}
    places: dict[str, dict[str, int]] = {}
    for place, (subject, name) in enumerate(zip(subjects, names, strict=False)):
        if subject and places.setdefault(subject, {}).setdefault(name, place) != place:
            cause = f"{quoted(subject)} has two columns {quoted(grid.header[place])}"
            raise Unreadable(cause, "Remove one of them.", grid.header_line)

    def blocks(report: Report) -> Iterator[Block]:
        for block in grid.blocks(report):
            blank = [""] * len(block.lines)
            columns = [
                [cell for own in places.values() for cell in (block.columns[own[name]] if name in own else blank)]
                for name in fields
            ]
            dates, tickers = block.columns[names.index("date")] * len(places), [s for s in places for _ in blank]
            yield Block([dates, tickers, *columns], [*block.lines] * len(places))

    return replace(grid, header=["Date", "Ticker", *fields.values()], blocks=blocks, is_stacked=True)
