"""The market on one day: its state, its listings, and the questions that indexes ask of it."""

import datetime as dt
import math
from bisect import bisect_right
from collections.abc import Callable, Collection, Container, Hashable, Iterable, Iterator
from fractions import Fraction
from itertools import chain
from typing import Any, TypeVar, TypeVarTuple

import numpy as np

from events.actions import Action
from events.facts import BasketMember, Listing
from events.recordings import ActionAnnounced
from ledger.companies import SHARE_ACTIONS, days_within_gap
from ledger.errors import Problem, Refusal
from ledger.facts import Entry, days_with, entries_on, facts_on
from ledger.rates import Rates
from ledger.reference import Reference
from ledger.rules.action_days import effective_day
from ledger.rules.free_float import free_float, stated_free_float
from ledger.rules.trading_days import TradingDays
from projections.market.effects import Conversion, Effect, Opening
from projections.market.state import MarketState, Quote, SharedAction
from projections.mended import FormerRules, mended

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


def month_number(day: dt.date) -> int:
    return day.year * 12 + day.month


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
            for start, listing in self._in_force_from(rows):
                self.relistings.setdefault(start, []).append(listing)
                if start <= day:
                    self.listing[security] = listing
        self.action_days = set(days_with(self.family, Action))
        self._action_days = sorted(self.action_days)
        self._rows: dict[dt.date, list[Action]] = {}
        self._rows_by_security: dict[dt.date, dict[str, list[Action]]] = {}
        self._kinds: dict[dt.date, set[str]] = {}
        self._baskets: dict[dt.date, dict[str, list[BasketMember]]] = {}
        self.edition = 0
        self.index_listings()
        self.begin(day)

    def _in_force_from(self, rows: list[Entry[Listing]]) -> Iterator[tuple[dt.date, Listing]]:
        start, last = dt.date.min, rows[0].fact
        for listing in (entry.fact for entry in rows):
            start = max(start, listing.date)
            if self.waits_for_open(last, listing):
                start = self.reference.days(listing.exchange).on_or_after(start)
            last = listing
            yield start, listing

    @mended
    def waits_for_open(self, old: Listing, new: Listing) -> bool:
        """A new currency or exchange waits for a trading day, so that every index that holds the share sees it."""
        return (old.currency, old.exchange) != (new.currency, new.exchange)

    def begin(self, day: dt.date) -> None:
        if day.year > self.day.year:
            self._forget()
        self.day = day
        self.opening = Opening(marks=list(self.state.marks))
        self.touched: set[str] = set()
        self.due: list[Action] = []
        self.previews: list[Market] = []
        self.endings: dict[dt.date, list[Action]] = {}
        self.waited: list[Action] = []
        self.recounts: dict[str, Fraction] = {}
        self.local_recounts: dict[str, Fraction] = {}
        self.first_closes: set[str] = set()
        self.with_closes: set[str] = set()
        self.with_vwaps: set[str] = set()
        self.remarks: list[str] = []
        self.answers: dict[Hashable, Any] = {}

    def _forget(self) -> None:
        """Drop what was kept of the facts so far, so that memory does not grow with the years."""
        for kept in (self._rows, self._rows_by_security, self._actions, self._baskets):
            kept.clear()

    def once(self, question: Hashable, answer: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """Work out for one index what holds for all that ask the same. It is kept until the next open or close.

        Only indexes may ask, as the market does not stand still during its own steps. None may change an answer.
        """
        if question not in self.answers:
            self.answers[question] = answer(*arguments)
        found: T = self.answers[question]
        return found

    def index_listings(self) -> None:
        """Rebuild the look-ups from the listings, and raise `edition` so that caches built on them are dropped."""
        listings = list(self.listing.values())
        self.edition += 1
        self.currencies = np.array([listing.currency for listing in listings], dtype="U3")
        self.exchanges = np.array([listing.exchange for listing in listings], dtype="U4")
        self.all_exchanges = {listing.exchange for listing in listings} | self.reference.exchanges
        self.secondary = [listing.security for listing in listings if listing.listing == "secondary"]
        self.companies = self.reference.companies(self.day)
        self.siblings = self.shares_with_several_listings()
        self._actions: dict[dt.date, list[Action]] = {}
        self._listed_on: dict[tuple[str, ...], set[str]] = {}

    def listed_on(self, exchanges: tuple[str, ...]) -> set[str]:
        """The securities whose row in force names one of some exchanges. The caller must not change the answer."""
        if exchanges not in self._listed_on:
            self._listed_on[exchanges] = {name for name, row in self.listing.items() if row.exchange in exchanges}
        return self._listed_on[exchanges]

    @mended
    def shares_with_several_listings(self) -> dict[str, list[str]]:
        """For each listing of such a share, all its listings."""
        return self.companies.shares

    @mended
    def other_listings(self, security: str) -> list[str]:
        """The other listings of the same share. What is true of the share holds for them too."""
        return self.companies.other_listings(security)

    @mended
    def other_classes(self, security: str) -> list[str]:
        return self.companies.other_classes(security)

    @mended
    def issuer(self, security: str) -> str:
        """A temporary line whose row names no issuer has that of its permanent share."""
        listing, origin = self.listing[security], self.state.parents.get(security)
        if origin and origin.action == "temporary-shares" and not listing.issuer:
            listing = self.listing[origin.security]
        return self.companies.issuer(listing)

    def listing_on(self, security: str, exchanges: Container[str]) -> str:
        """The share's listing on one of some exchanges, if it has one. Otherwise the listing as named."""
        listings = [name for name in (security, *self.other_listings(security)) if name not in self.state.gone]
        return next((name for name in listings if self.listing[name].exchange in exchanges), security)

    def days_of(self, security: str) -> TradingDays:
        return self.reference.days(self.listing[security].exchange)

    def eve_of(self, security: str) -> dt.date:
        """The trading day before today on a security's exchange."""
        return self.days_of(security).shift(self.day, -1)

    def price(self, security: str) -> float:
        """NaN until the security has a price."""
        return self.state.price.item(self.slot[security])

    def has_price(self, security: str) -> bool:
        return not math.isnan(self.price(security))

    def has_traded(self, security: str) -> bool:
        return self.state.closed_on.item(self.slot[security]) > 0

    def closed_today(self, security: str) -> bool:
        return self.state.closed_on.item(self.slot[security]) == self.day.toordinal()

    def quote(self, security: str) -> Quote:
        return Quote(self.price(security), self.listing[security].currency)

    def free_float(self, security: str) -> Fraction:
        count = self.state.counts[security]
        if stated := count.free_float:
            return stated_free_float(stated)
        stakes = self.state.stakes.get(security, {}).values()
        return free_float(count.shares, (stake.shares for stake in stakes if not stake.hedge_fund))

    def turnover(self, security: str, months: int, *, estimated: bool = False) -> float:
        """In the security's currency, over this calendar month and those before it."""
        columns = self.state.estimated_turnover if estimated else self.state.turnover
        last, slot = month_number(self.day), self.slot[security]
        return math.fsum([column.item(slot) for month, column in columns.items() if last - months < month <= last])

    def rows_on(self, day: dt.date) -> list[Action]:
        if day not in self.action_days:
            return []
        if day not in self._rows:
            self._rows[day] = facts_on(self.family, Action, day)
        return self._rows[day]

    def _rows_of(self, day: dt.date) -> dict[str, list[Action]]:
        if day not in self._rows_by_security:
            found = self._rows_by_security[day] = {}
            for row in self.rows_on(day):
                found.setdefault(row.security, []).append(row)
        return self._rows_by_security[day]

    def has_had(self, day: dt.date, kinds: Iterable[str]) -> bool:
        """Whether an action of some kinds has ever been on record for a day."""
        if day not in self._kinds:
            self._kinds[day] = {recorded.event.terms.action for recorded in self.family.events(ActionAnnounced, day)}
        return not self._kinds[day].isdisjoint(kinds)

    def actions_on(self, day: dt.date) -> list[Action]:
        """The day's rows, and the same actions for the other listings that they concern."""
        if day not in self.action_days:
            return []
        if day not in self._actions:
            self._actions[day] = [each for row in self.rows_on(day) for each in (row, *self._for_other_listings(row))]
        return self._actions[day]

    def _for_other_listings(self, row: Action) -> list[Action]:
        """A listing that has a row of its own for the same action keeps that one, with its ex-date."""
        others = self.other_listings(row.security)
        if row.action == "bankruptcy" or (row.action == "reinstatement" and row.index is None):
            others = others + self.other_classes(row.security)
        elif row.action not in SHARE_ACTIONS or row.other in others:
            return []
        if not others:
            return []
        days = days_within_gap(row.day)
        nearby = [each for day in days for name in (row.security, *others) for each in self._rows_of(day).get(name, ())]
        own = [each for each in nearby if each.security == row.security]
        twins = [each for each in nearby if each.security in others and self.companies.counterpart(each, own) == row]
        if any(self._precedence(twin) < self._precedence(row) for twin in twins):
            return []
        return [self.shared(row, name) for name in others if all(twin.security != name for twin in twins)]

    def _precedence(self, row: Action) -> tuple[dt.date, bool, str]:
        """Of several rows for one action, the earliest serves the listings that have none."""
        return row.day, self.listing[row.security].listing != "primary", row.security

    def shared(self, row: Action, security: str) -> SharedAction:
        """An action as it holds for another listing. Its amounts keep their currency."""
        changed: dict[str, object] = {"security": security, "row": row.key}
        if row.amount or row.price or row.dividend_difference:
            changed["currency"] = row.currency or self.listing[row.security].currency
        if row.price not in (None, "0") and not self.companies.same_share(row.security, security):
            changed["price"] = None  # One class's last price says nothing of another's.
        return SharedAction.model_validate(dict(row) | changed)

    def basket_rows(self, day: dt.date) -> dict[str, list[BasketMember]]:
        """The baskets given for a date, by index."""
        if day not in self._baskets:
            self._baskets[day] = {}
            for row in facts_on(self.family, BasketMember, day):
                self._baskets[day].setdefault(row.index, []).append(row)
        return self._baskets[day]

    def effective_day(self, action: Action) -> dt.date:
        return effective_day(action, self.days_of(action.security))

    def action_days_through(self, last: dt.date) -> list[dt.date]:
        """The days after today that have actions."""
        days = self._action_days
        return days[bisect_right(days, self.day) : bisect_right(days, last)]

    def coming(self, through: dt.date, wanted: Callable[[Action], bool] | None = None) -> list[Action]:
        """The announced actions that take effect after today and through a day."""
        return self._coming(self.action_days_through(through), through, wanted)

    def coming_of(self, kinds: Collection[str], through: dt.date) -> list[Action]:
        """As `coming`, for kinds that are rare."""
        days = [day for day in self.action_days_through(through) if self.has_had(day, kinds)]
        return self._coming(days, through, lambda action: action.action in kinds)

    def _coming(self, days: list[dt.date], through: dt.date, wanted: Callable[[Action], bool] | None) -> list[Action]:
        actions = chain(self.state.waiting, *map(self.actions_on, days))
        return [action for action in filter(wanted, actions) if self.effective_day(action) <= through]

    def in_own_currency(self, action: Action, amount: str | None, day: dt.date) -> float:
        """An amount of an action's terms in the currency that its security trades in, at a day's fix."""
        currency = self.listing[action.security].currency
        return float(amount or 0) * self.rate_for(action.security, action.currency or currency, currency, day)

    def rate_for(self, security: str, base: str, quote: str, day: dt.date) -> float:
        """A rate that goes into a security's price. It is noted, so that `explain` can show its fixes."""
        rate = self.rates.value(base, quote, day)
        if base != quote:
            self.opening.conversions.append(Conversion(security, base, quote, day))
        return rate

    def attempt(self, action: Action, step: "Callable[[Market, Action], None]") -> None:
        """Apply one step of an action.

        If it fails for a listing that its row does not name, only the indexes that hold that listing stop.
        """
        try:
            step(self, action)
        except Refusal as refusal:
            if not isinstance(action, SharedAction):
                raise
            self.opening.effects.append(Effect("refuse", action, action.security, str(refusal)))

    def refusal(self, action: Action, cause: str, way_out: str = "Mend or withdraw it with `correct`.") -> Refusal:
        entry = entries_on(self.family, Action, action.day)[action.key]
        cause = f"The {action.action} of {action.security} on {action.day} cannot be applied: {cause}"
        return Refusal([Problem(cause, way_out, entry.source.file, entry.line)])
