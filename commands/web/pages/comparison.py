"""What a correction's page adds to its notice from the ledger: the days around it, and the facts' new sources."""

import datetime as dt

from commands.web import addresses
from commands.web.charts import CHOSEN, Chart, Line
from commands.web.page_tables import SOURCE, Column, Table
from commands.web.pages.correction import NoticeLike
from events.corrections import CorrectionMade
from events.publications import LevelsPublished
from events.recordings import FactsRecorded
from ledger.family import IndexFamily
from projections.provenance import origin
from projections.summaries import summary
from projections.view import View

_LEAD = dt.timedelta(days=14)

FirstValues = dict[tuple[str, str, dt.date], float]


def first_published(family: IndexFamily, notice: NoticeLike) -> FirstValues:
    """The values as first published, if any of them had been restated before this correction."""
    first: FirstValues = {}
    for day in {row.date for row in notice.values}:
        for recorded in family.events(LevelsPublished, day):
            for symbol, values in recorded.event.values.items():
                for series, level in values.levels.items():
                    first.setdefault((symbol, series, day), level)
    moved = any(first.get((row.index, row.series, row.date), row.old) != row.old for row in notice.values)
    return first if moved else {}


def comparison(
    view: View, notice: NoticeLike, first: FirstValues, index: str | None, series: str | None
) -> Chart | None:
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
    lines = [Line("Before" if first else "First published", [before.get(day) for day in shown], "earlier")]
    if first:
        lines.insert(0, Line("First published", [first.get((most.index, most.series, day)) for day in shown], "first"))
    lines.append(Line("Restated", [after.get(day) for day in shown]))
    title = f"{most.index} {most.series}: as published (dashed) and restated"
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
                    "source": origin(recorded, int(lines)),
                    "topic": event.topic,
                    "date": event.date,
                    "says": summary(event),
                }
            )
    columns = [SOURCE, Column("topic"), Column("date"), Column("says", "prose")]
    return Table("recorded", "Where the new facts came from", rows, columns, limit=1000)
