"""Holding a command to the ledger's policy: signing it, and making it wait where it needs a second operator."""

from typing import Literal

from commands.signing import chosen_key
from events.base import Event
from events.calendars import CalendarRecorded
from events.clock import ClockSetBack
from events.corrections import ChangeProposed, Enclosed, PolicySet, ProposalApproved
from events.decisions import AboutDecision
from events.files import FileContent, FileKept
from events.identity import CommandSigned, KeyAdded, KeyRevoked
from events.publications import LevelsRecorded
from events.recordings import FactsRecorded, IndexCeased, MethodologyAmended
from events.tape import TapeAnchored, TradesDisregarded
from ledger.errors import Refusal, Stopped
from ledger.family import IndexFamily, Signer
from ledger.four_eyes import proposed_events, proposed_matters
from ledger.governance import is_same_operator, waiting_proposals
from ledger.keys import Key, identity_of, keys_of, message_for
from ledger.procedure import Authority, breaches, key_breaches
from projections.report import Done, some

_MATTERS_SHOWN = 20
# These need nobody's approval, and the approver may want to read the files.
_AT_ONCE = (ClockSetBack, FileKept, FileContent)
_STATED_IN_FULL = (MethodologyAmended, IndexCeased)


class Proposed(Done):
    """A change that waits at `position`. `matters` are what the second operator agrees to."""

    state: Literal["proposed"] = "proposed"
    matters: tuple[str, ...]


class Waits(Stopped):
    """A command has recorded a proposal in place of its work."""

    def __init__(self, report: Proposed) -> None:
        super().__init__(Refusal(report.message), report.remarks)
        self.report = report


def own_key(family: IndexFamily) -> Key | None:
    """The ledger's record of the key that was given, if it knows that key."""
    given = chosen_key()
    return keys_of(family).get(given.public.fingerprint) if given else None


def _key_refusal(family: IndexFamily, command: str) -> Refusal | None:
    given, key = chosen_key(), own_key(family)
    if not (problems := list(key_breaches(Authority.of(family).policy, key, command))):
        return None
    if given and not key:
        cause = f"The policy requires a signature, and the ledger does not know the key {given.public.fingerprint}"
        return Refusal(cause, "An operator can add it with `keys add`.")
    return Refusal(problems)


def signer_for(family: IndexFamily, command: str) -> Signer | None:
    """What will sign a command. A passphrase is asked for here, before any work is done."""
    if refusal := _key_refusal(family, command):
        raise refusal
    if not (given := chosen_key()) or not own_key(family):
        return None
    from ledger.signatures.ssh import armored, to_be_signed

    sign, identity, public = given.unlock(), identity_of(family), given.public

    def signer(position: int, digest: str) -> Event:
        message = message_for(identity, position, digest)
        signature = armored(public, sign(to_be_signed(message)))
        return CommandSigned(fingerprint=public.fingerprint, message=message, signature=signature)

    return signer


def key_remarks(family: IndexFamily, operator: str | None) -> list[str]:
    given, key = chosen_key(), own_key(family)
    if key and key.added <= family.saved_version and operator and not is_same_operator(operator, key.name):
        return [f"The key is that of {key.name}, so that is the operator's name, and not {operator}."]
    if given and not key and keys_of(family):
        return [f"The command is not signed: the ledger does not know the key {given.public.fingerprint}."]
    return []


def _is_worked_out(event: Event) -> bool:
    """Approval works these out again, as of then. A carried day is enclosed only to say which day it is."""
    if isinstance(event, LevelsRecorded):
        return not event.carried
    return isinstance(event, AboutDecision | CalendarRecorded) or event.topic == TapeAnchored.topic


def _gist(proposal: ChangeProposed) -> tuple[set[str], list[Event]]:
    """What two proposals must share to be one: their matters, and the facts that wait with them. Not the reason."""
    facts: list[Event] = [event for event in proposed_events(proposal) if isinstance(event, FactsRecorded)]
    return set(proposed_matters(proposal)), [each for each in facts if not isinstance(each, _STATED_IN_FULL)]


def _as_proposal(family: IndexFamily, matters: list[str]) -> tuple[IndexFamily, Proposed | None]:
    assert family.stamp is not None
    staged = [recorded.event for recorded in family.staged]
    events = [event for event in staged if not isinstance(event, _AT_ONCE) and not _is_worked_out(event)]
    proposal = ChangeProposed(events=tuple(map(Enclosed.of, events)))
    gist = _gist(proposal)
    same = [
        each
        for each in waiting_proposals(family)
        if isinstance(each.event, ChangeProposed) and _gist(each.event) == gist
    ]
    # For the policy and the keys, a second operator who gives the same command has agreed.
    if all(isinstance(event, PolicySet | KeyAdded | KeyRevoked) for event in events):
        for each in same:
            if not is_same_operator(each.stamp.operator, family.stamp.operator):
                family.record(ProposalApproved(proposal=each.position, proposed_by=each.stamp.operator))
                return family, None
    told = some(matters, _MATTERS_SHOWN)
    if any(stored.topic != TradesDisregarded.topic for stored in family.alongside):
        raise Refusal(f"Trades cannot wait for the second operator that this needs: {told}", "Load them by themselves.")
    fresh = family.at(family.saved_version)
    if same:
        position, verb = same[0].position, "waits already"
    else:
        fresh.signer = family.signer
        for event in (event for event in staged if isinstance(event, _AT_ONCE)):
            fresh.record(event)
        position, verb = fresh.record(proposal).position, "waits"
    message = f"Proposal {position} {verb} for another operator: `approve {position}`. Until then nothing changes."
    lines = "".join(f"\n  {matter}" for matter in matters[:_MATTERS_SHOWN])
    more = f"\n  ... and {len(matters) - _MATTERS_SHOWN:,} more" * (len(matters) > _MATTERS_SHOWN)
    return fresh, Proposed(position=position, message=message + lines + more, matters=tuple(matters))


def settle(family: IndexFamily) -> tuple[IndexFamily, Proposed | None]:
    """The family to save: this one, or one that holds only a proposal of its events. What breaks a rule is refused."""
    if not family.staged:
        return family, None
    authority, proposed = Authority.of(family), None
    key = key if (key := own_key(family)) and key.fingerprint in authority.keys else None
    matters = authority.unseconded(family, family.staged, is_same_operator)
    if matters and not any(isinstance(each.event, ProposalApproved) for each in family.staged):
        if key and key.nightly:
            # Whoever holds the nightly key as well as their own would otherwise be both operators.
            cause = f"The key of {key.name} cannot propose what needs two operators: {some(matters, _MATTERS_SHOWN)}"
            raise Refusal(cause, "An operator must do that with a key of their own.")
        if problems := list(breaches(family, authority, family.staged, key, seconded=True)):
            raise Refusal(problems)
        family, proposed = _as_proposal(family, matters)
    if family.staged and (problems := list(breaches(family, authority, family.staged, key))):
        raise Refusal(problems)
    return family, proposed


def trial_remarks(family: IndexFamily) -> list[str]:
    """What the policy would do with a command. A dry run needs no key, so that anyone may try one."""
    try:
        if family.stamp and (refusal := _key_refusal(family, family.stamp.command)):
            raise refusal
        _, proposed = settle(family)
    except Refusal as refusal:
        return [f"Would be refused: {problem}" for problem in refusal.problems]
    return [f"Would wait for another operator: {some(proposed.matters, _MATTERS_SHOWN)}."] if proposed else []
