"""The erratum of Python's `sum`, which adds floats one by one before version 3.12, and with compensation since.

Calculation 1 added up a share's dividends of one day with it. So with three or more, a ledger's last bits depend on the
Python that wrote it. Where the two ways differ, the published values tell which was used.
"""

from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from weakref import WeakKeyDictionary

from ledger.errors import Refusal
from ledger.reference import Reference
from projections.engine import Engine
from projections.errata.erratum import ERRATA, Erratum
from projections.market import changes
from projections.market.market import Market
from projections.view import published_limits

Sum = Callable[[list[float]], float]

PYTHON_SUM = Erratum(
    "python-sum", "The last bit of a sum of three or more dividends depended on the version of Python."
)

_on_trial: ContextVar[Sum | None] = ContextVar("sum on trial", default=None)
_found: "WeakKeyDictionary[Reference, Sum]" = WeakKeyDictionary()


def _one_by_one(amounts: list[float]) -> float:
    total = 0.0
    for amount in amounts:
        total += amount
    return total


def _compensated(amounts: list[float]) -> float:
    """Neumaier's sum."""
    total = lost = 0.0
    for amount in amounts:
        step = total + amount
        lost += (total - step) + amount if abs(total) >= abs(amount) else (amount - step) + total
        total = step
    return total + lost


def _days_proved(reference: Reference, way: Sum) -> int:
    """For how many days from the first this way of adding gives the published values."""
    engine, days, token = Engine(reference, errata=ERRATA), 0, _on_trial.set(way)
    engine.limits = published_limits(reference)
    try:
        for values in engine.run(reference.last_published or engine.day):
            if values != reference.family.values(engine.day):
                break
            days += 1
    except Refusal:
        pass  # The calculation that asked will meet the same refusal.
    finally:
        _on_trial.reset(token)
    return days


@PYTHON_SUM.replaces(changes.add_dividends)
def _as_published(market: Market, amounts: list[float]) -> float:
    if (way := _on_trial.get()) is None and _one_by_one(amounts) != _compensated(amounts):
        if market.reference not in _found:
            _found[market.reference] = max(_one_by_one, _compensated, key=partial(_days_proved, market.reference))
        way = _found[market.reference]
    return (way or _one_by_one)(amounts)
