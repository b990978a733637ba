"""How much of itself a fund that tracks an index must trade at an open.

The fund starts with the last close's holdings, and only the actions that adjust prices happen to it. It then trades
once, to the index's opening weights. So a review, a merger and a capping of one open are netted, whatever their order.
"""

import math

from events.actions import Action
from projections.index.levels import Start
from projections.index.opening import Adjustment, Move

_SPLITS = ("split", "bonus-issue", "stock-dividend", "optional-dividend")


def _is_split(action: Action | None, move: Move) -> bool:
    if action and action.action == "split-redemption":
        # Its cash is an adjustment of its own, which the ratio tells from the split.
        new, old = int(action.new or 0), int(action.old or 1)
        return math.isclose(move.after.quote.price * (new - old), move.before.quote.price * old, rel_tol=1e-12)
    return action is not None and action.action in _SPLITS


def _undergo(fund: dict[str, float], adjustment: Adjustment) -> None:
    """Change the values that the fund holds by what happens to a holder who does not trade."""
    moves = adjustment.moves
    repriced = [move for move in moves if move.before.quote != move.after.quote and move.before.value > 0]
    if adjustment.cause == "correction":
        for move in (move for move in moves if move.after.shares):
            fund[move.security] = move.after.value * (move.before.shares / move.after.shares)
    elif adjustment.cause in ("action", "currency") and repriced:
        source = next((move for move in repriced if move.after.value < move.before.value), repriced[0])
        part = fund[source.security] / source.before.value
        # A holder keeps its value through a split, which a price-weighted index does not.
        if _is_split(adjustment.action, source) and not math.isclose(source.before.value, source.after.value):
            return
        for move in moves:
            fund[move.security] = part * move.after.value + (fund[move.security] - part * move.before.value)


def turnover_at(start: Start | None) -> float:
    """Half the sum of the differences between the fund's weights and the index's."""
    if start is None or not start.adjustments:
        return 0.0
    moves = [move for adjustment in start.adjustments for move in adjustment.moves]
    fund = {move.security: move.before.value for move in reversed(moves)}
    index = {move.security: move.after.value for move in moves}
    untouched = max(0.0, start.previous.market_value - math.fsum(fund.values()))
    for adjustment in start.adjustments:
        _undergo(fund, adjustment)
    held, wanted = (math.fsum([untouched, *values.values()]) for values in (fund, index))
    changes = [abs(index[security] / wanted - fund[security] / held) for security in fund]
    return math.fsum([*changes, abs(untouched / wanted - untouched / held)]) / 2
