"""`approve`: make a correction, or another change, that another operator proposed."""

from collections.abc import Iterable

from commands.inputs.staging.stage import Stage
from commands.operations.changes import Approved, make_change
from commands.operations.corrections.request import Request, make
from commands.operations.retract import is_retraction, retract_on
from commands.queries.notice import Restatement
from commands.session import Location, writing
from events.corrections import ChangeProposed, Choice, Enclosed
from events.topics import revive
from ledger.chain import Recorded
from ledger.errors import Refusal
from ledger.governance import is_same_operator, open_proposal
from projections.view import View


def approve(
    ledger: Location,
    proposal: int,
    *,
    decisions: Choice | None = None,
    operator: str | None = None,
    dry_run: bool = False,
) -> Restatement | Approved:
    """Make what was proposed, as another operator. Its impact and the window are judged as of now."""

    def work(view: View) -> Restatement | Approved:
        recorded, stamp = open_proposal(view.family, proposal), view.family.stamp
        assert stamp is not None
        proposed = recorded.event
        noun = "change" if isinstance(proposed, ChangeProposed) else "correction"
        if is_same_operator(recorded.stamp.operator, stamp.operator) and not dry_run:
            raise Refusal(f"{recorded.stamp.operator} proposed this {noun}", "Another operator must approve it.")
        if isinstance(proposed, ChangeProposed):
            if decisions:
                raise Refusal(f"Proposal {proposal} is no correction", "Leave out --decisions.")
            return make_change(view, proposal, recorded.stamp, proposed)
        correction = Recorded(proposal, proposed, recorded.stamp)
        if is_retraction(proposed):
            return retract_on(view, proposed.reason, correction, dry_run=dry_run)
        if decisions and proposed.decisions not in (None, decisions):
            cause = f"The proposal is to {proposed.decisions} the decisions, and an approval cannot change that"
            raise Refusal(cause, "Leave out --decisions, or `reject` it and propose it anew.")
        request = Request(
            lambda stage: restage(stage, proposed.events),
            proposed.reason,
            decisions or proposed.decisions,
            proposed.forward,
            proposed.carry_missing,
            correction,
        )
        return make(view, request, dry_run=dry_run)

    return writing(ledger, operator, "approve", work, dry_run=dry_run)


def restage(stage: Stage, events: Iterable[Enclosed]) -> None:
    for enclosed in events:
        stage.add_event(revive(enclosed.topic, enclosed.event))
