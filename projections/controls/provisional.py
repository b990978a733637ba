"""The explanation of a day that is not published yet: what `publish` would give on the facts known now."""

import datetime as dt

from ledger.errors import Refusal
from ledger.rules.trading_days import ONE_DAY
from projections.controls.findings import told
from projections.controls.unpublished import Unpublished
from projections.explanation.building import Explainer
from projections.explanation.report import Explanation
from projections.index.decision_sources import NewDecisions
from projections.view import View, last_day_with_closes


def is_provisional(view: View, symbol: str, day: dt.date) -> bool:
    """Whether a day has closes, and is one that the index has still to publish."""
    is_ahead = day > (view.reference.published_through(symbol) or dt.date.min)
    is_due = is_ahead and view.reference.index(symbol).is_calculated(day)
    return is_due and day <= (last_day_with_closes(view) or dt.date.min)


def provisional(view: View, symbol: str, series: str, day: dt.date) -> Explanation:
    unpublished = Unpublished(
        view, dict.fromkeys(view.reference.index(symbol).lineage, day), hold=False, look_past=True
    )
    findings = [finding for each in unpublished.days("calculating") for finding in each.findings]
    if symbol in unpublished.holds:
        raise Refusal(unpublished.problems[symbol])
    engine = view.resume(day - ONE_DAY, [symbol], NewDecisions(view.family, unpublished.published))
    engine.limits.clear()
    engine.advance(day - ONE_DAY)
    engine.open()
    explanation = Explainer(engine, symbol, series).explanation
    remarks = f"Provisional: {symbol} is not published for {day}.", *(told(each) for each in findings if each.holds)
    return explanation(engine.close()[symbol]).model_copy(update={"provisional": True, "remarks": remarks})
