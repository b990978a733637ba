"""What staging has counted and found wrong so far, whatever the kind of fact."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from pydantic import JsonValue

from commands.inputs.intake import Intake
from events.base import Fact, Source
from events.corrections import FactChange
from ledger.errors import Problem
from ledger.facts import Entry


def title(kind: str, day: dt.date, key: tuple[str, ...]) -> str:
    return f"{kind} row for {' '.join(filter(None, key))} on {day}" if key else f"the {kind}"


def stated(fact: Fact) -> dict[str, JsonValue]:
    """A fact's values, without the columns that name it."""
    return fact.model_dump(mode="json", exclude_none=True, exclude={fact.day_column, *fact.key_columns})


def contrast(old: Mapping[str, JsonValue], new: Mapping[str, JsonValue]) -> str:
    columns = [column for column in {**old, **new} if old.get(column) != new.get(column)]
    return ", ".join(f"{column} {old.get(column, 'none')} -> {new.get(column, 'none')}" for column in columns)


@dataclass
class Tally:
    """While `correcting`, a row supersedes a recorded fact, where otherwise it would contradict it."""

    intake: Intake
    correcting: bool
    new: Counter[str] = field(default_factory=Counter)
    repeated: Counter[str] = field(default_factory=Counter)
    changes: list[FactChange] = field(default_factory=list)

    def problem(self, cause: str, way_out: str, source: Source, line: int) -> None:
        self.intake.problems.append(Problem(cause, way_out, source.file, line or None))

    def disagreement(self, what: str, first: tuple[Source, int], source: Source, line: int) -> None:
        both = ", or give each a `label` if both are real" if what.startswith("actions") else ""
        cause = f"the {what} disagrees with {first[0].file}:{first[1]}"
        self.problem(cause, f"Keep one of the two{both}.", source, line)

    def contradiction(self, entry: Entry[Fact], new: Fact, source: Source, line: int) -> None:
        what, differences = title(new.kind, new.day, new.key), contrast(stated(entry.fact), stated(new))
        cause = f"the {what} contradicts the recorded one ({entry.place}): {differences}"
        both = " If both are real, give this one a `label`." if new.kind == "actions" else ""
        self.problem(cause, f"If the recorded one is wrong, use `correct` with a --reason.{both}", source, line)

    def change(self, old: Entry[Fact] | None, new: Fact | None) -> None:
        fact = old.fact if old else new
        assert fact is not None
        self.changes.append(
            FactChange(
                kind=fact.kind,
                date=fact.day,
                key=fact.key,
                old=stated(old.fact) if old else None,
                new=stated(new) if new else None,
                supersedes=old.recorded.position if old else None,
            )
        )
