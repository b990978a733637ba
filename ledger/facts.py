"""The corrected stream: the facts of a day, with superseded ones swapped for their replacements."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, repeat
from typing import Generic, NamedTuple, TypeVar, cast

from events.base import Fact, Source
from events.packing import PackedCells
from events.recordings import RECORDINGS, ColumnsRecorded, FactsRecorded, FactsWithdrawn, SharesRecorded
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


def statements(family: IndexFamily, kind: str, day: dt.date) -> Sequence[Recorded[FactsRecorded | FactsWithdrawn]]:
    """The events that record or withdraw a kind's facts of a day, in order."""
    found: list[Recorded[FactsRecorded | FactsWithdrawn]] = [*family.events(RECORDINGS[kind], day)]
    if withdrawals := family.events(FactsWithdrawn, day):
        found += (each for each in withdrawals if each.event.kind == kind)
        found.sort(key=lambda recorded: recorded.position)
    return found


def versions_on(
    family: IndexFamily, kind: type[F], day: dt.date, known_at: int | None = None
) -> dict[Key, list[Entry[F]]]:
    """Each fact in force, after the versions that it superseded since it was last withdrawn."""
    versions: dict[Key, list[Entry[F]]] = {}
    for recorded in statements(family, kind.kind, day):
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


class _Rows(Mapping[str, tuple[str, ...]]):
    """Most callers want a row or two of a day, so a row's cells are gathered only when it is asked for."""

    def __init__(self) -> None:
        self.places: dict[str, tuple[list[list[str] | PackedCells], int]] = {}

    def __getitem__(self, security: str) -> tuple[str, ...]:
        columns, row = self.places[security]
        return tuple([column[row] for column in columns])

    def __contains__(self, security: object) -> bool:
        return security in self.places

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


def cells_on(family: IndexFamily, kind: type[Fact], day: dt.date) -> Mapping[str, tuple[str, ...]]:
    """For a kind stored in columns: each security's number cells in force, without building a model per row."""
    events = [recorded.event for recorded in statements(family, kind.kind, day)]
    if len(events) == 1 and isinstance(counts := events[0], SharesRecorded):
        cells = zip(*map(counts.cells, counts.number_columns), strict=True)
        return dict(zip(counts.securities.split("\t"), cells, strict=True))
    rows = _Rows()
    for event in events:
        if isinstance(event, FactsWithdrawn):
            for (security,) in event.keys:
                rows.places.pop(security, None)
        elif isinstance(event, ColumnsRecorded):
            places = zip(repeat([event.cells(column) for column in event.number_columns]), count())
            rows.places.update(zip(event.securities.split("\t"), places, strict=False))
    return rows


def origin_of(versions: list[Entry[F]], column: str) -> Entry[F]:
    """The version that first stated a column's present value: a later file may only have added other columns."""
    origin = versions[-1]
    for earlier in reversed(versions[:-1]):
        if getattr(earlier.fact, column) != getattr(origin.fact, column):
            break
        origin = earlier
    return origin
