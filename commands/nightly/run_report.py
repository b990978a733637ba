"""What `run` returns. Its json is these models, field for field."""

import datetime as dt
from collections.abc import Iterator
from typing import Literal

from commands.operations.load import KindLoaded
from commands.queries.check import findings_text
from events.base import Model
from events.controls import Finding
from ledger.errors import MOST_PROBLEMS_SHOWN, Problem
from projections.report import STYLES, Report, Rows, counted, pick, rows_of, text_table

State = Literal["published", "held", "late", "stopped"]

_DELIVERIES_SHOWN = 20
_PROBLEMS_SHOWN = 20


class Delivered(Model):
    index: str
    date: dt.date
    path: str
    files: int
    corrections: tuple[int, ...]


class IndexRun(Model):
    """`days` were published by this run. An index that is not `published` through `due` has a cause."""

    index: str
    state: State
    due: dt.date | None
    published_through: dt.date | None
    level: float | None
    days: int
    cause: str | None = None
    way_out: str | None = None


class Failure(Model):
    step: Literal["load", "publish", "deliver"]
    file: str | None
    line: int | None
    cause: str
    way_out: str

    def __str__(self) -> str:
        return str(Problem(self.cause, self.way_out, self.file, self.line))


def failures(step: str, problems: list[Problem]) -> list[Failure]:
    return [Failure.model_validate({"step": step, **each._asdict()}) for each in problems[:MOST_PROBLEMS_SHOWN]]


class Night(Report):
    """`ok` if every file was loaded, all that is due is published, and every delivery is made.

    `findings` are those that hold an index, and those of the days that this run published.
    """

    ok: bool = True
    position: int | None
    loaded: tuple[str, ...]
    old_files: int
    kinds: tuple[KindLoaded, ...]
    indexes: tuple[IndexRun, ...]
    findings: tuple[Finding, ...]
    delivered: tuple[Delivered, ...]
    problems: tuple[Failure, ...]

    def _table(self) -> Rows:
        return rows_of(IndexRun, self.indexes)

    def _parts(self) -> Iterator[str]:
        if self.loaded or self.old_files:
            facts = counted(sum(kind.recorded for kind in self.kinds), "fact")
            old = f" Passed over {counted(self.old_files, 'file')} loaded before." if self.old_files else ""
            yield f"Loaded {counted(len(self.loaded), 'file')}, with {facts}.{old}"
        if self.indexes:
            columns = [name for name in IndexRun.model_fields if name not in ("cause", "way_out")]
            yield text_table(columns, pick(self.indexes, columns), STYLES)
        if holding := [finding for finding in self.findings if finding.holds]:
            advice = "Mend what is wrong, `accept ID... --reason WHY` what is right, and run again."
            yield f"{findings_text(holding)}\n\n{advice}"
        waiting = (each for each in self.indexes if each.state in ("late", "stopped"))
        yield "\n".join(f"{each.index} is {each.state}: {each.cause} {each.way_out}" for each in waiting)
        yield _first([f"Delivered {each.path}" for each in self.delivered], _DELIVERIES_SHOWN)
        yield _first([f"Could not {each.step}: {each}" for each in self.problems], _PROBLEMS_SHOWN)

    def _text(self) -> str:
        return "\n\n".join(filter(None, self._parts()))


def _first(lines: list[str], most: int) -> str:
    return "\n".join(
        [*lines[:most], *[f"... and {len(lines) - most:,} more: see --format json."] * (len(lines) > most)]
    )
