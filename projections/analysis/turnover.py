"""How much of itself a fund that tracks an index must trade at an open."""

import math
from collections.abc import Sequence
from itertools import groupby

from projections.index.levels import Start
from projections.index.opening import Adjustment

_SPLITS = ("split", "bonus-issue", "stock-dividend")


def _is_trade(adjustment: Adjustment) -> bool:
    """An action that adjusts a price happens to a holder, who need not trade.

    The exception is a split under price weighting: the index does not keep the new shares.
    """
    moves = adjustment.moves
    if adjustment.action and adjustment.action.action in _SPLITS:
        return not all(math.isclose(move.before.value, move.after.value, rel_tol=1e-12) for move in moves)
    if adjustment.cause == "correction":
        return any(move.before.shares != move.after.shares for move in moves)
    return adjustment.cause not in ("action", "currency") or all(m.before.quote == m.after.quote for m in moves)


def _one_way(trades: Sequence[Adjustment], before: float, after: float) -> float:
    """Half the sum of the changes in weight. The trades are netted, so a review and its capping count as one."""
    if before <= 0 or after <= 0:
        return 0.5
    moves = [move for adjustment in trades for move in adjustment.moves]
    was = {move.security: move.before.value for move in reversed(moves)}
    now = {move.security: move.after.value for move in moves}
    untouched = max(0.0, before - math.fsum(was.values()))
    changes = [abs(now[security] / after - was[security] / before) for security in was]
    return math.fsum([*changes, abs(untouched / after - untouched / before)]) / 2


def turnover_at(start: Start | None) -> float:
    if start is None or not start.adjustments:
        return 0.0
    value, parts = start.previous.market_value, []
    for traded, run in groupby(start.adjustments, key=_is_trade):
        adjustments = list(run)
        after = math.fsum([value, *(adjustment.change for adjustment in adjustments)])
        # What is left of an empty basket is rounding.
        after = after if after > 1e-14 * start.previous.market_value else 0.0
        if traded:
            parts.append(_one_way(adjustments, value, after))
        value = after
    return math.fsum(parts)
