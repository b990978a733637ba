"""From a feed of raw cells to tables of canonical ones. Every format passes through here."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from commands.inputs.calendars import known_zone
from commands.inputs.intake import Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import kinds
from commands.inputs.readers.dates import DateReader, plain_times
from commands.inputs.readers.directory import Directory
from commands.inputs.readers.grids import UNREAD, Batch, Feed, Typed
from commands.inputs.readers.kinds import NUMBER_FORMS, Column, Kind
from commands.inputs.readers.numbers import NumberReader
from commands.inputs.readers.report import Ambiguous, BadCell, Unreadable, quoted
from commands.inputs.readers.resolving import QUALIFIERS, Resolver
from commands.inputs.readers.words import check_calculated, plain_labels, read_word, trimmed
from projections.report import counted

NOT_STATED = frozenset({"", "n/a", "na", "null"})
# Accountants write a dash for zero, so it means "not stated" only where zero would mean the same.
NO_PRICE = NOT_STATED | {"-", "–", "—", "#n/a", "#n/a n/a"}

_MOST_REMEMBERED = 50_000
_EMPTY = ("is empty", "Fill it in, or remove the row.")


class _Fault(NamedTuple):
    row: int
    subject: str
    error: BadCell


def convert(feed: Feed, directory: Directory, options: ReadOptions) -> Iterator[Table]:
    report = feed.report
    converter = _Converter(feed, directory, options)

    def converted() -> Iterator[Table]:
        for batch in feed.batches(report):
            if batch.lines and (sound := converter.canonical(batch)).lines:
                yield Table(feed.kind.name, report.source, sound.columns, sound.lines)
        converter.finish()

    tables = _on_one_security(converted()) if feed.naming == "either" and feed.is_on_one else converted()
    for check in feed.checks:
        tables = check(tables)
    with report.guarding():
        for table in tables:
            yield replace(
                table, columns={name: cells for name, cells in table.columns.items() if name not in feed.aids}
            )


def _on_one_security(tables: Iterator[Table]) -> Iterator[Table]:
    found: set[str] = set()
    for table in tables:
        found.update(table.columns["security"])
        if len(found) > 1:
            cause = f"The file's name is a ticker that has passed between {' and '.join(sorted(found))} during its days"
            raise Unreadable(cause, "Say whose history it is with --security.")
        yield table


class _Converter:
    def __init__(self, feed: Feed, directory: Directory, options: ReadOptions) -> None:
        self._kind, self._report, self._typed = feed.kind, feed.report, feed.typed
        self._directory, self._aids = directory, feed.aids
        self._numbers = NumberReader(feed, options.decimal)
        self._dates = DateReader(feed, options.date_order)
        self._resolver = Resolver(feed, directory, options.skip_unknown, self._dates.written_day)
        self._remembered: dict[str, dict[str, str]] = {name: {} for name in feed.kind.columns}
        self._ambiguities: dict[str, tuple[str, int, int]] = {}

    def canonical(self, batch: Batch) -> Batch:
        """The batch's sound rows. The others are reported, in the order of their lines."""
        unresolved: set[int] = set()
        batch = self._with_ids(batch, unresolved)
        if unresolved and self._resolver.skips_unknown:
            # What a broad file says of other securities need not be valid.
            batch, unresolved = _without(batch, unresolved), set()
            if not batch.lines:
                return batch
        faults: list[_Fault] = []
        columns = {
            name: batch.columns[name] if column.form == "security" else self._column(batch, name, column, faults)
            for name, column in self._kind.columns.items()
            if name in batch.columns
        }
        columns |= {
            name: self._aid(batch.columns[name], aid) for name, aid in self._aids.items() if name in batch.columns
        }
        dropped = unresolved | {fault.row for fault in faults}
        faults += [fault for fault in _row_faults(self._kind, columns) if fault.row not in dropped]
        for fault in sorted(faults, key=lambda fault: fault.row):
            self._tell(fault, batch.lines[fault.row])
            dropped.add(fault.row)
        if self._kind is kinds.SECURITIES:
            self._directory.faulty.update(filter(None, (columns["security"][row] for row in dropped)))
        return _without(Batch(columns, batch.lines), dropped)

    def finish(self) -> None:
        for way_out, (cause, line, count) in self._ambiguities.items():
            self._report.problem(f"{cause} ({counted(count, 'such cell')})", way_out, line)
        self._resolver.finish()

    def _tell(self, fault: _Fault, line: int) -> None:
        cause, way_out = f"{fault.subject} {fault.error.cause}", fault.error.way_out
        if isinstance(fault.error, Ambiguous):
            cause, line, count = self._ambiguities.get(way_out, (cause, line, 0))
            self._ambiguities[way_out] = (cause, line, count + 1)
        else:
            self._report.problem(cause, way_out, line)

    def _with_ids(self, batch: Batch, unresolved: set[int]) -> Batch:
        columns = dict(batch.columns)
        for name in self._kind.having("security"):
            if name in columns:
                # An action's currency is that of its amount, and says nothing about the listing.
                qualifiers = [each for each in QUALIFIERS if name == "security" and each not in self._kind.columns]
                columns[name] = self._resolver.column(batch, name, qualifiers, unresolved)
        return Batch(columns, batch.lines)

    def _column(self, batch: Batch, name: str, column: Column, faults: list[_Fault]) -> list[str]:
        cells = batch.columns[name]
        # A typed 1.234 equals the text 1.234 and may mean something else, so workbooks go cell by cell.
        if not self._typed and (sound := self._plain(cells, column) or self._recalled(cells, name, column)):
            return sound
        results = []
        for row, cell in enumerate(cells):
            try:
                results.append(self._cell(cell, column, partial(self._zone, batch, row)))
            except BadCell as error:
                subject = f"{name} {quoted(cell.strip())}" if cell.strip() else name
                faults.append(_Fault(row, subject, error.with_traceback(None)))
                results.append("")
        return results

    def _zone(self, batch: Batch, row: int, year: int) -> str | None:
        security = batch.columns["security"][row] if self._kind.having("security") else ""
        if not security:
            return None
        exchange = self._directory.in_force(security, dt.date(year, 12, 31)).exchange
        return known_zone(self._report.intake.view, exchange)

    def _aid(self, cells: list[str], column: Column) -> list[str]:
        if not self._typed and (sound := self._plain(cells, column)):
            return sound
        results = []
        for cell in cells:
            try:
                results.append("" if cell.strip().lower() in NO_PRICE else self._cell(cell, column))
            except BadCell:
                results.append(UNREAD)
        return results

    def _recalled(self, cells: list[str], name: str, column: Column) -> list[str] | None:
        """Read each distinct cell once. None if any is bad."""
        remembered = self._remembered[name]
        if len(remembered) > _MOST_REMEMBERED:
            remembered.clear()
        with suppress(KeyError):
            return list(map(remembered.__getitem__, cells))
        try:
            remembered.update({cell: self._cell(cell, column) for cell in set(cells).difference(remembered)})
        except BadCell:
            return None
        return list(map(remembered.__getitem__, cells))

    def _plain(self, cells: list[str], column: Column) -> list[str] | None:
        if column.form in NUMBER_FORMS:
            return self._numbers.plain_column(cells, column)
        if column.form == "time":
            return plain_times(cells)
        return plain_labels(cells) if column.form == "label" else None

    def _cell(self, cell: str, column: Column, zone_in: Callable[[int], str | None] | None = None) -> str:
        text = trimmed(cell)
        if not text and column.required:
            raise BadCell(*_EMPTY)
        if not text:
            return ""
        if not column.required and self._states_nothing(text, column):
            self._report.remark_once(f"Cells that say {quoted(text)} were taken as empty.")
            return ""
        check_calculated(text)
        if column.form in NUMBER_FORMS:
            return self._numbers.read(cell if isinstance(cell, Typed) else text, column.form)
        if column.form == "date":
            return self._dates.date(text, zone_in)
        return self._dates.time(text) if column.form == "time" else read_word(text, column)

    def _states_nothing(self, text: str, column: Column) -> bool:
        if column.form in ("name", "text", "label", "country", "figure-or-label") and text.lower() == "na":
            return False  # It can be a ticker, and it is Namibia.
        return text.lower() in (NO_PRICE if self._kind is kinds.CLOSES else NOT_STATED)


