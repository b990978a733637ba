"""Find closes that a time zone has moved by a day, in files of any length and layout.

The readers test vendors' histories. Our own layout comes by the million rows, so here only its weekend rows are tested.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable

from commands.inputs.readers.cadence import days_around, moved
from commands.inputs.tally import Tally
from events.base import Event, Source
from events.facts import Close
from events.recordings import ClosesRecorded, unpack_lines
from ledger.facts import cells_on
from projections.view import View

_SATURDAY, _WEEK = 5, 5


def check_unmoved(view: View, staged: Iterable[Event], tally: Tally) -> None:
    """A file is refused if it gives a security five days from a Sunday or up to a Saturday, with none beside them."""
    if not any(event.date and event.date.weekday() >= _SATURDAY for event in tally.intake.disregarded):
        return
    events: defaultdict[tuple[Source, dt.date], list[ClosesRecorded]] = defaultdict(list)
    for event in staged:
        if isinstance(event, ClosesRecorded):
            events[event.source, event.date].append(event)
    refused: set[Source] = set()
    for (source, day), own in events.items():
        if day.weekday() < _SATURDAY or source in refused:
            continue
        lines = {
            security: line
            for event in own
            if not view.reference.days(event.exchange).is_open(day)
            for security, line in zip(event.securities.split("\t"), unpack_lines(event.lines), strict=True)
        }
        found, (run, lacking) = set(lines), days_around(day, _WEEK)
        for other in run:
            found &= {name for event in events.get((source, other), ()) for name in event.securities.split("\t")}
        for other in lacking:
            found.difference_update(cells_on(view.family, Close, other) if found else ())
        if found:
            refused.add(source)
            tally.problem(*moved(min(found), day), source, lines[min(found)])
