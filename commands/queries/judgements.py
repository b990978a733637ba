"""`judgements`: every use of discretion, with who, when and why."""

from collections.abc import Sequence

from commands.session import AsKnown, Location, When, as_period, reading
from ledger.errors import Refusal
from projections.discretion import Judgement, register
from projections.report import Cell, Listed, Rows, rows_of, text_table
from projections.view import View


class Judgements(Listed):
    rows: tuple[Judgement, ...]

    def _table(self) -> Rows:
        return rows_of(Judgement, self.rows)

    def _text(self) -> str:
        if not self.rows:
            return "No judgement is on record."
        rows: list[list[Cell]] = [
            [each.position, each.kind, each.period, each.indexes, each.who, each.at, each.state] for each in self.rows
        ]
        table = text_table(("position", "kind", "about", "indexes", "by", "recorded", "state"), rows).splitlines()
        lines = table[:2]
        for row, each in zip(table[2:], self.rows, strict=True):
            told = [each.what, *([f"Reason: {each.reason}"] if each.reason else [])]
            lines += [row, *(" " * 12 + " ".join(text.splitlines()) for text in told)]
        return "\n".join(lines)


def judgements_of(view: View, index: str | None, first: When | None, last: When | None) -> Judgements:
    start, end = as_period(first, last)
    if start and end and start > end:
        raise Refusal(f"The period begins on {start}, after its end on {end}", "Swap --from and --to.")
    symbols: Sequence[str | None] = view.resolve(index)[0].lineage if index else [None]
    found = (row for row, concern in register(view.family) if any(concern.meets(start, end, each) for each in symbols))
    return Judgements(rows=tuple(found))


def judgements(
    ledger: Location,
    *,
    index: str | None = None,
    first: When | None = None,
    last: When | None = None,
    as_known: AsKnown = None,
) -> Judgements:
    """What operators decided where no rule did, oldest first: all of it, or what concerns an index and a period."""
    with reading(ledger, as_known) as view:
        return judgements_of(view, index, first, last)
