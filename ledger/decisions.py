"""The decisions that stand for a day's close."""

import datetime as dt
from collections.abc import Iterable
from typing import cast

from events.decisions import (
    AboutDecision,
    BasketWeighted,
    CappingDecided,
    Decision,
    DecisionWithdrawn,
    MembersSelected,
    Step,
)
from ledger.chain import Recorded
from ledger.family import IndexFamily

DecisionKey = tuple[str, Step, dt.date]
DECISIONS: tuple[type[Decision], ...] = (MembersSelected, BasketWeighted, CappingDecided)


def last_words(
    family: IndexFamily, day: dt.date, kinds: Iterable[type[AboutDecision]], trial: Iterable[Recorded[AboutDecision]]
) -> dict[DecisionKey, Recorded[AboutDecision]]:
    """For each decision of a close, the last event of these kinds that counts. A later era's beats an earlier one's."""
    kinds = tuple(kinds)
    if not (found := [*family.events_on(day, *kinds), *(each for each in trial if isinstance(each.event, kinds))]):
        return {}
    found.sort(key=lambda each: each.event.counts_from or dt.date.min)
    return {each.event.key: each for each in found if (each.event.counts_from or dt.date.min) < family.until}


def decisions_on(
    family: IndexFamily, day: dt.date, trial: Iterable[Recorded[AboutDecision]] = ()
) -> dict[DecisionKey, Recorded[Decision]]:
    """`trial` are events of that day to take as if they were recorded last."""
    latest = last_words(family, day, (*DECISIONS, DecisionWithdrawn), trial)
    return {key: cast("Recorded[Decision]", each) for key, each in latest.items() if isinstance(each.event, Decision)}


def all_decisions(family: IndexFamily, since: dt.date = dt.date.min) -> list[Recorded[Decision]]:
    """Every standing decision taken on or after a day, by day."""
    days = sorted({day for kind in DECISIONS for day in family.catalog.days_of(kind.topic) if day >= since})
    return [recorded for day in days for recorded in decisions_on(family, day).values()]
