"""Running the controls again for `verify`, on the ledger as it stood before each publication that had to hold."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from events.base import Event
from events.decisions import AboutDecision
from events.publications import LevelsPublished
from ledger.chain import Recorded
from ledger.family import IndexFamily
from ledger.reach import Reaches
from projections.checkpoints import freeze, is_due, thaw
from projections.controls.unpublished import Unpublished
from projections.engine import Snapshot
from projections.proof import Proof
from projections.read_tables import MARKET_PART, ReadTables
from projections.shelf import Parts
from projections.view import View

_RECENT = dt.timedelta(days=10)
_LONG_AGO = dt.timedelta(days=366)  # further back than a restatement reaches


class _Before(View):
    """It resumes only from checkpoints that `verify` has, and never opens the read tables."""

    def __init__(self, family: IndexFamily, find: Callable[[dt.date, Mapping[str, dt.date]], Snapshot | None]) -> None:
        super().__init__(family, ReadTables(family.store))
        self._find = find

    def _checkpoint(self, through: dt.date, needed: Mapping[str, dt.date]) -> Snapshot | None:
        return self._find(through, needed)


class ControlsAgain:
    """Give it the commands in the ledger's order: each starts from the checkpoints that the earlier ones left.

    Failing those, it starts from one of the proof's, which are as known at `proved_at`.
    """

    def __init__(self, head: IndexFamily, proof: Proof, proved_at: int) -> None:
        self.head, self._proof, self._proved_at, self._reaches = head, proof, proved_at, Reaches(head)
        self._checkpoints: dict[dt.date, Parts] = {}
        self._position = 0

    def _candidates(self, position: int, through: dt.date) -> Iterator[tuple[dt.date, Parts]]:
        proof, reach = self._proof, None
        for day in sorted((day for day in {*self._checkpoints, *proof.checkpoints} if day <= through), reverse=True):
            yield day, self._checkpoints.get(day, {})
            if day in proof.checkpoints:
                reach = reach or self._reaches.between(position, self._proved_at, day)
                yield day, reach.sparing(day, proof.checkpoints[day]) if day < reach.day else {}

    def _find(self, position: int, through: dt.date, needed: Mapping[str, dt.date]) -> Snapshot | None:
        for day, parts in self._candidates(position, through):
            if MARKET_PART in parts and all(name in parts or day < first for name, first in needed.items()):
                self._proof.trusted |= self._proof.given & {day}
                wanted = {name: state for name, state in parts.items() if name in needed or name == MARKET_PART}
                return thaw(day, wanted)
        return None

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
        last = max(days)
        reach = self._reaches.between(self._position, start, max(self._checkpoints, default=dt.date.min))
        self._checkpoints = {
            day: reach.sparing(day, parts)
            for day, parts in self._checkpoints.items()
            if last - day < (_LONG_AGO if is_due(day, last) else _RECENT)
        }
        self._position = command[-1].position
        through = {symbol: date for date, (_, event) in sorted(days.items()) for symbol in event.values}
        view = _Before(self.head.at(start), partial(self._find, start))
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
            if is_due(day.date, last) and last - day.date < _LONG_AGO:
                self._checkpoints[day.date] = {**self._checkpoints.get(day.date, {}), **freeze(unpublished.engine)}
