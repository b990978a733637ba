"""The calculation's state as bytes: one part for the market, and one for each index.

A part is a line of JSON and the bulk that it points to (freezing.py), compressed. It cannot name a class or any code.
"""

import datetime as dt
from dataclasses import fields
from functools import cache
from typing import Any, TypeVar

import numpy as np
from pydantic import TypeAdapter

from ledger.rules.trading_days import ONE_DAY
from projections.engine import Engine, Snapshot
from projections.freezing import compressed, decompressed
from projections.index.state import IndexState
from projections.market.state import MarketState
from projections.read_tables import MARKET_PART
from projections.shelf import Parts

State = TypeVar("State", MarketState, IndexState)


@cache
def _adapters() -> dict[type, TypeAdapter[Any]]:
    return {kind: TypeAdapter(kind) for kind in (MarketState, IndexState)}


def _written(state: MarketState | IndexState) -> bytes:
    bulk = bytearray()
    return compressed(b"\n".join((_adapters()[type(state)].dump_json(state, context=bulk), bulk)))


def _read(kind: type[State], part: bytes) -> State:
    text, _, bulk = decompressed(part).partition(b"\n")
    state: State = _adapters()[kind].validate_json(text, context=bulk)
    return state


def freeze(engine: Engine) -> Parts:
    """An index that was held back at an earlier day is left out."""
    engine.take_over()
    if engine.market.set_aside:
        return {}
    parts = {symbol: _written(engine.indexes[symbol].state) for symbol in filter(engine.is_current, engine.indexes)}
    return parts | {MARKET_PART: _written(engine.market.state)}


def thaw(day: dt.date, parts: Parts) -> Snapshot:
    indexes = {name: _read(IndexState, part) for name, part in parts.items() if name != MARKET_PART}
    return Snapshot(day, _read(MarketState, parts[MARKET_PART]), indexes)


def _is_same(one: object, other: object) -> bool:
    """Columns are compared by their bits, as they hold NaN."""
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return one.tobytes() == other.tobytes()
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_is_same(value, other[name]) for name, value in one.items())
    return one == other


def _is_same_part(name: str, one: bytes, other: bytes) -> bool:
    """Whether two parts have the same state. `other` may know more securities, and equal states may differ as bytes."""
    if one == other:
        return True
    if name != MARKET_PART:
        return _read(IndexState, one) == _read(IndexState, other)
    first, second = _read(MarketState, one), _read(MarketState, other)
    first.align(second.securities)
    return all(_is_same(getattr(first, each.name), getattr(second, each.name)) for each in fields(MarketState))


def same_parts(one: Parts, other: Parts) -> set[str]:
    return {name for name, part in one.items() if name in other and _is_same_part(name, part, other[name])}


def is_month_end(day: dt.date) -> bool:
    return (day + ONE_DAY).day == 1


def is_due(day: dt.date, last: dt.date) -> bool:
    """Each month's end gets a checkpoint, and so does the last day of a run."""
    return day == last or is_month_end(day)
