"""The close: the day's prices, the prices that actions set, and the day's share counts and holders."""

import datetime as dt
import math
from collections.abc import Callable
from fractions import Fraction

from events.actions import Action
from events.base import shortest
from events.facts import Holding, ShareCount
from ledger.facts import cells_on, facts_on
from ledger.rules.trading_days import ONE_DAY
from projections.market.changes import ordinary_today, set_close
from projections.market.closes import CloseReader
from projections.market.effects import ONE
from projections.market.market import Market
from projections.market.state import Count, Mark, Stake
from projections.market.temporary_prices import set_temporary_prices

ZERO_PRICE = 0.00000001

_LEAVES_AT_PRICE = ("delisting", "bankruptcy", "removal", "restriction")

Wanted = Callable[[str], bool] | None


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
    if state.waiting or market.waited:
        _state_around_shut_days(market)
    else:
        _state_rows(market, market.day)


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


def _prepare_next_open(market: Market, overridden: set[str]) -> None:
    """Set the closing prices that the next trading day's actions call for."""
    day = market.day
    calendars = (market.reference.days(exchange) for exchange in market.reference.calendars)
    horizon = max((days.shift(day, 1) for days in calendars if days.is_open(day)), default=day)
    for action in market.coming(horizon):
        security, days = action.security, market.days_of(action.security)
        if not days.is_open(day) or market.effective_day(action) > days.shift(day, 1):
            continue
        if security in market.state.gone or not market.has_price(security):
            continue
        if action.method == "fixed-price":
            if security not in overridden:
                set_close(market, action, security, _vwap(market, action, security))
        elif action.action in _LEAVES_AT_PRICE and action.price is not None:
            price = market.in_own_currency(action, action.price, day) if action.price != "0" else ZERO_PRICE
            market.state.marks.append(Mark(security, price, action))
        elif action.treatment == "vwap" and market.has_traded(security):
            market.state.marks.append(Mark(security, _vwap(market, action, security), action))


def _recounted_by(action: Action) -> str | None:
    """The security whose share count an action multiplies or adds to from its ex-date."""
    if not action.ex_date or action.action in ("spin-off", "distribution"):
        return None
    if action.action in ("merger", "temporary-merge"):
        return action.other
    return action.security if action.new or action.percent else None


def _state_around_shut_days(market: Market) -> None:
    """Hold a shares or holders row back while an action on that share waits for its exchange to open.

    The row already includes the action, so applying the row first would count the action twice.
    """
    late: dict[dt.date, set[str]] = {}
    for action in market.waited:
        if security := _recounted_by(action):
            for step in range((market.day - action.day).days):
                late.setdefault(action.day + ONE_DAY * step, set()).add(security)
    for day in sorted(late):
        _state_rows(market, day, late[day].__contains__)
    held = set(map(_recounted_by, market.state.waiting))
    _state_rows(market, market.day, lambda security: security not in held)


def _state_rows(market: Market, day: dt.date, wanted: Wanted = None) -> None:
    if market.family.catalog.positions_on("shares-recorded", day):
        _state_counts(market, day, wanted)
    _state_holders(market, day, wanted)


def _state_counts(market: Market, day: dt.date, wanted: Wanted) -> None:
    """A cell that repeats the last one stated leaves the count alone, so a daily file undoes no action."""
    counts = market.state.counts
    for security, cells in cells_on(market.family, ShareCount, day).items():
        count = counts.get(security)
        if (count is not None and count.stated == cells) or (wanted and not wanted(security)):
            continue
        shares, _, local = cells
        if count is None:
            count = counts[security] = Count(Fraction(shares))
        elif shortest(shares) != shortest(count.stated[0]) and Fraction(shares) != count.shares:
            market.recounts[security] = market.recounts.get(security, ONE) * Fraction(shares) / count.shares
            count.shares = Fraction(shares)
        if shortest(local) != shortest(count.stated[2]):
            if count.local and local:
                ratio = Fraction(local) / count.local
                market.local_recounts[security] = market.local_recounts.get(security, ONE) * ratio
            count.local = Fraction(local) if local else None
        count.stated, count.stated_on = cells, day
        market.touched.add(security)


def _state_holders(market: Market, day: dt.date, wanted: Wanted) -> None:
    for holding in facts_on(market.family, Holding, day):
        if wanted and not wanted(holding.security):
            continue
        stakes = market.state.stakes.setdefault(holding.security, {})
        last = stakes.get(holding.holder)
        shares = last.shares if last and last.stated == holding.shares else Fraction(holding.shares)
        stakes[holding.holder] = Stake(shares, holding.shares, holding.hedge_fund)
        market.touched.add(holding.security)
