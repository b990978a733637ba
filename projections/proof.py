"""Proving values: recalculating them from the events alone, and comparing bit for bit."""

import datetime as dt
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, field
from typing import cast

from events.base import CALCULATION, LedgerOpened
from events.corrections import CalculationAdopted
from events.publications import LevelsPublished, LevelsRecorded, LevelsRestated, Values
from ledger.eras import Eras
from ledger.errors import Refusal
from ledger.family import IndexFamily
from ledger.reference import Reference
from projections.checkpoints import freeze, is_month_end, same_parts, thaw
from projections.engine import Engine, Snapshot, before_first_day
from projections.epochs import Epoch
from projections.progress import progress
from projections.read_tables import MARKET_PART
from projections.recheck import VerifiedDecisions
from projections.shelf import Shelf
from projections.view import published_limits


@dataclass
class Proof:
    """`checkpoints` were worked out here, but for the days in `given`. Of those, it went on from the `trusted` ones."""

    values: int = 0
    faults: list[str] = field(default_factory=list)
    checkpoints: Shelf = field(default_factory=Shelf)
    given: set[dt.date] = field(default_factory=set)
    trusted: set[dt.date] = field(default_factory=set)
    idle: set[str] = field(default_factory=set)  # the unstarted indexes, if there is no state from which to run them


def _mismatch(recorded: Values | None, calculated: Values | None) -> str:
    if recorded is None or calculated is None:
        return "is published, but is no calculation day" if recorded else "is a calculation day, but is not published"
    for series in {**recorded.levels, **calculated.levels}:
        ours, theirs = calculated.figures(series), recorded.figures(series)
        if ours != theirs:
            return f"{series} is recorded as {theirs and tuple(theirs)}, but the facts give {ours and tuple(ours)}"
    return "has other divisors than the facts give"


def _out_of_reach(reference: Reference) -> Iterator[str]:
    """Values of days that the calculation never passes: before any data, or after the last published day."""
    family, first, last = reference.family, before_first_day(reference), reference.last_published or dt.date.min
    for topic in (LevelsPublished.topic, LevelsRestated.topic):
        for day in (day for day in family.catalog.days_of(topic) if not first < day <= last):
            for symbol in family.values(day):
                yield f"{symbol} on {day} has a value, but the facts give none for that day"


def _mislabelled(family: IndexFamily, after: int, proof: Proof) -> Iterator[str]:
    """Count the values recorded after a position, and find any that names another calculation than its day had."""
    adopted = [(0, dt.date.min, family.events(LedgerOpened)[0].event.calculation)]
    for recorded in family.events(CalculationAdopted):
        upgrade = family.recorded(recorded.correction).event if recorded.correction else None
        if upgrade is None or not adopted[-1][2] < recorded.event.calculation <= CALCULATION:
            yield f"Position {recorded.position} adopts calculation {recorded.event.calculation}, but is no upgrade"
        adopted.append((recorded.position, (upgrade and upgrade.day) or dt.date.min, recorded.event.calculation))
    topics = (LevelsPublished.topic, LevelsRestated.topic)
    positions = [at for at in range(after + 1, family.version + 1) if family.catalog.topic_at(at) in topics]
    for each in family.stream(positions):
        position, levels = each.position, cast(LevelsRecorded, each.event)
        proof.values += sum(len(values.levels) for values in levels.values.values())
        due = [version for at, first, version in adopted if at < position and first <= levels.date][-1]
        if levels.calculation != due:
            yield f"The values of {levels.date} at position {position} name calculation {levels.calculation}, not {due}"


def _differences(family: IndexFamily, day: dt.date, calculated: Mapping[str, Values], done: Set[str]) -> Iterator[str]:
    recorded = family.values(day)
    for symbol in sorted({*recorded, *calculated} - done) if recorded != calculated else ():
        if (theirs := recorded.get(symbol)) != (ours := calculated.get(symbol)):
            yield f"{symbol} on {day}, as known at {family.version}: {_mismatch(theirs, ours)}"


