"""A first look at a stretch of quiet days, so that `publish` can take those together on which all is plainly in order.

It finds nothing itself. A day on which a control might find something, or a decision might be due, goes through the
engine and the controls like any other. `check` and `verify` never use it.
"""

import math
from collections.abc import Mapping

import numpy as np

from ledger.governance import waiting_proposals
from projections.controls.history import History
from projections.controls.limits import Limits
from projections.controls.stale import FILES_BACK
from projections.controls.subject import Mask, exchange_move
from projections.index.context import Index
from projections.index.deciding import is_idle
from projections.market.state import Floats
from projections.quiet_days import Stretch

_MARGIN = 1e-9


def _sizes(ratios: Floats) -> Floats:
    sizes: Floats = np.maximum(ratios, 1 / ratios) - 1 + _MARGIN
    return sizes


def _stands_still(closes: Floats, limits: Limits) -> Mask:
    """`closes` are the members', and begin with those of the days before the stretch."""
    same = np.array([closes[FILES_BACK:] == closes[FILES_BACK - back : -back] for back in range(1, FILES_BACK + 1)])
    doubts: Mask = (np.count_nonzero(same, axis=2) > limits.repeated * closes.shape[1]).any(axis=0)
    if limits.frozen_days < math.inf:
        doubts |= np.logical_and.reduce(same[: max(1, math.ceil(limits.frozen_days))]).any(axis=1)
    return doubts


def _of_index(index: Index, limits: Limits, surprises: Floats, closes: Floats, worth: list[float]) -> Mask:
    lines, values = index.state.basket.lines(index.market), index.state.values
    assert values is not None
    members = closes.take(lines.slots, axis=1)
    if index.caps_daily or lines.currencies != [index.currency] or np.isnan(members[FILES_BACK:]).any():
        return np.ones(len(worth), np.bool_)
    own = surprises.take(lines.slots, axis=1)
    extremes = np.array([own.min(axis=1), own.max(axis=1)])
    levels = np.array([values.market_value, *worth])
    moved = _sizes(extremes).max(axis=0) > min(limits.move, limits.quiet_move)
    doubts: Mask = moved | (_sizes(levels[1:] / levels[:-1]) > limits.level) | _stands_still(members, limits)
    return doubts


def doubtful_days(history: History, limits: Mapping[str, Limits], stretch: Stretch) -> Mask:
    """For each trading day, whether it must be taken by itself. Only the indexes that have `limits` are looked at."""
    market, days, slots = history.market, stretch.days, stretch.slots
    prices = np.vstack([market.state.price[slots], stretch.closes])
    if waiting_proposals(market.family) or not (prices > 0).all():
        return np.ones(len(days), np.bool_)
    ratios, surprises = prices[1:] / prices[:-1], np.ones((len(days), len(market.slot)))
    surprises[:, slots] = ratios / exchange_move(ratios)[:, None]
    closes = np.full((FILES_BACK + len(days), len(market.slot)), np.nan)
    closes[:FILES_BACK] = list(history.before(stretch.exchange, FILES_BACK, days[0]))[::-1]
    closes[FILES_BACK:, slots] = stretch.closes
    doubts = np.zeros(len(days), np.bool_)
    for index, worth in zip(stretch.indexes, stretch.worth, strict=True):
        if index.symbol in limits:
            doubts |= _of_index(index, limits[index.symbol], surprises, closes, worth)
            doubts |= [not is_idle(index, day) for day in days]
    return doubts
