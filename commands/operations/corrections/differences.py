"""What differs between two calculations after the last published close, as facts of the business date."""

import datetime as dt
import math
from collections.abc import Iterator
from decimal import Context
from fractions import Fraction

from commands.inputs.tally import stated
from events.actions import Action
from events.base import Fact, shortest
from events.facts import Close, Holding, ShareCount
from projections.engine import Engine
from projections.index.basket import Basket
from projections.index.context import Index
from projections.index.opening import apply_updates, entering_first
from projections.market.market import Market

_DIGITS = Context(prec=24)


def _text(number: Fraction | float) -> str:
    exact = Fraction(repr(number)) if isinstance(number, float) else number
    return shortest(f"{_DIGITS.divide(exact.numerator, exact.denominator):.24f}")


def is_same(one: Fraction | float, other: Fraction | float) -> bool:
    """A figure that was brought in as decimal text may be off in its last digits."""
    return math.isclose(one, other, rel_tol=1e-12)


def _at_open(index: Index, day: dt.date) -> Basket:
    """The basket that the next day's actions will meet."""
    state, basket, following = index.state, index.state.basket.copy(), index.days.on_or_after(day)
    apply_updates(index, basket, entering_first(state.updates))
    for pending in (state.pending[effective] for effective in sorted(state.pending) if effective <= following):
        basket = basket if pending.basket is None else pending.basket.copy()
        if pending.factors is not None:
            basket.cap(pending.factors)
    return basket


def _bars(market: Market, security: str, day: dt.date) -> set[tuple[str, str | None, dt.date | None]]:
    """What keeps a security out from a day on, each as the action, index and last day that would say so anew."""
    bars: set[tuple[str, str | None, dt.date | None]] = set()
    if security in market.state.gone:
        bars.add(("delisting", None, None))
    for bar in (bar for bar in market.state.ineligibilities if bar.security == security):
        if (bar.until or day) >= day and (bar.action != "exclusion" or bar.until):
            name = "removal" if bar.action in ("replacement", "spin-off-removal") else bar.action
            bars.add((name, bar.index, bar.until))
    return bars


class Differences:
    """`symbols` are the indexes that run on from the last published day."""

    def __init__(self, actual: Engine, right: Engine, symbols: list[str], day: dt.date, reason: str) -> None:
        self.pairs = [(actual.indexes[symbol], right.indexes[symbol]) for symbol in symbols]
        self.actual, self.right, self.day, self.reason = actual.market, right.market, day, reason

    def _action(self, security: str, action: str, **terms: object) -> Action:
        name = {"ex_date": self.day, "security": security, "action": action, "label": "forward"}
        return Action.model_validate(name | terms | {"reason": self.reason})

    def facts(self) -> Iterator[Fact]:
        actual, right = self.actual, self.right
        for security, listing in right.listing.items():
            if security not in actual.listing or stated(listing) != stated(actual.listing[security]):
                listing = right.reference.listing(security, self.day)
                yield listing.model_copy(update={"date": max(self.day, listing.date)})
            yield from self._counts(security)
            yield from self._holders(security)
            yield from self._standing(security)
            yield from self._price(security)
        for country in sorted({entry.fact.country for entry in right.reference.tax_rates}):
            old, new = (market.reference.tax_rate(country, self.day) for market in (actual, right))
            if new and (old is None or old.fact.rate != new.fact.rate):
                yield new.fact.model_copy(update={"date": self.day})
        for pair in self.pairs:
            yield from self._index_shares(*pair)

    def _is_recounted(self, security: str) -> bool:
        old, new = self.actual.state.counts.get(security), self.right.state.counts.get(security)
        return new is not None and (old is None or not is_same(old.shares, new.shares))

    def _counts(self, security: str) -> Iterator[Fact]:
        old, new = self.actual.state.counts.get(security), self.right.state.counts.get(security)
        if new is None or security in self.right.state.gone:
            return
        if self._is_recounted(security):
            yield self._action(security, "discretionary-count", shares=_text(new.shares))
        _, free_float, _ = old.stated if old else ("", "", "")
        if shortest(free_float) != shortest(new.stated[1]) or not is_same((old and old.local) or 0, new.local or 0):
            # A row that states a new count would undo the actions since, so only its other cells may differ.
            is_current = bool(new.stated[0]) and Fraction(new.stated[0]) == new.shares
            shares = new.stated[0] if is_current else (old and old.stated[0]) or _text(new.shares)
            local = None if new.local is None else _text(new.local)
            cells = {"shares": shares, "free_float": new.stated[1] or None, "local_shares": local}
            yield ShareCount.model_validate({"date": self.day, "security": security} | cells)

    def _holders(self, security: str) -> Iterator[Fact]:
        sides = [market.state.stakes.get(security, {}) for market in (self.actual, self.right)]
        for holder in sorted({*sides[0], *sides[1]}):
            stakes = (side.get(holder) for side in sides)
            (old, was_fund), (new, is_fund) = ((s.shares, s.hedge_fund) if s else (Fraction(0), False) for s in stakes)
            if not is_same(old, new) or (new and was_fund != is_fund):
                yield Holding(date=self.day, security=security, holder=holder, shares=_text(new), hedge_fund=is_fund)

    def _standing(self, security: str) -> Iterator[Fact]:
        was, now = (_bars(market, security, self.day) for market in (self.actual, self.right))
        if lifted := was - now:
            yield self._action(security, "reinstatement")
        for name, index, until in sorted(now if lifted else now - was, key=str):
            yield self._action(security, name, index=index, until=until)
        halted = security in self.right.state.halted
        if halted != (security in self.actual.state.halted) and security not in self.right.state.gone:
            yield self._action(security, "halt" if halted else "resumption")

    def _has_price(self, security: str) -> bool:
        return security in self.actual.slot and self.actual.has_price(security)

    def _is_repriced(self, security: str) -> bool:
        if not self._has_price(security) or not self.right.price(security) > 0:
            return False
        old, new = self.actual.quote(security), self.right.quote(security)
        return old.currency != new.currency or not is_same(old.price, new.price)

    def _price(self, security: str) -> Iterator[Fact]:
        right = self.right
        if security in right.state.gone or not right.price(security) > 0:
            return
        price = _text(right.price(security))
        if not self._has_price(security):
            # It is in no index yet, so a close for it moves nothing, and gives it a price to enter at.
            yield Close(
                date=right.days_of(security).shift(right.day + dt.timedelta(1), -1), security=security, close=price
            )
        elif self._is_repriced(security):
            yield self._action(security, "discretionary-price", price=price, treatment="open")

    def _index_shares(self, actual: Index, right: Index) -> Iterator[Fact]:
        """Shares are stated too where a new price or count would otherwise change them."""
        old, new = _at_open(actual, self.day), _at_open(right, self.day)
        keeps_weights = actual.methodology.on(self.day).corporate_action_method == "non-market-cap"
        for security in sorted({*old.shares, *new.shares} - self.right.state.gone.keys()):
            pushed = (keeps_weights and self._is_repriced(security)) or (
                actual.follows_counts and self._is_recounted(security)
            )
            if pushed or not is_same(old.index_shares(security), new.index_shares(security)):
                shares = _text(new.index_shares(security))
                yield self._action(security, "discretionary-shares", index=actual.symbol, shares=shares)
