"""The family's standing data: indexes, calendars, listings and tax rates, each as of any day."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from events.base import LedgerOpened
from events.calendars import CalendarRecorded
from events.corrections import CalculationAdopted
from events.facts import Amendment, CalendarDay, Cessation, Listing, TaxRate
from events.methodology import Change, Definition, Series
from ledger.attributes import Attributes
from ledger.companies import Companies
from ledger.errors import Refusal
from ledger.facts import Entry, all_entries
from ledger.family import IndexFamily
from ledger.rules.trading_days import FRIDAY, ONE_DAY, WEEKDAYS, TradingDays
from ledger.symbols import defined_indexes, named_series, unknown_index


def overlay(fields: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Lay settings over fields, table by table. The value "none" takes a setting away."""
    merged = dict(fields)
    for name, value in settings.items():
        if value == "none":
            merged.pop(name, None)
        else:
            table = merged[name] if isinstance(merged.get(name), dict) else {}
            merged[name] = overlay(table, value) if isinstance(value, dict) else value
    return merged


def dated_definitions(definition: Definition, changes: list[Change]) -> list[tuple[dt.date, Definition]]:
    dated = [(dt.date.min, definition)]
    for change in sorted(changes, key=lambda change: change.date):
        fields = overlay(dated[-1][1].model_dump(exclude_none=True), change.settings)
        dated.append((change.date, Definition.model_validate(fields)))
    return dated


@dataclass(frozen=True)
class Methodology:
    """An index's definition through time. `days` are the days on which it is calculated.

    A derived index follows the series `followed` of its `underlying`, on the same days, and ceases with it.
    """

    dated: list[tuple[dt.date, Definition]]
    days: TradingDays
    exchange_days: TradingDays
    defined_at: int
    ceased: dt.date | None
    underlying: "Methodology | None" = None
    followed: Series = "price"

    @property
    def definition(self) -> Definition:
        """As first defined. Only the AMENDABLE fields can differ on a later day."""
        return self.dated[0][1]

    @property
    def symbol(self) -> str:
        return self.definition.symbol

    @property
    def lineage(self) -> list[str]:
        """The symbols that its calculation needs, from the index with the members to its own."""
        return [*(self.underlying.lineage if self.underlying else ()), self.symbol]

    def require_members(self, what: str) -> None:
        """Refuse a request for `what`, such as "constituents", if this is a derived index."""
        if self.underlying:
            cause = f"{self.symbol} is derived from {self.underlying.symbol}, so it has no members and no {what}"
            raise Refusal(cause, f"Ask for those of {self.lineage[0]}.")

    def on(self, day: dt.date) -> Definition:
        start, latest = self.dated[-1]
        if day >= start:
            return latest
        return self.dated[bisect_right(self.dated, day, key=lambda pair: pair[0]) - 1][1]

    def is_calculated(self, day: dt.date) -> bool:
        return self.definition.base_date <= day <= (self.ceased or day) and self.days.is_open(day)


