"""One venue's tape for one day, in memory, and the way to it from the family's stream."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np
from eventsourcing.persistence import StoredEvent

from events.base import Event
from events.recordings import unpack_lines
from events.tape import (
    BadLine,
    DayEnded,
    LinesDisregarded,
    SpotsRecorded,
    TapeAnchored,
    TapeEnded,
    TradesDisregarded,
    TradesRecorded,
    ValuesDisseminated,
    stream_name,
)
from ledger.chain import GENESIS, Recorded, Stamp, hash_of, seal
from ledger.errors import Damage
from ledger.family import IndexFamily
from ledger.stores.store import Store
from projections.tape.hours import NEVER, moment_of, moment_on
from projections.tape.rows import ROW, Integers, Rows, decode, integers

# Rows are decoded in runs of about this many: enough to be fast, few enough to stay in the processor's cache.
_RUN = 20_000


class Spot(NamedTuple):
    time: int
    known: int
    base: str
    quote: str
    rate: str
    line: int
    recorded: Recorded[Event]


class Place(NamedTuple):
    """Where a row came from."""

    recorded: Recorded[TradesRecorded]
    line: int
    trade_id: str


def spots_of(recorded: Recorded[Event], clock: int = -NEVER) -> list[Spot]:
    event = cast(SpotsRecorded, recorded.event)
    times = (integers(event.times) + moment_on(event.date)).tolist()
    rows = zip(times, event.pairs.split(","), event.rate.split(","), unpack_lines(event.lines), strict=True)
    return [
        Spot(time, max(time, clock + 1), pair[:3], pair[4:], rate, line, recorded) for time, pair, rate, line in rows
    ]


class Tape:
    """`clock` is the moment through which values have been disseminated. What is added later counts only after it."""

    def __init__(self, venue: str, day: dt.date) -> None:
        self.venue, self.day, self.stream = venue, day, stream_name(venue, day)
        self.position, self.hash, self.clock, self.ended = 0, GENESIS, -NEVER, False
        self.books: dict[str, int] = {}
        self.long: dict[tuple[str, int], str] = {}
        self.spots: list[Spot] = []
        self.disregards: list[tuple[TradesDisregarded, int]] = []
        self.disseminated: list[ValuesDisseminated] = []
        self.bad_lines: list[BadLine] = []
        self.batches: list[Recorded[TradesRecorded]] = []
        self._starts, self._count, self._rows = [0], 0, np.zeros(0, ROW)
        self._waiting: list[int] = []
        self._numbers: dict[int, list[Integers]] = {}
        self._filed = 0

    @property
    def rows(self) -> Rows:
        return self._rows[: self._count]

    def catch_up(self, store: Store, through: int | None = None) -> None:
        events = list(store.read(self.stream, self.position, through, self.hash))
        if events:
            self.position, self.hash = events[-1].position, events[-1].hash
            self.take(events)

    def take(self, events: Sequence[Recorded[Event]]) -> None:
        """Apply events. Only `catch_up` moves the position, as these may not be in the tape's own stream."""
        trades = (recorded.event for recorded in events if isinstance(recorded.event, TradesRecorded))
        self._reserve(self._count + sum(len(batch.types) for batch in trades))
        for recorded in events:
            match recorded.event:
                case TradesRecorded(types=types):
                    self.batches.append(cast(Recorded[TradesRecorded], recorded))
                    self._starts.append(self._starts[-1] + len(types))
                    self._waiting.append(self.clock)
                    if self._starts[-1] - self._count >= _RUN:
                        self._decode()
                case SpotsRecorded():
                    self.spots += spots_of(recorded, self.clock)
                case TradesDisregarded() as disregard:
                    self.disregards.append((disregard, self.clock + 1))
                case ValuesDisseminated() as values:
                    self.clock = max(self.clock, moment_of(values.through))
                    self.disseminated.append(values)
                case LinesDisregarded(lines=lines):
                    self.bad_lines += lines
                case TapeEnded():
                    self.ended = True
        if self._waiting:
            self._decode()

    def _reserve(self, count: int) -> None:
        if count > len(self._rows):
            self._rows, old = np.zeros(max(count, 2 * self._count), ROW), self.rows
            self._rows[: self._count] = old

    def _decode(self) -> None:
        batches = [recorded.event for recorded in self.batches[-len(self._waiting) :]]
        rows, long = decode(batches, self.books)
        rows["known"] = np.maximum(rows["time"], np.repeat(self._waiting, [len(each.types) for each in batches]) + 1)
        self.long |= {(name, self._count + row): text for (name, row), text in long.items()}
        self._rows[self._count : self._starts[-1]] = rows
        self._count, self._waiting = self._starts[-1], []

    def numbers(self, security: str) -> Integers:
        """The numbers of a security's rows, in the order of their recording."""
        if self._filed < self._count:
            books = self.rows["book"][self._filed :].astype(np.min_scalar_type(len(self.books)))
            order, counts = np.argsort(books, kind="stable") + self._filed, np.bincount(books)
            ends = counts.cumsum()
            for book in np.flatnonzero(counts).tolist():
                self._numbers.setdefault(book, []).append(order[ends[book] - counts[book] : ends[book]])
            self._filed = self._count
        parts = self._numbers.get(self.books.get(security, -1), [np.zeros(0, np.int64)])
        if len(parts) > 1:
            parts[:] = [np.concatenate(parts)]
        return parts[0]

    def locate(self, number: int) -> tuple[int, int]:
        """A row's batch, and its place in that."""
        batch = bisect_right(self._starts, number) - 1
        return batch, number - self._starts[batch]

    def place(self, number: int) -> Place:
        batch, row = self.locate(number)
        recorded = self.batches[batch]
        event = recorded.event
        return Place(recorded, unpack_lines(event.lines)[row], event.cells("trade_id").split("\t")[row])

    def sealed(self, events: Iterable[Event], stamp: Stamp) -> tuple[list[StoredEvent], TapeAnchored]:
        """The events as the tape's next ones, and the anchor for the family's stream. The tape stays as it is."""
        stored, position, digest = [], self.position, self.hash
        for position, event in enumerate(events, self.position + 1):
            stored.append(seal(self.stream, Recorded(position, event, stamp), digest))
            digest = hash_of(stored[-1])
        return stored, TapeAnchored(venue=self.venue, date=self.day, position=position, hash=digest)


