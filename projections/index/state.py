"""What an index carries from one day to the next. All of it goes into a checkpoint."""

import datetime as dt
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

from events.publications import Values
from projections.freezing import Exact, ExactBySecurity, Names, table_of
from projections.index.basket import Basket

# Why a free float is not a stated one: the last shares row left it out, or there are neither figures nor holders.
FloatGap = Literal["dropped", "unknown"]


@dataclass(slots=True)
class Pending:
    """Decisions that wait for their effective day, and the days on which they were taken."""

    basket: Basket | None = None
    weighted_on: dt.date | None = None
    entrants: list[str] = field(default_factory=list)
    factors: dict[str, float] | None = None
    capped_on: dt.date | None = None

    def copy(self) -> "Pending":
        factors = None if self.factors is None else dict(self.factors)
        return replace(self, basket=self.basket and self.basket.copy(), factors=factors)


@dataclass(slots=True)
class Update:
    """A member's uncapped shares from the next open, by the daily rules. Zero takes it out."""

    shares: Exact
    why: str


class ListingData(NamedTuple):
    """A listing on a review's reference day. Price and turnover are in its own currency. Indexes share these."""

    objection: str | None
    shares: float | None
    price: float | None
    currency: str
    turnover: float
    estimated: bool


@dataclass(slots=True)
class ReferenceData:
    """A review's data, gathered on its reference days. `parcels` carry its candidates through the actions since."""

    floats: ExactBySecurity = field(default_factory=dict)
    float_gaps: dict[str, FloatGap] = field(default_factory=dict)
    shares: ExactBySecurity = field(default_factory=dict)
    taken_on: dt.date | None = None
    listings: Annotated[dict[str, ListingData], table_of(ListingData)] = field(default_factory=dict)
    sitting: Names = field(default_factory=set)  # the listings that were in the index on the reference day
    parcels: dict[str, Basket] = field(default_factory=dict)
    entrants: Names = field(default_factory=set)  # fast entrants with no data of the reference day
    temporary: dict[str, str] = field(default_factory=dict)  # temporary lines, each with its permanent share
    spin_offs: dict[str, list[str]] = field(default_factory=dict)  # each with its parents, in calculation 1
    members: list[str] | None = None
    excluded: dict[str, str] = field(default_factory=dict)  # those that the selection could not take, and why

    def carried(self, security: str) -> tuple[Fraction, Fraction | None] | None:
        """A listing's count after the actions so far, and its free float. A new line has those of its parents."""
        if security in self.shares and security not in self.parcels:
            return self.shares[security], self.floats.get(security)
        is_own = (
            security in self.shares and security not in self.temporary and self.parcels[security].has_place(security)
        )
        origins = (
            [security] if is_own else [name for name, parcel in self.parcels.items() if parcel.has_place(security)]
        )
        counts = [
            self.shares[name] * self.parcels[name].uncapped_shares(security) for name in origins if name in self.shares
        ]
        return (sum(counts, Fraction(0)), self.floats.get(origins[0])) if counts else None


class Position(NamedTuple):
    shares: float
    price: float
    currency: str
    value: float


@dataclass(slots=True)
class Handover:
    """The holdings that a forward correction changes: as published, and as the right facts give them."""

    counts_from: dt.date
    before: dict[str, Position]
    after: dict[str, Position]


@dataclass(slots=True)
class IndexState:
    """The index shares come from the basket dated `given_on` or the weighting of `weighted_on`.

    Their factors come from the capping of `capped_on`.
    """

    basket: Basket = field(default_factory=Basket)
    day: dt.date | None = None
    values: Values | None = None
    growth: dict[str, float] = field(default_factory=dict)
    handovers: list[Handover] = field(default_factory=list)  # these wait for the next open
    pending: dict[dt.date, Pending] = field(default_factory=dict)
    updates: dict[str, Update] = field(default_factory=dict)
    touched: Names = field(default_factory=set)
    recounts: dict[str, Exact] = field(default_factory=dict)
    local_recounts: dict[str, Exact] = field(default_factory=dict)  # these wait for the next month
    reference_data: dict[int, ReferenceData] = field(default_factory=dict)  # by the effective day's month number
    entrants: dict[str, dt.date] = field(default_factory=dict)
    given_on: dt.date | None = None
    weighted_on: dt.date | None = None
    capped_on: dt.date | None = None
