"""Who may write what. A command is held to these rules before it is saved, and again by `verify`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from events.base import Event
from events.corrections import (
    CalculationAdopted,
    ChangeProposed,
    CorrectionMade,
    CorrectionProposed,
    PolicySet,
    ProposalApproved,
)
from events.identity import KeyAdded, KeyRevoked
from events.publications import LevelsPublished, LevelsRecorded
from events.recordings import FactsRecorded, FactsWithdrawn
from events.tape import TradesDisregarded
from ledger.chain import Recorded
from ledger.errors import Problem
from ledger.family import IndexFamily
from ledger.four_eyes import correction_needs_second, matters_of, proposed_matters, selecting
from ledger.governance import Policy, is_same_operator, plain_name
from ledger.keys import Key, Keys, keys_after, signing_event

Command = Sequence[Recorded[Event]]

_CORRECTED = (FactsRecorded, FactsWithdrawn, LevelsRecorded, CalculationAdopted, TradesDisregarded)
NIGHTLY_COMMANDS = ("load", "publish", "run", "end-day", "intraday --follow")
# A command's name is only its writer's word, so the events count too.
_NOT_NIGHTLY = {
    *("index-defined", "methodology-amended", "index-ceased", "trades-disregarded", "levels-restated"),
    *("correction-made", "correction-proposed", "change-proposed", "proposal-approved", "proposal-rejected"),
    *("policy-set", "key-added", "key-revoked", "findings-accepted", "limits-set"),
    *("calculation-adopted", "days-retracted", "vwaps-disregarded"),
}


@dataclass
class Authority:
    """The policy and the keys at one position. `asked` is release 1.0's form of a proposal to lift four eyes."""

    policy: Policy = field(default_factory=Policy)
    keys: Keys = field(default_factory=dict)
    asked: Recorded[Event] | None = None

    @classmethod
    def of(cls, family: IndexFamily) -> "Authority":
        """As saved: what a command stages does not count for that command itself."""
        authority, saved = cls(), family.saved_version
        changes = [each for kind in (PolicySet, KeyAdded, KeyRevoked) for each in family.events(kind)]
        authority.take(sorted((each for each in changes if each.position <= saved), key=lambda each: each.position))
        return authority

    def take(self, events: Command) -> None:
        for recorded in events:
            self.keys = keys_after(self.keys, recorded)
            if isinstance(event := recorded.event, PolicySet):
                self.policy, self.asked = self.policy.after(event), recorded if event.awaits_second else None

    def unseconded(self, family: IndexFamily, command: Command, is_same: Callable[[str, str], bool]) -> list[str]:
        """The command's matters that no second operator has agreed to."""
        # A correction's facts and values have an approval of their own, which covers nothing else.
        events = [each.event for each in command if not (each.correction and isinstance(each.event, _CORRECTED))]
        matters = matters_of(self.policy, events, selecting(family, command[0].position - 1))
        agreed: set[str] = set()
        for event in events if matters else ():
            if isinstance(event, ProposalApproved) and 0 < event.proposal < command[0].position:
                proposal = family.recorded(event.proposal).event
                agreed.update(proposed_matters(proposal) if isinstance(proposal, ChangeProposed) else ())
            elif isinstance(event, LevelsPublished) and event.carried:
                # An index that is filled in later follows the choice that was made for the day.
                earlier = family.at(command[0].position - 1).level_records(event.date)
                agreed.update(matters_of(self.policy, (each.event for each in earlier)))
                # So does a day whose lack of closes two operators have accepted.
                if {bool(each.accepted) for each in event.findings or () if each.control == "no-closes"} == {True}:
                    agreed.update(matters_of(self.policy, [event]))
        if self.asked and not self.policy.signed and not is_same(self.asked.stamp.operator, command[0].stamp.operator):
            agreed.update(matters_of(self.policy, [PolicySet(four_eyes=False, reason="Asked for")]))
        return [matter for matter in matters if matter not in agreed]


def key_breaches(policy: Policy, key: Key | None, command: str) -> Iterator[Problem]:
    """What can be told before a command has done any work."""
    if key is None and policy.signed:
        yield Problem("The policy requires a signature by one of the ledger's keys", "Give yours with --key FILE.")
    elif key and key.revoked:
        yield Problem(f"The key {key.fingerprint} was revoked at position {key.revoked}", "Use another key.")
    elif key and key.nightly and command not in NIGHTLY_COMMANDS:
        yield Problem(f"The key of {key.name} may only load and publish", f"`{command}` needs an operator's own key.")


