"""One index during one day: its opening basket and divisors, on the prices and rates of the tapes."""

import datetime as dt
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from pydantic import ValidationError

from events.base import Source
from events.methodology import Series
from events.tape import SPOTS, DayEnded
from ledger.chain import Stamp
from ledger.errors import Refusal
from projections.engine import Engine
from projections.index.sums import total
from projections.market.changes import ordinary_today
from projections.market.market import Market
from projections.market.state import Floats
from projections.tape.books import Book, Books, Grown
from projections.tape.closes import Cells, closing_events, recorded_closes
from projections.tape.hours import Moments, schedule_of, time_of
from projections.tape.rows import Integers
from projections.tape.spots import SpotRates
from projections.tape.tape import Tape, read_tape
from projections.tape.totals import RunningTotal
from projections.view import View

Tapes = dict[tuple[str, dt.date], Tape]

_TRIAL = Stamp(dt.datetime.min.replace(tzinfo=dt.UTC), "", "")


def _or(values: Floats, otherwise: Floats | float) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


class TradingDay:
    """`tapes` holds those that have been read, and gains the others. They may grow between two questions."""

    def __init__(self, view: View, symbol: str, day: dt.date, tapes: Tapes | None = None) -> None:
        self.view, self.day, self.tapes = view, day, {} if tapes is None else tapes
        reference = view.era(day)
        methodology = reference.index(symbol)
        methodology.require_members("intraday values")
        if day == methodology.definition.base_date:
            raise Refusal(f"{symbol} starts at the close of {day}, so that day has no other value", "Use `levels`.")
        self.engine = view.opened(symbol, day)
        self.index, self.start, self.market = (
            self.engine.indexes[symbol],
            self.engine.starts[symbol],
            self.engine.market,
        )
        self.lines = self.index.state.basket.lines(self.market)
        self.schedule = schedule_of(reference, methodology, day)
        self.remarks: dict[str, None] = {}
        last = self.schedule.last
        trading = [
            name for name in sorted({*self.index.exchanges, *self.lines.exchanges}) if reference.days(name).is_open(day)
        ]
        self.books = {name: Books(reference, self._tape(name, day), last) for name in trading}
        self.foreign = [currency for currency in self.lines.currencies if currency != self.index.currency]
        days = sorted({time_of(int(tick)).date() for tick in self.schedule.ticks[[0, -1]]}) if self.foreign else []
        spots = [self._tape(SPOTS, each) for each in days]
        self.rates = SpotRates(self.market.rates, self.index.currency, self.start.eve, spots, last)
        self._trials: dict[tuple[tuple[str, str], ...], Market] = {}

    def _tape(self, venue: str, day: dt.date) -> Tape:
        if (venue, day) not in self.tapes:
            self.tapes[venue, day] = read_tape(
                self.market.family, venue, day, to_head=self.view.family is self.view.head
            )
        return self.tapes[venue, day]

    @property
    def used_tapes(self) -> list[Tape]:
        return [*(books.tape for books in self.books.values()), *self.rates.tapes]

    def book(self, security: str) -> Book | None:
        books = self.books.get(self.market.listing[security].exchange)
        return books[security] if books and security in books.tape.books else None

    def _running(self, security: str) -> Book | Grown | None:
        books = self.books.get(self.market.listing[security].exchange)
        return books.running(security) if books and security in books.tape.books else None

    def _closed_on(self, figures: Mapping[str, Mapping[str, str]]) -> Engine:
        """The market's own close, with these figures by exchange in place of the day's recorded closes."""
        trial, source = self.view.fork(), Source(file="the tape")
        trial.family.stamp = _TRIAL
        recorded: dict[str, Cells | None] = dict.fromkeys(recorded_closes(trial.family, self.day))
        events = closing_events("", self.day, recorded, source)
        for exchange, stated in figures.items():
            events += closing_events(
                exchange, self.day, {s: tuple(row.split(",")) for s, row in stated.items()}, source
            )
            events.append(DayEnded(venue=exchange, date=self.day, position=0, hash="", figures={}, length=0))
        for event in events:
            trial.family.record(event)
        engine = trial.opened(self.index.symbol, self.day)
        engine.close_market()
        return engine

    def closed(self) -> Engine | None:
        """The last value is the close as the tapes give it, with the prices that actions set at a close."""
        untraded = self.market.state.untraded
        needed = {*self.lines.securities, *untraded, *(name for child in untraded.values() for name in child.ratios)}
        # No other security prices a member, but an action on one may refuse to do without its close.
        for only in (needed, None):
            try:
                return self._closed_on({exchange: books.figures(only) for exchange, books in self.books.items()})
            except (Refusal, ValidationError) as error:
                cause = str(error) if isinstance(error, Refusal) else "A turnover or volume has more than 18 digits."
        self.remarks[f"The last value is on trades alone, as the day cannot be closed. {cause}"] = None
        return None

    def _closed_at_prints(self, prints: tuple[tuple[str, str], ...]) -> Market:
        """The market if the day had closed with these securities at their opening prints."""
        if prints not in self._trials:
            figures: dict[str, dict[str, str]] = {}
            for security, price in prints:
                figures.setdefault(self.market.listing[security].exchange, {})[security] = f"{price},{price},{price},,"
            self._trials[prints] = self._closed_on(figures).market
        return self._trials[prints]

    def _kin(self, security: str) -> list[Book]:
        """The books that price a new share until it trades: its parents' first, and then its siblings'."""
        untraded = self.market.state.untraded
        parents = untraded[security].ratios if security in untraded else {}
        if not (books := list(filter(None, map(self.book, parents)))):
            return []
        siblings = (name for name in untraded if name != security and untraded[name].action.security in parents)
        return [*books, *filter(None, map(self.book, siblings))]

    def _untraded(self, security: str, moments: Moments) -> Floats | float:
        """A new share follows its parent by the close's own rules (corporate actions manual, 2.1.1.1 and 2.6.3)."""
        opening, kin = self.market.price(security), self._kin(security)
        child = self.market.state.untraded.get(security)
        if child and kin and child.action.action == "temporary-shares":
            child = self._closed_at_prints(()).state.untraded[security]
            return _or(np.maximum(kin[0].prices(moments) * float(child.units) - child.gap, 0.0), opening)
        if not (child and kin) or child.priced:
            return opening
        prices = []
        for moment in moments.tolist():
            places = [(book, book.opening_sale(moment)) for book in kin]
            prints = tuple((book.security, book.price_text(place)) for book, place in places if place >= 0)
            has_parent = any(name in child.ratios for name, _ in prints)
            prices.append(self._closed_at_prints(prints).price(security) if has_parent else opening)
        return np.array(prices)

    @cached_property
    def _marked(self) -> dict[str, float]:
        return {mark.security: mark.price for mark in self.index.marks(self.market.state.marks)}

    def prices(self, security: str, moments: Moments, *, vwap: bool) -> Floats:
        """A member's price, or its VWAP, at moments before the close."""
        market, book = self.market, self._running(security)
        prices: Floats = np.full(len(moments), np.nan)
        if security in self._marked:
            return _or(prices, self._marked[security])
        if security in market.state.fixed:
            return _or(prices, market.price(security) - ordinary_today(market, security))
        # A right that is in the index for a day counts at its VWAP in every series (2016 rules, 5.2.2).
        if vwap or security in self.index.state.basket.included_rights:
            is_carried = vwap and market.has_traded(security)
            carried = float(market.state.vwap[market.slot[security]]) if is_carried else np.nan
            prices = _or(book.vwaps(moments) if book else prices, carried)
            if not np.isnan(prices).any():
                return prices
            if is_carried:
                self.remarks["A member that has never had a VWAP counts at its price until it has one."] = None
        prices = _or(prices, book.prices(moments)) if book else prices
        return _or(prices, self._untraded(security, moments))

    def closing_prices(self, engine: Engine, *, vwap: bool) -> Floats:
        state = engine.market.state
        column = (
            np.where((state.closed_on == 0) | np.isnan(state.vwap), state.price, state.vwap) if vwap else state.price
        )
        return engine.indexes[self.index.symbol].prices(column)

    def _steps(self, security: str, moments: Moments, rates: Floats | None) -> Integers:
        """The places of the moments at which a member's value may differ from the one before."""
        moves = np.zeros(len(moments) + 1, dtype=np.bool_)
        moves[0] = True
        for book in (self._running(security), *self._kin(security)):
            if book:
                moves[moments.searchsorted(book.changes(int(moments[0])))] = True
        if rates is not None:
            moves[1:-1] |= rates[1:] != rates[:-1]
        return np.flatnonzero(moves[:-1])

    def _value(self, prices: Floats, rates: Mapping[str, Floats]) -> float:
        """(shares × price) × rate at the last of the rates, in the order of `Lines.values`."""
        currencies = (self.market.listing[security].currency for security in self.lines.securities)
        return total(self.lines.shares * prices * [rates[each][-1] if each in rates else 1.0 for each in currencies])

    def member_prices(self, moment: int, *, vwap: bool) -> Floats:
        moments = np.array([moment])
        return np.concatenate([self.prices(security, moments, vwap=vwap) for security in self.lines.securities])

    def _market_values(self, moments: Moments, rates: Mapping[str, Floats], *, vwap: bool) -> list[float]:
        if len(moments) == 1:
            return [self._value(self.member_prices(int(moments[0]), vwap=vwap), rates)]
        running = RunningTotal(len(moments))
        for security, shares in zip(self.lines.securities, self.lines.shares.tolist(), strict=True):
            rate = rates.get(self.market.listing[security].currency)
            steps = self._steps(security, moments, rate)
            values = shares * self.prices(security, moments[steps], vwap=vwap)
            running.add(steps, values if rate is None else values * rate[steps])
        return running.totals()

    def levels(self, series: Series, moments: Moments) -> list[float]:
        """The values at some moments, which rise and are not after the schedule's last."""
        if not len(moments):
            return []
        vwap, rates = series == "expiration", self.rates.values(self.foreign, moments)
        values = self._market_values(moments, rates, vwap=vwap)
        if moments[-1] == self.schedule.last and (engine := self.closed()):
            values[-1] = self._value(self.closing_prices(engine, vwap=vwap), rates)
        return [self.start.levels(value, value)[series] for value in values]
