"""When a capping is due, and its factors by security."""

import datetime as dt
import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from events.decisions import CappingDecided, Step
from events.methodology import DailyCap
from ledger.rules.capping import Capping, Unmeetable, breach, daily_capping
from projections.index.basket import Basket
from projections.index.context import Index
from projections.index.foresight import as_decided, prospect
from projections.index.groups import scheduled_caps
from projections.index.opening import still_in_parents
from projections.market.state import Floats
from projections.mended import mended

_SCREEN_MARGIN = 1e-9


def _values(index: Index, basket: Basket) -> Floats:
    market = index.market
    lines = basket.lines(market)
    return lines.values(market.state.price[lines.slots], index.currency, market.day)


def issuer_values(index: Index, basket: Basket) -> dict[str, float]:
    names, of_member = basket.lines(index.market).issuers
    parts: list[list[float]] = [[] for _ in names]
    for place, value in zip(of_member.tolist(), _values(index, basket).tolist(), strict=True):
        parts[place].append(value)
    return {name: math.fsum(values) for name, values in zip(names, parts, strict=True)}


@mended
def factors_of(index: Index, effective: dt.date, basket: Basket, cuts: Mapping[str, float]) -> dict[str, float]:
    """The new factors of a coming day's basket, from its issuers' cuts.

    A spin-off whose value is still in its parent's price is cut with the parent. A newcomer that is not cut is named
    with the factor 1, as it would otherwise inherit its parent's.
    """
    market = prospect(index, effective)[0].market
    inside = {
        name: min(child.ratios.keys() & basket.shares.keys(), default=name)
        for name, child in still_in_parents(market).items()
    }
    factors = {
        name: basket.factor(name) * cuts.get(market.issuer(inside.get(name, name)), 1.0) for name in basket.shares
    }
    today, is_cut = as_decided(index, effective), any(factor != 1 for factor in factors.values())
    return {name: factor for name, factor in factors.items() if factor != 1 or (is_cut and name not in today)}


def _decision(
    index: Index, step: Step, effective: dt.date, basket: Basket, grounds: str, cap: Callable[[], Capping]
) -> CappingDecided:
    try:
        capping = cap()
    except Unmeetable as error:
        way_out = "Give the index more members or a basket with index_shares, or `amend` its caps."
        if step == "daily-capping":
            way_out = "Give the index more members, or `amend` its caps: --set caps.daily=none ends the daily test."
        raise index.refusal(f"the limits cannot be met from {effective}: {error}", way_out) from None
    return CappingDecided(
        index=index.symbol,
        date=index.market.day,
        step=step,
        effective=effective,
        factors=dict(sorted(factors_of(index, effective, basket, capping.factors).items())),
        grounds=grounds,
        rounds=capping.rounds,
    )


@mended
def restore_suspended(index: Index, basket: Basket) -> None:
    """A member that is out until its bonus issue is approved will return, so it is capped with the others."""
    for security in sorted(basket.awaited.keys() & index.market.state.conditional.keys()):
        place = basket.awaited.pop(security)
        basket.put(security, place.shares, place.factor)


def cap_on_schedule(index: Index, effective: dt.date, grounds: str) -> list[CappingDecided]:
    cap = index.methodology.on(effective).caps.scheduled
    if cap is None or ((given := index.given(effective)) and given.shares):
        return []
    then, basket = prospect(index, effective)
    basket = basket.copy()
    restore_suspended(then, basket)
    basket.cap({})
    capping = partial(scheduled_caps, index, basket.shares, issuer_values(then, basket), cap)
    return [_decision(index, "scheduled-capping", effective, basket, grounds, capping)]


def _clearly_within(index: Index, basket: Basket, cap: DailyCap) -> bool:
    """A quick test in plain sums. Anything near a limit goes on to the exact one."""
    values = np.bincount(basket.lines(index.market).issuers[1], _values(index, basket))
    weights = values / values.sum()
    if cap.group_threshold is not None and cap.group_total is not None:
        group = weights[weights > cap.group_threshold - _SCREEN_MARGIN].sum()
        if group > cap.group_total - _SCREEN_MARGIN:
            return False
    return bool(weights.max() < cap.trigger - _SCREEN_MARGIN)


def cap_daily(index: Index) -> list[CappingDecided]:
    day, days = index.market.day, index.days
    if (cap := index.methodology.on(days.shift(day, 1)).caps.daily) is None:
        return []
    ahead = [days.shift(day, step) for step in range(1, cap.delay + 1)]
    if not index.is_live(ahead[-1]) or any(given and given.shares for given in map(index.given, ahead)):
        return []
    then, basket = prospect(index, ahead[-1])
    if not basket.shares or _clearly_within(then, basket, cap):
        return []
    values = issuer_values(then, basket)
    whole = math.fsum(values.values())
    if (grounds := breach({issuer: value / whole for issuer, value in values.items()}, cap)) is None:
        return []
    return [_decision(index, "daily-capping", ahead[-1], basket, grounds, lambda: daily_capping(values, cap))]
