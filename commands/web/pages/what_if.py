"""A what-if as one HTML file: the lines, their figures, and what differs at each review."""

import datetime as dt
from collections.abc import Iterator
from itertools import groupby
from typing import cast

from commands.queries.what_if_report import Outcome, WeightCompared, WhatIf
from commands.web.drawings import Bar
from commands.web.figures import direction
from commands.web.page_tables import Column, Table
from commands.web.plots import Plot
from commands.web.rendering import Page
from commands.web.standalone import analysis_document
from projections.report import some

_WEIGHTS_SHOWN = 25


def _plots(report: WhatIf) -> list[Plot]:
    """An alternative with a base value of its own is scaled, so that all lines start together."""
    days = [cast(dt.date, row["date"]) for row in report.levels]
    levels = {each.rules: [cast(float | None, row[each.line]) for row in report.levels] for each in report.lines}
    (label, actual), *others = levels.items()
    lines, gaps = {f"{report.index} {label}": actual}, {}
    for rules, values in others:
        scale = actual[0] / values[0] if actual[0] and values[0] else 1
        scaled = [None if value is None else value * scale for value in values]
        lines[rules if scale == 1 else f"{rules}, scaled"] = scaled
        pairs = zip(actual, scaled, strict=True)
        gaps[rules] = [100 * (theirs / ours - 1) if ours and theirs is not None else None for ours, theirs in pairs]
    return [Plot("Level", days, lines), Plot("Above or below the index, in %", days, gaps, 150, first_tone=1)]


def _outcomes(report: WhatIf) -> Table:
    columns = [
        Column("rules", "prose"),
        Column("last_level", "level"),
        Column("return", "+percent", get=lambda each: each.return_),
        *(Column(name, "percent") for name in ("volatility", "max_drawdown", "turnover", "tracking_error")),
    ]
    return Table("lines", "Return and risk", report.lines, columns)


def _reviews(report: WhatIf, outcome: Outcome) -> Table:
    columns = [
        Column("date"),
        Column("occasion"),
        Column("active_share", "percent"),
        Column("turnover", "percent"),
        Column("alternative_turnover", "percent", "Alternative's turnover"),
        Column("added", "prose", get=lambda each: some(each.added)),
        Column("dropped", "prose", get=lambda each: some(each.dropped)),
    ]
    rows = [each for each in report.reviews if each.line == outcome.line]
    return Table(f"{outcome.line}-reviews", f"Reviews and cappings with {outcome.rules}", rows, columns)


def _weights(key: str, rows: list[WeightCompared]) -> Table:
    most = abs(rows[0].difference)
    columns = [
        Column("security", "prose"),
        Column("weight", "percent", "As published"),
        Column("alternative_weight", "percent", "Alternative"),
        Column("difference", "+percent"),
        Column("bar", "drawing", "", lambda row: Bar(0, row.difference, -most, most, direction(row.difference), [0])),
    ]
    note = f"The {_WEIGHTS_SHOWN} greatest of {len(rows):,} differences." if len(rows) > _WEIGHTS_SHOWN else ""
    return Table(key, f"Weights on {rows[0].date}, {rows[0].occasion}", rows[:_WEIGHTS_SHOWN], columns, note)


def _all_weights(report: WhatIf, outcome: Outcome) -> Iterator[Table]:
    own = (row for row in report.weights if row.line == outcome.line)
    for number, (_, rows) in enumerate(groupby(own, key=lambda row: (row.date, row.occasion))):
        yield _weights(f"{outcome.line}-weights-{number}", list(rows))


def what_if_page(report: WhatIf) -> str:
    sections = [(_reviews(report, each), [*_all_weights(report, each)][::-1]) for each in report.lines[1:]]
    tables = [_outcomes(report), *(table for reviews, weights in sections for table in (reviews, *weights))]
    title = f"{report.index} {report.series} under other rules"
    return analysis_document(
        Page("what_if.html", title, tables, report=report, plots=_plots(report), sections=sections)
    )
