"""What `review` returns. Its json is these models, field for field."""

import datetime as dt
from collections.abc import Iterator
from typing import Literal

from events.base import Model
from events.decisions import Round, Step
from projections.outlook.fast_entry import FastEntryTest
from projections.outlook.occasions import Occasion
from projections.report import STYLES, Cell, Report, Rows, pick, rounded, rows_of, text_table

Status = Literal["projection", "provisional", "announced", "decided", "in-force"]
Change = Literal["enters", "stays", "leaves", "out"]

_MEANINGS = {
    "projection": "PROJECTION: the reference day is not published yet, so all of this can change",
    "provisional": "Provisional: the reference day has passed, but nothing is decided yet",
    "announced": "Announced: the members are decided, and the index shares are projected",
    "decided": "Decided: it waits for its effective day",
    "in-force": "In force",
}
_STYLES = STYLES | dict.fromkeys(("weight_before", "before", "after"), "percent")
_STYLES |= {"index_shares": "0", "capping_factor": "6"}
_LEFT_TO_CSV = ("issuer", "selected", "shares")


class Reviewed(Model):
    """`value` and `turnover` are in the index's currency. The weights are at the effective day's opening prices."""

    rank: int | None = None
    security: str
    issuer: str
    value: float | None = None
    shares: float | None = None
    free_float: float | None = None
    turnover_rank: int | None = None
    turnover: float | None = None
    selected: bool
    change: Change
    index_shares: float | None
    capping_factor: float | None
    weight_before: float
    weight: float
    why: str


class StepTaken(Model):
    """A decision. One that is only projected has no `position`."""

    step: Step
    date: dt.date
    position: int | None


class Capped(Model):
    step: Step
    date: dt.date
    grounds: str
    rounds: tuple[Round, ...]


class Review(Report):
    """`turnover` is one-way: the weight that is bought, which equals the weight that is sold."""

    index: str
    effective: dt.date
    kind: Occasion
    status: Status
    projection: bool
    currency: str
    reference_date: dt.date
    prices_of: dt.date
    steps: tuple[StepTaken, ...]
    entries: tuple[str, ...]
    exits: tuple[str, ...]
    reserve: tuple[str, ...]
    turnover: float | None
    candidates: tuple[Reviewed, ...]
    cappings: tuple[Capped, ...]
    fast_entry: tuple[FastEntryTest, ...]
    notes: tuple[str, ...]

    def _table(self) -> Rows:
        return rows_of(Reviewed, self.candidates)

    def _facts(self) -> Iterator[tuple[str, object]]:
        yield "Reference day", self.reference_date
        for step in self.steps:
            source = f"position {step.position}" if step.position else "projected"
            yield step.step.replace("-", " ").capitalize(), f"{step.date} ({source})"
        yield "Prices of", self.prices_of
        if self.turnover is not None:
            yield "Entries", ", ".join(self.entries) or "none"
            yield "Exits", ", ".join(self.exits) or "none"
            yield "Turnover", f"{rounded(self.turnover * 100)}% one way"
        if self.reserve:
            yield "Reserve", ", ".join(self.reserve)

    def _parts(self) -> Iterator[str]:
        yield f"{self.index}: {self.kind.replace('-', ' ')}, effective {self.effective}\n{_MEANINGS[self.status]}."
        yield "\n".join(f"{name:<19}{value}" for name, value in self._facts())
        filled = (name for name in Reviewed.model_fields if any(getattr(row, name) for row in self.candidates))
        columns = [name for name in filled if name not in _LEFT_TO_CSV]
        yield text_table(columns, pick(self.candidates, columns), _STYLES)
        for capping in self.cappings:
            rows: list[list[Cell]] = [
                [number, cut.issuer, cut.before, cut.after, each.rule]
                for number, each in enumerate(capping.rounds, start=1)
                for cut in each.cuts
            ]
            table = text_table(("round", "issuer", "before", "after", "rule"), rows, _STYLES)
            heading = f"Capping at the close of {capping.date} ({capping.grounds})"
            yield f"{heading}\n{table if rows else 'No issuer is cut.'}"
        if self.fast_entry:
            table = text_table(*rows_of(FastEntryTest, self.fast_entry), _STYLES)
            yield f"Fast entry: the test of the 2016 rules, 5.9.1, as advice to the committee\n{table}"
        if self.notes:
            yield "\n".join(["Notes", *(f"- {note}" for note in self.notes)])

    def _text(self) -> str:
        return "\n\n".join(self._parts())
