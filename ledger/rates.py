"""FX rates: direct, inverse or crossed, from the day's fixes or ones carried for up to five weekdays."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from events.facts import Fix
from ledger.errors import Refusal
from ledger.facts import facts_on
from ledger.family import IndexFamily
from ledger.rules.trading_days import ONE_DAY, WEEKDAYS

CARRY_WEEKDAYS = 5
_DAYS_KEPT = 500
_PREFERRED_PIVOTS = ("EUR", "USD")

Pairs = dict[tuple[str, str], Fix]


class Leg(NamedTuple):
    fix: Fix
    inverted: bool


class Rate(NamedTuple):
    """The fixes that are not inverted, multiplied, over those that are."""

    value: float
    legs: tuple[Leg, ...]


_SAME = Rate(1.0, ())


class Rates:
    def __init__(self, family: IndexFamily) -> None:
        self._family = family
        self._fixes: dict[dt.date, Pairs] = {}
        self._rates: dict[tuple[str, str, dt.date], Rate | None] = {}

    def value(self, base: str, quote: str, day: dt.date) -> float:
        """What one unit of `base` costs in `quote`."""
        return 1.0 if base == quote else self.rate(base, quote, day).value

    def rate(self, base: str, quote: str, day: dt.date) -> Rate:
        if (rate := self.find(base, quote, day)) is None:
            raise Refusal(
                f"There is no {base}/{quote} rate for {day}, nor for the {CARRY_WEEKDAYS} weekdays before",
                "Load an fx file (date,base,quote,rate) with that rate, its inverse, or both against a third currency.",
            )
        return rate

    def find(self, base: str, quote: str, day: dt.date) -> Rate | None:
        if base == quote:
            return _SAME
        key = base, quote, day
        if key not in self._rates:
            if len(self._fixes) > _DAYS_KEPT:
                self._fixes, self._rates = {}, {}
            self._rates[key] = self._freshest(base, quote, day)
        return self._rates[key]

    def _freshest(self, base: str, quote: str, day: dt.date) -> Rate | None:
        pairs, earlier = self.fixes_on(day), day
        while (rate := derive(pairs, base, quote)) is None and earlier > WEEKDAYS.shift(day, -CARRY_WEEKDAYS):
            earlier -= ONE_DAY
            pairs = self.fixes_on(earlier) | pairs
        return rate

    def fixes_on(self, day: dt.date) -> Pairs:
        if day not in self._fixes:
            self._fixes[day] = {(fix.base, fix.quote): fix for fix in facts_on(self._family, Fix, day)}
        return self._fixes[day]


def _leg(pairs: Pairs, base: str, quote: str) -> Leg | None:
    direct, inverse = pairs.get((base, quote)), pairs.get((quote, base))
    if direct and not (inverse and inverse.date > direct.date):
        return Leg(direct, inverted=False)
    return Leg(inverse, inverted=True) if inverse else None


def _pivots(pairs: Pairs) -> Iterator[str]:
    yield from _PREFERRED_PIVOTS
    yield from sorted({currency for pair in pairs for currency in pair}.difference(_PREFERRED_PIVOTS))


def derive(pairs: Pairs, base: str, quote: str) -> Rate | None:
    """The rate by the shortest way: direct, inverse, then through EUR, USD or another currency."""
    if leg := _leg(pairs, base, quote):
        return _rate_of(leg)
    for pivot in _pivots(pairs):
        if pivot not in (base, quote) and (first := _leg(pairs, base, pivot)) and (second := _leg(pairs, pivot, quote)):
            return _rate_of(first, second)
    return None


def _rate_of(*legs: Leg) -> Rate:
    above = below = 1.0
    for fix, inverted in legs:
        if inverted:
            below *= float(fix.rate)
        else:
            above *= float(fix.rate)
    return Rate(above / below, legs)
