"""An index's close: its values, then the decisions that the close calls for."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

from events.decisions import Decision, MembersSelected, Step
from events.publications import Values
from ledger.rules.eligibility import counts_locally
from projections.index import deciding
from projections.index.capping import cap_daily, cap_on_schedule
from projections.index.coming import recount, take_in_entrants
from projections.index.context import Index
from projections.index.data_warnings import watch_floats, watch_members, watch_newcomers
from projections.index.decision_sources import RecordedDecisions, Rules
from projections.index.levels import Start, closing_values, growth_after
from projections.index.opening import apply_updates, final_basket, require_prices
from projections.index.selection import gather
from projections.index.state import Update
from projections.index.universe import reconstitute, takes_local_count, waiting_listings
from projections.market.market import month_number
from projections.report import some


def observe(index: Index) -> None:
    """Note what the market's close brought. This happens on every day, also before the base date."""
    market, state = index.market, index.state
    if market.touched and not index.daily:
        watch_members(index)
    if index.daily:
        if index.definition.weighting.scheme != "market-cap":
            watch_floats(index)
        state.touched |= market.touched
    elif index.follows_counts:
        for security, ratio in market.recounts.items():
            if counts_locally(market.listing[security], index.definition.weighting):
                continue
            state.recounts[security] = state.recounts.get(security, Fraction(1)) * ratio
            for data in state.reference_data.values():
                recount(data, security, ratio)
        if market.local_recounts:
            _note_local_counts(index)
    for data in state.reference_data.values() if state.entrants else ():
        if data.taken_on:
            take_in_entrants(index, data)
    for review in index.reviews_with_a_step(market.day):
        gather(index, review)
        if review.effective == market.day:
            state.reference_data.pop(month_number(review.effective), None)


def _note_local_counts(index: Index) -> None:
    """A basket that is still to come takes a new local count at once. The one in force waits for the next month."""
    market, state = index.market, index.state
    for security, ratio in market.local_recounts.items():
        if not counts_locally(market.listing[security], index.definition.weighting):
            continue
        if security in state.basket:
            state.local_recounts[security] = state.local_recounts.get(security, Fraction(1)) * ratio
        for data in state.reference_data.values():
            recount(data, security, ratio)
        _recount_pending(index, security, ratio)


def _recount_pending(index: Index, security: str, ratio: Fraction) -> None:
    for pending in index.state.pending.values():
        if pending.basket and security in pending.basket:
            pending.basket.put(security, pending.basket.shares[security] * ratio)


def establish(index: Index, decider: RecordedDecisions) -> None:
    """Make the first basket, at the close of the base date."""
    state, symbol, day = index.state, index.symbol, index.base_date
    given, state.recounts, state.local_recounts = index.first_given(), {}, {}
    selections = decider.settle(symbol, "selection", lambda: deciding.first_selection(index), first=True)
    selected = [name for each in selections if isinstance(each, MembersSelected) for name in each.members]
    for decision in decider.settle(symbol, "weighting", lambda: deciding.first_weighting(index, selected), first=True):
        deciding.apply_decision(index, decision)
    if index.daily:
        state.touched = set(index.market.slot)
    if given and given.shares and given.dated > day:
        state.basket = final_basket(index, given)
    elif index.daily and not given:
        _admit_universe(index)

    def first_capping() -> Sequence[Decision]:
        return [] if given and given.shares else cap_on_schedule(index, day, "the first basket")

    for decision in decider.settle(symbol, "scheduled-capping", first_capping, first=True):
        deciding.apply_decision(index, decision)
    pending = state.pending.pop(day, None)
    if pending and not (given and given.shares):
        state.basket = state.basket if pending.basket is None else pending.basket
        state.basket.cap(pending.factors or {})
        state.weighted_on, state.capped_on = pending.weighted_on, pending.capped_on
    elif given:
        state.given_on = given.dated
    require_prices(index, state.basket.shares)
    # For a review whose reference day came before the index began, the first basket's members count as members.
    for data in state.reference_data.values():
        data.sitting |= data.listings.keys() & state.basket.shares.keys()


def _admit_universe(index: Index) -> None:
    apply_updates(index, index.state.basket, reconstitute(index, index.base_date))
    waiting = [f"{name} {cause}" for name, cause in waiting_listings(index).items() if index.market.has_price(name)]
    if not index.state.basket.shares:
        cause = "no listing is eligible" + (f": {some(waiting)}" if waiting else "")
        raise index.refusal(cause, "Load closes, shares, and securities with icb_sector and segment.")
    if waiting:
        index.warn(f"it starts without these: {some(waiting)}")


def _follow_counts(index: Index) -> None:
    state = index.state
    for security, ratio in sorted(state.recounts.items()):
        if security in state.basket:
            state.updates[security] = Update(state.basket.shares[security] * ratio, "follows its share count")
        _recount_pending(index, security, ratio)
    state.recounts = {}
    for security in sorted(state.local_recounts):
        if security not in state.basket:
            del state.local_recounts[security]
        elif takes_local_count(index, security, index.days.shift(index.market.day, 1)):
            shares = state.basket.shares[security] * state.local_recounts.pop(security)
            state.updates[security] = Update(shares, "follows its share count")


def close_index(
    index: Index, start: Start | None, value: float | None = None, vwap_value: float | None = None
) -> Values:
    state, day = index.state, index.market.day
    state.day, state.values = day, closing_values(index, start, value, vwap_value)
    if start is None or start.dividends:
        state.growth = growth_after(state.values)
    if state.pending:
        watch_newcomers(index)
    if index.daily:
        state.updates = reconstitute(index, index.days.shift(day, 1))
    elif state.recounts or state.local_recounts:
        _follow_counts(index)
    return state.values


_STEPS: list[tuple[Step, Callable[[Index], Sequence[Decision]]]] = [
    ("selection", deciding.selections_due),
    ("weighting", deciding.weightings_due),
    ("scheduled-capping", deciding.cappings_due),
    ("daily-capping", cap_daily),
]


def decide(index: Index, decider: RecordedDecisions, *, calculated: bool) -> None:
    """Take the decisions that are due, step by step. On a holiday only recorded decisions apply."""
    if index.symbol in decider.standing:
        steps = _STEPS
    elif not (calculated and decider.asks_rules(index.symbol)):
        return
    elif deciding.is_idle(index, index.market.day):
        steps = _STEPS[-1:] if index.caps_daily else []
    else:
        steps = _STEPS
    for step, due in steps:
        rules: Rules = partial(due, index) if calculated else list
        for decision in decider.settle(index.symbol, step, rules):
            deciding.apply_decision(index, decision)
