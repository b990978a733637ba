"""The formulas of all series (OMX Copenhagen 25 rules, 3.3 to 3.7). Closing and intraday values both come from here."""

import datetime as dt
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from events.publications import Values
from ledger.rules.schedule import reset_day
from projections.index.context import Index
from projections.index.opening import Adjustment
from projections.market.effects import Cash
from projections.market.state import Floats
from projections.mended import mended

DIVISOR_SERIES = ("price", "net-price", "true-price")
REINVESTING = {"gross": "price", "net": "net-price"}
_BRIDGE_TOLERANCE = 1e-9
_FEW = 300  # Up to so many terms, `fsum` is the quicker.


class Payment(NamedTuple):
    """A dividend on the index's shares. `value` is before tax, in the index's currency."""

    cash: Cash
    shares: float
    rate: float
    tax: float
    value: float


@dataclass(slots=True)
class Start:
    """An index at the start of a day: all that its values depend on, apart from the day's prices.

    `growth` is each total return level over its price level at the previous close. It changes only on a day with
    dividends, so a wrong close on any other day leaves no trace in the last bits of later levels.
    """

    eve: dt.date
    previous: Values
    adjustments: list[Adjustment]
    market_values: dict[str, float]
    divisors: dict[str, float]
    points_so_far: float
    growth: dict[str, float]
    dividends: list[Payment] = field(default_factory=list)
    specials: list[Payment] = field(default_factory=list)
    points: float = 0.0
    net_points: float = 0.0

    def levels(self, market_value: float, vwap_value: float | None = None) -> dict[str, float]:
        divisors = self.divisors
        price = market_value / divisors["price"]
        levels = {"price": price, "gross": self.growth["gross"] * (price + self.points)}
        if "net-price" in divisors:
            net_price = levels["net-price"] = market_value / divisors["net-price"]
            levels["net"] = self.growth["net"] * (net_price + self.net_points)
        levels["true-price"] = market_value / divisors["true-price"]
        levels["dividend-points"] = self.points_so_far + self.points
        if vwap_value is not None:
            levels["expiration"] = vwap_value / divisors["price"]
        return levels


def total(values: Floats) -> float:
    """The exactly rounded sum, which no order of the terms can change."""
    if len(values) > _FEW and 1e-200 < (size := float(np.add.reduce(np.abs(values)))) < 1e200:
        lowest, highest = _bounds(values, size)
        if lowest == highest:
            return float(lowest)
    return math.fsum(values.data)


def totals(rows: Floats) -> list[float]:
    """The `total` of each row."""
    if not 1e-200 < (size := float(np.abs(rows).sum(axis=1).max())) < 1e200:
        return [total(row) for row in rows]
    lowest, highest = (bounds.tolist() for bounds in _bounds(rows, size))
    return [low if low == high else math.fsum(row.data) for row, low, high in zip(rows, lowest, highest, strict=True)]


def _bounds(values: Floats, size: float) -> tuple[Floats, Floats]:
    """The least and the most that each row's exactly rounded sum can be. They are nearly always the same.

    The terms are split at a common binary place (Rump, Ogita and Oishi, Accurate floating-point summation, part I).
    The high parts add up exactly, and the error in the sum of the low parts has a bound. `size` is the most that a
    row's absolute values add up to.
    """
    count = values.shape[-1]
    split = math.ldexp(4.0, math.frexp(size)[1])
    high = values + split
    high -= split
    exact, low = np.add.reduce(high, -1), np.add.reduce(values - high, -1)
    error = count * count * split * 2.0**-104
    return exact + (low - error), exact + (low + error)


def market_value(index: Index, prices: Floats, day: dt.date) -> float:
    return total(index.state.basket.lines(index.market).values(index.prices(prices), index.currency, day))


def tax_on(index: Index, security: str) -> float:
    market, tax = index.market, index.definition.withholding_tax
    if tax != "by-country":
        return tax or 0.0
    country = market.listing[security].country
    if (entry := market.reference.tax_rate(country, market.day)) is None:
        cause = f"there is no tax rate for {country}" if country else f"{security} has no country, so no tax rate"
        raise index.refusal(f"{cause}, and {security} pays a dividend", "Load the tax or securities row.")
    return float(entry.fact.rate)


def _payments(index: Index, cash_paid: list[Cash], eve: dt.date) -> list[Payment]:
    payments = []
    for cash in cash_paid:
        if shares := index.state.basket.index_shares(cash.action.security):
            rate = index.market.rates.value(cash.currency, index.currency, eve)
            tax = tax_on(index, cash.action.security)
            payments.append(Payment(cash, shares, rate, tax, shares * cash.per_share * rate))
    return payments


