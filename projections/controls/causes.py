"""The likely cause of a doubtful number, told from its ratio to the number that was expected."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from events.actions import Action
from ledger.rules.terms import share_ratio
from ledger.rules.trading_days import ONE_DAY
from projections.controls.mends import (
    correct_action,
    correct_close,
    load_split,
    move_action,
    rescale_close,
    swap_closes,
    withdraw_action,
)
from projections.controls.subject import SPLITS, MarketDay, figure, size

_COMMON_SPLITS = [Fraction(5, 4), Fraction(4, 3), Fraction(3, 2), Fraction(5, 2)]
_COMMON_SPLITS += map(Fraction, (2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50))
_NEAR = 0.04
_NEAR_A_UNIT = 0.15
_DAYS_AROUND = 7
_SLIGHT = 5


class Cause(NamedTuple):
    text: str | None
    mend: str


def power_of_ten(ratio: float) -> float | None:
    powers = (float(f"1e{exponent}") for exponent in range(-6, 7) if exponent)
    return next((power for power in powers if size(ratio / power) < _NEAR_A_UNIT), None)


def split_near(ratio: float) -> Fraction | None:
    """The common split or reverse split that multiplies a share count by about this much."""
    nearest = min((*_COMMON_SPLITS, *(1 / each for each in _COMMON_SPLITS)), key=lambda each: size(ratio / each))
    return nearest if size(ratio / nearest) < _NEAR else None


def _swapped_with(today: MarketDay, slot: int) -> int | None:
    """The security whose close fits this one's opening price, and whose opening price fits this one's close."""
    with np.errstate(all="ignore"):
        one, other = today.price / today.expected[slot], today.price[slot] / today.expected
        misfit = np.maximum(np.maximum(one, 1 / one), np.maximum(other, 1 / other)) - 1
    fits = np.flatnonzero(today.closed & (misfit >= 0) & (misfit < 2 * _NEAR) & (today.sizes > 2 * misfit))
    return min((each for each in fits.tolist() if each != slot), key=misfit.__getitem__, default=None)


def _misdated(today: MarketDay, security: str, surprise: float) -> Action | None:
    days = (today.day + ONE_DAY * step for step in range(-_DAYS_AROUND, _DAYS_AROUND + 1) if step)
    for action in (action for day in days for action in today.market.actions_on(day)):
        if action.security == security and action.action in SPLITS and size(surprise * share_ratio(action)) < _NEAR:
            return action
    return None


def of_close(today: MarketDay, security: str) -> Cause:
    market, day, slot = today.market, today.day, today.market.slot[security]
    close, surprise = float(today.price[slot]), float(today.surprises[slot])
    if action := _misdated(today, security, surprise):
        text = f"Its {action.action} is recorded for {action.day}: the ex-date looks wrong"
        return Cause(text, move_action(market, action, day))
    last, earlier = today.history.of(security, 2)
    if last == today.opened[slot] and earlier > 0 and size(close / earlier) < min(2 * _NEAR, size(surprise) / 3):
        eve = market.days_of(security).shift(day, -1)
        return Cause(f"It is back where it was, so the close of {eve} may be wrong", correct_close(security, eve))
    if (power := power_of_ten(surprise)) in (100, 0.01):
        text = "The close may be in öre or pence" if power == 100 else "The earlier closes may be in öre or pence"
        return Cause(text, rescale_close(today, security, power))
    if (twin := _swapped_with(today, slot)) is not None:
        other = market.state.securities[twin]
        return Cause(f"The closes of {security} and {other} look swapped", swap_closes(today, security, other))
    if power:
        split = {10: ", or a 1-for-10 split is missing", 0.1: ", or a 10-for-1 split is missing"}.get(power, "")
        return Cause(f"The decimal point looks misplaced{split}", rescale_close(today, security, power))
    if ratio := split_near(1 / surprise):
        text = f"That looks like a missing {ratio.numerator}-for-{ratio.denominator} split, or a wrong close"
        return Cause(text, load_split(security, day, ratio))
    return Cause("It may be news, a wrong close or a missing action", correct_close(security, day))


def of_action(today: MarketDay, action: Action, last: float) -> Cause:
    """Why a close does not bear an action out. `last` is the price before the action."""
    market, slot = today.market, today.market.slot[action.security]
    moved = float(today.price[slot] / today.drift[slot]) / last
    if action.action in SPLITS:
        if action.action == "split" and size(moved / action.ratio) < 2 * _NEAR:
            text = "The ratio looks backwards: new and old may be swapped"
            return Cause(text, correct_action(market, action, lambda row: {"new": row.old, "old": row.new}))
        if size(moved) < 2 * _NEAR:
            return Cause("The ex-date may be wrong, or the closes adjusted for it", withdraw_action(market, action))
        if action.action == "split" and (ratio := split_near(1 / moved)):
            text = f"The close fits a {ratio.numerator}-for-{ratio.denominator} split"
            terms = {"new": ratio.numerator, "old": ratio.denominator}
            return Cause(text, correct_action(market, action, lambda row: terms))
    elif action.amount and size(moved) < 2 * _NEAR:
        text = "The amount may be in öre, pence or another currency, or the ex-date wrong"
        return Cause(text, correct_action(market, action, lambda row: {"amount": figure(float(row.amount or 0) / 100)}))
    # Beside a move that is many times as large, an ordinary dividend is not the likely fault.
    is_slight = size(float(today.expected[slot]) / last) < today.sizes[slot] / _SLIGHT
    if power_of_ten(float(today.surprises[slot])) or (
        is_slight and today.dividends[slot] and today.opened[slot] == last
    ):
        return of_close(today, action.security)
    return Cause("Its terms or the close may be wrong", correct_action(market, action))
