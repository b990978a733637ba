"""The unpublished days, calculated and controlled. Each index goes as far as it can, whatever stops another."""

import datetime as dt
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from events.base import Model
from events.controls import Finding
from events.decisions import Decision
from events.publications import Values
from ledger.errors import Damage, Problem, Refusal
from ledger.rules.trading_days import ONE_DAY
from projections.controls import findings
from projections.controls.history import History
from projections.controls.limits import limits_of
from projections.controls.screen import doubtful_days
from projections.controls.subject import Check, MarketDay, Mask, Subject
from projections.engine import Engine
from projections.index.decision_sources import NewDecisions
from projections.index.derived import waiting
from projections.progress import progress
from projections.quiet_days import Stretch
from projections.view import Unstarted, View, last_day_with_closes, published_limits

_FINDINGS_TOLD = 3
_WORTH_SKIPPING = dt.timedelta(days=10)


class Hold(Model):
    """Why an index is not published for a day: findings, closes that have not come, or a refusal by the rules."""

    index: str
    date: dt.date
    kind: Literal["findings", "late", "refused"]
    cause: str
    way_out: str
    findings: tuple[Finding, ...] = ()


@dataclass
class Day:
    """What can be published for a day."""

    date: dt.date
    values: dict[str, Values] = field(default_factory=dict)
    decisions: list[Decision] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    carried: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)


def named_indexes(view: View, names: str | Sequence[str]) -> list[str]:
    """The indexes that some symbols name. No symbols name all."""
    symbols = {view.resolve(name)[0].symbol for name in ([names] if isinstance(names, str) else names)}
    return sorted(symbols or view.reference.indexes)


