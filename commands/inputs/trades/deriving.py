"""Staging what changes a tape, and the closes that follow from it."""

import datetime as dt
from collections.abc import Mapping, Sequence

from pydantic import ValidationError

from commands.inputs.tally import Tally, contrast
from events.base import Event, Fact, Source
from events.corrections import FactChange
from events.facts import Close
from events.recordings import ClosesRecorded
from events.tape import DayEnded, TapeAnchored, TapeEnded
from ledger.errors import Problem, Refusal
from ledger.facts import Entry, Key, entries_on
from projections.tape.books import Books
from projections.tape.closes import Cells, changed_closes, closing_events, recorded_closes
from projections.tape.tape import Tape, endings
from projections.view import View


def is_published(view: View, exchange: str, day: dt.date) -> bool:
    """Whether an index of the exchange has been published through the day."""
    symbols = (name for name, index in view.reference.indexes.items() if exchange in index.definition.exchanges)
    return any(day <= (view.reference.published_through(symbol) or dt.date.min) for symbol in symbols)


def append(view: View, tape: Tape, events: Sequence[Event]) -> TapeAnchored:
    """Add events to a tape's stream when the family is saved. The caller records the anchor."""
    assert view.family.stamp is not None
    stored, anchor = tape.sealed(events, view.family.stamp)
    view.family.alongside += stored
    return anchor


def _stated(cells: Cells) -> dict[str, str]:
    return {name: cell for name, cell in zip(ClosesRecorded.number_columns, cells, strict=True) if cell}


def _refuse_contradictions(
    view: View, day: dt.date, recorded: Mapping[str, Cells], rows: Mapping[str, Cells | None]
) -> None:
    problems, entries = [], entries_on(view.family, Close, day)
    for security in sorted(rows.keys() & recorded.keys()):
        old, new = _stated(recorded[security]), _stated(rows[security] or ())
        if differences := contrast(old, {name: cell for name, cell in new.items() if name in old}):
            place = entries[security,].place
            problems.append(
                Problem(f"The tape contradicts the recorded closes row for {security} ({place}): {differences}")
            )
    if problems:
        way_out = "To replace those rows with the tape's, as a correction, give `end-day` a --reason."
        raise Refusal([*problems, Problem("The day is not ended", way_out)])


def stage_ending(view: View, tape: Tape, tally: Tally) -> DayEnded:
    """End a tape's day, or derive its closes anew if it is ended."""
    family, exchange, day = view.family, tape.venue, tape.day
    earlier = [recorded.event for recorded in endings(family, exchange, day)]
    books, recorded = Books(view.reference, tape), recorded_closes(family, day)
    figures = books.figures()
    other_turnover = books.other_turnover(figures)
    if earlier and (figures, other_turnover) == (earlier[-1].figures, earlier[-1].other_turnover or {}):
        return earlier[-1]
    rows = changed_closes(recorded, earlier[-1].figures if earlier else {}, figures)
    if not earlier and not tally.correcting:
        _refuse_contradictions(view, day, recorded, rows)
    anchor = earlier[-1] if earlier else append(view, tape, [TapeEnded(venue=exchange, date=day)])
    try:
        events = closing_events(exchange, day, rows, Source(file=tape.stream, sha256=anchor.hash))
    except ValidationError:
        cause = f"A turnover or volume on the tape of {exchange} for {day} has more than 18 digits"
        raise Refusal(cause, "Find the wrong trade, and load a cancel row for it.") from None
    entries: dict[Key, Entry[Fact]] = entries_on(family, Close, day) if tally.correcting else {}
    for security, row in rows.items() if tally.correcting else ():
        close = Close.model_validate({"date": day, "security": security} | _stated(row)) if row else None
        tally.change(entries.get((security,)), close)
    was = (earlier[-1].other_turnover or {}) if earlier else {}
    for security in sorted({name for name, _ in was.items() ^ other_turnover.items()}) if tally.correcting else ():
        old, new = ({"turnover": each[security]} if security in each else None for each in (was, other_turnover))
        change = {"kind": "reported turnover", "date": day, "key": (security,), "old": old, "new": new}
        tally.changes.append(FactChange.model_validate(change))
    ended = DayEnded(
        venue=exchange,
        date=day,
        position=anchor.position,
        hash=anchor.hash,
        figures=figures,
        other_turnover=other_turnover,
        length=len(events),
    )
    for event in (ended, *events):
        family.record(event)
    tally.new[Close.kind] += sum(row is not None for row in rows.values())
    return ended
