"""Histories of one share or one index, and the rows in any history that state nothing."""

import re
from dataclasses import replace
from functools import partial

from commands.inputs.readers import kinds
from commands.inputs.readers.cadence import check_daily
from commands.inputs.readers.converting import NO_PRICE
from commands.inputs.readers.directory import Directory
from commands.inputs.readers.grids import Batch, Feed, Grid
from commands.inputs.readers.headers import unknown_kind
from commands.inputs.readers.layouts import column_names, first_tickers, grid_feed, places, securities_named
from commands.inputs.readers.numbers import WITNESS_COLUMNS
from commands.inputs.readers.report import Report, Unreadable
from projections.report import some

_ZERO = re.compile(r"-?0+(?:[.,]0+)?")
_FRACTIONAL = re.compile(r"[0-9]{4}[.,][0-9]*[1-9]")


def is_history(grid: Grid) -> bool:
    names = set(column_names(grid))
    return {"date", "close"} <= names and not {"security", "ticker", "isin", "shares", "level"} & names


def is_index_history(grid: Grid, directory: Directory) -> bool:
    """Nasdaq's history of an index lacks the bid, the ask and the opening price of a share's."""
    names = set(column_names(grid))
    is_nasdaq = {"high", "low", "vwap"} <= names and not {"bid", "ask", "open"} & names
    return is_history(grid) and (is_nasdaq or grid.names[-1].startswith("^")) and not securities_named(grid, directory)


def is_nothing(cell: str) -> bool:
    return cell.strip().lower() in NO_PRICE


def is_zero(cell: str) -> bool:
    return bool(_ZERO.fullmatch(cell.strip()))


def stated_rows(batch: Batch, report: Report, column: str) -> Batch:
    cells = batch.columns[column]
    if not cells or (min(cells)[:1].isdigit() and max(cells)[:1].isdigit()):
        return batch
    rows = []
    for row, cell in enumerate(cells):
        if is_nothing(cell):
            report.leave_out(f"with no {column}", batch.lines[row])
        else:
            rows.append(row)
    return batch.keeping(rows)


def traded_days(batch: Batch, report: Report) -> Batch:
    """Files give a day with no close an empty row, and write zero for an open or an average that they lack."""
    batch = stated_rows(batch, report, "close")
    columns = dict(batch.columns)
    for name in {"open", "vwap"} & columns.keys():
        if zeros := {cell for cell in set(columns[name]) if cell[:1] in "0- " and is_zero(cell)}:
            columns[name] = ["" if cell in zeros else cell for cell in columns[name]]
    if "trades" in columns and "volume" in columns:
        # Nasdaq leaves the volume of a day with no trades empty. Only a volume of 0 shows that its close is stale.
        pairs = zip(columns["volume"], columns["trades"], strict=True)
        columns["volume"] = ["0" if is_nothing(volume) and is_zero(trades) else volume for volume, trades in pairs]
    volumes = "\n".join(columns.get("volume", ()))
    if ("." in volumes or "," in volumes) and _FRACTIONAL.search(volumes):
        report.remark_once(
            "The volume is not a whole number, so the history is adjusted for a later split or issue. "
            "Prices before that action are not as traded, and recording it would count it twice.",
            next(
                line for line, volume in zip(batch.lines, columns["volume"], strict=True) if _FRACTIONAL.search(volume)
            ),
        )
    return Batch(columns, batch.lines)


def levels_feed(grid: Grid, report: Report) -> Feed:
    names = column_names(grid)
    named = [name for name in names if name]
    if len(tickers := first_tickers(grid, report)) > 1:
        cause = f"The file holds several histories: {some(sorted(tickers))}"
        raise Unreadable(cause, "Save the one to compare on its own.", grid.header_line)
    choices: list[str] = [name for name in ("level", "close", "value") if name in names]
    if len(named) == 2 and named[0] == "date" and named[1] != "adjusted_close":
        choices.append(named[1])
    if "date" not in names or not choices:
        if "adjusted_close" in names:
            raise unknown_kind(grid.header, grid.header_line)
        cause = f"The file has no levels: its columns are {some(grid.header)}"
        raise Unreadable(
            cause, "Give an index history, or name its levels with --column level=HEADING.", grid.header_line
        )
    columns = places(grid, {"date", choices[0], *WITNESS_COLUMNS})
    columns["level"] = columns.pop(choices[0])
    is_vendors = bool({"high", "low", "net_change"} & columns.keys())
    feed = grid_feed(kinds.LEVELS, grid, report, columns, {}, calculated_days if is_vendors else None)
    daily = partial(check_daily, report=report, has_ranges=True)
    return replace(feed, is_history=True, checks=(daily,)) if is_vendors else feed


def calculated_days(batch: Batch, report: Report) -> Batch:
    """Global Index Watch lists a day that has not closed with zeros throughout."""
    batch = stated_rows(batch, report, "level")
    figures = [cells for name, cells in batch.columns.items() if name != "date"]
    rows = []
    for row, line in enumerate(batch.lines):
        if all(is_zero(cells[row]) or is_nothing(cells[row]) for cells in figures):
            report.leave_out("of zeros, for a day with no value yet", line)
        else:
            rows.append(row)
    return batch.keeping(rows)
