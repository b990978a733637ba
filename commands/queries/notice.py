"""`notice`: a correction's impact, as clients are told it. `correct` returns the same report."""

import datetime as dt
import math
from collections.abc import Mapping
from itertools import groupby
from typing import Literal

from commands.inputs.tally import contrast, title
from commands.session import AsKnown, Location, reading
from events.base import Model
from events.corrections import CorrectionMade, FactChange
from events.decisions import AboutDecision, Decision, DecisionKept
from events.methodology import SERIES
from events.publications import LevelsRestated, Values
from ledger.decisions import decisions_on
from ledger.eras import Eras
from ledger.errors import Refusal
from ledger.family import IndexFamily
from ledger.reference import Reference
from projections.recheck import DecisionChange, difference
from projections.report import STYLES, Cell, Report, Rows, counted, rows_of, text_table

_FACTS_SHOWN = 20
_VALUES_SHOWN = 40

# A value that moves by more basis points than this is marked as material, unless the command gives another number.
MATERIAL = 5.0

Pairs = Mapping[dt.date, Mapping[str, tuple[Values | None, Values | None]]]
State = Literal["made", "proposed", "trial", "unchanged"]


class Restated(Model):
    index: str
    series: str
    date: dt.date
    old: float | None
    new: float | None
    points: float | None
    basis_points: float | None
    material: bool = False


def restated(pairs: Pairs, material: float = MATERIAL) -> tuple[Restated, ...]:
    """The levels that differ, by index, series and day. One that appears, goes or leaves zero is material."""
    rows = []
    for day, indexes in pairs.items():
        for symbol, pair in indexes.items():
            for series in SERIES:
                old, new = (values.levels.get(series) if values else None for values in pair)
                if old != new:
                    points = None if old is None or new is None else new - old
                    relative = points / old * 10_000 if points is not None and old else None
                    figures = {"old": old, "new": new, "points": points, "basis_points": relative}
                    is_material = relative is None or round(abs(relative), 9) > material
                    row = Restated(index=symbol, series=series, date=day, **figures, material=is_material)
                    rows.append((symbol, SERIES.index(series), row))
    return tuple(row[2] for row in sorted(rows, key=lambda row: row[:2]))


def describe(change: FactChange) -> str:
    what = title(change.kind, change.date, change.key)
    if change.old is not None and change.new is not None:
        return f"replaced: {what}: {contrast(change.old, change.new)}"
    values = ", ".join(f"{column} {value}" for column, value in (change.new or change.old or {}).items())
    return f"{'added' if change.old is None else 'withdrawn'}: {what}" + (f": {values}" if values else "")


class Restatement(Report):
    """`position` is that of the correction or the proposal. For a `forward` one, `values` were not restated."""

    state: State
    position: int | None = None
    reason: str
    operator: str
    proposed_by: str | None = None
    at: dt.datetime | None = None
    business_date: dt.date | None
    forward: bool = False
    changes: tuple[FactChange, ...] = ()
    decisions: tuple[DecisionChange, ...] = ()
    values: tuple[Restated, ...] = ()
    obstacles: tuple[str, ...] = ()

    def _table(self) -> Rows:
        return rows_of(Restated, self.values)

    def _heading(self) -> str:
        return {
            "made": f"Correction {self.position} is recorded.",
            "proposed": f"Proposal {self.position} waits for another operator: `approve {self.position}`.",
            "trial": "This is what the correction would do.",
            "unchanged": "Nothing to correct: the ledger says this already.",
        }[self.state]

    def _overview(self) -> str:
        rows: list[list[Cell]] = []
        for (index, series), run in groupby(self.values, key=lambda row: (row.index, row.series)):
            days = list(run)
            most = max(days, key=lambda row: abs(row.points or 0))
            rows.append([index, series, len(days), days[0].date, days[-1].date, most.date, most.old, most.new])
            rows[-1] += [most.points, most.basis_points]
        columns = ("index", "series", "days", "first", "last", "largest_on", "old", "new", "points", "basis_points")
        return text_table(columns, rows, STYLES)

    def _values(self) -> str:
        if len(self.values) <= _VALUES_SHOWN:
            return text_table(*self._table(), STYLES)
        return f"{self._overview()}\nFor all {len(self.values):,} values, use --format csv."

    def _text(self) -> str:
        if self.state == "unchanged":
            return self._heading()
        facts = [describe(change) for change in self.changes[:_FACTS_SHOWN]]
        facts += [f"... and {len(self.changes) - _FACTS_SHOWN:,} more"] if len(self.changes) > _FACTS_SHOWN else []
        parts = [f"{self._heading()}\nReason: {self.reason}", "Facts\n" + "\n".join(f"  {fact}" for fact in facts)]
        if self.decisions:
            parts.append("Decisions\n" + "\n".join(f"  {decision}" for decision in self.decisions))
        if self.forward:
            parts.append(
                f"No published value changes. The correction takes effect from the open of {self.business_date}."
            )
        if self.values:
            parts.append(
                ("Values that stay as published, though wrong" if self.forward else "Values") + f"\n{self._values()}"
            )
        elif not self.forward:
            parts.append("No published level moves.")
        return "\n\n".join(parts)


