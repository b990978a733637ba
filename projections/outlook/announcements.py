"""What is recorded and has not taken effect yet, with the notice that was given."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import Literal

from events.actions import Action
from events.base import LAST_DAY, LOOK_AHEAD, Model
from events.clock import DaysRetracted
from events.decisions import BasketWeighted, CappingDecided, Decision, MembersSelected
from events.facts import Amendment, BasketMember, Cessation
from events.publications import LevelsPublished
from ledger.decisions import all_decisions
from ledger.facts import Entry, all_entries
from ledger.rules.trading_days import ONE_DAY, TradingDays
from ledger.rules.window import add_months
from projections.market.market import Market
from projections.market.state import MarketState
from projections.outlook.occasions import REVIEW_MONTHS, entries_since
from projections.report import counted
from projections.view import View

NOTICE_NORM = 2


class Announcement(Model):
    """`announced` is the ledger's business date when it was recorded. `notice` counts trading days from then."""

    effective: dt.date
    kind: Literal["action", "decision", "basket", "amendment", "cessation"]
    what: str
    security: str | None = None
    indexes: str
    terms: str
    announced: dt.date
    notice: int
    short_notice: bool
    position: int


def _summary(decision: Decision) -> str:
    if isinstance(decision, CappingDecided):
        return f"{counted(len(decision.factors), 'member')} capped; {decision.grounds}"
    assert isinstance(decision, MembersSelected | BasketWeighted)
    return counted(len(decision.members if isinstance(decision, MembersSelected) else decision.shares), "member")


class Announcer:
    """`concerns` names, for each index to be covered, the securities that it holds or is about to."""

    def __init__(self, view: View, concerns: Mapping[str, set[str]]) -> None:
        self.view, self.concerns, self.indexes = view, concerns, view.reference.indexes
        catalog = view.family.catalog
        self._publications = catalog.positions(LevelsPublished.topic)
        self._reached = list(accumulate((catalog.day_at(at) or dt.date.min for at in self._publications), max))
        self._is_retracted = bool(catalog.positions(DaysRetracted.topic))  # Then the days reached have also run back.
        self._business_dates: dict[dt.date | None, dt.date] = {}

    def _business_date(self, position: int) -> dt.date:
        earlier = bisect_left(self._publications, position)
        last = self._reached[earlier - 1] if earlier else None
        if self._is_retracted or last not in self._business_dates:
            self._business_dates[last] = self.view.at(position).reference.business_date or dt.date.max
        return self._business_dates[last]

    def _timing(self, position: int, effective: dt.date, days: TradingDays, *, due: bool = True) -> dict[str, object]:
        announced = min(self._business_date(position), effective)
        notice = days.between(announced, effective)
        timing = {"effective": effective, "announced": announced, "notice": notice, "position": position}
        return timing | {"short_notice": due and notice < NOTICE_NORM}

    def _passed(self, symbol: str) -> dt.date:
        return self.view.reference.published_through(symbol) or self.indexes[symbol].definition.base_date - ONE_DAY

    def _is_coming(self, symbol: str, effective: dt.date) -> bool:
        return symbol in self.concerns and effective > self._passed(symbol)

    def actions(self, after: dt.date, waiting: list[Action]) -> Iterator[Announcement]:
        market = Market(self.view.reference, MarketState.empty(), after, {})
        for entry in entries_since(self.view, Action, min([after - LOOK_AHEAD, *(each.day for each in waiting)])):
            action, days = entry.fact, market.days_of(entry.fact.security)
            if (effective := market.effective_day(action)) <= after and action not in waiting:
                continue
            indexes = [
                symbol
                for symbol, held in self.concerns.items()
                if action.index == symbol
                or (
                    action.index is None
                    and held & {action.security, action.other, *market.other_listings(action.security)}
                )
            ]
            terms = [f"{column}={value}" for column, value in action.terms.items() if column != "index"]
            terms += ["(waits for its first trade)"] * (effective <= after)
            timing = self._timing(entry.recorded.position, effective, days)
            named = {"what": action.action, "security": action.security, "indexes": " ".join(indexes)}
            yield Announcement.model_validate({"kind": "action", "terms": " ".join(terms), **named, **timing})

    def _of_index(self, symbol: str, day: dt.date, position: int, kind: str, what: str, terms: str) -> Announcement:
        # The methodologies announce no capping, so no notice is owed for one.
        timing = self._timing(position, day, self.indexes[symbol].days, due=not what.endswith("capping"))
        return Announcement.model_validate({"kind": kind, "what": what, "indexes": symbol, "terms": terms, **timing})

    def decisions(self, after: dt.date) -> Iterator[Announcement]:
        for recorded in all_decisions(self.view.family, add_months(after, -REVIEW_MONTHS)):
            each = recorded.event
            if self._is_coming(each.index, each.effective):
                yield self._of_index(
                    each.index, each.effective, recorded.position, "decision", each.step, _summary(each)
                )

    def baskets(self) -> Iterator[Announcement]:
        given: dict[tuple[str, dt.date], list[Entry[BasketMember]]] = {}
        earliest = min(map(self._passed, self.concerns), default=LAST_DAY) - LOOK_AHEAD
        for entry in entries_since(self.view, BasketMember, earliest):
            given.setdefault((entry.fact.index, entry.fact.day), []).append(entry)
        for (symbol, dated), rows in given.items():
            if symbol in self.concerns and self._is_coming(symbol, day := self.indexes[symbol].days.on_or_after(dated)):
                position = max(row.recorded.position for row in rows)
                yield self._of_index(symbol, day, position, "basket", "given basket", counted(len(rows), "member"))

    def changes(self) -> Iterator[Announcement]:
        for amended in all_entries(self.view.family, Amendment):
            change, position = amended.fact, amended.recorded.position
            if self._is_coming(change.index, change.date):
                terms = f"{', '.join(change.settings)}: {change.reason}"
                yield self._of_index(change.index, change.date, position, "amendment", "methodology", terms)
        for ceased in all_entries(self.view.family, Cessation):
            end, position = ceased.fact, ceased.recorded.position
            if self._is_coming(end.index, end.date):
                yield self._of_index(end.index, end.date, position, "cessation", "last day", end.reason)
