"""`amend`: a dated change of an index's methodology."""

import datetime as dt
from collections.abc import Sequence
from typing import TypeVar

from pydantic import ValidationError
from pydantic_core import to_jsonable_python

from commands.inputs.definitions import check_changes, parse_toml, read_toml, toml_input
from commands.inputs.settings import merged, parse_setting
from commands.inputs.staging.stage import Stage
from commands.inputs.staging.typed import COMMAND_LINE
from commands.inputs.validation import causes
from commands.operations.corrections.request import Request, make
from commands.operations.late_facts import keep_published
from commands.queries.notice import Restatement
from commands.session import Location, When, as_day, proposing, require_reason
from events.corrections import Choice
from events.facts import Amendment
from events.methodology import Change
from ledger.errors import Refusal
from ledger.facts import all_entries
from ledger.rules.window import add_months
from projections.report import Done
from projections.view import View

_NOTICE_MONTHS = 3

R = TypeVar("R", Done, Restatement)


def _with_notice(report: R, view: View, symbol: str, day: dt.date) -> R:
    """Remark on a change that gives users too little time. An index that has not started has no users."""
    today = view.reference.published_through(symbol)
    if today is None or day >= (earliest := add_months(today, _NOTICE_MONTHS)):
        return report
    remark = (
        f"This gives less than three months' notice: {symbol} is published through {today}, so the first day with "
        f"full notice is {earliest}."
    )
    return report.model_copy(update={"remarks": (*report.remarks, remark)})


def amend(
    ledger: Location,
    index: str,
    path: Location | None = None,
    *,
    date: When,
    reason: str,
    settings: Sequence[str] = (),
    decisions: Choice | None = None,
    forward: bool = False,
    operator: str | None = None,
    dry_run: bool = False,
) -> Done | Restatement:
    """Lay settings over an index's definition from a date on. From a published day, that is a correction.

    With `forward`, such a correction restates nothing, and takes effect from the business date on.
    """
    day, reason = as_day(date), require_reason(reason)
    text, source = read_toml(path) if path else ("", COMMAND_LINE)
    changed = parse_toml(text, source.file)
    for setting in settings:
        changed = merged(changed, parse_setting(setting))
    if not changed:
        raise Refusal("There is nothing to amend", "Name a TOML file, or give --set, as in caps.scheduled.limit=0.1.")

    def work(view: View) -> Done | Restatement:
        view.head.inputs += toml_input(text, source)
        methodology, _ = view.resolve(index)
        symbol = methodology.symbol
        if day > (methodology.ceased or day):
            raise Refusal(f"{symbol} ceases after {methodology.ceased}", "Give that day or an earlier one.")
        earlier = {e.fact.date: e.fact.settings for e in all_entries(view.family, Amendment) if e.fact.index == symbol}
        dated = earlier | {day: merged(earlier.get(day, {}), to_jsonable_python(changed))}
        try:
            changes = [Change(date=on, settings=dated[on]) for on in dated]
        except ValidationError as error:
            raise Refusal(next(causes(error))[1], "See docs/definitions.md.") from None
        check_changes(methodology.definition, changes, text, source.file)
        fact = Amendment(date=day, index=symbol, settings=dated[day], reason=reason)
        if day <= (view.reference.published_through(symbol) or dt.date.min):
            request = Request(lambda stage: stage.add_fact(fact, source), reason, decisions, forward)
            return _with_notice(make(view, request, dry_run=dry_run), view, symbol, day)
        stage = Stage(view, correcting=True)
        stage.add_fact(fact, source)
        stage.finish()
        remarks = tuple(keep_published(view))
        done = Done(position=view.family.version, message=f"{symbol} is amended from {day}.", remarks=remarks)
        return _with_notice(done, view, symbol, day) if stage.tally.changes else done

    return proposing(ledger, operator, "amend", work, dry_run=dry_run)