class _Replay:
    """One pass over the values in force, from the proof's last checkpoint before `since`."""

    def __init__(self, reference: Reference, proof: Proof, since: dt.date, *, decisions: bool, idle: Set[str]) -> None:
        self.family, self.proof, limits = reference.family, proof, published_limits(reference)
        limits = limits | dict.fromkeys(idle, dt.date.min)

        def checkpoint(through: dt.date) -> Snapshot | None:
            for day in sorted((day for day in proof.checkpoints if day <= through and day < since), reverse=True):
                names = [MARKET_PART, *(name for name in reference.indexes if day <= limits.get(name, day))]
                if (parts := proof.checkpoints[day]).keys() >= set(names):
                    proof.trusted |= proof.given & {day}
                    return thaw(day, {name: parts[name] for name in names})
            return None

        decider = VerifiedDecisions(self.family, proof.faults) if decisions else None
        self.engine = Engine(reference, checkpoint(dt.date.max), decider)
        self.engine.limits, self.engine.checkpoint = dict(limits), checkpoint
        self.done: set[str] = set()

    def run(self, last: dt.date, keep: Set[dt.date] | None, settled: Mapping[str, dt.date] | None = None) -> None:
        """Once `settled`, an index leaves as soon as it and the market are as the proof's checkpoint has them."""
        engine, checkpoints = self.engine, self.proof.checkpoints
        try:
            days = progress(engine.replay(last, keep or ()), "replaying", "days", max(0, (last - engine.day).days))
            for day, calculated in days:
                self.proof.faults += _differences(self.family, day, calculated, self.done)
                if keep is not None and (is_month_end(day) or day in keep):
                    known, parts = checkpoints.get(day, {}), freeze(engine)
                    checkpoints[day] = {**{name: known[name] for name in self.done & known.keys()}, **parts}
                    self.proof.given.discard(day)
                    if settled is not None and settled.get(MARKET_PART, day) <= day < last and parts and known:
                        free = {name: state for name, state in parts.items() if settled.get(name, day) <= day}
                        if self._drop(same_parts(free, known)):
                            return
            engine.take_over()
        except Refusal as refusal:
            self.proof.faults.append(f"The replay as known at {self.family.version} stopped: {refusal}")

    def _drop(self, same: Set[str]) -> bool:
        """Returns whether no index is left."""
        if MARKET_PART not in same:
            return False
        engine = self.engine
        running = set(filter(engine.is_current, engine.indexes))
        reference, differing = engine.reference, running - same
        needed = reference.with_underlyings(name for name in running if differing & {*reference.indexes[name].lineage})
        for symbol in running.difference(needed):
            engine.limits[symbol] = engine.day
            self.done.add(symbol)
        return not needed


def prove(
    family: IndexFamily,
    proof: Proof,
    keep: Set[dt.date] | None = frozenset(),
    *,
    decisions: bool = False,
    since: dt.date = dt.date.min,
    after: int = 0,
) -> None:
    """Check the values in force, and with `decisions` those too. `keep` asks for more checkpoints; None for none.

    With `since`, it starts at a checkpoint that the proof was given, and all through the position `after` is proved.
    """
    reference = Reference(family)
    proof.faults += [*_out_of_reach(reference), *_mislabelled(family, after, proof)]
    if last := reference.last_published:
        proof.idle = _unstarted(reference) if proof.given else set()
        replay = _Replay(reference, proof, since, decisions=decisions, idle=proof.idle)
        replay.run(last, None if keep is None else {*keep, last})


def _unstarted(reference: Reference) -> set[str]:
    return {symbol for symbol in reference.indexes if reference.published_through(symbol) is None}


def prove_earlier(family: IndexFamily, proof: Proof, epoch: Epoch) -> None:
    """Check what was in force at an epoch's end. The proof has the next epoch's checkpoints, and gets this one's."""
    reference, checkpoints = Reference(family.at(epoch.position)), proof.checkpoints
    last, later_faults = reference.last_published or dt.date.min, proof.faults
    proof.faults = list(_out_of_reach(reference))
    for day in [day for day in checkpoints if day > last or (day >= epoch.since and not is_month_end(day))]:
        del checkpoints[day]
    if epoch.since <= last:
        # An era is calculated from the days before it once more, so an equal state on the way there proves nothing.
        is_crossed = any(start > epoch.since for start in Eras(reference).starts)
        replay = _Replay(reference, proof, epoch.since, decisions=epoch.is_whole, idle=_unstarted(reference))
        replay.run(last, frozenset(), None if is_crossed else epoch.settled)
    proof.faults += later_faults
