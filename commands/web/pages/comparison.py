"""What a correction's page adds to its notice from the ledger: the days around it, and the facts' new sources."""

import datetime as dt
from collections.abc import Iterable

from commands.web import addresses
from commands.web.charts import CHOSEN, Chart, Line
from commands.web.page_tables import SOURCE, Column, Table
from commands.web.pages.correction import NoticeLike
from events.corrections import CorrectionMade
from events.recordings import FactsRecorded
from ledger.family import IndexFamily
from projections.provenance import Origins
from projections.summaries import summary
from projections.view import View

_LEAD = dt.timedelta(days=14)

FirstValues = dict[tuple[str, str, dt.date], float]


def _as_first_published(family: IndexFamily, days: Iterable[dt.date]) -> FirstValues:
    first: FirstValues = {}
    for day in days:
        for recorded in family.level_records(day):
            for symbol, values in recorded.event.values.items():
                for series, level in values.levels.items():
                    first.setdefault((symbol, series, day), level)
    return first


def first_published(family: IndexFamily, notice: NoticeLike) -> FirstValues:
    """The values as first published, if any of them had been restated before this correction."""
    first = _as_first_published(family, {row.date for row in notice.values})
    restated = (row for row in notice.values if row.old is not None)
    moved = any(first.get((row.index, row.series, row.date)) != row.old for row in restated)
    return first if moved else {}


def comparison(view: View, notice: NoticeLike, index: str | None, series: str | None) -> Chart | None:
    """One series before and after: the one asked for, or else the price series that moved most."""
    asked = [row for row in notice.values if index in (None, row.index) and series in (None, row.series)]
    if not asked or notice.position is None:
        return None
    most = max(asked, key=lambda row: (row.series == "price", abs(row.basis_points or 0)))
    days = [row.date for row in asked if (row.index, row.series) == (most.index, most.series)]
    before, after = (
        {
            day: each.level
            for day, each in view.at(at).levels(most.index, most.series, days[0] - _LEAD, days[-1] + _LEAD).items()
            if each
        }
        for at in (notice.position - 1, view.family.whole_position(notice.position))
    )
    shown = sorted({*before, *after})
    lines = [Line("Before this correction", [before.get(day) for day in shown], "earlier")]
    first = _as_first_published(view.family, before)
    if (firsts := [first.get((most.index, most.series, day)) for day in shown]) != lines[0].values:
        lines.insert(0, Line("First published", firsts, "first"))
    lines.append(Line("Restated", [after.get(day) for day in shown]))
    title = f"{most.index} {most.series}: before (dashed) and after this correction"
    return Chart(
        "comparison", title, shown, lines, opens=addresses.day(most.index, CHOSEN, most.series), focus=most.date
    )


def recorded_table(family: IndexFamily, position: int) -> Table:
    correction = family.recorded(position).event
    assert isinstance(correction, CorrectionMade)
    rows = []
    for recorded in map(family.recorded, range(position + 1, position + correction.length + 1)):
        if isinstance(event := recorded.event, FactsRecorded):
            lines = event.lines if event.lines.isdecimal() else 0
            rows.append(
                {
                    "source": Origins(family).at(recorded, int(lines)),
                    "topic": event.topic,
                    "date": event.date,
                    "says": summary(event),
                }
            )
    columns = [SOURCE, Column("topic"), Column("date"), Column("says", "prose", "Content")]
    return Table("recorded", "Where the new facts came from", rows, columns, limit=1000, essential=("source", "says"))
