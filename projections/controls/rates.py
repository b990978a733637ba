"""The FX rates that an index uses: their moves, their crosses, and whether they are today's."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from events.controls import Finding
from events.facts import Fix
from ledger.rates import Pairs, Rate, derive
from ledger.rules.trading_days import WEEKDAYS
from projections.controls.causes import power_of_ten
from projections.controls.mends import WHY
from projections.controls.subject import Subject, command, fact, figure, size

_FEWEST_REPEATED = 3
# A rate that has not moved for so many weekdays is taken to be pegged.
_PEGGED_DAYS = 30


class Use(NamedTuple):
    """A rate into the index's currency on a day, and the part of the level that is converted at it."""

    currency: str
    day: dt.date
    rate: Rate
    weight: float


def uses(subject: Subject) -> Iterator[Use]:
    """Closes are converted at the day's fix, and dividends at that of the day before."""
    market, own, start = subject.market, subject.index.currency, subject.start
    weights: dict[tuple[str, dt.date], float] = {}
    for currency in subject.foreign:
        held = subject.weights[market.currencies[subject.lines.slots] == currency]
        leverage, values = subject.index.definition.leverage, subject.index.state.values
        if len(held):
            weights[currency, market.day] = math.fsum(held.data)
        elif values and values.levels["price"]:  # A derived index converts its whole level.
            weights[currency, market.day] = leverage.factor if leverage else 1.0
    for payment in (*start.dividends, *start.specials) if start else ():
        assert start is not None
        currency = payment.cash.action.currency or own
        if currency not in (own, *subject.lines.currencies):
            earlier = weights.get((currency, start.eve), 0.0)
            weights[currency, start.eve] = earlier + payment.value / start.previous.market_value
    for (currency, day), weight in sorted(weights.items()):
        if rate := market.rates.find(currency, own, day):
            yield Use(currency, day, rate, weight)


def correct_fix(fix: Fix, rate: float | None = None) -> str:
    row = fact("fx", date=fix.date, base=fix.base, quote=fix.quote, rate=figure(rate) if rate else "RATE")
    return command("correct", "--fact", row, *WHY)


def _cause(fix: Fix, expected: float) -> tuple[str, str]:
    rate, name = float(fix.rate), f"{fix.base}/{fix.quote}"
    if size(rate * expected) < min(0.05, size(rate / expected) / 4):
        return f"{name} looks inverted", correct_fix(fix, 1 / rate)
    if power := power_of_ten(rate / expected):
        cause = "looks like a rate per 100 units" if power == 100 else "looks to have its decimal point misplaced"
        return f"{name} {cause}", correct_fix(fix, rate / power)
    return f"{name} may be wrong, or the currency has moved", correct_fix(fix)


def _fixes(subject: Subject, day: dt.date) -> Pairs:
    return subject.market.rates.fixes_on(day)


def _moved(subject: Subject, use: Use, name: str) -> Iterator[Finding]:
    find, own, days = subject.market.rates.find, subject.index.currency, subject.index.days
    eve, value = days.shift(use.day, -1), use.rate.value
    if (before := find(use.currency, own, eve)) is None or size(value / before.value) <= subject.limits.rate_move:
        return
    pairs = [(leg.fix, find(leg.fix.base, leg.fix.quote, eve)) for leg in use.rate.legs]
    known = [(fix, was.value) for fix, was in pairs if was]
    fix, expected = max(known, key=lambda pair: size(float(pair[0].rate) / pair[1]), default=(pairs[0][0], math.inf))
    cause, mend = _cause(fix, expected)
    earlier = find(use.currency, own, days.shift(eve, -1))
    if earlier and size(value / earlier.value) < size(value / before.value) / 4:
        suspect = next((leg.fix for leg in before.legs if leg.fix.key == fix.key), before.legs[0].fix)
        cause, mend = f"It is back where it was, so the rate of {eve} may be wrong", correct_fix(suspect)
    message = f"{name} moves {value / before.value - 1:+.0%}, from {figure(before.value)} to {figure(value)}"
    effect, facts = use.weight * (value / before.value - 1), (name, before.value, value)
    yield subject.finding("rate-move", None, facts, message, cause=cause, effect=effect, mend=mend)


