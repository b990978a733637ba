"""The close: the day's prices, the prices that actions set, and the day's share counts and holders."""

import math

from events.actions import Action
from projections.market.changes import has_rates_for_dividends, ordinary_today, set_close
from projections.market.closes import CloseReader
from projections.market.figures import state_figures
from projections.market.market import Market
from projections.market.state import Mark, SharedAction
from projections.market.temporary_prices import set_temporary_prices

ZERO_PRICE = 0.00000001

_LEAVES_AT_PRICE = ("delisting", "bankruptcy", "removal", "restriction")


def close_market(market: Market, reader: CloseReader) -> None:
    state = market.state
    watched = [*state.fixed, *state.untraded, *(name for child in state.untraded.values() for name in child.ratios)]
    opened = {security: market.price(security) for security in watched}
    reader.apply()
    if state.priced_by:
        state.priced_by = {name: by for name, by in state.priced_by.items() if not market.closed_today(name)}
    if state.fixed or state.passing:
        _follow_methods(market, opened)
    overridden = _discretionary_closes(market) if market.opening.effects else set()
    if state.untraded:
        set_temporary_prices(market, opened, overridden)
    if state.conditional:
        _end_rejections(market)
    if market.action_days:
        _prepare_next_open(market, overridden)
    if market.opening.dividends or state.cash_in_price or state.moved or state.implied_prices:
        _note_missing_closes(market)
    state_figures(market)
    market.answers = {}


def _note_missing_closes(market: Market) -> None:
    """Keep what is known only until a security's next close, such as the dividends that its price still includes."""
    state = market.state
    for security in sorted(market.opening.dividends_of):
        if (
            market.has_price(security)
            and not market.closed_today(security)
            and has_rates_for_dividends(market, security)
        ):
            state.cash_in_price[security] = state.cash_in_price.get(security, 0.0) + ordinary_today(market, security)
    market.touched.update(filter(market.closed_today, state.moved))
    for register in (state.cash_in_price, state.moved, state.implied_prices):
        for security in [name for name in register if market.closed_today(name)]:
            del register[security]


def _discretionary_closes(market: Market) -> set[str]:
    """Set the operator's own closing prices, which no rule then changes."""
    overridden = set()
    for effect in market.opening.effects:
        if (action := effect.action) and action.action == "discretionary-price" and action.treatment == "close":
            set_close(market, action, action.security, market.in_own_currency(action, action.price, market.day))
            overridden.add(action.security)
    return overridden


def _end_rejections(market: Market) -> None:
    """A share whose bonus issue was rejected may return once it has closed without it."""
    for security, action in list(market.state.conditional.items()):
        if action.treatment == "rejected" and market.closed_today(security):
            del market.state.conditional[security]
            market.touched.add(security)


def _vwap(market: Market, action: Action, security: str) -> float:
    slot = market.slot[security]
    vwap = float(market.state.vwap[slot])
    unloaded = market.closed_today(security) and market.listing[security].exchange not in market.with_vwaps
    if math.isnan(vwap) or unloaded:
        raise market.refusal(action, f"it needs the VWAP of {security} on {market.day}", "Load closes with a vwap.")
    return vwap


def _follow_methods(market: Market, opened: dict[str, float]) -> None:
    """The fixed-price and inclusion methods of the 2016 rules, 5.2.2."""
    state = market.state
    for security, action in sorted(state.fixed.items()):
        fixed = opened[security] - ordinary_today(market, security)
        if market.closed_today(security):
            vwap = _vwap(market, action, security)
            # A carried VWAP still includes the right.
            if state.vwap_on[market.slot[security]] == market.day.toordinal():
                state.comparison[security], state.released[security] = vwap, state.fixed.pop(security)
        set_close(market, action, security, fixed)
        # The expiration value uses the price divisor, so its VWAP must be held at the fixed price too.
        state.vwap[market.slot[security]] = fixed
    for security, action in sorted(state.passing.items()):
        if market.closed_today(security):
            state.marks.append(Mark(security, _vwap(market, action, security), action))
            state.released[security] = state.passing.pop(security)


def _sets_close(action: Action) -> bool:
    return action.method == "fixed-price" or action.action in _LEAVES_AT_PRICE or action.treatment == "vwap"


def _prepare_next_open(market: Market, overridden: set[str]) -> None:
    """Set the closing prices that the next trading day's actions call for."""
    day = market.day
    calendars = (market.reference.days(exchange) for exchange in market.reference.calendars)
    horizon = max((days.shift(day, 1) for days in calendars if days.is_open(day)), default=day)
    for action in market.coming(horizon, _sets_close):
        security, days = action.security, market.days_of(action.security)
        if not days.is_open(day) or market.effective_day(action) > days.shift(day, 1):
            continue
        if security in market.state.gone or not market.has_price(security):
            continue
        if action.method == "fixed-price":
            lacks_vwap = math.isnan(market.state.vwap[market.slot[security]])
            if security not in overridden and not (lacks_vwap and isinstance(action, SharedAction)):
                set_close(market, action, security, _vwap(market, action, security))
        elif action.action in _LEAVES_AT_PRICE and action.price is not None:
            price = market.in_own_currency(action, action.price, day) if action.price != "0" else ZERO_PRICE
            market.state.marks.append(Mark(security, price, action))
        elif action.treatment == "vwap" and market.has_traded(security):
            market.state.marks.append(Mark(security, _vwap(market, action, security), action))
