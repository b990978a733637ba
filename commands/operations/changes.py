"""Making a proposed change that is no correction. Its facts are checked again, as if they were given now."""

from collections.abc import Sequence
from typing import Literal

from commands.inputs.staging.checks import require_sound_definitions
from commands.inputs.staging.stage import Stage
from commands.operations.late_facts import keep_published
from commands.operations.publish import publish_on
from events.base import Event
from events.corrections import ChangeProposed, ProposalApproved
from events.publications import LevelsPublished
from events.recordings import FactsRecorded, FactsWithdrawn, IndexCeased, InputDisregarded, MethodologyAmended
from events.tape import TapeEvent
from ledger.chain import Stamp
from ledger.errors import Problem, Refusal
from ledger.four_eyes import proposed_events, proposed_matters
from ledger.governance import policy_of
from projections.report import Done, counted, some
from projections.view import View

_MATTERS_SHOWN = 20
_ANEW = "`reject` it, and propose it anew."
_INPUT = (FactsRecorded, FactsWithdrawn, InputDisregarded, TapeEvent)


class Approved(Done):
    state: Literal["made"] = "made"
    proposal: int
    proposed_by: str
    matters: tuple[str, ...]


def _require_current(view: View, events: Sequence[Event], position: int) -> None:
    """An amendment holds all the settings of its day, so an old one would undo whatever was approved meanwhile."""
    for event in events:
        if isinstance(event, MethodologyAmended | IndexCeased):
            symbols = {row.index for row in event.rows}
            for later in view.family.events(type(event), event.date if isinstance(event, MethodologyAmended) else None):
                if later.position > position and symbols & {row.index for row in later.event.rows}:
                    raise Refusal(
                        f"{some(symbols)} was changed at position {later.position}, after this proposal", _ANEW
                    )


def _record_facts(view: View, events: Sequence[Event], *, replacing: bool) -> list[str]:
    stage = Stage(view, correcting=replacing)
    for event in events:
        stage.add_event(event)
    stage.finish()
    require_sound_definitions(view)
    return list(stage.intake.remarks)


def _carry(view: View, days: Sequence[LevelsPublished]) -> list[str]:
    """The values are calculated on the facts of now. Carrying any other day than those proposed is refused later."""
    symbols, last = sorted({symbol for day in days for symbol in day.values}), max(day.date for day in days)
    report = publish_on(view, last, hold=policy_of(view.family).hold, indexes=symbols, carry_missing=True)
    if report.held:
        raise Refusal([*report.problems, Problem("The proposal goes on waiting", "Approve it once that is settled.")])
    done = (f"{each.index} is published through {each.last} ({counted(each.days, 'day')})." for each in report.indexes)
    return [*report.remarks, *done]


def make_change(view: View, position: int, stamp: Stamp, proposal: ChangeProposed) -> Approved:
    family, events, remarks = view.family, proposed_events(proposal), []
    _require_current(view, events, position)
    family.record(ProposalApproved(proposal=position, proposed_by=stamp.operator))
    for event in events:
        if not isinstance(event, (*_INPUT, LevelsPublished)):
            family.record(event)
    if facts := [event for event in events if isinstance(event, _INPUT)]:
        remarks += _record_facts(view, facts, replacing=stamp.command == "amend")
    remarks += keep_published(view)
    if days := [event for event in events if isinstance(event, LevelsPublished)]:
        remarks += _carry(view, days)
    matters = tuple(proposed_matters(proposal))
    message = f"Proposal {position} by {stamp.operator} is approved: {some(matters, _MATTERS_SHOWN)}."
    told = {"proposal": position, "proposed_by": stamp.operator, "matters": matters, "remarks": remarks}
    return Approved.model_validate({"position": family.version, "message": message} | told)
