"""`cease`: end an index."""

from commands.inputs.staging.stage import Stage
from commands.inputs.staging.typed import COMMAND_LINE
from commands.operations.late_facts import keep_published
from commands.session import Location, When, as_day, proposing, require_reason
from events.facts import Cessation
from ledger.errors import Refusal
from ledger.facts import all_entries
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
        # A derived index ceases with its underlying, and can have an earlier last day of its own.
        ceased = next(
            (each.fact.date for each in all_entries(view.family, Cessation) if each.fact.index == symbol), None
        )
        if ceased and ceased != day:
            way_out = f"Take that back with `correct --withdraw 'cessation date={ceased} index={symbol}'`."
            raise Refusal(f"{symbol} ceases after {ceased}", way_out)
        if methodology.ceased and methodology.ceased < day:
            raise Refusal(f"{symbol} ceases with its underlying, after {methodology.ceased}", "Give an earlier day.")
        if last and day < last:
            raise Refusal(f"{symbol} is published through {last}", "Give that day or a later one.")
        remarks = []
        if not ceased:
            stage = Stage(view, correcting=False)
            stage.add_fact(Cessation(date=day, index=symbol, reason=reason), COMMAND_LINE)
            stage.finish()
            remarks = keep_published(view)
        message = f"{symbol} ceases after the close of {day}."
        if day < (base_date := methodology.definition.base_date):
            message += f" That is before its base date, {base_date}, so it is never calculated."
        return Done(position=view.family.version, message=message, remarks=tuple(remarks))

    return proposing(ledger, operator, "cease", work, dry_run=dry_run)
