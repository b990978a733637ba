"""The listings of one share can go ex on different days. In between, they stand for different things."""

from fractions import Fraction

from events.actions import Action
from ledger.companies import SHARE_ACTIONS, days_within_gap
from projections.market.market import Market


def _nearby(market: Market, security: str) -> list[Action]:
    days = days_within_gap(market.day)
    return [action for day in days for action in market.actions_on(day) if action.security == security]


def twins(market: Market, action: Action) -> list[Action]:
    """One of today's actions, as it holds for the share's other listings."""
    others = market.other_listings(action.security)
    return [twin for name in others if (twin := market.companies.counterpart(action, _nearby(market, name)))]


def goes_ex_before_primary(market: Market, action: Action, twin: Action) -> bool:
    kinds = market.listing[action.security].listing, market.listing[twin.security].listing
    is_dated = action.ex_date is not None and twin.ex_date is not None
    return kinds == ("secondary", "primary") and is_dated and market.effective_day(action) < market.effective_day(twin)


def units(market: Market, named: str, listing: str) -> Fraction:
    """How many shares of `listing` one of `named` stands for. It is 1, unless only one of the two has split so far."""
    counts = market.state.counts
    if named in counts and listing in counts and counts[named].shares != counts[listing].shares:
        for action in (each for each in _nearby(market, named) if each.action in SHARE_ACTIONS):
            twin = market.companies.counterpart(action, _nearby(market, listing))
            if twin and (market.effective_day(action) <= market.day) != (market.effective_day(twin) <= market.day):
                return counts[listing].shares / counts[named].shares
    return Fraction(1)
