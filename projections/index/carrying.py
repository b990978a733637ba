"""Carrying a basket through an action, by the market-cap or the non-market-cap method."""

import datetime as dt
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from events.methodology import Universe
from ledger.errors import Refusal
from ledger.rules.eligibility import counts_locally, objection
from projections.index.basket import Basket, ReservedPlace
from projections.index.context import Index
from projections.index.price_weighting import keeping_shares
from projections.index.universe import counted_shares, full_shares, is_removed
from projections.market.effects import Effect
from projections.market.ex_dates import units
from projections.market.market import Market
from projections.market.state import Quote
from projections.mended import FormerRules, mended


class Carrier:
    """Applies the day's effects to baskets, one at a time, and tracks the prices in between.

    Values are at the FX rates of `eve`. Each handler returns a few words for the explanation, or an empty string.
    """

    def __init__(self, index: Index, eve: dt.date) -> None:
        self.index, self.eve = index, eve
        self.keeps_weights = index.definition.corporate_action_method == "non-market-cap"
        market = index.market
        self.quotes = dict(market.opening.before)
        self._marks = {
            mark.security: mark
            for mark in market.opening.marks
            if mark.action.index in (None, index.symbol)
            and (mark.security in index.state.basket.included_rights or not mark.action.method)
        }
        self._marked = {security: mark.price for security, mark in self._marks.items()}

    @property
    def former_rules(self) -> FormerRules:
        return self.index.former_rules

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

    def carry(self, basket: Basket, effect: Effect) -> str:
        """Apply an effect to a basket. `quotes` still holds the prices before it."""
        if effect.action and effect.action.index not in (None, self.index.symbol):
            return ""
        effect = self.localised(basket, effect)
        consequence = partial(_CONSEQUENCES[effect.kind], self, basket, effect)
        return keeping_shares(self.index.market, basket, effect, consequence) if basket.by_price else consequence()

    def localised(self, basket: Basket, effect: Effect) -> Effect:
        """New shares go to the listing that the basket holds, or else to one on the index's exchanges."""
        market, other = self.index.market, effect.other
        if other is None or effect.kind not in ("merge", "allot") or not (others := market.other_listings(other)):
            return effect
        held = next((name for name in (other, *others) if basket.has_place(name)), None)
        listing = held or market.listing_on(other, self.index.exchanges)
        each = units(market, other, listing)
        return replace(effect, other=listing, ratio=effect.ratio * each, issued=effect.issued * each)

    def _add_value(self, basket: Basket, security: str, value: float) -> None:
        basket.receive(security, Fraction(value / self.index.value(1.0, self.quote(security), self.eve)), 1.0)

    def _passes_weight(self, basket: Basket) -> bool:
        """A coming basket has no weights yet, so a target passes on shares."""
        return self.keeps_weights and basket.coming is None

    def _place_of(self, basket: Basket, security: str) -> ReservedPlace:
        weight = self.value(basket, security) / self.total(basket) if self._passes_weight(basket) else None
        return ReservedPlace(basket.shares[security], basket.factor(security), weight)

    def _notice(self, basket: Basket, effect: Effect) -> str:
        return ""

    def _reprice(self, basket: Basket, effect: Effect) -> str:
        security, last = effect.security, self._market_quote(effect.security).price
        if self.keeps_weights and not effect.keeps_value and effect.quotes and last > 0:
            basket.scale(security, Fraction(last) / Fraction(effect.quotes[security].price))
            return "the index shares change so as to keep its weight"
        basket.scale(security, effect.ratio)
        return ""

    def _follow_count(self, basket: Basket, security: str, ratio: Fraction) -> str:
        index = self.index
        if not index.follows_counts:
            return f"no effect on the index shares of {security} until the next review"
        if counts_locally(index.market.listing[security], index.definition.weighting):
            return f"no effect on the index shares of {security} until its local count is next taken"
        basket.scale(security, ratio)
        return f"the index shares of {security} follow its share count"

    def _take_issued(self, basket: Basket, effect: Effect) -> str:
        """New shares of `other` that go to holders outside the basket."""
        other = str(effect.other)
        if basket.coming is None:
            return self._follow_count(basket, other, effect.recount or Fraction(1)) if other in basket else ""
        if other in basket.coming.floats and (held := basket.uncapped_shares(other)):
            basket.scale(other, 1 + self._counted_issue(effect) * basket.coming.floats[other] / held)
        return f"{other} gets the shares issued"

    def _counted_issue(self, effect: Effect) -> Fraction:
        """A listing that counts locally gains only the shares that go to holders on its own exchange."""
        index, market = self.index, self.index.market
        listing, source = market.listing[str(effect.other)], market.listing[effect.security]
        if not counts_locally(listing, index.definition.weighting):
            return effect.issued
        if source.exchange != listing.exchange or index.follows_counts:
            return Fraction(0)
        return (counted_shares(index, effect.security, index.definition) or 0) * effect.ratio

    def _allot(self, basket: Basket, effect: Effect) -> str:
        """Rights to another class. A periodic index subscribes for them only if it holds that class too."""
        security, other = effect.security, str(effect.other)
        if basket.coming or (self.index.follows_counts and not self.keeps_weights):
            return self._take_issued(basket, effect)
        if security not in basket or other not in basket or self.keeps_weights:
            return "the index does not subscribe for them"
        basket.receive(other, basket.shares[security] * effect.ratio, basket.factor(security))
        return ""

    def _recount(self, basket: Basket, effect: Effect) -> str:
        if basket.coming:
            is_local = counts_locally(self.index.market.listing[effect.security], self.index.definition.weighting)
            if effect.security in basket.coming.floats and not is_local:
                basket.scale(effect.security, effect.ratio)
            return "the new basket follows the share count"
        return self._follow_count(basket, effect.security, effect.ratio)

    def _distribute(self, basket: Basket, effect: Effect) -> str:
        parent, other = effect.security, str(effect.other)
        if parent not in basket:
            return f"no effect: {parent} is not a member"
        shares = basket.shares[parent] * effect.ratio
        if basket.coming and effect.kind == "distribute":
            if parent in basket.coming.newcomers and (cause := self._objection(other)):
                return f"{other} does not come with a newcomer, as {cause}"
            if basket.coming.is_whole and parent in basket.coming.floats:
                shares *= whole_count_factor(self.index.market, other, basket.shares)
        if effect.action and effect.action.method and other not in basket:
            basket.included_rights.append(other)
        basket.receive(other, shares, basket.factor(parent))
        brought = basket.parents.setdefault(other, {})
        brought[parent] = brought.get(parent, Fraction(0)) + shares * Fraction(basket.factor(parent))
        return ""

    def _objection(self, security: str) -> str | None:
        """Why a spin-off's reference data keeps it out of the index's universe."""
        listing, definition = self.index.market.listing[security], self.index.definition
        if listing.exchange not in self.index.exchanges:
            return f"it is listed on {listing.exchange}"
        return objection(listing, definition.universe or Universe()) if definition.selects else None

    @mended
    def heirs_of(self, basket: Basket, effect: Effect) -> dict[str, float]:
        """The members that get a removed spin-off's weight, and each one's part: the classes that brought it in."""
        brought = {name: each for name, each in basket.parents.get(effect.security, {}).items() if name in basket}
        if not brought:
            action = self.index.market.state.parents.get(effect.security)
            parents = self.index.market.state.spun_off.get(effect.security, {}) or ([action.security] if action else [])
            brought = {name: Fraction(basket.index_shares(name)) for name in parents if name in basket}
        return {name: float(each / sum(brought.values())) for name, each in brought.items()}

    def _move(self, basket: Basket, effect: Effect) -> str:
        market, security = self.index.market, effect.security
        old, new = effect.exchange, market.listing[security].exchange
        if new in self.index.exchanges or old not in self.index.exchanges:
            return "it stays"
        basket.awaited.pop(security, None)
        basket.remove(security)
        return f"it leaves at its last price on {old}"

    def _refuse(self, basket: Basket, effect: Effect) -> str:
        if effect.security in basket and basket.coming is None:
            raise Refusal(effect.note)
        return ""

    def _subscribe(self, basket: Basket, effect: Effect) -> str:
        parent, other = effect.security, str(effect.other)
        if self.keeps_weights:
            after = effect.quotes[parent].price + float(effect.ratio) * effect.quotes[other].price
            basket.scale(parent, Fraction(self._market_quote(parent).price / after))
        return self._distribute(basket, effect)

    def _leave(self, basket: Basket, effect: Effect) -> str:
        security, other, action = effect.security, effect.other, effect.action
        assert action is not None
        basket.awaited.pop(security, None)
        if security not in (basket.included_rights if action.method else basket.shares):
            return f"no effect: {security} is " + ("a member in its own right" if security in basket else "no member")
        if action.action == "delisting" and not self.index.daily:
            basket.departed[security] = self._place_of(basket, security)
        replaced = other is not None and action.action == "replacement" and basket.coming is None
        note = ""
        if other and self.keeps_weights and (replaced or action.action != "replacement"):
            heirs = {other: 1.0} if action.action == "replacement" else self.heirs_of(basket, effect)
            value = self.value(basket, security)
            for heir, part in heirs.items():
                self._add_value(basket, heir, value * part)
            note = f"{' and '.join(heirs)} takes over its weight" if heirs else ""
        elif other and replaced and other not in basket:
            shares = (
                Fraction(action.shares or 1) if action.shares or basket.by_price else full_shares(self.index, other)
            )
            if shares is None:
                cause = f"{other} has no share count"
                raise self.index.market.refusal(action, cause, "Load its shares, or give the action its index shares.")
            basket.put(other, shares)
            note = f"{other} takes its place"
        basket.remove(security)
        return note

    def _merge(self, basket: Basket, effect: Effect) -> str:
        """The cases of the corporate actions manual, 3.1."""
        target, other, index = effect.security, effect.other, self.index
        assert effect.action is not None
        if effect.stage == "completion" and not index.follows_counts:
            return ""
        if effect.stage == "control" and index.follows_counts:
            acquirer = index.market.listing_on(str(effect.action.other), index.exchanges)
            if index.daily and not any(name in basket for name in (acquirer, *index.market.other_listings(acquirer))):
                basket.remove(target)
                return "its acquirer is no member, so it leaves on control"
            return "it stays until it is delisted, or the new shares trade"
        suspended, delisted = basket.awaited.pop(target, None), basket.departed.pop(target, None)
        place = self._place_of(basket, target) if target in basket else suspended or delisted
        value = self.value(basket, target) if self._passes_weight(basket) and target in basket else None
        basket.remove(target)
        if effect.is_early and place and not index.daily and (basket.coming is None or basket.coming.is_whole):
            # An empty place tells the primary listing's merger that this basket has had its shares.
            basket.departed[target] = ReservedPlace(Fraction(0))
        if other is None:
            return ""
        if index.daily and (effect.recount or effect.repeats):
            return self._take_issued(basket, effect)
        if place is None:
            # If the basket holds another listing of the target, the shares come with that listing's own merger.
            has_twin = any(map(basket.has_place, index.market.other_listings(target)))
            return "" if has_twin else self._take_issued(basket, effect)
        if effect.stage == "completion" and effect.repeats and not index.market.other_listings(target):
            return f"the count of {other} has the new shares already"
        issued = ReservedPlace(place.shares * effect.ratio, place.factor, place.weight)
        if other not in basket:
            return self._succeed(basket, effect, issued, value)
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
        if effect.action.treatment == "delete" or is_removed(index, other):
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
        basket.scale(effect.security, effect.ratio)
        if effect.security in basket.awaited and effect.security not in self.index.market.state.conditional:
            self.fill_place(basket, effect.security)
        return ""

    def _set(self, basket: Basket, effect: Effect) -> str:
        if basket is self.index.state.basket:
            basket.put(effect.security, effect.ratio / Fraction(basket.factor(effect.security)))
        return ""

    def can_enter(self, security: str) -> bool:
        return self.index.market.has_traded(security) and security not in self.index.market.state.conditional

    def ready_to_enter(self, basket: Basket) -> Iterator[str]:
        """The awaited shares that can enter at this open, before its actions. The caller fills their places."""
        resuming = {effect.security for effect in self.index.market.opening.effects if effect.kind == "resume"}
        return (name for name in sorted(basket.awaited) if self.can_enter(name) and name not in resuming)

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


def whole_count_factor(market: Market, spin_off: str, held: Collection[str]) -> Fraction:
    """A review gives a spin-off its whole count, also the shares that went to classes outside the basket."""
    given = market.state.spun_off.get(spin_off, {})
    own = [each for name, each in given.items() if any(n in held for n in (name, *market.other_listings(name)))]
    return sum(given.values()) / sum(own, Fraction(0)) if own else Fraction(1)


def carry_through_open(index: Index, baskets: Sequence[Basket], eve: dt.date) -> None:
    """Carry baskets that are not in force through today's open. They leave no adjustments."""
    carrier = Carrier(index, eve)
    for basket in (basket for basket in baskets if basket.awaited):
        for security in carrier.ready_to_enter(basket):
            carrier.fill_place(basket, security)
    for effect in index.market.opening.effects:
        for basket in baskets if effect.kind != "notice" else ():
            carrier.carry(basket, effect)
        carrier.advance(effect)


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
    "allot": Carrier._allot,
    "move": Carrier._move,
    "refuse": Carrier._refuse,
    "leave": Carrier._leave,
    "merge": Carrier._merge,
    "suspend": Carrier._suspend,
    "resume": Carrier._resume,
    "set": Carrier._set,
}
