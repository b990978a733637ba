"""Going on from the state that the right facts give, at the levels that were published."""

import datetime as dt
import math

from projections.index.context import Index
from projections.index.derived import at_right_fix
from projections.index.opening import Adjustment, Holding, Move
from projections.index.state import Handover, Position
from projections.market.state import Quote


def _positions(index: Index) -> dict[str, Position]:
    """What the index held at its last close."""
    state, market = index.state, index.market
    assert state.day is not None and state.values is not None
    lines, prices = state.basket.lines(market), index.prices(market.state.price)
    values = lines.values(prices, index.currency, state.day).tolist()
    # The market has moved on if the index was ceased by mistake. Its last published value is what has to be bridged.
    scale = state.values.market_value / math.fsum(values)
    return {
        security: Position(shares, price * scale, market.listing[security].currency, value * scale)
        for security, shares, price, value in zip(
            lines.securities, lines.shares.tolist(), prices.tolist(), values, strict=True
        )
    }


def hand_over(published: Index, right: Index, day: dt.date) -> None:
    """Give `right` the levels of `published`, and note how their holdings differ, for its next open."""
    old, new = published.state, right.state
    if old.values is None or new.values is None:
        return
    if right.methodology.underlying:
        # Decrement and interest run from the published close, whichever the right facts would have had last.
        new.day, new.values = old.day, at_right_fix(published, right)
        return
    new.handovers = old.handovers
    if right.is_live(day):
        before, after = _positions(published), _positions(right)
        if differing := {name for name, _ in before.items() ^ after.items()}:
            sides = ({name: held for name, held in side.items() if name in differing} for side in (before, after))
            new.handovers.append(Handover(day, *sides))
    new.values, new.growth = old.values, old.growth


def _move(security: str, before: Position | None, after: Position | None) -> Move:
    either = before or after
    assert either is not None
    sides = (side or either._replace(shares=0.0, value=0.0) for side in (before, after))
    return Move(security, *(Holding(side.shares, Quote(side.price, side.currency), side.value) for side in sides))


def handover_adjustments(index: Index) -> list[Adjustment]:
    """The step from the published holdings to the right ones. It comes first at the open, and resets the divisors."""
    due, index.state.handovers = index.state.handovers, []
    return [
        Adjustment(
            "correction",
            "a forward correction puts the holdings right",
            [_move(name, each.before.get(name), each.after.get(name)) for name in sorted({*each.before, *each.after})],
            dated=each.counts_from,
        )
        for each in due
    ]
