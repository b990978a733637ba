"""An index's weights at the moment at which the calculation stands."""

import datetime as dt

from projections.index.context import Index
from projections.index.sums import total
from projections.market.state import Floats


def member_values(index: Index, fixes_of: dt.date) -> Floats:
    """In the order of the basket's lines. An open uses the previous day's fixes, and a close its own day's."""
    market = index.market
    return index.state.basket.lines(market).values(index.prices(market.state.price), index.currency, fixes_of)


def weights(index: Index, fixes_of: dt.date) -> dict[str, float]:
    values = member_values(index, fixes_of)
    securities = index.state.basket.lines(index.market).securities
    return dict(zip(securities, (values / total(values)).tolist(), strict=True))
