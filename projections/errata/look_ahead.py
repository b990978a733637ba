"""The erratum of the look ahead. Calculation 1 foresaw only leavers, and set new factors before the day's actions."""

import datetime as dt
from collections.abc import Mapping
from fractions import Fraction

from events.actions import Action
from ledger.rules.eligibility import counts_locally
from projections.errata.erratum import Erratum
from projections.index import capping, foresight, opening
from projections.index.basket import Basket
from projections.index.carrying import Carrier
from projections.index.context import Index
from projections.index.foresight import as_decided
from projections.index.member_list import leaving
from projections.index.state import Pending
from projections.index.universe import full_shares
from projections.market.effects import Effect

LOOK_AHEAD = Erratum(
    "look-ahead", "Weightings and cappings did not foresee special dividends, rights issues and spin-offs."
)


def _prospective(index: Index, effective: dt.date) -> Basket:
    """The basket as decided, after the announced removals and mergers. The caller must not change it."""
    basket = as_decided(index, effective)
    if leavers := leaving(index, effective):
        basket = basket.copy()
        for security, action in leavers.items():
            if action.other and index.market.has_price(action.other):
                (_replace if action.action == "replacement" else _merge)(index, basket, action, action.other)
            basket.remove(security)
    return basket


def _leavers_factors(index: Index, effective: dt.date, factors: dict[str, float]) -> dict[str, float]:
    """Factors for the members that leave by the effective day.

    A capping takes effect before that day's actions. A target is therefore cut like its acquirer, so that the shares
    issued for it arrive capped.
    """
    before, after, found = as_decided(index, effective), _prospective(index, effective), {}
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


@LOOK_AHEAD.replaces(foresight.prospect)
def _at_todays_prices(index: Index, effective: dt.date) -> tuple[Index, Basket]:
    return index, _prospective(index, effective)


@LOOK_AHEAD.replaces(foresight.theoretical_values)
def _todays_values(index: Index, basket: Basket, effective: dt.date) -> dict[str, float]:
    return foresight.values_of(index, basket)


@LOOK_AHEAD.replaces(capping.restore_suspended)
def _leave_suspended(index: Index, basket: Basket) -> None:
    return


@LOOK_AHEAD.replaces(capping.factors_of)
def _with_leavers(index: Index, effective: dt.date, basket: Basket, cuts: Mapping[str, float]) -> dict[str, float]:
    factors = {name: basket.factor(name) * cuts.get(index.market.issuer(name), 1) for name in basket.shares}
    factors |= _leavers_factors(index, effective, factors)
    return {security: factor for security, factor in factors.items() if factor != 1}


@LOOK_AHEAD.replaces(opening.carry_pending)
def _carry_pending(carrier: Carrier, pending: Pending, effect: Effect) -> None:
    basket = pending.basket or carrier.index.state.basket
    newcomer = effect.other is not None and effect.other not in basket
    if pending.factors and effect.security in pending.factors and newcomer and effect.kind != "leave":
        pending.factors[str(effect.other)] = pending.factors[effect.security]
    if pending.basket is None:
        return
    # A merger or spin-off passes index shares between members, so their coming factors are applied meanwhile.
    factors = pending.factors if pending.factors and effect.other in basket else {}
    for security in factors.keys() & basket.shares.keys():
        basket.put(security, basket.shares[security], factors[security])
    carrier.carry(basket, effect)
    if factors:
        basket.cap({})


class _CappingFirst(opening.Open):
    def __init__(self, index: Index, eve: dt.date) -> None:
        super().__init__(index, eve)
        self.foreseen: dict[str, float] = {}  # today's new factors of those that are no members yet

    def take_effect(self, pending: Pending) -> None:
        super().take_effect(pending)
        self.cap()
        if pending.factors is not None:
            self.foreseen = {name: cut for name, cut in pending.factors.items() if name not in self.state.basket}

    def stated_shares(self) -> dict[str, Fraction]:
        return {}

    def carry(self, effect: Effect) -> str:
        """A replacement gets the factor that today's capping set for it, unless it takes over a capped weight."""
        note, basket, other = super().carry(effect), self.state.basket, effect.other
        if effect.kind == "leave" and other in self.foreseen and other in basket and not self.carrier.keeps_weights:
            basket.put(other, basket.shares[other], self.foreseen[other])
        return note


@LOOK_AHEAD.replaces(opening.start_open)
def _start_open(index: Index, eve: dt.date) -> opening.Open:
    return _CappingFirst(index, eve)
