"""Forward corrections of format 1, which stated the right figures outright as facts of their business date."""

import datetime as dt
from collections.abc import Iterator, Sequence

from events.base import Source
from events.corrections import CorrectionMade, FactChange
from events.recordings import FactsRecorded
from ledger.facts import entries_on
from ledger.family import IndexFamily

_SOURCE = Source(file="forward correction")


def _stated_outright(family: IndexFamily) -> Iterator[tuple[dt.date, str]]:
    """The day and the security of each such fact that is still in force."""
    for correction in (each for each in family.events(CorrectionMade) if each.event.evidence):
        for position in range(correction.position + 1, correction.position + correction.event.length + 1):
            event = family.recorded(position).event
            if isinstance(event, FactsRecorded) and event.source == _SOURCE:
                entries = entries_on(family, event.fact, event.date).items()
                yield from ((event.date, key[0]) for key, entry in entries if entry.source == _SOURCE)


def overruled(family: IndexFamily, changes: Sequence[FactChange]) -> list[str]:
    """A figure that is stated outright hides a later correction of what led up to it."""
    warnings = {
        f"A forward correction set the figures of {security} on {day}, and they still hold from that day. "
        "If this correction changes them, correct those too: `log --security` lists them.": None
        for day, security in _stated_outright(family)
        for change in changes
        if change.kind in ("actions", "shares", "baskets") and change.date < day and security in change.key
    }
    return list(warnings)
