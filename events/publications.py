"""The values that were published, kept so that replay can prove them."""

import datetime as dt
from typing import Annotated, NamedTuple

from pydantic import PlainSerializer

from events.base import Event
from events.controls import Finding

# The series whose divisor each series is calculated with.
DIVISOR_OF = {
    "price": "price",
    "gross": "price",
    "dividend-points": "price",
    "expiration": "price",
    "net-price": "net-price",
    "net": "net-price",
    "true-price": "true-price",
}


class Figures(NamedTuple):
    level: float
    divisor: float
    market_value: float


class Values(NamedTuple):
    """One index at one close. Never change its dictionaries: others may share them."""

    levels: dict[str, float]
    divisors: dict[str, float]
    market_value: float
    vwap_value: float | None = None

    def figures(self, series: str) -> Figures | None:
        if series not in self.levels:
            return None
        value = self.vwap_value if series == "expiration" and self.vwap_value is not None else self.market_value
        return Figures(self.levels[series], self.divisors[DIVISOR_OF[series]], value)


def _written(values: dict[str, Values]) -> dict[str, dict[str, object]]:
    return {
        symbol: {name: part for name, part in zip(Values._fields, each, strict=True) if part is not None}
        for symbol, each in values.items()
    }


class LevelsRecorded(Event):
    """`carried` names the exchanges that had no closes, and were published at opening prices by choice."""

    date: dt.date
    calculation: int
    values: Annotated[dict[str, Values], PlainSerializer(_written)]
    carried: tuple[str, ...] | None = None


class LevelsPublished(LevelsRecorded):
    """`findings` are what the controls found, and did not stop. One that `holds` went out with no acceptance."""

    topic = "levels-published"
    findings: tuple[Finding, ...] | None = None


class LevelsRestated(LevelsRecorded):
    """`withdrawn` names the indexes for which the day has turned out to be no calculation day."""

    topic = "levels-restated"
    withdrawn: tuple[str, ...] = ()
