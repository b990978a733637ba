"""Putting an error right from the business date on, with no restatement and no jump in level.

The ledger is replayed as it should have been. What then differs from the ledger as it is, after the last published
close, is recorded as ordinary facts of the business date, so the divisor absorbs it.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from fractions import Fraction

from commands.inputs.staging.stage import Stage
from commands.operations.corrections.differences import Differences, is_same
from commands.operations.corrections.evidence import SOURCE, brought_in
from commands.queries.notice import describe
from events.base import Event, Fact
from events.corrections import FactChange
from ledger.errors import Refusal
from ledger.facts import entries_on
from projections.engine import Engine
from projections.index.context import Index
from projections.recheck import recheck
from projections.view import View

_FACTS_SHOWN = 20

Numbers = Mapping[str, Fraction | float]


def _agree(one: Numbers | None, other: Numbers | None) -> bool:
    one, other = one or {}, other or {}
    return one.keys() == other.keys() and all(is_same(one[name], other[name]) for name in one)


def _check_changes(changes: Sequence[FactChange], last: dt.date, day: dt.date) -> None:
    for change in changes:
        if change.date > last:
            cause = f"--forward takes facts of published days only, not of {change.date}"
            raise Refusal(cause, "Correct that one by itself.")
        if change.kind == "calendar":
            raise Refusal("A past calendar day cannot be brought forward", "It changes nothing from now on.")
        if change.kind in ("methodology", "cessation"):
            raise Refusal(f"A past {change.kind} cannot be brought forward", f"Use `amend` or `cease` from {day} on.")


def _check_decisions(actual: Index, right: Index) -> None:
    """Facts of the business date reach neither a decision that was taken before it nor a capping factor."""
    for effective in sorted({*actual.state.pending, *right.state.pending}):
        old, new = (index.state.pending.get(effective) for index in (actual, right))
        shares = (due.basket.shares if due and due.basket else None for due in (old, new))
        factors = (due.factors if due else None for due in (old, new))
        if not (_agree(*shares) and _agree(*factors)):
            cause = f"The right facts change what was decided for {actual.symbol} from {effective}"
            raise Refusal(cause, "Publish through that day, and then run this again with --decisions keep or redo.")
    kept, due = actual.state.basket, right.state.basket
    if actual.daily and not all(is_same(kept.factor(name), due.factor(name)) for name in due.shares):
        cause = f"--forward cannot give {actual.symbol} other capping factors"
        raise Refusal(cause, "Choose --decisions keep: its next capping starts from the right values.")


def _reviews_under_way(actual: Index, right: Index) -> list[str]:
    for month, new in right.state.reference_data.items():
        old = actual.state.reference_data.get(month)
        if old and not (
            _agree(old.shares, new.shares) and _agree(old.floats, new.floats) and old.members == new.members
        ):
            return [
                f"{actual.symbol}'s coming review took its data before this correction. Once it is in force, run "
                "this again with --dry-run to see whether it differs."
            ]
    return []


def _stage(view: View, wanted: Sequence[Fact], day: dt.date) -> Stage:
    """A fact that the operator has loaded for the day stands. One from an earlier forward correction gives way."""
    stage = Stage(view.fork(), correcting=True)
    for fact in wanted:
        entry = entries_on(view.family, type(fact), fact.day).get(fact.key)
        if entry is None or entry.source == SOURCE:
            stage.add_fact(fact, SOURCE)
    names = {(fact.kind, fact.day, fact.key) for fact in wanted}
    for earlier in brought_in(view.family, day):
        for key in (key for key in earlier.keys if (earlier.kind, earlier.date, key) not in names):
            stage.withdraw(earlier.kind, earlier.date, key, SOURCE)
    stage.finish()
    return stage


def _prove_opening(derived: View, right: Engine, symbols: list[str], day: dt.date) -> None:
    """The business date must open with the index shares that it would have had."""
    try:
        right.limits = dict.fromkeys(right.indexes.keys() - symbols, dt.date.min)
        right.advance(day - dt.timedelta(days=1))
        right.open()
    except Refusal:
        return  # The day cannot open on the right facts either, and `publish` will say why.
    for symbol in (symbol for symbol in symbols if right.indexes[symbol].methodology.is_calculated(day)):
        ours, theirs = derived.opened(symbol, day).indexes[symbol].state.basket, right.indexes[symbol].state.basket
        for security in sorted({*ours.shares, *theirs.shares}):
            differs = not is_same(ours.index_shares(security), theirs.index_shares(security))
            if differs and right.market.days_of(security).is_open(day):
                cause = f"--forward cannot give {security} its right index shares in {symbol} on {day}"
                raise Refusal(cause, "Publish that day and try again, or load a basket with index_shares.")


def _before_today(view: View, day: dt.date) -> View:
    """The ledger without what was brought forward on this same business date, which is worked out anew."""
    before = view.fork()
    for withdrawal in brought_in(view.family, day):
        before.family.record(withdrawal)
    before.refresh()
    return before


def bring_forward(
    view: View, right: Engine | None, changes: Sequence[FactChange], reason: str
) -> tuple[list[Event], list[str]]:
    """The events that lead to `right`, the calculation on the right facts, from the business date; and remarks."""
    reference = view.reference
    day, last = reference.business_date, reference.last_published
    if day is None or last is None or right is None:
        raise Refusal(
            "These facts reach no published day, so there is nothing to bring forward", "Leave out --forward."
        )
    _check_changes(changes, last, day)
    actual, remarks = _before_today(view, day).engine(last), list[str]()
    symbols = [
        symbol for symbol, limit in actual.limits.items() if limit >= last and reference.published_through(symbol)
    ]
    for symbol in symbols:
        _check_decisions(actual.indexes[symbol], right.indexes[symbol])
        remarks += _reviews_under_way(actual.indexes[symbol], right.indexes[symbol])
    stage = _stage(view, list(Differences(actual, right, symbols, day, reason).facts()), day)
    derived, brought = stage.view.family, stage.tally.changes
    impact = recheck(stage.view, None)
    if impact.first_moved or impact.in_force:
        raise Refusal("Bringing this forward would change what is published", "Correct its facts one at a time.")
    for event in impact.decision_events:
        derived.record(event)
    _prove_opening(stage.view, right, symbols, day)
    remarks += [f"Brought forward, {describe(change)}." for change in brought[:_FACTS_SHOWN]]
    if len(brought) > _FACTS_SHOWN:
        remarks.append(f"... and {len(brought) - _FACTS_SHOWN:,} more.")
    if changes and not brought:
        remarks.append(f"Nothing differs from {day} on, so the right facts are only kept as evidence.")
    return [recorded.event for recorded in derived.staged], remarks
