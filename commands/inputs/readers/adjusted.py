"""Tell adjusted prices from traded ones. The divisor accounts for every action, so adjusted prices count it twice."""

import re
import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from commands.inputs.intake import Table
from commands.inputs.readers.grids import UNREAD, Batch, Grid
from commands.inputs.readers.layouts import column_names
from commands.inputs.readers.report import Report, Unreadable
from commands.inputs.readers.vendors import YFINANCE
from projections.report import counted, some

_THREE_DECIMALS = re.compile(r"\.[0-9]{3}")
_NO_FIGURE = ("", "0", UNREAD)
_RANGE_SLACK = 1.002
_AS_TRADED = "Download it again without adjustment (auto_adjust=False)."


def check_header(grid: Grid, report: Report) -> None:
    names = set(column_names(grid))
    if ("stock_splits" in names or grid.layout is YFINANCE) and "adjusted_close" not in names:
        cause = "This is a Yahoo history with no Adj Close, so its Close is adjusted for dividends and splits"
        raise Unreadable(cause, _AS_TRADED, grid.header_line)
    if "adjusted_close" in names:
        report.remark(
            "Took Close, never Adj Close. In Yahoo's files even Close is adjusted for splits: before a split it is "
            "not the traded price, and recording that split would count it twice."
        )
    elif {"open", "high", "low", "volume"} <= names and "vwap" not in names and not grid.layout:
        report.remark("Histories in this layout are often adjusted. Check that these are the prices as traded.")


def _single(number: float) -> float:
    """The nearest number of single precision, which is how Yahoo holds its prices."""
    rounded: float = struct.unpack("f", struct.pack("f", number))[0]
    return rounded


def _is_yahoos(close: str) -> bool:
    """Whether it is such a number, written in full. A workbook keeps 15 digits of it."""
    return len(close) > 12 and abs(_single(float(close)) / float(close) - 1) < 1e-14


def is_off_tick(price: float) -> bool:
    """A traded price has two decimals or six digits at most. 130.9199981689453 is 130.92 with a float's noise."""
    return _single(price) not in (_single(round(price, 2)), _single(float(f"{price:.6g}")))


def _is_between_ticks(price: float) -> bool:
    """Finer than the smallest tick of Europe's and America's exchanges at this price. Single closes can be."""
    tick = 0.005 if price >= 20 else 0.001 if price >= 5 else 0.0001
    return price >= 1 and abs(price - round(price / tick) * tick) > price * 2e-7


def check_ticks(tables: Iterator[Table], report: Report, *, is_said_unadjusted: bool) -> Iterator[Table]:
    """Closes on no tick size are adjusted. Several in Yahoo's precision are refused, unless said to be raw."""
    latest: dict[str, tuple[str, str, int]] = {}
    rows, between, off, yahoos = Counter[str](), Counter[str](), Counter[str](), Counter[str]()
    for table in tables:
        columns = table.columns
        rows.update(columns["security"])
        if _THREE_DECIMALS.search(",".join(columns["close"])):
            cells = zip(columns["security"], columns["date"], columns["close"], table.lines, strict=True)
            for security, date, close, line in cells:
                if not _THREE_DECIMALS.search(close):
                    continue
                is_off = len(close.partition(".")[2]) >= 5 and is_off_tick(float(close))
                if is_off or _is_between_ticks(float(close)):
                    latest[security] = max(latest.get(security, ("", "", 0)), (date, close, line))
                    between[security] += 1
                    off[security] += is_off
                    yahoos[security] += is_off and _is_yahoos(close)
        yield table
    doubtful = sorted(name for name, count in between.items() if off[name] or count > max(1, rows[name] / 4))
    if not doubtful:
        return
    security = max(doubtful, key=yahoos.__getitem__)
    date, close, line = latest[security]
    example = f"{security} cannot have traded at {close} on {date}"
    if yahoos[security] > 1 and not is_said_unadjusted:
        raise Unreadable(f"The prices are adjusted: {example}", _AS_TRADED, line)
    until = some(f"{name} through {latest[name][0]}" for name in doubtful)
    report.remark(f"Some closes lie on no tick size, and look adjusted: {until}. {example}.", line)


