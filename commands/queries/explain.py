"""`explain`: how one value was produced."""

import datetime as dt
from typing import overload

from commands.session import AsKnown, Location, When, as_day, reading
from projections.controls.provisional import is_provisional, provisional
from projections.explanation.building import closed_day
from projections.explanation.report import Explanation
from projections.explanation.trail import SharesTrail


@overload
def explain(
    ledger: Location,
    index: str,
    date: When,
    *,
    series: str | None = None,
    time: str | dt.time | None = None,
    as_known: AsKnown = None,
) -> Explanation: ...


@overload
def explain(
    ledger: Location, index: str, date: When, *, series: str | None = None, as_known: AsKnown = None, security: str
) -> SharesTrail: ...


def explain(
    ledger: Location,
    index: str,
    date: When,
    *,
    series: str | None = None,
    time: str | dt.time | None = None,
    as_known: AsKnown = None,
    security: str | None = None,
) -> Explanation | SharesTrail:
    """How a published value, or the one at a `time` of day, was produced, down to each input's source line.

    With `security`, how that member's index shares came about. They hold for every series, and for the whole day.
    """
    with reading(ledger, as_known) as view:
        methodology, series = view.resolve(index, series)
        if security is not None:
            from projections.explanation.tracing import trace

            return trace(view, methodology.symbol, security, as_day(date))
        if time is not None:
            from commands.queries.intraday import explain_moment

            return explain_moment(view, methodology.symbol, series, as_day(date), time)
        if is_provisional(view, methodology.symbol, as_day(date)):
            return provisional(view, methodology.symbol, series, as_day(date))
        explainer, values = closed_day(view, methodology.symbol, series, as_day(date))
        return explainer.explanation(values)
