"""Tables of exchange rates: each for one unit, and tested against what the currencies can be worth."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from commands.inputs.intake import Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import kinds
from commands.inputs.readers.cadence import check_daily, check_unmoved
from commands.inputs.readers.directory import Directory
from commands.inputs.readers.grids import Batch, Feed, Grid
from commands.inputs.readers.histories import stated_rows
from commands.inputs.readers.kinds import Column
from commands.inputs.readers.layouts import fixed_cells, grid_feed, ignore_others, places
from commands.inputs.readers.numbers import WITNESS_COLUMNS, shifted
from commands.inputs.readers.report import Report, Unreadable, quoted
from commands.inputs.readers.translating import pair_in

# What a euro has cost since 1999 by the ECB's history, with a wide margin. The krone's is its band around the peg.
_PER_EURO = {
    "EUR": (1, 1),
    "DKK": (7.29, 7.63),
    "SEK": (6, 16),
    "NOK": (5.5, 17),
    "ISK": (50, 400),
    "GBP": (0.4, 1.3),
    "USD": (0.6, 2.1),
    "CHF": (0.6, 2.2),
    "JPY": (65, 260),
    "PLN": (2.4, 6.5),
    "CZK": (17, 50),
    "HUF": (170, 600),
    "CAD": (0.9, 2.4),
    "AUD": (0.85, 2.7),
    "NZD": (1, 3.3),
    "CNY": (5, 15),
    "HKD": (4.8, 16),
    "SGD": (1, 2.9),
    "INR": (35, 160),
    "KRW": (700, 2600),
    "THB": (25, 70),
    "MXN": (7, 36),
    "ZAR": (4.5, 30),
    "RON": (1.2, 7.5),
}
_FIRST_EURO_DAY = "1999"
_UNITS = {"units": Column("amount", False), "unit_mult": Column("amount", False)}
_POWER_OF_TEN = re.compile("10{0,6}")
_IN_NAME = re.compile(r"([A-Z]{3})[_-]?([A-Z]{3})(?:[^A-Z].*)?")


def rates_feed(grid: Grid, report: Report, directory: Directory, options: ReadOptions) -> Feed:
    """A row for each day and pair: our own layout, or a central bank's."""
    columns = places(grid, {*kinds.FX.columns, *_UNITS})
    ignore_others(grid, [kinds.FX], columns.values(), report)
    _check_no_units(grid, report, set(columns.values()))
    fixed = fixed_cells(kinds.FX, columns, grid, directory, options)
    feed = grid_feed(kinds.FX, grid, report, columns, fixed, partial(stated_rows, column="rate"))
    return checked(feed, is_vendors=grid.layout is not None)


def _check_no_units(grid: Grid, report: Report, used: set[int]) -> None:
    """A column of ones and hundreds gives the units, in whatever language its heading is."""
    if len(used) < len(grid.header) and (block := next(grid.blocks(report.muted()), None)):
        for place, cells in enumerate(block.columns):
            found = {cell.strip().removesuffix(".0") for cell in cells} - {""}
            if place not in used and found - {"1"} and all(map(_POWER_OF_TEN.fullmatch, found)):
                cause = f"The column {quoted(grid.header[place])} looks like the number of units that a rate is for"
                way_out = f"If it is, give --column units={grid.header[place]}. Otherwise remove it."
                raise Unreadable(cause, way_out, grid.header_line)


def pair_named(grid: Grid, options: ReadOptions) -> tuple[str, str] | None:
    """The pair of a history that --security or its name gives, as EURSEK=X.csv, eursek_d.csv or EUR_SEK do."""
    for name in filter(None, (options.security, *grid.names)):
        words = [name, *re.findall("[A-Z]{3,6}=X|SEK[A-Z]{3}PMI", name.upper())]
        if pair := next(filter(None, map(pair_in, words)), None):
            return pair
        if (codes := _IN_NAME.fullmatch(name.upper())) and codes[1] in _PER_EURO and codes[2] in _PER_EURO:
            return codes[1], codes[2]
    return None


