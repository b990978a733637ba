"""The tables that can be exported, apart from the weights. Rows are made as they are written."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from importlib.metadata import version

from pydantic_core import to_json

from commands.queries.log import Filter, logged
from commands.queries.notice import notice_of
from events.base import Fact
from events.corrections import CorrectionMade
from events.recordings import RECORDINGS
from ledger.facts import all_entries
from ledger.family import IndexFamily
from projections.report import Cell
from projections.view import View

Row = Sequence[Cell]

# The facts' columns that are not plain text.
_FACT_TYPES: dict[str, type] = {
    **dict.fromkeys(("date", "ex_date", "effective_date", "control_date", "until", "announced"), dt.date),
    **dict.fromkeys(("close", "open", "vwap", "turnover", "volume", "rate", "round_lot", "index_shares"), Decimal),
    **dict.fromkeys(("shares", "free_float", "local_shares", "weight"), Decimal),
    **dict.fromkeys(("amount", "percent", "price", "dividend_difference"), Decimal),
    **dict.fromkeys(("new", "old"), int),
    "hedge_fund": bool,
}
# These follow `position` and `line`, so that the columns of release 1.0 keep their places.
_LATER_COLUMNS = ("weight", "announced", "closes_at")


@dataclass(frozen=True)
class Dataset:
    """`key` names a row. The cells of a Decimal column are exact decimal text."""

    name: str
    columns: Mapping[str, type]
    key: tuple[str, ...]
    rows: Iterable[Row]


@dataclass(frozen=True)
class Scope:
    """What was asked for; None is all. `remarks` collects what the export has to say."""

    index: str | None = None
    series: str | None = None
    first: dt.date | None = None
    last: dt.date | None = None
    remarks: list[str] = field(default_factory=list)

    def symbols(self, view: View) -> list[str]:
        return [self.index] if self.index else list(view.reference.indexes)

    def covers(self, day: dt.date) -> bool:
        return (self.first or day) <= day <= (self.last or day)


def _json(value: object) -> str | None:
    return None if value is None else to_json(value).decode()


def about(view: View, what: str, scope: Scope) -> Dataset:
    """What a reader needs to make the same export again, and to check it against the ledger."""
    family = view.family
    cells: list[tuple[str, type, Cell]] = [
        ("position", int, family.version),
        ("hash", str, family.hash),
        ("recorded_at", dt.datetime, family.recorded(family.version).stamp.at),
        ("export", str, what),
        ("index", str, scope.index),
        ("series", str, scope.series),
        ("first", dt.date, scope.first),
        ("last", dt.date, scope.last),
        ("program", str, f"index-ledger {version('index-ledger')}"),
    ]
    return Dataset("about", {name: kind for name, kind, _ in cells}, ("position",), [[cell for _, _, cell in cells]])


def levels(view: View, scope: Scope) -> Dataset:
    def rows() -> Iterator[Row]:
        for symbol in scope.symbols(view):
            for series in view.reference.index(symbol).definition.series:
                if scope.series in (None, series):
                    days = view.levels(symbol, series, scope.first, scope.last)
                    yield from ((symbol, series, day, *figures) for day, figures in days.items() if figures)

    columns = {"index": str, "series": str, "date": dt.date, "level": float, "divisor": float, "market_value": float}
    return Dataset("levels", columns, ("index", "series", "date"), rows())


def restatements(view: View, scope: Scope) -> Dataset:
    def rows() -> Iterator[Row]:
        for position in view.family.catalog.positions(CorrectionMade.topic):
            notice = notice_of(view.family, position)
            signed = notice.business_date, notice.at, notice.operator, notice.proposed_by, notice.reason
            for row in notice.values:
                if scope.index in (None, row.index) and scope.series in (None, row.series) and scope.covers(row.date):
                    figures = row.old, row.new, row.points, row.basis_points
                    yield position, row.index, row.series, row.date, *figures, *signed

    columns: dict[str, type] = {"correction": int, "index": str, "series": str, "date": dt.date}
    columns |= dict.fromkeys(("old", "new", "points", "basis_points"), float)
    columns |= {"business_date": dt.date, "at": dt.datetime, "operator": str, "proposed_by": str, "reason": str}
    return Dataset("restatements", columns, ("correction", "index", "series", "date"), rows())


def corrections(view: View) -> Dataset:
    """Each corrected fact, also where no level moved."""
    rows = (
        (
            *(recorded.position, change.kind, change.date, _json(change.key), _json(change.old), _json(change.new)),
            *(change.supersedes, recorded.event.forward, recorded.event.decisions, recorded.event.reason),
        )
        for recorded in view.family.events(CorrectionMade)
        for change in recorded.event.changes
    )
    columns: dict[str, type] = {"correction": int, "kind": str, "date": dt.date, "key": str, "old": str, "new": str}
    columns |= {"supersedes": int, "forward": bool, "decisions": str, "reason": str}
    return Dataset("corrections", columns, (), rows)


def log(view: View, scope: Scope) -> Dataset:
    columns: dict[str, type] = {"position": int, "at": dt.datetime, "operator": str, "command": str, "topic": str}
    columns |= {"date": dt.date, "summary": str, "file": str, "sha256": str, "correction": int, "hash": str}
    wanted = Filter(first=scope.first, last=scope.last, index=scope.index)
    events = (logged(view.family, each) for each in wanted.apply(view.family, range(1, view.family.version + 1)))
    rows = ([*(getattr(each, column) for column in columns), _json(each.event), each.proposed_by] for each in events)
    return Dataset("log", columns | {"event": str, "proposed_by": str}, ("position",), rows)


def indexes(view: View) -> Dataset:
    def rows() -> Iterator[Row]:
        for symbol, index in view.reference.indexes.items():
            definition = index.definition
            start = definition.name, definition.currency, definition.base_date, definition.base_value
            settings = definition.model_dump_json(exclude_none=True)
            yield symbol, *start, view.reference.published_through(symbol), index.ceased, settings, index.defined_at

    columns: dict[str, type] = {"index": str, "name": str, "currency": str, "base_date": dt.date, "base_value": float}
    columns |= {"published_through": dt.date, "ceased": dt.date, "definition": str, "position": int}
    return Dataset("indexes", columns, ("index",), rows())


def _later(fact: Fact, column: str) -> Cell:
    cell: Cell | dt.time = getattr(fact, column)
    return cell.isoformat() if isinstance(cell, dt.time) else cell


def _facts(family: IndexFamily, kind: type[Fact]) -> Dataset:
    names = [name for name in kind.model_fields if name not in _LATER_COLUMNS]
    later = [name for name in kind.model_fields if name in _LATER_COLUMNS]

    def rows() -> Iterator[Row]:
        for entry in all_entries(family, kind):
            cells = (getattr(entry.fact, name) for name in names)
            plain = [_json(cell) if isinstance(cell, dict) else cell for cell in cells]
            yield *plain, entry.recorded.position, entry.line or None, *(_later(entry.fact, name) for name in later)

    columns = {name: _FACT_TYPES.get(name, str) for name in names} | {"position": int, "line": int}
    columns |= {name: _FACT_TYPES.get(name, str) for name in later}
    key = kind.day_column, *kind.key_columns
    # An action leaves most of its naming columns empty, which a primary key cannot.
    is_stated = all(kind.model_fields[name].is_required() for name in key)
    return Dataset(kind.kind, columns, key if is_stated else ("position",), rows())


def facts(view: View) -> list[Dataset]:
    """The facts in force, a table to each kind, with the position and the line that each came from."""
    return [_facts(view.family, recording.fact) for recording in RECORDINGS.values()]
