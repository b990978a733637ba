"""A correction, from the request through its trial on a fork to the events that record it."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from commands.inputs.staging.checks import require_sound_definitions
from commands.inputs.staging.stage import Stage
from commands.operations.corrections.evidence import as_it_should_be, enclose, overruled
from commands.operations.corrections.forward import bring_forward
from commands.queries.notice import Restatement, State, restated
from events.base import Event
from events.corrections import Choice, CorrectionMade, CorrectionProposed, FactChange
from events.publications import LevelsPublished, LevelsRestated
from ledger.chain import Recorded
from ledger.errors import Problem, Refusal
from ledger.governance import requires_four_eyes
from ledger.rules.window import window_start
from projections.recheck import Impact, recheck
from projections.view import View

_DECISIONS_SHOWN = 20


@dataclass(frozen=True)
class Request:
    """`collect` hands a stage the facts to replace, add or withdraw."""

    collect: Callable[[Stage], None]
    reason: str
    decisions: Choice | None = None
    forward: bool = False
    carry_missing: bool = False
    proposal: Recorded[CorrectionProposed] | None = None


def _obstacles(view: View, request: Request, impact: Impact) -> list[Problem]:
    problems, business_date, first = [], view.reference.business_date, impact.first_moved
    if first and business_date and first < window_start(business_date) and not request.forward:
        problems.append(
            Problem(
                f"This would move values from {first}, but on the business date {business_date} the earliest day that "
                f"can be restated is {window_start(business_date)}",
                f"Add --forward to put it right from {business_date} on, with no jump in level.",
            )
        )
    if impact.in_force and request.decisions is None:
        changed = (
            f"{each.index}'s {each.step} of {each.date}, in force from {each.effective}" for each in impact.in_force
        )
        told = [
            Problem(f"This changes {what}: {each.difference}")
            for what, each in zip(changed, impact.in_force, strict=True)
        ]
        way_out = "Choose --decisions keep (funds have traded on it) or --decisions redo. --dry-run shows either."
        problems += [*told[:_DECISIONS_SHOWN], Problem("A decision that is in force does not change unasked", way_out)]
    if impact.carried and not request.carry_missing and not request.forward:
        day, exchanges = next(iter(impact.carried.items()))
        way_out = "Give its closes too, or add --carry-missing."
        problems.append(Problem(f"This leaves {', '.join(exchanges)} with no closes on {day}, a trading day", way_out))
    return problems


def _restatements(view: View, impact: Impact) -> Iterator[Event]:
    """A day before the window can only have gained a series, which is a publication and no restatement."""
    business_date = view.reference.business_date
    for day, pairs in impact.values.items():
        values = {symbol: new for symbol, (_, new) in pairs.items() if new}
        if business_date and day < window_start(business_date):
            yield LevelsPublished(date=day, calculation=view.reference.calculation, values=values)
        else:
            withdrawn, carried = tuple(sorted(pairs.keys() - values)), tuple(impact.carried.get(day, ())) or None
            yield LevelsRestated(
                date=day, calculation=view.reference.calculation, values=values, withdrawn=withdrawn, carried=carried
            )


class _Trial:
    """A correction tried out on a fork. `facts` are what was asked for, and `events` what would be recorded."""

    def __init__(self, view: View, request: Request) -> None:
        self.view, origins = as_it_should_be(view) if request.forward else (view.fork(), {})
        family, stage = self.view.family, Stage(self.view, correcting=True)
        earlier = len(family.staged)
        request.collect(stage)
        stage.finish()
        require_sound_definitions(self.view)
        self.facts = [recorded.event for recorded in family.staged[earlier:]]
        self.changes = tuple(
            change.model_copy(update={"supersedes": origins.get(change.supersedes or 0, change.supersedes)})
            for change in stage.tally.changes
        )
        if request.proposal and _told(self.changes) != _told(request.proposal.event.changes):
            raise Refusal("The facts have changed since this was proposed", "`reject` it, and propose it anew.")
        # Repeating a forward correction brings in whatever has come to differ since.
        is_live = bool(self.changes or origins)
        self.impact = impact = recheck(self.view, request.decisions) if is_live else Impact()
        self.obstacles, self.remarks = _obstacles(view, request, impact), list(stage.intake.remarks)
        self.events: list[Event] = []
        if not request.forward and is_live:
            self.events = [*self.facts, *impact.decision_events, *_restatements(view, impact)]
            self.remarks += overruled(view.family, self.changes)
        elif is_live and not self.obstacles:
            self.events, remarks = bring_forward(view, impact.engine, self.changes, request.reason)
            self.remarks += remarks

    @property
    def is_empty(self) -> bool:
        return not (self.changes or self.events or self.impact.in_force)


def _told(changes: Sequence[FactChange]) -> list[str]:
    return sorted(json.dumps(change.model_dump(mode="json"), sort_keys=True) for change in changes)


def _propose(view: View, request: Request, trial: _Trial) -> int:
    proposal = CorrectionProposed(
        reason=request.reason,
        decisions=request.decisions,
        forward=request.forward,
        carry_missing=request.carry_missing,
        changes=trial.changes,
        events=enclose(trial.facts),
    )
    return view.family.record(proposal).position


def _record(view: View, header: CorrectionMade, trial: _Trial) -> int:
    family = view.family
    position = family.record(header).position
    for event in trial.events:
        family.record(event)
    family.alongside = trial.view.family.alongside
    view.checkpoints = {} if header.forward else trial.impact.checkpoints
    return position


def make(view: View, request: Request, *, dry_run: bool) -> Restatement:
    """Try the correction out on a fork of the view. Then stage it, or a proposal of it, on the view itself."""
    family, proposal, trial = view.family, request.proposal, _Trial(view, request)
    assert family.stamp is not None
    header = CorrectionMade(
        reason=request.reason,
        business_date=view.reference.business_date if view.reference.last_published else None,
        decisions=request.decisions,
        changes=trial.changes,
        length=len(trial.events),
        proposal=proposal.position if proposal else None,
        proposed_by=proposal.stamp.operator if proposal else None,
        forward=request.forward,
        evidence=enclose([*trial.facts, *trial.impact.decision_events]) if request.forward else (),
    )
    state: State = "unchanged" if trial.is_empty else "trial" if dry_run else "made"
    position = None
    if state == "made" and trial.obstacles:
        raise Refusal(trial.obstacles)
    if state == "made" and proposal is None and requires_four_eyes(family):
        state, position = "proposed", _propose(view, request, trial)
    elif state == "made":
        position = _record(view, header, trial)
    return Restatement(
        state=state,
        position=position,
        operator=family.stamp.operator,
        at=family.stamp.at if position else None,
        changes=trial.changes,
        **header.model_dump(include={"reason", "proposed_by", "business_date", "forward"}),
        decisions=tuple(trial.impact.decisions),
        values=() if trial.is_empty else restated(trial.impact.values),
        obstacles=tuple(map(str, trial.obstacles)),
        remarks=(*trial.remarks, *(f"Would be refused: {obstacle}" for obstacle in trial.obstacles)),
    )
