"""What a derived index adds to its underlying, which has its own controls: an interest rate, and a fall to zero."""

from collections.abc import Iterator

from events.controls import Finding
from ledger.interest import interest_rate
from ledger.rules.trading_days import WEEKDAYS
from projections.controls.mends import WHY
from projections.controls.subject import Subject, command, fact


def interest(subject: Subject) -> Iterator[Finding]:
    index, family = subject.index, subject.market.family
    leverage, eve, values = index.definition.leverage, index.days.shift(subject.date, -1), index.state.values
    if not (leverage and leverage.interest and leverage.cash and values and values.levels["price"]):
        return
    if eve < index.base_date or (entry := interest_rate(family, leverage.interest, eve)) is None:
        return
    name, day, rate = entry.fact.name, entry.fact.date, entry.fact.rate
    if WEEKDAYS.between(day, eve) >= subject.limits.rate_carried_days:
        message = f"the interest rate {name} has no value for {eve}, so that of {day} is carried"
        cause = "The file may be late, or the source had a holiday"
        yield subject.finding("rate-carried", None, (name, str(day), rate), message, cause=cause, mend="load FILE")
    before = interest_rate(family, name, index.days.shift(eve, -1))
    if before and abs(change := float(rate) - float(before.fact.rate)) > subject.limits.interest_move:
        yield subject.finding(
            "rate-move",
            None,
            (name, before.fact.rate, rate),
            f"the interest rate {name} moves from {before.fact.rate} to {rate}",
            cause="One of them may be in per cent, where a fraction is needed",
            effect=leverage.cash * change * (subject.date - eve).days / leverage.day_count,
            mend=command("correct", "--fact", fact("interest", date=day, name=name, rate="RATE"), *WHY),
        )


def wiped_out(subject: Subject) -> Iterator[Finding]:
    """Zero is for good, so an operator has to look at it first."""
    index = subject.index
    if index.state.day == subject.date and index.state.values and index.state.values.levels["price"] == 0:
        message, mend = "the level falls to zero, where it would stay", command("explain", index.symbol, subject.date)
        yield subject.finding("level", None, 0, message, effect=-1, mend=mend)
