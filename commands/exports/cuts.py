"""A cut: how far each of a ledger's streams goes into a copy."""

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

from eventsourcing.persistence import StoredEvent

from commands.session import AsKnown, known_position, open_family
from events.tape import DayEnded, TapeAnchored
from ledger.chain import FAMILY
from ledger.errors import Damage, Refusal
from ledger.keys import signing_event
from ledger.stores.store import Store
from projections.progress import progress
from projections.read_tables import ReadTables


class Head(NamedTuple):
    position: int
    hash: str


Cut = dict[str, Head]


def _cut_at(store: Store, ends: dict[str, int]) -> Cut:
    """The family comes first, so that a reader meets the format's number before anything else."""
    streams = sorted(ends, key=lambda stream: (stream != FAMILY, stream))
    return {
        stream: Head(ends[stream], next(store.read(stream, ends[stream] - 1, ends[stream])).hash) for stream in streams
    }


def current_cut(store: Store) -> Cut:
    ends = store.ends()
    if not ends:
        raise Refusal(f"The ledger at {store.name} is empty", "Start it with `define`.")
    for stream, end in ends.items():
        if not (isinstance(stream, str) and isinstance(end, int) and end > 0):
            raise Damage(str(stream), 1, "the stream has a row that is no event")
    next(store.read(FAMILY, 0, 1))  # The first event refuses a ledger of a newer format.
    return _cut_at(store, ends)


def cut_as_known(store: Store, as_known: AsKnown) -> Cut:
    """Each tape goes as far as the family had anchored it then."""
    with closing(ReadTables(store)) as tables:
        head = open_family(store, tables)
    # A signed command that was cut off from its signature would fail `verify`.
    signed = signing_event(head, position := known_position(head, as_known))
    family = head.at(signed.position if signed else position)
    ends = {FAMILY: family.version}
    for kind in (TapeAnchored, DayEnded):
        for anchor in (recorded.event for recorded in family.events(kind)):
            ends[anchor.stream] = max(anchor.position, ends.get(anchor.stream, 0))
    return _cut_at(store, {stream: end for stream, end in ends.items() if end})


def events_of(store: Store, cut: Cut) -> Iterator[StoredEvent]:
    events = (event for stream, head in cut.items() for event in store.checked(stream, head.position))
    yield from progress(events, "copying", "events")
