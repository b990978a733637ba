"""Closes that the rules accept, and that an operator should still look at: jumps and gaps."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from projections.engine import Engine
from projections.index.data_warnings import STALE_DAYS
from projections.market.state import Floats
from projections.report import some

# A 3-for-2 split, the smallest common one, takes the price to two thirds.
JUMP = 0.72
# Small shares often miss a day. So much of an index missing at once looks like a file that was cut short.
GAP_WEIGHT = 0.1


def jumps(engine: Engine, opened: Floats) -> list[str]:
    market = engine.market
    if not market.with_closes:
        return []
    with np.errstate(all="ignore"):
        ratios = market.state.price / opened
        slots = np.flatnonzero((opened > 0) & ((ratios < JUMP) | (ratios > 1 / JUMP)))
    remarks = []
    for slot in slots.tolist():
        security, ratio = market.state.securities[slot], float(ratios[slot])
        if market.closed_today(security) and any(security in index.state.basket for index in engine.indexes.values()):
            near = Fraction(max(ratio, 1 / ratio)).limit_denominator(2)
            terms = near if ratio < 1 else 1 / near
            remarks.append(
                f"{security} on {engine.day}: the close {market.price(security):.10g} jumps {ratio - 1:+.0%} from the "
                f"opening price {opened[slot]:.10g}. That looks like a missing {terms.numerator}-for-"
                f"{terms.denominator} split, a wrong action or a wrong close: if so, use `correct`."
            )
    return remarks


def gaps(engine: Engine, symbols: list[str]) -> Iterator[str]:
    """Members that are carried though their exchange has closes, and they are not halted."""
    market, state, day = engine.market, engine.market.state, engine.day
    missing = (state.closed_on > 0) & (state.closed_on < day.toordinal())
    if not missing.any():
        return
    missing &= np.isin(market.exchanges, list(market.with_closes))
    missing[[market.slot[security] for security in state.halted]] = False
    heaviest, members = (0.0, "", list[str]()), set[str]()
    for symbol in symbols:
        index = engine.indexes[symbol]
        lines = index.state.basket.lines(market)
        if rows := np.flatnonzero(missing[lines.slots]).tolist():
            values, names = (
                lines.values(state.price[lines.slots], index.currency, day),
                [lines.securities[row] for row in rows],
            )
            heaviest = max(heaviest, (float(values[rows].sum() / values.sum()), symbol, names))
            members.update(names)
    if heaviest[0] > GAP_WEIGHT:
        weight, symbol, names = heaviest
        yield f"{symbol} on {day}: {weight:.0%} of it has no close, and is carried ({some(names)}). Is the file whole?"
    since = {
        exchange: market.reference.days(exchange).shift(day, -STALE_DAYS) for exchange in market.with_closes if members
    }
    for security in sorted(members):
        if state.closed_on[market.slot[security]] == (last := since[market.listing[security].exchange]).toordinal():
            yield f"{security} on {day}: it has had no close since {last}. Is a halt or a delisting missing?"
