"""Dividends and splits (corporate actions manual, 2.1 to 2.5)."""

from events.actions import Action
from ledger.rules.terms import divided, share_ratio
from projections.market.changes import (
    adjust,
    has_rates_for_dividends,
    in_price_currency,
    lower_price,
    ordinary_today,
    remark,
)
from projections.market.effects import ONE, Cash, Effect
from projections.market.market import Market


def ordinary_dividend(market: Market, action: Action) -> None:
    security = action.security
    currency = market.listing[security].currency
    market.opening.pay(Cash(action, float(action.amount or 0), action.currency or currency))
    if market.has_price(security) and has_rates_for_dividends(market, security):
        lower_price(market, action, ordinary_today(market, security))
    remark(market, action, "an ordinary dividend changes no price or divisor: it counts as dividend points")


def special_dividend(market: Market, action: Action) -> None:
    if not market.has_price(action.security):
        remark(market, action, "no effect: it has no price yet")
        return
    amount = in_price_currency(market, action, action.amount)
    currency = market.listing[action.security].currency
    market.opening.specials.append(Cash(action, amount, currency))
    adjust(market, action, lower_price(market, action, amount), ONE, f"the price falls by {amount:.10g} {currency}")


def split(market: Market, action: Action) -> None:
    ratio = share_ratio(action)
    adjust(market, action, None, ratio, f"shares × {ratio}, and the price divided by the same")
    for name, child in market.state.untraded.items():
        if name == action.security:
            child.units, child.gap = child.units / ratio, divided(child.gap, ratio)
        elif child.action.security == action.security:
            child.units *= ratio
    if action.treatment == "conditional":
        market.state.conditional[action.security] = action
        note = "out of the index until the general meeting has decided on the issue"
        market.opening.effects.append(Effect("suspend", action, action.security, note))
