"""The trail of one member's index shares: factors that multiply out to them, each with its source."""

import datetime as dt
from typing import Literal

from events.base import Model
from projections.provenance import Origin
from projections.report import Cell, Report, Rows, precise, text_table

StepKind = Literal["count", "free-float", "action", "recount", "given", "weighting", "capping", "other"]


class Ground(Model):
    """A further input behind a step, such as one holder's stake behind a free float."""

    what: str
    source: Origin | None


class TrailStep(Model):
    """The first step's `factor` is a number of shares. `shares` is the product of the factors so far.

    `security` is another one where the member came from that, as a spin-off comes from its parent.
    """

    step: StepKind
    date: dt.date
    security: str
    what: str
    factor: float
    shares: float = 0.0
    source: Origin | None = None
    grounds: tuple[Ground, ...] = ()


class SharesTrail(Report):
    """It is `provisional` on the first unpublished day, where a fact loaded later can still change it."""

    index: str
    date: dt.date
    security: str
    position: int
    provisional: bool
    index_shares: float
    steps: tuple[TrailStep, ...]

    def _table(self) -> Rows:
        own, of_source = (
            ("step", "date", "security", "what", "factor", "shares"),
            ("position", "file", "line", "operator"),
        )
        return (*own, *of_source), [
            [*(getattr(step, name) for name in own), *(getattr(step.source, name, None) for name in of_source)]
            for step in self.steps
        ]

    def _text(self) -> str:
        rows: list[list[Cell]] = []
        for step in self.steps:
            factor = f"× {precise(step.factor)}" if rows else None
            rows.append([step.date, step.step.replace("-", " "), factor, step.shares, str(step.source or "")])
        table = text_table(("date", "step", "factor", "shares", "source"), rows).splitlines()
        lines = table[:2]
        for row, step in zip(table[2:], self.steps, strict=True):
            told = [step.what, *(f"{each.what} ({each.source})" if each.source else each.what for each in step.grounds)]
            lines += [row, *(" " * 14 + " ".join(text.splitlines()) for text in told)]
        title = f"{self.security} in {self.index} on {self.date}: {precise(self.index_shares)} index shares"
        known = f"As known at position {self.position}."
        known += " Provisional: the day is not published yet." * self.provisional
        return "\n".join([title, known, "", *lines, "", "`source N --line L` shows the line behind #N file:L."])
