"""Free float (OMX Copenhagen 25 rules, 2.1.2), in exact arithmetic."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

STRATEGIC = Fraction(5, 100)


def nearest_percent(portion: Fraction) -> Fraction:
    return Fraction(math.floor(portion * 100 + Fraction(1, 2)), 100)


@lru_cache(maxsize=4096)
def stated_free_float(text: str) -> Fraction:
    return nearest_percent(Fraction(text))


def free_float(shares: Fraction, holdings: Iterable[Fraction]) -> Fraction:
    """`holdings` leaves out hedge funds."""
    held = sum((holding for holding in holdings if holding >= shares * STRATEGIC), Fraction(0))
    return nearest_percent(max(Fraction(0), 1 - held / shares))
