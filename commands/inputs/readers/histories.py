"""Price histories of one share or one index: Nasdaq Nordic's, Global Index Watch's and Yahoo's."""

import re

from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import kinds
from commands.inputs.readers.converting import NO_PRICE
from commands.inputs.readers.directory import Directory
from commands.inputs.readers.grids import Batch, Feed, Grid
from commands.inputs.readers.headers import check_extra, unknown_kind
from commands.inputs.readers.layouts import column_names, fixed_cells, grid_feed, places, securities_named
from commands.inputs.readers.numbers import WITNESS_COLUMNS
from commands.inputs.readers.report import Report, Unreadable
from commands.inputs.readers.resolving import QUALIFIERS
from projections.report import some

_ZERO = re.compile(r"-?0+(?:[.,]0+)?")
_FRACTIONAL = re.compile(r"[0-9]{4}[.,][0-9]*[1-9]")
_UNUSED = {*WITNESS_COLUMNS, "trades", "avslut", "handler", ""}


def is_history(grid: Grid) -> bool:
    names = set(column_names(grid))
    return {"date", "close"} <= names and not {"security", "ticker", "isin", "shares", "level"} & names


def is_index_history(grid: Grid, directory: Directory) -> bool:
    """Nasdaq's history of an index lacks the bid, the ask and the opening price of a share's."""
    names = set(column_names(grid))
    is_nasdaq = {"high", "low", "vwap"} <= names and not {"bid", "ask", "open"} & names
    return is_history(grid) and (is_nasdaq or grid.names[-1].startswith("^")) and not securities_named(grid, directory)


def check_adjustment(grid: Grid, report: Report) -> None:
    names = column_names(grid)
    if "stock_splits" in names and "adjusted_close" not in names:
        cause = "This is a Yahoo history with no Adj Close, so its Close is adjusted for dividends and splits"
        raise Unreadable(cause, "Download it again without adjustment (auto_adjust=False).", grid.header_line)
    if "adjusted_close" in names:
        report.remark(
            "Took Close, never Adj Close. In Yahoo's files even Close is adjusted for splits: before a split it is "
            "not the traded price, and recording that split would count it twice."
        )
    elif is_history(grid) and {"open", "high", "low", "volume"} <= set(names) and "vwap" not in names:
        report.remark("Histories in this layout are often adjusted. Check that these are the prices as traded.")


def share_history(grid: Grid, report: Report, directory: Directory, options: ReadOptions) -> Feed:
    names = column_names(grid)
    columns = places(grid, {*kinds.CLOSES.columns, *WITNESS_COLUMNS, *QUALIFIERS})
    extra = [heading for heading, name in zip(grid.header, names, strict=True) if name not in {*columns, *_UNUSED}]
    for heading in extra:
        check_extra(heading, kinds.CLOSES, names, grid.header_line)
    if extra:
        report.remark(f"Read as closes. Ignored the columns: {some(extra, 20)}.")
    fixed = fixed_cells(kinds.CLOSES, columns, grid, directory, options)
    return grid_feed(kinds.CLOSES, grid, report, columns, fixed, traded_days)


def _is_nothing(cell: str) -> bool:
    return cell.strip().lower() in NO_PRICE


def _is_zero(cell: str) -> bool:
    return bool(_ZERO.fullmatch(cell.strip()))


def _stated_rows(batch: Batch, column: str, report: Report) -> Batch:
    rows = []
    for row, cell in enumerate(batch.columns[column]):
        if _is_nothing(cell):
            report.leave_out(f"with no {column}", batch.lines[row])
        else:
            rows.append(row)
    return batch.keeping(rows)


def traded_days(batch: Batch, report: Report) -> Batch:
    """Vendors give a day with no close an empty row, and write zero for an open or an average that they lack."""
    batch = _stated_rows(batch, "close", report)
    for name in {"open", "vwap"} & batch.columns.keys():
        batch.columns[name] = ["" if _is_zero(cell) else cell for cell in batch.columns[name]]
    for line, volume in zip(batch.lines, batch.columns.get("volume", ()), strict=False):
        if _FRACTIONAL.search(volume):
            report.remark_once(
                "The volume is not a whole number, so the history is adjusted for a later split or issue. "
                "Prices before that action are not as traded, and recording it would count it twice.",
                line,
            )
            break
    return batch


def levels_feed(grid: Grid, report: Report) -> Feed:
    names = column_names(grid)
    named = [name for name in names if name]
    choices: list[str] = [name for name in ("level", "close", "value") if name in names]
    if len(named) == 2 and named[0] == "date" and named[1] != "adjusted_close":
        choices.append(named[1])
    if "date" not in names or not choices:
        if "adjusted_close" in names:
            raise unknown_kind(grid.header, grid.header_line)
        cause = f"The file has no levels: its columns are {some(grid.header)}"
        raise Unreadable(cause, "Give the columns date and level, or an index history.", grid.header_line)
    columns = places(grid, {"date", choices[0], *WITNESS_COLUMNS})
    columns["level"] = columns.pop(choices[0])
    is_vendors = bool({"high", "low", "net_change"} & columns.keys())
    return grid_feed(kinds.LEVELS, grid, report, columns, {}, calculated_days if is_vendors else None)


def calculated_days(batch: Batch, report: Report) -> Batch:
    """Global Index Watch lists a day that has not closed with zeros throughout."""
    batch = _stated_rows(batch, "level", report)
    figures = [cells for name, cells in batch.columns.items() if name != "date"]
    rows = []
    for row, line in enumerate(batch.lines):
        if all(_is_zero(cells[row]) or _is_nothing(cells[row]) for cells in figures):
            report.leave_out("of zeros, for a day with no value yet", line)
        else:
            rows.append(row)
    return batch.keeping(rows)
