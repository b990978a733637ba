"""Return and risk of a line of levels."""

import datetime as dt
import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from ledger.rules.window import add_months

TRADING_DAYS_A_YEAR = 252
# These series are no value of an investment, so they have no return.
WITHOUT_RETURN = ("dividend-points", "expiration")

_TRAILING_MONTHS = {"1 month": 1, "3 months": 3, "6 months": 6}
_TRAILING_YEARS = {"1 year": 1, "3 years": 3, "5 years": 5, "10 years": 10}


class Drawdown(NamedTuple):
    """The deepest fall from an earlier peak, as a fraction of that peak."""

    depth: float
    peak: dt.date | None = None
    trough: dt.date | None = None
    recovered: dt.date | None = None


class Span(NamedTuple):
    """From the close of `first` to the close of `last`."""

    name: str
    first: dt.date
    last: dt.date

    @property
    def years(self) -> float:
        """Whole years back from the last day, and the days that remain over 365."""
        whole = self.last.year - self.first.year
        whole -= add_months(self.last, -12 * whole) < self.first
        days = (add_months(self.last, -12 * whole) - self.first).days
        return _TRAILING_YEARS.get(self.name) or whole + days / 365


def covariance(one: Sequence[float], other: Sequence[float]) -> float | None:
    """Of a sample, so it takes two observations."""
    if len(one) < 2:
        return None
    mean, other_mean = math.fsum(one) / len(one), math.fsum(other) / len(other)
    return math.fsum((x - mean) * (y - other_mean) for x, y in zip(one, other, strict=True)) / (len(one) - 1)


def _yearly_deviation(daily: Sequence[float]) -> float | None:
    variance = covariance(daily, daily)
    return None if variance is None else math.sqrt(variance * TRADING_DAYS_A_YEAR)


def compounded_yearly(change: float | None, span: Span) -> float | None:
    """A return of less than a year is not scaled up to one."""
    return None if change is None or span.years < 1 else math.pow(1 + change, 1 / span.years) - 1


class History:
    """Levels by day, in order. It has at least one. A line that has fallen to zero has no return from there on."""

    def __init__(self, levels: Mapping[dt.date, float]) -> None:
        self.by_day = levels
        self.days, self.levels = list(levels), list(levels.values())
        self.first, self.last = self.days[0], self.days[-1]
        self.whole = Span("whole period", self.first, self.last)

    def close_through(self, day: dt.date) -> dt.date | None:
        """The last day with a level, on or before a day."""
        place = bisect_right(self.days, day)
        return self.days[place - 1] if place else None

    def between(self, first: dt.date, last: dt.date) -> "History":
        return History({day: level for day, level in self.by_day.items() if first <= day <= last})

    def change(self, span: Span) -> float | None:
        """The return over a span, or None if the line does not cover it."""
        first, last = self.close_through(span.first), self.close_through(span.last)
        if first is None or last is None or span.last > self.last or not self.by_day[first]:
            return None
        return self.by_day[last] / self.by_day[first] - 1

    def daily(self) -> list[float]:
        return [after / before - 1 for before, after in pairwise(self.levels) if before]

    def volatility(self) -> float | None:
        return _yearly_deviation(self.daily())

    def drawdowns(self) -> list[float]:
        peaks = accumulate(self.levels, max)
        return [1 - level / peak if peak else 0.0 for level, peak in zip(self.levels, peaks, strict=True)]

    def drawdown(self) -> Drawdown:
        falls = self.drawdowns()
        if not (depth := max(falls)):
            return Drawdown(0.0)
        trough = falls.index(depth)
        at_peak = [place for place, fall in enumerate(falls) if not fall]
        after = bisect_right(at_peak, trough)
        recovered = self.days[at_peak[after]] if after < len(at_peak) else None
        return Drawdown(depth, self.days[at_peak[after - 1]], self.days[trough], recovered)

    def trailing(self) -> Iterator[Span]:
        """The usual periods that end on the last day, as far as the line covers them, and then all of it."""
        starts = {name: add_months(self.last, -months) for name, months in _TRAILING_MONTHS.items()}
        starts["year to date"] = dt.date(self.last.year - 1, 12, 31)
        starts |= {name: add_months(self.last, -12 * years) for name, years in _TRAILING_YEARS.items()}
        for name, start in starts.items():
            if first := self.close_through(start):
                yield Span(name, first, self.last)
        yield self.whole

    def calendar(self, pattern: str) -> Iterator[Span]:
        """Each month ("%Y-%m") or year ("%Y"), from the close before it. The first and the last may be partial."""
        first = self.first
        for name, days in groupby(self.days[1:], key=lambda day: day.strftime(pattern)):
            last = max(days)
            yield Span(name, first, last)
            first = last


class Pair:
    """Two lines, on the days that both have."""

    def __init__(self, one: History, other: History, days: Sequence[dt.date]) -> None:
        self.one, self.other = (History({day: line.by_day[day] for day in days}) for line in (one, other))
        both = list(zip(self.one.daily(), self.other.daily(), strict=False))
        self._ours, self._theirs = [pair[0] for pair in both], [pair[1] for pair in both]

    @classmethod
    def of(cls, one: History, other: History) -> "Pair | None":
        days = [day for day in one.days if day in other.by_day]
        return cls(one, other, days) if days else None

    def tracking_error(self) -> float | None:
        return _yearly_deviation([ours - theirs for ours, theirs in zip(self._ours, self._theirs, strict=True)])

    def beta(self) -> float | None:
        together, theirs = covariance(self._ours, self._theirs), covariance(self._theirs, self._theirs)
        return together / theirs if together is not None and theirs else None

    def correlation(self) -> float | None:
        together = covariance(self._ours, self._theirs)
        ours, theirs = covariance(self._ours, self._ours), covariance(self._theirs, self._theirs)
        if together is None or not ours or not theirs:
            return None
        return max(-1.0, min(1.0, together / math.sqrt(ours * theirs)))


def dividend_yield(price: History, gross: History, last: dt.date) -> float | None:
    """The dividend points of the twelve months through a day, over that day's price level."""
    first = price.close_through(add_months(last, -12)) or price.first
    days = [day for day in price.days if first <= day <= last and price.by_day[day] and gross.by_day.get(day)]
    if not days or days[-1] != last:
        return None
    growth = {day: gross.by_day[day] / price.by_day[day] for day in days}
    gains = {day: growth[day] / growth[eve] - 1 for eve, day in pairwise(days)}
    # On a day with no dividend, the gross level still drifts from the price level in its last bits.
    return math.fsum(price.by_day[day] * gain for day, gain in gains.items() if gain > 1e-14) / price.by_day[last]
