"""What `verify` checks of the procedure: each command is held again to the rules of writing."""

import datetime as dt
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import TYPE_CHECKING, cast

from events.base import Event, Fact, LedgerOpened
from events.clock import ClockSetBack, DaysRetracted
from events.controls import FindingsAccepted, IndexHeld
from events.corrections import (
    CalculationAdopted,
    ChangeProposed,
    CorrectionMade,
    CorrectionProposed,
    ProposalApproved,
    ProposalRejected,
    are_same_changes,
)
from events.identity import CommandSigned
from events.publications import LevelsPublished, LevelsRestated, Values
from events.recordings import FactsRecorded, FactsWithdrawn
from events.tape import STREAM_PREFIX, TradesDisregarded
from events.topics import revive
from ledger.chain import Recorded
from ledger.errors import Refusal
from ledger.family import IndexFamily
from ledger.governance import is_same_operator, proposal_ended_by
from ledger.keys import Key, is_valid
from ledger.procedure import Authority, Command, breaches
from ledger.reference import Reference
from ledger.rules.window import window_start
from ledger.timeline import published_early
from projections.controls.again import ControlsAgain
from projections.progress import progress
from projections.proof import Proof

if TYPE_CHECKING:
    from ledger.signatures.signers import Signer

# None of these can make a finding go away.
_BOOKKEEPING = (
    *("findings-accepted", "change-proposed", "proposal-approved", "policy-set", "key-added", "key-revoked"),
    *("command-signed", "file-kept", "file-content", "files-refused", "clock-set-back"),
)
_BULKY = {
    *("closes-recorded", "shares-recorded", "holders-recorded", "fx-recorded", "attributes-recorded"),
    *("members-selected", "basket-weighted", "capping-decided", "file-content"),
}


def _outline(family: IndexFamily, recorded: Recorded[Event]) -> Recorded[Event]:
    """Without what no rule looks into outside a correction. One command can hold decades of events."""
    if isinstance(event := recorded.event, LevelsPublished) and _is_first(family, recorded.position, event.date):
        return recorded._replace(event=event.model_copy(update={"values": dict.fromkeys(event.values)}))
    return recorded._replace(event=_hollow(type(event))) if event.topic in _BULKY else recorded


def _is_first(family: IndexFamily, position: int, day: dt.date) -> bool:
    """Whether no values were recorded for a day before a position."""
    topics = (LevelsPublished.topic, LevelsRestated.topic)
    return all(at >= position for topic in topics for at in family.catalog.positions_on(topic, day))


@cache
def _hollow(kind: type[Event]) -> Event:
    return kind.model_construct()


def commands_of(family: IndexFamily, first: int = 1) -> Iterator[list[Recorded[Event]]]:
    """The events of one command have one stamp, and the next command has another."""
    for _, events in groupby(family.stream(range(first, family.version + 1)), key=lambda recorded: recorded.stamp):
        command, in_correction = [], False
        for recorded in events:
            in_correction |= isinstance(recorded.event, CorrectionMade)
            command.append(recorded if in_correction else _outline(family, recorded))
        yield command


