"""Replaying the corrected stream: which published values and which decisions staged facts would change."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from events.base import Model
from events.corrections import Choice
from events.decisions import (
    AboutDecision,
    BasketWeighted,
    CappingDecided,
    Decision,
    DecisionKept,
    DecisionWithdrawn,
    MembersSelected,
    Step,
)
from events.publications import LevelsPublished, Values
from ledger.chain import Recorded
from ledger.decisions import last_words
from ledger.eras import Eras
from ledger.errors import Refusal
from ledger.family import IndexFamily
from ledger.reference import Reference
from ledger.rules.trading_days import ONE_DAY
from projections.checkpoints import freeze, is_due
from projections.engine import Engine
from projections.index.decision_sources import RecordedDecisions
from projections.progress import days_through
from projections.report import precise, some
from projections.shelf import Shelf
from projections.view import View


class DecisionChange(Model):
    index: str
    date: dt.date
    step: Step
    effective: dt.date
    in_force: bool
    redone: bool
    difference: str
    counts_from: dt.date | None = None

    def __str__(self) -> str:
        fate = ("redone" if self.redone else "kept") + (f" from {self.counts_from} on" if self.counts_from else "")
        return f"{self.index} {self.step} of {self.date}, effective {self.effective}, {fate}: {self.difference}"


def _outcome(decision: Decision | None) -> dict[str, float]:
    if isinstance(decision, MembersSelected):
        return dict.fromkeys(decision.members, 1.0)
    if isinstance(decision, BasketWeighted):
        return decision.shares
    return decision.factors if isinstance(decision, CappingDecided) else {}


def difference(recorded: Decision | None, wanted: Decision | None) -> str:
    if wanted is None:
        return "it would not have been taken"
    old, new = _outcome(recorded), _outcome(wanted)
    if isinstance(wanted, CappingDecided):
        old, new = dict.fromkeys(new, 1.0) | old, dict.fromkeys(old, 1.0) | new
    noun = "factor" if isinstance(wanted, CappingDecided) else "shares"
    changes = [f"{security} leaves" for security in sorted(old.keys() - new.keys())]
    changes += [f"{security} enters" for security in sorted(new.keys() - old.keys())]
    changes += [
        f"{security}'s {noun} {precise(old[security])} -> {precise(new[security])}"
        for security in sorted(old.keys() & new.keys())
        if old[security] != new[security]
    ]
    return ("it falls due on the new facts: " if recorded is None else "") + (some(changes) or "with no change")


def _paired(recorded: Sequence[Decision], wanted: Sequence[Decision]) -> list[tuple[Decision | None, Decision | None]]:
    old, new = {each.key: each for each in recorded}, {each.key: each for each in wanted}
    return [(old.get(key), new.get(key)) for key in sorted({*old, *new})]


def _was_declined(source: RecordedDecisions, decision: Decision, outcome: str | None) -> bool:
    """Whether an operator saw that the rules give this outcome, and chose to keep the recorded decision."""
    kept = last_words(source.family, source.day, [DecisionKept], source.trial.get(source.day, ())).get(decision.key)
    return kept is not None and isinstance(kept.event, DecisionKept) and kept.event.declined == outcome


class VerifiedDecisions(RecordedDecisions):
    """Applies decisions as recorded, and notes each that the rules do not give and no operator chose to keep."""

    def __init__(self, family: IndexFamily, faults: list[str]) -> None:
        super().__init__(family)
        self.faults = faults

    def asks_rules(self, symbol: str) -> bool:
        return True

    def weigh(self, symbol: str, recorded: Sequence[Decision], wanted: Sequence[Decision]) -> Sequence[Decision]:
        for old, new in _paired(recorded, wanted):
            either, outcome = old or new, new.outcome if new else None
            if either and outcome != (old.outcome if old else None) and not _was_declined(self, either, outcome):
                era = f", as it counts from {self.counts_from}," if self.counts_from else ""
                self.faults.append(
                    f"{symbol}'s {either.step} of {either.date}{era} is not by the rules: {difference(old, new)}"
                )
        return recorded


class RecheckedDecisions(RecordedDecisions):
    """Asks the rules again. A changed decision is redone, but one that is in force only if the operator says so.

    `since` has each index's first day to ask about. With `only_era`, all that is asked about is the calculation on the
    right facts that takes over on that day.
    """

    def __init__(
        self, view: View, since: Mapping[str, dt.date], choice: Choice | None, only_era: dt.date | None = None
    ) -> None:
        super().__init__(view.family)
        self.reference, self.since, self.choice, self.only_era = view.reference, since, choice, only_era
        self.stamp = view.family.recorded(view.family.version).stamp
        self.changes: list[DecisionChange] = []
        self.events: list[AboutDecision] = []

    def asks_rules(self, symbol: str) -> bool:
        return self.day >= self.since[symbol] and self.only_era in (None, self.counts_from)

    def weigh(self, symbol: str, recorded: Sequence[Decision], wanted: Sequence[Decision]) -> Sequence[Decision]:
        settled = (self._settle(*pair) for pair in _paired(recorded, wanted))
        return [decision for decision in settled if decision]

    def _settle(self, recorded: Decision | None, wanted: Decision | None) -> Decision | None:
        either, outcome = recorded or wanted, wanted.outcome if wanted else None
        assert either is not None
        if outcome == (recorded.outcome if recorded else None):
            return recorded
        in_force = either.effective <= (self.reference.published_through(either.index) or dt.date.min)
        if recorded and self.choice != "redo" and in_force:
            self._require_listed(recorded)
        if self.choice != "redo" and _was_declined(self, either, outcome):
            return recorded
        name = either.model_dump(include={"index", "date", "step", "effective"})
        name["counts_from"] = self.counts_from
        redone, told = self.choice == "redo" or not in_force, difference(recorded, wanted)
        self.changes.append(DecisionChange(**name, in_force=in_force, redone=redone, difference=told))
        if not redone:
            self._note(DecisionKept(**name, declined=outcome, difference=told))
            return recorded
        self._note(wanted.model_copy(update=name) if wanted else DecisionWithdrawn(**name))
        return wanted

    def _note(self, event: AboutDecision) -> None:
        """Later eras inherit it, so they must see it before it is recorded."""
        self.events.append(event)
        self.trial.setdefault(self.day, []).append(Recorded(0, event, self.stamp))

    def _listings(self) -> set[str]:
        return set((self.reference if self.family is self.reference.family else Reference(self.family)).listings)

    def _require_listed(self, kept: Decision) -> None:
        if withdrawn := sorted(_outcome(kept).keys() - self._listings()):
            cause = f"{kept.index}'s {kept.step} of {kept.date} is in force and holds {some(withdrawn)}"
            way_out = "Choose --decisions redo, or keep the securities row and record a removal."
            raise Refusal(f"{cause}, which this withdraws", way_out)


def moves(old: Values | None, new: Values | None) -> bool:
    """Whether a published number changes. A day that only gains a series has not moved."""
    if old is None or new is None:
        return old is not new
    return any(old.figures(series) != new.figures(series) for series in old.levels)


@dataclass
class Impact:
    """`values` holds, by day and index, the values in force and the new ones, wherever they differ."""

    values: dict[dt.date, dict[str, tuple[Values | None, Values | None]]] = field(default_factory=dict)
    decisions: list[DecisionChange] = field(default_factory=list)
    decision_events: list[AboutDecision] = field(default_factory=list)
    carried: dict[dt.date, list[str]] = field(default_factory=dict)
    checkpoints: Shelf = field(default_factory=Shelf)
    engine: Engine | None = None

    @property
    def first_moved(self) -> dt.date | None:
        return next((day for day, pairs in self.values.items() if any(moves(*pair) for pair in pairs.values())), None)

    @property
    def in_force(self) -> list[DecisionChange]:
        return [change for change in self.decisions if change.in_force]


def _differing(
    in_force: Mapping[str, Values], calculated: Mapping[str, Values]
) -> dict[str, tuple[Values | None, Values | None]]:
    pairs = {symbol: (in_force.get(symbol), calculated.get(symbol)) for symbol in sorted({*in_force, *calculated})}
    return {symbol: pair for symbol, pair in pairs.items() if pair[0] != pair[1]}


def recheck(
    view: View, choice: Choice | None, counts_from: dt.date | None = None, errata: Collection[str] | None = None
) -> Impact:
    """Recalculate the published days that the view's staged events can reach.

    If those are a forward correction that `counts_from` a day, the impact's values are those of the right facts.
    `errata` is passed on to the engine.
    """
    family, last = view.family, view.reference.last_published
    since = family.catalog.reach(family.saved_version)
    # `redo` reopens the decisions that were kept, as far back as the events themselves say that they reach.
    if last and since <= last and choice != "redo" and not counts_from:
        reach = view.staged_reach(last)
        since = min([reach.day, *reach.indexes.values()])
    if last is None or since > last:
        return Impact()
    decider = RecheckedDecisions(view, dict.fromkeys(view.reference.indexes, since), choice, counts_from)
    eve = max(since, dt.date.min + ONE_DAY) - ONE_DAY
    engine = view.resume(eve, decider=decider, errata=errata, unstarted="idle")
    impact = Impact(decisions=decider.changes, decision_events=decider.events, engine=engine)
    for calculated in days_through(engine, last, "recalculating"):
        day = engine.day
        if differing := _differing(family.values(day), calculated):
            impact.values[day] = differing
            excused = {name for record in family.level_records(day) for name in record.event.carried or ()}
            if silent := [name for name in engine.silent_exchanges(calculated) if name not in excused]:
                impact.carried[day] = silent
        if is_due(day, last):
            impact.checkpoints[day] = freeze(engine)
    if counts_from:
        if impact.values:
            cause = f"The values of {min(impact.values)} do not follow from the facts on which they were published"
            raise Refusal(cause, "Run `verify` to find the fault, and `replay` to rebuild the read tables.")
        right = ((day, values) for day, values in engine.right_values.items() if day >= since)
        impact.values = {day: pairs for day, values in right if (pairs := _differing(family.values(day), values))}
    return impact


def record_right_decisions(view: View, published: Mapping[str, dt.date | None]) -> None:
    """After a publication: record what the right facts decide on its days, where a later forward correction has any.

    That concerns an index that lagged behind the others, or was defined later. `published` is how far each was before.
    """
    since = {symbol: day + ONE_DAY if day else dt.date.min for symbol, day in published.items()}
    days = [each.event.date for each in view.family.staged if isinstance(each.event, LevelsPublished)]
    for start in (start for start in Eras(view.reference).starts if days and min(days) < start):
        view.refresh()
        decider = RecheckedDecisions(view, since, "redo")
        view.resume(min(days) - ONE_DAY).aside(start, decider).advance(start - ONE_DAY)
        for event in decider.events:
            view.family.record(event)
