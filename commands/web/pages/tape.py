"""The part of a tape that an event vouches for, and the trade or spot rate on one line of its input."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from commands.web.page_tables import SECURITY, Column, Table, filled
from events.base import Event
from events.recordings import unpack_lines
from events.tape import TYPE_LETTERS, RowsRecorded, SpotsRecorded, TapeAnchored, TradesRecorded, separator
from ledger.chain import Recorded
from ledger.family import IndexFamily
from projections.provenance import origin
from projections.tape.tape import anchors

_TYPES = {letter: name for name, letter in TYPE_LETTERS.items()}
_BATCHES_SHOWN = 200


class Sought(NamedTuple):
    """One tape can hold the same line number of several inputs: `file` and `at` tell them apart."""

    line: int | None = None
    file: str | None = None
    at: dt.datetime | None = None


def _cells(event: RowsRecorded, row: int) -> dict[str, object]:
    midnight = dt.datetime.combine(event.date, dt.time(), dt.UTC)
    cells: dict[str, object] = {
        "time": (midnight + dt.timedelta(microseconds=int(event.times.split(",")[row]))).isoformat()
    }
    if isinstance(event, SpotsRecorded):
        return cells | {"pair": event.pairs.split(",")[row], "rate": event.rate.split(",")[row] or None}
    assert isinstance(event, TradesRecorded)
    cells |= {
        name: event.cells(name).split(separator(name))[row] or None
        for name in ("price", "quantity", "bid", "ask", "trade_id")
    }
    security = event.securities.split("\t")[int(event.books.split(",")[row])]
    return cells | {"security": security, "type": _TYPES[event.types[row]]}


def _found(batches: Sequence[Recorded[Event]], sought: Sought) -> Iterator[dict[str, object]]:
    for recorded in batches:
        event = recorded.event
        if (
            isinstance(event, RowsRecorded)
            and sought.file in (None, event.source.file)
            and sought.at in (None, recorded.stamp.at)
        ):
            rows = (row for row, line in enumerate(unpack_lines(event.lines)) if line == sought.line)
            yield from (dict(origin(recorded, sought.line)) | _cells(event, row) for row in rows)


def line_table(batches: Sequence[Recorded[Event]], sought: Sought) -> Table:
    rows = list(_found(batches, sought))
    numbers = [Column(name, "stated") for name in ("price", "quantity", "bid", "ask", "rate")]
    columns = [Column("file", "prose"), Column("line", "exact"), Column("time"), SECURITY, Column("pair"), *numbers]
    columns += [*map(Column, ("type", "trade_id", "operator")), Column("at", label="Recorded")]
    empty = "This part of the tape holds no such line."
    return Table(
        "line", f"Line {sought.line}, as recorded", rows, filled(columns, rows), empty=empty, tone=lambda _: "marked"
    )


def tape_tables(family: IndexFamily, position: int, anchor: TapeAnchored, sought: Sought, *, live: bool) -> list[Table]:
    """While it is `live`, the last anchor also stands for what a feed has recorded since."""
    every = anchors(family, anchor.venue, anchor.date)
    after = max((each.event.position for each in every if each.position < position), default=0)
    through = None if live and every[-1].position == position else anchor.position
    batches = list(family.store.read(anchor.stream, after, through))
    rows = [
        dict(origin(each), rows=each.event.times.count(",") + 1 if isinstance(each.event, RowsRecorded) else None)
        for each in batches
    ]
    columns = [
        Column("position", "exact", "No."),
        Column("topic"),
        Column("rows"),
        Column("file", "prose"),
        Column("operator"),
    ]
    columns += [Column("at", label="Recorded"), Column("sha256", "hash", "File’s SHA-256"), Column("hash", "hash")]
    table = Table("tape", f"Events of {anchor.stream}", rows, filled(columns, rows), limit=_BATCHES_SHOWN)
    return [table, line_table(batches, sought)] if sought.line else [table]
