"""A ledger's streams of sealed events, on an eventsourcing recorder."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType
from typing import Self

from eventsourcing.persistence import AggregateRecorder, PersistenceError, StoredEvent

from events.base import Event
from ledger.chain import FAMILY, GENESIS, Recorded, check_link, hash_of, unseal
from ledger.errors import Damage, Refusal
from ledger.stores.compression import compressed, plain

PAGE = 500
URL_FORM = "postgresql://USER@HOST:PORT/DATABASE?schema=NAME"


class Store:
    """`name` is safe to show. `read_tables` is where this ledger's disposable read tables belong."""

    def __init__(self, recorder: AggregateRecorder, name: str, read_tables: Path) -> None:
        self.recorder, self.name, self.read_tables = recorder, name, read_tables
        self._opening = b""

    def ends(self) -> dict[str, int]:
        """Each stream's last position, all at one instant. Events never change, so this is a consistent cut."""
        raise NotImplementedError

    def streams(self) -> list[str]:
        return sorted(self.ends())

    def way_out(self, error: Exception) -> str:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        self.close()

    @contextmanager
    def failing_clearly(self, doing: str) -> Iterator[None]:
        try:
            yield
        except PersistenceError as error:
            cause = str(error).partition("\n")[0]
            raise Refusal(f"Could not {doing} {self.name}: {cause}", self.way_out(error)) from error

    def head(self, stream: str) -> tuple[int, str]:
        """The stream's last position and hash."""
        with self.failing_clearly("read"):
            last = self.recorder.select_events(stream, desc=True, limit=1)
        return (last[0].originator_version, hash_of(next(plain(last)))) if last else (0, GENESIS)

    def end(self, stream: str) -> int:
        with self.failing_clearly("read"):
            last = self.recorder.select_events(stream, desc=True, limit=1)
        return last[0].originator_version if last else 0

    def stored(self, stream: str, after: int | None = None, through: int | None = None) -> Iterator[StoredEvent]:
        """Pages come from several queries, so the end is fixed first: a reader never sees half a command."""
        if through is None:
            through = self.end(stream)
        while True:
            with self.failing_clearly("read"):
                page = self.recorder.select_events(stream, gt=after, lte=through, limit=PAGE)
            yield from plain(page)
            if len(page) < PAGE:
                return
            after = page[-1].originator_version

    def checked(self, stream: str, through: int) -> Iterator[StoredEvent]:
        """A stream's stored bytes through a position, with the chain checked but no event parsed."""
        position, previous = 0, GENESIS
        for position, stored in enumerate(self.stored(stream, through=through), start=1):
            check_link(stored, position, previous)
            previous = hash_of(stored)
            yield stored
        if position != through:
            raise Damage(stream, position + 1, "the event is missing")

    def read(
        self, stream: str, after: int = 0, through: int | None = None, previous: str | None = None
    ) -> Iterator[Recorded[Event]]:
        """The events after one position and through another, each checked against its hash and the one before."""
        position, previous = after, GENESIS if after == 0 else previous
        through = self.end(stream) if through is None else through
        for stored in self.stored(stream, after or None, through):
            position += 1
            if previous is not None:
                check_link(stored, position, previous)
            elif stored.originator_version != position:
                raise Damage(stream, position, "the event is missing")
            recorded = unseal(stored)
            previous = recorded.hash
            yield recorded
        if position < through:
            raise Damage(stream, position + 1, "the event is missing")

    def append(self, events: Iterable[StoredEvent]) -> None:
        """Store all the events, of any streams, or none. A position that is taken is a Conflict."""
        self._opening = self._opening or b"".join(first.state for first in self.stored(FAMILY, through=1))
        self._insert(compressed(events, self._opening))

    def _insert(self, rows: Iterable[StoredEvent]) -> None:
        raise NotImplementedError
