"""The one calculation: the market and its indexes, folded a day at a time."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field

from events.actions import Action
from events.base import CALCULATION
from events.facts import BasketMember, Close, Holding, ShareCount
from events.publications import Values
from events.recordings import RECORDINGS
from ledger.eras import Eras
from ledger.errors import Damage, Refusal
from ledger.facts import days_with
from ledger.reference import Reference
from ledger.rules.trading_days import ONE_DAY
from ledger.rules.window import add_months
from projections.handover import hand_over, handover_adjustments
from projections.index.closing import close_index, decide, establish, observe
from projections.index.coming import carry_reference_data
from projections.index.context import Index
from projections.index.decision_sources import RecordedDecisions
from projections.index.derived import close_derived
from projections.index.levels import Start, start_day
from projections.index.opening import Adjustment, open_before_base, open_index
from projections.index.state import IndexState
from projections.index.valuation import FEWEST, Valuation
from projections.market.closes import CloseReader
from projections.market.closing import close_market
from projections.market.opening import open_market
from projections.market.state import MarketState
from projections.mended import FormerRules
from projections.quiet_days import QuietDays, Screen
from projections.set_aside import RecoveringMarket

_DAILY_TOPICS = [RECORDINGS[kind].topic for kind in ("closes", "shares", "fx", "actions")]
_SHORTEST_STRIDE, _LONGEST_STRIDE = 2, 64


@dataclass
class Snapshot:
    """All that the calculation knows after the close of `day`, with any forward correction of the next day taken in."""

    day: dt.date
    market: MarketState
    indexes: dict[str, IndexState] = field(default_factory=dict)


def before_first_day(reference: Reference) -> dt.date:
    kinds = (Close, ShareCount, Holding, Action, BasketMember)
    days = [day for kind in kinds for day in days_with(reference.family, kind)[:1]]
    days += [index.definition.base_date for index in reference.indexes.values()]
    return min(days, default=dt.date.max) - ONE_DAY


def _former_rules(reference: Reference, errata: Collection[str] | None) -> FormerRules:
    if errata is None and reference.calculation == CALCULATION:
        return {}
    from projections.errata import ERRATA, former_rules

    return former_rules(ERRATA if errata is None else errata)


class Engine:
    """`open` and then `close` calculate the day after `day`. A refusal from either leaves the engine unusable.

    `only` limits the work to some indexes and their underlyings. In `indexes`, each underlying comes first.
    An index runs only as far as `limits` allows it, where that names it.
    Such an index stops alone if the rules refuse an unpublished day of it, and `refusals` says why.
    `errata` names the faults of calculation 1 to reproduce. By default the ledger's calculation decides: all or none.

    `reference`, `market` and `indexes` are those of the day's era, so `take_over` replaces them.
    """

    def __init__(
        self,
        reference: Reference,
        snapshot: Snapshot | None = None,
        decider: RecordedDecisions | None = None,
        only: Collection[str] | None = None,
        errata: Collection[str] | None = None,
        *,
        era: Reference | None = None,
    ) -> None:
        """With `era`, the engine keeps to that era's facts from the first day on."""
        self.eras, self._errata = Eras(reference), errata
        reference = era or self.eras.on(snapshot.day + ONE_DAY if snapshot else dt.date.min)
        snapshot = snapshot or Snapshot(before_first_day(reference), MarketState.empty())
        self.reference = reference
        self.decider = decider or RecordedDecisions(reference.family)
        # Gives a checkpoint through a day, to spare the calculation on the right facts the days before.
        self.checkpoint: Callable[[dt.date], Snapshot | None] = lambda through: None
        # The values that the right facts gave for the days before the last `take_over`.
        self.right_values: dict[dt.date, dict[str, Values]] = {}
        self.market = RecoveringMarket(reference, snapshot.market, snapshot.day, _former_rules(reference, errata))
        only = None if only is None else reference.with_underlyings(only)
        self.indexes = {
            symbol: Index(methodology, self.market, snapshot.indexes.get(symbol) or IndexState())
            for symbol, methodology in sorted(reference.indexes.items(), key=lambda pair: len(pair[1].lineage))
            if only is None or symbol in only
        }
        self.limits: dict[str, dt.date] = {}
        self.refusals: dict[str, Refusal] = {}
        self.starts: dict[str, Start] = {}
        self.reader = CloseReader(self.market)
        self._live: list[Index] = []
        self._valuation = Valuation()
        self._quiet: QuietDays | None = None
        self._read_through, self._stride = snapshot.day, _SHORTEST_STRIDE

    @property
    def day(self) -> dt.date:
        return self.market.day

    def is_current(self, symbol: str) -> bool:
        """Whether an index has been calculated through the day."""
        return self.day <= self.limits.get(symbol, self.day) and symbol not in self.refusals

    def aside(self, counts_from: dt.date, decider: RecordedDecisions) -> "Engine":
        """An engine that calculates the days before a forward correction on the right facts. It has run nothing yet."""
        shared = min(self.eras.first_difference, self.eras.starts[0] - ONE_DAY)
        snapshot = self.checkpoint(shared - ONE_DAY) if shared > dt.date.min else None
        era = self.eras.on(counts_from)
        right = Engine(self.eras.latest, snapshot, decider.aside(counts_from), self.indexes, self._errata, era=era)
        right.limits = dict(self.limits)
        return right

    def take_over(self) -> None:
        """Between two days: if forward corrections count from the next, go on from the state of the right facts."""
        if (day := self.day + ONE_DAY) not in self.eras.starts or day != self.reference.family.until:
            return
        right = self.aside(day, self.decider)
        self.right_values = {}
        for values in right.run(self.day):
            self.right_values[right.day] = values
        self.refusals |= right.refusals
        for symbol, index in right.indexes.items():
            if self.is_current(symbol):
                hand_over(self.indexes[symbol], index, day)
        self.reference, self.market, self.indexes = right.reference, right.market, right.indexes
        self.reader = right.reader

    def open(self) -> None:
        self.take_over()
        market, day = self.market, self.day + ONE_DAY
        if day > self.reader.read_through:
            if day > self.reader.read_through + ONE_DAY:  # Quiet days came between, and more may follow.
                self._stride = _SHORTEST_STRIDE
            self.reader.read_ahead(self._read_ahead(day))
        try:
            open_market(market, day)
        except Refusal as refusal:
            market.recover(refusal, before_first_day(self.reference), closed=False)
        self.starts = {}
        self._live = [
            index
            for symbol, index in self.indexes.items()
            if day <= (index.methodology.ceased or day) and day <= self.limits.get(symbol, day)
        ]
        opened = self._open_indexes()
        adjusted = sum(1 for _, adjustments in opened if adjustments)
        worth = self._valuation.at_open(market, [index for index, _ in opened]) if adjusted >= FEWEST else {}
        for index, adjustments in opened:
            symbol, state = index.symbol, index.state
            assert state.day is not None and state.values is not None
            try:
                self.starts[symbol] = start_day(index, state.day, state.values, adjustments, worth.get(symbol))
            except Refusal as refusal:
                self._refuse(symbol, refusal)

    def _open_indexes(self) -> list[tuple[Index, list[Adjustment]]]:
        """Bring the baskets up to date. Returns the indexes that are calculated today, with their adjustments."""
        market, opened = self.market, []
        trading = {name for name in market.all_exchanges if self.reference.days(name).is_open(market.day)}
        for index in self._live:
            try:
                market.require_unconcerned(index)
                if (adjustments := self._open_index(index, trading)) is not None:
                    opened.append((index, adjustments))
            except Refusal as refusal:
                self._refuse(index.symbol, refusal)
        return opened

    def _open_index(self, index: Index, trading: set[str]) -> list[Adjustment] | None:
        """None if the index has no open today."""
        if index.symbol in self.refusals:
            raise self.refusals[index.symbol]
        if index.methodology.underlying:
            return None
        state = index.state
        for data in state.reference_data.values() if self.market.opening.effects else ():
            carry_reference_data(index, data)
        if state.day is None or state.values is None:
            open_before_base(index)
        elif index.days.is_open(self.market.day) or self._runs_on_holiday(index, trading):
            return [*handover_adjustments(index), *open_index(index, state.day)]
        return None

    def _refuse(self, symbol: str, refusal: Refusal) -> None:
        is_published = self.day <= (self.reference.published_through(symbol) or dt.date.min)
        if isinstance(refusal, Damage) or is_published or symbol not in self.limits:
            raise refusal
        self.refusals[symbol] = refusal
        self.stop(symbol)

    def stop(self, symbol: str) -> None:
        """Leave an index out from today on. Its state may be halfway through the day, so no checkpoint takes it."""
        self.limits[symbol] = self.day - ONE_DAY
        self._live = [index for index in self._live if index.symbol != symbol]

    def _read_ahead(self, first: dt.date) -> list[dt.date]:
        """Read several days' facts in one query. The number of days doubles each time, so a short run reads little."""
        self._stride = min(2 * self._stride, _LONGEST_STRIDE)
        days, family = [first + ONE_DAY * step for step in range(self._stride)], self.reference.family
        topics = filter(family.catalog.names.__contains__, _DAILY_TOPICS)
        family.fetch(at for topic in topics for day in days for at in family.catalog.positions_on(topic, day))
        self._read_through = max(self._read_through, days[-1])
        return days

    def _runs_on_holiday(self, index: Index, trading: set[str]) -> bool:
        """On its own holiday an index is calculated, though not published, if a member trades or merges elsewhere."""
        basket, effects = index.state.basket, self.market.opening.effects
        if effects and any(effect.other in basket for effect in effects):
            return True
        return bool(trading) and not trading.isdisjoint((*index.exchanges, *basket.lines(self.market).exchanges))

    def close(self) -> dict[str, Values]:
        """The values of the indexes for which the day is a calculation day."""
        self.close_market()
        return self.close_indexes()

    def close_market(self) -> None:
        try:
            close_market(self.market, self.reader)
        except Refusal as refusal:
            self.market.recover(refusal, before_first_day(self.reference), closed=True)

    def close_indexes(self) -> dict[str, Values]:
        market, values = self.market, dict[str, Values]()
        self.decider.family = self.reference.family
        self.decider.begin(market.day)
        started = [index for index in self._live if index.symbol in self.starts]
        at_closes, at_vwaps = self._valuation.at_close(market, started)
        for index in self._live:
            symbol = index.symbol
            try:
                market.require_unconcerned(index)
                if index.methodology.underlying:
                    close_derived(index, values)
                elif closed := self._close_index(index, at_closes.get(symbol), at_vwaps.get(symbol)):
                    values[symbol] = closed
                market.require_unconcerned(index)
            except Refusal as refusal:
                values.pop(symbol, None)
                self._refuse(symbol, refusal)
        return values

    def _close_index(self, index: Index, value: float | None, vwap_value: float | None) -> Values | None:
        """The index's values, if the day is one of its calculation days."""
        day, closed = self.market.day, None
        observe(index)
        start, calculated = self.starts.get(index.symbol), index.methodology.is_calculated(day)
        if day == index.base_date:
            if not calculated:
                raise index.refusal("its base date is not a trading day", "Correct the calendar.")
            establish(index, self.decider)
            closed = close_index(index, start)
        elif start is not None:
            closed = close_index(index, start, value, vwap_value)
        decide(index, self.decider, calculated=calculated)
        return closed if calculated else None

    def silent_exchanges(self, symbols: Iterable[str]) -> list[str]:
        """The indexes' exchanges that traded on the day, and have listings, but no closes at all."""
        market = self.market
        exchanges = {name for symbol in symbols for name in self.indexes[symbol].exchanges} - market.with_closes
        if not (trading := [name for name in sorted(exchanges) if self.reference.days(name).is_open(self.day)]):
            return []
        listed = (row for row in market.listing.values() if row.date <= self.day or market.has_price(row.security))
        occupied = {row.exchange for row in listed if row.security not in market.state.gone}
        return [name for name in trading if name in occupied]

    def run(self, through: dt.date) -> Iterator[dict[str, Values]]:
        while self.day < through:
            self.open()
            yield self.close()

    def replay(self, through: dt.date, stops: Collection[dt.date] = ()) -> Iterator[tuple[dt.date, dict[str, Values]]]:
        """As `run`, but quiet days are taken together. So the engine may be further on than the day that it yields.

        It stands at that day at a month's end, at each of the `stops`, and at `through`.
        """
        ends = sorted({*stops, through})
        while self.day < through:
            is_replay = type(self.decider) is RecordedDecisions
            if not (block := self.quiet_days(ends[bisect_right(ends, self.day)]) if is_replay else {}):
                self.open()
                block = {self.day: self.close()}
            yield from block.items()

    def _quiet_now(self) -> QuietDays:
        if self._quiet is None or self._quiet.market is not self.market:
            self._quiet = QuietDays(self.market, self.reader)
        return self._quiet

    def last_quiet_day(self, through: dt.date) -> dt.date:
        """How far into the next day's month and era nothing is recorded but closes. Today, if that is nowhere."""
        if (last := self._quiet_now().last(through)) <= self.day:
            return self.day
        month = (self.day + ONE_DAY).replace(day=1)
        return min(last, add_months(month, 1) - ONE_DAY, self.reference.family.until - ONE_DAY)

    def quiet_days(self, through: dt.date, screen: Screen | None = None) -> dict[dt.date, dict[str, Values]]:
        """Take the quiet days that come next, if any, through a day or the month's end. No rule is asked to decide."""
        self.take_over()
        day, running, last = self.day + ONE_DAY, [], self.last_quiet_day(through)
        if last < day or self.market.set_aside or self.refusals:
            return {}
        for symbol, index in self.indexes.items():
            if day <= (end := min(index.methodology.ceased or last, self.limits.get(symbol, last))):
                running.append(index)
                last = min(last, end)
        while last > self._read_through:
            self._read_ahead(max(day, self._read_through + ONE_DAY))
        return self._quiet_now().calculate(running, last, screen)

    def advance(self, through: dt.date) -> None:
        for _ in self.run(through):
            pass
