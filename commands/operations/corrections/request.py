"""A correction, from the request through its trial on a fork to the events that record it."""

from collections.abc import Callable
from dataclasses import dataclass

from commands.inputs.staging.checks import require_sound_definitions
from commands.inputs.staging.stage import Stage
from commands.operations.corrections.evidence import overruled
from commands.operations.corrections.forward import consequences, first_day_to_count, try_forward
from commands.operations.corrections.window import Window
from commands.queries.notice import Restatement, State, restated
from events.base import Event
from events.corrections import Choice, CorrectionMade, CorrectionProposed, Enclosed, are_same_changes
from ledger.chain import Recorded
from ledger.eras import Eras
from ledger.errors import Problem, Refusal
from ledger.four_eyes import correction_needs_second, selecting
from ledger.governance import policy_of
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

    def __post_init__(self) -> None:
        if self.decisions not in (None, "keep", "redo"):
            raise Refusal(f"{self.decisions!r} is no choice for decisions", "Choose keep or redo.")


def _way_forward(view: View) -> str:
    """What an operator can do about an error that is too old to restate. That depends on the command's options."""
    assert view.family.stamp is not None
    command, effect = view.family.stamp.command, f"from {view.reference.business_date} on, with no jump in level"
    if command == "approve":
        return f"`reject` it, and propose it anew with --forward to put it right {effect}."
    if command in ("correct", "amend", "upgrade"):
        return f"Add --forward to put it right {effect}."
    return f"The published values stay. `correct --forward` can put the day's closes right {effect}."


def _obstacles(view: View, request: Request, impact: Impact, window: Window) -> list[Problem]:
    problems = [] if request.forward else window.breach(impact, _way_forward(view))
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


class _Trial:
    """A correction tried out on a fork. `facts` are what was asked for, and `events` what would be recorded."""

    def __init__(self, view: View, request: Request) -> None:
        self.view, proposal, window = view.fork(), request.proposal, Window(view.reference)
        stage = Stage(self.view, correcting=True)
        request.collect(stage)
        stage.finish()
        require_sound_definitions(self.view)
        self.facts = [recorded.event for recorded in self.view.family.staged]
        self.changes = tuple(stage.tally.changes)
        if proposal and not are_same_changes(self.changes, proposal.event.changes):
            raise Refusal("The facts have changed since this was proposed", "`reject` it, and propose it anew.")
        counts_from = first_day_to_count(view, self.view) if request.forward and self.changes else None
        header = CorrectionMade(
            reason=request.reason,
            business_date=window.business_date,
            business_dates=window.own or None,
            decisions=request.decisions,
            changes=self.changes,
            length=len(self.facts),
            proposal=proposal.position if proposal else None,
            proposed_by=proposal.stamp.operator if proposal else None,
            forward=request.forward,
            counts_from=counts_from,
        )
        self.remarks = [*stage.intake.remarks, *overruled(view.family, self.changes)]
        if stage.tally.repeated and not (self.changes or request.forward) and Eras(view.reference).starts:
            self.remarks.append(
                "If `correct --forward` recorded these facts, the days before it stay as published. To restate them "
                "after all, take it back with --forward, and then correct again without."
            )
        if counts_from:
            self.impact = try_forward(view, header, self.facts)
            self.remarks += consequences(view, self.impact, counts_from)
        else:
            self.impact = recheck(self.view, request.decisions) if self.changes else Impact()
        restatements = () if counts_from else window.restatements(self.impact, Eras(self.view.reference))
        self.events: list[Event] = [*self.facts, *self.impact.decision_events, *restatements]
        self.header = header.model_copy(update={"length": len(self.events)})
        self.obstacles = _obstacles(view, request, self.impact, window)


def _propose(view: View, request: Request, trial: _Trial) -> int:
    proposal = CorrectionProposed(
        reason=request.reason,
        decisions=request.decisions,
        forward=request.forward,
        carry_missing=request.carry_missing,
        changes=trial.changes,
        events=tuple(map(Enclosed.of, trial.facts)),
    )
    return view.family.record(proposal).position


def _record(view: View, header: CorrectionMade, trial: _Trial) -> int:
    family = view.family
    position = family.record(header).position
    for event in trial.events:
        family.record(event)
    family.alongside = trial.view.family.alongside
    view.checkpoints = trial.impact.checkpoints
    return position


def make(view: View, request: Request, *, dry_run: bool) -> Restatement:
    """Try the correction out on a fork of the view. Then stage it, or a proposal of it, on the view itself."""
    family, proposal, trial = view.family, request.proposal, _Trial(view, request)
    assert family.stamp is not None
    header = trial.header
    state: State = "unchanged" if not trial.changes else "trial" if dry_run else "made"
    position = None
    if state == "made" and trial.obstacles:
        raise Refusal(trial.obstacles)
    is_alone, selects = state == "made" and proposal is None, selecting(family, family.saved_version)
    if is_alone and correction_needs_second(policy_of(family), header, trial.events, selects):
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
        values=restated(trial.impact.values),
        obstacles=tuple(map(str, trial.obstacles)),
        remarks=(*trial.remarks, *(f"Would be refused: {obstacle}" for obstacle in trial.obstacles)),
    )