def anchors(family: IndexFamily, venue: str, day: dt.date) -> list[Recorded[TapeAnchored]]:
    return [recorded for recorded in family.events_on(day, TapeAnchored, DayEnded) if recorded.event.venue == venue]


def endings(family: IndexFamily, venue: str, day: dt.date) -> list[Recorded[DayEnded]]:
    return [recorded for recorded in family.events(DayEnded, day) if recorded.event.venue == venue]


def amendments(family: IndexFamily, venue: str, day: dt.date) -> list[Recorded[Event]]:
    """What came after the day was ended. It stands in the family's stream, where it can be part of a correction."""
    ended = endings(family, venue, day)
    kinds: tuple[type[TradesRecorded | TradesDisregarded], ...] = (TradesRecorded, TradesDisregarded)
    found = family.events_on(day, *kinds) if ended else []
    return [each for each in found if each.event.venue == venue and each.position > ended[0].position]


def read_tape(family: IndexFamily, venue: str, day: dt.date, *, to_head: bool) -> Tape:
    """The tape as the family knows it. `to_head` adds what a live feed has recorded since the last anchor."""
    tape = Tape(venue, day)
    if not (anchored := anchors(family, venue, day)):
        return tape
    anchor = anchored[-1].event
    tape.catch_up(family.store, anchor.position)
    if tape.hash != anchor.hash:
        raise Damage(tape.stream, anchor.position, f"its hash is not the one at position {anchored[-1].position}")
    if to_head and not tape.ended:
        tape.catch_up(family.store)
    tape.take(amendments(family, venue, day))
    return tape
