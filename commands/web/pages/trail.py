"""A member's index shares, step by step, and a kept file's lines as they were written."""

from collections.abc import Collection

from commands.queries.source import lines_of
from commands.web.figures import words
from commands.web.page_tables import SOURCE, Column, Table, filled
from commands.web.rendering import Page
from events.base import Source
from ledger.errors import Damage, Refusal
from projections.explanation.trail import SharesTrail
from projections.view import View

_LINES_SHOWN = 200
_LINE_CHARACTERS = 4000


def trail_page(trail: SharesTrail) -> Page:
    rows: list[dict[str, object]] = []
    for number, step in enumerate(trail.steps):
        rows.append({**dict(step), "step": words(step.step), "factor": step.factor if number else None})
        rows += [{"what": ground.what, "source": ground.source} for ground in step.grounds]
    columns = [
        Column("step"),
        Column("date"),
        Column("factor", "times"),
        Column("shares", "fitted"),
        SOURCE,
        Column("operator", get=lambda row: row["source"] and row["source"].operator),
        Column("approved_by", get=lambda row: row["source"] and row["source"].approved_by),
        Column("what", "prose", "What happened"),
    ]
    table = Table(
        "steps",
        "From the inputs to the index shares",
        rows,
        filled(columns, rows),
        note="Each row’s shares are those of the row above, times its factor.",
        total={"step": "Index shares", "shares": trail.index_shares},
        tone=lambda row: "" if "step" in row else "faded",
        sortable=False,
        essential=("step", "factor", "shares", "source"),
    )
    return Page("trail.html", f"{trail.security} in {trail.index}, {trail.date}", [table], trail=trail)


def written_table(view: View, source: Source, chosen: Collection[int] | None) -> Table | None:
    """The chosen lines of a kept file, or its beginning. None if the file is not kept."""
    key, title = "written", f"{source.file}, as it was written"
    try:
        found = lines_of(view, source, chosen or range(1, _LINES_SHOWN + 2))
    except Damage:
        raise
    except Refusal as refusal:
        return Table(key, title, [], [], empty=refusal.problems[0].cause + ".")
    if found is None:
        return None
    _, lines = found
    is_cut = not chosen and len(lines) > _LINES_SHOWN
    note = f"These are its first {_LINES_SHOWN} lines. `export source` writes the whole file."
    is_one = chosen is not None and len(chosen) == 1
    return Table(
        key,
        title,
        lines[:_LINES_SHOWN] if is_cut else lines,
        [Column("line", "exact"), Column("text", "written", most=_LINE_CHARACTERS)],
        note=note * is_cut,
        tone=lambda line: "" if not is_one else "marked" if line.chosen else "faded",
        limit=_LINES_SHOWN,
        sortable=False,
    )
