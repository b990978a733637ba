"""Tables with a row for each day and a column for each security, or for each currency as the ECB has them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import PureWindowsPath

from commands.inputs.readers import kinds
from commands.inputs.readers.adjusted import check_ticks
from commands.inputs.readers.cadence import check_daily, check_unmoved
from commands.inputs.readers.converting import NO_PRICE
from commands.inputs.readers.directory import Directory, Mention
from commands.inputs.readers.grids import Batch, Feed, Grid
from commands.inputs.readers.headers import unknown_kind
from commands.inputs.readers.heads import PRICE_FIELDS
from commands.inputs.readers.kinds import Kind
from commands.inputs.readers.layouts import body, column_names, feed_like
from commands.inputs.readers.rates import checked
from commands.inputs.readers.report import Report, Unreadable
from commands.inputs.readers.translating import pair_in
from commands.inputs.readers.wide_names import check_names
from commands.inputs.readers.wide_values import check_values
from commands.inputs.readers.words import trimmed
from projections.report import counted, some

# Every ECB file has these. A table of fewer currencies may be quoted against anything.
_ECB_CURRENCIES = {"USD", "JPY", "GBP", "CHF", "DKK", "SEK", "NOK"}
_YAHOO_TICKER = re.compile(r"[A-Z0-9-]+\.[A-Z]{2}")
_NOT_DAILY = re.compile(r"EXR\.[AHQMW]\.[A-Z0-9.]+")
# Such a file goes by its folder's name, as in vwap/part-0.parquet or volumes/2026.csv.
_NUMBERED = re.compile(r"(part|data)?[-_.a-f]*[0-9][-_.0-9a-f]*(snappy|zstd|gz)?")
_ECB_NAME = re.compile(r"eurofxref|(?<![a-z])ecb(?![a-z])", re.IGNORECASE)


def wide_feeds(grid: Grid, report: Report, directory: Directory) -> list[Feed]:
    names = column_names(grid)
    if names.count("date") != 1 or {"security", "ticker", "isin", "action", "adjusted_close"} & set(names):
        raise unknown_kind(grid.header, grid.header_line)
    day = names.index("date")
    subjects = {place: trimmed(heading) for place, heading in enumerate(grid.header) if place != day and heading}
    currencies = {place: code.upper() for place, code in subjects.items() if re.fullmatch("[A-Za-z]{3}", code)}
    codes = set(currencies.values())
    is_named_ecb = any(map(_ECB_NAME.search, grid.names))
    is_ecb = codes and "EUR" not in codes and (codes >= _ECB_CURRENCIES or is_named_ecb)
    pairs = {place: pair for place, heading in subjects.items() if (pair := pair_in(heading))}
    pairs = {place: ("EUR", code) for place, code in currencies.items()} if is_ecb else pairs
    others = {place: (heading,) for place, heading in subjects.items() if place not in pairs}
    known = [name for (name,) in others.values() if directory.candidates(Mention(name)) or name in directory.faulty]
    # A history's Open and Low are no tickers, although companies have them.
    has_securities = known and not is_ecb and len(PRICE_FIELDS.intersection(names)) < 3
    feeds = []
    if pairs:
        ignored = (
            "" if has_securities or not others else f" Ignored the columns: {some(n for (n,) in others.values())}."
        )
        report.remark("Read as " + ("the ECB's rates, against the euro." if is_ecb else "exchange rates.") + ignored)
        feeds.append(checked(_feed(kinds.FX, grid, report, day, pairs, ("base", "quote", "rate")), is_vendors=True))
    if has_securities:
        feeds.append(_closes(grid, report, directory, day, others))
    if feeds:
        return feeds
    if series := next(filter(None, map(_NOT_DAILY.search, subjects.values())), None):
        raise Unreadable(f"{series[0]} is no daily series", "Download the one that starts EXR.D.", grid.header_line)
    if codes & {*_ECB_CURRENCIES, "EUR"}:
        cause = "The file has a column for each currency, and does not say what they are quoted against"
        way_out = (
            "Give date,base,quote,rate, for one unit. If these are the ECB's rates, put eurofxref in the file's name."
        )
        raise Unreadable(cause, way_out, grid.header_line)
    error = unknown_kind(grid.header, grid.header_line)
    if PRICE_FIELDS.isdisjoint(names):
        error.way_out += " If each column is a security, add them with a securities file."
    raise error


def _closes(grid: Grid, report: Report, directory: Directory, day: int, subjects: Mapping[int, tuple[str]]) -> Feed:
    names, path = (*grid.names, *grid.title), PureWindowsPath(report.source.file)  # It takes either slash.
    if _NUMBERED.fullmatch(path.stem):
        names += tuple(folder.name for folder in path.parents if "=" not in folder.name)[:1]
    check_names(names)
    report.remark(f"Read as closes, with {counted(len(subjects), 'column')} of securities.")
    checks = (
        partial(check_daily, report=report, has_ranges=False),
        partial(check_unmoved, report=report, directory=directory),
        partial(check_values, report=report, directory=directory, names=names),
        partial(check_ticks, report=report, is_said_unadjusted=False),
    )
    if any(_YAHOO_TICKER.fullmatch(heading) for (heading,) in subjects.values()):
        report.remark("The headings are Yahoo's, whose prices are often adjusted. Check that these are as traded.")
    feed = _feed(kinds.CLOSES, grid, report, day, subjects, ("security", "close"))
    return replace(feed, naming="either", checks=checks)


def _feed(
    kind: Kind, grid: Grid, report: Report, day: int, subjects: Mapping[int, Sequence[str]], targets: Sequence[str]
) -> Feed:
    """`targets` are our columns for what a heading says, and last for the cell below it."""

    def batches(report: Report) -> Iterator[Batch]:
        is_empty = True
        for block in body(grid, report):
            stated = [
                (row, place)
                for row in range(len(block.lines))
                for place in subjects
                if block.columns[place][row].strip().lower() not in NO_PRICE
            ]
            is_empty = is_empty and not stated
            columns = {name: [subjects[place][part] for _, place in stated] for part, name in enumerate(targets[:-1])}
            columns["date"] = [block.columns[day][row] for row, _ in stated]
            columns[targets[-1]] = [block.columns[place][row] for row, place in stated]
            yield Batch(columns, [block.lines[row] for row, _ in stated])
        if is_empty and not report.problem_count:
            raise Unreadable("The file has dates and no values", "Download or save it again.")

    return feed_like(grid, kind, report, batches)
