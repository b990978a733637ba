"""Which days have come. A close or a publication for any other day is refused, except in a simulation."""

import datetime as dt
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from commands import session
from events.base import Event
from events.recordings import ClosesRecorded, unpack_lines
from ledger.errors import Problem, Refusal
from ledger.reference import Reference
from ledger.timeline import clock_remarks
from projections.view import View, last_day_with_closes

VARIABLE = "INDEX_LEDGER_SIMULATE"

_TO_SIMULATE = "For a simulation, give --simulate before the command."
_simulating = ContextVar("simulating", default=False)


@contextmanager
def simulation() -> Iterator[None]:
    """Within this block, commands take closes and publish days that have not come."""
    token = _simulating.set(True)
    try:
        yield
    finally:
        _simulating.reset(token)


def is_simulated() -> bool:
    return _simulating.get() or os.environ.get(VARIABLE, "").strip().lower() in ("1", "true", "yes", "on")


def today_at(reference: Reference, exchange: str) -> dt.date:
    return session.now().astimezone(reference.zones.get(exchange, dt.UTC)).date()


def todays(reference: Reference) -> list[dt.date]:
    """Today's date at the exchanges of the ledger's indexes, earliest first. Around midnight there are two."""
    return sorted({today_at(reference, exchange) for exchange in reference.exchanges} or {session.now().date()})


def early_closes(reference: Reference, events: Iterable[Event]) -> Iterator[Problem]:
    if is_simulated():
        return
    today = {exchange: today_at(reference, exchange) for exchange in reference.calendars}
    for event in events:
        if isinstance(event, ClosesRecorded) and event.date > today.get(event.exchange, event.date):
            cause = f"{event.date} has not come, so it has no closes: it is {today[event.exchange]} at {event.exchange}"
            way_out = f"Check the date, and this machine's clock. {_TO_SIMULATE}"
            yield Problem(cause, way_out, event.source.file, unpack_lines(event.lines)[0] or None)


def last_day_to_publish(view: View, through: session.When | None, *, carry_missing: bool = False) -> dt.date | None:
    """`through`, if it has come. By default the last day that has come and has closes, or is published for an index.

    A day can be carried only once it has come at every exchange.
    """
    reference = view.reference
    today = dt.date.max if is_simulated() else todays(reference)[0 if carry_missing else -1]
    if through is None:
        published = reference.last_published
        days = last_day_with_closes(view, today), published if published and published <= today else None
        return max(filter(None, days), default=None)
    if (last := session.as_day(through)) > today:
        raise Refusal(f"{last} has not come: today is {today}", f"Give an earlier --through. {_TO_SIMULATE}")
    return last


def time_remarks(view: View, since: dt.datetime | None = None) -> list[str]:
    """Warnings of a clock that is or was wrong, and of days in the ledger that have not come."""
    remarks = clock_remarks(view.family, session.now(), since)
    last = max(filter(None, (last_day_with_closes(view), view.reference.last_published)), default=None)
    if last and not is_simulated() and last > todays(view.reference)[-1]:
        remarks.append(f"The ledger has closes or values through {last}, which has not come. `retract` withdraws them.")
    return remarks
