"""The four-eyes policy, and the corrections that wait under it."""

from typing import NamedTuple

from events.corrections import CorrectionMade, CorrectionProposed, PolicySet, ProposalRejected
from ledger.chain import Recorded
from ledger.errors import Refusal
from ledger.family import IndexFamily


class Policy(NamedTuple):
    """The rules that a ledger sets for its operators."""

    four_eyes: bool = False
    hold: bool = False
    signed: bool = False
    keep_files: bool = False


def policy_of(family: IndexFamily) -> Policy:
    policy = Policy()
    for event in (recorded.event for recorded in family.events(PolicySet) if not recorded.event.awaits_second):
        policy = policy._replace(**event.model_dump(include=set(Policy._fields), exclude_none=True))
    return policy


def requires_four_eyes(family: IndexFamily) -> bool:
    return policy_of(family).four_eyes


def is_same_operator(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def open_proposals(family: IndexFamily) -> list[Recorded[CorrectionProposed]]:
    proposals = family.events(CorrectionProposed)
    if not proposals:
        return []
    ended = {recorded.event.proposal for recorded in family.events(CorrectionMade)}
    ended |= {recorded.event.proposal for recorded in family.events(ProposalRejected)}
    return [recorded for recorded in proposals if recorded.position not in ended]


def open_proposal(family: IndexFamily, position: int) -> Recorded[CorrectionProposed]:
    waiting = {recorded.position: recorded for recorded in open_proposals(family)}
    if position not in waiting:
        raise Refusal(
            f"No proposal waits at position {position}", f"Waiting: {', '.join(map(str, waiting)) or 'none'}."
        )
    return waiting[position]
