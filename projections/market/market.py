"""The market on one day: its state, its listings, and the questions that indexes ask of it."""

import datetime as dt
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from events.actions import Action
from events.facts import BasketMember, Listing
from ledger.errors import Problem, Refusal
from ledger.facts import Entry, days_with, entries_on, facts_on
from ledger.rates import Rates
from ledger.reference import Reference
from ledger.rules.free_float import free_float, nearest_percent
from ledger.rules.trading_days import ONE_DAY, TradingDays
from projections.market.effects import Opening
from projections.market.state import MarketState, Quote
from projections.mended import FormerRules

CONTROL_DAYS = 2


def month_number(day: dt.date) -> int:
    return day.year * 12 + day.month


def _in_force_from(reference: Reference, rows: list[Entry[Listing]]) -> Iterator[tuple[dt.date, Listing]]:
    """Each row with the day from which it holds.

    A change of currency waits for the exchange to open, so that every index that holds the share sees the conversion.
    """
    start, currency = dt.date.min, rows[0].fact.currency
    for listing in (entry.fact for entry in rows):
        start = max(start, listing.date)
        if listing.currency != currency:
            start, currency = reference.days(listing.exchange).on_or_after(start), listing.currency
        yield start, listing


class Market:
    """Between two days, `day` is the one that was closed last."""

    def __init__(self, reference: Reference, state: MarketState, day: dt.date, former_rules: FormerRules) -> None:
        self.former_rules = former_rules
        self.reference, self.family, self.state, self.day = reference, reference.family, state, day
        self.rates = Rates(self.family)
        state.align(list(reference.listings))
        self.slot = {security: slot for slot, security in enumerate(state.securities)}
        self.listing = {security: rows[0].fact for security, rows in reference.listings.items()}
        self.relistings: dict[dt.date, list[Listing]] = {}
        for security, rows in reference.listings.items():
            for start, listing in _in_force_from(reference, rows):
                self.relistings.setdefault(start, []).append(listing)
                if start <= day:
                    self.listing[security] = listing
        self.action_days = set(days_with(self.family, Action))
        self._actions: dict[dt.date, list[Action]] = {}
        self._baskets: dict[dt.date, dict[str, list[BasketMember]]] = {}
        self.edition = 0
        self.index_listings()
        self.begin(day)

    def begin(self, day: dt.date) -> None:
        self.day = day
        self.opening = Opening(marks=list(self.state.marks))
        self.touched: set[str] = set()
        self.ending_today: set[str] = set()
        self.waited: list[Action] = []
        self.recounts: dict[str, Fraction] = {}
        self.local_recounts: dict[str, Fraction] = {}
        self.with_closes: set[str] = set()
        self.with_vwaps: set[str] = set()
        self.remarks: list[str] = []

    def index_listings(self) -> None:
        """Rebuild the look-ups from the listings, and raise `edition` so that caches built on them are dropped."""
        listings = list(self.listing.values())
        self.edition += 1
        self.currencies = np.array([listing.currency for listing in listings], dtype="U3")
        self.exchanges = np.array([listing.exchange for listing in listings], dtype="U4")
        self.secondary = [listing.security for listing in listings if listing.listing == "secondary"]
        by_isin: dict[str, list[str]] = {}
        for listing in listings:
            if listing.isin:
                by_isin.setdefault(listing.isin, []).append(listing.security)
        self.siblings = {security: group for group in by_isin.values() if len(group) > 1 for security in group}

    def days_of(self, security: str) -> TradingDays:
        return self.reference.days(self.listing[security].exchange)

    def price(self, security: str) -> float:
        """NaN until the security has a price."""
        return float(self.state.price[self.slot[security]])

    def has_price(self, security: str) -> bool:
        return not math.isnan(self.price(security))

    def has_traded(self, security: str) -> bool:
        return bool(self.state.closed_on[self.slot[security]] > 0)

    def closed_today(self, security: str) -> bool:
        return bool(self.state.closed_on[self.slot[security]] == self.day.toordinal())

    def quote(self, security: str) -> Quote:
        return Quote(self.price(security), self.listing[security].currency)

    def free_float(self, security: str) -> Fraction:
        count = self.state.counts[security]
        if stated := count.stated[1]:
            return nearest_percent(Fraction(stated))
        stakes = self.state.stakes.get(security, {}).values()
        return free_float(count.shares, (stake.shares for stake in stakes if not stake.hedge_fund))

    def turnover(self, security: str, months: int, *, estimated: bool = False) -> float:
        """In the security's currency, over this calendar month and those before it."""
        columns = self.state.estimated_turnover if estimated else self.state.turnover
        last, slot = month_number(self.day), self.slot[security]
        return math.fsum(column[slot] for month, column in columns.items() if last - months < month <= last)

    def actions_on(self, day: dt.date) -> list[Action]:
        if day not in self.action_days:
            return []
        if day not in self._actions:
            self._actions[day] = facts_on(self.family, Action, day)
        return self._actions[day]

    def basket_rows(self, day: dt.date) -> dict[str, list[BasketMember]]:
        """The baskets given for a date, by index."""
        if day not in self._baskets:
            self._baskets[day] = {}
            for row in facts_on(self.family, BasketMember, day):
                self._baskets[day].setdefault(row.index, []).append(row)
        return self._baskets[day]

    def effective_day(self, action: Action) -> dt.date:
        days = self.days_of(action.security)
        return days.on_or_after(action.ex_date) if action.ex_date else days.shift(action.day, CONTROL_DAYS)

    def coming(self, through: dt.date) -> list[Action]:
        """The announced actions that take effect after today and through a day."""
        if not self.action_days:
            return []
        actions, day = list(self.state.waiting), self.day
        while (day := day + ONE_DAY) <= through:
            actions += self.actions_on(day)
        return [action for action in actions if self.effective_day(action) <= through]

    def in_own_currency(self, action: Action, amount: str | None, day: dt.date) -> float:
        """An amount of an action's terms in the currency that its security trades in, at a day's fix."""
        currency = self.listing[action.security].currency
        return float(amount or 0) * self.rates.value(action.currency or currency, currency, day)

    def refusal(self, action: Action, cause: str, way_out: str = "Mend or withdraw it with `correct`.") -> Refusal:
        entry = entries_on(self.family, Action, action.day)[action.key]
        cause = f"The {action.action} of {action.security} on {action.day} cannot be applied: {cause}"
        return Refusal([Problem(cause, way_out, entry.source.file, entry.line)])
