"""Yahoo's lists of dividends and splits, as actions."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from commands.inputs.intake import Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import kinds
from commands.inputs.readers.adjusted import after_last_splits
from commands.inputs.readers.directory import Directory
from commands.inputs.readers.grids import UNREAD, Batch, Feed, Grid
from commands.inputs.readers.histories import is_nothing, is_zero
from commands.inputs.readers.kinds import Column
from commands.inputs.readers.layouts import columns_of, fixed_cells, grid_feed, ignore_others, places
from commands.inputs.readers.report import Report

_ACTIONS = {"dividends": "dividend", "stock_splits": "split"}
# One side of a real ratio is small, as in 21 for 20 or 1 for 150.
_LARGEST_SMALL_SIDE = 25
_DECIMALS_LOST = 1e-4


def actions_feed(grid: Grid, report: Report, directory: Directory, options: ReadOptions) -> Feed:
    columns = columns_of(kinds.ACTIONS, grid) | places(grid, _ACTIONS)
    ignore_others(grid, [kinds.ACTIONS], columns.values(), report)
    fixed = fixed_cells(kinds.ACTIONS, columns, grid, directory, options)
    feed = grid_feed(kinds.ACTIONS, grid, report, columns, fixed, _as_actions)
    return replace(feed, aids={"stock_splits": Column("amount", False)}, checks=(partial(_with_terms, report=report),))


def _as_actions(batch: Batch, _: Report) -> Batch:
    """A row for each dividend and each split. Yahoo writes zero where there is none."""
    stated = [
        (row, name, cell)
        for name in _ACTIONS
        for row, cell in enumerate(batch.columns.get(name, ()))
        if not (is_nothing(cell) or is_zero(cell))
    ]
    actions = batch.keeping([row for row, _, _ in stated])
    actions.columns["action"] = [_ACTIONS[name] for _, name, _ in stated]
    actions.columns["amount"] = [cell if name == "dividends" else "" for _, name, cell in stated]
    actions.columns["stock_splits"] = [_factor(cell) if name == "stock_splits" else "" for _, name, cell in stated]
    return actions


def _factor(cell: str) -> str:
    """Yahoo's own downloads write 4:1, where yfinance writes 4.0."""
    new, colon, old = (part.strip() for part in cell.partition(":"))
    is_ratio = colon and new.isdecimal() and old.isdecimal() and len(cell) < 20 and int(old)
    return f"{int(new) / int(old):.9f}" if is_ratio else cell


def _ratio(factor: str) -> Fraction | None:
    exact = Fraction(factor)
    larger = max(exact, 1 / exact).limit_denominator(_LARGEST_SMALL_SIDE)
    ratio = larger if exact > 1 else 1 / larger
    return ratio if abs(ratio / exact - 1) < _DECIMALS_LOST else None


def _with_terms(tables: Iterator[Table], report: Report) -> Iterator[Table]:
    whole = list(tables)
    for table in whole:
        for security, day in zip(table.columns["security"], table.columns["ex_date"], strict=True):
            adjusted = report.intake.split_adjusted.setdefault(report.source, {})
            adjusted[security] = max(adjusted.get(security, ""), day)
    for table in after_last_splits(whole, report):
        kept, terms = [], []
        for row, factor in enumerate(table.columns["stock_splits"]):
            ratio = _ratio(factor) if factor not in ("", "0", UNREAD) else None
            if ratio or not factor:
                kept.append(row)
                terms.append((str(ratio.numerator), str(ratio.denominator)) if ratio else ("", ""))
            elif factor != UNREAD:
                cause = f"The split of {factor} is no ratio of small whole numbers. Yahoo shows spin-offs in this way"
                report.problem(cause, "Remove the row, and give the real action in an actions file.", table.lines[row])
        if kept:
            columns, lines = Batch(table.columns, table.lines).keeping(kept)
            columns |= {"new": [new for new, _ in terms], "old": [old for _, old in terms]}
            yield replace(table, columns=columns, lines=lines)
