"""Which version of a trade stands, by all that has been reported under its id, in the order of publication."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from commands.inputs.readers.post_trade import AMENDED
from commands.inputs.trades.batches import Packed

# Marks a cancel that takes nothing out. It is kept, as a report that comes late may give it something to take out.
CANCELLED = "/cancelled"
SUFFIX = re.compile(f"(?:{AMENDED}|{CANCELLED})(?:/[0-9]+)?$")


def numbered_id(trade_id: str, suffix: str, number: int) -> str:
    return trade_id + suffix + (f"/{number}" if number > 1 else "")


@dataclass(frozen=True, eq=False)
class TradeReport:
    """`terms` are the price and the quantity, `origin` is the file's hash and the line, and `row` gives its cells.

    `published` and `minute` tell when it was published, by its own cell and by its file's name.
    """

    kind: Literal["new", "amend", "cancel"]
    trade_id: str
    terms: tuple[float, float] | None
    time: int
    type: str
    origin: tuple[str, int] | None
    published: int | None
    minute: str
    row: Callable[[], Packed]

    def is_before(self, other: "TradeReport") -> bool:
        """Whether it is known to have been published earlier."""
        if "new" in (self.kind, other.kind):
            return other.kind != "new"
        if self.published is not None and other.published is not None and self.published != other.published:
            return self.published < other.published
        return bool(self.minute) and self.minute < other.minute

    def may_be(self, other: "TradeReport") -> bool:
        is_alike = (self.type, self.terms, self.time) == (other.type, other.terms, other.time)
        return is_alike and not self.is_before(other) and not other.is_before(self)

    def fit(self, version: "TradeReport") -> int:
        """How well a cancel repeats a version."""
        return 1 + (self.time == version.time) if self.terms == version.terms else 0


class Outcome(NamedTuple):
    """What a report adds to the tape: its row's id, the ids to cancel, and a version to put back under a new id."""

    report: TradeReport
    cancels: list[str]
    restored: TradeReport | None = None


@dataclass
class Trade:
    """`reports` are in the order of publication. `uncancelled` are the ids of versions with no cancel row."""

    trade_id: str
    uncancelled: list[str]
    last_numbers: dict[str, int]
    reports: list[TradeReport] = field(default_factory=list)

    def insert(self, report: TradeReport) -> None:
        later = (place for place, each in enumerate(self.reports) if report.is_before(each))
        self.reports.insert(next(later, len(self.reports)), report)

    def standing(self) -> TradeReport | None:
        """A cancel takes out the latest version, unless it repeats an earlier one better."""
        versions, standing = [], None
        for report in self.reports:
            if report.kind != "cancel":
                versions.append(standing := report)
            elif standing and report.fit(standing) == max(map(report.fit, versions)):
                standing = None
        return standing

    def twin(self, coming: Sequence[TradeReport], reached: int | None) -> TradeReport | None:
        """The known report that the first of a source's `coming` ones repeats. The source has `reached` a place.

        A trade can be amended back to earlier terms. So a source's first report is a repeat only if the source goes on
        to repeat all that followed it, but for what is known to be later.
        """
        report = coming[0]
        for each in self.reports:
            if report.kind == each.kind == "new" or (
                report.origin and report.origin == each.origin and report.may_be(each)
            ):
                return each
        for place in range(reached or 0, len(self.reports)):
            if report.may_be(self.reports[place]):
                rest = [each for each in self.reports[place:] if not report.is_before(each)]
                if reached is not None or sum(map(TradeReport.may_be, coming, rest)) == len(rest):
                    return self.reports[place]
        return None

    def _next_id(self, suffix: str) -> str:
        self.last_numbers[suffix] += 1
        return numbered_id(self.trade_id, suffix, self.last_numbers[suffix])

    def _as_next_version(self, report: TradeReport) -> TradeReport:
        version = replace(report, trade_id=self._next_id(AMENDED))
        self.uncancelled.append(version.trade_id)
        self.insert(version)
        return version

    def take(self, report: TradeReport) -> Outcome:
        """Add a new report, and bring the tape to the version that then stands."""
        if report.kind == "amend":
            report = self._as_next_version(report)
        else:
            self.insert(report)
        standing = self.standing()
        kept = [each for each in self.uncancelled if report.kind == "new" or (standing and each == standing.trade_id)]
        cancels, self.uncancelled = [each for each in self.uncancelled if each not in kept], kept
        if report.kind == "cancel":
            place = self.reports.index(report)
            report = self.reports[place] = replace(
                report, trade_id=cancels.pop() if cancels else self._next_id(CANCELLED)
            )
        # A cancel that fitted no version has taken out the latest, and now proves to be for another.
        if standing and standing.kind == "amend" and standing.trade_id not in kept:
            return Outcome(report, cancels, self._as_next_version(standing))
        return Outcome(report, cancels)
