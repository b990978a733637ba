"""`log`: the events, filtered."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from pydantic import PrivateAttr
from pydantic_core import to_json

from commands.session import AsKnown, Location, When, as_period, reading
from events.base import Event, Model
from events.files import FileContent
from events.recordings import FactsRecorded, FactsWithdrawn
from events.topics import TOPICS
from ledger.chain import Recorded
from ledger.errors import Refusal
from ledger.family import IndexFamily
from ledger.governance import is_same_operator
from ledger.grounds import with_grounds
from projections.concerns import CORRECTING, Concerns
from projections.provenance import proposer
from projections.report import Format, Report, Rows, pick, text_table
from projections.spool import Spool, Ticket
from projections.summaries import names, summary

_CORRECTING = {kind.topic for kind in CORRECTING}


class Logged(Model):
    """`operator` recorded the event. In a correction that was `proposed_by` another, that is the approver."""

    position: int
    at: dt.datetime
    operator: str
    command: str
    topic: str
    date: dt.date | None
    summary: str
    file: str | None
    sha256: str | None
    correction: int | None
    hash: str
    event: dict[str, Any]
    proposed_by: str | None = None


_FIELDS = set(Logged.model_fields)  # One set for all the events saves a third of a long log's memory.


class Log(Report):
    events: tuple[Logged, ...]

    def _table(self) -> Rows:
        columns = [name for name in Logged.model_fields if name != "event"]
        return columns, pick(self.events, columns)

    def _text(self) -> str:
        columns = ("position", "at", "operator", "topic", "date", "summary", "file")
        credited = (
            each.model_copy(update={"operator": f"{each.proposed_by}, approved by {each.operator}"})
            if each.proposed_by
            else each
            for each in self.events
        )
        table = text_table(columns, pick(credited, columns))
        return f"{table}\n\n{to_json(self.events[0], indent=2).decode()}" if len(self.events) == 1 else table

    def _data(self) -> Any:
        return [event.model_dump() for event in self.events]


def logged(family: IndexFamily, recorded: Recorded[Event], *, whole: bool = True) -> Logged:
    event, source = with_grounds(family, recorded.event), getattr(recorded.event, "source", None)
    return Logged.model_construct(
        _FIELDS,
        position=recorded.position,
        **recorded.stamp._asdict(),
        topic=event.topic,
        date=event.day,
        summary=summary(event),
        file=source and source.file,
        sha256=source and source.sha256,
        correction=recorded.correction,
        hash=recorded.hash,
        # A kept file's content would bury the log. `source` shows it.
        event={} if isinstance(event, FileContent) or not whole else event.model_dump(mode="json", exclude_none=True),
        proposed_by=proposer(family, recorded),
    )


@dataclass(frozen=True)
class Filter:
    """A topic matches by any part of its name. The dates are those that the events are about.

    A correction or a proposal passes for every day and index that it concerns.
    """

    topics: Sequence[str] = ()
    first: dt.date | None = None
    last: dt.date | None = None
    security: str | None = None
    index: str | None = None
    by: str | None = None

    def apply(self, family: IndexFamily, positions: Iterable[int]) -> Iterator[Recorded[Event]]:
        if unknown := [part for part in self.topics if not any(part in topic for topic in TOPICS)]:
            raise Refusal(f"There is no topic {unknown[0]!r}", f"The topics are: {', '.join(TOPICS)}.")
        filed = (position for position in positions if self._is_filed(family, position))
        concerns = Concerns(family)
        yield from (recorded for recorded in family.stream(filed) if self._passes(concerns, recorded))

    def _passes(self, concerns: Concerns, recorded: Recorded[Event]) -> bool:
        event, index = recorded.event, self.index and self.index.upper()
        operators = (recorded.stamp.operator, proposer(concerns.family, recorded)) if self.by else ()
        if self.by and not any(name and is_same_operator(self.by, name) for name in operators):
            return False
        if self.security and not names(with_grounds(concerns.family, event), self.security):
            return False
        if isinstance(event, CORRECTING) and (index or self.first or self.last):
            return concerns.of_correcting(recorded).meets(self.first, self.last, index or None)
        if not index or names(event, index):
            return True
        # A corrected close names no index, but it is why the index was restated.
        if not (recorded.correction and isinstance(event, FactsRecorded | FactsWithdrawn)):
            return False
        return index in concerns.of_correcting(concerns.family.recorded(recorded.correction)).indexes

    def _is_filed(self, family: IndexFamily, position: int) -> bool:
        topic, day = family.catalog.topic_at(position), family.catalog.day_at(position)
        in_period = day and (self.first or day) <= day <= (self.last or day)
        if (self.first or self.last) and not in_period and topic not in _CORRECTING:
            return False
        return not self.topics or any(part in topic for part in self.topics)


def log(
    ledger: Location,
    *,
    topics: Sequence[str] = (),
    first: When | None = None,
    last: When | None = None,
    security: str | None = None,
    index: str | None = None,
    by: str | None = None,
    position: int | None = None,
    limit: int | None = None,
    whole: bool = True,
    as_known: AsKnown = None,
) -> Log:
    """The events that pass all the filters, oldest first. `limit` keeps only the newest.

    Unless `whole`, each one's `event` is left empty where there are several, which takes far less memory.
    """
    wanted = Filter(topics, *as_period(first, last), security, index, by)
    with reading(ledger, as_known) as view:
        family = view.family
        events = [logged(family, recorded, whole=whole) for recorded in _newest(family, wanted, position, limit)]
        if len(events) == 1:
            events = [logged(family, family.recorded(events[0].position))]
        return Log(events=tuple(reversed(events)))


def _newest(family: IndexFamily, wanted: Filter, position: int | None, limit: int | None) -> Iterator[Recorded[Event]]:
    if position is not None and not 1 <= position <= family.version:
        raise Refusal(f"There is no position {position}", f"The ledger runs from 1 to {family.version}.")
    return islice(wanted.apply(family, [position] if position else range(family.version, 0, -1)), limit)


class _SpooledLog(Report):
    """Each event's json waits in a spool, the newest first."""

    _spool: Spool = PrivateAttr(default_factory=Spool)
    _tickets: list[Ticket] = PrivateAttr(default_factory=list)

    def add(self, event: Logged) -> None:
        item = Log.model_construct(events=(event,)).render("json").removeprefix("[\n").removesuffix("\n]")
        self._tickets.append(self._spool.put(item.encode()))

    def _printed(self, format: Format) -> Iterator[str]:
        yield "[" if self._tickets else "[]"
        for place in reversed(range(len(self._tickets))):
            yield self._spool.get(self._tickets[place]).decode() + ("," if place else "\n]")


def log_as_json(
    ledger: Location, *, first: When | None, last: When | None, position: int | None, limit: int | None, **given: Any
) -> Report:
    """`log` for the command line, which prints the json of decades without holding it in memory."""
    report, as_known, period = _SpooledLog(), given.pop("as_known"), as_period(first, last)
    with reading(ledger, as_known) as view:
        for recorded in _newest(view.family, Filter(first=period[0], last=period[1], **given), position, limit):
            report.add(logged(view.family, recorded))
    return report
