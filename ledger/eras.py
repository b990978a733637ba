"""Eras: the spans of days between forward corrections, each with the facts that count for it.

A forward correction records the right facts, and the day from which they count. The days before keep the facts on
which they were published, so their era reads the family with that correction hidden. A ledger with no forward
correction has one era.
"""

import datetime as dt
from bisect import bisect_right
from collections.abc import Collection, Iterator
from itertools import compress

from events.base import Event
from events.corrections import CalculationAdopted, CorrectionMade
from events.facts import Listing
from events.recordings import (
    RECORDINGS,
    ActionAnnounced,
    ClosesRecorded,
    ColumnsRecorded,
    FactsRecorded,
    FactsWithdrawn,
    MethodologyAmended,
    SecuritiesRecorded,
    pack_lines,
    unpack_lines,
)
from ledger.chain import Recorded
from ledger.facts import all_entries
from ledger.family import IndexFamily
from ledger.reference import Reference

FACT_TOPICS = {
    *(kind.topic for kind in RECORDINGS.values()),
    *(FactsWithdrawn.topic, CalculationAdopted.topic),
    *("day-ended", "trades-recorded", "trades-disregarded"),  # By name, which spares importing the tape's events.
}


def _rows_without(event: FactsRecorded, securities: Collection[str]) -> FactsRecorded | None:
    """The event without the rows that name any of the securities, or None if no row is left."""
    if isinstance(event, ColumnsRecorded):
        kept = [name not in securities for name in event.securities.split("\t")]
    else:
        columns = ("security", "other")
        kept = [all(getattr(fact, column, None) not in securities for column in columns) for fact in event.facts()]
    if all(kept) or not any(kept):
        return event if all(kept) else None
    fields: dict[str, object] = {"lines": pack_lines(list(compress(unpack_lines(event.lines), kept)))}
    if isinstance(event, ColumnsRecorded):
        stated = (column for column in event.number_columns if getattr(event, column) is not None)
        fields |= {column: ",".join(compress(event.cells(column), kept)) for column in stated}
        fields["securities"] = "\t".join(compress(event.securities.split("\t"), kept))
    else:
        assert not isinstance(event, ActionAnnounced)
        fields["rows"] = tuple(compress(event.facts(), kept))
    return event.model_copy(update=fields)


class _EarlierFamily(IndexFamily):
    """A family as it counts for the days before `until`. It is only read."""

    def __init__(self, family: IndexFamily, until: dt.date) -> None:
        super().__init__(family.store, family.catalog.through(family.version, family.hash), family._saved)
        self.staged, self.until = list(family.staged), until
        self._trimmed: dict[int, Recorded[Event]] = {}
        days = (day for day in self.catalog.days_of(CorrectionMade.topic) if day >= until)
        corrections = [recorded for day in days for recorded in family.events(CorrectionMade, day)]
        members = (at for each in corrections for at in range(each.position + 1, each.position + each.event.length + 1))
        hidden = [at for at in members if at <= self.version and self.catalog.topic_at(at) in FACT_TOPICS]
        # An amendment for a later era may build on a hidden one, and would then give no sound definition.
        first = min(each.position for each in corrections)
        amendments = (each for each in family.events(MethodologyAmended) if each.position > first)
        self.catalog.hide([*hidden, *(each.position for each in amendments if each.event.date >= until)])
        if unknown := self._unknown_securities(family, hidden):
            self._drop_rows(unknown)

    def recorded(self, position: int) -> Recorded[Event]:
        return self._trimmed.get(position) or super().recorded(position)

    def _unknown_securities(self, family: IndexFamily, hidden: list[int]) -> set[str]:
        """Those that the ledger knows only through a hidden correction."""
        listed = [family.recorded(at) for at in hidden if family.catalog.topic_at(at) == SecuritiesRecorded.topic]
        if not listed:
            return set()
        first_named: dict[str, int] = {}
        for recorded in family.events(SecuritiesRecorded):
            for row in recorded.event.rows:
                first_named.setdefault(row.security, recorded.position)
        brought_in = {security for security, position in first_named.items() if position in hidden}
        return brought_in | (first_named.keys() - {entry.fact.security for entry in all_entries(self, Listing)})

    def _drop_rows(self, unknown: set[str]) -> None:
        """Later loads go on to name such securities, and the calculation looks ahead to their actions and baskets."""
        emptied, catalog = [], self.catalog
        for kind in (kind for kind in RECORDINGS.values() if "security" in kind.fact.model_fields):
            days = [day for day in catalog.days_of(kind.topic) if day < self.until or kind is not ClosesRecorded]
            for recorded in self.stream(at for day in days for at in catalog.positions_on(kind.topic, day)):
                assert isinstance(recorded.event, FactsRecorded)
                if (event := _rows_without(recorded.event, unknown)) is None:
                    emptied.append(recorded.position)
                elif event is not recorded.event:
                    self._trimmed[recorded.position] = recorded._replace(event=event)
        catalog.hide(emptied)


class Eras:
    """`starts` are the days from which forward corrections count. `latest` has all the facts."""

    def __init__(self, latest: Reference) -> None:
        self.latest = latest
        self.starts = latest.family.catalog.days_of(CorrectionMade.topic)
        self._references = {len(self.starts): latest}

    def on(self, day: dt.date) -> Reference:
        """The standing data, and through it the family, on which a day is calculated."""
        era = bisect_right(self.starts, day)
        if era not in self._references:
            self._references[era] = Reference(_EarlierFamily(self.latest.family, self.starts[era]))
        return self._references[era]

    def since(self, day: dt.date) -> Iterator[tuple[dt.date, Reference]]:
        """The era of a day and each later one, with its first day from that day on."""
        for start in (day, *(start for start in self.starts if start > day)):
            yield start, self.on(start)

    @property
    def first_difference(self) -> dt.date:
        """Before this day, all eras give the same calculation."""
        catalog = self.latest.family.catalog
        return catalog.reach(min(catalog.positions_on(CorrectionMade.topic, start)[0] for start in self.starts))