class Unpublished:
    """Calculates each index in `through` up to its day there, and records nothing.

    With `hold`, an index stops at a finding. With `look_past`, it goes on past a day with no closes as if that were
    carried, to show what would be found later. Only with `unstarted="whole"` is the engine fit for checkpoints.
    """

    def __init__(
        self,
        view: View,
        through: Mapping[str, dt.date],
        *,
        hold: bool,
        carry_missing: bool = False,
        look_past: bool = False,
        unstarted: Unstarted = "woken",
    ) -> None:
        self._unstarted: Unstarted = unstarted
        self.view, self.through, self.hold, self.carry_missing = view, through, hold, carry_missing
        self.look_through = (last_day_with_closes(view) if look_past else None) or dt.date.min
        self.published = {symbol: view.reference.published_through(symbol) for symbol in view.reference.indexes}
        eves = published_limits(view.reference)
        self.eves = {symbol: eves[symbol] for symbol, last in through.items() if eves.get(symbol, last) < last}
        self.holds: dict[str, Hold] = {}
        self.problems: dict[str, list[Problem]] = {}
        self._accepted = findings.acceptances(view.family)
        self._limits = {symbol: limits_of(view.family, symbol) for symbol in self.eves}
        self._found: dict[str, list[Finding]] = {symbol: [] for symbol in self.eves}
        self._checks: dict[Hashable, list[Check]] = {}  # the day's, for each kind of index
        self._history: History | None = None

    def days(self, label: str, *, quick: bool = False) -> Iterator[Day]:
        """Every calendar day in turn. `engine` stands at that day's close meanwhile.

        If `quick`, quiet days are taken together. It then surely stands there only at a month's end and the last day.
        """
        if self.eves:
            last = max(self.through[symbol] for symbol in self.eves)
            self._decider = NewDecisions(self.view.family, self.published)
            self.engine = self._resumed(self.eves, self.through)
            yield from progress(self._days(last, quick), label, "days", max(0, (last - self.engine.day).days))

    def _days(self, last: dt.date, quick: bool) -> Iterator[Day]:
        count = len(self.eves)
        while True:
            engine = self.engine
            running = [name for name in engine.indexes if name in self.eves and engine.day < engine.limits[name]]
            if not running:
                return
            if len(running) < count:
                count = len(running)
                self._skip_ahead(running)
            try:
                days = (quick and self._quiet_days(running, last)) or [self._day(running)]
            except Damage:
                raise
            except Refusal as refusal:
                for symbol in running:
                    if symbol not in self.holds:
                        self._refuse(symbol, refusal)
                return
            yield from days

    def _quiet_days(self, running: list[str], last: dt.date) -> list[Day]:
        if any(self._found.values()):
            return []

        def screen(stretch: Stretch) -> Mask:
            return doubtful_days(self._recent(), self._limits, stretch)

        return [
            Day(date, {name: values[name] for name in running if self._is_due(name, date)})
            for date, values in self.engine.quiet_days(last, screen).items()
        ]

    def _recent(self) -> History:
        """A forward correction or a later checkpoint brings a new market."""
        if self._history is None or self._history.market is not self.engine.market:
            self._history = History(self.engine.reader)
        return self._history

    def _start(self, symbols: Iterable[str]) -> dt.date:
        """The last published day, and not the eve of the next, so that the controls see the days off between."""
        return min(self.published[symbol] or self.eves[symbol] for symbol in symbols)

    def _resumed(self, running: Iterable[str], only: Collection[str]) -> Engine:
        engine = self.view.resume(self._start(running), only, self._decider, unstarted=self._unstarted)
        engine.limits |= {symbol: self.through[symbol] for symbol in self.eves}
        return engine

    def _skip_ahead(self, running: list[str]) -> None:
        """Once an index that lay far behind has stopped, the others need not go through the days since."""
        if self._start(running) > self.engine.day + _WORTH_SKIPPING:
            engine = self.engine
            going = [name for name in engine.indexes if engine.day < engine.limits.get(name, dt.date.max)]
            later = self._resumed(running, going)
            if later.day > engine.day and len(later.indexes) == len(going):
                self.engine = later

    @property
    def set_aside(self) -> list[str]:
        """A remark for each action or change of currency that cannot be applied, and has held no index."""
        refusals = [refusal for _, refusal in self.engine.market.set_aside] if self.eves else []
        idle = (each for each in refusals if each.problems not in self.problems.values())
        return [f"{refusal} Until then it is left out, and stops any index that needs the share." for refusal in idle]

    def _is_due(self, symbol: str, day: dt.date) -> bool:
        return day > (self.published[symbol] or dt.date.min) and self.engine.reference.indexes[symbol].is_calculated(
            day
        )

    def _day(self, running: list[str]) -> Day:
        engine, day = self.engine, Day(self.engine.day + ONE_DAY)
        engine.open()
        opened = engine.market.state.price.copy()
        engine.close_market()
        ready = [symbol for symbol in running if self._is_due(symbol, day.date) and symbol not in engine.refusals]
        due = {symbol: self._silent_exchanges(symbol, day) for symbol in ready}
        values = engine.close_indexes()
        today, self._checks = None, {}
        for symbol in running:
            if symbol in engine.refusals:
                self._refuse(symbol, engine.refusals[symbol])
            elif symbol in due and self._waits(symbol, day):
                self._refuse(symbol, waiting(engine.indexes[symbol]))
            elif symbol not in self.holds and day.date > (self.published[symbol] or self.eves[symbol]):
                if symbol in due or engine.market.touched:
                    today = today or MarketDay(self._recent(), opened)
                    self._control(symbol, today)
                if symbol in due and self._passes(symbol, day):
                    day.values[symbol] = values[symbol]
                    day.carried.update(due[symbol])
        day.decisions = [decision for decision in self._decider.taken if decision.index in day.values]
        held = tuple(f"{symbol} on " for symbol in self.holds)
        day.remarks += [remark for remark in engine.market.remarks if not remark.startswith(held)]
        return day

    def _waits(self, symbol: str, day: Day) -> bool:
        """Whether the index is derived from one that is held today."""
        underlying = self.view.reference.indexes[symbol].underlying
        return bool(underlying and self._is_due(underlying.symbol, day.date) and underlying.symbol not in day.values)

    def _silent_exchanges(self, symbol: str, day: Day) -> list[str]:
        """The index's exchanges that have no closes. They stop it, unless an operator has chosen to carry them."""
        if self.view.reference.indexes[symbol].underlying or not (silent := self.engine.silent_exchanges([symbol])):
            return []
        # An index that was defined since follows the choice that was recorded for the day. Any other needs its own.
        defined = self.view.reference.indexes[symbol].defined_at
        records = [record for record in self.view.family.level_records(day.date) if record.position < defined]
        if unexcused := sorted(set(silent) - {name for record in records for name in record.event.carried or ()}):
            missing = f"There are no closes for {', '.join(unexcused)} on {day.date}"
            finding = findings.settled(findings.no_closes(symbol, day.date, unexcused), self._accepted)
            if self.carry_missing or finding.accepted:
                finding = finding.model_copy(update={"holds": False})
                day.remarks.append(f"{missing}: published at opening prices.")
            elif day.date > self.look_through:
                problem = Problem(f"{missing}, which is a trading day", findings.CARRY_OR_LOAD)
                self._stop(symbol, "late", [problem], [finding])
            self._found[symbol].append(finding)
        return silent

    def _control(self, symbol: str, today: MarketDay) -> None:
        index, limits = self.engine.indexes[symbol], self._limits[symbol]
        has_members, is_derived = bool(index.state.basket.shares), index.methodology.underlying is not None
        if (has_members or is_derived) and index.state.day:
            date = index.days.on_or_after(today.day)
            if (checks := self._checks.get(kind := (limits, is_derived, date == today.day, has_members))) is None:
                due = findings.DERIVED if is_derived else findings.CALCULATION_DAYS
                controls = *(due if date == today.day else ()), *(findings.EVERY_DAY if has_members else ())
                checks = self._checks[kind] = list(filter(None, (control(today, limits) for control in controls)))
            subject = Subject(today, index, self.engine.starts.get(symbol), limits, date)
            for check in checks:
                for finding in check(subject):
                    self._found[symbol].append(findings.settled(finding, self._accepted))

    def _passes(self, symbol: str, day: Day) -> bool:
        found, self._found[symbol] = self._found[symbol], []
        if self.hold and (holding := [finding for finding in found if finding.holds]):
            cause = " ".join(map(findings.told, holding[:_FINDINGS_TOLD]))
            cause += f" There are {len(holding)} findings in all." if len(holding) > _FINDINGS_TOLD else ""
            way_out = f"If it is right: `{findings.accept_command(holding)}`."
            if len(holding) > _FINDINGS_TOLD:
                way_out = f"If all is right: `accept --index {symbol} --to {day.date} --reason WHY`."
            way_out += f" If not: `{holding[0].mend}`." + " `check` shows how to mend the rest." * (len(holding) > 1)
            self._stop(symbol, "findings", [Problem(f"{symbol} is held. {cause}", way_out)], holding)
            return False
        day.findings += found
        return True

    def _refuse(self, symbol: str, refusal: Refusal) -> None:
        """A derived index that waits is late or held if its underlying is."""
        underlying = self.view.reference.indexes[symbol].underlying
        above = self.holds.get(underlying.symbol) if underlying else None
        self._stop(symbol, above.kind if above else "refused", refusal.problems, [])

    def _stop(
        self, symbol: str, kind: Literal["findings", "late", "refused"], problems: list[Problem], found: list[Finding]
    ) -> None:
        engine, index = self.engine, self.view.reference.indexes[symbol]
        engine.stop(symbol)
        date = index.days.on_or_after(max(engine.day, self.eves[symbol] + ONE_DAY))
        cause = " ".join(str(problem._replace(way_out="")) for problem in problems).removeprefix(f"{symbol} is held. ")
        way_out = " ".join(dict.fromkeys(problem.way_out for problem in problems if problem.way_out))
        self.problems[symbol] = problems
        self.holds[symbol] = Hold(
            index=symbol, date=date, kind=kind, cause=cause, way_out=way_out, findings=tuple(found)
        )


def next_holds(view: View, last: dt.date | None) -> tuple[Hold, ...]:
    """What holds each index on its first unpublished day, if that is no later than `last`."""
    following = {symbol: eve + ONE_DAY for symbol, eve in published_limits(view.reference).items()}
    unpublished = Unpublished(view, {name: day for name, day in following.items() if last and day <= last}, hold=True)
    for _ in unpublished.days("checking"):
        pass
    return tuple(hold for _, hold in sorted(unpublished.holds.items()))
