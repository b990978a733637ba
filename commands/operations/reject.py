"""`reject`: end a proposal without making it."""

from commands.session import Location, require_reason, writing
from events.corrections import ProposalRejected
from ledger.governance import open_proposal
from projections.report import Done
from projections.view import View


def reject(ledger: Location, proposal: int, *, reason: str, operator: str | None = None, dry_run: bool = False) -> Done:
    """End a proposal without making it."""

    def work(view: View) -> Done:
        open_proposal(view.family, proposal)
        recorded = view.family.record(ProposalRejected(proposal=proposal, reason=require_reason(reason)))
        return Done(position=recorded.position, message=f"Proposal {proposal} is rejected.")

    return writing(ledger, operator, "reject", work, dry_run=dry_run)
