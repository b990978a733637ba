"""Which decisions are due at a close, and what a decision does to an index."""

import datetime as dt
from collections.abc import Iterator
from fractions import Fraction

from events.actions import Action
from events.decisions import BasketWeighted, CappingDecided, Decision, MembersSelected
from events.facts import BasketMember
from ledger.facts import days_with
from projections.index.capping import cap_on_schedule
from projections.index.coming import coming_basket
from projections.index.context import Index
from projections.index.exclusions import unselectable
from projections.index.foresight import as_decided
from projections.index.member_list import MemberList, drop_leavers, selected_members
from projections.index.schemes import scheme_of
from projections.index.selection import complete_reference_data, select
from projections.index.state import Pending, ReferenceData
from projections.index.universe import describe, ineligible
from projections.index.weighting import Cause, weighted
from projections.market.market import Market, month_number
from projections.mended import mended

LOAD_OR_GIVE = "Load that data, or a basket for that day."
_FAST_ENTRY = ("fast-entry",)


def reference_data_for(index: Index, effective: dt.date) -> ReferenceData:
    return index.state.reference_data.setdefault(month_number(effective), ReferenceData())


def apply_decision(index: Index, decision: Decision) -> None:
    state, effective = index.state, decision.effective
    if decision.step in ("weighting", "scheduled-capping"):
        # Daily factors that were worked out for the old basket, or on top of the old factors, must not outlive them.
        state.pending = {day: due for day, due in state.pending.items() if day < effective or due.basket is not None}
    if isinstance(decision, MembersSelected):
        data = reference_data_for(index, effective)
        data.members, data.excluded = (
            list(decision.members),
            unselectable(index, data, effective, foreseen=False, selected=decision.members),
        )
    elif isinstance(decision, BasketWeighted):
        is_review = any(review.effective == effective for review in index.reviews_near(decision.date))
        gathered = state.reference_data.get(month_number(effective)) if is_review else None
        basket = coming_basket(index, decision, gathered or ReferenceData())
        basket.by_price = scheme_of(index, effective) == "price"
        state.pending[effective] = Pending(basket, decision.date, list(decision.entrants))
    elif isinstance(decision, CappingDecided):
        pending = state.pending.setdefault(effective, Pending())
        pending.factors, pending.capped_on = dict(decision.factors), decision.date


def first_selection(index: Index) -> list[MembersSelected]:
    if index.first_given() or index.daily:
        return []
    if not index.definition.selects:
        raise index.refusal(
            "it has no basket", "Load one (effective_date,index,security,index_shares) for its base date."
        )
    selection = select(index, complete_reference_data(index, ReferenceData(), index.base_date), index.base_date)
    if isinstance(selection, str):
        raise index.refusal(f"its first basket cannot be selected: {selection}", LOAD_OR_GIVE)
    return [selection]


def first_weighting(index: Index, selected: list[str]) -> list[BasketWeighted]:
    given, day = index.first_given(), index.base_date
    if (given and given.shares) or (index.daily and not given):
        return []
    members = drop_leavers(index, MemberList(list(given.names if given else selected)), ReferenceData(), day)
    # A selection has warned of its free floats already, so the weighting need not.
    return [weighted(index, "first-basket", day, members, ReferenceData(members=None if given else selected))]


def _has_come(index: Index, day: dt.date) -> bool:
    """Whether a step is due today. One that would lie before the base date is taken on it."""
    return max(day, index.base_date) == index.market.day


def _is_called_for(market: Market, through: dt.date) -> bool:
    """Whether any index has a given basket or a fast entry after today and through a day."""
    is_given = any(market.day < day <= through for day in days_with(market.family, BasketMember))
    return is_given or bool(market.coming_of(_FAST_ENTRY, through))


def _starts_capping_month(index: Index, day: dt.date) -> bool:
    cap = index.methodology.on(day).caps.scheduled
    return bool(cap and day.month in cap.months and index.days.starts_month(day) and index.is_live(day))


def is_idle(index: Index, day: dt.date) -> bool:
    """A quick test that no step below has anything due at a close, as on most. It must know all their occasions.

    The day is today, or one that follows it with no decision in between.
    """
    market, tomorrow = index.market, index.days.shift(day, 1)
    if index.state.pending or index.reviews_with_a_step(day):
        return False
    if tomorrow.month != day.month and _starts_capping_month(index, tomorrow):
        return False
    horizon = index.days.shift(day, index.weighting_lags[-1])
    return not market.once(("called for", horizon), _is_called_for, market, horizon)


def selections_due(index: Index) -> list[MembersSelected]:
    day, selections = index.market.day, []
    for review in index.reviews_with_a_step(day):
        is_past = day > review.weighting and day > index.base_date
        if is_past or day < review.announcement or index.given(review.effective):
            continue
        data = reference_data_for(index, review.effective)
        if index.methodology.on(review.effective).selects and data.members is None and index.is_live(review.effective):
            selection = select(index, data, review.effective)
            if not isinstance(selection, str):
                selections.append(selection)
            elif review.weighting < index.base_date and index.first_given():
                index.warn(f"the given first basket stands in for the review for {review.effective}, as {selection}")
            elif _has_come(index, review.weighting):
                raise index.refusal(f"the review for {review.effective} cannot be made: {selection}", LOAD_OR_GIVE)
            elif _has_come(index, review.announcement):
                stops = f"Publication stops on {review.weighting} without it"
                index.warn(f"the review for {review.effective} cannot be made yet: {selection}. {stops}")
    return selections