def check_first_ticks(tables: Iterator[Table], report: Report) -> Iterator[Table]:
    """Our own layout may hold made-up prices of any precision, by the million. Only Yahoo's, at its start, are told."""
    for table in islice(tables, 1):
        if sum(_is_yahoos(close) and is_off_tick(float(close)) for close in table.columns["close"]) > 1:
            yield from check_ticks(iter([table]), report, is_said_unadjusted=True)
        else:
            yield table
    yield from tables


def check_ranges(tables: Iterator[Table], report: Report) -> Iterator[Table]:
    """An adjusted close that was put in the traded one's place lies below its own day's low."""
    outside: list[int] = []
    count = 0
    for table in tables:
        columns = (table.columns[name] for name in ("close", "high", "low"))
        for close, high, low, line in zip(*columns, table.lines, strict=True):
            if high not in _NO_FIGURE and low not in _NO_FIGURE:
                count += 1
                if not float(low) / _RANGE_SLACK <= float(close) <= float(high) * _RANGE_SLACK:
                    outside.append(line)
        yield table
    if len(outside) > max(1, count / 4):
        report.remark(
            f"{counted(len(outside), 'close')} lie outside their day's high and low. They may be adjusted, or of "
            "another column: check them.",
            outside[0],
        )


def stated_cells(tables: list[Table], column: str) -> list[tuple[str, str, str, int]]:
    """The security, day, cell and line of each row in which one of Yahoo's columns of actions is not zero."""
    return [
        (security, day, cell, line)
        for table in tables
        if column in table.columns
        for security, day, cell, line in zip(
            table.columns["security"], _days(table), table.columns[column], table.lines, strict=True
        )
        if cell not in ("", "0")
    ]


def _days(table: Table) -> list[str]:
    return table.columns["date" if table.kind == "closes" else "ex_date"]


def after_last_splits(tables: list[Table], report: Report) -> Iterator[Table]:
    """Leave out what Yahoo has adjusted for a split that the file itself shows.

    Multiplying it back would be a guess, as Yahoo's histories often have unadjusted rows among the adjusted ones.
    """
    splits: dict[str, str] = {}
    for security, day, ratio, line in stated_cells(tables, "stock_splits"):
        if ratio == UNREAD:
            report.problem("The ratio of the split is not a number", "Write 2 for two new shares for one.", line)
        splits[security] = max(splits.get(security, ""), day)
    lines: dict[str, list[int]] = {}
    for table in tables:
        kept = []
        actions = table.columns.get("action", [""] * len(table.lines))
        for row, (security, day, action) in enumerate(
            zip(table.columns["security"], _days(table), actions, strict=True)
        ):
            # On the day of a split, Yahoo's dividend is for a new share and ours for an old one.
            split = splits.get(security, "")
            if action != "split" and (day < split or (day == split and action)):
                lines.setdefault(security, []).append(table.lines[row])
            else:
                kept.append(row)
        if kept:
            columns, kept_lines = Batch(table.columns, table.lines).keeping(kept)
            yield replace(table, columns=columns, lines=kept_lines)
    for security, own in lines.items():
        report.disregard(f"adjusted for the split of {splits[security]}", own, [security])
        what = counted(len(own), "close" if tables[0].kind == "closes" else "dividend")
        report.remark(
            f"{security} has a split on {splits[security]}. Left out {what} from before it, which Yahoo has "
            "adjusted. Get the figures of the time from another source.",
            min(own),
        )


def without_own_actions(tables: Iterator[Table], report: Report) -> Iterator[Table]:
    """A price history's columns of actions show what is adjusted. Loading prices never adds an action unasked."""
    whole = list(tables)
    for column, noun in (("dividends", "dividend"), ("stock_splits", "split")):
        if found := sorted(stated_cells(whole, column)):
            told = some(f"{security} on {day}" for security, day, _, _ in found)
            report.remark(
                f"The file shows {counted(len(found), noun)}, not recorded with its prices: {told}. "
                "Load Yahoo's list of actions (Ticker.actions), or an actions file.",
                found[0][3],
            )
    yield from after_last_splits(whole, report)
