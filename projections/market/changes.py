"""The few changes to the market that all actions are made of."""

from fractions import Fraction

from events.actions import Action
from ledger.rules.terms import divided
from projections.market.effects import ONE, Effect
from projections.market.market import Market


def in_price_currency(market: Market, action: Action, amount: str | None) -> float:
    """Convert at the fix of the trading day before (corporate actions manual, 2.1.1)."""
    return market.in_own_currency(action, amount, market.days_of(action.security).shift(market.day, -1))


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
    for cash in (*market.opening.dividends, *market.opening.specials):
        if cash.action.security == security:
            cash.split *= ratio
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
    paid = (cash for cash in market.opening.dividends if cash.action.security == security)
    return sum(divided(in_price_currency(market, cash.action, cash.action.amount), cash.split) for cash in paid)


def remark(market: Market, action: Action, note: str) -> None:
    market.opening.effects.append(Effect("notice", action, action.security, note))
