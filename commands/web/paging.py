"""The event log, a page at a time."""

from itertools import islice
from typing import Annotated

from fastapi import Depends, Query

from commands.queries.log import Filter
from commands.web.visiting import period_of
from events.base import Event
from ledger.chain import Recorded
from ledger.family import IndexFamily


def _filter(
    topic: Annotated[str, Query(description="A topic, or part of its name.")] = "",
    first: Annotated[str, Query(alias="from", description="The first day that the events are about.")] = "",
    last: Annotated[str, Query(alias="to", description="The last such day.")] = "",
    security: Annotated[str, Query(description="Events that name this security.")] = "",
    index: Annotated[str, Query(description="Events that name this index.")] = "",
    by: Annotated[str, Query(description="Events that this operator recorded.")] = "",
) -> Filter:
    return Filter([topic] if topic else [], *period_of(first, last), security or None, index or None, by or None)


Wanted = Annotated[Filter, Depends(_filter)]


def older(family: IndexFamily, wanted: Filter, before: int | None, limit: int | None) -> list[Recorded[Event]]:
    """The newest events before a position, newest first."""
    start = family.version if before is None else min(before - 1, family.version)
    return list(islice(wanted.apply(family, range(start, 0, -1)), limit))


def newer(family: IndexFamily, wanted: Filter, after: int, limit: int) -> list[Recorded[Event]]:
    """The oldest events after a position, oldest first."""
    return list(islice(wanted.apply(family, range(after + 1, family.version + 1)), limit))
