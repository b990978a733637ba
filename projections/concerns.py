"""Which days and indexes a correction, a proposal or a fact concerns, for filters by period and index."""

import datetime as dt
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from events.base import Event
from events.controls import FindingsAccepted
from events.corrections import (
    ChangeProposed,
    CorrectionMade,
    CorrectionProposed,
    FactChange,
    ProposalApproved,
    ProposalRejected,
)
from events.decisions import AboutDecision
from events.publications import LevelsRecorded
from events.recordings import BasketGiven, FactsRecorded
from ledger.chain import Recorded
from ledger.family import IndexFamily
from ledger.four_eyes import proposed_events
from ledger.reference import Reference

CORRECTING = (CorrectionMade, CorrectionProposed, ChangeProposed, ProposalApproved, ProposalRejected)

_KEYED_BY_SECURITY = ("securities", "closes", "shares", "holders", "actions", "attributes")
_KEYED_BY_INDEX = ("baskets", "methodology", "cessation")


class Concern(NamedTuple):
    days: frozenset[dt.date]
    indexes: frozenset[str]

    def meets(self, first: dt.date | None, last: dt.date | None, index: str | None) -> bool:
        in_period = not (first or last) or any((first or day) <= day <= (last or day) for day in self.days)
        return in_period and (index is None or index in self.indexes)


class Concerns:
    """Where it cannot be told whether an index is concerned, it counts as concerned: a filter must lose nothing."""

    def __init__(self, family: IndexFamily) -> None:
        self.family, self.reference = family, Reference(family)
        self._corrections: dict[int, Concern] = {}

    @cached_property
    def every_index(self) -> frozenset[str]:
        return frozenset(self.reference.indexes)

    def on_exchanges(self, exchanges: Iterable[str]) -> frozenset[str]:
        wanted = set(exchanges)
        indexes = self.reference.indexes.items()
        return frozenset(symbol for symbol, index in indexes if wanted.intersection(index.definition.exchanges))

    @cached_property
    def _given_to(self) -> dict[str, set[str]]:
        """A given basket can hold a security from any exchange."""
        given: dict[str, set[str]] = {}
        for row in (row for recorded in self.family.events(BasketGiven) for row in recorded.event.rows):
            given.setdefault(row.security, set()).add(row.index)
        return given

    def of_security(self, security: str) -> frozenset[str]:
        """The indexes that could hold it."""
        if security not in self.reference.listings:
            return self.every_index
        exchanges = (entry.fact.exchange for entry in self.reference.listings[security])
        return self.on_exchanges(exchanges) | self._given_to.get(security, set())

    def of_fact(self, kind: str, key: tuple[str, ...]) -> frozenset[str]:
        if kind in _KEYED_BY_INDEX:
            return frozenset(key[:1])
        if kind == "actions" and key[3]:
            return frozenset(key[3:4])
        if kind in _KEYED_BY_SECURITY:
            return self.of_security(key[0])
        return self.on_exchanges(key) if kind == "calendar" else self.every_index

    def _of_changes(self, changes: Iterable[FactChange]) -> frozenset[str]:
        facts = {(change.kind, change.key) for change in changes}
        return frozenset().union(*(self.of_fact(*fact) for fact in facts)) if facts else self.every_index

    @cached_property
    def approvals(self) -> dict[int | None, Recorded[CorrectionMade]]:
        """Each correction, by the position of its proposal."""
        return {recorded.event.proposal: recorded for recorded in self.family.events(CorrectionMade)}

    def _of_correction(self, position: int, correction: CorrectionMade) -> Concern:
        members = range(position + 1, min(position + correction.length, self.family.version) + 1)
        self.family.fetch(members)
        days, moved = {change.date for change in correction.changes}, set[str]()
        for event in (self.family.recorded(member).event for member in members):
            if isinstance(event, LevelsRecorded):
                moved.update(event.values, getattr(event, "withdrawn", ()))
                days.add(event.date)
            elif isinstance(event, AboutDecision):
                moved.add(event.index)
                days.add(event.date)
        days.add(correction.business_date or self.family.recorded(position).stamp.at.date())
        # A corrected fact can matter later to an index that it has not moved yet, unless it is a price or a rate.
        lasting = [change for change in correction.changes if change.kind not in ("closes", "fx")]
        if not moved or correction.forward:
            moved |= self._of_changes(correction.changes)
        elif lasting:
            moved |= self._of_changes(lasting)
        return Concern(frozenset(days), frozenset(moved))

    def _of_change(self, proposal: ChangeProposed, proposed_on: dt.date) -> Concern:
        days, indexes = {proposed_on}, set[str]()
        for event in proposed_events(proposal):
            days.add(event.day or proposed_on)
            if isinstance(event, FactsRecorded):
                indexes.update(*(self.of_fact(fact.kind, fact.key) for fact in event.facts()))
            elif isinstance(event, FindingsAccepted):
                days.update(each.date for each in event.findings)
                indexes.update(each.index for each in event.findings)
            else:
                indexes.update(event.values if isinstance(event, LevelsRecorded) else self.every_index)
        return Concern(frozenset(days), frozenset(indexes))

    def of_correcting(self, recorded: Recorded[Event]) -> Concern:
        """A correction concerns the days of its facts, the days that it restated, and the day of its implementation."""
        event = recorded.event
        if isinstance(event, CorrectionMade):
            if recorded.position not in self._corrections:
                self._corrections[recorded.position] = self._of_correction(recorded.position, event)
            return self._corrections[recorded.position]
        if isinstance(event, ProposalApproved | ProposalRejected):
            return self.of_correcting(self.family.recorded(event.proposal))
        if isinstance(event, ChangeProposed):
            return self._of_change(event, recorded.stamp.at.date())
        assert isinstance(event, CorrectionProposed)
        if approved := self.approvals.get(recorded.position):
            return self.of_correcting(approved)
        days = {recorded.stamp.at.date(), *(change.date for change in event.changes)}
        return Concern(frozenset(days), self._of_changes(event.changes))
