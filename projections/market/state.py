"""What the market carries from one day to the next. All of it goes into a checkpoint."""

import datetime as dt
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from events.actions import Action
from projections.freezing import Column, Exact, table_of

Floats = NDArray[np.float64]
Slots = NDArray[np.intp]


class SharedAction(Action):
    """An action as it holds for another listing than its row names. `row` is the key of that row."""

    row: tuple[str, ...]

    @property
    def key(self) -> tuple[str, ...]:
        return self.row


Applied = SharedAction | Action


class OpeningPrint(NamedTuple):
    """The parent's first price of a day, from which a spin-off got its temporary price."""

    security: str
    day: dt.date
    price: str


class Quote(NamedTuple):
    price: float
    currency: str


@dataclass(slots=True)
class Count:
    """A listing's view of its share's count and free float, and its own locally registered shares.

    `stated` has the cells (shares, free float, local shares) of the listing's own last row. `latest` is the last new
    count in a row of any of the share's listings, and `stated_by` names that row's listing and day.
    """

    shares: Exact
    local: Exact | None = None
    stated: tuple[str, ...] = ("", "", "")
    stated_on: dt.date | None = None
    free_float: str = ""
    latest: str = ""
    stated_by: tuple[str, dt.date] | None = None
    lost_float: bool = False  # A row gave a free float, and a later one gives none.

    @classmethod
    def inherited(cls, shares: Fraction, parent: "Count") -> "Count":
        """The count of a new share, which has its parent's free float until a row gives its own."""
        return cls(shares, stated=("", parent.free_float, ""), free_float=parent.free_float)


INHERITED = ""  # what a stake has as `stated` if it came from the parent's holders


@dataclass(slots=True)
class Stake:
    shares: Exact
    stated: str
    hedge_fund: bool


@dataclass(slots=True)
class Mark:
    """A price that an action sets for a member's last close before it leaves, such as zero for a bankruptcy."""

    security: str
    price: float
    action: Applied


@dataclass(slots=True)
class UntradedShare:
    """A spun-off or temporary share that has not traded yet, so its price has to be worked out.

    `ratios` says how many of these shares came with one share of each parent, adjusted for later splits. `priced` is
    true once its temporary price is set. A temporary share is worth `units` permanent shares less `gap`.
    """

    action: Applied
    ratios: dict[str, Exact]
    priced: bool = False
    units: Exact = Fraction(1)
    gap: float = 0.0
    opening_print: OpeningPrint | None = None


@dataclass(slots=True)
class Takeover:
    """A merger between control and completion. `issued` shares are to come, on top of the acquirer's `count`."""

    action: Applied
    ratio: Exact
    issued: Exact
    count: Exact | None


@dataclass(slots=True)
class MarketState:
    securities: list[str]
    price: Column
    closed_on: Column  # the ordinal of the day of the last close, or 0
    vwap: Column
    vwap_on: Column
    last_close: Column  # as it was traded, with no adjustment
    turnover: dict[int, Column] = field(default_factory=dict)  # by year * 12 + month
    estimated_turnover: dict[int, Column] = field(default_factory=dict)  # the part that is volume × price
    counts: Annotated[dict[str, Count], table_of(Count)] = field(default_factory=dict)
    stakes: dict[str, dict[str, Stake]] = field(default_factory=dict)
    waiting: list[Applied] = field(default_factory=list)  # for their exchange to open, or a first trade
    priced_by: dict[str, list[Applied]] = field(default_factory=dict)  # the actions in a price since its last close
    marks: list[Mark] = field(default_factory=list)
    gone: dict[str, Applied] = field(default_factory=dict)
    ineligibilities: list[Applied] = field(default_factory=list)  # removals, exclusions and takeover agreements
    halted: dict[str, Applied] = field(default_factory=dict)
    conditional: dict[str, Applied] = field(default_factory=dict)
    untraded: dict[str, UntradedShare] = field(default_factory=dict)
    parents: dict[str, Applied] = field(default_factory=dict)
    passing: dict[str, Applied] = field(default_factory=dict)  # in the indexes for one trading day (inclusion method)
    fixed: dict[str, Applied] = field(default_factory=dict)  # held at one price (fixed-price method)
    released: dict[str, Applied] = field(default_factory=dict)  # those two methods end at the next open
    comparison: dict[str, float] = field(default_factory=dict)  # the price at which a fixed one is released
    takeovers: dict[str, Takeover] = field(default_factory=dict)  # by target
    implied_prices: dict[str, float] = field(default_factory=dict)  # of successors that have not traded
    spun_off: dict[str, dict[str, Exact]] = field(default_factory=dict)  # how many new shares each parent gave
    cash_in_price: dict[str, float] = field(default_factory=dict)  # ordinary dividends since the last close
    moved: dict[str, str] = field(default_factory=dict)  # the old exchange, until the first close on the new one

    @classmethod
    def empty(cls) -> "MarketState":
        return cls([], np.empty(0), np.empty(0), np.empty(0), np.empty(0), np.empty(0))

    def align(self, securities: list[str]) -> None:
        """Lay the columns out for the securities known now, which may be more or fewer than at the checkpoint."""
        if securities == self.securities:
            return
        was = {security: slot for slot, security in enumerate(self.securities)}
        slots = np.array([was.get(security, len(was)) for security in securities], dtype=np.intp)

        def moved(column: Floats, unknown: float) -> Floats:
            return np.append(column, unknown)[slots]

        self.securities = securities
        self.price, self.vwap = moved(self.price, np.nan), moved(self.vwap, np.nan)
        self.last_close = moved(self.last_close, np.nan)
        self.closed_on, self.vwap_on = moved(self.closed_on, 0), moved(self.vwap_on, 0)
        for months in (self.turnover, self.estimated_turnover):
            months.update({month: moved(column, 0) for month, column in months.items()})
