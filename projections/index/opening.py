"""An index's open: decisions that take effect, then the day's actions, each leaving an adjustment."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from events.actions import Action
from projections.index.basket import Basket
from projections.index.carrying import Carrier, suspend
from projections.index.context import Given, Index
from projections.index.state import Pending, Update
from projections.index.universe import describe, is_removed
from projections.market.effects import Effect, Kind
from projections.market.market import Market
from projections.market.state import Quote, UntradedShare
from projections.mended import mended

Cause = Literal[
    "action", "currency", "move", "daily", "successor", "weighting", "capping", "given-basket", "correction"
]


class Holding(NamedTuple):
    shares: float
    quote: Quote
    value: float


class Move(NamedTuple):
    security: str
    before: Holding
    after: Holding


@dataclass(slots=True)
class Adjustment:
    """One cause's change to the basket. `dated` is the day of the decision or basket behind it."""

    cause: Cause
    note: str
    moves: list[Move]
    action: Action | None = None
    dated: dt.date | None = None

    @property
    def change(self) -> float:
        return math.fsum([value for _, before, after in self.moves for value in (after.value, -before.value)])


def apply_update(index: Index, basket: Basket, security: str, update: Update) -> None:
    factor = None
    if security not in basket.shares:
        # A new class or listing of a capped issuer is cut by its issuer's factor.
        issuer = index.market.issuer
        factor = min((cut for name, cut in basket.factors.items() if issuer(name) == issuer(security)), default=1)
    basket.put(security, update.shares, factor)


def apply_updates(index: Index, basket: Basket, updates: dict[str, Update]) -> None:
    for security, update in updates.items():
        apply_update(index, basket, security, update)


def entering_first(updates: dict[str, Update]) -> dict[str, Update]:
    return dict(sorted(updates.items(), key=lambda pair: (not pair[1].shares, pair[0])))


def final_basket(index: Index, given: Given) -> Basket:
    basket = Basket(by_price=index.definition.weighting.scheme == "price")
    for security, shares in (given.shares or {}).items():
        if action := index.market.state.gone.get(security):
            index.warn(f"{security} is left out of the given basket: {describe(action)}")
        else:
            basket.put(security, shares)
    return basket


def require_prices(index: Index, securities: Iterable[str]) -> None:
    if unpriced := sorted(security for security in securities if not index.market.has_price(security)):
        raise index.refusal(f"there is no close yet for {', '.join(unpriced)}", "Load closes, or correct the basket.")


def still_in_parents(market: Market) -> dict[str, UntradedShare]:
    """The distributed shares that stand at zero, as their value has not left their parents' prices yet."""
    untraded = sorted(market.state.untraded.items())
    return {name: child for name, child in untraded if not child.priced and market.price(name) == 0}


