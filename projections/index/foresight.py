"""An index as it will stand on a coming day, if no price moves but by the announced actions.

The methodologies weight and cap on values "adjusted for corporate actions". So a decision runs the index's real opens
on a preview of the market, and works on the result.
"""

import copy
import datetime as dt
from collections.abc import Collection, Iterable
from dataclasses import replace

from ledger.errors import Refusal
from projections.index.basket import Basket
from projections.index.carrying import carry_through_open
from projections.index.context import Index
from projections.index.opening import apply_updates, entering_first, open_index
from projections.market.market import Market
from projections.market.preview import moves_weights, previews
from projections.mended import mended


def as_decided(index: Index, effective: dt.date) -> Basket:
    """The basket after the daily updates and the decisions through a day. The caller must not change it."""
    state = index.state
    due = [state.pending[day] for day in sorted(state.pending) if day <= effective]
    if not (due or state.updates):
        return state.basket
    basket = state.basket.copy()
    apply_updates(index, basket, entering_first(state.updates))
    for pending in due:
        basket = pending.basket.copy() if pending.basket is not None else basket
        if pending.factors is not None:
            basket.cap(pending.factors)
    return basket


def _will_change(market: Market, groups: Iterable[Collection[str]], effective: dt.date) -> bool:
    """Whether anything that is on record through a day concerns one of some listings. Mostly nothing does."""

    def concerned() -> set[str]:
        state, actions = market.state, market.coming(effective, moves_weights)
        named = [name for action in actions for name in (action.security, action.other) if name]
        others = (each for name in named for each in market.other_listings(name))
        return {*state.released, *state.takeovers, *state.implied_prices, *named, *others}

    names = market.once(("concerned", effective), concerned)
    return any(name in group for group in groups for name in names)


def _on(index: Index, market: Market) -> Index:
    twin = copy.copy(index)
    twin.market = market
    return twin


@mended
def prospect(index: Index, effective: dt.date) -> tuple[Index, Basket]:
    """The index at a coming day's open, and its basket then. The caller must change neither."""
    state, today = index.state, index.market.day
    due = {day: pending for day, pending in state.pending.items() if day <= effective}
    baskets = [state.basket, *(pending.basket for pending in due.values() if pending.basket)]
    waits = any(basket.awaited for basket in baskets)
    names: list[Collection[str]] = [
        state.updates,
        *(group for basket in baskets for group in (basket.shares, basket.departed)),
    ]
    if effective == today or not (waits or _will_change(index.market, names, effective)):
        return index, as_decided(index, effective)
    twin = copy.copy(index)
    twin.state = replace(state, basket=state.basket.copy(), touched=set(), entrants={})
    twin.state.pending = {day: pending.copy() for day, pending in due.items()}
    try:
        for twin.market in previews(index.market, effective):
            open_index(twin, today)
    except Refusal:
        # That day will stop with the same cause. Until then the actions are left out.
        return index, as_decided(index, effective)
    return twin, twin.state.basket


@mended
def theoretical_values(index: Index, basket: Basket, effective: dt.date) -> dict[str, float]:
    """What each line of a coming basket will be worth at its effective day's open, in the index's currency."""
    today, twin = index.market.day, index
    if effective > today and _will_change(index.market, (basket.shares, basket.awaited, basket.departed), effective):
        basket = basket.copy()
        for market in previews(index.market, effective):
            twin = _on(index, market)
            carry_through_open(twin, [basket], today)
    return values_of(twin, basket)


def values_of(index: Index, basket: Basket) -> dict[str, float]:
    """A suspended member counts at its last price, as it will return."""
    market = index.market
    shares = {name: float(place.shares) for name, place in basket.awaited.items() if market.has_price(name)}
    shares |= {name: basket.index_shares(name) for name in basket.shares}
    return {name: index.value(count, market.quote(name), market.day) for name, count in shares.items()}
