"""`approve`: make a correction that another operator proposed."""

from collections.abc import Iterable

from commands.inputs.staging.stage import Stage
from commands.operations.corrections.request import Request, make
from commands.queries.notice import Restatement
from commands.session import Location, writing
from events.corrections import Choice, Enclosed
from events.topics import revive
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
) -> Restatement:
    """Make a proposed correction, as another operator. Its impact and the window are judged as of now."""

    def work(view: View) -> Restatement:
        recorded, stamp = open_proposal(view.family, proposal), view.family.stamp
        assert stamp is not None
        if is_same_operator(recorded.stamp.operator, stamp.operator) and not dry_run:
            raise Refusal(f"{recorded.stamp.operator} proposed this correction", "Another operator must approve it.")
        proposed = recorded.event
        if decisions and proposed.decisions not in (None, decisions):
            cause = f"The proposal is to {proposed.decisions} the decisions, and an approval cannot change that"
            raise Refusal(cause, "Leave out --decisions, or `reject` it and propose it anew.")
        request = Request(
            lambda stage: restage(stage, proposed.events),
            proposed.reason,
            decisions or proposed.decisions,
            proposed.forward,
            proposed.carry_missing,
            recorded,
        )
        return make(view, request, dry_run=dry_run)

    return writing(ledger, operator, "approve", work, dry_run=dry_run)


def restage(stage: Stage, events: Iterable[Enclosed]) -> None:
    for enclosed in events:
        stage.add_event(revive(enclosed.topic, enclosed.event))
