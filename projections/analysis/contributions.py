"""Who moved a level over a period: each member's points of each day, as `explain` gives them, added up."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from events.facts import Listing
from events.publications import DIVISOR_OF
from projections.analysis.weights import member_values
from projections.index.basket import Lines
from projections.index.context import Index
from projections.index.levels import Start
from projections.market.state import Floats

UNCLASSIFIED = "Unclassified"
_INDUSTRIES = {
    "10": "Technology",
    "15": "Telecommunications",
    "20": "Health Care",
    "30": "Financials",
    "35": "Real Estate",
    "40": "Consumer Discretionary",
    "45": "Consumer Staples",
    "50": "Industrials",
    "55": "Basic Materials",
    "60": "Energy",
    "65": "Utilities",
}


class Holder(NamedTuple):
    """Whose points they are. A security that changes its sector or currency is another holder from then on."""

    security: str
    sector: str
    currency: str

    @classmethod
    def of(cls, listing: Listing) -> "Holder":
        industry = (listing.icb_sector or "")[:2]
        sector = _INDUSTRIES.get(industry, f"ICB {industry}") if industry else UNCLASSIFIED
        return cls(listing.security, sector, listing.currency)


class Points(NamedTuple):
    """`dividends` and `fx` are parts of `points`."""

    points: float
    dividends: float = 0.0
    fx: float = 0.0


class Contributions:
    """Call `opened` after each open of the index, and `closed` after the close that follows."""

    def __init__(self, series: str) -> None:
        self.series, self.base = series, DIVISOR_OF[series]
        self._earned: dict[Holder, list[Points]] = {}
        self._lines: Lines | None = None
        self._holders: list[Holder] = []
        self._running: Floats = np.zeros((len(Points._fields), 0))
        self._opening: Floats = np.zeros(0)

    def opened(self, index: Index, start: Start) -> None:
        self._opening = member_values(index, start.eve)

    def closed(self, index: Index, start: Start, scale: float) -> None:
        """`scale` turns this index's points into those of an index that follows it."""
        lines = index.state.basket.lines(index.market)
        if lines is not self._lines:
            self._begin(index, lines)
        closing, paid = member_values(index, index.market.day), np.zeros(len(lines.securities))
        change = closing - self._opening
        if self.series != self.base:
            for dividend in start.dividends:
                after_tax = 1 - dividend.tax if self.series == "net" else 1
                paid[lines.row[dividend.cash.action.security]] += dividend.value * after_tax
        # What a series leaves of a special dividend in its opening value, it loses during the day.
        for special in start.specials:
            kept = {"price": 0.0, "net-price": special.tax, "true-price": 1.0}[self.base]
            change[lines.row[special.cash.action.security]] -= special.value * kept
        scale *= start.previous.levels[self.series] / start.previous.levels[self.base] / start.divisors[self.base]
        self._running[0] += (change + paid) * scale
        self._running[1] += paid * scale
        if lines.currencies != [index.currency]:
            self._running[2] += (closing - member_values(index, start.eve)) * scale

    def add(self, holder: Holder, points: Points) -> None:
        self._earned.setdefault(holder, []).append(points)

    def _settle(self) -> None:
        for holder, parts in zip(self._holders, self._running.T.tolist(), strict=True):
            self.add(holder, Points(*parts))
        self._lines, self._holders, self._running = None, [], self._running[:, :0]

    def _begin(self, index: Index, lines: Lines) -> None:
        self._settle()
        self._lines, self._holders = lines, [Holder.of(index.market.listing[name]) for name in lines.securities]
        self._running = np.zeros((len(Points._fields), len(lines.securities)))

    def by(self, name_of: Callable[[Holder], str], change: float) -> dict[str, Points]:
        """The points of each name, the greatest gain first. They add up to `change`, the level's."""
        self._settle()
        grouped: dict[str, list[Points]] = {}
        for holder, earned in self._earned.items():
            grouped.setdefault(name_of(holder), []).extend(earned)
        totals = {name: _added(earned) for name, earned in grouped.items()}
        points = _without_remainder({name: total.points for name, total in totals.items()}, change)
        ranked = sorted(totals, key=lambda name: (-points[name], name))
        return {name: totals[name]._replace(points=points[name]) for name in ranked}

    def total(self) -> float:
        self._settle()
        return math.fsum(each.points for earned in self._earned.values() for each in earned)


def _added(earned: Iterable[Points]) -> Points:
    return Points(*map(math.fsum, zip(*earned, strict=True)))


def _without_remainder(points: dict[str, float], change: float) -> dict[str, float]:
    """Give what rounding left over to the largest, and what that one is too coarse to hold to the next."""
    for name in sorted(points, key=lambda name: (-abs(points[name]), name)):
        if math.fsum(points.values()) == change:
            break
        points[name] += math.fsum([change, *(-each for each in points.values())])
    return points
