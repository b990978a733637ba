"""Staging the kinds of fact that are stored row by row."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from pydantic import ValidationError

from commands.inputs.intake import Table
from commands.inputs.tally import Tally, contrast, stated, title
from commands.inputs.validation import causes
from events.actions import Action
from events.base import Fact, Source, slim
from events.facts import Listing
from events.recordings import RECORDINGS, ActionAnnounced, pack_lines
from ledger.facts import Key, entries_on
from ledger.rules.action_days import FORESEEN_ENDINGS
from projections.view import View

# A correcting file of these kinds leaves the columns that it lacks as recorded. An action's terms go together.
_DESCRIPTIVE = ("securities", "holders")


class Row(NamedTuple):
    fact: Fact
    source: Source
    line: int


def parse(kind: str, cells: Mapping[str, Any], tally: Tally, source: Source, line: int) -> Fact | None:
    try:
        return slim(RECORDINGS[kind].fact.model_validate({name: cell for name, cell in cells.items() if cell != ""}))
    except ValidationError as error:
        docs = "corporate-actions" if kind == "actions" else "input-files"
        for _, cause in causes(error):
            tally.problem(cause, f"Mend the row: see docs/{docs}.md.", source, line)
        return None


def _filled(old: Fact, new: Fact) -> Fact:
    """What the two rows say together. Only a security's row can be filled in from another file."""
    if isinstance(old, Listing):
        blanks = {column for column in new.model_fields_set if getattr(old, column) is None}
        if all(getattr(old, column) == getattr(new, column) for column in new.model_fields_set - blanks):
            return old.model_copy(update={column: getattr(new, column) for column in blanks})
    return new


def _agree(old: Fact, new: Fact) -> bool:
    return _filled(old, new) is not new or old == new


def published_before_ending(view: View, facts: Iterable[Fact]) -> dt.date | None:
    """The last published day, if one of the facts is a merger or a delisting after it."""
    last = view.reference.last_published
    endings = (fact for fact in facts if isinstance(fact, Action) and fact.action in FORESEEN_ENDINGS)
    return last if last and any(fact.day > last for fact in endings) else None


class RowStage:
    def __init__(self, kind: str, tally: Tally) -> None:
        self.kind, self.tally, self.recording = kind, tally, RECORDINGS[kind]
        self.rows: dict[dt.date, dict[Key, Row]] = {}
        self.moves: list[tuple[str, Row]] = []
        self.recorded: list[Row] = []
        self._columns: dict[tuple[dt.date, Key], set[str]] = {}

    def add(self, table: Table) -> None:
        for line, *row in zip(table.lines, *table.columns.values(), strict=True):
            cells = dict(zip(table.columns, row, strict=True))
            moved_from = cells.pop("previous_ex_date", "")
            if fact := parse(self.kind, cells, self.tally, table.source, line):
                self.add_fact(fact, table.source, line)
                if self.tally.correcting and self.kind in _DESCRIPTIVE:
                    self._columns.setdefault((fact.day, fact.key), set()).update(cells)
                if moved_from:
                    self.moves.append((moved_from, Row(fact, table.source, line)))

    def add_fact(self, fact: Fact, source: Source, line: int) -> None:
        rows = self.rows.setdefault(fact.day, {})
        first = rows.get(fact.key)
        if first is None:
            rows[fact.key] = Row(fact, source, line)
        elif _agree(first.fact, fact) or _agree(fact, first.fact):
            pair = (first.fact, fact) if _agree(first.fact, fact) else (fact, first.fact)
            rows[fact.key] = first._replace(fact=_filled(*pair))
            self.tally.repeated[self.kind] += 1
        else:
            what = f"{title(self.kind, fact.day, fact.key)} ({contrast(stated(first.fact), stated(fact))})"
            self.tally.disagreement(what, first[1:], source, line)

    def stage(self, view: View) -> None:
        founded = {name: rows[0].fact.date for name, rows in view.reference.listings.items()}
        moving = self._moving(view) if self.recording.fact is Listing else set()
        for day, rows in sorted(self.rows.items()):
            by_source: dict[Source, list[Row]] = {}
            for row in self._sifted(view, day, rows):
                by_source.setdefault(row.source, []).append(row)
                self.recorded.append(row)
                self.tally.new[self.kind] += 1
            for source, new in by_source.items():
                fields = {"date": day, "source": source}
                if self.recording.fact is Listing:
                    fields["founding"] = any(day <= founded.get(row.fact.key[0], dt.date.min) for row in new)
                    fields["moving"] = any(row.fact.key[0] in moving for row in new) or None
                self._record(view, fields, new)

    def _moving(self, view: View) -> set[str]:
        """The securities whose rows, recorded or given, name more than one exchange."""
        exchanges: dict[str, set[str]] = {}
        for fact in (row.fact for rows in self.rows.values() for row in rows.values()):
            assert isinstance(fact, Listing)
            recorded = (entry.fact.exchange for entry in view.reference.listings.get(fact.security, ()))
            exchanges.setdefault(fact.security, set(recorded)).add(fact.exchange)
        return {security for security, named in exchanges.items() if len(named) > 1}

    def _sifted(self, view: View, day: dt.date, rows: dict[Key, Row]) -> list[Row]:
        tally, recorded, new = self.tally, entries_on(view.family, self.recording.fact, day), []
        for key, row in rows.items():
            entry = recorded.get(key)
            if entry and not tally.correcting:
                if not _agree(entry.fact, row.fact):
                    tally.contradiction(entry, row.fact, row.source, row.line)
                    continue
                row = row._replace(fact=_filled(entry.fact, row.fact))
            elif entry and (given := self._columns.get((day, key))):
                row = row._replace(fact=entry.fact.model_copy(update={name: getattr(row.fact, name) for name in given}))
            if entry and stated(entry.fact) == stated(row.fact):
                tally.repeated[self.kind] += 1
                continue
            if tally.correcting:
                tally.change(entry, row.fact)
            new.append(row)
        return new

    def _record(self, view: View, fields: dict[str, Any], rows: list[Row]) -> None:
        if self.recording is not ActionAnnounced:
            lines = pack_lines([row.line for row in rows])
            view.family.record(self.recording.model_validate(fields | {"lines": lines, "rows": [r.fact for r in rows]}))
            return
        for row in rows:
            assert isinstance(row.fact, Action)
            is_shared = row.fact.security in view.reference.companies(row.fact.day).shares or None
            marks = {"other_listings": is_shared, "last_published": published_before_ending(view, [row.fact])}
            event = fields | marks | {"lines": pack_lines([row.line]), "terms": row.fact}
            view.family.record(ActionAnnounced.model_validate(event))
