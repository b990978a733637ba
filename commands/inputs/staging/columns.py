"""Staging closes and share counts, which come by the million and so stay in columns of text."""

import datetime as dt
import marshal
import sys
from array import array
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, groupby
from operator import itemgetter
from typing import NamedTuple

from commands.inputs.calendars import is_covered
from commands.inputs.intake import Table
from commands.inputs.tally import Tally, title
from events.base import Fact, Source, shortest
from events.packing import EMPTY, as_text, is_packed, packed_end_to_end
from events.recordings import ClosesRecorded, ColumnsRecorded, InputDisregarded, pack_lines
from ledger.facts import Entry, Key, cells_on, entries_on
from projections.progress import progress
from projections.spool import Spool, Ticket
from projections.view import View

_KEPT_LAYOUTS = 256
# Fewer closes gain nothing from packing, so they stay as text that anyone can read.
_FEWEST_PACKED = 20


class Piece(NamedTuple):
    """Rows of one day from one file. A column is joined text or packed, as a string per cell takes ten times more."""

    source: Source
    securities: str
    columns: dict[str, str]
    lines: Sequence[int]


class Row(NamedTuple):
    cells: dict[str, str]
    source: Source
    line: int


def _take(cells: Sequence[str] | Sequence[int], rows: Sequence[int]) -> Sequence:  # type: ignore[type-arg]
    if isinstance(rows, range):
        return cells[rows.start : rows.stop]
    return itemgetter(*rows)(cells) if len(rows) > 1 else [cells[rows[0]]]


def _compact(rows: list[int]) -> Sequence[int]:
    """Ascending rows as a range, if they have no gaps."""
    return range(rows[0], rows[-1] + 1) if rows[-1] - rows[0] == len(rows) - 1 else array("q", rows)


def _divided(columns: Mapping[str, str], groups: list[Sequence[int]], *, packs: bool) -> dict[str, list[str]]:
    """Each column as it is stored for each group of its rows."""
    divided = {}
    if packs and len(groups) == 1:
        divided = {name: [column] for name, column in columns.items() if is_packed(column) and EMPTY not in column}
    if packs and (rest := columns.keys() - divided.keys()):
        from ledger.columns import packed  # It needs numpy, which most commands do without.

        divided |= {name: parts for name in rest if (parts := packed(columns[name], groups))}
    for name in columns.keys() - divided.keys():
        cells = as_text(columns[name]).split(",")
        divided[name] = [",".join(_take(cells, rows)) for rows in groups]
    return divided


def _end_to_end(columns: list[str]) -> str:
    return packed_end_to_end(columns) or ",".join(map(as_text, columns))


def _rows_by_day(dates: list[str]) -> Iterator[tuple[str, Sequence[int]]]:
    runs = [(date, len(list(run))) for date, run in groupby(dates)]
    if len(runs) == len(dict(runs)):
        start = 0
        for date, length in runs:
            yield date, range(start, start := start + length)
        return
    rows: dict[str, list[int]] = {}
    for row, date in enumerate(dates):
        rows.setdefault(date, []).append(row)
    yield from rows.items()


def _merged(old: Mapping[str, str], new: Mapping[str, str]) -> tuple[dict[str, str], bool]:
    """Both rows' stated cells together, and whether they agree wherever both state one."""
    stated = {column: cell for column, cell in new.items() if cell}
    agree = all(shortest(old.get(column) or cell) == shortest(cell) for column, cell in stated.items())
    return {**new, **{column: cell for column, cell in old.items() if cell}}, agree


def _same(old: Mapping[str, str], new: Mapping[str, str]) -> bool:
    return all(shortest(old.get(column, "")) == shortest(new.get(column, "")) for column in {*old, *new})


