"""Proving values: recalculating them from the events alone, and comparing bit for bit."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import cast

from events.base import CALCULATION, LedgerOpened
from events.corrections import CalculationAdopted, CorrectionMade
from events.decisions import AboutDecision
from events.publications import LevelsPublished, LevelsRecorded, LevelsRestated, Values
from ledger.errors import Refusal
from ledger.family import IndexFamily
from ledger.reference import Reference
from ledger.rules.trading_days import ONE_DAY
from projections.checkpoints import freeze, is_due, thaw
from projections.engine import Engine, Snapshot, before_first_day
from projections.progress import days_through
from projections.read_tables import Parts
from projections.recheck import VerifiedDecisions
from projections.view import published_limits


@dataclass
class Proof:
    """`checkpoints` were worked out here, so they can be trusted."""

    values: int = 0
    faults: list[str] = field(default_factory=list)
    checkpoints: dict[dt.date, Parts] = field(default_factory=dict)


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


def _mislabelled(family: IndexFamily, after: int) -> Iterator[str]:
    """Values recorded after a position that name another calculation than the ledger had for their day."""
    adopted = [(0, dt.date.min, family.events(LedgerOpened)[0].event.calculation)]
    for recorded in family.events(CalculationAdopted):
        upgrade = family.recorded(recorded.correction).event if recorded.correction else None
        if upgrade is None or not adopted[-1][2] < recorded.event.calculation <= CALCULATION:
            yield f"Position {recorded.position} adopts calculation {recorded.event.calculation}, but is no upgrade"
        adopted.append((recorded.position, (upgrade and upgrade.day) or dt.date.min, recorded.event.calculation))
    topics = (LevelsPublished.topic, LevelsRestated.topic)
    positions = [at for at in range(after + 1, family.version + 1) if family.catalog.topic_at(at) in topics]
    family.fetch(positions)
    for position in positions:
        levels = cast(LevelsRecorded, family.recorded(position).event)
        due = [version for at, first, version in adopted if at < position and first <= levels.date][-1]
        if levels.calculation != due:
            yield f"The values of {levels.date} at position {position} name calculation {levels.calculation}, not {due}"


def prove(
    family: IndexFamily,
    proof: Proof,
    since: dt.date = dt.date.min,
    counted_after: int = 0,
    keep: frozenset[dt.date] | None = frozenset(),
    *,
    decisions: bool = False,
) -> None:
    """Check the values in force from a day on, and with `decisions` those too.

    `keep` asks for more checkpoints; None asks for none at all.
    """
    reference = Reference(family)
    proof.faults += [*_out_of_reach(reference), *_mislabelled(family, counted_after)]
    if (last := reference.last_published) is None:
        return
    proof.checkpoints = {day: parts for day, parts in proof.checkpoints.items() if day < since}
    whole = [day for day, parts in proof.checkpoints.items() if reference.indexes.keys() <= parts.keys()]

    def checkpoint(through: dt.date) -> Snapshot | None:
        day = max((day for day in whole if day <= through), default=None)
        return thaw(day, proof.checkpoints[day]) if day else None

    engine = Engine(reference, checkpoint(last), VerifiedDecisions(family, proof.faults) if decisions else None)
    engine.limits, engine.checkpoint = published_limits(reference), checkpoint
    try:
        for calculated in days_through(engine, last, "replaying"):
            day = engine.day
            if calculated != (recorded := family.values(day)):
                proof.faults += [
                    f"{symbol} on {day}, as known at {family.version}: "
                    + _mismatch(recorded.get(symbol), calculated.get(symbol))
                    for symbol in sorted({*recorded, *calculated})
                    if recorded.get(symbol) != calculated.get(symbol)
                ]
            fresh = (record.event for record in family.level_records(day) if record.position > counted_after)
            proof.values += sum(len(values.levels) for event in fresh for values in event.values.values())
            if keep is not None and (is_due(day, last) or day in keep):
                proof.checkpoints[day] = freeze(engine)
        engine.take_over()
    except Refusal as refusal:
        proof.faults.append(f"The replay as known at {family.version} stopped: {refusal}")


def _before_command(family: IndexFamily, position: int, earliest: int) -> int:
    """The position before the command that recorded the next event.

    A command records its facts first and their values later, so the ledger cannot be proved halfway through one.
    """
    stamp = family.recorded(position + 1).stamp
    while position > earliest and family.recorded(position).stamp == stamp:
        position -= 1
    return position


def _completes_publication(family: IndexFamily, position: int, last_levels: int) -> bool:
    """Whether this is a decision on the right facts, which `publish` records after the values of a lagging index."""
    recorded = family.recorded(position)
    is_aside = isinstance(recorded.event, AboutDecision) and recorded.event.counts_from is not None
    return is_aside and recorded.stamp == family.recorded(last_levels).stamp


def epochs(family: IndexFamily) -> Iterator[tuple[int, dt.date]]:
    """The positions at which to prove the values in force, each with the first day to prove there.

    An epoch ends before anything is recorded that could change or replace a value published in it. So each value
    is proved on facts that, as far as they reach its day, are those known when it was published.
    """
    catalog, published, since, position = family.catalog, dt.date.min, dt.date.min, 0
    unproved, last_levels = False, 0
    while position < family.version:
        start, position = position, position + 1
        if catalog.topic_at(position) == CorrectionMade.topic:
            position = min(family.version, family.whole_position(position))
        levels = [
            catalog.day_at(at) or dt.date.min
            for at in range(start + 1, position + 1)
            if catalog.topic_at(at) in (LevelsPublished.topic, LevelsRestated.topic)
        ]
        reach = min([catalog.reach(start, position), *levels])
        if unproved and reach <= published and _completes_publication(family, position, last_levels):
            last_levels = position
        elif unproved and reach <= published:
            yield _before_command(family, start, last_levels), since
            since, unproved, published = published + ONE_DAY, False, dt.date.min
        since = min(since, reach)
        if levels:
            unproved, published, last_levels = True, max(published, *levels), position
    # The last proof starts from the first day, so that it does not depend on any event's reach being right.
    yield family.version, dt.date.min
