"""What a control looks at: the market's day, and one index on it."""

import datetime as dt
import hashlib
import math
import shlex
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from events.controls import Finding
from projections.controls.history import History
from projections.controls.limits import Limits
from projections.index.context import Index
from projections.index.levels import Start
from projections.index.sums import total
from projections.market.state import Floats

Mask = NDArray[np.bool_]

SPLITS = ("split", "bonus-issue", "stock-dividend")

_FEWEST_FOR_A_MARKET = 5
# A larger move of a whole exchange is more likely a whole file in the wrong unit.
_LARGEST_MARKET_MOVE = 1.12


def size(ratio: float) -> float:
    """How far a ratio is from 1, the same for a move and for its way back."""
    return max(ratio, 1 / ratio) - 1 if ratio > 0 else math.inf


def exchange_move(ratios: Floats) -> Floats:
    """The median of an exchange's closes over the prices expected of them, for one day or for each row of days."""
    if (count := ratios.shape[-1]) < _FEWEST_FOR_A_MARKET:
        return np.ones(ratios.shape[:-1])
    median = np.sort(ratios)[..., count // 2]
    move: Floats = np.minimum(np.maximum(median, 1 / _LARGEST_MARKET_MOVE), _LARGEST_MARKET_MOVE)
    return move


def command(*words: object) -> str:
    return shlex.join(map(str, words))


def fact(kind: str, **columns: object) -> str:
    """A fact as `--fact` takes it. Its own quotes are double, so that a command can put single ones around it."""
    return " ".join([kind, *(f"{name}={_quoted(str(value))}" for name, value in columns.items())])


def _quoted(text: str) -> str:
    return text if shlex.quote(text) == text else '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def figure(number: float) -> str:
    """Ten digits, and never an exponent, so that it can be typed as a fact."""
    return np.format_float_positional(number, precision=10, fractional=False, trim="-")


class MarketDay:
    """The market after a close, in columns by security. `opened` are the opening prices, adjusted for actions."""

    def __init__(self, history: History, opened: Floats) -> None:
        market = history.market
        self.market, self.history, self.opened, self.day = market, history, opened, market.day
        self.price = market.state.price
        self.closed: Mask = market.state.closed_on == market.day.toordinal()
        self.dividends = np.zeros(len(opened))
        for cash in market.opening.dividends:
            security = cash.action.security
            eve = market.days_of(security).shift(market.day, -1)
            if rate := market.rates.find(cash.currency, market.listing[security].currency, eve):
                self.dividends[market.slot[security]] += cash.per_share * rate.value
        self.expected = opened - self.dividends
        for effect in market.opening.effects:
            # A share that is spun off at zero takes its value out of its parent's price only at the close.
            if effect.kind == "distribute" and effect.other and not opened[other := market.slot[effect.other]] > 1e-6:
                currencies = market.listing[effect.other].currency, market.listing[effect.security].currency
                if self.price[other] > 0 and (rate := market.rates.find(*currencies, market.day)):
                    self.expected[market.slot[effect.security]] -= float(effect.ratio) * self.price[other] * rate.value
        comparable = self.closed & (self.expected > 0) & (self.price > 0)
        self.ratios = np.divide(self.price, self.expected, out=np.ones(len(opened)), where=comparable)
        self.drift = np.ones(len(opened))
        self.trading: dict[str, Mask] = {name: history.listed_on(name) for name in sorted(market.with_closes)}
        for listed in self.trading.values():
            self.drift[listed] = exchange_move(self.ratios[listed & comparable])
        # Each close over what its opening price, its dividends and its exchange's median move lead one to expect.
        self.surprises = np.where(comparable, self.ratios / self.drift, 1.0)
        self.sizes = np.maximum(self.surprises, 1 / self.surprises) - 1

    def vwap(self, security: str) -> float | None:
        """The VWAP that came with today's close."""
        state, slot = self.market.state, self.market.slot[security]
        return float(state.vwap[slot]) if state.vwap_on[slot] == self.day.toordinal() and state.vwap[slot] > 0 else None

    def where(self, mask: Mask) -> list[str]:
        """The securities for which a column is true, by id."""
        names = self.market.state.securities
        return [names[slot] for slot in mask.nonzero()[0].tolist()]


class Subject:
    """An index on the market's day. Its findings are dated `date`, its next calculation day if today is none."""

    def __init__(self, today: MarketDay, index: Index, start: Start | None, limits: Limits, date: dt.date) -> None:
        self.today, self.index, self.start, self.limits, self.date = today, index, start, limits, date
        self.market, self.history = today.market, today.history
        self.lines = index.state.basket.lines(self.market)

    @property
    def foreign(self) -> list[str]:
        """The currencies that the index converts from: its members', or its underlying's."""
        underlying = self.index.methodology.underlying
        currencies = [underlying.definition.currency] if underlying else self.lines.currencies
        return [currency for currency in currencies if currency != self.index.currency]

    @cached_property
    def _prices(self) -> Floats:
        """The members' opening prices, which today's closes cannot have spoilt. With no open, their last ones."""
        prices = (self.today.opened if self.start else self.today.price)[self.lines.slots]
        return prices if np.isfinite(prices).all() else np.nan_to_num(prices)

    @cached_property
    def _exposures(self) -> Floats:
        """For each member, the part of the level that one unit of its price is."""
        day, lines = self.start.eve if self.start else self.index.state.day, self.lines
        assert day is not None
        has_rates = all(self.market.rates.find(each, self.index.currency, day) for each in lines.currencies)
        units = lines.values(np.ones(len(lines.slots)), self.index.currency, day) if has_rates else lines.shares
        return units / (total(units * self._prices) or math.inf)

    @cached_property
    def weights(self) -> Floats:
        """By the members' rows."""
        return self._exposures * self._prices

    def effect(self, security: str, change: float) -> float:
        """The part of the level that a change in a security's price is."""
        row = self.lines.row.get(security)
        return 0.0 if row is None else float(self._exposures[row] * change)

    def weight(self, security: str) -> float:
        row = self.lines.row.get(security)
        return 0.0 if row is None else float(self.weights[row])

    def members(self, securities: Iterable[str]) -> list[str]:
        return list(filter(self.lines.row.__contains__, securities))

    def matters(self, effect: float) -> bool:
        return abs(effect) * 10_000 >= self.limits.least_basis_points

    def finding(
        self,
        control: str,
        security: str | None,
        facts: object,
        message: str,
        *,
        cause: str | None = None,
        effect: float | None = None,
        mend: str | None = None,
        holds: bool = True,
    ) -> Finding:
        """`facts` are the plain numbers and names in doubt. `effect` is a fraction of the level."""
        return Finding(
            id=finding_id(self.index.symbol, self.date, control, security, facts),
            index=self.index.symbol,
            date=self.date,
            control=control,
            security=security,
            message=message,
            holds=holds,
            cause=cause,
            basis_points=None if effect is None or not math.isfinite(effect) else round(effect * 10_000, 2) + 0.0,
            mend=mend,
        )


# A control looks at the market's day once, for all indexes with the same limits. It returns the check to run on each of
# them, or None if the day gives no cause for one.
Check = Callable[[Subject], Iterable[Finding]]
Control = Callable[[MarketDay, Limits], Check | None]


def always(check: Check) -> Control:
    return lambda today, limits: check


def finding_id(symbol: str, day: dt.date, control: str, security: str | None, facts: object) -> str:
    return hashlib.sha256(ascii((symbol, str(day), control, security, facts)).encode()).hexdigest()[:12]
