"""One index on the market, as its rules see it."""

import datetime as dt
import sys
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from events.facts import BasketMember
from events.methodology import Definition
from ledger.errors import Refusal
from ledger.facts import days_with
from ledger.reference import Methodology
from ledger.rules.schedule import ReviewDates, reviews_in
from ledger.rules.trading_days import ONE_DAY
from projections.index.state import IndexState
from projections.market.market import Market
from projections.market.state import Floats, Mark, Quote
from projections.mended import FormerRules


@dataclass(frozen=True)
class Given:
    """A basket from outside. With `shares` it is final; else it is to be weighted, to any `weights`."""

    dated: dt.date
    names: list[str]
    shares: dict[str, Fraction] | None
    weights: dict[str, Fraction] | None = None


@dataclass
class Index:
    methodology: Methodology
    market: Market
    state: IndexState
    _reviews: dict[int, list[ReviewDates]] = field(default_factory=dict)
    _steps: dict[int, set[dt.date]] = field(default_factory=dict)
    _given: dict[dt.date, Given | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        first = self.methodology.definition
        self.symbol, self.currency, self.base_date = first.symbol, first.currency, first.base_date
        self.days, self.exchanges = self.methodology.days, first.exchanges
        self.daily = first.reconstitutes_daily
        self.follows_counts = self.daily or first.share_policy == "daily"
        weightings = [definition.weighting for _, definition in self.methodology.dated]
        self.weighting_lags = sorted({weighting.days_before for weighting in weightings})
        self.caps_daily = any(definition.caps.daily for _, definition in self.methodology.dated)
        self._universes = {
            id(each): sys.intern(f"{self.exchanges} {each.selects} {each.universe!r}")
            for _, each in self.methodology.dated
        }

    @property
    def former_rules(self) -> FormerRules:
        return self.market.former_rules

    @property
    def definition(self) -> Definition:
        return self.methodology.on(self.market.day)

    def universe_on(self, day: dt.date) -> str:
        """A text that is the same for indexes that admit the same listings. It is far quicker to compare than they."""
        return self._universes[id(self.methodology.on(day))]

    def refusal(self, cause: str, way_out: str) -> Refusal:
        return Refusal(f"{self.symbol} on {self.market.day}: {cause}", way_out)

    def warn(self, remark: str) -> None:
        self.market.remarks.append(f"{self.symbol} on {self.market.day}: {remark}")

    def listed(self) -> list[str]:
        """The listings on the index's exchanges so far, those that have ended included."""
        market = self.market

        def so_far() -> list[str]:
            here = (listing for listing in market.listing.values() if listing.exchange in self.exchanges)
            return [each.security for each in here if each.date <= market.day or market.has_price(each.security)]

        return market.once(("listed", self.exchanges), so_far)

    def value(self, shares: float, quote: Quote, day: dt.date) -> float:
        return shares * quote.price * self.market.rates.value(quote.currency, self.currency, day) if shares else 0.0

    def marks(self, marks: list[Mark]) -> list[Mark]:
        """Those of the marks that concern this index's members."""
        basket = self.state.basket
        return [
            mark
            for mark in marks
            if mark.security in (basket.included_rights if mark.action.method else basket.shares)
            and mark.action.index in (None, self.symbol)
        ]

    def prices(self, column: Floats) -> Floats:
        """The members' prices from one of the market's columns, with any price set for a leaver."""
        lines = self.state.basket.lines(self.market)
        prices = column[lines.slots]
        if self.market.state.marks:
            for mark in self.marks(self.market.state.marks):
                prices[lines.row[mark.security]] = mark.price
        return prices

    def reviews_near(self, day: dt.date) -> list[ReviewDates]:
        """The reviews of a day's year and the next that take effect after the base date."""
        if day.year not in self._reviews:
            self._reviews[day.year] = [review for review in self.scheduled(day) if review.effective > self.base_date]
        return self._reviews[day.year]

    def reviews_with_a_step(self, day: dt.date) -> list[ReviewDates]:
        """Those of the reviews near a day that may have anything to do on it."""
        if day.year not in self._steps:
            days = self._steps[day.year] = {self.base_date}
            for review in self.reviews_near(day):
                # A selection that lacks data is tried again each day, until the weighting.
                tries = range((review.weighting - review.announcement).days)
                days.update(review, (review.announcement + ONE_DAY * step for step in tries))
        return self.reviews_near(day) if day in self._steps[day.year] else []

    def scheduled(self, day: dt.date) -> list[ReviewDates]:
        """The schedule's reviews in a day's year and the next, whether or not the index runs then."""
        return [review for year in (0, 1) for review in reviews_in(self.methodology.on, self.days, day.year + year)]

    def is_live(self, day: dt.date) -> bool:
        return day <= (self.methodology.ceased or day)

    @cached_property
    def _basket_days(self) -> dict[dt.date, list[dt.date]]:
        """The dates of the baskets given for any index, under the trading day from which they would hold."""
        days: dict[dt.date, list[dt.date]] = {}
        for day in days_with(self.market.family, BasketMember):
            days.setdefault(self.days.on_or_after(day), []).append(day)
        return days

    def given(self, effective: dt.date) -> Given | None:
        if effective not in self._basket_days:
            return None
        if effective not in self._given:
            self._given[effective] = None
            for dated in self._basket_days[effective]:
                if rows := self.market.basket_rows(dated).get(self.symbol):
                    shares = {row.security: Fraction(row.index_shares) for row in rows if row.index_shares}
                    weights = {row.security: Fraction(row.weight) for row in rows if row.weight}
                    names = [row.security for row in rows]
                    self._given[effective] = Given(dated, names, shares or None, weights or None)
        return self._given[effective]

    def first_given(self) -> Given | None:
        """The last basket through the base date or, failing that, one from the open after it."""
        earlier = [day for day in sorted(self._basket_days, reverse=True) if day <= self.base_date]
        return next(filter(None, map(self.given, [*earlier, self.days.shift(self.base_date, 1)])), None)
