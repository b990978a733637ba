"""The corrected stream: the facts of a day, with superseded ones swapped for their replacements."""

import datetime as dt
from collections.abc import Iterator
from typing import Generic, NamedTuple, TypeVar, cast

from events.base import Event, Fact, Source
from events.recordings import RECORDINGS, ColumnsRecorded, FactsRecorded, FactsWithdrawn
from ledger.chain import Recorded
from ledger.family import IndexFamily

F = TypeVar("F", bound=Fact)
Key = tuple[str, ...]


class Entry(NamedTuple, Generic[F]):
    """A fact, and where it came from."""

    fact: F
    recorded: Recorded[FactsRecorded]
    line: int

    @property
    def source(self) -> Source:
        return self.recorded.event.source

    @property
    def place(self) -> str:
        line = f":{self.line}" if self.line else ""
        return f"{self.source.file}{line}, position {self.recorded.position}"


def _statements(family: IndexFamily, kind: str, day: dt.date) -> Iterator[Recorded[Event]]:
    kinds: tuple[type[Event], ...] = (RECORDINGS[kind], FactsWithdrawn)
    for recorded in family.events_on(day, *kinds):
        if not isinstance(recorded.event, FactsWithdrawn) or recorded.event.kind == kind:
            yield recorded


def versions_on(
    family: IndexFamily, kind: type[F], day: dt.date, known_at: int | None = None
) -> dict[Key, list[Entry[F]]]:
    """Each fact in force, after the versions that it superseded since it was last withdrawn."""
    versions: dict[Key, list[Entry[F]]] = {}
    for recorded in _statements(family, kind.kind, day):
        if known_at is not None and recorded.position > known_at:
            break
        if isinstance(recorded.event, FactsWithdrawn):
            for key in recorded.event.keys:
                versions.pop(key, None)
        else:
            recording = cast("Recorded[FactsRecorded]", recorded)
            for fact, line in recording.event.numbered():
                versions.setdefault(fact.key, []).append(Entry(cast(F, fact), recording, line))
    return versions


def entries_on(family: IndexFamily, kind: type[F], day: dt.date, known_at: int | None = None) -> dict[Key, Entry[F]]:
    return {key: versions[-1] for key, versions in versions_on(family, kind, day, known_at).items()}


def facts_on(family: IndexFamily, kind: type[F], day: dt.date) -> list[F]:
    """The facts in force, in the order of their keys, so that the order of loading leaves no trace."""
    if not family.catalog.positions_on(RECORDINGS[kind.kind].topic, day):
        return []
    versions = versions_on(family, kind, day)
    return [versions[key][-1].fact for key in sorted(versions)]


def days_with(family: IndexFamily, kind: type[Fact]) -> list[dt.date]:
    return family.catalog.days_of(RECORDINGS[kind.kind].topic)


def all_entries(family: IndexFamily, kind: type[F]) -> Iterator[Entry[F]]:
    """Every fact of a kind that is in force, by day and key."""
    family.fetch(family.catalog.positions(RECORDINGS[kind.kind].topic))
    for day in days_with(family, kind):
        entries = entries_on(family, kind, day)
        yield from (entries[key] for key in sorted(entries))


def cells_on(family: IndexFamily, kind: type[Fact], day: dt.date) -> dict[str, tuple[str, ...]]:
    """For a kind stored in columns: each security's number cells in force, without building a model per row."""
    rows: dict[str, tuple[str, ...]] = {}
    for recorded in _statements(family, kind.kind, day):
        event = recorded.event
        if isinstance(event, FactsWithdrawn):
            for (security,) in event.keys:
                rows.pop(security, None)
        elif isinstance(event, ColumnsRecorded):
            cells = zip(*map(event.cells, event.number_columns), strict=True)
            rows.update(zip(event.securities.split("\t"), cells, strict=True))
    return rows


def origin_of(versions: list[Entry[F]], column: str) -> Entry[F]:
    """The version that first stated a column's present value: a later file may only have added other columns."""
    origin = versions[-1]
    for earlier in reversed(versions[:-1]):
        if getattr(earlier.fact, column) != getattr(origin.fact, column):
            break
        origin = earlier
    return origin
