"""An index's members, with exact shares and capping factors, and the same as arrays for the calculation."""

import copy
import datetime as dt
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from projections.freezing import Exact, ExactBySecurity
from projections.market.market import Market
from projections.market.state import Floats, Slots


class Lines:
    """The members in the order of their ids. `shares` are index shares, factors included."""

    def __init__(self, market: Market, shares: dict[str, float]) -> None:
        self.market, self.edition = market, market.edition
        self.securities = sorted(shares)
        self.row = {security: row for row, security in enumerate(self.securities)}
        self.slots: Slots = np.array([market.slot[security] for security in self.securities], dtype=np.intp)
        self.shares: Floats = np.array([shares[security] for security in self.securities], dtype=np.float64)
        self._places = market.currencies[self.slots], market.exchanges[self.slots]
        self.currencies: list[str] = sorted(set(self._places[0].tolist()))
        self.currency_of: Slots = np.array(self.currencies, dtype="U3").searchsorted(self._places[0])
        self.exchanges: list[str] = sorted(set(self._places[1].tolist()))
        self._issuers: list[tuple[list[str], Slots]] = []  # a list, so that copies share it
        self._rates: tuple[object, Floats] = None, self.shares

    def copy(self) -> "Lines":
        """A copy that shares the arrays."""
        twin = object.__new__(Lines)
        twin.__dict__.update(self.__dict__)
        return twin

    def on(self, market: Market) -> "Lines | None":
        """The same lines on a preview, or after new securities rows. None if a member's currency or exchange is new."""
        if market.slot is not self.market.slot:
            return None
        lines = self.copy()
        lines.market, lines.edition = market, market.edition
        if market.edition != self.edition or market.state.parents != self.market.state.parents:
            lines._issuers, places = [], (market.currencies[self.slots], market.exchanges[self.slots])
            if not all(map(np.array_equal, places, self._places)):
                return None
        return lines

    @property
    def issuers(self) -> tuple[list[str], Slots]:
        """The issuers' names, and each member's place among them."""
        if not self._issuers:
            places: dict[str, int] = {}
            of_member = [places.setdefault(name, len(places)) for name in map(self.market.issuer, self.securities)]
            self._issuers.append((list(places), np.array(of_member, dtype=np.intp)))
        return self._issuers[0]

    def rates(self, currency: str, day: dt.date) -> Floats:
        if self._rates[0] != (asked := (self.market.rates, currency, day)):
            rates = [self.market.rates.value(own, currency, day) for own in self.currencies]
            self._rates = asked, np.array(rates, dtype=np.float64)[self.currency_of]
        return self._rates[1]

    def values(self, prices: Floats, currency: str, day: dt.date) -> Floats:
        """(shares × price) × rate, always in that order, so that every caller gets the same bits."""
        values = self.shares * prices
        return values if self.currencies == [currency] else values * self.rates(currency, day)


@dataclass(slots=True)
class ReservedPlace:
    """The place of a successor that has not traded yet, or of a suspended member.

    Under the non-market-cap method it keeps a `weight`, and the shares are worked out from that on entry.
    """

    shares: Exact
    factor: float = 1.0
    weight: float | None = None


@dataclass(slots=True)
class Coming:
    """What sets a basket that a review is making apart from one in force: it takes in the shares that actions issue.

    `floats` says by how much a member's shares rise for each one issued. `newcomers` are not in the basket in force.
    `is_whole` is false for a basket that holds only one candidate.
    """

    floats: ExactBySecurity
    newcomers: list[str]
    is_whole: bool = False


@dataclass(slots=True)
class Basket:
    """Index shares are `shares` × `factors`.

    `awaited` holds places for shares that cannot enter yet. `included_rights` are members for one trading day, by the
    inclusion method. `departed` keeps the places of delisted members, in case a merger gives them a successor later.
    `parents` says how many index shares of a spin-off each parent brought in. `by_price` marks a price weighting.
    """

    shares: ExactBySecurity = field(default_factory=dict)
    factors: dict[str, float] = field(default_factory=dict)
    awaited: dict[str, ReservedPlace] = field(default_factory=dict)
    included_rights: list[str] = field(default_factory=list)
    departed: dict[str, ReservedPlace] = field(default_factory=dict)
    parents: dict[str, dict[str, Exact]] = field(default_factory=dict)
    coming: Coming | None = None
    by_price: bool = False
    cached: Annotated[Any, Field(exclude=True)] = field(default=None, compare=False, repr=False)

    def __contains__(self, security: str | None) -> bool:
        return security in self.shares

    def factor(self, security: str) -> float:
        return self.factors.get(security, 1.0)

    def index_shares(self, security: str) -> float:
        if security not in self.shares:
            return 0.0
        above, below = self.shares[security].as_integer_ratio()
        return above / below * self.factors.get(security, 1.0)

    def uncapped_shares(self, security: str) -> Fraction:
        """Those of a member, or of a place that is kept."""
        place = self.awaited.get(security) or self.departed.get(security)
        return self.shares.get(security) or (place.shares if place else Fraction(0))

    def has_place(self, security: str | None) -> bool:
        return security in self.shares or security in self.awaited or security in self.departed

    def scale(self, security: str, ratio: Fraction) -> None:
        if security in self.shares:
            self.put(security, self.shares[security] * ratio)
        elif place := self.awaited.get(security):
            place.shares *= ratio

    def lines(self, market: Market) -> Lines:
        lines: Lines | None = self.cached
        if lines is not None and (lines.market is not market or lines.edition != market.edition):
            lines = self.cached = lines.on(market)
        if lines is None:
            lines = self.cached = Lines(market, {security: self.index_shares(security) for security in self.shares})
        return lines

    def put(self, security: str, shares: Fraction, factor: float | None = None) -> None:
        """Set a member's uncapped shares. Zero removes it."""
        if not shares:
            self.remove(security)
            return
        if security not in self.shares:
            self.cached = None
        self.shares[security] = shares
        if factor is not None:
            self.factors.pop(security, None)
            if factor != 1:
                self.factors[security] = factor
        if self.cached is not None:
            self.cached.shares[self.cached.row[security]] = self.index_shares(security)

    def receive(self, security: str, shares: Fraction, factor: float) -> None:
        """Add shares that carry a factor. A new member takes that factor; a member keeps its own."""
        if security in self.shares:
            self.put(security, self.shares[security] + shares * Fraction(factor) / Fraction(self.factor(security)))
        else:
            self.put(security, shares, factor)

    def remove(self, security: str) -> None:
        if self.shares.pop(security, None) is not None:
            self.factors.pop(security, None)
            self.parents.pop(security, None)
            self.included_rights = [right for right in self.included_rights if right != security]
            self.cached = None

    def cap(self, factors: dict[str, float]) -> None:
        for security in {*self.factors, *factors} & self.shares.keys():
            self.put(security, self.shares[security], factors.get(security, 1.0))
        for security in factors.keys() & self.awaited.keys():
            self.awaited[security].factor = factors[security]

    def copy(self) -> "Basket":
        awaited = {security: copy.copy(place) for security, place in self.awaited.items()}
        twin = Basket(dict(self.shares), dict(self.factors), awaited, list(self.included_rights))
        twin.parents = {security: dict(parents) for security, parents in self.parents.items()}
        twin.departed, twin.coming = dict(self.departed), self.coming
        twin.by_price = self.by_price
        if self.cached is not None:
            twin.cached = self.cached.copy()
            twin.cached.shares = self.cached.shares.copy()
        return twin
