"""Explaining a value during the day: the closing explanation's own code, on the prices and rates of that moment."""

import datetime as dt

import numpy as np

from events.base import Event
from events.facts import Fix
from events.methodology import Series
from events.publications import Values
from events.tape import TapeEvent
from ledger.chain import Recorded
from ledger.rates import Rate, Rates
from projections.explanation.building import Explainer
from projections.explanation.report import Explanation
from projections.explanation.tree import FixUsed, RateUsed
from projections.index.levels import market_value
from projections.provenance import Origin, origin
from projections.report import counted
from projections.tape.books import Book
from projections.tape.hours import time_of
from projections.tape.spots import SpotRates
from projections.tape.tape import amendments, anchors
from projections.tape.trading_day import TradingDay


class _RatesNow(Rates):
    """The spot rates stand in for the day's fixes, which are not known yet."""

    def __init__(self, trading: TradingDay) -> None:
        super().__init__(trading.view.family)
        self._day, self._spots = trading.day, trading.rates

    def find(self, base: str, quote: str, day: dt.date) -> Rate | None:
        is_spot = (quote, day) == (self._spots.currency, self._day)
        return self._spots.rate(base) if is_spot else super().find(base, quote, day)


class MomentExplainer(Explainer):
    """It moves the engine of `trading` to the moment, so `trading` cannot be used afterwards."""

    def __init__(self, trading: TradingDay, series: Series, moment: int) -> None:
        super().__init__(trading.engine, trading.index.symbol, series)
        self.trading, self.moment, self.vwap = trading, min(moment, trading.schedule.last), series == "expiration"
        self.spots: SpotRates = trading.rates
        moments = np.array([self.moment])
        self.level = trading.levels(series, moments)[0]
        closed = trading.closed() if self.moment == trading.schedule.last else None
        state = self.market.state
        if closed:
            prices = trading.closing_prices(closed, vwap=self.vwap)
            state.marks, state.priced_by = closed.market.state.marks, closed.market.state.priced_by
        else:
            prices = trading.member_prices(self.moment, vwap=self.vwap)
        self.is_closed = closed is not None
        state.price[trading.lines.slots] = state.vwap[trading.lines.slots] = prices
        self.market.rates, self.market.answers = _RatesNow(trading), {}

    def _origin(self, recorded: Recorded[Event], line: int) -> Origin:
        """The row's file, line and operator, under the event of the family's stream that vouches for it."""
        event, family = recorded.event, self.family
        assert isinstance(event, TapeEvent)
        if recorded in amendments(family, event.venue, event.date):
            return self.origins.at(recorded, line)
        anchored = anchors(family, event.venue, event.date)
        anchor = next((each for each in anchored if each.event.position >= recorded.position), anchored[-1])
        vouching = {"position": anchor.position, "topic": anchor.event.topic, "hash": anchor.hash}
        return origin(recorded, line).model_copy(update=vouching)

    def _fix_origin(self, fix: Fix) -> Origin | None:
        spot = self.spots.spot_behind(fix)
        return self._origin(spot.recorded, spot.line) if spot else self.origins.of(fix)

    def rate(self, currency: str, day: dt.date) -> RateUsed:
        if day == self.day and (currency, day) not in self._rates:
            rate = self.spots.rate(currency)
            fixes = [
                FixUsed(**fix.model_dump(), inverted=flip, source=self._fix_origin(fix)) for fix, flip in rate.legs
            ]
            carried = any(self.spots.spot_behind(fix) is None for fix, _ in rate.legs)
            self._rates[currency, day] = RateUsed(
                currency=currency, date=day, rate=rate.value, carried=carried, fixes=tuple(fixes)
            )
        return super().rate(currency, day)

    def _trade(self, book: Book, place: int) -> tuple[str, Origin]:
        recorded, line, trade_id = book.tape.place(int(book.numbers[place]))
        time = time_of(int(book.rows["time"][place]), self.trading.schedule.zone).time()
        return f"trade {trade_id} at {time}" if trade_id else f"the trade at {time}", self._origin(recorded, line)

    def _from_tape(self, security: str) -> tuple[str, Origin] | None:
        if (book := self.trading.book(security)) is None:
            return None
        if self.vwap or security in self.index.state.basket.included_rights:
            counts = book.in_vwap(self.moment)
            if not counts.any():
                return None
            (turnover, volume), (told, source) = book.totals(counts), self._trade(book, int(np.flatnonzero(counts)[-1]))
            return f"VWAP {turnover} / {volume} of {counted(int(counts.sum()), 'trade')}, through {told}", source
        place = int(book.last_sales(np.array([self.moment]))[0])
        return self._trade(book, place) if place >= 0 else None

    def _price_origin(self, security: str) -> tuple[dt.date | None, str | None, Origin | None]:
        state = self.market.state
        is_marked = any(mark.security == security for mark in self.index.marks(state.marks))
        is_set = (
            security in state.fixed or is_marked or (self.is_closed and not self.vwap and security in state.priced_by)
        )
        found = None if is_set else self._from_tape(security)
        day, note, source = super()._price_origin(security)
        if found:
            return self.day, "; ".join([found[0], *filter(None, [self._disregards(security)])]), found[1]
        action = state.fixed.get(security) or (child.action if (child := state.untraded.get(security)) else None)
        if action and not is_marked:
            source = self.origins.of(action)
            how = "held by" if security in state.fixed else "untraded, and priced from"
            note = f"{how} the {action.action} of {action.day}"
        return day, "; ".join(filter(None, [note, self._disregards(security)])) or None, source

    def _disregards(self, security: str) -> str:
        book = self.trading.book(security)
        if not (self.vwap and book):
            return ""
        out = book.is_matched & book.standing(self.moment) & ~book.in_vwap(self.moment)
        counts = ((int((out & book.meeting(each)).sum()), each.reason) for each, _ in book.tape.disregards)
        return "; ".join(f"{counted(count, 'trade')} disregarded: {reason}" for count, reason in counts if count)

    def explained(self) -> Explanation:
        value, start = market_value(self.index, self.market.state.price, self.day), self.trading.start
        values = Values(
            levels=start.levels(value, value), divisors=start.divisors, market_value=value, vwap_value=value
        )
        assert values.levels[self.series] == self.level, "the explanation is of the value that was calculated"
        changes = {"time": time_of(self.moment, self.trading.schedule.zone), "versions": (), "carried_exchanges": ()}
        return self.explanation(values).model_copy(update=changes)
