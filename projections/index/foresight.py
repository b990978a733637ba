"""The basket as it will stand on a coming day: with the decisions that wait, and without the announced leavers."""

import datetime as dt
from fractions import Fraction

from events.actions import Action
from ledger.rules.eligibility import counts_locally
from projections.index.basket import Basket
from projections.index.context import Index
from projections.index.opening import apply_updates, entering_first
from projections.index.universe import full_shares
from projections.market.membership import ENDS_LISTING, REMOVES


def leaving(index: Index, effective: dt.date) -> dict[str, Action]:
    """The securities that an announced action takes out of the index by a day's open, in the order of their days."""
    leavers: dict[str, Action] = {}
    for action in index.market.coming(effective):
        ends = action.action in (*ENDS_LISTING, *REMOVES) and action.index in (None, index.symbol)
        # A merger says more than the delisting that goes with it.
        if ends and (action.security not in leavers or (action.other and not leavers[action.security].other)):
            leavers[action.security] = action
    return leavers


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


def prospective(index: Index, effective: dt.date) -> Basket:
    """The basket as decided, after the announced removals and mergers. The caller must not change it."""
    basket = as_decided(index, effective)
    if leavers := leaving(index, effective):
        basket = basket.copy()
        for security, action in leavers.items():
            if action.other and index.market.has_price(action.other):
                (_replace if action.action == "replacement" else _merge)(index, basket, action, action.other)
            basket.remove(security)
    return basket


def leavers_factors(index: Index, effective: dt.date, factors: dict[str, float]) -> dict[str, float]:
    """Factors for the members that leave by the effective day.

    A capping takes effect before that day's actions. A target is therefore cut like its acquirer, so that the shares
    issued for it arrive capped.
    """
    before, after, found = as_decided(index, effective), prospective(index, effective), {}
    for security, action in leaving(index, effective).items():
        if security in before:
            heir = action.other if action.other in after and not index.daily else None
            found[security] = before.factor(security) * (factors.get(heir, 1) / after.factor(heir) if heir else 1)
    return found


def _pass_weight(index: Index, basket: Basket, security: str, other: str) -> bool:
    """Give `other` the weight of `security`, under the non-market-cap method. False if that does not apply."""
    market = index.market
    if index.definition.corporate_action_method != "non-market-cap" or not market.price(other) > 0:
        return False
    value = index.value(basket.index_shares(security), market.quote(security), market.day)
    basket.receive(other, Fraction(value / index.value(1.0, market.quote(other), market.day)), 1.0)
    return True


def _replace(index: Index, basket: Basket, action: Action, other: str) -> None:
    if action.security in basket and not _pass_weight(index, basket, action.security, other) and other not in basket:
        basket.put(other, Fraction(action.shares or full_shares(index, other) or 0))


def _merge(index: Index, basket: Basket, action: Action, other: str) -> None:
    """What the open will do for an acquirer that trades already (corporate actions manual, 3.1)."""
    market, target, counts = index.market, action.security, index.market.state.counts
    ratio = Fraction(1) if action.action == "temporary-merge" else action.ratio
    if not ratio:
        return
    if target in counts and other in counts and (index.daily or target not in basket):
        local = counts_locally(market.listing[other], index.definition.weighting)
        if other in basket and index.follows_counts and not local:
            basket.put(other, basket.shares[other] * (1 + counts[target].shares * ratio / counts[other].shares))
        return
    suitable = action.treatment != "delete" and not index.daily and market.listing[other].exchange in index.exchanges
    if target in basket and (other in basket or (suitable and market.has_traded(other))):
        whole = other not in basket or (action.action == "merger" and action.amount in (None, "0"))
        if not (whole and _pass_weight(index, basket, target, other)):
            basket.receive(other, basket.shares[target] * ratio, basket.factor(target))
