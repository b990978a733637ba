"""The formulas of all series (OMX Copenhagen 25 rules, 3.3 to 3.7). Closing and intraday values both come from here."""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from events.publications import Values
from ledger.rules.schedule import reset_day
from projections.index.context import Index
from projections.index.opening import Adjustment
from projections.index.sums import total
from projections.market.effects import Cash
from projections.market.market import Market
from projections.market.state import Floats
from projections.mended import mended

DIVISOR_SERIES = ("price", "net-price", "true-price")
REINVESTING = {"gross": "price", "net": "net-price"}
_BRIDGE_TOLERANCE = 1e-9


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
    dividends: Sequence[Payment] = ()
    specials: Sequence[Payment] = ()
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
    payments, basket = [], index.state.basket
    for cash in cash_paid:
        if (security := cash.action.security) in basket.shares and (shares := basket.index_shares(security)):
            rate = index.market.rates.value(cash.currency, index.currency, eve)
            payments.append(Payment(cash, shares, rate, tax_on(index, security), shares * cash.per_share * rate))
    return payments


def _check_opening(index: Index, previous: Values, adjustments: list[Adjustment], value: float) -> None:
    if not value > 0:
        raise index.refusal("no member is left", "Give it a basket, load the data that its rules need, or `cease` it.")
    bridged = math.fsum([previous.market_value, *(adjustment.change for adjustment in adjustments)])
    if not abs(bridged - value) <= _BRIDGE_TOLERANCE * max(value, previous.market_value):
        cause = f"the adjustments explain an opening market value of {bridged!r}, but it is {value!r}"
        raise index.refusal(cause, "This is a fault in index-ledger: please report it.")


def _divisors(previous: Values, values: dict[str, float]) -> dict[str, float]:
    """Where no value changed the divisor stays, so that rounding never makes it seem to move."""
    divisors = {}
    for series, opened in values.items():
        level = previous.levels[series]
        divisor = divisors[series] = previous.divisors[series] if opened == previous.market_value else opened / level
        assert math.isclose(opened / divisor, level, rel_tol=1e-12), "the level opens unmoved"
    return divisors


def start_day(
    index: Index, eve: dt.date, previous: Values, adjustments: list[Adjustment], value: float | None = None
) -> Start:
    """`value` is the market value at the open, if that has been worked out for several indexes at once."""
    market = index.market
    if adjustments:
        value = market_value(index, market.state.price, eve) if value is None else value
        _check_opening(index, previous, adjustments, value)
    else:
        value = previous.market_value
    opening, values = market.opening, dict.fromkeys(previous.divisors, value)
    specials = _payments(index, opening.specials, eve) if opening.specials else ()
    if specials:
        values["true-price"] = math.fsum([value, *(special.value for special in specials)])
        if "net-price" in values:
            values["net-price"] = math.fsum([value, *(special.value * special.tax for special in specials)])
    divisors = _divisors(previous, values)
    reset, days = index.definition.dividend_points, index.methodology.exchange_days
    resets = eve.month == reset.reset_month and eve <= reset_day(days, reset, eve.year) < market.day
    points = 0.0 if resets else previous.levels["dividend-points"]
    start = Start(eve, previous, adjustments, values, divisors, points, index.state.growth, (), specials)
    if opening.dividends and (paid := _payments(index, opening.dividends, eve)):
        start.dividends = paid
        start.points = math.fsum([dividend.value for dividend in paid]) / divisors["price"]
        if "net-price" in divisors:
            start.net_points = math.fsum([each.value * (1 - each.tax) for each in paid]) / divisors["net-price"]
    return start


def has_vwaps(market: Market, exchanges: Iterable[str]) -> bool:
    """Whether each of some exchanges has VWAPs today, if it has closes."""
    return (market.with_closes - market.with_vwaps).isdisjoint(exchanges)


def vwap_column(market: Market) -> tuple[Floats, bool]:
    """Today's VWAPs, and whether any is missing. A share that never traded counts at its price."""

    def todays() -> tuple[Floats, bool]:
        column = np.where(market.state.closed_on == 0, market.state.price, market.state.vwap)
        return column, bool(np.isnan(column).any())

    return market.once("vwaps", todays)


def vwap_prices(index: Index) -> Floats | None:
    """The market's VWAP column if every member has a VWAP today."""
    if not has_vwaps(index.market, index.state.basket.lines(index.market).exchanges):
        return None
    column, has_gaps = vwap_column(index.market)
    return None if has_gaps and math.isnan(np.add.reduce(index.prices(column))) else column


@mended
def base_expiration(index: Index, vwap_value: float, divisor: float) -> float:
    """The expiration value follows its formula on the base date too (2016 rules, 3.7)."""
    return vwap_value / divisor


def closing_values(
    index: Index, start: Start | None, value: float | None = None, vwap_value: float | None = None
) -> Values:
    """The values at the close. The base date has no start: its divisors are chosen to give the base values.

    The market values are given if they have been worked out for several days or indexes at once.
    """
    market = index.market
    value = market_value(index, market.state.price, market.day) if value is None else value
    if vwap_value is None and (vwaps := vwap_prices(index)) is not None:
        vwap_value = market_value(index, vwaps, market.day)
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
    return Values(levels, divisors, value, vwap_value)


def growth_after(values: Values) -> dict[str, float]:
    levels = values.levels
    return {series: levels[series] / levels[base] for series, base in REINVESTING.items() if series in levels}
