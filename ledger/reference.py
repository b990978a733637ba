"""The family's standing data: indexes, calendars, listings and tax rates, each as of any day."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from events.base import LedgerOpened
from events.calendars import CalendarRecorded
from events.corrections import CalculationAdopted
from events.facts import Amendment, CalendarDay, Cessation, Listing, TaxRate
from events.methodology import Change, Definition, IndexDefined
from ledger.errors import Refusal
from ledger.facts import Entry, all_entries
from ledger.family import IndexFamily
from ledger.rules.trading_days import FRIDAY, ONE_DAY, WEEKDAYS, TradingDays


def overlay(fields: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Lay settings over fields, table by table. The value "none" takes a setting away."""
    merged = dict(fields)
    for name, value in settings.items():
        if value == "none":
            merged.pop(name, None)
        else:
            merged[name] = overlay(merged.get(name) or {}, value) if isinstance(value, dict) else value
    return merged


def dated_definitions(definition: Definition, changes: list[Change]) -> list[tuple[dt.date, Definition]]:
    dated = [(dt.date.min, definition)]
    for change in sorted(changes, key=lambda change: change.date):
        fields = overlay(dated[-1][1].model_dump(exclude_none=True), change.settings)
        dated.append((change.date, Definition.model_validate(fields)))
    return dated


@dataclass(frozen=True)
class Methodology:
    """An index's definition through time. `days` are the days on which it is calculated."""

    dated: list[tuple[dt.date, Definition]]
    days: TradingDays
    exchange_days: TradingDays
    defined_at: int
    ceased: dt.date | None

    @property
    def definition(self) -> Definition:
        """As first defined. Only the AMENDABLE fields can differ on a later day."""
        return self.dated[0][1]

    @property
    def symbol(self) -> str:
        return self.definition.symbol

    def on(self, day: dt.date) -> Definition:
        if len(self.dated) == 1:
            return self.dated[0][1]
        return self.dated[bisect_right(self.dated, day, key=lambda pair: pair[0]) - 1][1]

    def is_calculated(self, day: dt.date) -> bool:
        return self.definition.base_date <= day <= (self.ceased or day) and self.days.is_open(day)


class Reference:
    """Each part is read on first use and then kept: make a new Reference after recording such data."""

    def __init__(self, family: IndexFamily) -> None:
        self.family = family
        self._days: dict[str, TradingDays] = {}

    @cached_property
    def calculation(self) -> int:
        """The version of the rules by which this ledger calculates."""
        upgrades = self.family.events(CalculationAdopted)
        return upgrades[-1].event.calculation if upgrades else self.family.events(LedgerOpened)[0].event.calculation

    @cached_property
    def indexes(self) -> dict[str, Methodology]:
        defined = {recorded.event.definition.symbol: recorded for recorded in self.family.events(IndexDefined)}
        amendments = [entry.fact for entry in all_entries(self.family, Amendment)]
        ceased = {entry.fact.index: entry.fact.date for entry in reversed(list(all_entries(self.family, Cessation)))}
        indexes = {}
        for symbol, recorded in sorted(defined.items()):
            definition = recorded.event.definition
            changes = [Change(date=fact.date, settings=fact.settings) for fact in amendments if fact.index == symbol]
            trading = TradingDays.any_of(map(self.days, definition.exchanges))
            days = WEEKDAYS if definition.calendar == "weekdays" else trading
            dated = dated_definitions(definition, [*definition.changes, *changes])
            indexes[symbol] = Methodology(dated, days, trading, recorded.position, ceased.get(symbol))
        return indexes

    def index(self, symbol: str) -> Methodology:
        if symbol not in self.indexes:
            raise Refusal(f"There is no index {symbol!r}", f"The ledger has: {', '.join(self.indexes) or 'none'}.")
        return self.indexes[symbol]

    def published_through(self, symbol: str) -> dt.date | None:
        index = self.indexes[symbol]
        return self.family.published_through(symbol, index.defined_at, index.ceased)

    @cached_property
    def last_published(self) -> dt.date | None:
        return max(self.family.published_days(), default=None)

    @cached_property
    def business_date(self) -> dt.date | None:
        """The calculation day after the last published day; before any is published, the first base date."""
        last = self.last_published
        if last is None:
            return min((index.definition.base_date for index in self.indexes.values()), default=None)
        following = [
            day
            for index in self.indexes.values()
            if index.is_calculated(day := index.days.shift(max(last, index.definition.base_date - ONE_DAY), 1))
        ]
        return min(following, default=WEEKDAYS.shift(last, 1))

    @cached_property
    def calendars(self) -> dict[str, list[CalendarRecorded]]:
        calendars: dict[str, list[CalendarRecorded]] = {}
        for recorded in self.family.events(CalendarRecorded):
            calendars.setdefault(recorded.event.exchange, []).append(recorded.event)
        return calendars

    @cached_property
    def calendar_days(self) -> list[CalendarDay]:
        return [entry.fact for entry in all_entries(self.family, CalendarDay)]

    def days(self, exchange: str) -> TradingDays:
        if exchange not in self._days:
            parts = self.calendars.get(exchange, [])
            status = {day: "open" for part in parts for day in part.open_weekends}
            status |= {day: "closed" for part in parts for day in part.closed}
            status |= {day: "half-day" for part in parts for day in part.half_days}
            status |= {fact.date: fact.status for fact in self.calendar_days if fact.exchange == exchange}
            self._days[exchange] = TradingDays(
                frozenset(day for day, state in status.items() if state == "closed"),
                frozenset(day for day, state in status.items() if state != "closed" and day.weekday() > FRIDAY),
                frozenset(day for day, state in status.items() if state == "half-day"),
            )
        return self._days[exchange]

    @cached_property
    def listings(self) -> dict[str, list[Entry[Listing]]]:
        """Each security's rows by date, the securities by id."""
        rows: dict[str, list[Entry[Listing]]] = {}
        for entry in all_entries(self.family, Listing):
            rows.setdefault(entry.fact.security, []).append(entry)
        return dict(sorted(rows.items()))

    def listing(self, security: str, day: dt.date) -> Listing:
        """The row in force. A security's first row stands in for the days before it."""
        rows = self.listings[security]
        return rows[max(0, bisect_right(rows, day, key=lambda entry: entry.fact.date) - 1)].fact

    @cached_property
    def tax_rates(self) -> list[Entry[TaxRate]]:
        return list(all_entries(self.family, TaxRate))

    def tax_rate(self, country: str | None, day: dt.date) -> Entry[TaxRate] | None:
        rows = (entry for entry in reversed(self.tax_rates) if entry.fact.country == country)
        return next((entry for entry in rows if entry.fact.date <= day), None)
