"""A derived index, day by day, in exact fractions."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise


@dataclass(frozen=True)
class Derived:
    """Numbers are text. `series` is the underlying's."""

    symbol: str
    underlying: str
    currency: str
    series: str = "price"
    factor: str = "1"
    financing: str | None = None
    interest: str | None = None
    rate: str = "0"
    points: str = "0"


def interest_on(facts, name, day):
    rows = [row for row in facts.rows["interest"] if row["name"] == name and row["date"] <= day]
    return max(rows, key=lambda row: row["date"])["rate"] if name else 0


def derived_levels(rules, facts, followed, currency, base_value):
    """`followed` has the underlying's levels by day, in `currency`. Interest counts 360 days, and a decrement 365."""
    days = list(followed)
    levels = {days[0]: Fraction(base_value)}
    factor = Fraction(rules.factor)
    financing = 1 - factor if rules.financing is None else Fraction(rules.financing)
    for eve, day in pairwise(days):
        before, after = (followed[each] * facts.rate(currency, rules.currency, each) for each in (eve, day))
        elapsed, underlying_return = (day - eve).days, after / before - 1 if before else 0
        cash_return = interest_on(facts, rules.interest, eve) * Fraction(elapsed, 360)
        fee = (levels[eve] * Fraction(rules.rate) + Fraction(rules.points)) * Fraction(elapsed, 365)
        level = levels[eve] * (1 + factor * underlying_return + financing * cash_return) - fee
        levels[day] = max(level, 0)
    return levels
