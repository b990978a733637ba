"""A short cut through days on which nothing is recorded but one exchange's closes, as in much of a history.

On such days no step of the engine has work, apart from the prices and the levels. The prices are taken as one matrix,
and the levels come from the same functions as on any other day. At the least doubt, a day is left to the engine.
"""

import datetime as dt
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence, Sized
from dataclasses import fields
from itertools import compress, takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from events.publications import LevelsPublished, LevelsRestated, Values
from events.recordings import ClosesRecorded, FixesRecorded
from ledger.columns import matrix
from ledger.errors import Refusal
from ledger.rules.trading_days import ONE_DAY
from projections.index.closing import close_index
from projections.index.context import Index
from projections.index.levels import start_day
from projections.index.state import IndexState
from projections.index.sums import totals
from projections.market.closes import CloseReader
from projections.market.market import Market
from projections.market.state import Floats, MarketState, Slots

_QUIET_TOPICS = {"", ClosesRecorded.topic, FixesRecorded.topic, LevelsPublished.topic, LevelsRestated.topic}
# The state that no step acts on by itself. Any other that is not empty, also one added later, rules the short cut out.
_AT_REST = {
    *("securities", "price", "closed_on", "vwap", "vwap_on", "last_close", "turnover", "estimated_turnover"),
    *("counts", "stakes", "gone", "ineligibilities", "halted", "parents", "spun_off"),
    *("values", "growth"),
}
_WATCHED = {kind: [f.name for f in fields(kind) if f.name not in _AT_REST] for kind in (MarketState, IndexState)}


def _is_at_rest(state: MarketState | IndexState) -> bool:
    parts = (getattr(state, name) for name in _WATCHED[type(state)])
    return not any(part and isinstance(part, Sized) for part in parts)


def _is_plain(index: Index, exchange: str) -> bool:
    """Whether the index runs, on one exchange's days and shares, and has nothing waiting."""
    state = index.state
    if index.daily or index.methodology.underlying or state.values is None or state.basket.awaited:
        return False
    exchanges = {*index.exchanges, *state.basket.lines(index.market).exchanges}
    return exchanges == {exchange} and index.definition.calendar != "weekdays" and _is_at_rest(state)


class Stretch(NamedTuple):
    """Quiet trading days that have not been taken yet. `closes` has a row for each, and a column for each slot."""

    exchange: str
    days: list[dt.date]
    slots: Slots
    closes: Floats
    indexes: Sequence[Index]
    worth: list[list[float]]  # each index's market value on each day


# For each day of a stretch, whether it must be taken by itself after all.
Screen = Callable[[Stretch], NDArray[np.bool_]]


class QuietDays:
    def __init__(self, market: Market, reader: CloseReader) -> None:
        self.market, self._reader, catalog = market, reader, market.family.catalog
        recorded = (day for topic in catalog.names if topic not in _QUIET_TOPICS for day in catalog.days_of(topic))
        self._busy = sorted({*recorded, *market.relistings})
        self._doubtful: set[dt.date] = set()

    def last(self, through: dt.date) -> dt.date:
        """A close prepares the next trading day's open, so the eve of a busy day is not quiet either."""
        reference, place = self.market.reference, bisect_left(self._busy, self.market.day + ONE_DAY)
        for busy in self._busy[place : place + 1]:
            if busy == self.market.day + ONE_DAY:
                return self.market.day
            eves = (reference.days(exchange).shift(busy, -1) for exchange in reference.calendars)
            through = min(through, min(eves, default=busy) - ONE_DAY)
        return through

    def _closes(self, indexes: Sequence[Index], last: dt.date) -> Iterator[tuple[dt.date, ClosesRecorded | None]]:
        """The quiet days from the next on, each with its closes if it is a trading day."""
        market, day, securities = self.market, self.market.day, None
        while (day := day + ONE_DAY) <= last and day not in self._doubtful:
            positions = market.family.catalog.positions_on(ClosesRecorded.topic, day)
            if len(positions) != indexes[0].days.is_open(day):
                return
            if any(index.reviews_with_a_step(day) or index.given(day) for index in indexes):
                return
            event = market.family.recorded(positions[0]).event if positions else None
            if isinstance(event, ClosesRecorded):
                securities = securities or event.securities
                if event.vwap or event.turnover or event.volume or event.securities != securities:
                    return
            yield day, event if isinstance(event, ClosesRecorded) else None

    def calculate(
        self, indexes: Sequence[Index], last: dt.date, screen: Screen | None
    ) -> dict[dt.date, dict[str, Values]]:
        """Take the market and its running indexes through the quiet days that come next. `last` bounds them."""
        market, state = self.market, self.market.state
        if last <= market.day or not indexes or not _is_at_rest(state):
            return {}
        exchange = indexes[0].exchanges[0]
        if not all(_is_plain(index, exchange) for index in indexes):
            return {}
        days = dict(self._closes(indexes, last))
        if not (events := [event for event in days.values() if event]):
            return {}
        slots, exchanges = self._reader.layout((events[0].securities,))
        if exchanges != [exchange] or not state.closed_on[slots].all():
            return {}
        prices = np.tile(state.price, (len(events), 1))
        prices[:, slots] = closes = matrix([event.close for event in events])
        traded = [event.date for event in events]
        try:
            worth = [totals(_values(index, prices, traded)) for index in indexes]
        except Refusal:
            return {}
        if screen:
            self._doubtful.update(compress(traded, screen(Stretch(exchange, traded, slots, closes, indexes, worth))))
        clear = list(takewhile(lambda day: day not in self._doubtful, days))
        if not (traded := [day for day in clear if days[day]]):
            return {}
        market.begin(market.day + ONE_DAY)
        market.with_closes.add(exchange)
        values: dict[dt.date, dict[str, Values]] = {day: {} for day in clear}
        for row, day in enumerate(traded):
            market.day = day
            for index, market_values in zip(indexes, worth, strict=True):
                eve, previous = index.state.day, index.state.values
                assert eve is not None and previous is not None
                start = start_day(index, eve, previous, [])
                values[day][index.symbol] = close_index(index, start, market_values[row])
        self._reader.set_prices(slots, closes[len(traded) - 1])
        market.begin(clear[-1])
        return values


def _values(index: Index, prices: Floats, days: list[dt.date]) -> Floats:
    """Each member's value on each day, from the market's prices on those days."""
    lines = index.state.basket.lines(index.market)
    members = prices.take(lines.slots, axis=1)
    if lines.currencies == [index.currency]:
        return lines.values(members, index.currency, days[0])
    return np.array([lines.values(row, index.currency, day) for row, day in zip(members, days, strict=True)])
