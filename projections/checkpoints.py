"""The calculation's state as bytes: one part for the market, and one for each index."""

import datetime as dt
import zlib
from collections.abc import Collection
from functools import cache
from operator import eq

from pydantic import TypeAdapter

from ledger.rules.trading_days import ONE_DAY
from projections.engine import Engine, Snapshot
from projections.index.state import IndexState
from projections.market.state import MarketState
from projections.read_tables import MARKET_PART
from projections.shelf import Parts


@cache
def adapters() -> tuple[TypeAdapter[MarketState], TypeAdapter[IndexState]]:
    return TypeAdapter(MarketState), TypeAdapter(IndexState)


def freeze(engine: Engine) -> Parts:
    """An index that was held back at an earlier day is left out."""
    engine.take_over()
    if engine.market.set_aside:
        return {}
    market, index = adapters()
    current = filter(engine.is_current, engine.indexes)
    parts = {symbol: index.dump_json(engine.indexes[symbol].state) for symbol in current}
    parts[MARKET_PART] = market.dump_json(engine.market.state)
    return {name: zlib.compress(state, 1) for name, state in parts.items()}


def thaw(day: dt.date, parts: Parts, woken: Collection[str] = ()) -> Snapshot:
    """The `woken` indexes have no part. All that they would have noted so far is which shares have a free float."""
    market, index = adapters()
    states = {name: zlib.decompress(state) for name, state in parts.items()}
    indexes = {name: index.validate_json(state) for name, state in states.items() if name != MARKET_PART}
    state = market.validate_json(states[MARKET_PART])
    for symbol in woken:
        indexes[symbol] = IndexState(floats_given={name for name, count in state.counts.items() if count.free_float})
    return Snapshot(day, state, indexes)


def same_parts(day: dt.date, one: Parts, other: Parts) -> set[str]:
    """The parts with the same state in both. `other` may know more securities, and equal states may differ as bytes."""
    same = {name for name, state in one.items() if state == other.get(name)}
    if doubtful := (one.keys() & other.keys()) - same:
        first, second = (thaw(day, {name: each[name] for name in (MARKET_PART, *doubtful)}) for each in (one, other))
        same |= {symbol for symbol, state in first.indexes.items() if state == second.indexes[symbol]}
        first.market.align(second.market.securities)
        dumped = (adapters()[0].dump_python(each.market, mode="json") for each in (first, second))
        if MARKET_PART in same or eq(*dumped):
            same.add(MARKET_PART)
    return same


def is_month_end(day: dt.date) -> bool:
    return (day + ONE_DAY).day == 1


def is_due(day: dt.date, last: dt.date) -> bool:
    """Each month's end gets a checkpoint, and so does the last day of a run."""
    return day == last or is_month_end(day)
