"""A review or capping: who came, who left, and why."""

import datetime as dt
from collections.abc import Sequence

from commands.queries.review_report import Review, Reviewed
from commands.web.drawings import Bar
from commands.web.page_tables import POSITION, SECURITY, Column, Table, filled
from commands.web.rendering import Page
from projections.outlook.fast_entry import FastEntryTest

_WEIGHTS = [Column("weight_before", "percent"), Column("weight", "percent", "Weight after")]
_WHY = Column("why", "prose")


def _changes(review: Review) -> Table:
    rows = [row for change in ("enters", "leaves") for row in review.candidates if row.change == change]
    columns = [Column("change"), SECURITY, Column("issuer"), *_WEIGHTS, _WHY]
    return Table("changes", "Who came and who left", rows, columns, empty="The members stay the same.")


def _cuts(review: Review) -> Table:
    rows = [
        {"close": capping.date, "round": number, "rule": each.rule, **dict(cut)}
        for capping in review.cappings
        for number, each in enumerate(capping.rounds, start=1)
        for cut in each.cuts
    ]
    high = max((cut.before for capping in review.cappings for each in capping.rounds for cut in each.cuts), default=0)
    columns = [
        Column("issuer"),
        Column("before", "percent", "Uncut"),
        Column("after", "percent", "Cut to"),
        Column("bar", "drawing", "", lambda row: Bar(0, row["before"], 0, high, "", [row["after"]])),
        Column("close", label="At the close of"),
        Column("round"),
        Column("rule", "prose"),
    ]
    note = " ".join(f"Grounds: {capping.grounds}." for capping in review.cappings)
    empty = f"No issuer is cut. {note}" if review.cappings else ""
    return Table("cuts", "Issuers capped", rows, columns, note=note, empty=empty, sortable=False)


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
    return Table("candidates", "Ranking and weights", review.candidates, filled(columns, review.candidates), tone=_tone)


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
