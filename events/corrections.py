"""Corrections, proposals, and the policy over them."""

import datetime as dt
import json
from collections.abc import Sequence
from typing import Literal

from pydantic import JsonValue

from events.base import Event, Model, Reason

Choice = Literal["keep", "redo"]


class FactChange(Model):
    """One fact, before and after. A late fact has no `old`; a withdrawn one has no `new`."""

    kind: str
    date: dt.date
    key: tuple[str, ...]
    old: dict[str, JsonValue] | None = None
    new: dict[str, JsonValue] | None = None
    supersedes: int | None = None


def are_same_changes(one: Sequence[FactChange], other: Sequence[FactChange]) -> bool:
    """In whatever order."""
    texts = [sorted(json.dumps(each.model_dump(mode="json"), sort_keys=True) for each in side) for side in (one, other)]
    return texts[0] == texts[1]


class Enclosed(Model):
    """An event that is held inside another, where it has no effect."""

    topic: str
    event: dict[str, JsonValue]

    @classmethod
    def of(cls, event: Event) -> "Enclosed":
        return cls(topic=event.topic, event=event.model_dump(mode="json", exclude_none=True))


class CorrectionMade(Event):
    """Opens a correction. The next `length` events are its facts, its decisions and its restated values.

    A `forward` correction restates nothing: its facts count only for the days from `counts_from` on. In format 1 it
    has no such day. There the right facts are `evidence`, which has no effect, and ordinary facts bring them in.

    `business_dates` names the indexes whose own business date is not the ledger's.
    """

    topic = "correction-made"
    reason: Reason
    business_date: dt.date | None = None
    decisions: Choice | None = None
    changes: tuple[FactChange, ...]
    length: int
    proposal: int | None = None
    proposed_by: str | None = None
    forward: bool = False
    evidence: tuple[Enclosed, ...] = ()
    counts_from: dt.date | None = None
    business_dates: dict[str, dt.date] | None = None

    @property
    def day(self) -> dt.date | None:
        return self.counts_from


class CalculationAdopted(Event):
    """The fact of an upgrade: the ledger calculates by this version of the rules, from its first day."""

    topic = "calculation-adopted"
    calculation: int

    @property
    def reach(self) -> dt.date:
        return dt.date.min


class CorrectionProposed(Event):
    topic = "correction-proposed"
    reason: Reason
    decisions: Choice | None = None
    forward: bool = False
    carry_missing: bool = False
    changes: tuple[FactChange, ...]
    events: tuple[Enclosed, ...]


class ChangeProposed(Event):
    """The events of a command that is no correction, and waits for a second operator."""

    topic = "change-proposed"
    events: tuple[Enclosed, ...]


class ProposalApproved(Event):
    """The other events of its command are those of a proposed change."""

    topic = "proposal-approved"
    proposal: int
    proposed_by: str


class ProposalRejected(Event):
    topic = "proposal-rejected"
    proposal: int
    reason: Reason


class PolicySet(Event):
    """A setting that is left out stays as it was.

    Release 1.0 recorded one operator's request to lift four eyes with `awaits_second`. Such an event sets nothing.
    """

    topic = "policy-set"
    four_eyes: bool | None = None
    wide_four_eyes: bool | None = None
    hold: bool | None = None
    signed: bool | None = None
    keep_files: bool | None = None
    reason: Reason
    awaits_second: bool = False

    @property
    def settings(self) -> dict[str, bool]:
        return self.model_dump(exclude={"reason", "awaits_second"}, exclude_none=True)