class ColumnStage:
    def __init__(self, recording: type[ColumnsRecorded], tally: Tally) -> None:
        self.recording, self.tally, self.kind = recording, tally, recording.fact.kind
        self._spool = Spool()
        self._waiting: dict[dt.date, list[tuple[Source, str, Ticket, Sequence[int]]]] = {}  # pieces, columns spooled
        self._layouts: dict[str, list[tuple[str, str, Sequence[int]]] | None] = {}

    def add(self, table: Table) -> None:
        columns = {name: table.columns[name] for name in self.recording.number_columns if name in table.columns}
        for date, rows in _rows_by_day(table.columns["date"]):
            securities = "\t".join(_take(table.columns["security"], rows))
            texts = {name: ",".join(_take(cells, rows)) for name, cells in columns.items()}
            lines = _take(table.lines, rows)
            lines = lines if isinstance(lines, range) else array("i", lines)
            self.add_piece(dt.date.fromisoformat(date), Piece(table.source, securities, texts, lines))

    def add_piece(self, day: dt.date, piece: Piece) -> None:
        columns = self._spool.put(marshal.dumps(piece.columns))
        self._waiting.setdefault(day, []).append((piece.source, sys.intern(piece.securities), columns, piece.lines))

    def add_fact(self, fact: Fact, source: Source, line: int) -> None:
        cells = {name: getattr(fact, name) or "" for name in self.recording.number_columns}
        self.add_piece(fact.day, Piece(source, fact.key[0], cells, [line]))

    @property
    def days(self) -> list[dt.date]:
        """Those with rows that are not staged yet."""
        return sorted(self._waiting)

    def _take_pieces(self, day: dt.date) -> Iterator[Piece]:
        for source, securities, columns, lines in self._waiting.pop(day):
            yield Piece(source, securities, marshal.loads(self._spool.get(columns)), lines)

    def stage(self, view: View) -> None:
        relisted = sorted({entry.fact.date for rows in view.reference.listings.values() for entry in rows[1:]})
        for day in progress(self.days, f"recording {self.kind}", "days"):
            while relisted and relisted[0] <= day:
                relisted.pop(0)
                self._layouts.clear()
            pieces = [self._joined(list(run)) for _, run in groupby(self._take_pieces(day), key=itemgetter(0))]
            recorded = view.family.catalog.positions_on(self.recording.topic, day)
            if recorded or self.tally.correcting or not self._distinct(view, day, pieces):
                pieces = self._sifted(view, day, pieces)
            for piece in pieces:
                self._record(view, day, piece)

    @staticmethod
    def _joined(pieces: list[Piece]) -> Piece:
        if len(pieces) == 1:
            return pieces[0]
        names = {name: None for piece in pieces for name in piece.columns}
        columns = {
            name: _end_to_end([piece.columns.get(name, "," * (len(piece.lines) - 1)) for piece in pieces])
            for name in names
        }
        lines = [*chain.from_iterable(piece.lines for piece in pieces)]
        return Piece(pieces[0].source, "\t".join(piece.securities for piece in pieces), columns, lines)

    def _distinct(self, view: View, day: dt.date, pieces: list[Piece]) -> bool:
        return self._layout(view, day, "\t".join(piece.securities for piece in pieces)) is not None

    def _layout(self, view: View, day: dt.date, securities: str) -> list[tuple[str, str, Sequence[int]]] | None:
        """For each exchange, its securities and their rows. None if a security comes twice."""
        if securities not in self._layouts:
            if len(self._layouts) > _KEPT_LAYOUTS:
                self._layouts.clear()
            names, rows = securities.split("\t"), dict[str, list[int]]()
            for row, name in enumerate(names):
                exchange = view.reference.listing(name, day).exchange if self.recording is ClosesRecorded else ""
                rows.setdefault(exchange, []).append(row)
            layout = [(name, "\t".join(_take(names, rows[name])), _compact(rows[name])) for name in sorted(rows)]
            self._layouts[securities] = [*layout] if len(set(names)) == len(names) else None
        return self._layouts[securities]

    def _rows(self, day: dt.date, pieces: list[Piece]) -> dict[str, Row]:
        rows: dict[str, Row] = {}
        for piece in pieces:
            columns = (as_text(column).split(",") for column in piece.columns.values())
            for security, line, *cells in zip(piece.securities.split("\t"), piece.lines, *columns, strict=True):
                row = Row(dict(zip(piece.columns, cells, strict=True)), piece.source, line)
                if first := rows.get(security):
                    merged, agree = _merged(first.cells, row.cells)
                    if not agree:
                        self.tally.disagreement(title(self.kind, day, (security,)), first[1:], row.source, line)
                    row = first._replace(cells=merged)
                    self.tally.repeated[self.kind] += 1
                rows[security] = row
        return rows

    def _sifted(self, view: View, day: dt.date, pieces: list[Piece]) -> list[Piece]:
        """The rows that say something new, each with the recorded cells that it leaves as they are."""
        tally, names, kind = self.tally, self.recording.number_columns, self.recording.fact
        recorded = cells_on(view.family, kind, day)
        entries: dict[Key, Entry[Fact]] = {}
        kept: dict[Source, dict[str, Row]] = {}
        for security, row in self._rows(day, pieces).items():
            old = dict(zip(names, recorded[security], strict=True)) if security in recorded else {}
            cells, agree = (old | row.cells, True) if tally.correcting else _merged(old, row.cells)
            if agree and _same(old, cells):
                tally.repeated[self.kind] += 1
                continue
            if tally.correcting or not agree:
                entries = entries or entries_on(view.family, kind, day)
                given = cells if agree else old | {column: cell for column, cell in row.cells.items() if cell}
                fact = kind.model_validate({"date": day, "security": security} | {c: v for c, v in given.items() if v})
                if not agree:
                    tally.contradiction(entries[security,], fact, row.source, row.line)
                    continue
                tally.change(entries.get((security,)), fact)
            kept.setdefault(row.source, {})[security] = row._replace(cells=cells)
        return [
            Piece(
                source,
                "\t".join(rows),
                {name: ",".join(row.cells.get(name, "") for row in rows.values()) for name in names},
                [row.line for row in rows.values()],
            )
            for source, rows in kept.items()
        ]

    def _record(self, view: View, day: dt.date, piece: Piece) -> None:
        layout = self._layout(view, day, piece.securities) or []
        packs = self.recording is ClosesRecorded and len(piece.lines) >= _FEWEST_PACKED
        columns = _divided(piece.columns, [rows for _, _, rows in layout], packs=packs)
        for place, (exchange, securities, rows) in enumerate(layout):
            lines = _take(piece.lines, rows)
            fields = {"date": day, "source": piece.source, "lines": pack_lines(lines), "securities": securities}
            fields |= {name: parts[place] for name, parts in columns.items() if parts[place].strip(",")}
            event = self.recording.model_validate(fields | ({"exchange": exchange} if exchange else {}))
            view.family.record(event)
            self.tally.new[self.kind] += len(rows)
            if exchange and not is_covered(view, exchange, day):
                cause = f"the calendar of {exchange} is not known for {day.year}"
                self.tally.problem(cause, "Upgrade exchange_calendars, or check the date.", piece.source, lines[0])
            elif exchange and not view.reference.days(exchange).is_open(day):
                cause = f"{exchange} was shut, so its closes count for nothing"
                self.tally.intake.disregarded.append(
                    InputDisregarded(cause=cause, source=piece.source, lines=event.lines, date=day)
                )
