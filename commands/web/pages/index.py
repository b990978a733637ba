"""An index: one of its series through time, and what happened to it on the way."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from commands.web import addresses
from commands.web.charts import CHOSEN, Chart, Line
from commands.web.figures import figure
from commands.web.page_tables import CORRECTION, POSITION, SECURITY, Column, Table, filled
from commands.web.pages.derived import derivation_in_words
from commands.web.pages.issuers import caps_in_words
from commands.web.pages.marks import exceptions
from commands.web.pages.settings import settings_table
from commands.web.rendering import Page
from events.decisions import BasketWeighted, CappingDecided, MembersSelected
from events.methodology import DERIVED_FIELDS, Definition
from events.publications import LevelsRestated
from ledger.decisions import all_decisions
from ledger.family import IndexFamily
from ledger.reference import Methodology
from projections.explanation.building import closed_day, versions
from projections.explanation.tree import Version
from projections.summaries import summary
from projections.view import View

# The divisor is worked out afresh each day, so its last bits wander with no change at the open.
_SAME_DIVISOR = 1e-12
_LEVELS_SHOWN = 260


class Decided(NamedTuple):
    effective: dt.date
    kind: str
    decided: dt.date
    outcome: str
    position: int


def decided(family: IndexFamily, symbol: str) -> list[Decided]:
    """An index's reviews and cappings, newest first. A review's weighting stands for it once there is one."""
    found: dict[tuple[dt.date, str], Decided] = {}
    for recorded in all_decisions(family):
        event = recorded.event
        if event.index == symbol and isinstance(event, MembersSelected | BasketWeighted | CappingDecided):
            kind = "capping" if isinstance(event, CappingDecided) else "review"
            outcome = summary(event).partition(": ")[2]
            found[event.effective, kind] = Decided(event.effective, kind, event.date, outcome, recorded.position)
    return sorted(found.values(), reverse=True)


def _restated(family: IndexFamily, symbol: str, series: str) -> dict[dt.date, list[Version]]:
    every = {day: versions(family, symbol, series, day) for day in family.catalog.days_of(LevelsRestated.topic)}
    return {day: own for day, own in every.items() if len(own) > 1}


def _marks(
    rows: Sequence[Any], decisions: list[Decided], restated: Mapping[dt.date, list[Version]]
) -> dict[str, dict[dt.date, str]]:
    return {
        "Review": {each.effective: each.outcome for each in decisions if each.kind == "review"},
        "Capping": {each.effective: each.outcome for each in decisions if each.kind == "capping"},
        "Divisor": {
            today.date: f"{figure(before.divisor, 'points')} to {figure(today.divisor, 'points')}"
            for before, today in pairwise(rows)
            if not math.isclose(before.divisor, today.divisor, rel_tol=_SAME_DIVISOR)
        },
        "Restated": {day: f"first published as {figure(own[0].level, 'level')}" for day, own in restated.items()},
    }


def _levels(index: Methodology, series: str, rows: Sequence[Any], marks: dict[str, dict[dt.date, str]]) -> Table:
    symbol, underlying = index.symbol, Column("market_value", "level", f"Underlying, {index.definition.currency}")
    change = {today.date: today.level - before.level for before, today in pairwise(rows)}
    columns = [
        Column("date", link=lambda row: addresses.day(symbol, row.date, series)),
        Column("level", "level"),
        Column("change", "+level", get=lambda row: change.get(row.date)),
        *([underlying] if index.underlying else [Column("divisor", "points"), Column("market_value", "whole")]),
        Column("marks", "list", get=lambda row: ", ".join(kind.lower() for kind in marks if row.date in marks[kind])),
    ]
    return Table(
        "levels",
        "Levels",
        rows[::-1],
        columns,
        tone=lambda row: (
            "marked" * any(row.date in marks[kind] for kind in ("Restated", "Carried", "Held", "Overridden"))
        ),
        essential=("date", "level", "change", "marks"),
        limit=_LEVELS_SHOWN,
    )


def _decisions(symbol: str, decisions: list[Decided]) -> Table:
    columns = [
        Column("effective", link=lambda each: addresses.review(symbol, each.effective)),
        Column("kind"),
        Column("decided"),
        Column("outcome", "prose"),
        POSITION,
    ]
    return Table(
        "decisions",
        "Reviews and cappings",
        decisions,
        columns,
        limit=_LEVELS_SHOWN,
        essential=("effective", "kind", "outcome"),
    )


def _restatements(symbol: str, series: str, restated: Mapping[dt.date, list[Version]]) -> Table:
    rows = [{**dict(own[-1]), "date": day, "first_published": own[0].level} for day, own in [*restated.items()][::-1]]
    columns = [
        Column("date", link=lambda row: addresses.day(symbol, row["date"], series)),
        Column("first_published", "level"),
        Column("level", "level", "Restated"),
        CORRECTION,
        Column("reason", "prose"),
    ]
    return Table(
        "restatements",
        "Restated days",
        rows,
        filled(columns, rows),
        essential=("date", "first_published", "level", "correction"),
    )


def _first_published(rows: Sequence[Any], restated: Mapping[dt.date, list[Version]]) -> list[float | None]:
    """The restated days and their neighbours, so that the line leaves the series and rejoins it."""
    near = {at + step for at, row in enumerate(rows) if row.date in restated for step in (-1, 0, 1)}
    return [
        restated[row.date][0].level if row.date in restated else row.level if at in near else None
        for at, row in enumerate(rows)
    ]


def series_tabs(index: Methodology, here: addresses.Address) -> dict[str, addresses.Address]:
    return {name: here.having(series=None if name == "price" else name) for name in index.definition.series}


def _settings(definition: Definition) -> dict[str, Any]:
    shown = set(DERIVED_FIELDS) if definition.underlying else None
    return definition.model_dump(mode="json", exclude_none=True, include=shown, exclude={"changes"})


def _members(view: View, symbol: str, day: dt.date) -> Table:
    members = closed_day(view, symbol, "price", day)[0].constituents()
    columns = [
        SECURITY,
        Column("name", get=lambda member: view.era(day).listing(member.security, day).name),
        Column("weight", "percent"),
        Column("index_shares", "fitted", link=lambda member: addresses.shares(symbol, day, member.security)),
        Column("price", "fitted"),
        *[Column("currency", label="Ccy")] * any(member.fx != 1 for member in members),
        Column(
            "capping_factor",
            "factor",
            "Cap factor",
            get=lambda each: each.capping_factor if each.capping_factor != 1 else None,
        ),
    ]
    title, essential = f"Members at the close of {day}", ("security", "weight", "price")
    return Table("members", title, members, filled(columns, members), essential=essential)


def index_page(
    view: View, index: Methodology, series: str, rows: Sequence[Any], remarks: Sequence[str], coming: dt.date | None
) -> Page:
    """`rows` are those of `levels`. `coming` is the effective day of the next scheduled review or capping."""
    symbol, family, day = index.symbol, view.family, rows[-1].date if rows else index.definition.base_date
    decisions, restated = decided(family, symbol), _restated(family, symbol, series)
    marks, lines = _marks(rows, decisions, restated), [Line("Level", [row.level for row in rows])]
    marks = ({"Restated": marks["Restated"]} if index.underlying else marks) | exceptions(view, symbol)
    if restated:
        first = _first_published(rows, restated)
        lines.append(Line("First published", first, "earlier", scaled=False))
    chart = Chart("history", "History", [row.date for row in rows], lines, marks, addresses.day(symbol, CHOSEN, series))
    return Page(
        "index.html",
        f"{symbol} {series}",
        [
            _levels(index, series, rows, marks),
            _decisions(symbol, decisions),
            _restatements(symbol, series, restated),
            *([_members(view, symbol, day)] if rows and not index.underlying else []),
            settings_table("rules", f"Methodology in force on {day}", _settings(index.on(day))),
        ],
        index=index,
        series=series,
        choices=series_tabs(index, addresses.index(symbol)),
        rows=rows,
        history=chart if rows else None,
        caps=derivation_in_words(index, index.on(day)) or caps_in_words(index.on(day).caps),
        remarks=remarks,
        coming=coming,
        held=min((each for each in marks["Held"] if each > day or not rows), default=None),
    )
