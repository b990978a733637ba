"""Yahoo adjusts its dividends for later splits, which its list of dividends does not show and the ledger may."""

from collections.abc import Iterable

from commands.inputs.staging.rows import Row
from commands.inputs.tally import Tally
from events.actions import Action
from ledger.facts import all_entries
from projections.view import View

_SPLITS = ("split", "bonus-issue", "stock-dividend", "split-redemption")


def check_dividends(view: View, rows: Iterable[Row], tally: Tally) -> None:
    """A list that reaches past a split was downloaded after it."""
    reaches = tally.intake.split_adjusted
    dividends = [row for row in rows if row.source in reaches and row.fact.key[1] == "dividend"]
    splits = (
        [entry.fact for entry in all_entries(view.family, Action) if entry.fact.action in _SPLITS] if dividends else []
    )
    for fact, source, line in dividends:
        last = reaches[source][fact.key[0]]
        for split in splits:
            if split.security == fact.key[0] and fact.day <= split.day and split.day.isoformat() <= last:
                cause = f"Yahoo has adjusted the dividend of {fact.day} for the {split.action} of {split.day}"
                tally.problem(
                    cause, "Remove the row, and give the amount that was paid in an actions file.", source, line
                )
                break