def pair_history(grid: Grid, report: Report, directory: Directory, pair: tuple[str, str] | None) -> Feed:
    """A price history of one pair or, with no `pair`, the rows of a table whose tickers are pairs."""
    columns = places(grid, {"date", "close", "value", "ticker", *WITNESS_COLUMNS})
    columns["rate"] = columns.pop("close" if "close" in columns else "value")

    def as_rates(batch: Batch, report: Report) -> Batch:
        pairs = [pair] * len(batch.lines) if pair else list(map(pair_in, batch.columns["ticker"]))
        batch = batch.keeping([row for row, each in enumerate(pairs) if each])
        batch.columns["base"], batch.columns["quote"] = ([each[side] for each in pairs if each] for side in (0, 1))
        return stated_rows(batch, report, "rate")

    told = f"the exchange rate {'/'.join(pair)}" if pair else "exchange rates, where the ticker is a currency pair"
    report.remark(f"Read as {told}." + ("" if "value" in places(grid, {"value"}) else " These are no official fixes."))
    feed = checked(
        grid_feed(kinds.FX, grid, report, columns, {}, as_rates), is_vendors=True, has_ranges="high" in columns
    )
    unmoved = partial(check_unmoved, report=report, directory=directory)
    return replace(feed, checks=(*feed.checks, unmoved), is_history=True)


def checked(feed: Feed, *, is_vendors: bool, has_ranges: bool = False) -> Feed:
    report = feed.report
    checks = [partial(_for_one_unit, report=report), partial(_check_sizes, report=report, is_vendors=is_vendors)]
    daily = [partial(check_daily, report=report, has_ranges=has_ranges)] if is_vendors else []
    return replace(feed, aids=_UNITS, checks=(*checks, *daily))


def _for_one_unit(tables: Iterator[Table], report: Report) -> Iterator[Table]:
    for table in tables:
        columns = table.columns
        for name in _UNITS.keys() & columns.keys():
            for row, cell in enumerate(columns[name]):
                if not (re.fullmatch("[0-6]?", cell) if name == "unit_mult" else _POWER_OF_TEN.fullmatch(cell or "1")):
                    cause = "The rate's number of units is not 1, 10, 100 or another power of ten"
                    raise Unreadable(cause, "Give the rate for one unit.", table.lines[row])
                if places := int(cell or 0) if name == "unit_mult" else cell.count("0"):
                    report.remark_once("Rates for 100 or another number of units were turned to rates for one.")
                    columns["rate"][row] = shifted(columns["rate"][row], -places)
        yield table


def _check_sizes(tables: Iterator[Table], report: Report, is_vendors: bool) -> Iterator[Table]:
    """Most of a pair's rates must be possible. Our own layout says what it means, so it only gets a warning."""
    slack = 1 if is_vendors else 10
    balance: Counter[tuple[str, str]] = Counter()
    examples: dict[tuple[str, str], tuple[str, int]] = {}
    for table in tables:
        columns = (table.columns[name] for name in ("date", "base", "quote", "rate"))
        for row, (date, base, quote, rate) in enumerate(zip(*columns, strict=True)):
            if date >= _FIRST_EURO_DAY and base in _PER_EURO and quote in _PER_EURO:
                (base_low, base_high), (low, high) = _PER_EURO[base], _PER_EURO[quote]
                is_possible = low / base_high / slack <= float(rate) <= high / base_low * slack
                balance[base, quote] += -1 if is_possible else 1
                if not is_possible:
                    examples.setdefault((base, quote), (rate, table.lines[row]))
        yield table
    for (base, quote), (rate, line) in examples.items():
        if balance[base, quote] > 0:
            cause = (
                f"One {base} cannot cost {rate} {quote}: the rates are for 100 units, inverted, or against another base"
            )
            if is_vendors:
                raise Unreadable(cause, "Give date,base,quote,rate, for one unit of the base.", line)
            report.remark(f"{cause}. Mend them with `correct`.", line)
