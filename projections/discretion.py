"""The register of judgements: everything in the ledger that an operator decided, and no rule did."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import Any, TypeVar

from pydantic_core import to_json

from events.actions import Action
from events.base import Event, Fact, Model
from events.clock import ClockSetBack
from events.controls import FindingsAccepted, LimitsSet
from events.corrections import (
    CalculationAdopted,
    ChangeProposed,
    CorrectionMade,
    CorrectionProposed,
    PolicySet,
    ProposalApproved,
    ProposalRejected,
)
from events.decisions import DecisionKept
from events.facts import Amendment, BasketMember, CalendarDay, Cessation
from events.identity import KeyAdded, KeyRevoked
from events.publications import LevelsPublished, LevelsRecorded, LevelsRestated
from events.recordings import RECORDINGS, InputDisregarded, unpack_lines
from events.tape import TradesDisregarded, VwapsDisregarded
from ledger import governance
from ledger.chain import Recorded
from ledger.facts import Entry, versions_on
from ledger.family import IndexFamily
from ledger.four_eyes import is_discretionary, proposed_reason, selecting
from ledger.governance import Proposal
from ledger.keys import signing_event
from projections.concerns import Concern, Concerns
from projections.provenance import proposer
from projections.report import counted, some
from projections.summaries import summary

F = TypeVar("F", bound=Fact)

_SHOWN = 3
_EXCLUSIONS = ("exclusion", "reinstatement", "restriction", "removal", "spin-off-removal")


class Judgement(Model):
    """`first` and `last` span the days that it concerns, and `indexes` lists those that it can concern, or is "all".

    `operator` decided it. `state` says so if it no longer stands, or does not stand yet. `key` is the fingerprint
    of the key that signed its command, which under four eyes is the approver's.
    """

    position: int
    kind: str
    first: dt.date
    last: dt.date
    indexes: str
    what: str
    reason: str | None
    operator: str
    approved_by: str | None
    at: dt.datetime
    state: str | None
    file: str | None
    line: int | None
    correction: int | None
    key: str | None

    @property
    def period(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"

    @property
    def who(self) -> str:
        return self.operator + (f", approved by {self.approved_by}" if self.approved_by else "")


Found = tuple[Judgement, Concern]


def settings_in_words(settings: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from settings_in_words(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name} = {value if isinstance(value, str) else to_json(value).decode()}"


class _Register:
    def __init__(self, family: IndexFamily) -> None:
        self.family, self.concerns = family, Concerns(family)

    def entry(
        self,
        recorded: Recorded[Event],
        kind: str,
        what: str,
        concern: Concern | None = None,
        *,
        reason: str | None = None,
        state: str | None = None,
        line: int | None = None,
    ) -> Found:
        """With no `concern`, it concerns every index on the day when it was recorded."""
        stamp, proposed_by = recorded.stamp, proposer(self.family, recorded)
        concern = concern or Concern(frozenset([stamp.at.date()]), self.concerns.every_index)
        enclosing = self.family.recorded(recorded.correction).event if recorded.correction else None
        source = getattr(recorded.event, "source", None)
        is_general = len(concern.indexes) > 1 and concern.indexes == self.concerns.every_index
        judgement = Judgement(
            position=recorded.position,
            kind=kind,
            first=min(concern.days),
            last=max(concern.days),
            indexes="all" if is_general else " ".join(sorted(concern.indexes)),
            what=what,
            reason=reason or getattr(recorded.event, "reason", None) or getattr(enclosing, "reason", None),
            operator=proposed_by or stamp.operator,
            approved_by=stamp.operator if proposed_by else None,
            at=stamp.at,
            state=state,
            file=source and source.file,
            line=line or None,
            correction=recorded.correction,
            key=signed.event.fingerprint if (signed := signing_event(self.family, recorded.position)) else None,
        )
        return judgement, concern

    def corrections(self) -> Iterator[Found]:
        catalog = self.family.catalog
        for made in self.family.events(CorrectionMade):
            members = range(made.position + 1, min(made.position + made.event.length, self.family.version) + 1)
            days = sum(catalog.topic_at(member) == LevelsRestated.topic for member in members)
            outcome = (
                "put right from the business date on" if made.event.forward else f"{counted(days, 'day')} restated"
            )
            choice = f"; decisions in force: {made.event.decisions}" if made.event.decisions else ""
            what = f"{_changes(made.event)}; {outcome}{choice}"
            is_upgrade = any(catalog.topic_at(member) == CalculationAdopted.topic for member in members)
            yield self.entry(made, "upgrade" if is_upgrade else "correction", what, self.concerns.of_correcting(made))

    def proposals(self) -> Iterator[Found]:
        """One that was approved is listed as what it made."""
        family = self.family
        rejections = {recorded.event.proposal: recorded for recorded in family.events(ProposalRejected)}
        approved = {
            *self.concerns.approvals,
            *(recorded.event.proposal for recorded in family.events(ProposalApproved)),
        }
        proposals: list[Proposal] = [*family.events(CorrectionProposed), *family.events(ChangeProposed)]
        for proposed in (each for each in proposals if each.position not in approved):
            concern, rejection = self.concerns.of_correcting(proposed), rejections.get(proposed.position)
            state = f"rejected at {rejection.position}" if rejection else "waits for approval"
            what = summary(proposed.event) if isinstance(proposed.event, ChangeProposed) else _changes(proposed.event)
            reason = proposed_reason(proposed.event) if isinstance(proposed.event, ChangeProposed) else None
            yield self.entry(proposed, "proposal", what, concern, reason=reason, state=state)
            if rejection:
                yield self.entry(rejection, "rejection", f"proposal {proposed.position} is rejected", concern)

    def _facts(self, kind: type[F], wanted: Callable[[F], bool]) -> Iterator[tuple[Entry[F], str | None]]:
        """Every such fact ever recorded, and what became of it if it no longer stands."""
        for recorded in self.family.events(RECORDINGS[kind.kind]):
            for fact, line in recorded.event.numbered():
                if isinstance(fact, kind) and wanted(fact):
                    versions = versions_on(self.family, kind, fact.day).get(fact.key, [])
                    positions = [entry.recorded.position for entry in versions]
                    state = f"replaced at {positions[-1]}" if recorded.position in positions[:-1] else None
                    yield Entry(fact, recorded, line), state if recorded.position in positions else "withdrawn"

    def _of_fact(
        self, entry: Entry[Any], state: str | None, kind: str, what: str, through: dt.date | None = None
    ) -> Found:
        fact = entry.fact
        days = frozenset(fact.day + dt.timedelta(step) for step in range(((through or fact.day) - fact.day).days + 1))
        concern = Concern(days, self.concerns.of_fact(fact.kind, fact.key))
        reason = getattr(fact, "reason", None)
        return self.entry(entry.recorded, kind, what, concern, reason=reason, state=state, line=entry.line)

    def actions(self) -> Iterator[Found]:
        for entry, state in self._facts(Action, is_discretionary):
            action = entry.fact
            terms = ", ".join(
                f"{name} {value}" for name, value in action.terms.items() if name not in ("reason", "index")
            )
            what = f"{action.security} {action.action}" + (f": {terms}" if terms else "")
            kind = "exclusion" if action.action in _EXCLUSIONS else "discretionary-action"
            yield self._of_fact(entry, state, kind, what, action.until)

    def rules(self) -> Iterator[Found]:
        for amended, state in self._facts(Amendment, lambda _: True):
            yield self._of_fact(amended, state, "amendment", ", ".join(settings_in_words(amended.fact.settings)))
        for ceased, state in self._facts(Cessation, lambda _: True):
            yield self._of_fact(ceased, state, "cessation", f"{ceased.fact.index} ends after the day's close")
        for day, state in self._facts(CalendarDay, lambda _: True):
            yield self._of_fact(day, state, "calendar-exception", f"{day.fact.exchange}: {day.fact.status}")

    def baskets(self) -> Iterator[Found]:
        """A basket from outside overrules an index that has rules to select by."""
        symbols = set(filter(selecting(self.family, self.family.saved_version), self.concerns.reference.indexes))
        rows = self._facts(BasketMember, lambda row: row.index in symbols) if symbols else ()
        for _, run in groupby(rows, key=lambda pair: (pair[0].recorded.position, pair[0].fact.index)):
            members = list(run)
            state = members[0][1] if all(state for _, state in members) else None
            what = f"a basket of {counted(len(members), 'member')} replaces the index's own selection"
            yield self._of_fact(members[0][0], state, "given-basket", what)

    def carried_days(self) -> Iterator[Found]:
        kinds: tuple[type[LevelsRecorded], ...] = (LevelsPublished, LevelsRestated)
        for recorded in (recorded for kind in kinds for recorded in self.family.events(kind)):
            if exchanges := recorded.event.carried:
                indexes = self.concerns.on_exchanges(exchanges) & recorded.event.values.keys()
                what = f"{', '.join(exchanges)} had no closes, and the day was published at opening prices"
                yield self.entry(
                    recorded, "carried-day", what, Concern(frozenset([recorded.event.date]), frozenset(indexes))
                )

    def disregards(self) -> Iterator[Found]:
        for rows in self.family.events(InputDisregarded):
            event, lines = rows.event, unpack_lines(rows.event.lines)
            what = counted(len(lines), "row") + (f" of {some(event.subjects, _SHOWN)}" if event.subjects else "")
            indexes = frozenset().union(*map(self.concerns.of_security, event.subjects)) or self.concerns.every_index
            concern = Concern(frozenset([event.date or rows.stamp.at.date()]), indexes)
            yield self.entry(
                rows, "disregard", f"{what} not used", concern, reason=event.cause, line=min(lines, default=0)
            )
        kinds: tuple[type[TradesDisregarded | VwapsDisregarded], ...] = (TradesDisregarded, VwapsDisregarded)
        for trades in (recorded for kind in kinds for recorded in self.family.events(kind)):
            concern = Concern(frozenset([trades.event.date]), self.concerns.on_exchanges([trades.event.venue]))
            yield self.entry(
                trades, "disregard", f"{trades.event.venue}: {trades.event.scope}, left out of the VWAP", concern
            )

    def kept_decisions(self) -> Iterator[Found]:
        for recorded in self.family.events(DecisionKept):
            event = recorded.event
            concern = Concern(frozenset([event.date, event.effective]), frozenset([event.index]))
            yield self.entry(recorded, "kept-decision", summary(event), concern)

    def acceptances(self) -> Iterator[Found]:
        for accepted in self.family.events(FindingsAccepted):
            findings = accepted.event.findings
            named = dict.fromkeys(" on ".join(filter(None, (each.control, each.security))) for each in findings)
            concern = Concern(frozenset(each.date for each in findings), frozenset(each.index for each in findings))
            what = f"{counted(len(findings), 'finding')} let through: {some(named, _SHOWN)}"
            yield self.entry(accepted, "acceptance", what, concern if findings else None)

    def policies(self) -> Iterator[Found]:
        for recorded in self.family.events(PolicySet):
            event = recorded.event
            state = "asked for, by one operator of two" if event.awaits_second else None
            yield self.entry(recorded, "policy", governance.settings_in_words(event), state=state)
        for added in self.family.events(KeyAdded):
            limited = ", to load and publish only" * added.event.nightly
            yield self.entry(added, "key", f"{added.event.name} gets the key {added.event.fingerprint}{limited}")
        for revoked in self.family.events(KeyRevoked):
            yield self.entry(revoked, "key", f"the key {revoked.event.fingerprint} of {revoked.event.name} is revoked")
        for limits in self.family.events(LimitsSet):
            index = limits.event.index
            concern = Concern(frozenset([limits.stamp.at.date()]), frozenset([index])) if index else None
            yield self.entry(limits, "limits", ", ".join(settings_in_words(limits.event.limits)), concern)
        for clock in self.family.events(ClockSetBack):
            yield self.entry(clock, "clock", f"the ledger's time is set back {summary(clock.event)}")


def _changes(event: CorrectionMade | CorrectionProposed) -> str:
    facts = (" ".join([change.kind, *filter(None, change.key), str(change.date)]) for change in event.changes)
    return some(facts, _SHOWN) or "no fact"


def register(family: IndexFamily) -> list[Found]:
    """In the order of the ledger. Each comes with what it concerns, for filters."""
    book = _Register(family)
    parts: Iterable[Iterator[Found]] = (
        *(book.corrections(), book.proposals(), book.kept_decisions(), book.actions(), book.baskets()),
        *(book.carried_days(), book.disregards(), book.acceptances(), book.rules(), book.policies()),
    )
    return sorted((found for part in parts for found in part), key=lambda found: found[0].position)
