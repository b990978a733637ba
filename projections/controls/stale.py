"""Prices that are not today's: a file that comes again, a price that stands still, and closes that are missing."""

import datetime as dt
import math
from collections.abc import Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from events.controls import Finding
from projections.controls.limits import Limits
from projections.controls.mends import WHY, correct_close
from projections.controls.subject import Check, MarketDay, Subject, command, fact, figure
from projections.report import some

FILES_BACK = 5
_FEWEST_REPEATED = 3
# Among few shares, half can stand still by chance. So fewer than this count only if they are all there is.
_FEWEST_OF_A_PART = 6
_HABIT_DAYS = 20
_HABIT = 0.75


def _weight(subject: Subject, securities: list[str]) -> float:
    return math.fsum(map(subject.weight, securities))


class _Repeats(NamedTuple):
    """An exchange's shares whose close today is an earlier one."""

    on_day: list[list[str]]  # for each of the last trading days, the latest first
    frozen: dict[str, str]  # those that look stuck, each with what is wrong


def _repeats(today: MarketDay, exchange: str, limits: Limits) -> _Repeats | None:
    history = today.history
    closes = np.where(today.trading[exchange] & today.closed, history.column(today.day), np.nan)
    on_day = [today.where(earlier == closes) for earlier in history.before(exchange, FILES_BACK)]
    frozen = {name: doubt for name in on_day[0] if (doubt := _stuck(today, name, limits.frozen_days))}
    return _Repeats(on_day, frozen) if frozen or max(map(len, on_day)) >= _FEWEST_REPEATED else None


def _stuck(today: MarketDay, security: str, limit: float) -> str | None:
    market, history = today.market, today.history
    if limit == math.inf or security in market.state.halted:
        return None
    slot, days = market.slot[security], math.ceil(limit)
    close = history.column(market.day).item(slot)
    if all(each == close for each in history.of(security, days)):
        return f"its close has been {figure(close)} for {days + 1} trading days or more"
    eve, volume = market.eve_of(security), history.column(market.day, "volume").item(slot)
    if volume > 0 and volume == history.column(eve, "volume").item(slot):
        return f"its close {figure(close)} and its volume are both those of {eve}"
    return None


def unchanged(today: MarketDay, limits: Limits) -> Check | None:
    repeats = {exchange: found for exchange in today.trading if (found := _repeats(today, exchange, limits))}
    return partial(_unchanged, repeats) if repeats else None


def _unchanged(repeats: dict[str, _Repeats], subject: Subject) -> Iterator[Finding]:
    day = subject.today.day
    for exchange in filter(repeats.__contains__, subject.lines.exchanges):
        on_day, frozen = repeats[exchange]
        if finding := _old_file(subject, exchange, on_day):
            yield finding
            continue
        for security in subject.members(frozen):
            if subject.weight(security) >= subject.limits.least_weight:
                close = subject.history.column(day).item(subject.market.slot[security])
                cause, mend = "The vendor's price may be stuck, or a halt missing", correct_close(security, day)
                yield subject.finding("frozen", security, close, frozen[security], cause=cause, mend=mend)


def _old_file(subject: Subject, exchange: str, on_day: list[list[str]]) -> Finding | None:
    today, lines = subject.today, subject.lines
    counts = [sum(map(lines.row.__contains__, same)) if len(same) >= _FEWEST_REPEATED else 0 for same in on_day]
    if (most := max(counts)) < _FEWEST_REPEATED:
        return None
    here = lines.slots[(today.trading[exchange] & today.closed)[lines.slots]]
    enough = _FEWEST_REPEATED if most == len(here) else _FEWEST_OF_A_PART
    if most < enough or most <= subject.limits.repeated * len(here):
        return None
    day = subject.market.reference.days(exchange).shift(today.day, -1 - counts.index(most))
    return subject.finding(
        "repeated",
        None,
        (exchange, subject.history.column(today.day)[here].tolist()),
        f"{most} of its {len(here)} closes on {exchange} are those of {day}",
        cause="An old file may have come again",
        mend=command("correct", "FILE", *WHY),
    )


def _usually_trades(subject: Subject, security: str) -> bool:
    closes = np.fromiter(subject.history.of(security, _HABIT_DAYS), float)
    days = np.flatnonzero(closes > 0)
    return bool(len(days) and len(days) >= _HABIT * (days[-1] + 1))


def missing(today: MarketDay, limits: Limits) -> Check | None:
    """Members that are carried though their exchange has closes, and they are neither halted nor given a price."""
    state = today.market.state
    trading = reduce(np.logical_or, today.trading.values(), np.zeros(len(today.closed), np.bool_))
    absent = today.where(trading & ~today.closed & (state.closed_on > 0))
    carried = [security for security in absent if security not in state.halted]
    return partial(_missing, carried) if carried else None


def _missing(carried: list[str], subject: Subject) -> Iterator[Finding]:
    today, market, limits = subject.today, subject.market, subject.limits
    if (absent := subject.members(carried)) and market.state.marks:
        priced = {mark.security for mark in subject.index.marks(market.state.marks) if mark.action.price}
        absent = [security for security in absent if security not in priced]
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
