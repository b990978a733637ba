"""The controls' limits: their defaults, and those that operators have set."""

import math
from typing import NamedTuple

from events.controls import LimitsSet
from ledger.family import IndexFamily


class Limits(NamedTuple):
    """Fractions, unless the name says days, multiple or basis points. A limit that is off is infinite.

    A move's size is the larger price over the smaller, less 1. So a fall by a fifth and a rise by a quarter are 0.25.
    """

    move: float = 0.18
    quiet_move: float = 0.1
    move_multiple: float = 18
    action: float = 0.05
    vwap: float = 0.1
    repeated: float = 0.5
    frozen_days: float = 3
    missing: float = 0.1
    carried_days: float = 10
    share_count: float = 0.2
    basket_multiple: float = 5
    rate_move: float = 0.05
    rate_cross: float = 0.01
    rate_carried_days: float = 1
    interest_move: float = 0.01
    vendor_close: float = 0.001
    vendor_rate: float = 0.005
    level: float = 0.07
    least_basis_points: float = 1
    least_weight: float = 0.001


def stated_limits(family: IndexFamily, symbol: str | None) -> dict[str, tuple[float, int]]:
    """The limits that were set, each with its event's position. An index's own come before those for all."""
    layers: dict[str | None, dict[str, tuple[float, int]]] = {None: {}, symbol: {}}
    for recorded in family.events(LimitsSet):
        layer = layers.get(recorded.event.index, {})
        for name, value in recorded.event.limits.items():
            if value == "default":
                layer.pop(name, None)
            else:
                layer[name] = math.inf if value == "off" else value, recorded.position
    return layers[None] | layers[symbol]


def limits_of(family: IndexFamily, symbol: str | None) -> Limits:
    return Limits(**{name: value for name, (value, _) in stated_limits(family, symbol).items()})
