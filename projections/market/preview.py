"""The market at coming opens, as the announced actions will leave it if no price moves.

Weightings and cappings use these theoretical prices: the methodologies weight on values "adjusted for corporate
actions". A preview runs the real open on a copy, so it follows every action exactly as the day itself will.
"""

import copy
import datetime as dt
from collections.abc import Callable
from operator import attrgetter

from events.actions import Action
from ledger.errors import Refusal
from ledger.rates import Rate, Rates
from ledger.rules.trading_days import ONE_DAY
from projections.market.market import Market
from projections.market.opening import open_market
from projections.market.state import Count, MarketState

_COUNT_FIELDS = attrgetter(*Count.__slots__)


class _HeldRates(Rates):
    """Later fixes are not known at the close that looks ahead, so that day's stand in for them."""

    def __init__(self, market: Market) -> None:
        self._known, self._today = market.rates, market.day

    def find(self, base: str, quote: str, day: dt.date) -> Rate | None:
        return self._known.find(base, quote, min(day, self._today))


class Preview(Market):
    def __init__(self, earlier: Market) -> None:
        self.__dict__ = earlier.__dict__ | {"relistings": {}}
        if not isinstance(earlier, Preview):
            self.rates = _HeldRates(earlier)

    def actions_on(self, day: dt.date) -> list[Action]:
        return [action for action in super().actions_on(day) if moves_weights(action)]

    def attempt(self, action: Action, step: Callable[[Market, Action], None]) -> None:
        """An action that cannot be applied stops its own day, and not an earlier one."""
        try:
            step(self, action)
        except Refusal:
            return


def moves_weights(action: Action) -> bool:
    """An ordinary dividend changes no opening price and no index shares."""
    return action.action != "dividend"


def _changeable(state: MarketState) -> MarketState:
    """A copy that an open can change. Actions are frozen and an open adds no turnover, so those are shared."""
    twin = copy.copy(state)
    for name in MarketState.__slots__:
        if name not in ("securities", "turnover", "estimated_turnover"):
            setattr(twin, name, _copied(getattr(state, name)))
    return twin


def _copied(value: object) -> object:
    if isinstance(value, Count):  # There is one for each listing, and `copy` is ten times as slow.
        return Count(*_COUNT_FIELDS(value))
    if isinstance(value, dict):
        return {key: _copied(each) for key, each in value.items()}
    if isinstance(value, Action):
        return value
    return copy.deepcopy(value) if hasattr(value, "ratios") else copy.copy(value)


def _next_open(earlier: Market) -> Preview:
    preview, day = Preview(earlier), earlier.day + ONE_DAY
    state = earlier.state
    if preview.actions_on(day) or state.waiting or state.released or state.takeovers or state.implied_prices:
        state = preview.state = _changeable(state)
    open_market(preview, day)
    # A successor that has not traded yet is taken to enter at once, at the price that the merger's terms imply.
    for security in list(state.implied_prices):
        price, slot = state.implied_prices.pop(security), preview.slot[security]
        if not preview.has_price(security):
            state.price[slot], state.closed_on[slot] = price, earlier.day.toordinal()
    return preview


def previews(market: Market, through: dt.date) -> list[Market]:
    """The market after each open from tomorrow through a day. Call it after today's close."""
    made = market.previews
    while (last := made[-1] if made else market).day < through:
        made.append(_next_open(last))
    return made[: max(0, (through - market.day).days)]
