"""Leading an input back to its event, file, line and operator."""

import datetime as dt
from typing import Any

from events.base import Event, Fact, Model
from events.corrections import CorrectionMade, ProposalApproved
from events.identity import CommandSigned
from ledger.chain import Recorded
from ledger.facts import Entry, Key, origin_of, versions_on
from ledger.family import IndexFamily

# A second operator agrees to a policy or a key by giving the same command.
_APPROVING = ("approve", "policy", "keys")


class Origin(Model):
    """`correction` is the position of the correction that recorded the event, if one did.

    Under four eyes, `operator` is the one who proposed the fact, and `approved_by` the one who let it in.
    """

    position: int
    topic: str
    file: str | None = None
    line: int | None = None
    sha256: str | None = None
    operator: str
    at: dt.datetime
    hash: str
    correction: int | None = None
    approved_by: str | None = None

    def __str__(self) -> str:
        place = f" {self.file}:{self.line}" if self.line else f" {self.file}" if self.file else ""
        approval = f", approved by {self.approved_by}" if self.approved_by else ""
        return f"#{self.position}{place} by {self.operator}{approval}" + (" (corrected)" if self.correction else "")


def proposer(family: IndexFamily, recorded: Recorded[Event]) -> str | None:
    """Who proposed the correction or the change that an event belongs to, if another operator approved it."""
    opening = family.recorded(recorded.correction).event if recorded.correction else recorded.event
    if isinstance(opening, CorrectionMade):
        return opening.proposed_by
    if not recorded.stamp.command.startswith(_APPROVING) or isinstance(opening, CommandSigned):
        return None
    return next(
        (each.event.proposed_by for each in family.events(ProposalApproved) if each.stamp == recorded.stamp), None
    )


def origin(recorded: Recorded[Event], line: int | None = None) -> Origin:
    """For an event as it is stamped. A fact may have been proposed by someone else: use `Origins.at`."""
    source = getattr(recorded.event, "source", None)
    return Origin(
        position=recorded.position,
        topic=recorded.event.topic,
        file=source and source.file,
        line=line or None,
        sha256=source and source.sha256,
        operator=recorded.stamp.operator,
        at=recorded.stamp.at,
        hash=recorded.hash,
        correction=recorded.correction,
    )


class Origins:
    """Finds facts' origins, reading each day of each kind once."""

    def __init__(self, family: IndexFamily) -> None:
        self.family = family
        self._days: dict[tuple[type[Fact], dt.date], dict[Key, list[Entry[Any]]]] = {}

    def at(self, recorded: Recorded[Event], line: int | None = None) -> Origin:
        stamped = origin(recorded, line)
        if stamped.file and (proposed_by := proposer(self.family, recorded)):
            return stamped.model_copy(update={"operator": proposed_by, "approved_by": stamped.operator})
        return stamped

    def find(self, kind: type[Fact], day: dt.date, key: Key, column: str | None = None) -> Origin | None:
        if (kind, day) not in self._days:
            self._days[kind, day] = versions_on(self.family, kind, day)
        if not (versions := self._days[kind, day].get(key)):
            return None
        entry = origin_of(versions, column) if column else versions[-1]
        return self.at(entry.recorded, entry.line)

    def of(self, fact: Fact) -> Origin | None:
        return self.find(type(fact), fact.day, fact.key)
