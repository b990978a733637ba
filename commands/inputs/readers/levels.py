"""Someone else's levels for an index, one for each day."""

from collections.abc import Iterable, Sequence

from commands.inputs.intake import Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import kinds
from commands.inputs.readers.converting import convert
from commands.inputs.readers.directory import Directory
from commands.inputs.readers.grids import Feed, Grid
from commands.inputs.readers.histories import levels_feed
from commands.inputs.readers.opening import Part
from commands.inputs.readers.report import Report, Unreadable
from projections.report import some


def levels_table(parts: Sequence[Part], report: Report, options: ReadOptions) -> Table:
    """The levels by date. `report` is the whole file's."""
    days: dict[str, tuple[str, int]] = {}
    problems_before = len(report.intake.problems)
    with report.guarding():
        if len(parts) > 1:
            names = some(part.report.source.file for part in parts)
            raise Unreadable(f"The file holds several tables: {names}", "Save the one to compare on its own.")
        for part in parts:
            report = part.report
            days = _by_day(convert(_feed(part), Directory((), None), options), report)
            if not days and len(report.intake.problems) == problems_before:
                raise Unreadable("The file has no levels", "Download it again.")
    dates = sorted(days)
    columns = {"date": dates, "level": [days[date][0] for date in dates]}
    return Table(kinds.LEVELS.name, report.source, columns, [days[date][1] for date in dates])


def _feed(part: Part) -> Feed:
    if isinstance(part.content, Grid):
        return levels_feed(part.content, part.report)
    if isinstance(part.content, Feed) and part.content.kind is kinds.LEVELS:
        return part.content
    raise Unreadable("The file holds prices or rates, not index levels", "Record it with `index-ledger load`.")


def _by_day(tables: Iterable[Table], report: Report) -> dict[str, tuple[str, int]]:
    days: dict[str, tuple[str, int]] = {}
    disputed = set()
    for table in tables:
        for date, level, line in zip(table.columns["date"], table.columns["level"], table.lines, strict=True):
            first_level, first_line = days.setdefault(date, (level, line))
            if level != first_level:
                cause = f"The level of {date} is {level} here, and {first_level} on line {first_line}"
                report.problem(cause, "Remove the wrong row.", line)
                disputed.add(date)
    return {date: stated for date, stated in days.items() if date not in disputed}
