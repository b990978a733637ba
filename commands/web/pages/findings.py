"""What the controls found: what holds an index now, what held one before, and what was published all the same."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from commands.clock import last_day_to_publish
from commands.web import addresses
from commands.web.page_tables import POSITION, SECURITY, Column, Table, filled, linked
from commands.web.rendering import Page
from events.controls import Finding, FindingsAccepted, IndexHeld
from events.publications import LevelsPublished
from ledger.family import IndexFamily
from projections.controls.unpublished import next_holds
from projections.provenance import proposer
from projections.view import View

Row = dict[str, Any]

_SHOWN = 500


def finding_row(family: IndexFamily, finding: Finding, outcome: str | None = None, position: int | None = None) -> Row:
    row = {**dict(finding), "outcome": outcome, "position": position}
    row["message"] = finding.message[:1].upper() + finding.message[1:] + (f". {finding.cause}" if finding.cause else "")
    if finding.accepted:
        accepted = family.recorded(finding.accepted)
        row["accepted_by"] = proposer(family, accepted) or accepted.stamp.operator
        row["reason"] = accepted.event.reason if isinstance(accepted.event, FindingsAccepted) else None
    return row


def published_findings(family: IndexFamily, symbol: str | None, day: dt.date | None = None) -> Iterator[Row]:
    for recorded in family.events(LevelsPublished, day):
        for each in recorded.event.findings or ():
            if symbol in (None, each.index):
                outcome = "accepted" if each.accepted else "not accepted" if each.holds else "noted"
                yield finding_row(family, each, outcome, recorded.position)


def held_findings(family: IndexFamily, symbol: str | None, day: dt.date | None = None) -> Iterator[Row]:
    for recorded in family.events(IndexHeld, day):
        if symbol in (None, recorded.event.index):
            yield from (finding_row(family, each, "held", recorded.position) for each in recorded.event.findings)


def findings_table(
    key: str,
    title: str,
    found: Iterable[Row],
    *more: Column,
    note: str = "",
    empty: str = "",
    leaving_out: Collection[str] = (),
) -> Table:
    rows = list(found)
    columns = [
        Column(
            "date", link=lambda row: addresses.day(row["index"], row["date"]) if row["control"] != "no-closes" else None
        ),
        linked("index", addresses.index),
        Column("control"),
        SECURITY,
        Column("outcome"),
        Column("basis_points", "level"),
        Column("message", "prose", "What was found"),
        Column("accepted_by", link=lambda row: addresses.event(row["accepted"])),
        Column("reason", "prose"),
        *more,
        Column("id", "hash"),
        POSITION,
    ]
    return Table(
        key,
        title,
        rows,
        filled((column for column in columns if column.name not in leaving_out), rows),
        note=note,
        empty=empty,
        limit=_SHOWN,
        tone=lambda row: "marked" * (row["outcome"] == "not accepted"),
        essential=("date", "index", "security", "outcome", "message"),
        stacked=True,
    )


def day_findings(family: IndexFamily, symbol: str, day: dt.date) -> Table:
    """Each finding once, with what became of it."""
    rows = {row["id"]: row for row in held_findings(family, symbol, day)}
    for row in published_findings(family, symbol, day):
        rows[row["id"]] = row | {"outcome": "held, then " * (row["id"] in rows) + row["outcome"]}
    return findings_table("findings", "What the controls found", rows.values(), leaving_out=("date", "index"))


def findings_page(view: View, symbol: str | None) -> Page:
    family = view.family
    holds = (hold for hold in next_holds(view, last_day_to_publish(view, None)) if symbol in (None, hold.index))
    waiting = (finding_row(family, each) for hold in holds for each in hold.findings)
    tables = [
        findings_table(
            "holding",
            "Found on the next day to publish",
            waiting,
            Column("mend", "command", "To mend it"),
            note="Mend what is wrong, and accept what is right. `check` also shows the days after.",
            empty="Nothing would hold an index.",
        ),
        findings_table(
            "published",
            "Published with a finding",
            [*published_findings(family, symbol)][::-1],
            note="One that is not accepted went out because the ledger has no policy to hold an index.",
            empty="No value was published with a finding.",
        ),
        findings_table("held", "Held", [*held_findings(family, symbol)][::-1], empty="No index has been held."),
    ]
    return Page("register.html", "Findings", tables, has_period=False)
