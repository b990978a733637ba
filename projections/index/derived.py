"""A derived index: it follows a series of another index, in another currency, with leverage or with a decrement.

Its market value is the underlying's level in its own currency, and its divisor is that over its own level. So its
last values are all the state that it needs.
"""

import datetime as dt
import math
from typing import NamedTuple

from events.facts import InterestRate
from events.methodology import Definition
from events.publications import Values
from ledger.errors import Refusal, suggestion
from ledger.facts import Entry
from ledger.interest import interest_names, interest_rate
from ledger.rates import CARRY_WEEKDAYS
from projections.index.context import Index


class Derivation(NamedTuple):
    """The steps from one close to the next. `ratio` is the underlying's growth, and `growth` that after leverage."""

    days: int
    ratio: float
    interest: Entry[InterestRate] | None
    cash_return: float
    growth: float
    level: float


def _rate(index: Index, currency: str) -> float:
    rates, day = index.market.rates, index.market.day
    if (rate := rates.find(currency, index.currency, day)) is None:
        cause = f"there is no {currency}/{index.currency} rate for {day}, nor for the {CARRY_WEEKDAYS} weekdays before"
        raise index.refusal(cause, "Load an fx file (date,base,quote,rate) with that rate or its inverse.")
    return rate.value


def _interest(index: Index, definition: Definition, eve: dt.date) -> Entry[InterestRate] | None:
    leverage, family = definition.leverage, index.market.family
    if leverage is None or leverage.interest is None or leverage.cash == 0:
        return None
    name = leverage.interest
    if (entry := interest_rate(family, name, eve)) is None:
        known = interest_names(family)
        near = "" if name in known else suggestion(name, known)
        cause = f"there is no interest rate {name} for {eve}, nor for the {CARRY_WEEKDAYS} weekdays before"
        raise index.refusal(cause, f"{near}Load an interest file (date,name,rate) with that rate.")
    return entry


def derive(index: Index, eve: dt.date, previous: Values, value: float) -> Derivation:
    """Today's level from the last close and the underlying's `value` today. It can come out below zero."""
    definition, days, before = index.definition, (index.market.day - eve).days, previous.levels["price"]
    leverage, decrement, interest = definition.leverage, definition.decrement, _interest(index, definition, eve)
    # An underlying that stands at zero moves no more.
    ratio = value / previous.market_value if previous.market_value else 1.0
    cash_return = float(interest.fact.rate) * days / leverage.day_count if leverage and interest else 0.0
    growth = math.fsum([1, leverage.factor * (ratio - 1), leverage.cash * cash_return]) if leverage else ratio
    if decrement is None:
        level = before * growth
    elif decrement.rate is not None:
        level = before * (growth - decrement.rate * days / decrement.day_count)
    else:
        level = before * growth - (decrement.points or 0) * days / decrement.day_count
    return Derivation(days, ratio, interest, cash_return, growth, level)


def only_converts(definition: Definition, previous: Values) -> bool:
    """Then the divisor stays, so that a wrong close or fix leaves no trace in the last bits of later levels."""
    return not (definition.leverage or definition.decrement) and previous.market_value > 0


def _values(level: float, divisor: float, value: float) -> Values:
    return Values(levels={"price": level}, divisors={"price": divisor}, market_value=value)


def _next_values(index: Index, eve: dt.date, previous: Values, value: float) -> Values:
    definition, divisor = index.definition, previous.divisors["price"]
    if only_converts(definition, previous):
        return _values(value / divisor, divisor, value)
    step = derive(index, eve, previous, value)
    if step.level <= 0:
        index.warn("it has lost all its value, and stays at zero. End it with `cease`")
        return _values(0.0, divisor, 0.0)
    return _values(step.level, value / step.level if value else divisor, value)


def at_right_fix(published: Index, right: Index) -> Values:
    """The published values as a forward correction goes on from them: a mended fix must not make the level jump."""
    values, day, underlying = published.state.values, published.state.day, right.methodology.underlying
    assert values is not None and day is not None and underlying is not None
    currency = underlying.definition.currency
    wrong, mended = (each.market.rates.find(currency, each.currency, day) for each in (published, right))
    change = mended.value / wrong.value if wrong and mended else 1.0
    return _values(values.levels["price"], values.divisors["price"] * change, values.market_value * change)


def waiting(index: Index) -> Refusal:
    underlying = index.methodology.lineage[-2]
    cause = f"{index.symbol} waits for {underlying}, which is not published for {index.market.day}"
    return Refusal(cause, f"Publish {underlying} first.")


def close_derived(index: Index, closed: dict[str, Values]) -> None:
    """Add the day's values to those of the indexes that have closed."""
    methodology, state, day = index.methodology, index.state, index.market.day
    underlying = methodology.underlying
    assert underlying is not None
    if day == index.base_date and not methodology.is_calculated(day):
        raise index.refusal("its base date is not a trading day", "Correct the calendar.")
    if not methodology.is_calculated(day):
        return
    if underlying.symbol not in closed:
        raise waiting(index)
    if state.values and state.values.levels["price"] == 0:
        closed[index.symbol] = state.values  # Its state keeps the day of the fall.
        return
    value = closed[underlying.symbol].levels[methodology.followed] * _rate(index, underlying.definition.currency)
    if state.day and state.values:
        values = _next_values(index, state.day, state.values, value)
    else:
        values = _values(index.definition.base_value, value / index.definition.base_value, value)
    if not all(map(math.isfinite, (values.levels["price"], values.divisors["price"]))):
        raise index.refusal("its level is beyond the range of numbers", "`cease` it.")
    state.day, state.values, closed[index.symbol] = day, values, values
