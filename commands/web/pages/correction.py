"""A restatement: what was published against what replaced it, why, and on whose word."""

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, Protocol

from commands.web import addresses
from commands.web.drawings import Lines
from commands.web.page_tables import CORRECTION, Column, Link, Table, filled, linked
from commands.web.rendering import Page
from events.corrections import CorrectionMade, FactChange
from events.publications import LevelsRestated
from ledger.family import IndexFamily
from projections.discretion import settings_in_words


class NoticeLike(Protocol):
    """What is read here of a notice, whose class lives in a layer above. The template reads its plain fields too."""

    @property
    def position(self) -> int | None: ...
    @property
    def forward(self) -> bool: ...
    @property
    def changes(self) -> Sequence[FactChange]: ...
    @property
    def decisions(self) -> Sequence[object]: ...
    @property
    def values(self) -> Sequence[Any]: ...


def stated(value: object) -> str | None:
    """A fact's cell as text. An amendment's settings are written as they would be on the command line."""
    return ", ".join(settings_in_words(value)) if isinstance(value, dict) else None if value is None else str(value)


def _differences(change: FactChange) -> Iterator[dict[str, object]]:
    old, new = change.old or {}, change.new or {}
    what = "added" if change.old is None else "withdrawn" if change.new is None else "replaced"
    subject = " ".join(filter(None, change.key))
    about_a_security = change.kind in ("closes", "shares", "holders", "actions", "securities")
    for column in [column for column in {**old, **new} if old.get(column) != new.get(column)] or [""]:
        yield {
            "change": what,
            "kind": change.kind,
            "date": change.date,
            "subject": Link(subject, addresses.security(change.key[0])) if about_a_security else subject,
            "column": column,
            "old": stated(old.get(column)),
            "new": stated(new.get(column)),
            "supersedes": change.supersedes,
        }


def changes_table(changes: Sequence[FactChange]) -> Table:
    rows = [row for change in changes for row in _differences(change)]
    columns = [
        *map(Column, ("change", "kind", "date", "subject", "column")),
        Column("old", "exact", "Old value"),
        Column("new", "exact", "New value"),
        linked("supersedes", addresses.event, "position", "Replaces event"),
    ]
    return Table(
        "facts", "Facts corrected", rows, filled(columns, rows), limit=1000, essential=("subject", "date", "old", "new")
    )


def _summary(notice: NoticeLike) -> Table:
    rows = []
    for (index, series), run in groupby(notice.values, key=lambda row: (row.index, row.series)):
        days = list(run)
        lines = Lines({"earlier": [day.old for day in days], "main": [day.new for day in days]})
        most = max(days, key=lambda row: abs(row.points or 0))
        chart = addresses.correction(notice.position or 0).having(index=index, series=series)
        period = {"days": len(days), "first": days[0].date, "last": days[-1].date}
        rows.append({**dict(most), **period, "index": Link(index, chart), "chart": lines if len(days) > 1 else None})
    columns = [
        *map(Column, ("index", "series", "days", "first", "last")),
        Column("chart", "drawing", "Before (dashed), after"),
        Column("date", label="Largest on"),
        *_FIGURES,
    ]
    return Table("summary", "Series affected", rows, filled(columns, rows), essential=("index", "series", "old", "new"))


_FIGURES = [
    Column("old", "level", "Before"),
    Column("new", "level", "Restated"),
    Column("points", "+points"),
    Column("basis_points", "+level"),
]


def _values(notice: NoticeLike, first_published: dict[tuple[str, str, dt.date], float]) -> Table:
    def then(row: Any) -> addresses.Address:
        return addresses.day(row.index, row.date, row.series).having(as_known=(notice.position or 1) - 1)

    columns = [
        Column("index"),
        Column("series"),
        Column("date", link=lambda row: addresses.day(row.index, row.date, row.series)),
        Column("first_published", "level", get=lambda row: first_published.get((row.index, row.series, row.date))),
        Column("old", "level", "Before", link=then),
        *_FIGURES[1:],
        Column("material", get=lambda row: "yes" if row.material else None),
    ]
    empty = "No published value changes." if notice.forward else "No published level moves."
    return Table(
        "values",
        "Values restated",
        notice.values,
        filled(columns, notice.values),
        empty=empty,
        limit=1000,
        essential=("index", "series", "date", "new"),
    )


def correction_page(notice: NoticeLike, first_published: dict[tuple[str, str, dt.date], float] | None = None) -> Page:
    """`first_published` is by index, series and day, and matters where an earlier correction had moved a value."""
    decisions = [
        *map(Column, ("index", "step", "date", "effective", "in_force", "redone")),
        Column("difference", "prose"),
    ]
    tables = [
        changes_table(notice.changes),
        Table("decisions", "Reviews and cappings touched", notice.decisions, decisions),
        _summary(notice),
        _values(notice, first_published or {}),
    ]
    days = sorted({row.date for row in notice.values})
    return Page("correction.html", f"Correction #{notice.position}", tables, notice=notice, days=days)


def corrections_table(family: IndexFamily, latest: int | None = None) -> Table:
    """Newest first: all of them, or in short the latest few."""
    rows = []
    for recorded in family.events(CorrectionMade)[::-1][:latest]:
        event, catalog = recorded.event, family.catalog
        members = range(recorded.position + 1, recorded.position + event.length + 1)
        days = [catalog.day_at(at) for at in members if catalog.topic_at(at) == LevelsRestated.topic]
        figures = {
            "facts": len(event.changes),
            "days_restated": len(days),
            "first_day": min(filter(None, days), default=None),
        }
        rows.append({**dict(event), **recorded.stamp._asdict(), **figures, "correction": recorded.position})
    columns = [
        CORRECTION,
        Column("business_date", label="Implemented"),
        Column("reason", "prose"),
        Column("days_restated"),
    ]
    if latest is None:
        columns += [*map(Column, ("first_day", "facts", "proposed_by", "operator")), Column("at", label="Recorded")]
    title = "Latest corrections" if latest else "Corrections made"
    empty = "None has been made. A wrong fact is put right with `index-ledger correct`."
    return Table(
        "corrections",
        title,
        rows,
        filled(columns, rows),
        empty=empty,
        essential=("correction", "business_date", "reason"),
    )
