"""The few changes to the market that all actions are made of."""

import math
from fractions import Fraction

from events.actions import Action
from ledger.rules.terms import divided
from projections.market.effects import ONE, Effect
from projections.market.market import Market
from projections.market.state import INHERITED, Stake
from projections.mended import mended


def in_price_currency(market: Market, action: Action, amount: str | None) -> float:
    """Convert at the fix of the trading day before (corporate actions manual, 2.1.1)."""
    return market.in_own_currency(action, amount, market.eve_of(action.security))


def reprice(market: Market, action: Action | None, security: str, price: float, ratio: Fraction = ONE) -> None:
    """Set a security's opening price. A carried VWAP moves with it."""
    state, slot, last = market.state, market.slot[security], market.quote(security)
    market.opening.before.setdefault(security, last)
    state.vwap[slot] = price + (state.vwap[slot] - last.price) * ratio.denominator / ratio.numerator
    state.price[slot] = price
    if action:
        _note_in_price(market, action, security)


def set_close(market: Market, action: Action, security: str, price: float) -> None:
    market.state.price[market.slot[security]] = price
    _note_in_price(market, action, security)


def _note_in_price(market: Market, action: Action, security: str) -> None:
    actions = market.state.priced_by.setdefault(security, [])
    if action not in actions:
        actions.append(action)


def multiply_shares(market: Market, security: str, ratio: Fraction) -> None:
    """Every share becomes `ratio` shares: in the count, with each holder, and under today's payments."""
    state = market.state
    market.touched.add(security)
    if count := state.counts.get(security):
        count.shares *= ratio
        count.local = count.local and count.local * ratio
    for stake in state.stakes.get(security, {}).values():
        stake.shares *= ratio
    for cash in (*market.opening.dividends_of.get(security, ()), *market.opening.specials):
        if cash.action.security == security:
            cash.split *= ratio
    if security in state.cash_in_price:
        state.cash_in_price[security] = divided(state.cash_in_price[security], ratio)
    if security in state.implied_prices:
        state.implied_prices[security] = divided(state.implied_prices[security], ratio)
    for target, takeover in state.takeovers.items():
        if target == security:
            takeover.ratio /= ratio
        elif takeover.action.other == security:
            takeover.ratio, takeover.issued = takeover.ratio * ratio, takeover.issued * ratio
            takeover.count = takeover.count and takeover.count * ratio
    for name, child in state.untraded.items():
        if name == security:
            child.ratios = {parent: each * ratio for parent, each in child.ratios.items()}
        elif security in child.ratios:
            child.ratios[security] /= ratio


def adjust(market: Market, action: Action, price: float | None, ratio: Fraction, note: str) -> None:
    """Change a security's price and shares. With no `price`, it is divided by the ratio, and no value changes."""
    security = action.security
    effect = Effect("reprice", action, security, note, ratio=ratio, keeps_value=price is None)
    if market.has_price(security):
        reprice(market, action, security, divided(market.price(security), ratio) if price is None else price, ratio)
        effect.quotes[security] = market.quote(security)
    market.touched.add(security)
    if ratio != 1:
        multiply_shares(market, security, ratio)
    market.opening.effects.append(effect)


def lower_price(market: Market, action: Action, amount: float) -> float:
    """The last price less an amount, which must leave something."""
    price = market.price(action.security)
    if amount >= price:
        raise market.refusal(action, f"it takes {amount:.10g} from a last price of {price:.10g}")
    return price - amount


def ordinary_today(market: Market, security: str) -> float:
    """Today's ordinary dividends on a share as it now stands, in its own currency."""
    paid = market.opening.dividends_of.get(security, ())
    amounts = [divided(in_price_currency(market, cash.action, cash.action.amount), cash.split) for cash in paid]
    return add_dividends(market, amounts)


@mended
def add_dividends(market: Market, amounts: list[float]) -> float:
    return math.fsum(amounts)


def has_rates_for_dividends(market: Market, security: str) -> bool:
    """A missing rate stops only an index that holds the share, when that index converts the dividend."""
    paid = market.opening.dividends_of.get(security, ())
    currency, eve = market.listing[security].currency, market.eve_of(security)
    return all(market.rates.find(cash.currency, currency, eve) for cash in paid)


@mended
def inherit_holders(market: Market, parent: str, security: str, ratio: Fraction) -> None:
    """The parent's holders get the new shares pro rata, so the new share has the same free float as its parent."""
    stakes = market.state.stakes
    if parent in stakes and all(stake.stated == INHERITED for stake in stakes.get(security, {}).values()):
        own = stakes.setdefault(security, {})
        for holder, stake in stakes[parent].items():
            own.setdefault(holder, Stake(Fraction(0), INHERITED, stake.hedge_fund)).shares += stake.shares * ratio


def end_listing(market: Market, action: Action) -> None:
    state, security = market.state, action.security
    state.gone[security] = action
    waits = state.halted, state.conditional, state.untraded, state.takeovers, state.moved, state.implied_prices
    for register in (*waits, state.passing, state.fixed, state.released, state.comparison, state.cash_in_price):
        register.pop(security, None)


def remark(market: Market, action: Action, note: str) -> None:
    market.opening.effects.append(Effect("notice", action, action.security, note))
