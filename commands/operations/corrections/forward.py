"""Putting an error right from the business date on, with no restatement and no jump in level."""

import datetime as dt
from collections.abc import Sequence

from events.base import Event
from events.corrections import CorrectionMade
from ledger.errors import Refusal
from ledger.rules.trading_days import ONE_DAY
from projections.recheck import Impact, recheck
from projections.report import precise, some
from projections.view import View, published_limits


def first_day_to_count(view: View, trial: View) -> dt.date:
    """The day after the last published one. `trial` has the right facts staged on it."""
    last = view.reference.last_published
    if last is None or trial.family.catalog.reach(trial.family.saved_version) > last:
        cause = "These facts reach no published day, so there is nothing to bring forward"
        raise Refusal(cause, "Leave out --forward.")
    return last + ONE_DAY


def try_forward(view: View, header: CorrectionMade, facts: Sequence[Event]) -> Impact:
    trial = view.fork()
    for event in (header, *facts):
        trial.family.record(event)
    trial.refresh()
    return recheck(trial, header.decisions, header.counts_from)


def consequences(view: View, impact: Impact, counts_from: dt.date) -> list[str]:
    """What the operator should know: the index shares that change, and the indexes that have earlier days to go."""
    assert impact.engine is not None
    remarks = []
    for symbol, index in impact.engine.indexes.items():
        for handover in (each for each in index.state.handovers if each.counts_from == counts_from):
            old, new = (
                {name: held.shares for name, held in side.items()} for side in (handover.before, handover.after)
            )
            changes = [
                f"{name} {precise(old.get(name, 0.0))} -> {precise(new.get(name, 0.0))}"
                for name in sorted({*old, *new})
                if old.get(name) != new.get(name)
            ]
            what = f"The index shares change: {some(changes)}" if changes else "Only prices or rates change"
            remarks.append(f"{symbol}'s divisors are reset at its next open. {what}.")
    remarks = remarks or ["The holdings of the last close are right as they are, so no divisor is reset."]
    for symbol, limit in published_limits(view.reference).items():
        if limit + ONE_DAY < counts_from:
            remarks.append(
                f"{symbol} is not published from {limit + ONE_DAY} on. Its days before {counts_from} will be "
                "calculated without this correction, as the other indexes' were."
            )
    return remarks
