"""What `verify` checks of the tapes."""

import datetime as dt
from collections.abc import Iterator

from events.tape import STREAM_PREFIX, DayEnded, TapeAnchored, TapeEnded
from ledger.chain import Recorded
from ledger.errors import Damage
from ledger.family import IndexFamily
from ledger.reference import Reference
from ledger.stores.store import Store
from projections.tape.books import Books
from projections.tape.closes import changed_closes, recorded_closes
from projections.tape.tape import Tape, amendments, anchors, endings


def _ending_faults(
    family: IndexFamily, tape: Tape, ended: Recorded[DayEnded], earlier: dict[str, str]
) -> Iterator[str]:
    event, before = ended.event, family.at(ended.position)
    subject = f"The closes of {tape.venue} on {tape.day}, at position {ended.position},"
    books = Books(Reference(before), tape)
    figures = books.figures()
    recorded = recorded_closes(before, tape.day)
    expected = {name: row for name, row in (recorded | changed_closes(recorded, earlier, figures)).items() if row}
    found = recorded_closes(family.at(min(ended.position + event.length, family.version)), tape.day)
    wrong = {name for name, _ in figures.items() ^ event.figures.items()}
    wrong |= {name for name, _ in expected.items() ^ found.items()}
    if event.other_turnover is not None:
        wrong |= {name for name, _ in books.other_turnover(figures).items() ^ event.other_turnover.items()}
    if wrong:
        yield f"{subject} do not follow from their tape: first for {min(wrong)}."


def _faults(store: Store, family: IndexFamily, venue: str, day: dt.date, is_head: bool) -> Iterator[str]:
    tape, anchored = Tape(venue, day), anchors(family, venue, day)
    reach = max(recorded.event.position for recorded in anchored)
    events = list(store.read(tape.stream, 0, None if is_head else reach))
    for recorded in anchored:
        anchor, place = recorded.event, f"position {recorded.position} of the ledger"
        if anchor.position > len(events):
            yield f"{tape.stream} is cut or missing: it has {len(events)} events, but {place} names {anchor.position}."
            return
        if events[anchor.position - 1].hash != anchor.hash:
            yield f"{tape.stream} was rewritten: at {anchor.position} it has another hash than {place} names."
            return
    if not (ended := endings(family, venue, day)):
        return
    if len(events) != ended[0].event.position or not isinstance(events[-1].event, TapeEnded):
        yield f"{tape.stream} does not end where position {ended[0].position} of the ledger ended its day."
        return
    tape.take(events)
    later, taken, earlier = amendments(family, venue, day), 0, dict[str, str]()
    for ending in ended:
        tape.take([each for each in later if taken < each.position < ending.position])
        yield from _ending_faults(family, tape, ending, earlier)
        taken, earlier = ending.position, ending.event.figures


def tape_faults(store: Store, family: IndexFamily, after: int = 0) -> Iterator[str]:
    """Check each tape that is anchored after a position: its chain, its anchors, and the closes that it gave."""
    streams = [stream for stream in store.streams() if stream.startswith(STREAM_PREFIX)]
    head = IndexFamily.open(store, family.at(family.version).catalog) if streams else family
    kinds: tuple[type[TapeAnchored], ...] = (TapeAnchored, DayEnded)
    for stream in sorted(set(streams) - {each.event.stream for kind in kinds for each in head.events(kind)}):
        yield f"The ledger does not know of {stream}: it was added, or the ledger's tail was cut."
    anchored = (each.event for kind in kinds for each in family.events(kind) if each.position > after)
    for day, venue in sorted({(each.date, each.venue) for each in anchored}):
        try:
            yield from _faults(store, family, venue, day, head.version == family.version)
        except Damage as damage:
            yield str(damage)
