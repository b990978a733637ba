"""Closes that are far from what was expected: from the opening price, from an action's terms, or from the VWAP."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from events.actions import Action
from events.controls import Finding
from projections.controls import causes
from projections.controls.limits import Limits
from projections.controls.mends import WHY, correct_close
from projections.controls.subject import Check, MarketDay, Subject, command, fact, figure, size

_HISTORY_DAYS = 60
_FEWEST_MOVES = 20
# A price that doubles or halves holds the index however little the share weighs.
_GROSS = 0.9


def _usual_move(subject: Subject, security: str) -> float | None:
    """The median size of a share's daily moves. A median is deaf to the odd split, dividend or wrong close."""
    closes = np.fromiter(subject.history.of(security, _HISTORY_DAYS), float)
    closes = closes[closes > 0]
    if len(closes) <= _FEWEST_MOVES:
        return None
    ratios = closes[1:] / closes[:-1]
    return float(np.sort(np.maximum(ratios, 1 / ratios))[len(ratios) // 2]) - 1


def _is_too_far(subject: Subject, security: str) -> bool:
    limits, moved = subject.limits, subject.today.sizes[subject.market.slot[security]]
    if moved > limits.move:
        return True
    usual = _usual_move(subject, security) if moved > limits.quiet_move else None
    return usual is not None and bool(moved > limits.move_multiple * usual)


def _watched(subject: Subject, moved: list[str]) -> list[str]:
    """Those that moved, of the members and of the shares that today's closes give a coming weight."""
    watched = subject.members(moved)
    for pending in subject.index.state.pending.values():
        if pending.basket and pending.weighted_on == subject.today.day:
            watched += filter(pending.basket.__contains__, moved)
    return sorted(set(watched))


def _acted_on(today: MarketDay) -> dict[str, Action]:
    """For each share whose price an action is to change today, that action. A dividend gives way to any other."""
    opening = today.market.opening
    paid = {cash.action.security: cash.action for cash in sorted(opening.dividends, key=lambda cash: cash.amount)}
    repriced = {each.security: each.action for each in opening.effects if each.action and each.security in each.quotes}
    return dict(sorted((paid | repriced).items()))


def _effect(subject: Subject, security: str) -> float:
    today, slot = subject.today, subject.market.slot[security]
    return subject.effect(security, float(today.price[slot] - today.expected[slot] * today.drift[slot]))


def _holds(subject: Subject, security: str, effect: float) -> bool:
    is_gross = bool(subject.today.sizes[subject.market.slot[security]] > _GROSS)
    return is_gross or security not in subject.lines.row or subject.matters(effect)


def moves(today: MarketDay, limits: Limits) -> Check | None:
    acted_on, moved = _acted_on(today), today.where(today.sizes > min(limits.move, limits.quiet_move))
    return partial(_moves, acted_on, moved) if acted_on or moved else None


def _moves(acted_on: dict[str, Action], moved: list[str], subject: Subject) -> Iterator[Finding]:
    today, explained = subject.today, subject.members(acted_on)
    for security in explained:
        yield from _action(subject, security, acted_on[security])
    for security in _watched(subject, moved) if moved else ():
        if security not in explained and _is_too_far(subject, security):
            slot, effect = subject.market.slot[security], _effect(subject, security)
            close, opened, drift = float(today.price[slot]), float(today.opened[slot]), float(today.drift[slot])
            message = f"the close {figure(close)} jumps {close / opened - 1:+.0%} from the opening price "
            message += figure(opened) + (f", while its exchange moves {drift - 1:+.1%}" if drift != 1 else "")
            cause, mend = causes.of_close(today, security)
            holds = _holds(subject, security, effect)
            yield subject.finding(
                "move", security, (close, opened), message, cause=cause, effect=effect, mend=mend, holds=holds
            )


def _action(subject: Subject, security: str, action: Action) -> Iterator[Finding]:
    today, slot = subject.today, subject.market.slot[security]
    before = subject.market.opening.before.get(security)
    close, expected = float(today.price[slot]), float(today.expected[slot])
    last = before.price if before else float(today.opened[slot])
    if not (last > 0 and expected > 0 and close > 0):
        return
    control = "dividend" if today.dividends[slot] and not before else "action"
    if today.closed[slot]:
        unmoved = size(close / float(today.drift[slot]) / last) < size(expected / last) / 4
        if not (_is_too_far(subject, security) or (unmoved and size(expected / last) > subject.limits.action)):
            return
        outcome, effect = f"but it closes at {figure(close)}", _effect(subject, security)
    elif control == "dividend" and size(expected / last) > subject.limits.move:
        outcome, effect = "and it has no close", subject.effect(security, last - expected)
    else:
        return
    message = f"its {action.action} should take the price from {figure(last)} to {figure(expected)}, {outcome}"
    cause, mend = causes.of_action(today, action, last)
    holds = _holds(subject, security, effect)
    yield subject.finding(
        control, security, (close, expected, last), message, cause=cause, effect=effect, mend=mend, holds=holds
    )


def vwaps(today: MarketDay, limits: Limits) -> Check | None:
    state, limit = today.market.state, 1 + limits.vwap
    if not today.market.with_vwaps:
        return None
    stated = today.closed & (state.vwap_on == today.day.toordinal()) & (state.vwap > 0)
    far = today.where(stated & ((state.vwap / limit > today.price) | (today.price / limit > state.vwap)))
    return partial(_vwaps, far) if far else None


def _vwaps(far: list[str], subject: Subject) -> Iterator[Finding]:
    today, state = subject.today, subject.market.state
    for security in subject.members(far):
        slot = subject.market.slot[security]
        close, vwap = float(today.price[slot]), float(state.vwap[slot])
        effect = subject.effect(security, close - vwap)
        if today.sizes[slot] < size(close / vwap) / 2:
            cause = "The close fits the day before, so the VWAP looks wrong, and with it the expiration value"
            row = fact("closes", date=today.day, security=security, close=figure(close), vwap="VWAP")
            mend = command("correct", "--fact", row, *WHY)
        else:
            cause, mend = "It may be late news, or a wrong close", correct_close(security, today.day)
        message = f"the close {figure(close)} is {close / vwap - 1:+.0%} from its VWAP {figure(vwap)}"
        holds = subject.matters(effect)
        yield subject.finding(
            "vwap", security, (close, vwap), message, cause=cause, effect=effect, mend=mend, holds=holds
        )


def level(subject: Subject) -> Iterator[Finding]:
    values = subject.index.state.values
    if subject.start and values:
        before, after = subject.start.previous.levels["price"], values.levels["price"]
        if size(after / before) > subject.limits.level:
            message = f"the level moves {after / before - 1:+.1%}, from {before:,.2f} to {after:,.2f}"
            cause = "If no other finding explains it, the whole market moved or a whole file is wrong"
            mend = command("explain", subject.index.symbol, subject.date)
            yield subject.finding(
                "level", None, (before, after), message, cause=cause, effect=after / before - 1, mend=mend
            )
