"""The index aggregate: one stream of events, what they say, and the rules of adding to them."""

import datetime as dt
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, islice
from typing import TYPE_CHECKING, TypeVar, cast

from eventsourcing.persistence import StoredEvent

from events.base import Event, slim
from events.clock import DaysRetracted
from events.corrections import CorrectionMade
from events.publications import LevelsPublished, LevelsRecorded, LevelsRestated, Values
from ledger.catalog import Catalog
from ledger.chain import FAMILY, GENESIS, Recorded, Stamp, seal, stated_hash
from ledger.errors import Refusal
from ledger.event_cache import EventCache
from ledger.rules.window import window_start
from ledger.stores.store import PAGE, Store

if TYPE_CHECKING:
    from ledger.files import InputFile

E = TypeVar("E", bound=Event)
# From the position and hash of a command's last event to the event that signs it.
Signer = Callable[[int, str], Event]


class IndexFamily:
    """The family as known at `version`. Events are read from the store when first asked for.

    `record` stages an event, which every later read sees at once; `save` stores all that are staged, or none.
    """

    def __init__(self, store: Store, catalog: Catalog, saved: EventCache | None = None) -> None:
        self.store, self.catalog = store, catalog
        self.stamp: Stamp | None = None
        self.until = dt.date.max  # What counts only from this day on is hidden: see ledger/eras.py.
        self.signer: Signer | None = None
        self.staged: list[Recorded[Event]] = []
        self.alongside: list[StoredEvent] = []
        self.inputs: list[InputFile] = []  # the files that the command has opened
        self._saved = saved or EventCache()
        self._published: dict[str, dt.date | None] = {}
        self._correction: Recorded[CorrectionMade] | None = None

    @classmethod
    def open(cls, store: Store, catalog: Catalog | None = None, saved: EventCache | None = None) -> "IndexFamily":
        """Read the stream on from where `catalog` ends. The caller vouches that it and `saved` are this ledger's."""
        family = cls(store, catalog or Catalog(), saved)
        for recorded in store.read(FAMILY, family.version, previous=family.hash):
            family._saved.trim()
            family._saved.add(recorded)
            family.catalog.add(recorded.event.topic, recorded.event.day, recorded.event.reach)
            family.catalog.hash = recorded.hash
        return family

    @property
    def version(self) -> int:
        return len(self.catalog)

    @property
    def saved_version(self) -> int:
        return len(self.catalog) - len(self.staged)

    @property
    def hash(self) -> str:
        return self.catalog.hash

    def reopened(self, store: Store, catalog: Catalog | None) -> "IndexFamily":
        """As `open`. If the catalog ends where this family was saved, the events in memory are not read again."""
        return IndexFamily.open(store, catalog, self._saved if catalog and catalog.hash == self.hash else None)

    def at(self, position: int) -> "IndexFamily":
        """The family as known at a saved position. What is recorded on it stays apart from this one."""
        assert position <= self.saved_version
        digest = self.recorded(position).hash if position else GENESIS
        view = IndexFamily(self.store, self.catalog.through(position, digest), self._saved)
        view.stamp = self.stamp
        return view

    def whole_position(self, position: int) -> int:
        """A correction is known whole or not at all, so a position inside one stands for its end."""
        recorded = self.recorded(position)
        opening = self.recorded(recorded.correction) if recorded.correction else recorded
        return opening.position + opening.event.length if isinstance(opening.event, CorrectionMade) else position

    def recorded(self, position: int) -> Recorded[Event]:
        if self.staged and position > self.saved_version:
            return self.staged[position - self.saved_version - 1]
        if position not in self._saved.events:
            self.fetch([position])
        return self._saved.events[position]

    def _read(self, positions: Iterable[int]) -> Iterator[Recorded[Event]]:
        """The events that are not in memory, neighbours in one query."""
        last_saved, known = self.saved_version, self._saved.events
        wanted = sorted(position for position in positions if position not in known and position <= last_saved)
        for _, run in groupby(enumerate(wanted), key=lambda pair: pair[1] - pair[0]):
            neighbours = [position for _, position in run]
            yield from self.store.read(FAMILY, neighbours[0] - 1, neighbours[-1])

    def fetch(self, positions: Iterable[int]) -> None:
        """Bring events into memory that will be asked for soon."""
        self._saved.trim()
        for recorded in self._read(positions):
            self._saved.add(recorded)

    def stream(self, positions: Iterable[int]) -> Iterator[Recorded[Event]]:
        """The events at some positions, for a pass that needs each only once. They are not kept in memory."""
        rest = iter(positions)
        while page := list(islice(rest, PAGE)):
            read = {recorded.position: recorded for recorded in self._read(page)}
            for position in page:
                if recorded := read.get(position):
                    self._saved.check(recorded)
                yield recorded or self.recorded(position)

    def events(self, kind: type[E], day: dt.date | None = None) -> list[Recorded[E]]:
        """The events of one kind, in order: all of them, or those filed under a day."""
        catalog = self.catalog
        positions = catalog.positions(kind.topic) if day is None else catalog.positions_on(kind.topic, day)
        if not positions:
            return []
        if len(positions) > 1 and not all(map(self._saved.events.__contains__, positions)):
            self.fetch(positions)
        return cast("list[Recorded[E]]", list(map(self.recorded, positions)))

    def events_on(self, day: dt.date, *kinds: type[E]) -> list[Recorded[E]]:
        found: list[Recorded[E]] = []
        for kind in kinds:
            if self.catalog.positions_on(kind.topic, day):
                found += self.events(kind, day)
        return sorted(found, key=lambda recorded: recorded.position) if len(found) > 1 else found

    def level_records(self, day: dt.date) -> list[Recorded[LevelsRecorded]]:
        records, since = self.events_on(day, LevelsPublished, LevelsRestated), self._retracted_at(day)
        return [record for record in records if record.position > since] if since else records

    def _retracted_at(self, day: dt.date) -> int:
        """The position before which the day's values count as never published, or 0."""
        catalog, topic = self.catalog, DaysRetracted.topic
        if topic not in catalog.names:
            return 0
        return max(
            (catalog.positions_on(topic, first)[-1] for first in catalog.days_of(topic) if first <= day), default=0
        )

    def values(self, day: dt.date) -> dict[str, Values]:
        """The values in force for a day: as published, or as last restated."""
        values: dict[str, Values] = {}
        for recorded in self.level_records(day):
            values.update(recorded.event.values)
            if isinstance(recorded.event, LevelsRestated):
                for symbol in recorded.event.withdrawn:
                    values.pop(symbol, None)
        return values

    def published_days(self) -> list[dt.date]:
        catalog, topic = self.catalog, LevelsPublished.topic
        if DaysRetracted.topic not in catalog.names:
            return catalog.days_of(topic)
        return [day for day in catalog.days_of(topic) if catalog.positions_on(topic, day)[-1] > self._retracted_at(day)]

    def published_through(self, symbol: str, defined_at: int = 0, ceased: dt.date | None = None) -> dt.date | None:
        """The last day published for an index. The two hints only shorten the search."""
        if symbol not in self._published:
            self._published[symbol] = next(self._days_published(symbol, defined_at, ceased), None)
        return self._published[symbol]

    def _days_published(self, symbol: str, defined_at: int, ceased: dt.date | None) -> Iterator[dt.date]:
        for day in reversed(self.published_days()):
            if ceased is None or day <= ceased:
                since = max(defined_at, self._retracted_at(day))
                for position in self.catalog.positions_on(LevelsPublished.topic, day):
                    if position > since and symbol in cast(LevelsPublished, self.recorded(position).event).values:
                        yield day

    def record(self, event: Event) -> Recorded[Event]:
        assert self.stamp is not None, "only a command that writes has a stamp"
        position = self.version + 1
        if self._correction and position > self._correction.position + self._correction.event.length:
            self._correction = None
        if isinstance(event, LevelsPublished):
            self._guard_publication(event)
        elif isinstance(event, LevelsRestated):
            self._guard_restatement(event)
        elif isinstance(event, DaysRetracted):
            self._published.clear()
        recorded = Recorded(position, slim(event), self.stamp, self._correction.position if self._correction else None)
        if isinstance(event, CorrectionMade):
            self._correction = cast(Recorded[CorrectionMade], recorded)
        self.staged.append(recorded)
        self.catalog.add(event.topic, event.day, event.reach)
        return recorded

    def _guard_publication(self, event: LevelsPublished) -> None:
        """Days are published in order. A published day can gain a series, but none of its numbers can change."""
        for symbol, values in event.values.items():
            last = self.published_through(symbol)
            if last is None or event.date > last:
                self._published[symbol] = event.date
                continue
            earlier = self.values(event.date).get(symbol)
            if earlier is None or any(earlier.figures(series) != values.figures(series) for series in earlier.levels):
                raise Refusal(f"{symbol} is published through {last}", "Use `correct` to change a published day.")

    def _guard_restatement(self, event: LevelsRestated) -> None:
        correction = self._correction.event if self._correction else None
        if correction is None or correction.business_date is None:
            raise Refusal("Only a correction, with its reason, can restate a value")
        for symbol in (*event.values, *event.withdrawn):
            earliest = window_start((correction.business_dates or {}).get(symbol, correction.business_date))
            if event.date < earliest:
                raise Refusal(f"{event.date} lies before {earliest}, the earliest day to restate")

    def _staged_and_signed(self, hashes: list[str]) -> Iterator[Recorded[Event]]:
        """`hashes` grows as the events are sealed, so the last one is there when the signature needs it."""
        yield from self.staged
        if self.staged and self.signer:
            yield self.record(self.signer(self.version, hashes[-1]))

    def save(self) -> None:
        """Store the staged events in one transaction, with the sealed events of other streams in `alongside`."""
        hashes, sizes = [self.hash], []

        def sealed() -> Iterator[StoredEvent]:
            """One at a time, so that a large command is not in memory twice."""
            for recorded in self._staged_and_signed(hashes):
                stored = seal(FAMILY, recorded, hashes[-1])
                hashes.append(stated_hash(stored))
                sizes.append(len(stored.state))
                yield stored
            yield from self.alongside

        if self.staged or self.alongside:
            self.store.append(sealed())
        self.catalog.hash, saved, self.staged, self.alongside = hashes[-1], deque(self.staged), [], []
        for digest, size in zip(hashes[1:], sizes, strict=True):
            self._saved.trim()  # A large command's events leave memory as they go in here.
            self._saved.add(Recorded(*saved.popleft()[:4], digest, size))
