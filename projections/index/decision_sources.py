"""Where the decisions of a close come from: the ledger in a replay, or the rules in a publication."""

import copy
import datetime as dt
from collections.abc import Callable, Sequence
from typing import Self

from events.decisions import AboutDecision, Decision, Step
from ledger.chain import Recorded
from ledger.decisions import decisions_on
from ledger.family import IndexFamily

Rules = Callable[[], Sequence[Decision]]


class RecordedDecisions:
    """Applies the decisions as they were recorded, and never asks the rules. A replay uses this."""

    def __init__(self, family: IndexFamily) -> None:
        self.family = family
        self.day = dt.date.min
        self.standing: dict[str, list[Decision]] = {}
        self.counts_from: dt.date | None = None
        self.trial: dict[dt.date, list[Recorded[AboutDecision]]] = {}

    def aside(self, counts_from: dt.date) -> Self:
        """The same source for the calculation on the right facts that takes over on a day. Findings are shared."""
        twin = copy.copy(self)
        twin.counts_from = counts_from
        return twin

    def begin(self, day: dt.date) -> None:
        self.day, self.standing = day, {}
        for (symbol, _, _), recorded in sorted(decisions_on(self.family, day, self.trial.get(day, ())).items()):
            self.standing.setdefault(symbol, []).append(recorded.event)

    def asks_rules(self, symbol: str) -> bool:
        return False

    def settle(self, symbol: str, step: Step, rules: Rules, *, first: bool = False) -> Sequence[Decision]:
        """The decisions of one step that count. `first` picks those that make the base date's own basket."""
        if symbol not in self.standing:
            return self.weigh(symbol, (), wanted) if self.asks_rules(symbol) and (wanted := rules()) else ()
        recorded = [
            decision
            for decision in self.standing[symbol]
            if decision.step == step and (decision.effective == self.day) == first
        ]
        # One that takes effect in a later era is judged there: the facts that have come since may not fit this era's.
        if not self.asks_rules(symbol) or (recorded and all(each.effective >= self.family.until for each in recorded)):
            return recorded
        return self.weigh(symbol, recorded, rules())

    def weigh(self, symbol: str, recorded: Sequence[Decision], wanted: Sequence[Decision]) -> Sequence[Decision]:
        return wanted


class NewDecisions(RecordedDecisions):
    """Asks the rules on the days that an index has not published yet, and collects what they decide."""

    def __init__(self, family: IndexFamily, published: dict[str, dt.date | None]) -> None:
        super().__init__(family)
        self.published = published
        self.taken: list[Decision] = []

    def begin(self, day: dt.date) -> None:
        super().begin(day)
        self.taken = []

    def asks_rules(self, symbol: str) -> bool:
        return self.day > (self.published.get(symbol) or dt.date.min)

    def weigh(self, symbol: str, recorded: Sequence[Decision], wanted: Sequence[Decision]) -> Sequence[Decision]:
        self.taken += wanted
        return wanted
