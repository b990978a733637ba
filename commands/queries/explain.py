"""`explain`: how one value was produced."""

import datetime as dt

from commands.session import AsKnown, Location, When, as_day, reading
from projections.controls.provisional import is_provisional, provisional
from projections.explanation.building import closed_day
from projections.explanation.report import Explanation


def explain(
    ledger: Location,
    index: str,
    date: When,
    *,
    series: str | None = None,
    time: str | dt.time | None = None,
    as_known: AsKnown = None,
) -> Explanation:
    """How a published value, or the one at a `time` of day, was produced, down to each input's source line."""
    with reading(ledger, as_known) as view:
        methodology, series = view.resolve(index, series)
        if time is not None:
            from commands.queries.intraday import explain_moment

            return explain_moment(view, methodology.symbol, series, as_day(date), time)
        if is_provisional(view, methodology.symbol, as_day(date)):
            return provisional(view, methodology.symbol, series, as_day(date))
        explainer, values = closed_day(view, methodology.symbol, series, as_day(date))
        return explainer.explanation(values)
