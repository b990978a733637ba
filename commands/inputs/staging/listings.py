"""Rows for two listings of one share must agree, as both tell of the same share."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache, partial

from commands.inputs.staging.likeness import CASH, are_alike, is_restatement
from commands.inputs.staging.rows import Row
from commands.inputs.tally import Tally
from events.actions import Action
from events.base import Event, shortest
from events.facts import Holding, ShareCount
from events.recordings import SharesRecorded, unpack_lines
from ledger.companies import SHARE_ACTIONS, Companies, days_within_gap
from ledger.facts import Entry, cells_on, entries_on
from ledger.rates import Rates
from ledger.reference import Reference

# A company fixes the amount in a second currency at the rate of a day of its own choosing.
_AMOUNT_TOLERANCE = 0.1
_MONEY = ("amount", "price", "dividend_difference")
_TERMS = ("treatment", "percent", "ratio", "shares", "method")
_WAY_OUT = "They are listings of one share. Give one row for both, or mend the wrong one with `correct`."
_BOTH_REAL = " If both are real, give them for the same listing."


class ListingCheck:
    def __init__(self, reference: Reference, tally: Tally) -> None:
        self.reference, self.family, self.tally = reference, reference.family, tally
        self.rates = Rates(self.family)
        # A day can have thousands of rows, so it is read once and not for each of them.
        self._counts_on = lru_cache(1)(partial(cells_on, self.family, ShareCount))
        self._holders_on = lru_cache(1)(lambda day: entries_on(self.family, Holding, day))
        self._actions_on = cache(self._actions_by_security)

    def _actions_by_security(self, day: dt.date) -> dict[str, list[Entry[Action]]]:
        found: dict[str, list[Entry[Action]]] = {}
        for entry in entries_on(self.family, Action, day).values():
            found.setdefault(entry.fact.security, []).append(entry)
        return found

    def run(self, actions: Iterable[Row], holders: Iterable[Row], events: Iterable[Event]) -> None:
        if not self.reference.companies(dt.date.max).shares:
            return
        for fact, source, line in actions:
            assert isinstance(fact, Action)
            for cause in self._of_action(fact) if fact.action in SHARE_ACTIONS else ():
                self.tally.problem(cause, _WAY_OUT + _BOTH_REAL, source, line)
        for fact, source, line in holders:
            assert isinstance(fact, Holding)
            for cause in self._of_holder(fact):
                self.tally.problem(cause, _WAY_OUT, source, line)
        for event in (event for event in events if isinstance(event, SharesRecorded)):
            for security, line in zip(event.securities.split("\t"), unpack_lines(event.lines), strict=True):
                for cause in self._of_count(security, event.date):
                    self.tally.problem(cause, _WAY_OUT, event.source, line)

    def _of_count(self, security: str, day: dt.date) -> Iterator[str]:
        if others := self.reference.companies(day).other_listings(security):
            rows = self._counts_on(day)
            for other in (name for name in others if name in rows):
                for column, own, theirs in zip(("shares", "free_float"), rows[security], rows[other], strict=False):
                    if own and theirs and shortest(own) != shortest(theirs):
                        yield f"{security} has {column} {own} on {day}, but {other} has {theirs}"

    def _of_holder(self, row: Holding) -> Iterator[str]:
        for other in self.reference.companies(row.date).other_listings(row.security):
            twin = self._holders_on(row.date).get((other, row.holder))
            if twin and (twin.fact.shares, twin.fact.hedge_fund) != (row.shares, row.hedge_fund):
                yield f"{row.holder}'s stake in {row.security} on {row.date} is not that in {other} ({twin.place})"

    def _of_action(self, row: Action) -> Iterator[str]:
        companies = self.reference.companies(row.day)
        if not (others := companies.other_listings(row.security)):
            return
        days = days_within_gap(row.day)
        nearby = [
            each for day in days for name in (row.security, *others) for each in self._actions_on(day).get(name, ())
        ]
        own = [entry.fact for entry in nearby if entry.fact.security == row.security]
        for entry in (entry for entry in nearby if entry.fact.security in others):
            if column := self._disagreement(companies, row, entry, own, nearby):
                what = f"the {row.action} of {row.security} on {row.day} differs in its {column}"
                yield f"{what} from the {entry.fact.action} of {entry.fact.security} ({entry.place})"

    def _disagreement(
        self, companies: Companies, row: Action, entry: Entry[Action], own: list[Action], nearby: list[Entry[Action]]
    ) -> str | None:
        twin = entry.fact
        theirs = [each.fact for each in nearby if each.fact.security == twin.security]
        partners = companies.counterpart(twin, own), companies.counterpart(row, theirs)
        if partners == (None, None) and self._may_be_one_event(row, twin):
            return "other" if row.action == twin.action else "kind"
        if partners != (row, twin):
            return None
        if not companies.same_share(row.other, twin.other):
            return "other"
        differing = [name for name in _TERMS if getattr(row, name) != getattr(twin, name)]
        differing += [name for name in _MONEY if not self._same_money(row, twin, name)]
        return differing[0] if differing else None

    def _may_be_one_event(self, row: Action, twin: Action) -> bool:
        """Two listings' rows under different names, such as a split and a bonus issue, would both be applied."""
        if twin.action not in SHARE_ACTIONS:
            return False
        if {row.action, twin.action} <= CASH | {"split-redemption"}:
            return twin.day == row.day or self._same_money(row, twin, "amount")
        return are_alike(row, twin) and (twin.day == row.day or is_restatement(row, twin))

    def _same_money(self, one: Action, other: Action, column: str) -> bool:
        first, second = (float(getattr(each, column) or 0) for each in (one, other))
        base, quote = (
            each.currency or self.reference.listing(each.security, each.day).currency for each in (one, other)
        )
        if base == quote or not (first and second):
            return first == second
        last = min(one.day, self.reference.last_published or one.day)
        rate = self.rates.find(base, quote, one.day) or self.rates.find(base, quote, last)
        return rate is None or math.isclose(first * rate.value, second, rel_tol=_AMOUNT_TOLERANCE)
