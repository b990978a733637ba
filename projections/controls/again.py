"""Running the controls again for `verify`, on the ledger as it stood before each publication that had to hold."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence

from events.base import Event
from events.decisions import AboutDecision
from events.publications import LevelsPublished
from ledger.chain import Recorded
from ledger.family import IndexFamily
from projections.checkpoints import freeze, is_due, thaw
from projections.controls.unpublished import Unpublished
from projections.engine import Snapshot
from projections.read_tables import MARKET_PART, Parts, ReadTables
from projections.view import View

_RECENT = dt.timedelta(days=10)


class _Before(View):
    """It resumes only from checkpoints that were worked out here, and never opens the read tables."""

    def __init__(self, family: IndexFamily, own: dict[dt.date, Parts]) -> None:
        super().__init__(family, ReadTables(family.store))
        self.checkpoints = own

    def _checkpoint(self, through: dt.date, only: Collection[str] | None) -> Snapshot | None:
        needed = {MARKET_PART, *self.reference.with_underlyings(only or self.reference.indexes)}
        fit = (day for day, parts in self.checkpoints.items() if day <= through and needed <= parts.keys())
        day = max(fit, default=None)
        return thaw(day, {name: self.checkpoints[day][name] for name in needed}) if day else None


class ControlsAgain:
    """Give it the commands in the ledger's order: each starts from the checkpoints that the earlier ones left."""

    def __init__(self, head: IndexFamily) -> None:
        self.head = head
        self._checkpoints: dict[dt.date, Parts] = {}
        self._position = 0

    def faults(self, command: Sequence[Recorded[Event]]) -> Iterator[str]:
        """What the command published past a finding or with no closes, without saying so."""
        days = {
            each.event.date: (each.position, each.event)
            for each in command
            if isinstance(each.event, LevelsPublished) and not each.correction
        }
        if not days:
            return
        start = min(position for position, _ in days.values()) - 1
        while start >= command[0].position and isinstance(self.head.recorded(start).event, AboutDecision):
            start -= 1
        reach, last = self.head.catalog.reach(self._position, start), max(days)
        kept = {day: parts for day, parts in self._checkpoints.items() if day < reach}
        self._checkpoints = {day: parts for day, parts in kept.items() if is_due(day, last) or last - day < _RECENT}
        self._position = command[-1].position
        through = {symbol: date for date, (_, event) in sorted(days.items()) for symbol in event.values}
        view = _Before(self.head.at(start), self._checkpoints)
        unpublished = Unpublished(view, through, hold=False, carry_missing=True)
        for day in unpublished.days("checking"):
            if day.date in days:
                event = days[day.date][1]
                # A finding that is recorded is judged as such, so that one fault is not told twice.
                recorded = {finding.id for finding in event.findings or ()}
                for each in day.findings:
                    if each.holds and each.index in event.values and each.id not in recorded:
                        what = f"{each.control} of {each.security or each.index}"
                        yield f"It publishes {each.index} on {day.date} past a finding that it does not record: {what}"
                if silent := sorted(day.carried - set(event.carried or ())):
                    yield f"It publishes {day.date} with no closes for {', '.join(silent)}, and does not record that"
            if is_due(day.date, last):
                self._checkpoints[day.date] = {**self._checkpoints.get(day.date, {}), **freeze(unpublished.engine)}
