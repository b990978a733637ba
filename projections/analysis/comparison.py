"""Replaying an index and its alternatives side by side."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from events.decisions import Decision
from events.publications import Values
from ledger.errors import Problem, Refusal
from ledger.reference import Methodology, Reference
from ledger.rules.trading_days import ONE_DAY
from projections.analysis.turnover import turnover_at
from projections.analysis.weights import weights
from projections.engine import Engine
from projections.index.deciding import is_idle
from projections.index.decision_sources import NewDecisions
from projections.progress import progress


class OtherRules(NewDecisions):
    """Asks one index's rules, from the day `asked_from`, for the decisions that take effect from `since`.

    All other decisions stand as they were recorded.
    """

    def __init__(self, reference: Reference, symbol: str, asked_from: dt.date, since: dt.date) -> None:
        super().__init__(reference.family, {})
        self.symbol, self.asked_from, self.since = symbol, asked_from, since

    def asks_rules(self, symbol: str) -> bool:
        return symbol == self.symbol and self.day >= self.asked_from

    def weigh(self, symbol: str, recorded: Sequence[Decision], wanted: Sequence[Decision]) -> Sequence[Decision]:
        kept = [decision for decision in recorded if decision.effective < self.since]
        return [*kept, *(decision for decision in wanted if decision.effective >= self.since)]


@dataclass
class Line:
    """One index on an engine of its own, with what it has done on the days that are compared.

    `label` names an alternative in its refusals and remarks. `unproven` are the exchanges that it needs and the
    published index does not, so that nothing shows yet that they have closes.
    """

    engine: Engine
    index: Methodology
    label: str = ""
    unproven: frozenset[str] = frozenset()
    values: dict[dt.date, Values] = field(default_factory=dict)
    turnover: dict[dt.date, float] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.held = self.index.lineage[0]

    def _decided(self) -> tuple[object, object]:
        state = self.engine.indexes[self.held].state
        return (state.weighted_on, state.given_on), state.capped_on

    def open(self) -> str | None:
        """Tells whether a "review" or a "capping" takes effect."""
        basket, factors = self._decided()
        with blaming(self.label):
            self.engine.open()
        if (start := self.engine.starts.get(self.held)) is None:
            return None
        self.turnover[self.engine.day] = turnover_at(start)
        new_basket, new_factors = self._decided()
        if new_basket != basket:
            return "review"
        return "capping" if new_factors != factors else None

    def close(self) -> None:
        engine, symbol = self.engine, self.index.symbol
        with blaming(self.label):
            values = engine.close()
            if symbol not in values:
                return
            if self.unproven and (silent := self.unproven.intersection(engine.silent_exchanges([self.held]))):
                cause = f"There are no closes for {', '.join(sorted(silent))} on {engine.day}, which is a trading day"
                raise Refusal(cause, "Load them, or record a closure in a calendar file.")
        self.values[engine.day] = values[symbol]
        self.remarks += (remark for remark in engine.market.remarks if remark.startswith(f"{symbol} on "))

    def idle_through(self, last: dt.date) -> dt.date:
        """How far it surely has no decision to take, and none that takes effect."""
        day, last = self.engine.day, self.engine.last_quiet_day(last)
        index = self.engine.indexes[self.held]
        while day < last and not index.caps_daily and is_idle(index, day + ONE_DAY) and not index.given(day + ONE_DAY):
            day += ONE_DAY
        return day

    def skip(self, through: dt.date) -> None:
        """Go through idle days, together where they are quiet."""
        symbol = self.index.symbol
        while self.engine.day < through:
            with blaming(self.label):
                block = self.engine.quiet_days(through)
            self.values |= {day: values[symbol] for day, values in block.items() if symbol in values}
            if not block:
                occasion = self.open()
                assert occasion is None, "no review or capping takes effect on an idle day"
                self.close()

    def weights(self) -> dict[str, float]:
        """At the open, or after the close. An index that is not calculated today stands at its last close."""
        index = self.engine.indexes[self.held]
        assert index.state.day is not None
        return weights(index, index.state.day)


@contextmanager
def blaming(label: str) -> Iterator[None]:
    """Say in a refusal which alternative it is about."""
    try:
        yield
    except Refusal as refusal:
        if not label or type(refusal) is not Refusal:
            raise
        problems: list[Problem] = [each._replace(cause=f"With {label}: {each.cause}") for each in refusal.problems]
        raise Refusal(problems) from None


class Occasion(NamedTuple):
    """Each line's weights at the open of a review or capping in any of them, or at the "first" or "last" close."""

    date: dt.date
    kind: str
    weights: list[dict[str, float]]


def run_side_by_side(lines: Sequence[Line], first: dt.date, last: dt.date) -> list[Occasion]:
    """`first` and `last` are calculation days of all the lines."""
    for line in lines:
        with blaming(line.label):
            line.engine.advance(first - ONE_DAY)
        line.open()
        line.close()
        line.turnover.clear()
    occasions, count = [Occasion(first, "first close", [line.weights() for line in lines])], (last - first).days
    for day in progress((first + ONE_DAY * step for step in range(1, count + 1)), "replaying", "days", count):
        if day <= lines[0].engine.day:
            continue
        if (idle := min(line.idle_through(last) for line in lines)) >= day:
            for line in lines:
                line.skip(idle)
            continue
        if kinds := {kind for line in lines if (kind := line.open())}:
            kind = "review" if "review" in kinds else "capping"
            occasions.append(Occasion(day, kind, [line.weights() for line in lines]))
        for line in lines:
            line.close()
    if last > first:
        occasions.append(Occasion(last, "last close", [line.weights() for line in lines]))
    return occasions
