"""Tables of closes with a row for each day and security: our own layout and the vendors', all treated alike."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from commands.inputs.intake import Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import adjusted, kinds
from commands.inputs.readers.cadence import check_daily, check_unmoved
from commands.inputs.readers.directory import Directory, Mention
from commands.inputs.readers.grids import UNREAD, Batch, Check, Feed, Grid
from commands.inputs.readers.headers import unknown_kind
from commands.inputs.readers.histories import is_history, traded_days
from commands.inputs.readers.kinds import Column
from commands.inputs.readers.layouts import (
    column_names,
    columns_of,
    first_tickers,
    fixed_cells,
    grid_feed,
    ignore_others,
    places,
    securities_named,
)
from commands.inputs.readers.numbers import WITNESS_COLUMNS
from commands.inputs.readers.rates import pair_history, pair_named
from commands.inputs.readers.report import Report, Unreadable, quoted
from commands.inputs.readers.translating import pair_in
from commands.inputs.readers.vendors import YFINANCE
from projections.report import some

_AMOUNT = Column("amount", False)
_OWN_ACTIONS = {"dividends": _AMOUNT, "stock_splits": _AMOUNT}
# A share count seldom moves by this much from one row to the next, and a volume nearly always does.
_JUMP = 1.05
_TURNOVER_TOLERANCE = 0.1
_NO_SUFFIX = re.compile("[A-Z]{1,5}(?:-[A-Z])?")
_QUOTED_IN = {("XLON", "GBP"): "pence", ("XJSE", "ZAR"): "cents", ("XTAE", "ILS"): "agorot"}
_LIKE_THOUSANDS = re.compile(r"[0-9]{1,3}\.[0-9]{1,3}")


def price_feeds(grid: Grid, report: Report, directory: Directory, options: ReadOptions) -> list[Feed]:
    """The closes, and what else the table holds: share counts, or the rates of tickers that are currency pairs."""
    names = column_names(grid)
    if "close" not in names:
        raise unknown_kind(grid.header, grid.header_line)
    if is_history(grid) and not securities_named(grid, directory) and (pair := pair_named(grid, options)):
        return [pair_history(grid, report, directory, pair)]
    tickers = first_tickers(grid, report)
    feeds = [pair_history(grid, report, directory, None)] if any(map(pair_in, tickers)) else []
    others = {name for name in tickers if pair_in(name) or (name.startswith("^") and name not in directory.rows)}
    if indexes := sorted(name for name in others if name.startswith("^")):
        way_out = "Save each on its own for `reconcile`."
        if not feeds and others == tickers:
            raise Unreadable(f"The file holds index levels ({some(indexes)}), which are never loaded", way_out)
        report.remark(f"Passed over the index levels of {some(indexes)}. {way_out}")
    if grid.is_stacked and others == tickers and feeds:
        return feeds
    adjusted.check_header(grid, report)
    columns = columns_of(kinds.CLOSES, grid) | places(grid, {"trades", *_OWN_ACTIONS})
    counts = [counts_feed(grid, report, directory, options)] if "shares" in names else []
    used = {place for name, place in columns.items() if name not in WITNESS_COLUMNS or is_history(grid) or grid.layout}
    used |= set(columns_of(kinds.SHARES, grid).values() if counts else ())
    ignore_others(grid, [kinds.CLOSES, *(feed.kind for feed in counts)], used, report)

    def reshape(batch: Batch, report: Report) -> Batch:
        if others:
            batch = batch.keeping([row for row, name in enumerate(batch.columns["security"]) if name not in others])
        return traded_days(batch, report)

    fixed = fixed_cells(kinds.CLOSES, columns, grid, directory, options)
    feed = grid_feed(kinds.CLOSES, grid, report, columns, fixed, reshape)
    checks = tuple(_checks(grid, report, directory))
    aids = _OWN_ACTIONS | {"high": _AMOUNT, "low": _AMOUNT}
    return [*feeds, replace(feed, aids=aids, checks=checks, is_history="high" in names), *counts]


def _checks(grid: Grid, report: Report, directory: Directory) -> Iterator[Check]:
    names = set(column_names(grid))
    has_ranges = {"high", "low"} <= names
    is_own_layout = "security" in names and not has_ranges
    if not is_own_layout:
        yield partial(check_daily, report=report, has_ranges=has_ranges)
        yield partial(check_unmoved, report=report, directory=directory)
        yield partial(_check_small_units, report=report, directory=directory)
    if has_ranges:
        yield partial(adjusted.check_ranges, report=report)
    if names & _OWN_ACTIONS.keys():
        yield partial(adjusted.without_own_actions, report=report)
    check_ticks = partial(adjusted.check_ticks, report=report, is_said_unadjusted="adjusted_close" in names)
    yield partial(adjusted.check_first_ticks, report=report) if is_own_layout else check_ticks
    if grid.layout:
        yield _check_volumes
    if grid.layout is YFINANCE:
        _check_american(first_tickers(grid, report), report, directory)
    if grid.layout and grid.layout.currency:
        yield partial(_check_currency, report=report, directory=directory, currency=grid.layout.currency)


def _check_volumes(tables: Iterator[Table]) -> Iterator[Table]:
    """A spreadsheet can give the volumes its own mark for thousands, and leave prices such as $10.50 as they are."""
    for table in tables:
        for volume, line in zip(table.columns.get("volume", ()), table.lines, strict=False):
            if _LIKE_THOUSANDS.fullmatch(volume):
                cause = f"The volume {volume} is not a whole number, so its mark may be one for thousands"
                raise Unreadable(cause, "Load the file as it was downloaded.", line)
        yield table


def _check_currency(tables: Iterator[Table], report: Report, directory: Directory, currency: str) -> Iterator[Table]:
    for table in tables:
        for security in sorted(set(table.columns["security"])):
            if all(row.currency != currency for row in directory.rows[security]):
                listing = directory.described(security)
                report.remark_once(
                    f"This vendor's prices are in {currency}, and were recorded for {listing}. Check it."
                )
        yield table


def _check_american(tickers: set[str], report: Report, directory: Directory) -> None:
    """To Yahoo, SAND is a share in New York. Stockholm's is SAND.ST."""
    for ticker in sorted(ticker for ticker in tickers if _NO_SUFFIX.fullmatch(ticker)):
        found = directory.candidates(Mention(ticker))
        if len(found) == 1 and all(row.currency != "USD" for row in directory.rows[found[0]]):
            report.remark(
                f"At Yahoo, a ticker with no suffix is an American share, but {ticker} was recorded for "
                f"{directory.described(found[0])}. Check it."
            )


