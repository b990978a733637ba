"""Read a command's files together: first the securities, and then all that refers to them."""

from collections.abc import Iterable, Iterator
from functools import partial

from pydantic import ValidationError

from commands.inputs.intake import Intake, Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import kinds
from commands.inputs.readers.converting import convert
from commands.inputs.readers.directory import ISIN, Directory
from commands.inputs.readers.grids import Batch, Feed, Grid
from commands.inputs.readers.headers import is_post_trade
from commands.inputs.readers.histories import is_index_history
from commands.inputs.readers.layouts import column_names, grid_kind, own_feed
from commands.inputs.readers.nasdaq_json import Screener
from commands.inputs.readers.opening import Part
from commands.inputs.readers.post_trade import post_trade_feed
from commands.inputs.readers.prices import counts_feed, price_feeds
from commands.inputs.readers.rates import pair_history, pair_named, rates_feed
from commands.inputs.readers.report import Report, Unreadable, quoted
from commands.inputs.readers.resolving import OTHER_INSTRUMENTS
from commands.inputs.readers.screeners import read_screeners, screener_closes
from commands.inputs.readers.wide import wide_feeds
from commands.inputs.readers.yahoo_actions import actions_feed
from events.facts import Listing
from projections.report import some


def read_parts(found: Iterable[Part], intake: Intake, options: ReadOptions) -> Iterator[Table]:
    directory = Directory(intake.listings, options.exchange)
    screeners, others = [], []
    for part in found:
        if isinstance(part.content, Screener):
            screeners.append(part.content)
        elif isinstance(part.content, Grid) and grid_kind(part.content, options) is kinds.SECURITIES:
            for table in _tables(part, directory, options):
                yield from _entered(table, directory, part.report)
        else:
            others.append(part)
    created, feeds = read_screeners(screeners, directory, options)
    yield from created
    for feed in feeds:
        yield from screener_closes(feed, directory, options)
    for part in others:
        yield from _tables(part, directory, options)
    _tell_totals(intake, directory)


def _tell_totals(intake: Intake, directory: Directory) -> None:
    intake.remarks += [f"{what}: {count:,}." for what, count in intake.totals.items()]
    nameless = [name for name, rows in directory.rows.items() if not (rows[-1].isin or ISIN.fullmatch(name))]
    if nameless and OTHER_INSTRUMENTS in intake.totals:
        intake.remarks.append(f"Post-trade files name shares by ISIN, which these securities lack: {some(nameless)}.")
    intake.totals.clear()


def _tables(part: Part, directory: Directory, options: ReadOptions) -> Iterator[Table]:
    feeds: list[Feed] = []
    with part.report.guarding():
        feeds = _feeds(part, directory, options)
    for feed in feeds:
        yield from convert(feed, directory, options)


def _feeds(part: Part, directory: Directory, options: ReadOptions) -> list[Feed]:
    content, report = part.content, part.report
    assert not isinstance(content, Screener)
    if isinstance(content, Feed):
        return _point_to_reconcile(part) if content.kind is kinds.LEVELS else [content]
    if is_post_trade(column_names(content)):
        return [post_trade_feed(content, report)]
    kind = content.layout.kind if content.layout else grid_kind(content, options)
    if kind is None and "value" in column_names(content) and (pair := pair_named(content, options)):
        return [pair_history(content, report, directory, pair)]
    if kind is None:
        return wide_feeds(content, report, directory)
    report.intake.kinds.add(kind.name)
    if kind is kinds.LEVELS or is_index_history(content, directory):
        return _point_to_reconcile(part)
    if kind is kinds.CLOSES:
        return price_feeds(content, report, directory, options)
    if kind is kinds.ACTIONS and content.layout:
        return [actions_feed(content, report, directory, options)]
    reader = {kinds.FX: rates_feed, kinds.SHARES: counts_feed}.get(kind) or partial(own_feed, kind)
    return [reader(content, report, directory, options)]


def _point_to_reconcile(part: Part) -> list[Feed]:
    way_out = "Compare them with the ledger's: index-ledger reconcile INDEX FILE."
    if not part.in_folder:
        raise Unreadable("The file holds index levels, which are calculated and never loaded", way_out)
    part.report.remark(f"Passed over, as it holds index levels. {way_out}")
    return []


def _entered(table: Table, directory: Directory, report: Report) -> Iterator[Table]:
    """Make a table's securities known to the other files, and pass on the rows that are valid."""
    valid = []
    with report.guarding():
        for row, line in enumerate(table.lines):
            cells = {name: column[row] for name, column in table.columns.items() if column[row]}
            try:
                directory.add(Listing.model_validate(cells))
                valid.append(row)
            except ValidationError as error:
                directory.faulty.add(cells["security"])
                for fault in error.errors():
                    cause = f"{fault['loc'][0]} {quoted(str(fault['input']))} is not valid"
                    report.problem(cause, f"{fault['msg']}.", line)
    if valid:
        yield Table(table.kind, table.source, *Batch(table.columns, table.lines).keeping(valid))