def _approval_breaches(
    family: IndexFamily, authority: Authority, recorded: Recorded[Event], is_same: Callable[[str, str], bool]
) -> Iterator[Problem]:
    event = recorded.event
    if not isinstance(event, CorrectionMade | ProposalApproved) or (position := event.proposal) is None:
        return
    kind, noun = (CorrectionProposed, "correction") if isinstance(event, CorrectionMade) else (ChangeProposed, "change")
    if not 0 < position < recorded.position or not isinstance((proposal := family.recorded(position)).event, kind):
        yield Problem(f"It approves position {position}, where no such {noun} is proposed")
        return
    proposer = proposal.stamp.operator
    if event.proposed_by != proposer:
        yield Problem(f"It names {event.proposed_by} as the proposer, who was {proposer}")
    if is_same(proposer, recorded.stamp.operator):
        yield Problem(f"{proposer} proposed this {noun}", "Another operator must approve it.")
    if authority.policy.signed:
        signed = signing_event(family, position)
        key = authority.keys.get(signed.event.fingerprint) if signed else None
        if key is None or key.revoked:
            how = "with a key that has been revoked since" if key else "without a signature"
            yield Problem(f"Proposal {position} was made {how}", "`reject` it, and propose it anew.")


def _lockouts(before: Authority, command: Command, key: Key | None) -> Iterator[Problem]:
    """No change of policy or keys may leave a ledger to which nobody can write, or in which nobody can approve."""
    after = Authority(before.policy, before.keys)
    after.take(command)
    if not after.policy.signed or (after.policy, after.keys) == (before.policy, before.keys):
        return
    operators = {plain_name(each.name) for each in after.keys.values() if not each.nightly and not each.revoked}
    if key is None and not before.policy.signed:
        way_out = "Add your key with `keys add NAME FILE.pub`, and run this with --key FILE."
        yield Problem("The command that first requires signatures must itself be signed", way_out)
    elif len(operators) < 1 + after.policy.four_eyes:
        cause = "Four eyes need two operators who have keys" if operators else "No operator's key is left"
        yield Problem(cause, "Add another with `keys add` first. A nightly key does not count.")


def enrolment_breaches(keys: Keys, event: Event) -> Iterator[Problem]:
    if isinstance(event, KeyAdded) and (known := keys.get(event.fingerprint)):
        state = f"was revoked at position {known.revoked}" if known.revoked else f"belongs to {known.name} already"
        yield Problem(f"The key {known.fingerprint} {state}", "A key is added only once: make another.")
    elif isinstance(event, KeyAdded):
        from ledger.signatures.ssh import PublicKey

        if PublicKey.parse(event.key).fingerprint != event.fingerprint:
            yield Problem(f"The key that it adds for {event.name} does not have the fingerprint {event.fingerprint}")
    elif isinstance(event, KeyRevoked):
        known = keys.get(event.fingerprint)
        if known is None or known.revoked or known.name != event.name:
            yield Problem(f"{event.name} has no key {event.fingerprint} to revoke", "See `keys list`.")


def breaches(
    family: IndexFamily,
    authority: Authority,
    command: Command,
    key: Key | None,
    is_same: Callable[[str, str], bool] = is_same_operator,
    *,
    seconded: bool = False,
) -> Iterator[Problem]:
    """The rules that a command breaks, given the authority before it and the key that signs it.

    With `seconded`, only those that it would still break with a second operator's agreement.
    """
    stamp, policy = command[0].stamp, authority.policy
    yield from key_breaches(policy, key, stamp.command)
    if key and key.name != stamp.operator:
        yield Problem(f"It names {stamp.operator} as its operator, but the key is that of {key.name}")
    if key and key.nightly and (topics := {each.event.topic for each in command} & _NOT_NIGHTLY):
        cause = f"The key of {key.name} may only load and publish, and this would record {', '.join(sorted(topics))}"
        yield Problem(cause, "An operator must do this with a key of their own.")
    for place, recorded in enumerate(command):
        yield from _approval_breaches(family, authority, recorded, is_same)
        yield from enrolment_breaches(authority.keys, event := recorded.event)
        if isinstance(event, CorrectionMade) and event.proposal is None:
            members = [each.event for each in command[place + 1 : place + 1 + event.length]]
            if correction_needs_second(policy, event, members, selecting(family, command[0].position - 1)):
                yield Problem("Under four eyes this correction needs a second operator")
    for matter in () if seconded else authority.unseconded(family, command, is_same):
        yield Problem(f"No second operator has agreed to this: {matter}", "Propose it anew.")
    yield from _lockouts(authority, command, key)