def _check_small_units(tables: Iterator[Table], report: Report, directory: Directory) -> Iterator[Table]:
    found: set[str] = set()
    for table in tables:
        found.update(table.columns["security"])
        yield table
    for (exchange, currency), unit in _QUOTED_IN.items():
        rows = (directory.rows[security][-1] for security in sorted(found))
        if names := [row.security for row in rows if (row.exchange, row.currency) == (exchange, currency)]:
            report.remark(
                f"Vendors give most prices of {exchange} in {unit}, and these were recorded as {currency}: "
                f"{some(names)}. Check them."
            )


def counts_feed(grid: Grid, report: Report, directory: Directory, options: ReadOptions) -> Feed:
    """Share counts. Exchanges call a day's volume its number of shares, so the figures are tested."""
    names = column_names(grid)
    columns, heading = columns_of(kinds.SHARES, grid), grid.header[names.index("shares")]
    fixed = fixed_cells(kinds.SHARES, columns, grid, directory, options)
    if "close" not in names:
        ignore_others(grid, [kinds.SHARES], columns.values(), report)
        if heading == "shares":
            return grid_feed(kinds.SHARES, grid, report, columns, fixed, None)
    else:
        report.remark(f"Read {quoted(heading)} as the number of shares outstanding.")
    aids = dict.fromkeys(("close", "turnover"), _AMOUNT)
    feed = grid_feed(kinds.SHARES, grid, report, columns | places(grid, aids), fixed, None)
    return replace(feed, aids=aids, checks=(partial(_check_no_volumes, heading=heading),))


def _check_no_volumes(tables: Iterator[Table], heading: str) -> Iterator[Table]:
    last: dict[str, tuple[str, float]] = {}
    seen: Counter[str] = Counter()
    for table in tables:
        blank = [""] * len(table.lines)
        columns = (table.columns.get(name, blank) for name in ("security", "date", "shares", "close", "turnover"))
        for security, date, shares, close, turnover in zip(*columns, strict=True):
            count = float(shares)
            before = last.get(security)
            if before and before[0][:7] == date[:7]:
                seen["jump" if not 1 / _JUMP < count / before[1] < _JUMP else "step"] += 1
            last[security] = date, count
            if not {close, turnover} & {"", "0", UNREAD}:
                is_traded = abs(count * float(close) / float(turnover) - 1) < _TURNOVER_TOLERANCE
                seen["traded" if is_traded else "not traded"] += 1
        yield table
    is_turnover = seen["traded"] > seen["not traded"]
    if is_turnover or seen["jump"] > max(1, seen["step"]):
        sign = "times the close it gives the turnover" if is_turnover else "it jumps from day to day"
        cause = f"{quoted(heading)} looks like the traded volume, not the shares outstanding: {sign}"
        raise Unreadable(cause, f"If it is the volume, give --column 'volume={heading}'.")
