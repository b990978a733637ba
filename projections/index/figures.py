"""The figures on which a review ranks its listings. Indexes with the same reference data work them out once."""

import datetime as dt
from fractions import Fraction
from itertools import repeat
from typing import NamedTuple

from projections.index.context import Index
from projections.index.state import ListingData, ReferenceData
from projections.market.effects import ONE


class Figures(NamedTuple):
    """What a listing is ranked on. Value and turnover are in the index's currency."""

    security: str
    value: float | None = None
    turnover: float | None = None
    shares: float | None = None
    free_float: float | None = None


class Eligible(NamedTuple):
    """The listings that a review may select. Nobody may change these."""

    figures: dict[str, Figures]
    by_value: list[str]  # the largest first, and then by id


class _Grounds(NamedTuple):
    securities: list[str]
    lines: list[ListingData]
    floats: list[Fraction] | None
    rates: dict[str, float]


def _figures(security: str, line: ListingData, free_float: Fraction | None, rate: float) -> Figures:
    shares = line.shares if line.shares is None or free_float is None else float(Fraction(line.shares) * free_float)
    value = None if shares is None else shares * (line.price or 0) * rate
    portion = None if free_float is None else float(free_float)
    return Figures(security, value, line.turnover * rate, line.shares, portion)


def _ranked(grounds: _Grounds) -> Eligible:
    rates = (grounds.rates[line.currency] for line in grounds.lines)
    rows = map(_figures, grounds.securities, grounds.lines, grounds.floats or repeat(None), rates)
    figures = dict(zip(grounds.securities, rows, strict=True))
    return Eligible(figures, sorted(figures, key=lambda security: (-(figures[security].value or 0), security)))


def figures_of(index: Index, data: ReferenceData, securities: list[str], effective: dt.date) -> Eligible:
    market, lines = index.market, list(map(data.listings.__getitem__, securities))
    currencies = dict.fromkeys([line.currency for line in lines])
    rates = {each: market.rates.value(each, index.currency, data.taken_on or effective) for each in currencies}
    by_float = index.methodology.on(effective).weighting.scheme != "market-cap"
    floats = list(map(data.floats.get, securities, repeat(ONE))) if by_float else None
    grounds = _Grounds(securities, lines, floats, rates)
    # Equal grounds mostly hold the very same objects, so they are compared far sooner than they are hashed.
    known: list[tuple[_Grounds, Eligible]] = market.once(("figures", len(securities), by_float, index.currency), list)
    if not (found := [eligible for each, eligible in known if each == grounds]):
        known.append((grounds, _ranked(grounds)))
    return found[0] if found else known[-1][1]
