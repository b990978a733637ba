"""`explain`: how one value was produced."""

import datetime as dt
from typing import overload

from commands.session import AsKnown, Location, When, as_day, reading
from projections.caveats import old_calculation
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
        report: Explanation | SharesTrail
        if security is not None:
            from projections.explanation.tracing import trace

            report = trace(view, methodology.symbol, security, as_day(date))
        elif time is not None:
            from commands.queries.intraday import explain_moment

            report = explain_moment(view, methodology.symbol, series, as_day(date), time)
        elif is_provisional(view, methodology.symbol, as_day(date)):
            report = provisional(view, methodology.symbol, series, as_day(date))
        else:
            explainer, values = closed_day(view, methodology.symbol, series, as_day(date))
            report = explainer.explanation(values)
        return report.model_copy(update={"remarks": (*report.remarks, *old_calculation(view.reference, as_day(date)))})
