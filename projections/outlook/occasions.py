"""The days on which an index's basket is selected, weighted or capped."""

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import Literal

from events.actions import Action
from events.base import FIRST_DAY, LOOK_AHEAD
from events.decisions import BasketWeighted, Decision
from events.facts import BasketMember
from ledger.decisions import all_decisions
from ledger.facts import Entry, F, all_entries, days_with, entries_on
from ledger.reference import Methodology
from ledger.rules.schedule import ReviewDates, reviews_in
from projections.view import View

Occasion = Literal["first-basket", "given-basket", "review", "fast-entry", "scheduled-capping", "daily-capping"]

REVIEW_MONTHS = 4  # No step of a review lies further than this before its effective day.


def scheduled_reviews(index: Methodology, first_year: int, last_year: int) -> list[ReviewDates]:
    years = range(first_year, last_year + 1)
    return [review for year in years for review in reviews_in(index.on, index.days, year)]


def scheduled_cappings(index: Methodology, first_year: int, last_year: int) -> list[dt.date]:
    months = (dt.date(year, month, 1) for year in range(first_year, last_year + 1) for month in range(1, 13))
    days = map(index.days.on_or_after, months)
    return [day for day in days if (cap := index.on(day).caps.scheduled) and day.month in cap.months]


def entries_since(view: View, kind: type[F], first: dt.date) -> Iterator[Entry[F]]:
    for day in days_with(view.family, kind):
        if day >= first:
            yield from entries_on(view.family, kind, day).values()


def _fast_entries(view: View, symbol: str, decisions: list[Decision]) -> Iterator[dt.date]:
    reference = view.reference
    yield from (each.effective for each in decisions if isinstance(each, BasketWeighted))
    for action, _, _ in entries_since(view, Action, (reference.published_through(symbol) or FIRST_DAY) - LOOK_AHEAD):
        if action.action == "fast-entry" and action.index == symbol:
            yield reference.days(reference.listing(action.security, action.day).exchange).on_or_after(action.day)


def occasions(view: View, index: Methodology, last_year: int) -> dict[dt.date, Occasion]:
    """By effective day: all that are recorded, and the scheduled ones through a year. The weightiest names a day."""
    symbol, base_date = index.symbol, index.definition.base_date
    decisions = [each.event for each in all_decisions(view.family) if each.event.index == symbol]
    baskets = {entry.fact.day for entry in all_entries(view.family, BasketMember) if entry.fact.index == symbol}
    first_year = base_date.year
    days: dict[Occasion, Iterable[dt.date]] = {
        "daily-capping": [decision.effective for decision in decisions],
        "scheduled-capping": scheduled_cappings(index, first_year, last_year),
        "fast-entry": _fast_entries(view, symbol, decisions),
        "review": [review.effective for review in scheduled_reviews(index, first_year, last_year)],
        "given-basket": [index.days.on_or_after(day) for day in baskets],
        "first-basket": [base_date],
    }
    found = {day: occasion for occasion, dates in days.items() for day in dates}
    return {day: found[day] for day in sorted(found) if base_date <= day <= (index.ceased or day)}