def _without(batch: Batch, rows: set[int]) -> Batch:
    return batch.keeping([row for row in range(len(batch.lines)) if row not in rows]) if rows else batch


def _row_faults(kind: Kind, columns: dict[str, list[str]]) -> Iterator[_Fault]:
    """What no single cell shows, for the kinds that no model checks."""
    if kind is not kinds.SECURITIES and not all(columns.get("security", ())):
        yield from (
            _Fault(row, "security", BadCell(*_EMPTY)) for row, cell in enumerate(columns["security"]) if not cell
        )
    if kind is kinds.SPOTS:
        for row, (base, quote) in enumerate(zip(columns["base"], columns["quote"], strict=True)):
            if base == quote:
                yield _Fault(row, f"quote {quote!r}", BadCell("is the same as the base", "Mend the row."))
    if kind is kinds.TRADES:
        yield from _trade_faults(columns)


def _trade_faults(columns: dict[str, list[str]]) -> Iterator[_Fault]:
    types = columns["type"]
    if "cancel" not in types and all(columns["price"]) and all(columns["quantity"]):
        return
    for row, trade_type in enumerate(types):
        if trade_type != "cancel":
            yield from (_Fault(row, name, BadCell(*_EMPTY)) for name in ("price", "quantity") if not columns[name][row])
        elif "trade_id" not in columns or not columns["trade_id"][row]:
            yield _Fault(row, "trade_id", BadCell("is empty", "Give the id of the trade that is cancelled."))
