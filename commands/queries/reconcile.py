"""`reconcile`: compare a series with someone else's levels."""

import datetime as dt
import math
from decimal import Decimal

from commands.inputs.intake import Intake
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import read_levels
from commands.inputs.readers.frames import Frame, frame_text
from commands.queries.levels import levels_of
from commands.session import AsKnown, Location, reading
from events.base import Model
from ledger.errors import Problem, Refusal
from projections.report import STYLES, Report, Rows, counted, rounded, rows_of, text_table

# Half a unit of the second decimal: what rounding for publication alone can cause.
DEFAULT_TOLERANCE = 0.005


class Break(Model):
    """A day that is out of tolerance, or on which they have a level and the index has none."""

    date: dt.date
    level: float | None
    theirs: float
    difference: float | None
    line: int


class Reconciliation(Report):
    index: str
    series: str
    tolerance: float
    compared: int
    within_tolerance: int
    largest_difference: float
    breaks: tuple[Break, ...]

    def _table(self) -> Rows:
        return rows_of(Break, self.breaks)

    def _text(self) -> str:
        summary = (
            f"{self.index} {self.series}: {self.within_tolerance:,} of {counted(self.compared, 'day')} within "
            f"{self.tolerance:g} points, {counted(len(self.breaks), 'break')}. "
            f"The largest difference is {rounded(self.largest_difference, 4)}."
        )
        return f"{summary}\n\n{text_table(*self._table(), STYLES)}" if self.breaks else summary


def reconcile(
    ledger: Location,
    index: str,
    path: Location | Frame,
    *,
    series: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    options: ReadOptions | None = None,
    as_known: AsKnown = None,
) -> Reconciliation:
    """Compare every day of the file that lies within the published period. The report is `ok` if none breaks."""
    if not 0 <= tolerance < math.inf:
        raise Refusal(f"The tolerance {tolerance} is no number of points", "Give one of zero or more, such as 0.02.")
    with reading(ledger, as_known) as view:
        ours = levels_of(view, index, series, None, None)
    intake = Intake()
    path, frame = ("DataFrame", frame_text(path)) if isinstance(path, Frame) else (path, None)
    table = read_levels(path, intake, options or ReadOptions(), frame)
    if intake.problems:
        raise Refusal(intake.problems)
    levels = {row.date: row.level for row in ours.rows}
    rows = zip(map(dt.date.fromisoformat, table.columns["date"]), table.columns["level"], table.lines, strict=True)
    first, last = min(levels, default=dt.date.max), max(levels, default=dt.date.min)
    theirs = sorted(row for row in rows if first <= row[0] <= last)
    if not theirs:
        period = f"It runs from {first} to {last}." if levels else "`publish` first."
        raise Refusal([Problem(f"has no day in common with {ours.index}", period, str(path))])
    breaks, largest = [], 0.0
    for day, text, line in theirs:
        # In decimals, so that a difference of exactly the tolerance is no break.
        difference = Decimal(repr(levels[day])) - Decimal(text) if day in levels else None
        largest = max(largest, abs(float(difference or 0)))
        if difference is None or abs(difference) > Decimal(repr(tolerance)):
            gap = None if difference is None else float(difference)
            breaks.append(Break(date=day, level=levels.get(day), theirs=float(text), difference=gap, line=line))
    remarks = list(intake.remarks)
    if outside := len(table.lines) - len(theirs):
        remarks.append(f"Not compared: {counted(outside, 'day')} of the file outside the published period.")
    if absent := len(levels.keys() - {row[0] for row in theirs}):
        remarks.append(f"Not compared: {counted(absent, 'published day')} that the file lacks.")
    return Reconciliation(
        index=ours.index,
        series=ours.series,
        tolerance=tolerance,
        compared=len(theirs),
        within_tolerance=len(theirs) - len(breaks),
        largest_difference=largest,
        breaks=tuple(breaks),
        remarks=tuple(remarks),
        ok=not breaks,
    )
