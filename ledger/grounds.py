"""A day's selections that rank the same listings on the same figures store those figures once."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from operator import attrgetter
from typing import TypeVar

from events.base import Event
from events.decisions import Decision, MembersSelected, Verdict
from ledger.errors import Refusal
from ledger.family import IndexFamily

E = TypeVar("E", bound=Event)

_FIGURES = attrgetter("security", "rank", "value", "turnover", "shares", "free_float")
_VERDICT = attrgetter("selected", "why", "turnover_rank")


def sharing_rankings(decisions: Iterable[Decision]) -> Iterator[Decision]:
    """One day's decisions as they are stored: the first selection with a ranking keeps it, and the others name it."""
    names: dict[tuple[object, ...], str] = {}
    for decision in decisions:
        if not isinstance(decision, MembersSelected):
            yield decision
        elif (figures := tuple(map(_FIGURES, decision.candidates))) not in names:
            names[figures] = hashlib.sha256(ascii(figures).encode()).hexdigest()[:16]
            yield decision.model_copy(update={"ranking": names[figures]})
        else:
            verdicts = tuple(
                Verdict(count=len(list(run)), selected=selected, why=why, turnover_rank=turnover_rank)
                for (selected, why, turnover_rank), run in groupby(decision.candidates, _VERDICT)
            )
            yield decision.model_copy(update={"ranking": names[figures], "candidates": (), "verdicts": verdicts})


def with_grounds(family: IndexFamily, event: E) -> E:
    """A stored event as people should see it: a selection has all its candidates."""
    if not isinstance(event, MembersSelected) or event.verdicts is None:
        return event
    selections = (recorded.event for recorded in family.events(MembersSelected, event.date))
    ranked = next((each.candidates for each in selections if each.ranking == event.ranking and each.candidates), ())
    verdicts = [verdict for verdict in event.verdicts for _ in range(verdict.count)]
    if len(ranked) != len(verdicts):
        cause = f"The selection of {event.index} on {event.date} names a ranking that the ledger lacks"
        raise Refusal(cause, "Run `verify` with a checkpoint that you have kept.")
    candidates = tuple(
        replace(candidate, selected=verdict.selected, why=verdict.why, turnover_rank=verdict.turnover_rank)
        for candidate, verdict in zip(ranked, verdicts, strict=True)
    )
    return event.model_copy(update={"candidates": candidates, "verdicts": None})
