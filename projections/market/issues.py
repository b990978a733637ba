"""Issues, distributions and repurchases (corporate actions manual, 2.1.1.1 and 2.6 to 2.8; 2016 rules, 5.2)."""

import math
from fractions import Fraction

from events.actions import Action
from ledger.rules.terms import divided, ex_repurchase_price, ex_rights_price, share_ratio
from projections.market.changes import (
    adjust,
    in_price_currency,
    inherit_holders,
    lower_price,
    ordinary_today,
    remark,
    reprice,
)
from projections.market.effects import ENDS_LISTING, ONE, Effect
from projections.market.ex_dates import twins
from projections.market.market import Market
from projections.market.state import Count, SharedAction, UntradedShare
from projections.mended import mended


def _ex_rights(market: Market, action: Action) -> float | None:
    """The theoretical price after the issue, or None if the rights are worth nothing."""
    last = market.price(action.security)
    subscription = in_price_currency(market, action, action.price)
    subscription += in_price_currency(market, action, action.dividend_difference)
    if subscription < last:
        return ex_rights_price(last, subscription, action.ratio)
    remark(market, action, f"no effect: out of the money, as {subscription:.10g} is not below the price {last:.10g}")
    return None


def _follows_named_listing(market: Market, action: Action) -> bool:
    """A listing with no price cannot test an offer, so its count follows the listing that the row names."""
    if not isinstance(action, SharedAction) or market.has_price(action.security):
        return False
    named = (each for each in market.opening.effects if each.action and each.action.key == action.key)
    if ratio := next((each.ratio for each in named if each.kind == "reprice"), None):
        adjust(market, action, None, ratio, "as for the listing that the row names")
    return True


def rights_issue(market: Market, action: Action) -> None:
    ratio = share_ratio(action)
    if action.other:
        _rights_to_another_class(market, action)
    elif action.treatment == "price-only":
        _lower_to_ex_rights(market, action)
    elif _follows_named_listing(market, action):
        return
    elif not market.has_price(action.security):
        adjust(market, action, None, ratio, "taken as fully subscribed: there is no price to test it against")
    elif (price := _ex_rights(market, action)) is not None:
        adjust(market, action, price, ratio, "in the money, and taken as fully subscribed")


def _lower_to_ex_rights(market: Market, action: Action) -> None:
    if not market.has_price(action.security):
        remark(market, action, "no effect: it has no price yet")
    elif (price := _ex_rights(market, action)) is not None:
        adjust(
            market, action, price, ONE, "in the money: the price falls by the right's value, and no shares are added"
        )


def _rights_to_another_class(market: Market, action: Action) -> None:
    """The holders may buy `other` below its price. Their own share falls by that gain, and `other` gets the shares."""
    security, other = action.security, market.listing_on(str(action.other), [market.listing[action.security].exchange])
    if not (market.has_price(security) and _is_quoted(market, other)):
        way_out = "Load its closes, or give the action a method."
        raise market.refusal(action, f"{security} and {other} both need a price", way_out)
    last = market.price(other) * _rate_into(market, other, security)
    gain = last - in_price_currency(market, action, action.price)
    gain -= in_price_currency(market, action, action.dividend_difference)
    if gain <= 0:
        remark(market, action, f"no effect: out of the money, as {other} costs only {last:.10g}")
        return
    value = float(Fraction(gain) * action.ratio)
    adjust(market, action, lower_price(market, action, value), ONE, f"the right to buy {other} is worth {value:.10g}")
    if action.treatment != "price-only":
        effect = Effect("allot", action, security, f"the new shares are {other}", ratio=action.ratio, other=other)
        counts = market.state.counts
        effect.repeats = _is_allotted(market, action)
        if security in counts and other in counts and not effect.repeats:
            effect.issued = counts[security].shares * action.ratio
            effect.recount = 1 + effect.issued / counts[other].shares
            for name in (other, *market.other_listings(other)):
                counts[name].shares *= effect.recount
                market.touched.add(name)
        market.opening.effects.append(effect)


def _is_allotted(market: Market, action: Action) -> bool:
    """Whether another listing of the share has gone ex already, and so has brought the new shares."""
    others = market.other_listings(action.security)
    if any(effect.kind == "allot" and effect.security in others for effect in market.opening.effects):
        return True
    listed = (twin for twin in twins(market, action) if twin.security not in market.state.gone)
    return any(market.effective_day(twin) < market.day for twin in listed)


def _rate_into(market: Market, security: str, parent: str) -> float:
    """From a security's currency into its parent's, at the fix of the parent's last trading day."""
    currencies = market.listing[security].currency, market.listing[parent].currency
    return market.rate_for(parent, *currencies, market.eve_of(parent))


def temporary_shares(market: Market, action: Action) -> None:
    """A rights issue whose new shares are a line of their own, until their dividend is that of the old ones."""
    security, exchange = action.security, market.listing[action.security].exchange
    other = market.listing_on(str(action.other), [exchange])
    elsewhere = {market.listing[name].exchange for name in market.other_listings(security)} - {exchange}
    if market.listing[other].exchange in elsewhere or (
        isinstance(action, SharedAction) and market.listing[other].exchange != exchange
    ):
        # The new shares do not trade here. They reach this listing's count when the line is merged.
        _lower_to_ex_rights(market, action)
        return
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
    _start_listing(market, action, other, lower_price(market, action, dividend + difference))
    market.state.untraded[other].gap = difference
    quotes = {security: market.quote(security), other: market.quote(other)}
    note = f"the new shares join as {other}, priced below {security} by the dividend difference"
    market.opening.effects.append(Effect("subscribe", action, security, note, quotes, action.ratio, other))


