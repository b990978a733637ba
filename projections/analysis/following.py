"""The contributions to a derived index: those to its underlying, scaled, and what each step in between adds."""

import datetime as dt
from collections.abc import Iterator, Mapping
from itertools import pairwise

from events.publications import Values
from ledger.reference import Methodology
from projections.analysis.contributions import Holder, Points
from projections.engine import Engine
from projections.index.derived import derive

CONVERSION, FINANCING, DECREMENT, FLOOR = "(conversion)", "(financing)", "(decrement)", "(floor at zero)"


class Following:
    """The steps from an index down to the one with the members. There are none if it has members itself."""

    def __init__(self, index: Methodology, series: str, day: dt.date, values: Mapping[str, Values]) -> None:
        self._lineage = index.lineage
        while index.underlying:
            index, series = index.underlying, index.followed
        self.symbol, self.series = index.symbol, series
        self._eve, self._previous = day, values

    def _steps(self, engine: Engine) -> list[tuple[Methodology, Methodology]]:
        """Each index with its underlying. They come from the engine, as a forward correction can amend them."""
        return list(pairwise(engine.indexes[symbol].methodology for symbol in reversed(self._lineage)))

    def _levels(self, values: Mapping[str, Values], index: Methodology, underlying: Methodology) -> tuple[float, float]:
        return values[index.symbol].levels["price"], values[underlying.symbol].levels[index.followed]

    def opened(self, engine: Engine) -> None:
        """A forward correction can mend the fix from which a derived index goes on."""
        derived = {symbol: engine.indexes[symbol].state.values for symbol in self._lineage[1:]}
        self._previous = {**self._previous, **{symbol: values for symbol, values in derived.items() if values}}

    def scales(self, engine: Engine) -> list[float]:
        """What one point of each index on the way down is worth in points of the first, until its next close."""
        scales = [1.0]
        for index, underlying in self._steps(engine):
            level, followed = self._levels(self._previous, index, underlying)
            leverage = index.on(index.days.on_or_after(engine.day)).leverage
            scales.append(scales[-1] * (leverage.factor if leverage else 1) * level / followed if followed else 0.0)
        return scales

    def _parts(self, engine: Engine, values: Mapping[str, Values]) -> Iterator[tuple[str, float]]:
        scales = self.scales(engine)
        for (index, underlying), scale, scale_below in zip(self._steps(engine), scales, scales[1:], strict=False):
            before, followed_before = self._levels(self._previous, index, underlying)
            level, followed = self._levels(values, index, underlying)
            if not level:
                yield FLOOR, -scale * before - scale_below * (followed - followed_before)
                continue
            previous, value = self._previous[index.symbol], values[index.symbol].market_value
            step, definition = derive(engine.indexes[index.symbol], self._eve, previous, value), index.on(engine.day)
            if definition.currency != underlying.definition.currency:
                yield CONVERSION, scale_below * (step.ratio * followed_before - followed)
            if definition.leverage:
                yield FINANCING, scale * before * definition.leverage.cash * step.cash_return
            yield DECREMENT, scale * (step.level - before * step.growth)

    def closed(self, engine: Engine, values: Mapping[str, Values]) -> list[tuple[Holder, Points]]:
        """The points of a published day that are no member's."""
        parts = [(name, points) for name, points in self._parts(engine, values) if points]
        self._eve, self._previous = engine.day, values
        return [(Holder(name, name, name), Points(points, fx=points * (name == CONVERSION))) for name, points in parts]
