"""What needs a second operator.

A matter is a line of text that states one such thing in full. An approval holds only for the matters proposed.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache

from events.actions import TERMS, Action
from events.base import Event
from events.controls import FindingsAccepted, LimitsSet
from events.corrections import CalculationAdopted, ChangeProposed, CorrectionMade, FactChange, PolicySet
from events.decisions import AboutDecision
from events.identity import KeyAdded, KeyRevoked
from events.publications import LevelsRecorded
from events.recordings import (
    ActionAnnounced,
    BasketGiven,
    CalendarAmended,
    FactsWithdrawn,
    IndexCeased,
    MethodologyAmended,
)
from events.tape import TradesDisregarded, VwapsDisregarded
from events.topics import revive
from ledger.family import IndexFamily
from ledger.governance import Policy, settings_in_words
from ledger.reference import Reference

# The actions that the committee decides, where the others are announced by a company or an exchange.
DISCRETIONARY = {"removal", *(action for action, terms in TERMS.items() if "reason" in terms.needs.split())}


_RULINGS = (ActionAnnounced, BasketGiven, CalendarAmended, MethodologyAmended, IndexCeased)
_SHOWN = 5

# Whether an index chooses its own members, so that a basket from outside overrules it.
Selects = Callable[[str], bool]


def selecting(family: IndexFamily, position: int) -> Selects:
    """As known at a saved position. Nothing is read until a basket asks."""

    def selects(symbol: str) -> bool:
        index = Reference(family.at(position)).indexes.get(symbol)
        return index is not None and any(getattr(definition, "selects", False) for _, definition in index.dated)

    return cache(selects)


def is_discretionary(action: Action) -> bool:
    """The committee decided it, or chose its index, its method or the fate of a successor."""
    chosen = action.index or action.method or (action.action == "merger" and action.treatment)
    return bool(chosen) or action.action in DISCRETIONARY


def _is_judgement(kind: str, key: Sequence[str], selects: Selects) -> bool:
    """As far as a fact's key tells."""
    if kind == "actions":
        return key[1] in DISCRETIONARY or bool(key[3])
    return selects(key[0]) if kind == "baskets" else kind in ("methodology", "cessation", "calendar")


def _baskets(event: BasketGiven, selects: Selects) -> Iterator[str]:
    """A basket is too long for a line, so a digest stands for its rows."""
    for symbol in filter(selects, dict.fromkeys(row.index for row in event.rows)):
        rows = sorted((row for row in event.rows if row.index == symbol), key=lambda row: row.security)
        digest = hashlib.sha256("".join(row.model_dump_json() for row in rows).encode()).hexdigest()[:32]
        names = ", ".join(row.security for row in rows[:_SHOWN]) + f" and {len(rows) - _SHOWN} more" * (
            len(rows) > _SHOWN
        )
        yield f"give {symbol} a basket from {event.date}: {names} (digest {digest})"


def _judgements(event: Event, selects: Selects) -> Iterator[str]:
    match event:
        case BasketGiven():
            yield from _baskets(event, selects)
        case CalendarAmended():
            for day in event.rows:
                yield f"mark {day.exchange} on {day.date} as {day.status}" + f" until {day.closes_at}" * bool(
                    day.closes_at
                )
        case ActionAnnounced(terms=action) if is_discretionary(action):
            terms = "".join(f", {column} {value}" for column, value in action.terms.items())
            yield f"{action.action} of {action.security} on {action.day}{terms}"
        case MethodologyAmended():
            for row in event.rows:
                yield f"amend {row.index} from {row.date}: {json.dumps(row.settings, sort_keys=True)}"
        case IndexCeased():
            yield from (f"cease {row.index} after {row.date}" for row in event.rows)
        case FactsWithdrawn():
            keys = (key for key in event.keys if _is_judgement(event.kind, key, selects))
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


def matters_of(policy: Policy, events: Iterable[Event], selects: Selects = lambda _: True) -> list[str]:
    """What needs a second operator among events that are no part of a correction."""
    matters: list[str] = []
    for event in events if policy.four_eyes else ():
        if policy.wide_four_eyes:
            matters += _judgements(event, selects)
        if policy.signed or _loosens(policy, event):
            matters += _governance(event)
    return list(dict.fromkeys(matters))


def proposed_events(proposal: ChangeProposed) -> list[Event]:
    return [revive(enclosed.topic, enclosed.event) for enclosed in proposal.events]


def proposed_matters(proposal: ChangeProposed) -> list[str]:
    strictest = Policy(four_eyes=True, wide_four_eyes=True, signed=True)
    return matters_of(strictest, proposed_events(proposal))


def proposed_reason(proposal: ChangeProposed) -> str | None:
    """The reasons that the proposer gave, with the command or in its rows."""
    events = proposed_events(proposal)
    rows = (fact for event in events if isinstance(event, _RULINGS) for fact in event.facts())
    return "; ".join(dict.fromkeys(filter(None, (getattr(each, "reason", None) for each in (*events, *rows))))) or None


def proposed_judgements(proposal: ChangeProposed) -> list[FactChange]:
    """The facts for whose sake a change waits, so that a day is not published without them by oversight."""
    changes = []
    for event in proposed_events(proposal):
        for fact in event.facts() if isinstance(event, _RULINGS) else ():
            # A cessation changes nothing until the day after its own.
            day = fact.day + dt.timedelta(days=isinstance(event, IndexCeased))
            if not isinstance(fact, Action) or is_discretionary(fact):
                changes.append(FactChange(kind=fact.kind, date=day, key=fact.key, new=fact.model_dump(mode="json")))
        if isinstance(event, TradesDisregarded | VwapsDisregarded):
            changes.append(FactChange(kind="disregard", date=event.date, key=(event.venue,)))
    return changes


def _undoes_a_choice(change: FactChange) -> bool:
    """A method, or the fate of a successor, is no part of an action's key."""
    old = change.old or {}
    return change.kind == "actions" and bool(old.get("method") or (change.key[1] == "merger" and old.get("treatment")))


def correction_needs_second(
    policy: Policy, correction: CorrectionMade, members: Sequence[Event], selects: Selects
) -> bool:
    """Under wide four eyes, one operator may mend a fact on which nothing published rests, unless it is a judgement."""
    if not policy.wide_four_eyes or correction.forward:
        return policy.four_eyes
    if matters_of(policy, members, selects) or any(map(_undoes_a_choice, correction.changes)):
        return True
    today = correction.business_date or dt.date.min
    return any(
        isinstance(event, LevelsRecorded) or (isinstance(event, AboutDecision) and event.effective < today)
        for event in members
    )
