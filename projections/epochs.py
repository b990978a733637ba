"""Epochs: the runs of positions within which nothing is recorded that could change a value published in them.

`verify` proves the last epoch from the first day, and then goes back one epoch at a time. Of an earlier epoch it
recalculates only the days that the next one's events can change. On the other days the two know the same facts.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from events.base import LOOK_AHEAD
from events.corrections import CorrectionMade
from events.decisions import AboutDecision, DecisionKept
from events.methodology import IndexDefined
from events.publications import LevelsPublished, LevelsRecorded, LevelsRestated
from events.recordings import RECORDINGS, ColumnsRecorded, FactsWithdrawn, SecuritiesRecorded
from ledger.companies import EX_DATE_GAP
from ledger.eras import FACT_TOPICS
from ledger.family import IndexFamily
from ledger.reach import GATHERING, Reaches
from ledger.reference import Reference
from projections.read_tables import MARKET_PART

_LEVELS = (LevelsPublished.topic, LevelsRestated.topic)
_NO_TIME = dt.timedelta()
# For how long after its day the calculation can still read an event. From then on, only the state carries it.
# A kind that is not named, such as a tax rate or a securities row, can be read for ever.
_READ_FOR = {
    **dict.fromkeys((RECORDINGS[kind].topic for kind in ("closes", "shares", "holders")), _NO_TIME),
    **dict.fromkeys((*_LEVELS, "day-ended", "vwaps-disregarded", "decision-withdrawn", "decision-kept"), _NO_TIME),
    **dict.fromkeys(("members-selected", "basket-weighted", "capping-decided"), _NO_TIME),
    RECORDINGS["actions"].topic: EX_DATE_GAP,
    RECORDINGS["fx"].topic: GATHERING,
}


@dataclass
class Epoch:
    """The next epoch's events can change the days from `since` on.

    `settled` has the last day on which any of them is read: by the market, and so by all, or by one index alone.
    An epoch that is not whole ends within a command, whose facts can lack the decisions that it goes on to record.
    """

    position: int
    is_whole: bool
    since: dt.date = dt.date.max
    settled: dict[str, dt.date] = field(default_factory=dict)


class _Change(NamedTuple):
    """What one event can change. With no `symbols`, that is every index."""

    position: int
    first: dt.date
    symbols: set[str]


@dataclass
class _Published:
    """The last day that has a value: of any index, and of each."""

    last: dt.date | None = None
    indexes: dict[str, dt.date] = field(default_factory=dict)

    def add(self, change: _Change) -> None:
        self.last = max(self.last or change.first, change.first)
        for symbol in change.symbols:
            self.indexes[symbol] = max(self.indexes.get(symbol, change.first), change.first)

    def meets(self, change: _Change) -> bool:
        if self.last is None or change.first > self.last:
            return False
        days = (self.indexes[symbol] for symbol in change.symbols if symbol in self.indexes)
        return not change.symbols or any(change.first <= day for day in days)


class _Changes:
    def __init__(self, family: IndexFamily) -> None:
        self.family, self.catalog, self.reaches = family, family.catalog, Reaches(family)

    def of_block(self, after: int, through: int, last: dt.date | None) -> Iterator[_Change]:
        """Those of one event or one whole correction: all values, and all else that reaches back to `last`."""
        catalog, is_correction = self.catalog, self.catalog.topic_at(after + 1) == CorrectionMade.topic
        counts_from = catalog.day_at(after + 1) if is_correction else None
        for position in range(after + 1, through + 1):
            topic = catalog.topic_at(position)
            if topic in _LEVELS or topic == DecisionKept.topic:
                yield self._own_day(position)
            elif last and catalog.reach(position - 1, position) <= last:
                first, symbols = self.reaches.of(position)
                if topic == SecuritiesRecorded.topic and first == dt.date.min:
                    first = self._first_named(position)
                if counts_from and topic in FACT_TOPICS:
                    # The days before do not see it. But the decisions that come into force after them are judged anew.
                    first = max(first, counts_from - LOOK_AHEAD)
                yield _Change(position, first, symbols)

    def _own_day(self, position: int) -> _Change:
        event = self.family.recorded(position).event
        if isinstance(event, AboutDecision):
            return _Change(position, event.date, {event.index})
        assert isinstance(event, LevelsRecorded)
        withdrawn = event.withdrawn if isinstance(event, LevelsRestated) else ()
        return _Change(position, event.date, {*event.values, *withdrawn})

    def _first_named(self, position: int) -> dt.date:
        """A first row also governs the days before its own, but only those on which some fact names its security."""
        event = self.family.recorded(position).event
        assert isinstance(event, SecuritiesRecorded)
        return min(self._named[row.security] for row in event.rows)

    @cached_property
    def _named(self) -> dict[str, dt.date]:
        """For each security, the earliest day that a fact about it can reach."""
        reached: dict[str, dt.date] = {}
        for kind in (kind for kind in RECORDINGS.values() if "security" in kind.fact.model_fields):
            for event in (each.event for each in self.family.stream(self.catalog.positions(kind.topic))):
                assert isinstance(event, kind)
                if isinstance(event, ColumnsRecorded):
                    names = event.securities
                else:
                    cells = (getattr(fact, name, None) for fact in event.facts() for name in ("security", "other"))
                    names = "\t".join(filter(None, cells))
                reached[names] = min(reached.get(names, dt.date.max), event.date - LOOK_AHEAD)
        by_day = sorted(reached.items(), key=lambda pair: pair[1], reverse=True)
        return {security: day for names, day in by_day for security in names.split("\t")}

    def read_until(self, position: int) -> dt.date:
        topic, day = self.catalog.topic_at(position), self.catalog.day_at(position)
        recorded = self.family.recorded(position)
        if recorded.correction and self.catalog.day_at(recorded.correction):
            return dt.date.max  # It is read again when its era begins.
        if isinstance(event := recorded.event, FactsWithdrawn) and event.kind in RECORDINGS:
            topic = RECORDINGS[event.kind].topic
        return day + _READ_FOR[topic] if day and topic in _READ_FOR else dt.date.max


def _is_whole(head: IndexFamily, position: int) -> bool:
    return position == head.version or head.recorded(position + 1).stamp != head.recorded(position).stamp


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


def _published_at(family: IndexFamily) -> _Published:
    reference = Reference(family)
    days = {symbol: reference.published_through(symbol) for symbol in reference.indexes}
    return _Published(reference.last_published, {symbol: day for symbol, day in days.items() if day})


def epochs(head: IndexFamily, through: int, after: int = 0) -> list[Epoch]:
    """The epochs between two positions, in order.

    The last one begins at the first day. With `after`, it begins at the last day that was published then, or at the
    first that the events since can change.
    """
    family = head.at(through)
    changes, found = _Changes(family), list[Epoch]()
    ever = _published_at(family.at(after)) if after else _Published()
    in_epoch, before_epoch, earliest = _Published(), _Published(), ever.last or dt.date.min
    position = last_levels = after
    since_levels: list[_Change] = []

    def note(change: _Change) -> None:
        if before_epoch.meets(change):
            epoch, until = found[-1], changes.read_until(change.position)
            epoch.since = min(epoch.since, change.first)
            for part in change.symbols or [MARKET_PART]:
                epoch.settled[part] = max(epoch.settled.get(part, until), until)

    while position < through:
        start, position = position, position + 1
        if family.catalog.topic_at(position) == CorrectionMade.topic:
            position = max(position, min(through, family.whole_position(position)))
        block = list(changes.of_block(start, position, ever.last))
        if any(map(in_epoch.meets, block)):
            if _completes_publication(family, position, last_levels):
                last_levels = position
            else:
                end = _before_command(family, start, last_levels)
                found.append(Epoch(end, _is_whole(head, end)))
                in_epoch, before_epoch = _Published(), _Published(ever.last, dict(ever.indexes))
                block = [*(each for each in since_levels if each.position > end), *block]
        since_levels += block
        for change in block:
            note(change)
            if ever.meets(change) or family.catalog.topic_at(change.position) != IndexDefined.topic:
                earliest = min(earliest, change.first)
            if family.catalog.topic_at(change.position) in _LEVELS:
                ever.add(change)
                in_epoch.add(change)
                last_levels, since_levels = position, []
    found.append(Epoch(through, _is_whole(head, through), earliest))
    # Where an epoch's decisions cannot be checked, the one before it answers for those days too.
    for later, epoch in pairwise(reversed(found)):
        if not later.is_whole:
            epoch.since, epoch.settled[MARKET_PART] = min(epoch.since, later.since), dt.date.max
    return found
