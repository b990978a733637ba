"""`upgrade`: move a ledger to the newest calculation, as a correction."""

from collections.abc import Iterator

from commands.operations.corrections.errata import ErratumFound, errata_touching
from commands.operations.corrections.request import Request, make
from commands.queries.notice import Restatement
from commands.session import Location, require_reason, writing
from events.base import CALCULATION
from events.corrections import CalculationAdopted, Choice, CorrectionMade
from events.tape import DayEnded
from projections.report import some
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


def _beyond_reach(view: View) -> Iterator[str]:
    """What format 1 recorded in a way that no calculation can put right."""
    ended = {(each.event.venue, each.event.date): each.event for each in view.family.events(DayEnded)}
    if days := [f"{venue} {day}" for (venue, day), event in ended.items() if event.other_turnover is None]:
        yield (
            f"Release 1.0 left out the reported trades of shares with no sale when it ended {some(days)}. "
            "To count them in a review's turnover, run `end-day` for those days again, with a --reason."
        )
    made = view.family.events(CorrectionMade)
    if positions := [str(each.position) for each in made if each.event.forward and not each.event.counts_from]:
        yield (
            f"The forward corrections at {some(positions)} stay as release 1.0 recorded them, which could lose "
            "exclusions, successors and capping factors. Check the members and index shares that they left."
        )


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
        if made.state != "unchanged":
            made = made.model_copy(update={"remarks": (*made.remarks, *_beyond_reach(view))})
        return Upgrade(**dict(made), calculation=CALCULATION, errata=errata)

    return writing(ledger, operator, "upgrade", work, dry_run=dry_run)
