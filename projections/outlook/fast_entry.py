"""The fast-entry test of the OMX Copenhagen 25 rules (2016), 5.9.1. It is advice: the committee decides."""

import datetime as dt
from collections.abc import Collection
from fractions import Fraction

from events.base import Model
from events.decisions import MembersSelected
from events.facts import Close
from ledger.decisions import all_decisions
from ledger.facts import cells_on, days_with
from ledger.rules.window import add_months
from projections.index.context import Index
from projections.index.universe import full_shares, ineligible

LARGEST = 10
ENTRY_DAY = 11
DAYS_BEFORE_REVIEW = 10
NEW_FOR_MONTHS = 6
FLOAT_JUMP = Fraction(1, 5)  # The rules say only "a major increase".


class FastEntryTest(Model):
    """`rank` is the place that `value` would take among the members. `entry_day` is the 11th after `listed`."""

    security: str
    listed: dt.date | None
    value: float
    rank: int
    entry_day: dt.date | None
    passes: bool
    why: str


def _first_close(index: Index, security: str) -> dt.date | None:
    """The first day of a new listing. One that traded as early as the ledger reaches is not known to be new."""
    market = index.market
    stated = market.reference.listings[security][0].fact.date
    if stated <= add_months(market.day, -NEW_FOR_MONTHS):
        return None
    eve = market.days_of(security).shift(stated, -1)
    days = days_with(market.family, Close)
    traded = (day for day in days if eve <= day <= market.day and security in cells_on(market.family, Close, day))
    first = next(traded, None)
    return first if first and first > max(eve, days[0]) else None


def _test(index: Index, security: str, listed: dt.date | None, value: float, rank: int) -> FastEntryTest:
    entry = index.days.shift(listed, ENTRY_DAY) if listed else None
    passes, why = rank <= LARGEST, f"{'' if rank <= LARGEST else 'not '}among the {LARGEST} largest"
    if listed and entry:
        review = min((each.effective for each in index.reviews_near(listed) if each.effective > listed), default=None)
        if passes and review and index.days.between(entry, review) < DAYS_BEFORE_REVIEW:
            passes, why = (
                False,
                f"its entry would not be {DAYS_BEFORE_REVIEW} trading days before the review of {review}",
            )
    return FastEntryTest(
        security=security, listed=listed, value=value, rank=rank, entry_day=entry, passes=passes, why=why
    )


def _float_jumps(index: Index, securities: Collection[str]) -> dict[str, str]:
    """The shares whose free float has risen by 20 points or more since the last review in force took it."""
    market = index.market
    decisions = (each.event for each in all_decisions(market.family, add_months(market.day, -24)))
    selections = [each for each in decisions if isinstance(each, MembersSelected) and each.index == index.symbol]
    last = [each for each in selections if each.effective < market.day][-1:]
    earlier = {each.security: each.free_float for selection in last for each in selection.candidates}
    jumps = {}
    for security in securities:
        if (was := earlier.get(security)) is not None and security in market.state.counts:
            now = market.free_float(security)
            if now - Fraction(str(was)) >= FLOAT_JUMP:
                jumps[security] = f"its free float has risen from {was:.0%} to {float(now):.0%}"
    return jumps


def fast_entry_tests(
    index: Index, members: Collection[str], entrants: Collection[str], rates_of: dt.date, *, all_new: bool
) -> list[FastEntryTest]:
    """The test for the committee's entrants and, with `all_new`, for outsiders that are new or have more float."""
    market, definition = index.market, index.definition

    def value(security: str) -> float:
        return index.value(float(full_shares(index, security) or 0), market.quote(security), rates_of)

    outside = [name for name in market.slot if name not in members and not ineligible(index, name, definition)]
    tested = {name: _first_close(index, name) for name in sorted({*entrants, *(outside if all_new else ())})}
    sizes = [value(security) for security in members]
    jumps = _float_jumps(index, tested)
    tests = [
        _test(index, security, listed, value(security), 1 + sum(size > value(security) for size in sizes))
        for security, listed in tested.items()
        if listed or security in entrants or security in jumps
    ]
    return [
        each.model_copy(update={"why": f"{jumps[each.security]}: {each.why}"}) if each.security in jumps else each
        for each in tests
    ]
