"""The register of judgements."""

from collections.abc import Sequence

from commands.web import addresses
from commands.web.page_tables import Column, Table, filled
from commands.web.rendering import Page
from projections.discretion import Judgement

_SHOWN = 500


def _address(judgement: Judgement) -> addresses.Address:
    if judgement.kind in ("correction", "upgrade"):
        return addresses.correction(judgement.position)
    return addresses.event(judgement.position, judgement.line)


def judgements_table(rows: Sequence[Judgement], empty: str = "") -> Table:
    columns = [
        Column("position", "position", "Event", link=_address),
        Column("kind"),
        Column("first", label="About"),
        Column("last", label="Through", get=lambda each: each.last if each.last != each.first else None),
        Column("indexes", "list"),
        Column("what", "prose"),
        Column("reason", "prose"),
        Column("state"),
        Column("operator"),
        Column("approved_by"),
        Column("at", label="Recorded"),
    ]
    return Table(
        "judgements",
        "Judgements, newest first",
        rows[::-1],
        filled(columns, rows),
        empty=empty,
        tone=lambda each: "faded" * bool(each.state),
        limit=_SHOWN,
        essential=("position", "kind", "first", "what", "reason", "state"),
        stacked=True,
    )


def judgements_page(rows: Sequence[Judgement]) -> Page:
    table = judgements_table(rows, "None is on record for this index and period.")
    return Page("register.html", "Judgements", [table], has_period=True)
