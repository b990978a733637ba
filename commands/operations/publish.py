"""`publish`: calculate and record the unpublished days, with the decisions that fall due."""

import datetime as dt

from commands.clock import last_day_to_publish
from commands.operations.doubtful_closes import gaps, jumps
from commands.session import Location, When, writing
from events.base import Model
from events.decisions import Step
from events.publications import LevelsPublished, Values
from ledger.errors import Refusal, Stopped
from ledger.rules.trading_days import ONE_DAY
from projections.checkpoints import freeze, is_due
from projections.engine import Engine
from projections.index.decision_sources import NewDecisions
from projections.progress import progress
from projections.report import STYLES, Report, Rows, counted, pick, rows_of, text_table
from projections.view import View, published_limits

_DECISIONS_SHOWN = 12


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
    position: int
    indexes: tuple[IndexPublished, ...]
    decisions: tuple[DecisionTaken, ...]

    def _table(self) -> Rows:
        return rows_of(IndexPublished, self.indexes)

    def _text(self) -> str:
        if not self.indexes:
            return "Nothing to publish: no unpublished day has closes."
        text, columns = text_table(*self._table(), STYLES), list(DecisionTaken.model_fields)
        if len(self.decisions) > _DECISIONS_SHOWN:
            return f"{text}\n\n{len(self.decisions)} decisions were recorded: `log` lists them."
        return f"{text}\n\nDecisions\n{text_table(columns, pick(self.decisions, columns))}" if self.decisions else text


class _Run:
    def __init__(self, view: View, carry_missing: bool) -> None:
        self.view, self.carry_missing, reference = view, carry_missing, view.reference
        self.decider = NewDecisions(
            view.family, {symbol: reference.published_through(symbol) for symbol in reference.indexes}
        )
        self.remarks: list[str] = []
        self.indexes: dict[str, tuple[int, dt.date, dt.date, float]] = {}
        self.decisions: list[DecisionTaken] = []
        self.stop: Refusal | None = None

    def run(self, last: dt.date) -> None:
        view = self.view
        eve = min(published_limits(view.reference).values(), default=last)
        if eve >= last:
            return
        engine = view.resume(eve, decider=self.decider)
        engine.limits.clear()
        try:
            for _ in progress(range((last - engine.day).days), "publishing", "days"):
                self._day(engine)
                if is_due(engine.day, last):
                    view.checkpoints[engine.day] = freeze(engine)
        except Refusal as refusal:
            self.stop = refusal
            self._advise_on_new_indexes(str(refusal))
            if engine.day <= (view.reference.last_published or dt.date.min):
                self.remarks.append(
                    "The other indexes wait for the one that is being filled in. To publish them first, `cease` it "
                    "after its last published day, and withdraw that later with `correct --withdraw`."
                )
        # `verify` proves a checkpoint on its way to the last published day, so none may lie beyond that.
        published = max(view.family.published_days(), default=dt.date.min)
        view.checkpoints = {day: parts for day, parts in view.checkpoints.items() if day <= published}

    def _advise_on_new_indexes(self, cause: str) -> None:
        """An index that was defined wrongly, or by mistake, holds up all the others."""
        for symbol, index in self.view.reference.indexes.items():
            base_date = index.definition.base_date
            if not self.decider.published[symbol] and cause.startswith(f"{symbol} on {base_date}"):
                self.remarks.append(
                    f"{symbol} has not started. If its base date, {base_date}, is wrong, `define` it again with "
                    f"--base-date. To drop it, use `cease {symbol} {base_date - ONE_DAY}`."
                )

    def _day(self, engine: Engine) -> None:
        day, family = engine.day + ONE_DAY, self.view.family
        due = [
            symbol
            for symbol, index in engine.indexes.items()
            if index.methodology.is_calculated(day) and day > (self.decider.published[symbol] or dt.date.min)
        ]
        engine.open()
        opened = engine.market.state.price.copy()
        engine.close_market()
        carried = self._carried(engine, due)
        values = engine.close_indexes()
        if not due:
            return
        self.remarks += [*engine.market.remarks, *jumps(engine, opened), *gaps(engine, due)]
        for decision in self.decider.taken:
            family.record(decision)
            self.decisions.append(DecisionTaken(**decision.model_dump(include=set(DecisionTaken.model_fields))))
        new: dict[str, Values] = {symbol: values[symbol] for symbol in due}
        family.record(
            LevelsPublished(date=day, calculation=engine.reference.calculation, values=new, carried=carried or None)
        )
        for symbol in due:
            days, first, _, _ = self.indexes.get(symbol, (0, day, day, 0.0))
            self.indexes[symbol] = days + 1, first, day, new[symbol].levels["price"]

    def _carried(self, engine: Engine, due: list[str]) -> tuple[str, ...]:
        silent = engine.silent_exchanges(due)
        # An index that is filled in later follows the choice that was recorded for the day.
        records = self.view.family.level_records(engine.day) if silent else []
        if unexcused := sorted(set(silent) - {name for record in records for name in record.event.carried or ()}):
            missing = f"There are no closes for {', '.join(unexcused)} on {engine.day}"
            if not self.carry_missing:
                way_out = "Load them, record a closure in a calendar file, or publish with --carry-missing."
                raise Refusal(f"{missing}, which is a trading day", way_out)
            self.remarks.append(f"{missing}: published at opening prices.")
        return tuple(silent)

    def report(self) -> Published:
        indexes = [
            IndexPublished(index=symbol, days=days, first=first, last=last, level=level)
            for symbol, (days, first, last, level) in sorted(self.indexes.items())
        ]
        position, decisions = self.view.family.version, tuple(self.decisions)
        return Published(position=position, indexes=tuple(indexes), decisions=decisions, remarks=tuple(self.remarks))


def publish(
    ledger: Location,
    *,
    through: When | None = None,
    carry_missing: bool = False,
    operator: str | None = None,
    dry_run: bool = False,
) -> Published:
    """Publish every unpublished day that has closes. If a day stops it, the days before are kept: see Stopped."""

    def work(view: View) -> tuple[Published, Refusal | None]:
        run, last = _Run(view, carry_missing), last_day_to_publish(view, through or None, carry_missing=carry_missing)
        years = [part.last_year for parts in view.reference.calendars.values() for part in parts]
        if last and carry_missing and last.year > max(years):
            raise Refusal(f"{last} lies beyond the recorded calendars", "Load closes, or give an earlier --through.")
        if last:
            run.run(last)
        return run.report(), run.stop

    report, stop = writing(ledger, operator, "publish", work, dry_run=dry_run)
    if stop:
        verb = "would be" if dry_run else "is"
        done = [
            f"{each.index} {verb} published through {each.last} ({counted(each.days, 'day')})."
            for each in report.indexes
        ]
        raise Stopped(stop, [*report.remarks, *done])
    return report