def _was_same_in_release_1(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def _facts(events: Sequence[Event]) -> Iterator[Fact]:
    """Closes from a tape are left out: approval derives them anew, and they are proved against their tape."""
    for event in events:
        if isinstance(event, FactsRecorded) and not event.source.file.startswith(STREAM_PREFIX):
            yield from event.facts()


def _withdrawn(events: Sequence[Event]) -> set[tuple[str, dt.date, tuple[str, ...]]]:
    return {(each.kind, each.date, key) for each in events if isinstance(each, FactsWithdrawn) for key in each.keys}


def _were_proposed(events: Sequence[Event], proposal: CorrectionProposed) -> bool:
    """Whether the approver added nothing to what the correction records."""
    proposed = [revive(each.topic, each.event) for each in proposal.events]
    facts = {fact.model_dump_json() for fact in _facts(proposed)}
    named = _withdrawn(proposed) | {(change.kind, change.date, change.key) for change in proposal.changes}
    return (
        all(fact.model_dump_json() in facts for fact in _facts(events))
        and _withdrawn(events) <= named
        and all(each in proposed for each in events if isinstance(each, CalculationAdopted | TradesDisregarded))
    )


def _window(event: LevelsRestated, correction: CorrectionMade | None) -> Iterator[str]:
    if correction is None or correction.business_date is None:
        yield f"It restates {event.date} with no correction"
        return
    for symbol in (*event.values, *event.withdrawn):
        earliest = window_start((correction.business_dates or {}).get(symbol, correction.business_date))
        if event.date < earliest:
            yield f"It restates {event.date}, but the window began on {earliest}"


def _place(command: Command) -> str:
    return f"At position {command[0].position}, `{command[0].stamp.command}` by {command[0].stamp.operator}"


class Procedure:
    """Walks the commands through a position. `proved_from` is the position from which every one of them is signed."""

    def __init__(self, head: IndexFamily, through: int, signers: "Sequence[Signer] | None", after: int = 0) -> None:
        """The commands that end by the position `after` are taken as sound."""
        self.head, self.signers, self.authority = head, signers, Authority()
        self.faults: list[str] = []
        self.remarks: list[str] = []
        self.commands = self.signatures = self.approvals = self.restatements = self.held_days = 0
        self.proved_from: int | None = None
        self._ended: set[int] = set()
        self._holds: dict[tuple[str, dt.date], Recorded[IndexHeld]] = {}
        self._last_change = 0
        self._held: list[range] = []
        first = head.recorded(1).event
        self._began_in_release_1 = isinstance(first, LedgerOpened) and first.format == 1
        for command in commands_of(head, self._catch_up(after) if after else 1):
            if command[0].position > through:
                break
            self._check(command)

    def _catch_up(self, position: int) -> int:
        """Note what the rules need of the commands that end by a position. Returns where the next one begins."""
        if (first := position + 1) > self.head.version:
            self.authority = Authority.of(self.head)
            return first
        stamp = self.head.recorded(first).stamp
        for earlier in map(self.head.recorded, range(position, 0, -1)):
            if earlier.stamp != stamp:
                break
            first = earlier.position
        before = self.head.at(first - 1)
        self.authority = Authority.of(before)
        ends = (
            each.event for kind in (CorrectionMade, ProposalApproved, ProposalRejected) for each in before.events(kind)
        )
        self._ended = {proposal for event in ends if (proposal := proposal_ended_by(event))}
        idle = (*_BOOKKEEPING, IndexHeld.topic, LevelsPublished.topic)
        self._last_change = next((at for at in range(first - 1, 0, -1) if before.catalog.topic_at(at) not in idle), 0)
        for held in before.events(IndexHeld):
            if held.position > self._last_change and held.event.index not in before.values(held.event.date):
                self._holds[held.event.index, held.event.date] = held
        return first

    def _check(self, command: Command) -> None:
        place = _place(command)
        try:
            causes = [*self._time(command[0]), *self._authority(command, place), *self._proposals(command)]
            causes += [*self._corrections(command), *self._publications(command)]
        except (Refusal, ValueError, LookupError) as error:
            causes = [f"Its events make no sense: {str(error).splitlines()[0]}"]
        self.faults += (f"{place}: {cause.rstrip('.')}." for cause in dict.fromkeys(causes))
        self.authority.take(command)
        self.commands += 1

    def hidden_findings(self, proof: Proof, proved_at: int) -> Iterator[str]:
        """Run the controls again on each publication that had to hold. This calculates, so it is a step apart."""
        controls = ControlsAgain(self.head, proof, proved_at)
        for positions in progress(self._held, "running the controls", "commands"):
            command = [_outline(self.head, recorded) for recorded in self.head.stream(positions)]
            yield from (f"{_place(command)}: {cause}." for cause in controls.faults(command))

    def _time(self, recorded: Recorded[Event]) -> Iterator[str]:
        if recorded.position > 1:
            was, event = self.head.recorded(recorded.position - 1).stamp.at, recorded.event
            if recorded.stamp.at <= was and not (isinstance(event, ClockSetBack) and event.was == was):
                yield f"Its time, {recorded.stamp.at.isoformat()}, is not after that of the command before"

    def _signature(self, command: Command) -> tuple[Key | None, str | None]:
        """The key that signed the command, or else what is wrong with its signature."""
        places = [place for place, each in enumerate(command) if isinstance(each.event, CommandSigned)]
        if not places:
            return None, None
        if places != [len(command) - 1] or len(command) == 1:
            return None, "Its signature is not its last event"
        signed = cast(Recorded[CommandSigned], command[-1])
        if (key := self.authority.keys.get(signed.event.fingerprint)) is None:
            return None, f"It is signed with {signed.event.fingerprint}, which is no key of the ledger"
        if not is_valid(self.head, signed, key):
            return None, f"The signature of {key.name} does not fit: this command, or one before it, was rewritten"
        return key, None

    def _authority(self, command: Command, place: str) -> Iterator[str]:
        key, fault = self._signature(command)
        if key and self.signers is not None and not is_listed(self.signers, key, command[0].stamp.at):
            fault = f"Your list of signers does not give {key.name} the key {key.fingerprint} at that time"
        self.signatures += key is not None
        self.proved_from = (self.proved_from or command[0].position) if key and not fault else None
        if fault:
            yield fault
        causes = [problem.cause for problem in breaches(self.head, self.authority, command, key)]
        if causes and self._began_in_release_1 and not self.authority.policy.signed:
            # Release 1.0 told names apart by their punctuation, and its ledgers are not at fault for that.
            then = [each.cause for each in breaches(self.head, self.authority, command, key, _was_same_in_release_1)]
            if then != causes:
                self.remarks.append(f"{place}: the two operators' names are nearly the same. Release 1.0 allowed that.")
            causes = then
        yield from causes

    def _proposals(self, command: Command) -> Iterator[str]:
        for place, recorded in enumerate(command):
            if (position := proposal_ended_by(event := recorded.event)) is None:
                continue
            proposal = self.head.recorded(position).event if 0 < position < recorded.position else None
            if position in self._ended or not isinstance(proposal, CorrectionProposed | ChangeProposed):
                yield f"No proposal waited at position {position}"
            elif isinstance(event, CorrectionMade) and isinstance(proposal, CorrectionProposed):
                members = [each.event for each in command[place + 1 : place + 1 + event.length]]
                is_same = are_same_changes(event.changes, proposal.changes) and event.forward == proposal.forward
                is_same &= proposal.decisions in (None, event.decisions)
                if not (is_same and (event.evidence or _were_proposed(members, proposal))):
                    yield f"The correction is not the one that was proposed at position {position}"
            self._ended.add(position)
            self.approvals += event.topic != "proposal-rejected"

    def _corrections(self, command: Command) -> Iterator[str]:
        opening: Recorded[CorrectionMade] | None = None
        for recorded in command:
            event, position = recorded.event, recorded.position
            within = opening if opening and position <= opening.position + opening.event.length else None
            if recorded.correction != (within.position if within else None):
                yield f"Position {position} is wrongly marked as to the correction that it belongs to"
            if isinstance(event, CorrectionMade):
                opening = cast(Recorded[CorrectionMade], recorded)
                if within or not 0 <= event.length <= command[-1].position - position:
                    yield "Its correction does not end within the command"
                reference = Reference(self.head.at(position - 1))
                due = reference.business_date if reference.last_published else None
                last = self.head.recorded(min(position + max(event.length, 0), command[-1].position)).event
                if event.business_date != (due := last.date if isinstance(last, DaysRetracted) else due):
                    yield f"It gives {event.business_date} as the business date, which was {due}"
                for symbol, day in (event.business_dates or {}).items():
                    if day <= (reference.published_through(symbol) or dt.date.min):
                        yield f"It gives {day} as the business date of {symbol}, which was published by then"
            elif isinstance(event, DaysRetracted):
                # At an exchange west of Greenwich it may still have been the day before.
                today = recorded.stamp.at.date() - dt.timedelta(days=1)
                if not within or event.date not in published_early(self.head.at(within.position - 1), today):
                    yield f"It retracts the days from {event.date}, which were not published before they came"
            elif isinstance(event, LevelsRestated):
                self.restatements += 1
                yield from _window(event, within.event if within else None)

    def _publications(self, command: Command) -> Iterator[str]:
        must_hold = self.authority.policy.hold or command[0].stamp.command == "run"
        if must_hold and any(isinstance(each.event, LevelsPublished) for each in command):
            self._held.append(range(command[0].position, command[-1].position + 1))
        for recorded in command:
            if isinstance(event := recorded.event, IndexHeld):
                self._holds[event.index, event.date] = cast(Recorded[IndexHeld], recorded)
            elif isinstance(event, LevelsPublished):
                yield from self._republished(recorded.position, event)
                yield from self._findings(recorded.position, event, must_hold)
            elif event.topic not in _BOOKKEEPING:
                self._last_change = recorded.position

    def _republished(self, position: int, event: LevelsPublished) -> Iterator[str]:
        if _is_first(self.head, position, event.date):
            return
        in_force: dict[str, Values] = {}
        for earlier in (each.event for each in self.head.level_records(event.date) if each.position < position):
            gone = earlier.withdrawn if isinstance(earlier, LevelsRestated) else ()
            in_force = {symbol: values for symbol, values in (in_force | earlier.values).items() if symbol not in gone}
        for symbol in sorted(in_force.keys() & event.values.keys()):
            old, new = in_force[symbol], event.values[symbol]
            if any(old.figures(series) != new.figures(series) for series in old.levels):
                yield f"It changes the values of {symbol} on {event.date} with no restatement"

    def _findings(self, position: int, event: LevelsPublished, must_hold: bool) -> Iterator[str]:
        self.held_days += must_hold
        for finding in event.findings or ():
            what = f"{finding.index} on {event.date} past the finding {finding.id}"
            if finding.accepted is not None:
                acceptance = self.head.recorded(finding.accepted).event if 0 < finding.accepted < position else None
                ids = [each.id for each in acceptance.findings] if isinstance(acceptance, FindingsAccepted) else []
                if finding.id not in ids:
                    yield f"It publishes {what}, which position {finding.accepted} does not accept"
            elif finding.holds and must_hold:
                yield f"It publishes {what}, which nobody had accepted"
        passed = {finding.id for finding in event.findings or ()}
        for symbol in event.values if self._holds else ():
            hold = self._holds.pop((symbol, event.date), None)
            if must_hold and hold and hold.position > self._last_change:
                for finding in (each for each in hold.event.findings if each.id not in passed):
                    yield f"It publishes {symbol} on {event.date}, which the finding {finding.id} still held"


def is_listed(signers: "Sequence[Signer]", key: Key, at: dt.datetime) -> bool:
    own = (signer for signer in signers if signer.key.fingerprint == key.fingerprint)
    return any(signer.has_name(key.name, is_same_operator) and signer.is_valid(at) for signer in own)
