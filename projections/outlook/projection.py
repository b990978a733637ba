"""Running one index to an effective day: on its recorded decisions, and past those by the rules on the latest data."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import NamedTuple

from events.decisions import Decision
from events.facts import Fix
from events.methodology import Selection
from ledger.chain import Recorded
from ledger.decisions import all_decisions
from ledger.errors import Refusal
from ledger.facts import days_with
from ledger.family import IndexFamily
from ledger.rates import Rate, Rates
from ledger.reference import Methodology
from ledger.rules.trading_days import ONE_DAY
from ledger.rules.window import add_months
from projections.engine import Engine
from projections.index.context import Given, Index
from projections.index.decision_sources import NewDecisions
from projections.index.opening import open_index
from projections.index.state import IndexState
from projections.market.market import month_number
from projections.outlook.occasions import REVIEW_MONTHS
from projections.view import View, last_day_with_closes


class Held(NamedTuple):
    index_shares: float
    capping_factor: float
    price: float
    value: float
    weight: float


def holdings(index: Index, rates_of: dt.date) -> dict[str, Held]:
    """The members at the market's present prices, the largest first."""
    basket = index.state.basket
    lines, prices = basket.lines(index.market), index.prices(index.market.state.price)
    values = lines.values(prices, index.currency, rates_of).tolist()
    whole = math.fsum(values)
    held = {
        security: Held(basket.index_shares(security), basket.factor(security), price, value, value / (whole or 1))
        for security, price, value in zip(lines.securities, prices.tolist(), values, strict=True)
    }
    return dict(sorted(held.items(), key=lambda pair: -pair[1].value))


class _HeldRates(Rates):
    """Beyond the last closes, a lacking rate stays at the last one fixed."""

    def __init__(self, family: IndexFamily, last_close: dt.date) -> None:
        super().__init__(family)
        self._last_close, self._last_fix = last_close, max(days_with(family, Fix), default=last_close)

    def find(self, base: str, quote: str, day: dt.date) -> Rate | None:
        if day <= self._last_close:
            return super().find(base, quote, day)
        latest = super().find(base, quote, min(day, self._last_fix))
        return latest or super().find(base, quote, self._last_close)


class _Unchanged(Index):
    def given(self, effective: dt.date) -> Given | None:
        return None


@dataclass(frozen=True)
class Outcome:
    """`before` is the basket as it would have opened without the decisions, so that no action counts as turnover."""

    index: Index
    recorded: list[Recorded[Decision]]
    projected: list[Decision]
    before: dict[str, Held]
    after: dict[str, Held]
    prices_of: dt.date
    notes: list[str]


def _slide_turnover(index: Index, day: dt.date) -> bool:
    """A review whose period of turnover has not begun is projected on the latest months that there are."""
    state = index.market.state
    for review in index.reviews_near(day):
        if review.reference == day and state.turnover:
            gap = month_number(day) - max(state.turnover)
            if gap >= (index.methodology.on(review.effective).selection or Selection()).turnover_months:
                state.turnover = {month + gap: column for month, column in state.turnover.items()}
                state.estimated_turnover = {month + gap: column for month, column in state.estimated_turnover.items()}
                return True
    return False


def _open(engine: Engine, index: Index) -> tuple[dict[str, Held], dict[str, Held]]:
    state = index.state
    eve = state.day
    assert eve is not None
    twin = _Unchanged(index.methodology, index.market, IndexState(state.basket.copy(), updates=dict(state.updates)))
    engine.open()
    open_index(twin, eve)
    return holdings(twin, eve), holdings(index, eve)


def _ready(engine: Engine, symbol: str, last_close: dt.date) -> Index:
    """The index before the next open. A forward correction replaces it and its market."""
    engine.take_over()
    if not isinstance(engine.market.rates, _HeldRates):
        engine.market.rates = _HeldRates(engine.market.family, last_close)
    return engine.indexes[symbol]


def run_to(view: View, methodology: Methodology, effective: dt.date) -> Outcome:
    """The outcome at a day's open. For the base date, it is that at the close."""
    symbol, is_first = methodology.symbol, effective == methodology.definition.base_date
    published = view.reference.published_through(symbol)
    if (latest := max(filter(None, (last_day_with_closes(view), published)), default=None)) is None:
        raise Refusal("No closes are loaded", "`load` them first.")
    last = effective if is_first else effective - ONE_DAY
    decider, projected = NewDecisions(view.family, {symbol: published}), list[Decision]()
    start = published or min(latest, methodology.definition.base_date - ONE_DAY)
    engine = view.resume(min(effective - ONE_DAY, start), [symbol], decider)
    engine.limits.clear()
    slid = False
    while engine.day < last:
        index = _ready(engine, symbol, latest)
        if engine.day >= latest:
            slid |= _slide_turnover(index, engine.day + ONE_DAY)
        engine.advance(engine.day + ONE_DAY)
        projected += [decision for decision in decider.taken if decision.effective == effective]
    index = engine.indexes[symbol] if is_first else _ready(engine, symbol, latest)
    before, after = ({}, holdings(index, effective)) if is_first else _open(engine, index)
    standing = all_decisions(index.market.family, add_months(effective, -REVIEW_MONTHS))
    recorded = [each for each in standing if each.event.index == symbol and each.event.effective == effective]
    eve = effective if is_first else methodology.days.shift(effective, -1)
    notes = ["no turnover of the review's own period is loaded yet, so the latest months stand in"] * slid
    return Outcome(index, recorded, projected, before, after, min(eve, latest), notes)
