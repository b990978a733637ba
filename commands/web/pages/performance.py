"""An index's performance: a page with charts for the site, and a factsheet to print."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from commands.queries.performance_report import Performance, Period
from commands.web import addresses
from commands.web.charts import CHOSEN, Chart, Line
from commands.web.drawings import Bar
from commands.web.figures import direction, words
from commands.web.page_tables import Column, Table, filled
from commands.web.pages.derived import derivation_in_words
from commands.web.pages.issuers import caps_in_words
from commands.web.plots import Plot
from commands.web.rendering import Page
from commands.web.standalone import analysis_document
from ledger.reference import Methodology
from projections.report import Cell

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_ON_A_FACTSHEET = 10


def _periods(key: str, title: str, periods: Sequence[Period], report: Performance) -> Table:
    columns = [
        Column("period", get=lambda each: each.period if each.period[0].isdigit() else words(each.period)),
        Column("first", label="From"),
        Column("return", "+percent", get=lambda each: each.return_),
        Column("yearly", "+percent", "Annualised"),
        Column("against", "+percent", report.against.index if report.against else None),
        Column("excess", "+percent"),
    ]
    essential = ("period", "return", "against", "excess") if report.against else ()
    return Table(key, title, periods, filled(columns, periods), sortable=False, essential=essential)


def _months(report: Performance) -> Table:
    returns = {each.period: each.return_ for each in report.months}
    rows = [
        {"year": year.period, "whole_year": year.return_}
        | {name: returns.get(f"{year.period}-{number:02}") for number, name in enumerate(_MONTHS, start=1)}
        for year in reversed(report.years)
    ]
    columns = [
        Column("year"),
        *(Column(name, "+percent") for name in _MONTHS),
        Column("whole_year", "+percent", "Total"),
    ]
    note = f"The first month begins at the close of {report.first}, and the last ends at that of {report.last}."
    return Table("months", "Returns by month", rows, columns, note, sortable=False)


def _points(key: str, title: str, first: Column, items: Sequence[Any], change: float | None) -> Table:
    """With the level's `change`, the items are all that there are, and the table shows its total and its parts."""
    low, high = min(0, *(each.points for each in items)), max(0, *(each.points for each in items))
    parts = [Column("dividends", "+level", "Dividends"), Column("fx", "+level", "FX")]
    columns = [
        first,
        Column("weight", "percent"),
        Column("points", "+level"),
        *(part for part in parts if change is not None and any(map(part.value, items))),
        Column("bar", "drawing", "", lambda each: Bar(0, each.points, low, high, direction(each.points), [0])),
    ]
    total: dict[str, Cell] | None = None if change is None else {first.name: "Change in level", "points": change}
    return Table(key, title, items, columns, total=total)


def _levels(report: Performance) -> dict[str, list[float | None]]:
    """The other index is scaled so that the two lines meet on their first shared day."""
    lines: dict[str, list[float | None]] = {f"{report.index} {report.series}": [row.level for row in report.levels]}
    scale = next((row.level / row.against for row in report.levels if row.against), None)
    if report.against and scale:
        label = f"{report.against.index} {report.against.series}, scaled"
        lines[label] = [None if row.against is None else row.against * scale for row in report.levels]
    return lines


def _page(template: str, report: Performance, index: Methodology, tables: list[Table], **context: object) -> Page:
    tables.append(_months(report))
    title = f"{report.index} {report.series}, {template}"
    return Page(f"{template}.html", title, tables, report=report, definition=index.on(report.last), **context)


def performance_page(report: Performance, index: Methodology) -> Page:
    days, opens = [row.date for row in report.levels], addresses.day(report.index, CHOSEN, report.series)
    lines = [Line(*line, tone) for line, tone in zip(_levels(report).items(), ("main", "earlier"), strict=False)]
    falls = [Line("Below the peak, in %", [-100 * row.drawdown for row in report.levels])]
    # What a derived index adds to its underlying stands in brackets, and is no security.
    security = Column(
        "security",
        link=lambda each: None if index.underlying and each.security[0] == "(" else addresses.security(each.security),
    )
    tables = [
        _points("contributions", "Contributions by security", security, report.contributions, report.points),
        _points("sectors", "By sector", Column("name", label="ICB industry"), report.sectors, report.points),
        _points("currencies", "By currency", Column("name", label="Currency"), report.currencies, report.points),
        _periods("periods", "Returns", report.periods, report),
        _periods("years", "Calendar years", report.years[::-1], report),
    ]
    charts = [
        Chart("growth", "Level", days, lines, opens=opens),
        Chart("drawdown", "Drawdown", days, falls, opens=opens),
    ]
    return _page("performance", report, index, tables, charts=charts)


def factsheet(report: Performance, index: Methodology) -> str:
    members = sorted((each for each in report.contributions if each.weight), key=lambda each: -each.weight)
    sectors = sorted(report.sectors, key=lambda each: -each.weight)
    periods = _periods("periods", "Returns", report.periods, report)
    tables = [
        replace(periods, columns=[column for column in periods.columns if column.name != "first"]),
        _points("members", "Largest members", Column("security", "prose"), members[:_ON_A_FACTSHEET], None),
        _points("sectors", "Sectors", Column("name", label="ICB industry"), sectors, None),
    ]
    if len(report.currencies) > 1:
        tables.append(_points("currencies", "Currencies", Column("name", label="Currency"), report.currencies, None))
    plot = Plot("Level", [row.date for row in report.levels], _levels(report), height=190)
    definition = index.on(report.last)
    caps = derivation_in_words(index, definition) or caps_in_words(definition.caps)
    return analysis_document(_page("factsheet", report, index, tables, level=plot, caps=caps))
