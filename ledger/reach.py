"""How far back a run of events can change the calculation, and for which indexes.

An event's own `reach` must hold in any ledger, so it is wide. Here it is narrowed by what this ledger holds.
"""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from events.actions import Action
from events.base import LAST_DAY
from events.calendars import CalendarRecorded
from events.decisions import AboutDecision
from events.facts import BasketMember, Close, Holding, Listing, ShareCount
from events.methodology import Definition, IndexDefined
from events.recordings import ActionAnnounced, CalendarAmended, MethodologyAmended, SecuritiesRecorded
from ledger.facts import days_with, entries_on, facts_on
from ledger.family import IndexFamily
from ledger.reference import Methodology
from ledger.rules.action_days import FORESEEN_ENDINGS
from ledger.rules.eligibility import ALL_SHARE
from ledger.rules.schedule import reviews_in
from ledger.rules.trading_days import ONE_DAY, TradingDays

# A review gathers its data in the four months before its effective day, and nothing else of an index looks as far.
GATHERING = dt.timedelta(days=150)

_COMPANY_WIDE = ("bankruptcy", "reinstatement")
_LABELS = {"name", "ticker"}  # of a securities row: the calculation never reads them
_LEAST_NOTICE = 2  # trading days, which is a weighting's default
_NARROWED = {
    *(IndexDefined.topic, ActionAnnounced.topic, SecuritiesRecorded.topic),
    *("members-selected", "basket-weighted", "capping-decided", "decision-withdrawn"),
}


def first_fact_day(family: IndexFamily) -> dt.date:
    kinds = (Close, ShareCount, Holding, Action, BasketMember)
    return min((day for kind in kinds for day in days_with(family, kind)[:1]), default=dt.date.max)


def waking_day(family: IndexFamily, index: Methodology) -> dt.date:
    """The first day that bears on an index: its base date, unless a basket is given or a review gathers before it."""
    base = index.definition.base_date
    earlier = (day for day in reversed(days_with(family, BasketMember)) if day <= base)
    given = (day for day in earlier if any(row.index == index.symbol for row in facts_on(family, BasketMember, day)))
    reviews = (each for year in (base.year, base.year + 1) for each in reviews_in(index.on, index.days, year))
    return min([next(given, base), *(min(review) for review in reviews if review.effective > base)])


def _notices(settings: Mapping[str, Any]) -> Iterator[int]:
    """The trading days by which a definition or an amendment lets a weighting or a capping precede its effect."""
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _notices(value)
        elif name in ("days_before", "delay") and isinstance(value, int):
            yield value


@dataclass
class Reach:
    """`day` is the first that can change for the market, and so for all. `indexes` has earlier days for some.

    Days through `unsettled` can have another state too, though the same values.
    """

    day: dt.date = dt.date.max
    indexes: dict[str, dt.date] = field(default_factory=dict)
    unsettled: dt.date = dt.date.min

    def spares(self, day: dt.date, part: str) -> bool:
        """Whether the state of the market, or of the index that `part` names, is the same at a day's close."""
        return self.unsettled < day < min(self.day, self.indexes.get(part, self.day))

    def sparing(self, day: dt.date, parts: Mapping[str, bytes]) -> dict[str, bytes]:
        """What still holds of a day's checkpoint."""
        return {name: state for name, state in parts.items() if self.spares(day, name)}


