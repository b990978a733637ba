"""The market values of many indexes in one go. A call to numpy costs more than a small index's arithmetic.

The products and the sums have the same bits as those of `levels.market_value`. An index that is left out of an answer,
such as one that lacks a rate, is valued by that function, which also says what is wrong.
"""

import datetime as dt
import math
from collections.abc import Sequence

import numpy as np

from projections.index.basket import Lines
from projections.index.context import Index
from projections.index.levels import has_vwaps, vwap_column
from projections.index.sums import Runs
from projections.market.market import Market
from projections.market.state import Floats

FEWEST = 4  # Fewer indexes are valued sooner one by one.

_Parts = list[tuple[str, str, Lines]]  # each index's symbol, currency and members


class _Book:
    """Several indexes' members, end to end. It holds until a member comes or goes, as the shares are read anew."""

    def __init__(self, parts: _Parts) -> None:
        self.parts, self.symbols = parts, [symbol for symbol, _, _ in parts]
        self.runs = Runs([len(lines.slots) for _, _, lines in parts])
        self.slots = np.concatenate([lines.slots for _, _, lines in parts])
        self.exchanges = {exchange for _, _, lines in parts for exchange in lines.exchanges}
        self._pairs: dict[tuple[str, str], int] = {}
        pair_of = []
        for _, currency, lines in parts:
            places = [self._pairs.setdefault((own, currency), len(self._pairs)) for own in lines.currencies]
            pair_of.append(np.array(places, dtype=np.intp)[lines.currency_of])
        self._pair_of = np.concatenate(pair_of)

    def values(self, market: Market, columns: Sequence[Floats], day: dt.date) -> list[dict[str, float]]:
        """Each index's value at each column of prices. One that lacks a price or a rate is left out."""
        shares = np.concatenate([lines.shares for _, _, lines in self.parts])
        found = [market.rates.find(own, currency, day) for own, currency in self._pairs]
        rates = np.array([rate.value if rate else math.nan for rate in found]).take(self._pair_of)
        sums = (self.runs.totals(shares * column.take(self.slots) * rates) for column in columns)
        return [{name: value for name, value in zip(self.symbols, each, strict=True) if value > 0} for each in sums]


class Valuation:
    def __init__(self) -> None:
        self._book: _Book | None = None

    def _book_of(self, market: Market, indexes: Sequence[Index]) -> _Book | None:
        """A price that is set for a leaver may hold for some indexes only, so on such a day each goes by itself."""
        held = [index for index in indexes if index.state.basket.shares]
        if len(held) < FEWEST or market.state.marks:
            return None
        parts = [(index.symbol, index.currency, index.state.basket.lines(market)) for index in held]
        if self._book is None or self._book.parts != parts:
            self._book = _Book(parts)
        return self._book

    def at_open(self, market: Market, indexes: Sequence[Index]) -> dict[str, float]:
        """The values at the opening prices and the rates of the last close, for the indexes that closed last."""
        eve = max((index.state.day for index in indexes if index.state.day), default=market.day)
        book = self._book_of(market, [index for index in indexes if index.state.day == eve])
        return book.values(market, [market.state.price], eve)[0] if book else {}

    def at_close(self, market: Market, indexes: Sequence[Index]) -> tuple[dict[str, float], dict[str, float]]:
        """The values at the closes, and at the VWAPs."""
        if (book := self._book_of(market, indexes)) is None:
            return {}, {}
        if not has_vwaps(market, book.exchanges):
            return book.values(market, [market.state.price], market.day)[0], {}
        at_closes, at_vwaps = book.values(market, [market.state.price, vwap_column(market)[0]], market.day)
        return at_closes, at_vwaps
