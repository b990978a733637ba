"""A ledger as known at one position, with the ways into its levels and its calculation."""

import datetime as dt
from collections.abc import Collection, Mapping
from functools import cache
from typing import TYPE_CHECKING, Literal

from events.base import LAST_DAY
from events.facts import Close
from events.methodology import Series
from events.recordings import ClosesRecorded
from ledger.eras import Eras
from ledger.errors import Refusal
from ledger.facts import cells_on
from ledger.family import IndexFamily
from ledger.reach import Reach, Reaches, waking_day
from ledger.reference import Methodology, Reference
from ledger.rules.trading_days import ONE_DAY
from projections.glance import Glance
from projections.read_tables import ReadTables
from projections.shelf import Shelf

if TYPE_CHECKING:
    from projections.engine import Engine, Snapshot
    from projections.index.decision_sources import RecordedDecisions

# What an engine does with an index that has nothing published, and so may be in no checkpoint. An `idle` one does not
# run. A `woken` one begins shortly before its base date: it gives the right values, but its state is not fit for a
# checkpoint. A `whole` one has seen every day.
Unstarted = Literal["idle", "woken", "whole"]


def first_unpublished(eras: Eras, symbol: str) -> dt.date | None:
    """An index's business date, or its base date if it has not started. None if it is published to its end."""
    last, base_date = eras.latest.published_through(symbol), eras.latest.indexes[symbol].definition.base_date
    for first, era in eras.since(last + ONE_DAY if last else base_date):
        index = era.indexes[symbol]
        day = index.days.on_or_after(first) if last else first
        if day < era.family.until and day <= (index.ceased or day):
            return day
    return None


def published_limits(reference: Reference) -> dict[str, dt.date]:
    """For each index, the eve of its first unpublished day: how far the recorded decisions can take it."""
    eras = Eras(reference)
    following = {symbol: first_unpublished(eras, symbol) for symbol in reference.indexes}
    return {symbol: day - ONE_DAY for symbol, day in following.items() if day}


class View(Glance):
    def __init__(self, head: IndexFamily, tables: ReadTables, family: IndexFamily | None = None) -> None:
        super().__init__(head, tables, family)
        self.checkpoints = Shelf()
        self.refresh()

    def refresh(self) -> None:
        """Call this after staging definitions, calendars, securities, tax rates or publications."""
        self.reference = Reference(self.family)
        self._eras: Eras | None = None

    def era(self, day: dt.date) -> Reference:
        """The standing data and the facts on which a day is calculated: without later forward corrections."""
        self._eras = self._eras or Eras(self.reference)
        return self._eras.on(day)

    def at(self, position: int) -> "View":
        return View(self.head, self.tables, self.head.at(position))

    def fork(self) -> "View":
        """A view on which events can be tried out, and which is never saved."""
        return self.at(self.family.saved_version)

    def resolve(self, name: str, series: str | None = None) -> tuple[Methodology, Series]:
        """As `series_of`, with the index's methodology."""
        symbol, named = self.series_of(name, series)
        return self.reference.indexes[symbol], named

    def resume(
        self,
        through: dt.date,
        only: Collection[str] | None = None,
        decider: "RecordedDecisions | None" = None,
        errata: Collection[str] | None = None,
        *,
        unstarted: Unstarted = "woken",
    ) -> "Engine":
        """An engine at the latest checkpoint through a day, or before the first day. It has run nothing yet.

        It holds each index at its last published day. To go further, clear `limits` and give it a NewDecisions.
        """
        from projections.engine import Engine

        reference = self.reference
        needed = dict.fromkeys(reference.indexes if only is None else reference.with_underlyings(only), dt.date.min)
        new = [symbol for symbol in needed if reference.published_through(symbol) is None]
        idle = dict.fromkeys(new if unstarted == "idle" else (), dt.date.min)
        needed = {symbol: day for symbol, day in needed.items() if symbol not in idle}
        if unstarted == "woken":
            needed |= {symbol: waking_day(self.family, reference.indexes[symbol]) for symbol in new}

        def checkpoint(day: dt.date) -> "Snapshot | None":
            """Checkpoints are of the ledger's own calculation, so they do not serve a choice of errata."""
            return self._checkpoint(day, needed) if errata is None else None

        engine = Engine(reference, checkpoint(through), decider, only, errata)
        engine.limits, engine.checkpoint = published_limits(reference) | idle, checkpoint
        return engine

    def staged_reach(self, last: dt.date) -> Reach:
        """What the staged events can change through a day."""
        return Reaches(self.family).between(self.family.saved_version, self.family.version, last)

    def _checkpoint(self, through: dt.date, needed: Mapping[str, dt.date]) -> "Snapshot | None":
        from projections.checkpoints import thaw

        saved, between = self.family.saved_version, cache(Reaches(self.head).between)
        staged = self.staged_reach(through := min(through, LAST_DAY))

        def holds(day: dt.date, part: str, position: int, reflected: int) -> bool:
            if position > self.head.saved_version or not staged.spares(day, part):
                return False
            return between(min(reflected, saved), max(position, saved), day).spares(day, part)

        found = None
        if staged.day > dt.date.min:
            found = self.tables.checkpoint(min(through, staged.day - ONE_DAY), needed, holds)
        return thaw(*found) if found else None

    def engine(self, through: dt.date, only: Collection[str] | None = None) -> "Engine":
        """An engine after the close of a day and ready for the next, on the decisions as recorded."""
        engine = self.resume(through, only, unstarted="idle")
        engine.advance(through)
        engine.take_over()
        return engine

    def opened(self, symbol: str, day: dt.date) -> "Engine":
        """An engine with one index, after the open of a published day or of its first unpublished one."""
        era = self.era(day)
        index, last = era.index(symbol), era.published_through(symbol)
        if not index.is_calculated(day):
            span = f"from {index.definition.base_date}" + (f" through {index.ceased}" if index.ceased else "")
            raise Refusal(f"{symbol} is not calculated on {day}", f"It is calculated on its trading days {span}.")
        if last is None or day > (first_unpublished(Eras(self.reference), symbol) or day):
            raise self.unpublished(symbol, day)
        engine = self.engine(day - ONE_DAY, [symbol])
        engine.limits.clear()
        engine.open()
        return engine

    def unpublished(self, symbol: str, day: dt.date) -> Refusal:
        last = self.reference.published_through(symbol)
        state = f"It is published through {last}" if last else "Nothing is published for it yet"
        return Refusal(f"{symbol} is not published for {day}", f"{state}: `load` closes and `publish`.")


def last_day_with_closes(view: View, through: dt.date = dt.date.max) -> dt.date | None:
    family, reference = view.family, view.reference
    for day in (day for day in reversed(family.catalog.days_of(ClosesRecorded.topic)) if day <= through):
        exchanges = {reference.listing(security, day).exchange for security in cells_on(family, Close, day)}
        if any(reference.days(exchange).is_open(day) for exchange in exchanges & reference.exchanges):
            return day
    return None
