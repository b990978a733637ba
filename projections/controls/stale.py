"""Prices that are not today's: a file that comes again, a price that stands still, and closes that are missing."""

import datetime as dt
import math
from collections.abc import Iterator

import numpy as np

from events.controls import Finding
from projections.controls.causes import WHY, correct_close
from projections.controls.subject import Subject, command, fact, figure
from projections.report import some

_FILES_BACK = 5
_FEWEST_REPEATED = 3
# Among few shares, half can stand still by chance. So fewer than this count only if they are all there is.
_FEWEST_OF_A_PART = 6
_HABIT_DAYS = 20
_HABIT = 0.75


def _weight(subject: Subject, securities: list[str]) -> float:
    return math.fsum(map(subject.weight, securities))


def unchanged(subject: Subject) -> Iterator[Finding]:
    today, slots = subject.today, subject.lines.slots
    closes = subject.history.column(today.day)
    for exchange, listed in today.trading.items():
        if exchange not in subject.lines.exchanges:
            continue
        here = slots[(listed & today.closed)[slots]]
        same = subject.history.before(exchange, _FILES_BACK)[:, here] == closes[here]
        counts = same.sum(axis=1).tolist()
        most = max(counts)
        enough = _FEWEST_REPEATED if most == len(here) else _FEWEST_OF_A_PART
        if most >= enough and most > subject.limits.repeated * len(here):
            day = subject.market.reference.days(exchange).shift(today.day, -1 - counts.index(most))
            yield subject.finding(
                "repeated",
                None,
                (exchange, closes[here].tolist()),
                f"{most} of its {len(here)} closes on {exchange} are those of {day}",
                cause="An old file may have come again",
                mend=command("correct", "FILE", *WHY),
            )
        elif counts[0]:
            for slot in here[same[0]].tolist():
                yield from _frozen(subject, subject.market.state.securities[slot], float(closes[slot]))


def _frozen(subject: Subject, security: str, close: float) -> Iterator[Finding]:
    market, history, limit = subject.market, subject.history, subject.limits.frozen_days
    if limit == math.inf or security in market.state.halted or subject.weight(security) < subject.limits.least_weight:
        return
    slot, eve, days = market.slot[security], market.days_of(security).shift(market.day, -1), math.ceil(limit)
    volume = history.column(market.day, "volume")[slot]
    if (history.of(security, days) == close).all():
        message = f"its close has been {figure(close)} for {days + 1} trading days or more"
    elif volume > 0 and volume == history.column(eve, "volume")[slot]:
        message = f"its close {figure(close)} and its volume are both those of {eve}"
    else:
        return
    cause, mend = "The vendor's price may be stuck, or a halt missing", correct_close(security, market.day)
    yield subject.finding("frozen", security, close, message, cause=cause, mend=mend)


def _usually_trades(subject: Subject, security: str) -> bool:
    closes = subject.history.of(security, _HABIT_DAYS)
    days = np.flatnonzero(closes > 0)
    return bool(len(days) and len(days) >= _HABIT * (days[-1] + 1))


def missing(subject: Subject) -> Iterator[Finding]:
    """Members that are carried though their exchange has closes, and they are not halted."""
    today, market, limits = subject.today, subject.market, subject.limits
    absent = [
        security
        for security in subject.members(~today.closed & (market.state.closed_on > 0))
        if market.listing[security].exchange in today.trading and security not in market.state.halted
    ]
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
