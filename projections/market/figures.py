"""The day's share counts and holders. A row holds for every listing of its share, but for its local shares."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from events.actions import Action
from events.base import shortest
from events.facts import Holding, ShareCount
from ledger.facts import cells_on, facts_on
from ledger.rules.trading_days import ONE_DAY
from projections.market.effects import ONE
from projections.market.market import Market
from projections.market.state import INHERITED, Count, Stake

Wanted = Callable[[str], bool] | None


def state_figures(market: Market) -> None:
    """Apply the day's shares and holders rows.

    A row is held back while an action on its share waits for the exchange to open. The row already includes that
    action, so applying the row first would count the action twice.
    """
    if not (market.state.waiting or market.waited):
        _state_rows(market, market.day)
        return
    late: dict[dt.date, set[str]] = {}
    for action in market.waited:
        if security := _recounted_by(action):
            for step in range((market.day - action.day).days):
                late.setdefault(action.day + ONE_DAY * step, set()).add(security)
    for day in sorted(late):
        _state_rows(market, day, late[day].__contains__)
    held = set(map(_recounted_by, market.state.waiting))
    _state_rows(market, market.day, lambda security: security not in held)


def _recounted_by(action: Action) -> str | None:
    """The security whose share count an action multiplies or adds to from its ex-date."""
    if not action.ex_date or action.action in ("spin-off", "distribution"):
        return None
    if action.action in ("merger", "temporary-merge"):
        return action.other
    return action.security if action.new or action.percent else None


def _state_rows(market: Market, day: dt.date, wanted: Wanted = None) -> None:
    if market.family.catalog.positions_on("shares-recorded", day):
        rows, counts = cells_on(market.family, ShareCount, day), market.state.counts
        for security, cells in rows.items():
            if (security not in counts or counts[security].stated != cells) and (not wanted or wanted(security)):
                _state_count(market, security, cells, day)
    for holding in facts_on(market.family, Holding, day):
        if not wanted or wanted(holding.security):
            _state_holder(market, holding)


def _exact(number: str) -> Fraction:
    """Whole numbers are the most by far, and `int` reads them sooner."""
    return Fraction(number if "." in number else int(number))


def _state_count(market: Market, security: str, cells: tuple[str, ...], day: dt.date) -> None:
    """A cell that repeats the last one stated leaves its figure alone, so a daily file undoes no action."""
    counts = market.state.counts
    others = market.other_listings(security)
    shares, free_float, local = map(shortest, cells)
    count = counts.get(security) or counts.setdefault(security, Count(_exact(shares)))
    for name in others:
        counts.setdefault(name, Count(count.shares))
    market.touched.update((security, *others))
    last_shares, last_float, last_local = map(shortest, count.stated)
    if shares not in (last_shares, count.latest):
        new = _exact(shares)
        ratio = new / count.shares
        for name in (security, *others):
            each = counts[name]
            # The others move in proportion, as an action may have reached one listing and not yet another.
            each.shares = new if each is count else each.shares * ratio
            each.latest, each.stated_by = shares, (security, day)
            if ratio != 1:
                market.recounts[name] = market.recounts[name] * ratio if name in market.recounts else ratio
    if free_float != last_float and (free_float or not any(counts[name].stated[1] for name in others)):
        for name in (security, *others):
            each = counts[name]
            each.lost_float, each.free_float = not free_float and (each.lost_float or bool(each.free_float)), free_float
    if local != last_local:
        if count.local and local:
            market.local_recounts[security] = market.local_recounts.get(security, ONE) * Fraction(local) / count.local
        count.local = Fraction(local) if local else None
    count.stated, count.stated_on = cells, day


def _state_holder(market: Market, holding: Holding) -> None:
    """A share's own first holders row replaces the holders that it inherited from its parent."""
    state = market.state
    last = state.stakes.get(holding.security, {}).get(holding.holder)
    shares = last.shares if last and last.stated == holding.shares else Fraction(holding.shares)
    stake = Stake(shares, holding.shares, holding.hedge_fund)
    for name in (holding.security, *market.other_listings(holding.security)):
        own = {holder: each for holder, each in state.stakes.get(name, {}).items() if each.stated != INHERITED}
        state.stakes[name] = own | {holding.holder: replace(stake)}
        market.touched.add(name)
