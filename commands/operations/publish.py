"""`publish`: calculate and record the unpublished days, with the decisions that fall due."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence

from pydantic import Field

from commands.authority import Proposed
from commands.clock import last_day_to_publish
from commands.session import Location, When, proposing
from events.base import Model
from events.controls import Finding, IndexHeld
from events.decisions import Step
from events.publications import LevelsPublished
from ledger.errors import Problem, Refusal, Stopped
from ledger.governance import policy_of
from ledger.grounds import sharing_rankings
from ledger.rules.trading_days import ONE_DAY
from projections.caveats import later_corrections, old_calculation
from projections.checkpoints import freeze, is_due
from projections.controls.findings import NO_CLOSES, told
from projections.controls.unpublished import Day, Hold, Unpublished, named_indexes
from projections.recheck import record_right_decisions
from projections.report import STYLES, Report, Rows, counted, pick, rows_of, text_table
from projections.view import View

_DECISIONS_SHOWN = 12
_LASTING = ("frozen", "rate-frozen")
_REMARKED_ON = (NO_CLOSES, "ineligible")  # by the calculation itself


class IndexPublished(Model):
    index: str
    days: int
    first: dt.date
    last: dt.date
    level: float


class DecisionTaken(Model):
    index: str
    date: dt.date
    step: Step
    effective: dt.date


class Published(Report):
    """`findings` were let through. `held` says what keeps each other index back, and `problems` is its refusal."""

    position: int
    indexes: tuple[IndexPublished, ...]
    decisions: tuple[DecisionTaken, ...]
    findings: tuple[Finding, ...] = ()
    held: tuple[Hold, ...] = ()
    problems: tuple[Problem, ...] = Field(default=(), exclude=True)

    def _table(self) -> Rows:
        return rows_of(IndexPublished, self.indexes)

    def _text(self) -> str:
        if not self.indexes:
            return "Nothing to publish: no unpublished day has closes."
        text, columns = text_table(*self._table(), STYLES), list(DecisionTaken.model_fields)
        if len(self.decisions) > _DECISIONS_SHOWN:
            return f"{text}\n\n{len(self.decisions)} decisions were recorded: `log` lists them."
        return f"{text}\n\nDecisions\n{text_table(columns, pick(self.decisions, columns))}" if self.decisions else text


def _record(view: View, day: Day) -> None:
    for decision in sharing_rankings(day.decisions):
        view.family.record(decision)
    view.family.record(
        LevelsPublished(
            date=day.date,
            calculation=view.era(day.date).calculation,
            values=day.values,
            carried=tuple(sorted(day.carried)) or None,
            findings=tuple(day.findings) or None,
        )
    )


def _record_hold(view: View, hold: Hold) -> None:
    earlier = [each.event for each in view.family.events(IndexHeld, hold.date) if each.event.index == hold.index]
    if not earlier or {each.id for each in earlier[-1].findings} != {each.id for each in hold.findings}:
        view.family.record(IndexHeld(date=hold.date, index=hold.index, findings=hold.findings))


def _warnings(day: Day, lasting: set[tuple[str, str | None]]) -> list[str]:
    """The findings that nobody has accepted. One that lasts is told on its first day, and noted in `lasting`."""
    warnings = list(day.remarks)
    for each in day.findings:
        if not (each.accepted or each.control in _REMARKED_ON or (each.control, each.security) in lasting):
            warnings.append(told(each))
    lasting.update((each.control, each.security) for each in day.findings if each.control in _LASTING)
    return list(dict.fromkeys(warnings))


def _advice(view: View, holds: Sequence[Hold]) -> Iterator[str]:
    for hold in holds:
        symbol, base_date = hold.index, view.reference.indexes[hold.index].definition.base_date
        if hold.kind == "refused" and hold.cause.startswith(f"{symbol} on {base_date}"):
            yield (
                f"{symbol} has not started. If its base date, {base_date}, is wrong, `define` it again with "
                f"--base-date. To drop it, use `cease {symbol} {base_date - ONE_DAY}`."
            )


def publish_on(
    view: View,
    end: dt.date | Mapping[str, dt.date] | None,
    *,
    hold: bool,
    indexes: str | Sequence[str] = (),
    carry_missing: bool = False,
) -> Published:
    """Stage each index's days through `end`, which may differ by index, or up to the day that holds it.

    The report is `ok` if none is held.
    """
    symbols, years = named_indexes(view, indexes), view.reference.calendars.values()
    through = dict.fromkeys(symbols, end) if isinstance(end, dt.date) else end or {}
    last = max(through.values(), default=None)
    if last and carry_missing and last.year > max(part.last_year for parts in years for part in parts):
        raise Refusal(f"{last} lies beyond the recorded calendars", "Load closes, or give an earlier --through.")
    unpublished = Unpublished(view, through, hold=hold, carry_missing=carry_missing, unstarted="whole")
    lasting: set[tuple[str, str | None]] = set()
    done: dict[str, tuple[int, dt.date, dt.date, float]] = {}  # as in IndexPublished
    decisions, findings, remarks = list[DecisionTaken](), list[Finding](), list[str]()
    for day in unpublished.days("publishing", quick=True):
        if day.values:
            _record(view, day)
            decisions += (
                DecisionTaken(**each.model_dump(include=set(DecisionTaken.model_fields))) for each in day.decisions
            )
            findings += day.findings
            remarks += _warnings(day, lasting)
        for symbol, values in day.values.items():
            days, first = done[symbol][:2] if symbol in done else (0, day.date)
            done[symbol] = days + 1, first, day.date, values.levels["price"]
        if last and is_due(day.date, last):
            view.checkpoints[day.date] = freeze(unpublished.engine)
    record_right_decisions(view, unpublished.published)
    holds = [each for _, each in sorted(unpublished.holds.items())]
    for each in holds:
        if each.kind == "findings" and each.findings:
            _record_hold(view, each)
    # `verify` proves a checkpoint on its way to the last published day, so none may lie beyond that.
    view.checkpoints.drop_after(max(view.family.published_days(), default=dt.date.min))
    view.refresh()
    for symbol, (_, first, _, _) in done.items():
        remarks += later_corrections(view.reference, first, symbol)
    return Published(
        position=view.family.version,
        indexes=tuple(
            IndexPublished(index=symbol, days=days, first=first, last=latest, level=level)
            for symbol, (days, first, latest, level) in sorted(done.items())
        ),
        decisions=tuple(decisions),
        findings=tuple(findings),
        held=tuple(holds),
        problems=tuple(dict.fromkeys(problem for each in holds for problem in unpublished.problems[each.index])),
        remarks=(*_advice(view, holds), *remarks, *unpublished.set_aside, *old_calculation(view.reference)),
        ok=not holds,
    )


def publish(
    ledger: Location,
    *,
    through: When | None = None,
    carry_missing: bool = False,
    indexes: str | Sequence[str] = (),
    operator: str | None = None,
    dry_run: bool = False,
) -> Published | Proposed:
    """Publish every unpublished day that has closes. If a day stops an index, all else is kept: see Stopped."""

    def work(view: View) -> Published:
        last = last_day_to_publish(view, through or None, carry_missing=carry_missing)
        return publish_on(view, last, hold=policy_of(view.family).hold, indexes=indexes, carry_missing=carry_missing)

    report = proposing(ledger, operator, "publish", work, dry_run=dry_run)
    if isinstance(report, Published) and report.held:
        verb = "would be" if dry_run else "is"
        done = [
            f"{each.index} {verb} published through {each.last} ({counted(each.days, 'day')})."
            for each in report.indexes
        ]
        raise Stopped(Refusal(report.problems), [*report.remarks, *done])
    return report