def _crossed(subject: Subject, use: Use) -> Iterator[Finding]:
    for fix, inverted in use.rate.legs:
        others = {pair: each for pair, each in _fixes(subject, fix.date).items() if pair != (fix.base, fix.quote)}
        cross, rate = derive(others, fix.base, fix.quote), float(fix.rate)
        if cross and size(rate / cross.value) > subject.limits.rate_cross:
            through = " and ".join(f"{leg.fix.base}/{leg.fix.quote}" for leg in cross.legs)
            message = f"{fix.base}/{fix.quote} is {fix.rate}, but {figure(cross.value)} by {through} of the same day"
            cause, mend = _cause(fix, cross.value)
            effect = use.weight * (1 - (rate / cross.value if inverted else cross.value / rate))
            facts = fix.key, rate, cross.value
            yield subject.finding("rate-cross", None, facts, message, cause=cause, effect=effect, mend=mend)


def _days_unchanged(subject: Subject, fix: Fix) -> int:
    day = fix.date
    for days in range(_PEGGED_DAYS):
        day = WEEKDAYS.shift(day, -1)
        if (before := subject.market.rates.find(fix.base, fix.quote, day)) is None:
            break
        if before.value != float(fix.rate):
            return days
    return 0


def _is_repeated_file(subject: Subject, day: dt.date) -> bool:
    fixes, before = _fixes(subject, day), _fixes(subject, WEEKDAYS.shift(day, -1))
    same = all(pair in before and before[pair].rate == fix.rate for pair, fix in fixes.items())
    return same and len(fixes) >= _FEWEST_REPEATED and subject.limits.repeated < 1


def _stale(subject: Subject, use: Use) -> Iterator[Finding]:
    for fix, _ in use.rate.legs:
        name = f"{fix.base}/{fix.quote}"
        facts = name, str(fix.date), fix.rate
        if WEEKDAYS.between(fix.date, use.day) >= subject.limits.rate_carried_days:
            yield subject.finding(
                "rate-carried",
                None,
                facts,
                f"{name} has no fix for {use.day}, so that of {fix.date} is carried",
                cause="The file may be late, or the source had a holiday",
                mend="load FILE",
            )
            continue
        days = _days_unchanged(subject, fix) if fix.date == use.day else 0
        if days and (days >= subject.limits.frozen_days or _is_repeated_file(subject, fix.date)):
            message, cause = f"{name} has been {fix.rate} for {days + 1} weekdays", "An old file may have come again"
            yield subject.finding("rate-frozen", None, facts, message, cause=cause, mend=correct_fix(fix))


def _findings(subject: Subject, use: Use) -> Iterator[Finding]:
    yield from _moved(subject, use, f"{use.currency}/{subject.index.currency}")
    yield from _crossed(subject, use)
    if abs(use.weight) >= subject.limits.least_weight:
        yield from _stale(subject, use)


def _is_in_doubt(subject: Subject, currency: str) -> bool:
    """Whether today's rate would give a finding at any weight."""
    market = subject.market
    rate = market.rates.find(currency, subject.index.currency, market.day)
    return rate is not None and any(_findings(subject, Use(currency, market.day, rate, math.inf)))


def _needs_a_look(subject: Subject) -> bool:
    index, start = subject.index, subject.start
    for payment in (*start.dividends, *start.specials) if start else ():
        if payment.cash.action.currency:
            return True
    for currency in subject.foreign:
        # Indexes with the same limits and days share the answer.
        question = "rate in doubt", currency, index.currency, id(index.days), subject.limits
        if subject.market.once(question, _is_in_doubt, subject, currency):
            return True
    return False


def rates(subject: Subject) -> Iterable[Finding]:
    return [each for use in uses(subject) for each in _findings(subject, use)] if _needs_a_look(subject) else ()
