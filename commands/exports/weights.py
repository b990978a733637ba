"""Opening and closing weights, from one run of the calculation through the period."""

import datetime as dt
from collections.abc import Iterator

from commands.exports.datasets import Dataset, Row, Scope
from ledger.errors import Refusal
from ledger.rules.trading_days import ONE_DAY
from projections.engine import Engine
from projections.index.sums import total
from projections.progress import progress
from projections.view import View

_COLUMNS: dict[str, type] = {
    "date": dt.date,
    **dict.fromkeys(("index", "moment", "security", "issuer", "isin", "currency"), str),
    **dict.fromkeys(("index_shares", "capping_factor", "price", "fx", "market_value", "weight", "divisor"), float),
    "provisional": bool,
}


def _members(engine: Engine, symbol: str, moment: str, divisor: float, *, provisional: bool = False) -> Iterator[Row]:
    index, market = engine.indexes[symbol], engine.market
    basket, fixed_on = index.state.basket, engine.starts[symbol].eve if moment == "open" else engine.day
    lines, prices = basket.lines(market), index.prices(market.state.price)
    values = lines.values(prices, index.currency, fixed_on)
    columns = lines.shares, prices, lines.rates(index.currency, fixed_on), values, values / total(values)
    for security, shares, *figures in zip(lines.securities, *(column.tolist() for column in columns), strict=True):
        listing = market.listing[security]
        names = engine.day, symbol, moment, security, listing.issuer_name, listing.isin, listing.currency
        yield *names, shares, basket.factor(security), *figures, divisor, provisional


def _published(view: View, symbols: list[str], first: dt.date, last: dt.date) -> Iterator[Row]:
    engine = view.resume(first - ONE_DAY, symbols)
    engine.advance(first - ONE_DAY)
    for _ in progress(range((last - engine.day).days), "exporting weights", "days"):
        engine.open()
        published = view.family.values(engine.day)
        due = [symbol for symbol in symbols if symbol in published]
        for symbol in (symbol for symbol in due if symbol in engine.starts):
            yield from _members(engine, symbol, "open", engine.starts[symbol].divisors["price"])
        values = engine.close()
        for symbol in due:
            if values.get(symbol) != published[symbol]:
                cause = f"The calculation of {symbol} on {engine.day} does not give the published values"
                raise Refusal(cause, "Run `verify` to find the fault, and `replay` to rebuild the read tables.")
            yield from _members(engine, symbol, "close", values[symbol].divisors["price"])


def _next_opening(view: View, symbol: str, day: dt.date, scope: Scope) -> Iterator[Row]:
    """What stops tomorrow's open must not keep the published days from being exported."""
    try:
        engine = view.opened(symbol, day)
    except Refusal as refusal:
        if scope.first == day:
            raise
        scope.remarks.append(f"The opening weights of {symbol} on {day} are left out: {refusal}")
    else:
        yield from _members(engine, symbol, "open", engine.starts[symbol].divisors["price"], provisional=True)


def weights(view: View, scope: Scope) -> Dataset:
    """The published days of the period, and each index's first unpublished open if the period reaches it."""
    reference = view.reference
    holding = (symbol for symbol in scope.symbols(view) if reference.index(symbol).underlying is None)
    ends = {symbol: end for symbol in holding if (end := reference.published_through(symbol))}

    def rows() -> Iterator[Row]:
        if not ends:
            return
        first = max(scope.first or dt.date.min, min(reference.index(name).definition.base_date for name in ends))
        last = min(scope.last or dt.date.max, max(ends.values()))
        if first <= last:
            yield from _published(view, list(ends), first, last)
        for symbol, end in ends.items():
            index = reference.index(symbol)
            if scope.covers(day := index.days.shift(end, 1)) and index.is_calculated(day):
                yield from _next_opening(view, symbol, day, scope)

    return Dataset("weights", _COLUMNS, ("date", "index", "moment", "security"), rows())
