"""Issues, distributions and repurchases (corporate actions manual, 2.1.1.1 and 2.6 to 2.8; 2016 rules, 5.2)."""

import math
from fractions import Fraction

from events.actions import Action
from ledger.rules.terms import divided, ex_repurchase_price, ex_rights_price, share_ratio
from projections.market.changes import adjust, in_price_currency, lower_price, ordinary_today, remark, reprice
from projections.market.effects import ONE, Effect
from projections.market.market import Market
from projections.market.state import Count, UntradedShare


def _ex_rights(market: Market, action: Action) -> float | None:
    """The theoretical price after the issue, or None if the rights are worth nothing."""
    last = market.price(action.security)
    subscription = in_price_currency(market, action, action.price)
    subscription += in_price_currency(market, action, action.dividend_difference)
    if subscription < last:
        return ex_rights_price(last, subscription, action.ratio)
    remark(market, action, f"no effect: out of the money, as {subscription:.10g} is not below the price {last:.10g}")
    return None


def rights_issue(market: Market, action: Action) -> None:
    ratio = share_ratio(action)
    if not market.has_price(action.security):
        adjust(market, action, None, ratio, "taken as fully subscribed: there is no price to test it against")
    elif (price := _ex_rights(market, action)) is not None:
        adjust(market, action, price, ratio, "in the money, and taken as fully subscribed")


def temporary_shares(market: Market, action: Action) -> None:
    """A rights issue whose new shares are a line of their own, until their dividend is that of the old ones."""
    security, other = action.security, str(action.other)
    if not market.has_price(security):
        raise market.refusal(action, "the permanent share has no price yet", "Load its earlier closes.")
    if market.listing[other].currency != market.listing[security].currency:
        raise market.refusal(action, f"{other} does not trade in the currency of {security}")
    if _is_quoted(market, other) and other in market.state.parents:
        raise market.refusal(action, f"{other} is still in use for an earlier issue", "Name a line of its own.")
    if (price := _ex_rights(market, action)) is None:
        return
    difference = in_price_currency(market, action, action.dividend_difference)
    # A dividend of the same day stays whole in the permanent share's price, as the new shares have no part in it.
    dividend = ordinary_today(market, security)
    reprice(market, action, security, price + dividend - divided(dividend, 1 + action.ratio))
    _start_listing(market, action, lower_price(market, action, dividend + difference))
    market.state.untraded[other].gap = difference
    quotes = {security: market.quote(security), other: market.quote(other)}
    note = f"the new shares join as {other}, priced below {security} by the dividend difference"
    market.opening.effects.append(Effect("subscribe", action, security, note, quotes, action.ratio, other))


def repurchase(market: Market, action: Action) -> None:
    ratio = share_ratio(action)
    if not market.has_price(action.security):
        adjust(market, action, None, ratio, "taken as fully accepted: there is no price to test it against")
        return
    last, offer = market.price(action.security), in_price_currency(market, action, action.price)
    if offer <= last:
        remark(market, action, f"no effect: the offer of {offer:.10g} is no premium on the price {last:.10g}")
        return
    price = ex_repurchase_price(last, offer, action.ratio)
    lower_price(market, action, last - price)
    adjust(market, action, price, ratio, f"the price falls by the right's value, {last - price:.10g}")


def issue_result(market: Market, action: Action) -> None:
    security, shares = action.security, Fraction(action.shares or 0)
    known = security in market.state.counts
    count = market.state.counts.setdefault(security, Count(shares))
    ratio, count.shares = shares / count.shares, shares
    market.touched.add(security)
    note = f"the share count becomes {action.shares}" + ("" if known else ", with no earlier count to compare")
    market.opening.effects.append(Effect("recount", action, security, note, ratio=ratio))


def distribution(market: Market, action: Action) -> None:
    """Parent and distributed share together open at the parent's last value."""
    security, other = action.security, str(action.other)
    effect = Effect("distribute", action, security, f"{other} is distributed", ratio=action.ratio, other=other)
    if market.has_price(security):
        cut, effect.note = _distributed_value(market, action)
        dissolved = math.isclose(cut, market.price(security), rel_tol=1e-9) and security in market.ending_today
        reprice(market, action, security, 0.0 if dissolved else lower_price(market, action, cut))
        effect.quotes = {security: market.quote(security), other: market.quote(other)}
    market.state.parents[other] = action
    market.touched.add(other)
    if action.method:
        market.state.passing[other] = action
    market.opening.effects.append(effect)


def _is_quoted(market: Market, security: str) -> bool:
    return market.has_price(security) and security not in market.state.gone


def _distributed_value(market: Market, action: Action) -> tuple[float, str]:
    """The value that leaves each parent share, and a note. A spin-off with no price gets its first one here."""
    security, other = action.security, str(action.other)
    eve = market.days_of(security).shift(market.day, -1)
    rate = market.rates.value(market.listing[other].currency, market.listing[security].currency, eve)
    if not _is_quoted(market, other):
        cut = 0.0 if action.method else in_price_currency(market, action, action.amount)
        _start_listing(market, action, divided(cut, action.ratio) / rate)
        return cut, f"{other} starts at " + (f"the exchange's cut of {cut:.10g} a share" if cut else "zero")
    if child := market.state.untraded.get(other):
        # Another class of the parent's shares has brought it out already.
        child.ratios[security] = child.ratios.get(security, Fraction(0)) + action.ratio
        count, parent = market.state.counts.get(other), market.state.counts.get(security)
        if count and parent and not count.stated[0]:
            count.shares += parent.shares * action.ratio
    cut = float(Fraction(market.price(other) * rate) * action.ratio)
    return cut, f"{other} comes at its last price, and the parent's price falls by that value, {cut:.10g}"


def _start_listing(market: Market, action: Action, price: float) -> None:
    state, other = market.state, str(action.other)
    reprice(market, action, other, price)
    # An id may be used again, as a temporary line's is. Its earlier life then counts for nothing.
    state.closed_on[market.slot[other]], state.vwap[market.slot[other]] = 0, math.nan
    reborn = state.gone.pop(other, None)
    state.untraded[other] = UntradedShare(action, {action.security: action.ratio})
    state.parents[other] = action
    parent = state.counts.get(action.security)
    if parent and (reborn or action.action == "temporary-shares" or other not in state.counts):
        state.counts[other] = Count(parent.shares * action.ratio, stated=("", parent.stated[1], ""))


def valuation(market: Market, action: Action) -> None:
    if not market.has_price(action.security):
        remark(market, action, "no effect: it has no price yet")
        return
    value = in_price_currency(market, action, action.amount)
    note = f"valuation method: the price falls by the right's value, {value:.10g}"
    adjust(market, action, lower_price(market, action, value), ONE, note)


def fixed_price(market: Market, action: Action) -> None:
    if market.has_price(action.security):
        market.state.fixed[action.security] = action
    remark(
        market, action, "fixed-price method: held at the eve's VWAP through its first day of trading without the right"
    )


def release(market: Market, security: str, action: Action) -> None:
    """End the inclusion or fixed-price method, at the open after the first trading day."""
    if action.method == "inclusion":
        note = "inclusion method: leaves at the VWAP of its first trading day"
        market.opening.effects.append(Effect("leave", action, security, note, other=action.security))
        market.state.marks = [mark for mark in market.state.marks if mark.action != action]
        market.touched.add(security)
        return
    vwap = market.state.comparison.pop(security)
    adjust(market, action, vwap, ONE, "fixed-price method: opens at the VWAP of its first day without the right")
