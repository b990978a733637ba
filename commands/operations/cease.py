"""`cease`: end an index."""

from commands.inputs.staging.stage import Stage
from commands.inputs.staging.typed import COMMAND_LINE
from commands.operations.late_facts import keep_published
from commands.session import Location, When, as_day, proposing, require_reason
from events.facts import Cessation
from ledger.errors import Refusal
from projections.report import Done
from projections.view import View


def cease(
    ledger: Location, index: str, *, date: When, reason: str, operator: str | None = None, dry_run: bool = False
) -> Done:
    """End an index after the close of a day. Its history stays. A day before its base date drops an unpublished one."""
    day, reason = as_day(date), require_reason(reason)

    def work(view: View) -> Done:
        methodology, _ = view.resolve(index)
        symbol, last = methodology.symbol, view.reference.published_through(methodology.symbol)
        if methodology.ceased and methodology.ceased != day:
            way_out = f"Take that back with `correct --withdraw 'cessation date={methodology.ceased} index={symbol}'`."
            raise Refusal(f"{symbol} ceases after {methodology.ceased}", way_out)
        if last and day < last:
            raise Refusal(f"{symbol} is published through {last}", "Give that day or a later one.")
        remarks = []
        if not methodology.ceased:
            stage = Stage(view, correcting=False)
            stage.add_fact(Cessation(date=day, index=symbol, reason=reason), COMMAND_LINE)
            stage.finish()
            remarks = keep_published(view)
        message = f"{symbol} ceases after the close of {day}."
        if day < (base_date := methodology.definition.base_date):
            message += f" That is before its base date, {base_date}, so it is never calculated."
        return Done(position=view.family.version, message=message, remarks=tuple(remarks))

    return proposing(ledger, operator, "cease", work, dry_run=dry_run)