class Open:
    """One index's open, and the adjustments that it has made so far."""

    def __init__(self, index: Index, eve: dt.date) -> None:
        self.index, self.state = index, index.state
        self.carrier = Carrier(index, eve)
        self.adjustments: list[Adjustment] = []
        self.cappings: list[Pending] = []  # those that take effect at this open

    def _holding(self, security: str) -> Holding:
        shares, quote = self.state.basket.index_shares(security), self.carrier.quote(security)
        return Holding(shares, quote, self.index.value(shares, quote, self.carrier.eve))

    @contextmanager
    def adjusting(self, adjustment: Adjustment, securities: Iterable[str]) -> Iterator[None]:
        before = {security: self._holding(security) for security in sorted(securities)}
        yield
        for security, was in before.items():
            now = self._holding(security)
            if (was.shares or now.shares) and (was != now or adjustment.action):
                adjustment.moves.append(Move(security, was, now))
        if adjustment.moves:
            self.adjustments.append(adjustment)

    def _move(self, security: str, before: float, after: float) -> Move:
        """A change of index shares at one price, such as a decision makes."""
        quote, value, eve = self.carrier.quote(security), self.index.value, self.carrier.eve
        was, now = Holding(before, quote, value(before, quote, eve)), Holding(after, quote, value(after, quote, eve))
        return Move(security, was, now)

    def _note_changes(self, adjustment: Adjustment, before: dict[str, float]) -> None:
        """Record a decision, given the index shares before it of all that it may have changed."""
        now = self.state.basket.index_shares
        changes = ((security, before[security], now(security)) for security in sorted(before))
        adjustment.moves += [self._move(security, was, shares) for security, was, shares in changes if was != shares]
        if adjustment.moves:
            self.adjustments.append(adjustment)

    def _affected(self, kind: Kind) -> set[str]:
        return {effect.security for effect in self.index.market.opening.effects if effect.kind == kind}

    def _refuse_free_entrants(self, basket: Basket) -> None:
        """Refuse a spin-off that would enter at zero without its parent: its first price would lift the level."""
        market = self.index.market
        inside = still_in_parents(market)
        for security in sorted(market.state.untraded.keys() & basket.shares.keys()):
            paid_for = (
                any(parent in basket for parent in inside[security].ratios)
                if security in inside
                else self.carrier.quote(security).price != 0 or security in self.state.basket
            )
            if not paid_for:
                way_out = "Give the action that distributed it an amount, or the share a discretionary-price."
                raise self.index.refusal(f"{security} would enter at a price of zero", way_out)

    def switch(self, basket: Basket, adjustment: Adjustment) -> None:
        index, given = self.index, adjustment.cause == "given-basket"
        # A weighted basket comes before the day's actions, and so before the suspensions that they bring.
        to_come = set() if given else self._affected("suspend")
        for security in sorted(index.market.state.conditional.keys() - to_come):
            suspend(basket, security)
        require_prices(index, basket.shares)
        self._refuse_free_entrants(basket)
        old, self.state.basket = self.state.basket, basket
        self._note_changes(adjustment, {name: old.index_shares(name) for name in {*old.shares, *basket.shares}})
        self.state.given_on, self.state.weighted_on = (adjustment.dated, None) if given else (None, adjustment.dated)
        self.state.capped_on, self.state.local_recounts = None, {}
        if index.daily:
            self.state.touched.update(index.market.slot)

    def take_effect(self, pending: Pending) -> None:
        if pending.basket is not None:
            self.switch(pending.basket, Adjustment("weighting", "the new basket", [], dated=pending.weighted_on))
            self.state.entrants |= dict.fromkeys(pending.entrants, self.index.market.day)
        if pending.factors is not None:
            self.cappings.append(Pending(factors=pending.factors, capped_on=pending.capped_on))

    def cap(self) -> None:
        """Set the new factors. They were worked out on the basket after the day's actions, so they come after those."""
        basket = self.state.basket
        while self.cappings:
            pending = self.cappings.pop(0)
            factors, stated = pending.factors or {}, self.stated_shares()
            before = {security: basket.index_shares(security) for security in {*basket.factors, *factors}}
            basket.cap(factors)
            for security, shares in stated.items():
                basket.put(security, shares / Fraction(basket.factor(security)))
            self._note_changes(Adjustment("capping", "the new capping factors", [], dated=pending.capped_on), before)
            self.state.capped_on = pending.capped_on

    def stated_shares(self) -> dict[str, Fraction]:
        """The index shares that an operator has set at this open. They hold whatever the factor."""
        basket, effects = self.state.basket, self.index.market.opening.effects
        own = (
            each for each in effects if each.kind == "set" and each.action and each.action.index == self.index.symbol
        )
        names = (effect.security for effect in own if effect.security in basket)
        return {name: basket.shares[name] * Fraction(basket.factor(name)) for name in names}

    def _update(self) -> None:
        index, basket = self.index, self.state.basket
        for security, update in entering_first(self.state.updates).items():
            before = basket.index_shares(security)
            apply_update(index, basket, security, update)
            if (after := basket.index_shares(security)) != before:
                moves = [self._move(security, before, after)]
                self.adjustments.append(Adjustment("daily", f"{security} {update.why}", moves))
        self.state.updates = {}

    def before_actions(self) -> None:
        state, market = self.state, self.index.market
        if state.updates:
            self._update()
        for effective in sorted(day for day in state.pending if day <= market.day) if state.pending else ():
            self.take_effect(state.pending.pop(effective))
        for security in self.carrier.ready_to_enter(state.basket) if state.basket.awaited else ():
            with self.adjusting(Adjustment("successor", f"{security} takes its place", []), [security]):
                self.carrier.fill_place(state.basket, security)
        for pending in state.pending.values():
            if (basket := pending.basket) and basket.coming and basket.awaited:
                for security in self.carrier.ready_to_enter(basket):
                    self.carrier.fill_place(basket, security)

    def take_notice(self, effect: Effect) -> None:
        """A notice, such as a dividend's, changes no basket. It is recorded for a member, to be explained."""
        security, action = effect.security, effect.action
        shares = self.state.basket.index_shares(security)
        if shares and action and action.index in (None, self.index.symbol):
            self.adjustments.append(Adjustment("action", effect.note, [self._move(security, shares, shares)], action))

    def apply(self, effect: Effect) -> None:
        state, carrier, action = self.state, self.carrier, effect.action
        for pending in (*self.cappings, *state.pending.values()):
            carry_pending(carrier, pending, effect)
        basket, named = state.basket, action is not None and action.index == self.index.symbol
        involved = {effect.security, carrier.localised(basket, effect).other or effect.security}
        if action and named and effect.kind == "leave" and effect.security not in basket:
            self.index.warn(f"{effect.security} is no member, so its {action.action} takes nothing out")
        if named or (any(map(basket.has_place, involved)) and (action is None or action.index is None)):
            if effect.kind == "leave" and effect.other:
                involved |= carrier.heirs_of(basket, effect).keys()
            cause: Cause = "action" if action else "move" if effect.kind == "move" else "currency"
            adjustment = Adjustment(cause, effect.note, [], action)
            with self.adjusting(adjustment, involved):
                if addition := self.carry(effect):
                    adjustment.note += f"; {addition}"
                carrier.advance(effect)
                if effect.security in basket:
                    carrier.unmark(effect)
        else:
            carrier.advance(effect)
        carrier.unmark(effect)

    def carry(self, effect: Effect) -> str:
        return self.carrier.carry(self.state.basket, effect)

    def follow_parents(self, given: Given | None) -> None:
        """Keep a spin-off that stands at zero in proportion to its parent's index shares.

        Its value is still inside the parent's price (manual, 2.6.3). When the parent next trades, the index loses that
        value on all its parent shares, so it must hold the matching number of new shares to get it back.
        """
        basket, market = self.state.basket, self.index.market
        moves = (move for adjustment in self.adjustments for move in adjustment.moves)
        moved = {move.security for move in moves if basket.by_price or move.before.shares != move.after.shares}
        stated = self._affected("set") | set(given.names if given and given.shares else ())
        for security, child in still_in_parents(market).items():
            if moved.isdisjoint((security, *child.ratios)) or security in stated or is_removed(self.index, security):
                continue
            held = {parent: ratio for parent, ratio in child.ratios.items() if parent in basket}
            due = [basket.shares[name] * ratio * Fraction(basket.factor(name)) for name, ratio in held.items()]
            if math.isclose(shares := sum(due, Fraction(0)), basket.index_shares(security), rel_tol=1e-14):
                continue
            note = f"{security} follows the index shares of {', '.join(child.ratios)}, whose price still includes it"
            self.index.warn(f"{note}. To treat the two apart, give the {child.action.action} its amount")
            with self.adjusting(Adjustment("action", note, [], child.action), [security]):
                if child.action.method and security not in basket:
                    basket.included_rights.append(security)
                factor = basket.factor(security if security in basket else next(iter(held)))
                basket.put(security, shares / Fraction(factor), factor)


