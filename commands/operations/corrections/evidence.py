"""The ledger as it should have been: the right facts of forward corrections, in place of those that brought them in."""

import datetime as dt
from collections.abc import Iterator, Sequence

from events.base import Event, Source
from events.corrections import CorrectionMade, Enclosed, FactChange
from events.recordings import FactsRecorded, FactsWithdrawn
from events.topics import revive
from ledger.chain import Recorded
from ledger.facts import entries_on
from ledger.family import IndexFamily
from projections.view import View

SOURCE = Source(file="forward correction")


def enclose(events: Sequence[Event]) -> tuple[Enclosed, ...]:
    return tuple(
        Enclosed(topic=event.topic, event=event.model_dump(mode="json", exclude_none=True)) for event in events
    )


def _members(family: IndexFamily, correction: Recorded[CorrectionMade]) -> Iterator[Event]:
    positions = range(correction.position + 1, correction.position + correction.event.length + 1)
    return (family.recorded(position).event for position in positions)


def brought_in(family: IndexFamily, on: dt.date | None = None) -> list[FactsWithdrawn]:
    """Withdrawals of the facts that forward corrections put in force: all, or those of one business date."""
    days = {
        (event.fact, event.date): None
        for correction in family.events(CorrectionMade)
        if correction.event.forward and on in (None, correction.event.business_date)
        for event in _members(family, correction)
        if isinstance(event, FactsRecorded) and event.source == SOURCE
    }
    withdrawals = []
    for kind, day in days:
        if keys := tuple(key for key, entry in entries_on(family, kind, day).items() if entry.source == SOURCE):
            withdrawals.append(FactsWithdrawn(kind=kind.kind, date=day, keys=keys))
    return withdrawals


def _filed_under(event: Event) -> tuple[str, dt.date] | None:
    if isinstance(event, FactsRecorded):
        return event.fact.kind, event.date
    return (event.kind, event.date) if isinstance(event, FactsWithdrawn) else None


def as_it_should_be(view: View) -> tuple[View, dict[int, int]]:
    """A fork with the evidence in force, and for each position staged on it, the correction that it stems from."""
    truth, origins, overlaid = view.fork(), dict[int, int](), set[tuple[str, dt.date] | None]()
    for withdrawal in brought_in(view.family):
        truth.family.record(withdrawal)
    for correction in view.family.events(CorrectionMade):
        if correction.event.forward:
            events = [revive(enclosed.topic, enclosed.event) for enclosed in correction.event.evidence]
            overlaid.update(filter(None, map(_filed_under, events)))
        else:
            # A later correction of the same fact has the last word.
            members = _members(view.family, correction) if overlaid else ()
            events = [event for event in members if _filed_under(event) in overlaid]
        origins |= {truth.family.record(event).position: correction.position for event in events}
    truth.refresh()
    return truth, origins


def overruled(family: IndexFamily, changes: Sequence[FactChange]) -> list[str]:
    """A forward correction states figures outright, so it hides a later correction of what led up to them."""
    warnings = {
        f"A forward correction set the figures of {key[0]} on {brought.date}, and they still hold from that day. "
        "If this correction changes them, correct those too: `log --security` lists them.": None
        for brought in brought_in(family)
        for key in brought.keys
        for change in changes
        if change.kind in ("actions", "shares", "baskets") and change.date < brought.date and key[0] in change.key
    }
    return list(warnings)