def _unscheduled(index: Index) -> Iterator[dt.date]:
    """The effective days whose weighting day is today."""
    day = index.market.day
    for step in range(1, index.weighting_lags[-1] + 1) if day == index.base_date else index.weighting_lags:
        effective = index.days.shift(day, step)
        lag = index.methodology.on(effective).weighting.days_before
        if step == lag or (step < lag and day == index.base_date):
            yield effective


def weightings_due(index: Index) -> list[BasketWeighted]:
    day, due = index.market.day, []
    for review in index.reviews_with_a_step(day):
        if _has_come(index, review.weighting):
            due.append((review.effective, True))
    for effective in _unscheduled(index):
        is_called_for = index.given(effective) or _entrants(index, effective)
        if is_called_for and all(review.effective != effective for review in index.reviews_near(day)):
            due.append((effective, False))
    if not due:
        return []
    decisions = (weigh(index, effective, is_review) for effective, is_review in sorted(due) if index.is_live(effective))
    return [decision for decision in decisions if decision]


def _entrants(index: Index, effective: dt.date) -> list[Action]:
    market = index.market

    def entries() -> dict[str | None, list[Action]]:
        by_index: dict[str | None, list[Action]] = {}
        for action in market.coming_of(_FAST_ENTRY, effective):
            if market.effective_day(action) == effective:
                by_index.setdefault(action.index, []).append(action)
        return by_index

    return market.once(("entries", effective), entries).get(index.symbol, [])


@mended
def check_entrant(index: Index, entry: Action) -> None:
    """A fast entry is for a share that the index's universe admits (C25 methodology, Addition policy)."""
    cause = ineligible(index, entry.security, index.definition) if index.definition.selects else None
    cause = cause or unselectable(index, ReferenceData(), index.market.effective_day(entry), foreseen=False).get(
        entry.security
    )
    if cause and entry.security not in index.market.state.gone:
        way_out = "Load the data that makes it eligible, or withdraw the fast entry with `correct`."
        raise index.market.refusal(entry, f"it is not eligible for {index.symbol}: {cause}", way_out)


def _admit(index: Index, members: MemberList, entry: Action, *, given: bool) -> None:
    security, exchange = entry.security, index.market.listing[entry.security].exchange
    if exchange not in index.exchanges:
        raise index.market.refusal(entry, f"{exchange} is not an exchange of {index.symbol}")
    if security not in members.names and given:
        members.notes.append(f"{security} has a fast entry, but the given basket leaves it out")
    elif security not in members.names:
        check_entrant(index, entry)
        members.add(security, describe(entry))
        members.entrants.append(security)


def _standing(index: Index, effective: dt.date) -> tuple[MemberList, dict[str, Fraction]]:
    """The members as decided so far, and their uncapped shares."""
    basket = as_decided(index, effective)
    shares = basket.shares | {security: place.shares for security, place in basket.awaited.items()}
    if not any(pending.basket for day, pending in index.state.pending.items() if day <= effective):
        # A new basket takes new local counts at once, without waiting for the month's first day.
        shares |= {name: shares[name] * ratio for name, ratio in index.state.local_recounts.items() if name in shares}
    members = MemberList(list(shares), sitting=list(shares))
    for security in sorted(basket.awaited):
        if not index.market.has_price(security):
            members.leave_out(security, "it has no price yet, so it loses the place kept for it")
    return members, shares


def weigh(index: Index, effective: dt.date, is_review: bool) -> BasketWeighted | None:
    """The weighting for an effective day, if a review, a basket of names or a fast entry calls for one."""
    given, entries = index.given(effective), _entrants(index, effective)
    if is_review and not given and index.methodology.on(effective).selects:
        is_review = reference_data_for(index, effective).members is not None
    if (given and given.shares) or not (given or is_review or entries):
        return None
    data = reference_data_for(index, effective) if is_review else ReferenceData()
    cause: Cause = "given-basket" if given else "review" if is_review else "fast-entry"
    if given:
        members = MemberList(list(given.names))
    elif data.members is not None:
        members = selected_members(index, data, effective)
    else:
        members, shares = _standing(index, effective)
        # Between reviews the members keep their shares (corporate actions manual, 3.5).
        data = data if is_review else ReferenceData(shares=shares)
    for entry in entries:
        _admit(index, members, entry, given=given is not None)
    return weighted(index, cause, effective, drop_leavers(index, members, data, effective), data)


def cappings_due(index: Index) -> list[CappingDecided]:
    day, tomorrow = index.market.day, index.days.shift(index.market.day, 1)
    due: dict[dt.date, str] = {}
    for effective, pending in index.state.pending.items():
        if pending.weighted_on == day:
            due[effective] = "the basket is weighted"
    if _starts_capping_month(index, tomorrow):
        due.setdefault(tomorrow, "a scheduled month begins")
    if not due:
        return []
    return [capping for effective in sorted(due) for capping in cap_on_schedule(index, effective, due[effective])]
