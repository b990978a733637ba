"""The policy that a ledger sets for its operators, and the proposals that wait under it."""

import unicodedata
from functools import lru_cache
from typing import NamedTuple

from events.base import Event
from events.corrections import (
    ChangeProposed,
    CorrectionMade,
    CorrectionProposed,
    PolicySet,
    ProposalApproved,
    ProposalRejected,
)
from ledger.chain import Recorded
from ledger.errors import Refusal
from ledger.family import IndexFamily

Proposal = Recorded[CorrectionProposed] | Recorded[ChangeProposed]

_WORDS = {
    "four_eyes": ("four eyes required", "four eyes lifted"),
    "wide_four_eyes": ("four eyes widened", "four eyes for corrections only"),
    "hold": ("findings hold publication", "findings do not hold `publish`"),
    "signed": ("signatures required", "signatures not required"),
    "keep_files": ("input files kept", "input files not kept"),
}


class Policy(NamedTuple):
    """The rules that a ledger sets for its operators. `wide_four_eyes` never holds without `four_eyes`."""

    four_eyes: bool = False
    hold: bool = False
    signed: bool = False
    keep_files: bool = False
    wide_four_eyes: bool = False

    def after(self, event: PolicySet) -> "Policy":
        policy = self if event.awaits_second else self._replace(**event.settings)
        return policy._replace(wide_four_eyes=policy.wide_four_eyes and policy.four_eyes)

    def __str__(self) -> str:
        return ", ".join(words[0] for name, words in _WORDS.items() if getattr(self, name)) or "none"


def settings_in_words(event: PolicySet) -> str:
    return ", ".join(_WORDS[name][not value] for name, value in event.settings.items())


def policy_of(family: IndexFamily) -> Policy:
    policy = Policy()
    for recorded in family.events(PolicySet):
        policy = policy.after(recorded.event)
    return policy


def requires_four_eyes(family: IndexFamily) -> bool:
    return policy_of(family).four_eyes


@lru_cache(maxsize=256)
def plain_name(name: str) -> str:
    """A name without its case, punctuation, spaces, invisible characters and Unicode form."""
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
    invisible = ("VARIATION SELECTOR", "GRAPHEME JOINER", "FILLER")
    return "".join(
        character
        for character in folded
        if unicodedata.category(character)[0] in "LMN"
        and not any(word in unicodedata.name(character, "") for word in invisible)
    )


def is_same_operator(one: str, other: str) -> bool:
    return plain_name(one) == plain_name(other)


def proposal_ended_by(event: Event) -> int | None:
    return event.proposal if isinstance(event, CorrectionMade | ProposalApproved | ProposalRejected) else None


def waiting_proposals(family: IndexFamily) -> list[Proposal]:
    """The corrections and the other changes that wait for a second operator."""
    proposals: list[Proposal] = [*family.events(CorrectionProposed), *family.events(ChangeProposed)]
    kinds = (CorrectionMade, ProposalApproved, ProposalRejected) if proposals else ()
    ended = {proposal_ended_by(recorded.event) for kind in kinds for recorded in family.events(kind)}
    return sorted((each for each in proposals if each.position not in ended), key=lambda each: each.position)


def open_proposal(family: IndexFamily, position: int) -> Proposal:
    waiting = {recorded.position: recorded for recorded in waiting_proposals(family)}
    if position not in waiting:
        raise Refusal(
            f"No proposal waits at position {position}", f"Waiting: {', '.join(map(str, waiting)) or 'none'}."
        )
    return waiting[position]
