"""A review or capping: who came, who left, and why."""

import datetime as dt
from collections.abc import Sequence

from commands.queries.review_report import Review, Reviewed
from commands.web.page_tables import POSITION, SECURITY, Column, Table, filled
from commands.web.pages.decisions import cut_rows, cuts_table
from commands.web.rendering import Page
from projections.outlook.fast_entry import FastEntryTest

_WEIGHTS = [Column("weight_before", "percent"), Column("weight", "percent", "Weight after")]
_WHY = Column("why", "prose")


def _changes(review: Review) -> Table:
    rows = [row for change in ("enters", "leaves") for row in review.candidates if row.change == change]
    columns = [Column("change"), SECURITY, Column("issuer"), *_WEIGHTS, _WHY]
    return Table(
        "changes",
        "Who came and who left",
        rows,
        columns,
        empty="The members stay the same.",
        essential=("change", "security", "weight_before", "weight"),
    )


def _cuts(review: Review) -> Table:
    rows = [row | {"close": capping.date} for capping in review.cappings for row in cut_rows(capping.rounds)]
    note = " ".join(f"Grounds: {capping.grounds}." for capping in review.cappings)
    return cuts_table(rows, note, f"No issuer is cut. {note}" if review.cappings else "")


def _tone(row: Reviewed) -> str:
    return "marked" if row.change in ("enters", "leaves") else "faded" if row.change == "out" else ""


def _candidates(review: Review) -> Table:
    columns = [
        SECURITY,
        Column("rank"),
        Column("value", "whole", f"Value, {review.currency}"),
        Column("free_float", "percent"),
        Column("turnover_rank"),
        Column("turnover", "whole"),
        Column("change"),
        Column("index_shares", "whole"),
        Column("capping_factor", "factor"),
        *_WEIGHTS,
        _WHY,
    ]
    return Table(
        "candidates",
        "Ranking and weights",
        review.candidates,
        filled(columns, review.candidates),
        tone=_tone,
        essential=("security", "rank", "change", "weight"),
    )


def review_page(review: Review, occasions: Sequence[dt.date]) -> Page:
    """`occasions` are the effective days of all the index's reviews and cappings, in order."""
    steps = [Column("step"), Column("date", label="At the close of"), POSITION]
    advice = [
        SECURITY if name == "security" else Column(name, "whole" * (name == "value"))
        for name in FastEntryTest.model_fields
    ]
    tables = [
        *([] if review.kind == "first-basket" else [_changes(review)]),
        _cuts(review),
        _candidates(review),
        Table("fast-entry", "Fast entry test, as advice to the committee", review.fast_entry, advice),
        Table(
            "steps",
            "Decisions",
            review.steps,
            steps,
            note="One with no event is only projected." * any(not step.position for step in review.steps),
        ),
    ]
    return Page(
        "review.html",
        f"{review.index} {review.kind.replace('-', ' ')}, {review.effective}",
        tables,
        review=review,
        before=max((day for day in occasions if day < review.effective), default=None),
        after=min((day for day in occasions if day > review.effective), default=None),
    )
