"""`upgrade`: move a ledger to the newest calculation, as a correction."""

from commands.operations.corrections.errata import ErratumFound, errata_touching
from commands.operations.corrections.request import Request, make
from commands.queries.notice import Restatement
from commands.session import Location, require_reason, writing
from events.base import CALCULATION
from events.corrections import CalculationAdopted, Choice
from projections.view import View


class Upgrade(Restatement):
    """`errata` are those that touch this ledger. Only a dry run looks for them."""

    calculation: int
    errata: tuple[ErratumFound, ...] = ()

    def _text(self) -> str:
        if self.state == "unchanged":
            return f"Nothing to upgrade: the ledger uses calculation {self.calculation}."
        if self.state != "trial":
            return super()._text()
        lines = [line for each in self.errata for line in (f"  {each.erratum}: {each.fault}", f"    {each.moves}")]
        errata = "\n".join(["Errata that touch this ledger", *lines]) if lines else "No erratum touches this ledger."
        return f"{super()._text()}\n\n{errata}"


def upgrade(
    ledger: Location,
    *,
    reason: str,
    decisions: Choice | None = None,
    forward: bool = False,
    operator: str | None = None,
    dry_run: bool = False,
) -> Upgrade:
    """Adopt the newest calculation, and restate what it moves. With `forward`, only from the business date on."""
    adoption, reason = CalculationAdopted(calculation=CALCULATION), require_reason(reason)

    def work(view: View) -> Upgrade:
        has_past = view.reference.last_published is not None
        request = Request(lambda stage: stage.add_event(adoption), reason, decisions, forward and has_past)
        made = make(view, request, dry_run=dry_run)
        errata = errata_touching(view, decisions) if made.state == "trial" else ()
        return Upgrade(**dict(made), calculation=CALCULATION, errata=errata)

    return writing(ledger, operator, "upgrade", work, dry_run=dry_run)
