"""Single facts typed as text: `closes date=2026-03-02 security="NOVO B" close=310.5`."""

import datetime as dt
import shlex
from typing import Any

from commands.inputs.staging.rows import parse
from commands.inputs.staging.stage import Stage
from commands.session import as_day
from events.base import Fact, Source, shortest
from events.recordings import RECORDINGS
from ledger.errors import Refusal
from ledger.facts import entries_on

COMMAND_LINE = Source(file="command line")
_EXAMPLE = """Write the kind and then its columns, as in 'closes date=2026-03-02 security="NOVO B" close=310.5'."""


def _split(stage: Stage, text: str) -> tuple[str, dict[str, str]]:
    try:
        kind, *words = shlex.split(text)
        cells = dict(word.split("=", 1) for word in words)
    except ValueError:
        raise Refusal(f"{text!r} is not a fact", _EXAMPLE) from None
    if len(cells) < len(words):
        raise Refusal(f"{text!r} gives a column twice", "Give each column once, and each fact by itself.")
    if kind not in RECORDINGS:
        raise Refusal(f"{kind!r} is no kind of fact", f"The kinds are: {', '.join(RECORDINGS)}.")
    moving = {"previous_ex_date"} if kind == "actions" else set()
    if unknown := sorted(cells.keys() - RECORDINGS[kind].fact.model_fields.keys() - moving):
        columns = ", ".join(RECORDINGS[kind].fact.model_fields)
        raise Refusal(f"{kind} has no column {unknown[0]!r}", f"Its columns are: {columns}.")
    if "index" in cells:
        cells["index"] = stage.own_symbol(cells["index"])
    return kind, cells


def _recorded(stage: Stage, kind: str, cells: dict[str, str], day: dt.date) -> list[Fact]:
    """The facts of a day that match all the naming columns given."""
    fact = RECORDINGS[kind].fact
    named = {column: cells[column] for column in fact.key_columns if column in cells}
    found = (entry.fact for entry in entries_on(stage.view.family, fact, day).values())
    return [each for each in found if all((getattr(each, column) or "") == cell for column, cell in named.items())]


def _day(kind: str, cells: dict[str, str]) -> dt.date:
    column = RECORDINGS[kind].fact.day_column
    if not (text := cells.get(column) or cells.get("control_date")):
        raise Refusal(f"The {kind} fact has no {column}", _EXAMPLE)
    return as_day(text)


def add_typed(stage: Stage, text: str) -> None:
    """In a correction, the columns that are not given stay as recorded. `column=` empties one."""
    kind, cells = _split(stage, text)
    if kind in ("methodology", "cessation"):
        raise Refusal(f"A {kind} fact has a command of its own", "Use `amend` or `cease`.")
    moved_from = cells.pop("previous_ex_date", None)
    if moved_from and not stage.tally.correcting:
        raise Refusal("previous_ex_date moves a recorded action", "Use `correct`.")
    day = as_day(moved_from) if moved_from else _day(kind, cells)
    fields: dict[str, Any] = dict(cells)
    names = set(RECORDINGS[kind].fact.key_columns[:2])
    matches = _recorded(stage, kind, cells, day) if stage.tally.correcting and names <= cells.keys() else []
    if len(matches) > 1 or (moved_from and not matches):
        raise Refusal(f"{text!r} matches {len(matches)} recorded facts on {day}", "Name exactly one: see `log`.")
    if matches:
        fields = matches[0].model_dump(exclude_none=True) | fields
    if fact := parse(kind, fields, stage.tally, COMMAND_LINE, 0):
        if matches and fact.day != day:
            stage.withdraw(kind, day, matches[0].key, COMMAND_LINE)
        stage.add_fact(fact, COMMAND_LINE)


def _says(fact: Fact, column: str, cell: str) -> bool:
    value = getattr(fact, column, None)
    return shortest(cell).casefold() == shortest("" if value is None else str(value)).casefold()


def withdraw_typed(stage: Stage, text: str) -> None:
    """The text must match one fact in every column that it gives, or one index's whole basket."""
    kind, cells = _split(stage, text)
    day = _day(kind, cells)
    named = _recorded(stage, kind, cells, day)
    matches = [fact for fact in named if all(_says(fact, column, cell) for column, cell in cells.items())]
    if not matches or (len(matches) > 1 and not (kind == "baskets" and "index" in cells)):
        columns = ", ".join(RECORDINGS[kind].fact.key_columns)
        raise Refusal(
            f"{text!r} matches {len(matches)} recorded facts", f"Name exactly one, by its date and {columns}."
        )
    for fact in matches:
        stage.withdraw(kind, day, fact.key, COMMAND_LINE)