def _opening_value(index: Index, previous: Values, adjustments: list[Adjustment], eve: dt.date) -> float:
    if not adjustments:
        return previous.market_value
    value = market_value(index, index.market.state.price, eve)
    if not value > 0:
        raise index.refusal("no member is left", "Give it a basket, load the data that its rules need, or `cease` it.")
    bridged = math.fsum([previous.market_value, *(adjustment.change for adjustment in adjustments)])
    if not abs(bridged - value) <= _BRIDGE_TOLERANCE * max(value, previous.market_value):
        cause = f"the adjustments explain an opening market value of {bridged!r}, but it is {value!r}"
        raise index.refusal(cause, "This is a fault in index-ledger: please report it.")
    return value


def start_day(index: Index, eve: dt.date, previous: Values, adjustments: list[Adjustment]) -> Start:
    opening, day = index.market.opening, index.market.day
    value = _opening_value(index, previous, adjustments, eve)
    values = dict.fromkeys(previous.divisors, value)
    specials = _payments(index, opening.specials, eve) if opening.specials else []
    if specials:
        values["true-price"] = math.fsum([value, *(special.value for special in specials)])
        if "net-price" in values:
            values["net-price"] = math.fsum([value, *(special.value * special.tax for special in specials)])
    # Where no value changed the divisor stays, so that rounding never makes it seem to move.
    divisors = {
        series: previous.divisors[series] if opened == previous.market_value else opened / previous.levels[series]
        for series, opened in values.items()
    }
    for series, divisor in divisors.items():
        assert math.isclose(values[series] / divisor, previous.levels[series], rel_tol=1e-12), "the level opens unmoved"
    reset = index.definition.dividend_points
    resets = eve.month == reset.reset_month and eve <= reset_day(index.methodology.exchange_days, reset, eve.year) < day
    points = 0.0 if resets else previous.levels["dividend-points"]
    start = Start(eve, previous, adjustments, values, divisors, points, index.state.growth)
    start.specials = specials
    if opening.dividends and (paid := _payments(index, opening.dividends, eve)):
        start.dividends = paid
        start.points = math.fsum(dividend.value for dividend in paid) / divisors["price"]
        if "net-price" in divisors:
            start.net_points = math.fsum(each.value * (1 - each.tax) for each in paid) / divisors["net-price"]
    return start


def vwap_prices(index: Index) -> Floats | None:
    """The market's VWAP column if every member has a VWAP today. A share that never traded counts at its price."""
    market, state = index.market, index.market.state
    exchanges = index.state.basket.lines(market).exchanges
    if not (market.with_closes - market.with_vwaps).isdisjoint(exchanges):
        return None

    def todays() -> tuple[Floats, bool]:
        column = np.where(state.closed_on == 0, state.price, state.vwap)
        return column, bool(np.isnan(column).any())

    column, has_gaps = market.once("vwaps", todays)
    return None if has_gaps and math.isnan(np.add.reduce(index.prices(column))) else column


@mended
def base_expiration(index: Index, vwap_value: float, divisor: float) -> float:
    """The expiration value follows its formula on the base date too (2016 rules, 3.7)."""
    return vwap_value / divisor


def closing_values(index: Index, start: Start | None, value: float | None = None) -> Values:
    """The values at the close. The base date has no start: its divisors are chosen to give the base values.

    `value` is the market value, if that has been worked out for several days at once.
    """
    market = index.market
    value = market_value(index, market.state.price, market.day) if value is None else value
    vwaps = vwap_prices(index)
    vwap_value = None if vwaps is None else market_value(index, vwaps, market.day)
    if start is not None:
        levels, divisors = start.levels(value, vwap_value), start.divisors
    else:
        definition = index.definition
        levels = {series: definition.base_values.get(series, definition.base_value) for series in definition.series}
        levels["dividend-points"] = definition.base_values.get("dividend-points", 0.0)
        divisors = {series: value / levels[series] for series in DIVISOR_SERIES if series in levels}
        if vwap_value is None:
            del levels["expiration"]
        else:
            levels["expiration"] = base_expiration(index, vwap_value, divisors["price"])
    if not (0 < value < math.inf and all(map(math.isfinite, levels.values()))):
        raise index.refusal(f"its market value is {value!r}", "Check the members' closes and shares.")
    return Values(levels=levels, divisors=divisors, market_value=value, vwap_value=vwap_value)


def growth_after(values: Values) -> dict[str, float]:
    levels = values.levels
    return {series: levels[series] / levels[base] for series, base in REINVESTING.items() if series in levels}
