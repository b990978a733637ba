"""`constituents`: an index's members and weights on a day."""

import datetime as dt

from commands.session import AsKnown, Location, When, as_day, reading
from ledger.errors import Refusal
from projections.explanation.building import Explainer, closed_day
from projections.explanation.tree import CONSTITUENT_COLUMNS, Constituent
from projections.report import Listed, Rows, pick


class Constituents(Listed):
    index: str
    date: dt.date
    rows: tuple[Constituent, ...]

    def _table(self) -> Rows:
        return CONSTITUENT_COLUMNS, pick(self.rows, CONSTITUENT_COLUMNS)


def constituents(
    ledger: Location, index: str, date: When, *, at_open: bool = False, as_known: AsKnown = None
) -> Constituents:
    """The members at a published day's close, or at the open of that day or of the first unpublished one."""
    day = as_day(date)
    with reading(ledger, as_known) as view:
        methodology, series = view.resolve(index)
        methodology.require_members("constituents")
        symbol = methodology.symbol
        if not at_open:
            explainer, values = closed_day(view, symbol, series, day)
            if series not in values.levels:
                explainer.explanation(values)
        elif day == methodology.definition.base_date:
            raise Refusal(f"{symbol} starts at the close of {day}, so that day has no open", "Leave out --open.")
        else:
            explainer = Explainer(view.opened(symbol, day), symbol, "price")
        return Constituents(index=symbol, date=day, rows=tuple(explainer.constituents(at_open=at_open)))