class Reaches:
    """What it looks up is drawn from all events, superseded or not. So an answer holds as known at any position."""

    def __init__(self, family: IndexFamily) -> None:
        self.family = family

    def between(self, after: int, through: int, last: dt.date) -> Reach:
        """The reach of the events between two positions. Those that cannot reach `last` are not read."""
        catalog, reach = self.family.catalog, Reach()
        if (widest := catalog.reach(after, through)) > last:
            return Reach(widest)
        reach.day = last + ONE_DAY
        for wide, position in sorted(zip(catalog.reaches[after:through], range(after + 1, through + 1), strict=True)):
            if wide >= reach.day.toordinal():
                break
            day, symbols = self.of(position)
            reach.day = reach.day if symbols else min(reach.day, day)
            reach.indexes |= {symbol: min(day, reach.indexes.get(symbol, day)) for symbol in symbols}
            if catalog.topic_at(position) == IndexDefined.topic:
                reach.unsettled = max(reach.unsettled, self._unsettled(symbols))
        return reach

    def of(self, position: int) -> tuple[dt.date, set[str]]:
        """The first day that an event can change, and the indexes, if it changes only some."""
        wide = self.family.catalog.reach(position - 1, position)
        if self.family.catalog.topic_at(position) not in _NARROWED:
            return wide, set()
        event = self.family.recorded(position).event
        if isinstance(event, IndexDefined):
            return wide, self.with_followers(event.definition.symbol)
        if isinstance(event, AboutDecision):
            return wide, self.with_followers(event.index)
        if isinstance(event, ActionAnnounced):
            return max(wide, self._first_seen(event.terms)), set()
        assert isinstance(event, SecuritiesRecorded)
        return dt.date.max if self._only_relabels(event, position) else wide, set()

    def with_followers(self, symbol: str) -> set[str]:
        """An index, and those that are derived from it."""
        found = {symbol}
        while new := {follower for name in found for follower in self._followers.get(name, ())} - found:
            found |= new
        return found

    @cached_property
    def _definitions(self) -> list[Definition]:
        return [each.event.definition for each in self.family.events(IndexDefined)]

    @cached_property
    def _followers(self) -> dict[str, set[str]]:
        named: dict[str, set[str]] = {}
        for each in self._definitions:
            if each.underlying:
                named.setdefault(each.underlying, set()).add(each.symbol)
        followers: dict[str, set[str]] = {}
        for each in self._definitions if named else ():
            for name in (each.symbol, *each.symbols):
                followers.setdefault(each.symbol, set()).update(named.get(name, ()))
        return followers

    def _unsettled(self, defined: set[str]) -> dt.date:
        """A definition can change what other indexes' reviews gather in the ledger's first days.

        A base date before the first fact makes them gather on empty days. And on a day that was never published,
        an all-share index counts whenever it was defined.
        """
        days = [] if defined.isdisjoint(ALL_SHARE.values()) else self.family.published_days()[:1]
        days += self._early_start
        return max(days) + GATHERING if days else dt.date.min

    @cached_property
    def _early_start(self) -> list[dt.date]:
        first = min(first_fact_day(self.family), LAST_DAY)
        return [first] if any(each.base_date < first for each in self._definitions) else []

    def _only_relabels(self, event: SecuritiesRecorded, position: int) -> bool:
        before = entries_on(self.family, Listing, event.date, known_at=position - 1)
        for row in event.rows:
            old = before.get(row.key)
            if old is None or row.model_dump(exclude=_LABELS) != old.fact.model_dump(exclude=_LABELS):
                return False
            # The days before a forward correction have not seen its row, so they would see more change than a name.
            if old.recorded.correction and self.family.catalog.day_at(old.recorded.correction):
                return False
        return True

    def _first_seen(self, action: Action) -> dt.date:
        """A weighting or capping sees the actions through its effective day, and the market those of its next open.

        An action that holds for other listings too can take the place of their earlier rows, so it is not narrowed.
        """
        if action.action in (*_COMPANY_WIDE, *FORESEEN_ENDINGS) or action.security in self._listed_twice:
            return dt.date.min
        return min((days.shift(action.day, -self._notice) for days in self._trading_days), default=dt.date.min)

    @cached_property
    def _notice(self) -> int:
        settings = [each.model_dump(include={"weighting", "caps"}) for each in self._definitions]
        settings += [change.settings for each in self._definitions for change in each.changes]
        settings += [row.settings for each in self.family.events(MethodologyAmended) for row in each.event.rows]
        return max([_LEAST_NOTICE, *(days for each in settings for days in _notices(each))])

    @cached_property
    def _trading_days(self) -> list[TradingDays]:
        """For each exchange, the weekdays that were never given as shut."""
        shut: dict[str, set[dt.date]] = {}
        for calendar in self.family.events(CalendarRecorded):
            shut.setdefault(calendar.event.exchange, set()).update(calendar.event.closed)
        for row in (row for each in self.family.events(CalendarAmended) for row in each.event.rows):
            shut.setdefault(row.exchange, set()).add(row.date)
        return [TradingDays(frozenset(days)) for days in shut.values()]

    @cached_property
    def _listed_twice(self) -> set[str]:
        holders: dict[str, set[str]] = {}
        for row in (row for each in self.family.events(SecuritiesRecorded) for row in each.event.rows):
            if row.isin:
                holders.setdefault(row.isin, set()).add(row.security)
        return {security for names in holders.values() if len(names) > 1 for security in names}
