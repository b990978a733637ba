"""Prices that are not today's: a file that comes again, a price that stands still, and closes that are missing."""

import datetime as dt
import math
from collections.abc import Iterator
from functools import reduce

import numpy as np

from events.controls import Finding
from projections.controls.mends import WHY, correct_close
from projections.controls.subject import MarketDay, Mask, Subject, command, fact, figure
from projections.report import some

_FILES_BACK = 5
_FEWEST_REPEATED = 3
# Among few shares, half can stand still by chance. So fewer than this count only if they are all there is.
_FEWEST_OF_A_PART = 6
_HABIT_DAYS = 20
_HABIT = 0.75


def _weight(subject: Subject, securities: list[str]) -> float:
    return math.fsum(map(subject.weight, securities))


def _repeats(today: MarketDay, exchange: str) -> list[list[str]]:
    """For each of the last trading days, the latest first: the exchange's shares with the same close today."""

    def todays() -> list[list[str]]:
        same = today.history.before(exchange, _FILES_BACK) == today.history.column(today.day)
        same &= today.trading[exchange] & today.closed
        repeats: list[list[str]] = [[] for _ in range(_FILES_BACK)]
        for place in same.ravel().nonzero()[0].tolist():
            back, slot = divmod(place, len(today.closed))
            repeats[back].append(today.market.state.securities[slot])
        return repeats

    return today.market.once(("repeats", exchange), todays)


def unchanged(subject: Subject) -> Iterator[Finding]:
    today, lines = subject.today, subject.lines
    for exchange in filter(today.trading.__contains__, lines.exchanges):
        same = [list(filter(lines.row.__contains__, names)) for names in _repeats(today, exchange)]
        counts = list(map(len, same))
        if (most := max(counts)) >= _FEWEST_REPEATED:
            here = lines.slots[(today.trading[exchange] & today.closed)[lines.slots]]
            enough = _FEWEST_REPEATED if most == len(here) else _FEWEST_OF_A_PART
            if most >= enough and most > subject.limits.repeated * len(here):
                day = subject.market.reference.days(exchange).shift(today.day, -1 - counts.index(most))
                yield subject.finding(
                    "repeated",
                    None,
                    (exchange, subject.history.column(today.day)[here].tolist()),
                    f"{most} of its {len(here)} closes on {exchange} are those of {day}",
                    cause="An old file may have come again",
                    mend=command("correct", "FILE", *WHY),
                )
                continue
        for security in same[0]:
            yield from _frozen(subject, security)


def _frozen(subject: Subject, security: str) -> Iterator[Finding]:
    market, history, limit = subject.market, subject.history, subject.limits.frozen_days
    if limit == math.inf or security in market.state.halted:
        return
    slot, days = market.slot[security], math.ceil(limit)
    close = history.column(market.day).item(slot)

    def doubt() -> str | None:
        if set(history.of(security, days).tolist()) <= {close}:
            return f"its close has been {figure(close)} for {days + 1} trading days or more"
        eve, volume = market.eve_of(security), history.column(market.day, "volume").item(slot)
        if volume > 0 and volume == history.column(eve, "volume").item(slot):
            return f"its close {figure(close)} and its volume are both those of {eve}"
        return None

    message = market.once(("frozen", security, days), doubt)
    if message and subject.weight(security) >= subject.limits.least_weight:
        cause, mend = "The vendor's price may be stuck, or a halt missing", correct_close(security, market.day)
        yield subject.finding("frozen", security, close, message, cause=cause, mend=mend)


def _usually_trades(subject: Subject, security: str) -> bool:
    closes = subject.history.of(security, _HABIT_DAYS)
    days = np.flatnonzero(closes > 0)
    return bool(len(days) and len(days) >= _HABIT * (days[-1] + 1))


def missing(subject: Subject) -> Iterator[Finding]:
    """Members that are carried though their exchange has closes, and they are neither halted nor given a price."""
    today, market, limits = subject.today, subject.market, subject.limits

    def carried() -> Mask:
        trading = reduce(np.logical_or, today.trading.values(), np.zeros_like(today.closed))
        return trading & ~today.closed & (market.state.closed_on > 0)

    priced = (mark.security for mark in subject.index.marks(market.state.marks) if mark.action.price)
    excused = {*market.state.halted, *priced}
    absent = [security for security in subject.members("carried", carried) if security not in excused]
    if not absent:
        return
    weight = _weight(subject, absent)
    if limits.missing < math.inf and weight >= min(limits.least_weight, limits.missing):
        regulars = [security for security in absent if _usually_trades(subject, security)]
        if weight > limits.missing or (regulars and _weight(subject, regulars) >= limits.least_weight):
            share = f"{weight:.0%}" if weight >= 0.1 else f"{weight:.1%}"
            message = f"{share} of it has no close, and is carried ({some(absent)})"
            only = absent[0] if len(absent) == 1 else None
            cause = "The file may be cut short, or a halt missing"
            yield subject.finding("missing", only, absent, message, cause=cause, mend="load FILE")
    if limits.carried_days < math.inf:
        days = math.ceil(limits.carried_days)
        since = {name: market.reference.days(name).shift(today.day, -days).toordinal() for name in today.trading}
        for security in absent:
            if market.state.closed_on[market.slot[security]] == (last := since[market.listing[security].exchange]):
                yield subject.finding(
                    "carried",
                    security,
                    last,
                    f"it has had no close since {dt.date.fromordinal(last)}",
                    cause="A halt or a delisting may be missing",
                    mend=command(
                        "load", "--fact", fact("actions", ex_date=today.day, security=security, action="halt")
                    ),
                    holds=subject.weight(security) >= limits.least_weight,
                )
