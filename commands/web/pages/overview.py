"""The overview: each index, what is coming, and what waits for an operator."""

import datetime as dt
from collections.abc import Iterator

from commands.queries.calendar import calendar_of
from commands.queries.intraday import has_tape
from commands.queries.status import IndexStatus, Status, status_of
from commands.queries.upcoming import upcoming_of
from commands.web import addresses
from commands.web.addresses import Address
from commands.web.drawings import Lines
from commands.web.page_tables import POSITION, Column, Link, Table, filled, linked
from commands.web.pages.correction import corrections_table
from commands.web.rendering import Page
from ledger.errors import Damage, Refusal
from ledger.rules.window import add_months
from projections.view import View

Row = dict[str, object]

_MONTHS_AHEAD = 3
_LATEST_CORRECTIONS = 5
_SCHEDULED = {"effective": "review", "capping-effective": "scheduled capping", "announcement": "review announced"}


def _index_row(view: View, index: IndexStatus) -> Row:
    row, last, methodology = dict(index), index.published_through, view.reference.index(index.index)
    if last is None:
        return row | {"state": f"starts on {index.base_date}"}
    levels = [each.level for each in view.levels(index.index, "price", add_months(last, -12)).values() if each]
    row |= {"chart": Lines({"main": levels}), "state": index.ceased and f"last day {index.ceased}"}
    if has_tape(view, index.index, following := methodology.days.shift(last, 1)):
        row["state"] = Link(f"trading on {following}", addresses.day(index.index, following))
    if len(levels) > 1 and levels[-2]:
        row |= {"change": levels[-1] - levels[-2], "relative_change": levels[-1] / levels[-2] - 1}
    return row


def _indexes(view: View, status: Status) -> Table:
    def last_day(row: Row) -> Address:
        return addresses.day(str(row["index"]), str(row["published_through"]))

    held = {each.index: {"state": f"held on {each.date}"} for each in status.held}
    rows = [_index_row(view, index) | held.get(index.index, {}) for index in status.indexes]
    columns = [
        linked("index", addresses.index),
        Column("level", "level"),
        Column("change", "+level"),
        Column("relative_change", "+percent", "%"),
        Column("published_through", label="Close of", link=last_day),
        Column("chart", "drawing", "Up to a year"),
        Column("name"),
        Column("currency", label="Ccy"),
        Column("state"),
    ]
    empty = "No index is defined at this position. Add one with `index-ledger define`."
    return Table(
        "indexes",
        "Indexes",
        rows,
        filled(columns, rows),
        empty=empty,
        essential=("index", "level", "relative_change", "published_through"),
    )


def _scheduled(view: View, today: dt.date) -> Iterator[Row]:
    expiring: dict[dt.date, list[str]] = {}
    for symbol, index in view.reference.indexes.items():
        for row in calendar_of(view, symbol, today, add_months(today, _MONTHS_AHEAD)).rows:
            if not index.is_calculated(row.date):
                continue
            if row.event in _SCHEDULED and row.effective:
                what = Link(_SCHEDULED[row.event], addresses.review(symbol, row.effective))
                yield {"date": row.date, "what": what, "indexes": symbol}
            elif row.event == "expiration" and "expiration" in index.definition.symbols.values():
                expiring.setdefault(row.date, []).append(symbol)
    yield from ({"date": day, "what": "expiration", "indexes": " ".join(names)} for day, names in expiring.items())


def _coming(view: View, today: dt.date | None, remarks: list[str]) -> Table:
    rows: list[Row] = []
    try:
        upcoming = upcoming_of(view)
        remarks += upcoming.remarks
        rows += [
            {
                **dict(each),
                "date": each.effective,
                "what": Link(each.what, addresses.review(each.indexes, each.effective))
                if each.kind == "decision"
                else each.what,
                "terms": each.terms + " (short notice)" * each.short_notice,
            }
            for each in upcoming.announcements
        ]
        rows += _scheduled(view, today) if today else ()
    except Damage:
        raise
    except Refusal as refusal:
        remarks.append(f"What is coming cannot all be worked out: {refusal}")
    rows.sort(key=lambda row: str(row["date"]))
    columns = [
        Column("date"),
        Column("what"),
        linked("security", addresses.security),
        Column("indexes", "prose"),
        Column("terms", "prose"),
        POSITION,
    ]
    empty = f"Nothing is announced, or scheduled for the next {_MONTHS_AHEAD} months."
    return Table(
        "coming",
        "What is coming",
        rows,
        filled(columns, rows),
        empty=empty,
        essential=("date", "what", "security", "indexes"),
    )


def _held(status: Status) -> Table:
    columns = [linked("index", addresses.index), Column("date"), Column("cause", "advice"), Column("way_out", "advice")]
    return Table("held", "Held", [dict(each) for each in status.held], columns, stacked=True)


def _waiting(status: Status) -> Table:
    rows: list[Row] = [
        {
            "what": Link(f"Proposal #{each.position}", addresses.event(each.position)),
            "why": f"{each.operator} proposed ({each.command}): {each.reason}",
            "to_do": "another operator approves or rejects it",
        }
        for each in status.proposals
    ]
    if status.last_closes and status.business_date and status.last_closes >= status.business_date:
        why = f"closes are loaded through {status.last_closes}"
        to_do = "clear what holds an index, and publish" if status.held else "publish"
        rows.append({"what": "Unpublished days", "why": why, "to_do": to_do})
    rows += [
        {
            "what": Link(each.security, addresses.security(each.security)),
            "why": each.why,
            "to_do": f"load what it lacks to join {each.indexes}",
        }
        for each in status.waiting
    ]
    columns = [Column("what"), Column("why", "prose"), Column("to_do", "prose", "What to do")]
    return Table("waiting", "Waits for an operator", rows, columns, empty="Nothing waits.", stacked=True)


def overview_page(view: View) -> Page:
    status = status_of(view)
    remarks = list(status.remarks)
    tables = [
        _indexes(view, status),
        _held(status),
        _coming(view, status.business_date, remarks),
        _waiting(status),
        corrections_table(view.family, _LATEST_CORRECTIONS),
    ]
    return Page("overview.html", "Overview", tables, status=status, remarks=remarks)