class Notice(Restatement):
    material_basis_points: float = MATERIAL

    def _table(self) -> Rows:
        columns, rows = super()._table()
        placed = [[*row[:-1], self.position, self.reason, row[-1]] for row in rows]
        return (*columns[:-1], "correction", "reason", "material"), placed

    def _heading(self) -> str:
        lines = [
            f"RESTATEMENT NOTICE: correction {self.position}",
            f"Implemented: {self.business_date or 'before publication'}",
        ]
        if self.values:
            days = {row.date for row in self.values}
            lines.append(f"Period: {min(days)} to {max(days)} ({counted(len(days), 'day')})")
            lines.append(f"Indexes: {', '.join(dict.fromkeys(row.index for row in self.values))}")
            marked = f"{sum(row.material for row in self.values):,} of {counted(len(self.values), 'value')}"
            lines.append(f"Material: {marked} moved by more than {self.material_basis_points:g} basis points")
        signed = f"Proposed by {self.proposed_by}, approved by" if self.proposed_by else "Recorded by"
        return "\n".join([*lines, f"{signed} {self.operator}, at {self.at:%Y-%m-%d %H:%M} UTC"])

    def _values(self) -> str:
        return text_table(*super()._table(), STYLES) + "\n\nPlease replace the old values in your records with the new."


def _decision_change(before: IndexFamily, event: AboutDecision, business_date: dt.date | None) -> DecisionChange:
    era = Eras(Reference(before)).on(event.counts_from or event.date)
    earlier = decisions_on(era.family, event.date).get(event.key)
    told = difference(earlier.event if earlier else None, event if isinstance(event, Decision) else None)
    return DecisionChange(
        **event.model_dump(include={"index", "date", "step", "effective", "counts_from"}),
        in_force=business_date is not None and event.effective < business_date,
        redone=not isinstance(event, DecisionKept),
        difference=event.difference if isinstance(event, DecisionKept) else told,
    )


def as_basis_points(material: float) -> float:
    if not 0 <= material < math.inf:
        raise Refusal(f"{material} is no number of basis points", "Give --material a number from 0 up.")
    return material


def notice_of(family: IndexFamily, position: int | None, material: float = MATERIAL) -> Notice:
    positions = family.catalog.positions(CorrectionMade.topic)
    if not positions or position not in (None, *positions):
        there = f"The latest are at: {', '.join(map(str, positions[-10:]))}." if positions else "None has been made."
        raise Refusal("There is no correction" + (f" at position {position}" if position else ""), there)
    recorded = family.recorded(position or positions[-1])
    correction, before = recorded.event, family.at(recorded.position - 1)
    assert isinstance(correction, CorrectionMade)
    members = range(recorded.position + 1, recorded.position + correction.length + 1)
    family.fetch(members)
    events = [family.recorded(member).event for member in members]
    pairs = {
        event.date: {
            symbol: (before.values(event.date).get(symbol), event.values.get(symbol))
            for symbol in (*event.values, *event.withdrawn)
        }
        for event in events
        if isinstance(event, LevelsRestated)
    }
    decided = [event for event in events if isinstance(event, AboutDecision)]
    return Notice(
        state="made",
        position=recorded.position,
        operator=recorded.stamp.operator,
        at=recorded.stamp.at,
        changes=correction.changes,
        **correction.model_dump(include={"reason", "proposed_by", "business_date", "forward"}),
        decisions=tuple(_decision_change(before, event, correction.business_date) for event in decided),
        values=restated(pairs, material),
        material_basis_points=material,
    )


def notice(
    ledger: Location, position: int | None = None, *, material: float = MATERIAL, as_known: AsKnown = None
) -> Notice:
    """The restatement notice of the correction at a position, or of the latest one. `material` is in basis points."""
    with reading(ledger, as_known) as view:
        return notice_of(view.family, position, as_basis_points(material))
