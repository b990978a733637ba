"""Explaining a derived index's value: its underlying's level, and the steps from there."""

import datetime as dt
from collections.abc import Callable

from events.methodology import Definition
from events.publications import Values
from projections.explanation.arithmetic import step
from projections.explanation.tree import Followed, InterestUsed, Previous, RateUsed, Step
from projections.index.context import Index
from projections.index.derived import Derivation, derive, only_converts
from projections.provenance import Origins, origin


def _daily_steps(definition: Definition, made: Derivation, previous: Previous, value: float) -> list[Step]:
    leverage, decrement, before = definition.leverage, definition.decrement, previous.level
    if previous.market_value:
        steps = [step("growth", "{underlying} / {previous underlying}", made.ratio, value, previous.market_value)]
    else:
        steps = [step("growth", "{1, as the underlying stands at zero}", made.ratio, 1)]
    if leverage:
        formula, terms = "1 + {factor} × ({growth} − 1)", [leverage.factor, made.ratio]
        if made.interest:
            accrual = float(made.interest.fact.rate), made.days, leverage.day_count
            steps.append(step("cash return", "{interest rate} × {days} / {day count}", made.cash_return, *accrual))
            formula, terms = formula + " + {financing} × {cash return}", [*terms, leverage.cash, made.cash_return]
        steps.append(step("leveraged growth", formula, made.growth, *terms))
    growth, terms = f"{{{steps[-1].name}}}", [before, made.growth]
    formula = f"{{previous level}} × {growth}"
    if decrement and decrement.rate is not None:
        formula = f"{{previous level}} × ({growth} − {{decrement}} × {{days}} / {{day count}})"
        terms += [decrement.rate, made.days, decrement.day_count]
    elif decrement:
        formula += " − {decrement points} × {days} / {day count}"
        terms += [decrement.points or 0, made.days, decrement.day_count]
    if made.level > 0:
        return [*steps, step("level", formula, made.level, *terms)]
    floor = step("level", "{0, as no level is below zero}", 0.0, 0)
    return [*steps, step("level before the floor", formula, made.level, *terms), floor]


class DerivedDay:
    """The parts of a derived index's explanation, on a day that has just been closed."""

    def __init__(
        self, index: Index, underlying: Index, before: Values | None, rate: Callable[[str, dt.date], RateUsed]
    ) -> None:
        assert index.state.values is not None
        self.index, self.before, self.values, self.rate = index, before, index.state.values, rate
        self.family, self.day = index.market.family, index.market.day
        self.eve = index.days.shift(self.day, -1)
        self.previous: Previous | None = None
        self.made: Derivation | None = None
        if self.before and (figures := self.before.figures("price")):
            self.previous = Previous(date=self.eve, published=True, **figures._asdict())
        self.has_ended = self.previous is not None and self.previous.level == 0
        self.followed = self._followed(underlying)

    def _followed(self, underlying: Index) -> Followed:
        series, interest = self.index.methodology.followed, None
        assert underlying.state.values is not None
        published = [each for each in self.family.level_records(self.day) if underlying.symbol in each.event.values]
        level, currency = underlying.state.values.levels[series], underlying.currency
        fx = None if self.has_ended else self.rate(currency, self.day).rate
        if self.before and fx is not None:
            self.rate(currency, self.eve)
            if not only_converts(self.index.definition, self.before):
                self.made = derive(self.index, self.eve, self.before, level * fx)
        if self.made and (entry := self.made.interest):
            source = Origins(self.family).of(entry.fact)
            interest = InterestUsed(**entry.fact.model_dump(), carried=entry.fact.date < self.eve, source=source)
        return Followed(
            index=underlying.symbol,
            series=series,
            currency=currency,
            level=level,
            fx=fx,
            source=origin(published[-1]) if published else None,
            interest=interest,
        )

    def steps(self) -> list[Step]:
        followed, level, divisor = self.followed, self.values.levels["price"], self.values.divisors["price"]
        if followed.fx is None:
            return [step("level", "{0, as it has lost all its value}", level, 0)]
        value = followed.level * followed.fx
        first = step("underlying", "{underlying's level} × {fx}", value, followed.level, followed.fx)
        if self.previous is None:
            base = step("divisor", "{underlying} / {base value}", divisor, value, level)
            return [first, base, step("level", "{base value}", level, level)]
        if self.made is None:
            return [first, step("level", "{underlying} / {divisor}", level, value, divisor)]
        return [first, *_daily_steps(self.index.definition, self.made, self.previous, value)]
