"""`retract`: take back the closes and values of days that have not come."""

import datetime as dt
from collections.abc import Iterator

from commands.clock import today_at, todays
from commands.inputs.tally import stated
from commands.queries.notice import Restatement, State, restated
from commands.session import Location, require_reason, writing
from events.base import Event
from events.clock import DaysRetracted
from events.corrections import CorrectionMade, CorrectionProposed, Enclosed, FactChange
from events.decisions import DecisionWithdrawn
from events.facts import Close
from events.publications import LevelsRestated
from events.recordings import FactsWithdrawn
from events.tape import DayEnded
from ledger.chain import Recorded
from ledger.decisions import all_decisions
from ledger.errors import Refusal
from ledger.facts import days_with, entries_on
from ledger.governance import requires_four_eyes
from ledger.timeline import published_early
from projections.view import View


def _closes(view: View) -> Iterator[FactChange]:
    family, reference = view.family, view.reference
    first = min((today_at(reference, exchange) for exchange in reference.calendars), default=dt.date.max)
    for day in (day for day in days_with(family, Close) if day > first):
        for key, entry in sorted(entries_on(family, Close, day).items()):
            if day > today_at(reference, reference.listing(entry.fact.security, day).exchange):
                if family.events(DayEnded, day):
                    cause = f"The closes of {day} come from a tape, which cannot be taken back"
                    raise Refusal(cause, "Restore a backup from before that day was ended.")
                old, position = stated(entry.fact), entry.recorded.position
                yield FactChange(kind=Close.kind, date=day, key=key, old=old, supersedes=position)


def _events(view: View, days: list[dt.date], changes: tuple[FactChange, ...]) -> Iterator[Event]:
    keys: dict[dt.date, list[tuple[str, ...]]] = {}
    for change in changes:
        keys.setdefault(change.date, []).append(change.key)
    yield from (FactsWithdrawn(kind=Close.kind, date=day, keys=tuple(named)) for day, named in keys.items())
    if days:
        for recorded in all_decisions(view.family, days[0]):
            yield DecisionWithdrawn(**recorded.event.model_dump(include=set(DecisionWithdrawn.model_fields)))
        for day in days:
            symbols = tuple(sorted(view.family.values(day)))
            yield LevelsRestated(date=day, calculation=view.era(day).calculation, values={}, withdrawn=symbols)
        yield DaysRetracted(date=days[0])


def is_retraction(proposal: CorrectionProposed) -> bool:
    return any(enclosed.topic == DaysRetracted.topic for enclosed in proposal.events)


def retract_on(
    view: View, reason: str, proposal: Recorded[CorrectionProposed] | None = None, *, dry_run: bool
) -> Restatement:
    """Stage the retraction, or under four eyes a proposal of it. It is a correction, on the first day taken back."""
    family, days, changes = view.family, published_early(view.family, todays(view.reference)[-1]), tuple(_closes(view))
    assert family.stamp is not None
    if proposal and proposal.event.events != tuple(Enclosed.of(DaysRetracted(date=day)) for day in days[:1]):
        raise Refusal("The days to take back have changed since this was proposed", "`reject` it, and `retract` anew.")
    events = list(_events(view, days, changes))
    values = restated({day: {symbol: (old, None) for symbol, old in family.values(day).items()} for day in days})
    header = CorrectionMade(
        reason=reason,
        business_date=days[0] if days else view.reference.last_published and view.reference.business_date,
        changes=changes,
        length=len(events),
        proposal=proposal.position if proposal else None,
        proposed_by=proposal.stamp.operator if proposal else None,
    )
    state: State = "unchanged" if not events else "trial" if dry_run else "made"
    position = None
    if state == "made" and proposal is None and requires_four_eyes(family):
        # With no published day among them, the closes are withdrawn as by any other proposal.
        enclosed = tuple(map(Enclosed.of, events[-1:] if days else events))
        proposed = CorrectionProposed(reason=reason, changes=changes, events=enclosed)
        state, position = "proposed", family.record(proposed).position
    elif state == "made":
        position = family.record(header).position
        for event in events:
            family.record(event)
    return Restatement(
        state=state,
        position=position,
        operator=family.stamp.operator,
        at=family.stamp.at if position else None,
        changes=changes,
        values=values,
        **header.model_dump(include={"reason", "proposed_by", "business_date"}),
    )


def retract(ledger: Location, *, reason: str, operator: str | None = None, dry_run: bool = False) -> Restatement:
    """Withdraw the closes, values and decisions of days that have not come, so that the real days can be published."""
    reason = require_reason(reason)
    return writing(ledger, operator, "retract", lambda view: retract_on(view, reason, dry_run=dry_run), dry_run=dry_run)
