"""What needs a second operator.

A matter is a line of text that states one such thing in full. An approval holds only for the matters proposed.
"""

import datetime as dt
import json
from collections.abc import Iterable, Iterator, Sequence

from events.actions import TERMS
from events.base import Event
from events.controls import FindingsAccepted, LimitsSet
from events.corrections import CalculationAdopted, ChangeProposed, CorrectionMade, FactChange, PolicySet
from events.decisions import AboutDecision
from events.identity import KeyAdded, KeyRevoked
from events.publications import LevelsRecorded
from events.recordings import ActionAnnounced, FactsWithdrawn, IndexCeased, MethodologyAmended
from events.tape import TradesDisregarded, VwapsDisregarded
from events.topics import revive
from ledger.governance import Policy, settings_in_words

# The actions that the committee decides, where the others are announced by a company or an exchange.
DISCRETIONARY = {"removal", *(action for action, terms in TERMS.items() if "reason" in terms.needs.split())}


def _is_judgement(kind: str, key: Sequence[str]) -> bool:
    return key[1] in DISCRETIONARY if kind == "actions" else kind in ("methodology", "cessation")


def _judgements(event: Event) -> Iterator[str]:
    match event:
        case ActionAnnounced(terms=action) if action.action in DISCRETIONARY:
            terms = "".join(f", {column} {value}" for column, value in action.terms.items())
            yield f"{action.action} of {action.security} on {action.day}{terms}"
        case MethodologyAmended():
            for row in event.rows:
                yield f"amend {row.index} from {row.date}: {json.dumps(row.settings, sort_keys=True)}"
        case IndexCeased():
            yield from (f"cease {row.index} after {row.date}" for row in event.rows)
        case FactsWithdrawn():
            keys = (key for key in event.keys if _is_judgement(event.kind, key))
            yield from (f"withdraw {event.kind} of {event.date}: {' '.join(filter(None, key))}" for key in keys)
        case TradesDisregarded() | VwapsDisregarded():
            yield f"disregard {event.scope} of {event.venue} on {event.date}"
        case CalculationAdopted():
            yield f"adopt calculation {event.calculation}"
        case FindingsAccepted():
            for each in event.findings:
                yield f"accept {each.id}: {each.control} of {each.security or each.index} on {each.date}"
        case LimitsSet():
            # A limit that is raised lets findings through just as an acceptance does.
            yield f"set the limits of {event.index or 'all indexes'}: {json.dumps(event.limits, sort_keys=True)}"
        case LevelsRecorded():
            yield from (f"carry the prices of {name} on {event.date}" for name in event.carried or ())


def _governance(event: Event) -> Iterator[str]:
    match event:
        case PolicySet(awaits_second=False):
            yield f"set the policy: {settings_in_words(event)}"
        case KeyAdded():
            yield f"add the {'nightly ' * event.nightly}key {event.fingerprint} for {event.name}"
        case KeyRevoked():
            yield f"revoke the key {event.fingerprint} of {event.name}"


def _loosens(policy: Policy, event: Event) -> bool:
    return isinstance(event, PolicySet) and any(
        was and not now for was, now in zip(policy, policy.after(event), strict=True)
    )


def matters_of(policy: Policy, events: Iterable[Event]) -> list[str]:
    """What needs a second operator among events that are no part of a correction."""
    matters: list[str] = []
    for event in events if policy.four_eyes else ():
        if policy.wide_four_eyes:
            matters += _judgements(event)
        if policy.signed or _loosens(policy, event):
            matters += _governance(event)
    return list(dict.fromkeys(matters))


def proposed_events(proposal: ChangeProposed) -> list[Event]:
    return [revive(enclosed.topic, enclosed.event) for enclosed in proposal.events]


def proposed_matters(proposal: ChangeProposed) -> list[str]:
    strictest = Policy(four_eyes=True, wide_four_eyes=True, signed=True)
    return matters_of(strictest, proposed_events(proposal))


def proposed_judgements(proposal: ChangeProposed) -> list[FactChange]:
    """The facts for whose sake a change waits, so that a day is not published without them by oversight."""
    changes = []
    for event in proposed_events(proposal):
        for fact in event.facts() if isinstance(event, ActionAnnounced | MethodologyAmended | IndexCeased) else ():
            # A cessation changes nothing until the day after its own.
            day = fact.day + dt.timedelta(days=isinstance(event, IndexCeased))
            if _is_judgement(fact.kind, fact.key):
                changes.append(FactChange(kind=fact.kind, date=day, key=fact.key, new=fact.model_dump(mode="json")))
        if isinstance(event, TradesDisregarded | VwapsDisregarded):
            changes.append(FactChange(kind="disregard", date=event.date, key=(event.venue,)))
    return changes


def correction_needs_second(policy: Policy, correction: CorrectionMade, members: Sequence[Event]) -> bool:
    """Under wide four eyes, one operator may mend a fact on which nothing published rests, unless it is a judgement."""
    if not policy.wide_four_eyes or correction.forward:
        return policy.four_eyes
    today = correction.business_date or dt.date.min
    return bool(matters_of(policy, members)) or any(
        isinstance(event, LevelsRecorded) or (isinstance(event, AboutDecision) and event.effective < today)
        for event in members
    )
