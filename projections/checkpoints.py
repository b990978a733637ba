"""The calculation's state as bytes: one part for the market, and one for each index."""

import datetime as dt
import zlib
from functools import cache

from pydantic import TypeAdapter

from ledger.rules.trading_days import ONE_DAY
from projections.engine import Engine, Snapshot
from projections.index.state import IndexState
from projections.market.state import MarketState
from projections.read_tables import MARKET_PART, Parts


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


def thaw(day: dt.date, parts: Parts) -> Snapshot:
    market, index = adapters()
    states = {name: zlib.decompress(state) for name, state in parts.items()}
    indexes = {name: index.validate_json(state) for name, state in states.items() if name != MARKET_PART}
    return Snapshot(day, market.validate_json(states[MARKET_PART]), indexes)


def is_due(day: dt.date, last: dt.date) -> bool:
    """Each month's end gets a checkpoint, and so does the last day of a run."""
    return day == last or (day + ONE_DAY).day == 1