class Reference:
    """Each part is read on first use and then kept: make a new Reference after recording such data."""

    def __init__(self, family: IndexFamily) -> None:
        self.family = family
        self._days: dict[str, TradingDays] = {}
        self._joint_days: dict[tuple[str, ...], TradingDays] = {}
        self._companies: dict[int, Companies] = {}

    @cached_property
    def calculation(self) -> int:
        """The version of the rules by which this ledger calculates."""
        upgrades = self.family.events(CalculationAdopted)
        return upgrades[-1].event.calculation if upgrades else self.family.events(LedgerOpened)[0].event.calculation

    @cached_property
    def indexes(self) -> dict[str, Methodology]:
        defined = defined_indexes(self.family)
        amendments = [entry.fact for entry in all_entries(self.family, Amendment)]
        ceased = {entry.fact.index: entry.fact.date for entry in reversed(list(all_entries(self.family, Cessation)))}
        definitions = {symbol: recorded.event.definition for symbol, recorded in defined.items()}
        indexes: dict[str, Methodology] = {}

        def build(symbol: str, followers: tuple[str, ...] = ()) -> Methodology:
            if symbol in indexes:
                return indexes[symbol]
            if symbol in followers:
                raise Refusal(f"the underlying of {symbol} leads back to {symbol}", "Name an index that does not.")
            definition, underlying, ends = definitions[symbol], None, [ceased.get(symbol)]
            followed: Series = "price"
            if definition.underlying:
                named, followed = named_series(
                    definitions.values(), definition.underlying, definition.underlying_series
                )
                underlying = build(named.symbol, (*followers, symbol))
                # The underlying may have been defined anew since.
                days_of = underlying.definition.model_dump(include={"exchanges", "calendar"})
                definition, ends = definition.model_copy(update=days_of), [*ends, underlying.ceased]
            changes = [Change(date=fact.date, settings=fact.settings) for fact in amendments if fact.index == symbol]
            trading = self._days_of_any(definition.exchanges)
            days = WEEKDAYS if definition.calendar == "weekdays" else trading
            dated = dated_definitions(definition, [*definition.changes, *changes])
            end = min(filter(None, ends), default=None)
            indexes[symbol] = Methodology(dated, days, trading, defined[symbol].position, end, underlying, followed)
            return indexes[symbol]

        return {symbol: build(symbol) for symbol in defined}

    def with_underlyings(self, symbols: Iterable[str]) -> list[str]:
        """The indexes to calculate for the sake of these."""
        return list(dict.fromkeys(name for symbol in symbols for name in self.indexes[symbol].lineage))

    def index(self, symbol: str) -> Methodology:
        if symbol not in self.indexes:
            raise unknown_index(symbol, self.indexes)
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
    def exchanges(self) -> set[str]:
        """Those of the indexes."""
        return {exchange for index in self.indexes.values() for exchange in index.definition.exchanges}

    @cached_property
    def zones(self) -> dict[str, ZoneInfo]:
        """The library keeps only eight that are not in use, and reads any other from its file again."""
        return {exchange: ZoneInfo(parts[0].timezone) for exchange, parts in self.calendars.items()}

    @cached_property
    def calendar_days(self) -> list[CalendarDay]:
        return [entry.fact for entry in all_entries(self.family, CalendarDay)]

    def _days_of_any(self, exchanges: tuple[str, ...]) -> TradingDays:
        """Indexes on the same exchanges share one calendar, and with it its answers."""
        if exchanges not in self._joint_days:
            self._joint_days[exchanges] = TradingDays.any_of(map(self.days, exchanges))
        return self._joint_days[exchanges]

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

    def companies(self, day: dt.date) -> Companies:
        """Which listings are one share, and which shares one company, by the rows through a day."""
        edition = bisect_right(self._listing_days, day)
        if edition not in self._companies:
            # Days are mostly asked for in order, so the last answer is the one worth keeping.
            self._companies = {edition: Companies(self.listings, day)}
        return self._companies[edition]

    @cached_property
    def _listing_days(self) -> list[dt.date]:
        return sorted({entry.fact.date for entries in self.listings.values() for entry in entries})

    def listing(self, security: str, day: dt.date) -> Listing:
        """The row in force. A security's first row stands in for the days before it."""
        rows = self.listings[security]
        return rows[max(0, bisect_right(rows, day, key=lambda entry: entry.fact.date) - 1)].fact

    @cached_property
    def attributes(self) -> Attributes:
        return Attributes(self.family)

    @cached_property
    def tax_rates(self) -> list[Entry[TaxRate]]:
        return list(all_entries(self.family, TaxRate))

    def tax_rate(self, country: str | None, day: dt.date) -> Entry[TaxRate] | None:
        rows = (entry for entry in reversed(self.tax_rates) if entry.fact.country == country)
        return next((entry for entry in rows if entry.fact.date <= day), None)