@mended
def carry_pending(carrier: Carrier, pending: Pending, effect: Effect) -> None:
    """Carry a waiting decision through an action. A newcomer that a capping did not foresee inherits its factor."""
    basket = pending.basket or carrier.index.state.basket
    if pending.factors and effect.security in pending.factors and effect.kind in ("distribute", "subscribe", "merge"):
        other = carrier.localised(basket, effect).other
        if other is not None and other not in basket:
            pending.factors.setdefault(other, pending.factors[effect.security])
    if pending.basket is not None:
        carrier.carry(pending.basket, effect)


def _has_effects(index: Index) -> bool:
    """Most of a day's effects are notices of dividends, which concern only the indexes that hold the share."""
    basket = index.state.basket
    for effect in index.market.opening.effects:
        if effect.kind != "notice" or basket.coming or effect.security in basket.shares:
            return True
    return False


def open_index(index: Index, eve: dt.date) -> list[Adjustment]:
    state, market = index.state, index.market
    given, untraded = index.given(market.day), market.state.untraded
    if not (state.updates or state.pending or state.basket.awaited or given or untraded or _has_effects(index)):
        return []
    work = start_open(index, eve)
    work.before_actions()
    for effect in market.opening.effects:
        if effect.kind != "notice":
            work.apply(effect)
        elif effect.security in state.basket.shares:
            work.take_notice(effect)
    state.basket.coming = None
    work.cap()
    if given and given.shares:
        # Given index shares are final, so they come after the day's actions.
        work.switch(final_basket(index, given), Adjustment("given-basket", "the given basket", [], dated=given.dated))
    if untraded:
        work.follow_parents(given)
        _note_held(index)
    return work.adjustments


@mended
def start_open(index: Index, eve: dt.date) -> Open:
    return Open(index, eve)


def _note_held(index: Index) -> None:
    baskets = [index.state.basket, *(pending.basket for pending in index.state.pending.values() if pending.basket)]
    market = index.market
    market.opening.held.update(name for name in market.state.untraded if any(name in basket for basket in baskets))


def open_before_base(index: Index) -> None:
    """A final basket dated before the base date is carried through the actions until then."""
    market, state = index.market, index.state
    if state.basket.shares and market.opening.effects:
        carrier = Carrier(index, index.days.shift(market.day, -1))
        carrier.keeps_weights &= all(map(market.has_price, state.basket.shares))
        for effect in market.opening.effects:
            carrier.carry(state.basket, effect)
            carrier.advance(effect)
    if given := index.given(market.day):
        state.basket = final_basket(index, given)
    if market.state.untraded:
        _note_held(index)