def repurchase(market: Market, action: Action) -> None:
    ratio = share_ratio(action)
    if _follows_named_listing(market, action):
        return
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
    security, other = action.security, market.listing_on(str(action.other), [market.listing[action.security].exchange])
    effect = Effect("distribute", action, security, f"{other} is distributed", ratio=action.ratio, other=other)
    if market.has_price(security):
        cut, effect.note = _distributed_value(market, action, other)
        dissolved = math.isclose(cut, market.price(security), rel_tol=1e-9) and _ends_today(market, security)
        reprice(market, action, security, 0.0 if dissolved else lower_price(market, action, cut))
        effect.quotes = {security: market.quote(security), other: market.quote(other)}
    market.state.parents[other] = action
    market.touched.add(other)
    if action.method:
        market.state.passing[other] = action
    market.opening.effects.append(effect)


def _ends_today(market: Market, security: str) -> bool:
    return any(each.security == security and each.action in ENDS_LISTING for each in market.due)


def _is_quoted(market: Market, security: str) -> bool:
    return market.has_price(security) and security not in market.state.gone


@mended
def opens_at_amount(market: Market, action: Action) -> bool:
    """The exchange's cut in the parent's price comes before any early price of a spin-off (manual, 2.6.3)."""
    return action.action == "spin-off" and action.amount not in (None, "0") and not action.method


def _distributed_value(market: Market, action: Action, other: str) -> tuple[float, str]:
    """The value that leaves each parent share, and a note. A spin-off with no price gets its first one here."""
    state, rate = market.state, _rate_into(market, other, action.security)
    if not _is_quoted(market, other):
        cut = 0.0 if action.method else in_price_currency(market, action, action.amount)
        _start_listing(market, action, other, divided(cut, action.ratio) / rate)
        return cut, f"{other} starts at " + (f"the exchange's cut of {cut:.10g} a share" if cut else "zero")
    if child := state.untraded.get(other):
        # Another class of the parent's shares, or another listing, has brought it out already.
        child.ratios[action.security] = child.ratios.get(action.security, Fraction(0)) + action.ratio
        _count_new_shares(market, action, other, is_first=False)
    elif opens_at_amount(market, action) and not _came_today(market, other):
        cut = in_price_currency(market, action, action.amount)
        reprice(market, action, other, divided(cut, action.ratio) / rate)
        return cut, f"{other} opens at the exchange's cut of {cut:.10g} a share, and not at its own last price"
    cut = float(Fraction(market.price(other) * rate) * action.ratio)
    return cut, f"{other} comes at its last price, and the parent's price falls by that value, {cut:.10g}"


def _came_today(market: Market, security: str) -> bool:
    return any(each.kind == "distribute" and each.other == security for each in market.opening.effects)


def _start_listing(market: Market, action: Action, other: str, price: float) -> None:
    state = market.state
    reprice(market, action, other, price)
    # An id may be used again, as a temporary line's is. Its earlier life then counts for nothing.
    state.closed_on[market.slot[other]], state.vwap[market.slot[other]] = 0, math.nan
    is_reused = state.gone.pop(other, None) or action.action == "temporary-shares"
    state.untraded[other] = UntradedShare(action, {action.security: action.ratio})
    state.parents[other] = action
    if is_reused:
        state.spun_off.pop(other, None)
    if is_reused and action.security in state.counts:
        state.counts.pop(other, None)
    _count_new_shares(market, action, other, is_first=not state.spun_off.get(other))


def _count_new_shares(market: Market, action: Action, other: str, *, is_first: bool) -> None:
    """Add the shares that a parent gives to the new share's count, unless a shares row has stated that count."""
    state, security = market.state, action.security
    if (parent := state.counts.get(security)) is None:
        return
    for name in (other, *market.other_listings(other)):
        given = state.spun_off.setdefault(name, {})
        if name in state.counts and any(listing in given for listing in market.other_listings(security)):
            continue
        given[security] = given.get(security, Fraction(0)) + parent.shares * action.ratio
        if name not in state.counts:
            if not is_first:
                continue  # The class that brought it out first has no count, so the whole is unknown.
            state.counts[name] = Count.inherited(parent.shares * action.ratio, parent)
        elif not state.counts[name].stated[0] and not state.counts[name].latest and not is_first:
            state.counts[name].shares += parent.shares * action.ratio
        inherit_holders(market, security, name, action.ratio)
        market.touched.add(name)


def valuation(market: Market, action: Action) -> None:
    if not market.has_price(action.security):
        remark(market, action, "no effect: it has no price yet")
        return
    value = in_price_currency(market, action, action.amount)
    note = f"valuation method: the price falls by the right's value, {value:.10g}"
    adjust(market, action, lower_price(market, action, value), ONE, note)


def fixed_price(market: Market, action: Action) -> None:
    if market.has_price(action.security):
        if isinstance(action, SharedAction) and math.isnan(market.state.vwap[market.slot[action.security]]):
            raise market.refusal(action, "it needs this listing's VWAP of the eve", "Load closes with a vwap.")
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
