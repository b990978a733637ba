"""Carrying a basket through an action, by the market-cap or the non-market-cap method."""

import datetime as dt
import math
from collections.abc import Callable
from fractions import Fraction

from ledger.rules.eligibility import counts_locally
from projections.index.basket import Basket, ReservedPlace
from projections.index.context import Index
from projections.index.universe import full_shares
from projections.market.effects import Effect
from projections.market.membership import REMOVES
from projections.market.state import Quote


class Carrier:
    """Applies the day's effects to baskets, one at a time, and tracks the prices in between.

    Values are at the FX rates of `eve`. Each handler returns a few words for the explanation, or an empty string.
    """

    def __init__(self, index: Index, eve: dt.date, *, keeps_weights: bool) -> None:
        self.index, self.eve, self.keeps_weights = index, eve, keeps_weights
        market = index.market
        self.quotes = dict(market.opening.before)
        self._marks = {
            mark.security: mark
            for mark in market.opening.marks
            if mark.action.index in (None, index.symbol)
            and (mark.security in index.state.basket.included_rights or not mark.action.method)
        }
        self._marked = {security: mark.price for security, mark in self._marks.items()}

    def _market_quote(self, security: str) -> Quote:
        return self.quotes.get(security) or self.index.market.quote(security)

    def quote(self, security: str) -> Quote:
        """A member that closed at a price set for its leaving opens at that price."""
        quote = self._market_quote(security)
        return Quote(self._marked[security], quote.currency) if security in self._marked else quote

    def advance(self, effect: Effect) -> None:
        for security in effect.quotes.keys() & self._marked.keys():
            if (last := self._market_quote(security).price) > 0:
                self._marked[security] *= effect.quotes[security].price / last
        self.quotes.update(effect.quotes)

    def unmark(self, effect: Effect) -> None:
        """Once the action that set a price has been applied, the market's price holds again."""
        if (mark := self._marks.get(effect.security)) and effect.kind == "leave" and mark.action == effect.action:
            self._marked.pop(effect.security, None)

    def value(self, basket: Basket, security: str) -> float:
        return self.index.value(basket.index_shares(security), self.quote(security), self.eve)

    def total(self, basket: Basket) -> float:
        return math.fsum(self.value(basket, security) for security in basket.shares)

    def is_removed(self, security: str) -> bool:
        return any(
            each.security == security and each.action in REMOVES and each.index in (None, self.index.symbol)
            for each in self.index.market.state.ineligibilities
        )

    def carry(self, basket: Basket, effect: Effect) -> str:
        """Apply an effect to a basket. `quotes` still holds the prices before it."""
        if effect.action and effect.action.index not in (None, self.index.symbol):
            return ""
        return _CONSEQUENCES[effect.kind](self, basket, effect)

    def _add_value(self, basket: Basket, security: str, value: float) -> None:
        basket.receive(security, Fraction(value / self.index.value(1.0, self.quote(security), self.eve)), 1.0)

    def _scale(self, basket: Basket, security: str, ratio: Fraction) -> None:
        if security in basket:
            basket.put(security, basket.shares[security] * ratio)
        elif place := basket.awaited.get(security):
            place.shares *= ratio

    def _place_of(self, basket: Basket, security: str) -> ReservedPlace:
        weight = self.value(basket, security) / self.total(basket) if self.keeps_weights else None
        return ReservedPlace(basket.shares[security], basket.factor(security), weight)

    def _notice(self, basket: Basket, effect: Effect) -> str:
        return ""

    def _reprice(self, basket: Basket, effect: Effect) -> str:
        security, last = effect.security, self._market_quote(effect.security).price
        if self.keeps_weights and not effect.keeps_value and effect.quotes and last > 0:
            self._scale(basket, security, Fraction(last) / Fraction(effect.quotes[security].price))
            return "the index shares change so as to keep its weight"
        self._scale(basket, security, effect.ratio)
        return ""

    def _follow_count(self, basket: Basket, security: str, ratio: Fraction) -> str:
        index = self.index
        if not index.follows_counts:
            return f"no effect on the index shares of {security} until the next review"
        if counts_locally(index.market.listing[security], index.definition.weighting):
            return f"no effect on the index shares of {security} until its local count is next taken"
        self._scale(basket, security, ratio)
        return f"the index shares of {security} follow its share count"

    def _recount(self, basket: Basket, effect: Effect) -> str:
        return self._follow_count(basket, effect.security, effect.ratio)

    def _distribute(self, basket: Basket, effect: Effect) -> str:
        parent, other = effect.security, str(effect.other)
        if parent not in basket:
            return f"no effect: {parent} is not a member"
        if effect.action and effect.action.method and other not in basket:
            basket.included_rights.append(other)
        basket.receive(other, basket.shares[parent] * effect.ratio, basket.factor(parent))
        return ""

    def _subscribe(self, basket: Basket, effect: Effect) -> str:
        parent, other = effect.security, str(effect.other)
        if self.keeps_weights:
            after = effect.quotes[parent].price + float(effect.ratio) * effect.quotes[other].price
            self._scale(basket, parent, Fraction(self._market_quote(parent).price / after))
        return self._distribute(basket, effect)

    def _leave(self, basket: Basket, effect: Effect) -> str:
        security, other, action = effect.security, effect.other, effect.action
        assert action is not None
        basket.awaited.pop(security, None)
        if security not in (basket.included_rights if action.method else basket.shares):
            return f"no effect: {security} is " + ("a member in its own right" if security in basket else "no member")
        if action.action == "delisting" and not self.index.daily:
            basket.departed[security] = self._place_of(basket, security)
        replaced = other is not None and action.action == "replacement"
        note = ""
        if other and self.keeps_weights and (other in basket or replaced):
            self._add_value(basket, other, self.value(basket, security))
            note = f"{other} takes over its weight"
        elif other and replaced and other not in basket:
            shares = Fraction(action.shares) if action.shares else full_shares(self.index, other)
            if shares is None:
                cause = f"{other} has no share count"
                raise self.index.market.refusal(action, cause, "Load its shares, or give the action its index shares.")
            basket.put(other, shares)
            note = f"{other} takes its place"
        basket.remove(security)
        return note

    def _merge(self, basket: Basket, effect: Effect) -> str:
        """The cases of the corporate actions manual, 3.1."""
        target, other = effect.security, effect.other
        suspended, delisted = basket.awaited.pop(target, None), basket.departed.pop(target, None)
        place = self._place_of(basket, target) if target in basket else suspended or delisted
        value = self.value(basket, target) if self.keeps_weights and target in basket else None
        basket.remove(target)
        if other is None:
            return ""
        if place is None or (self.index.daily and effect.recount):
            return self._follow_count(basket, other, effect.recount or Fraction(1)) if other in basket else ""
        issued = ReservedPlace(place.shares * effect.ratio, place.factor, place.weight)
        if other not in basket:
            return self._succeed(basket, effect, issued, value)
        assert effect.action is not None
        if effect.action.action != "merger" or effect.action.amount not in (None, "0"):
            issued.weight = None
        self._enter(basket, other, issued, value)
        return f"{other} " + ("gets the shares issued" if issued.weight is None else "takes over its weight")

    def _succeed(self, basket: Basket, effect: Effect, place: ReservedPlace, value: float | None) -> str:
        """An acquirer from outside takes the target's place, at once or on the day after its first close."""
        index, market, other = self.index, self.index.market, str(effect.other)
        assert effect.action is not None
        if index.daily:
            return f"{other} is left to the daily rules"
        if market.listing[other].exchange not in index.exchanges:
            return f"{other} does not replace it, as it is listed on {market.listing[other].exchange}"
        if effect.action.treatment == "delete" or self.is_removed(other):
            return f"{other} does not replace it, as it is deemed unsuitable"
        if self.can_enter(other):
            self._enter(basket, other, place, value)
            return f"{other} takes its place"
        kept = basket.awaited.setdefault(other, ReservedPlace(Fraction(0), place.factor))
        kept.shares += place.shares * Fraction(place.factor) / Fraction(kept.factor)
        if place.weight is not None:
            kept.weight = 1 - (1 - (kept.weight or 0)) * (1 - place.weight)
        return f"{other} takes its place on the day after its first close"

    def _suspend(self, basket: Basket, effect: Effect) -> str:
        suspend(basket, effect.security)
        return ""

    def _resume(self, basket: Basket, effect: Effect) -> str:
        self._scale(basket, effect.security, effect.ratio)
        if effect.security in basket.awaited and effect.security not in self.index.market.state.conditional:
            self.fill_place(basket, effect.security)
        return ""

    def _set(self, basket: Basket, effect: Effect) -> str:
        if basket is self.index.state.basket:
            basket.put(effect.security, effect.ratio / Fraction(basket.factor(effect.security)))
        return ""

    def can_enter(self, security: str) -> bool:
        return self.index.market.has_traded(security) and security not in self.index.market.state.conditional

    def _enter(self, basket: Basket, security: str, place: ReservedPlace, value: float | None = None) -> None:
        """Enter with the place's shares, or with its weight if it has one.

        `value` is what that weight is worth, if the predecessor left at this same open.
        """
        if place.weight is None or not self.quote(security).price > 0 or (value is None and place.weight >= 1):
            basket.receive(security, place.shares, place.factor)
        elif value is None:
            self._add_value(basket, security, self.total(basket) * place.weight / (1 - place.weight))
        else:
            self._add_value(basket, security, value)

    def fill_place(self, basket: Basket, security: str) -> None:
        """Fill a kept place, unless the daily rules or the operator have brought the security in already."""
        place = basket.awaited.pop(security)
        if security not in basket:
            self._enter(basket, security, place)


def suspend(basket: Basket, security: str) -> None:
    if security in basket:
        basket.awaited[security] = ReservedPlace(basket.shares[security], basket.factor(security))
        basket.remove(security)


_CONSEQUENCES: dict[str, Callable[[Carrier, Basket, Effect], str]] = {
    "notice": Carrier._notice,
    "reprice": Carrier._reprice,
    "recount": Carrier._recount,
    "distribute": Carrier._distribute,
    "subscribe": Carrier._subscribe,
    "leave": Carrier._leave,
    "merge": Carrier._merge,
    "suspend": Carrier._suspend,
    "resume": Carrier._resume,
    "set": Carrier._set,
}
