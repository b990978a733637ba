"""Warnings for when the rules go on with a default or with thin data. Each is also a note on its decision."""

import datetime as dt
from collections.abc import Collection, Iterator

from events.methodology import Selection
from events.recordings import ClosesRecorded
from ledger.rules.eligibility import NOT_GIVEN, WAITS
from ledger.rules.trading_days import ONE_DAY
from ledger.rules.window import add_months
from projections.index.context import Index
from projections.index.exclusions import SOON, endings_on_record
from projections.index.state import FloatGap, ReferenceData
from projections.index.universe import describe, held_by_one, ineligible, turned_ineligible
from projections.report import some

NAMES_SHOWN = 10
STALE_DAYS = 10


def float_gap(index: Index, security: str) -> FloatGap | None:
    state = index.market.state
    if security not in state.counts or state.counts[security].free_float:
        return None
    if state.counts[security].lost_float:
        return "dropped"
    return None if security in state.stakes else "unknown"


def dropped_floats(names: list[str]) -> Iterator[str]:
    if names:
        yield (
            f"an earlier shares row gave a free float for {some(names)}, and the one in force gives none, "
            "so it is 100% less the large holders"
        )


def watch_floats(index: Index) -> None:
    """Warn a daily index of a listing whose new row has no free float, where an earlier one had."""
    market, counts = index.market, index.market.state.counts
    for name in sorted(market.touched & market.listed_on(index.exchanges)):
        if name in counts and counts[name].lost_float and counts[name].stated_on == market.day:
            index.warn(*dropped_floats([name]))


def watch_members(index: Index) -> None:
    """A periodic index keeps a member that has turned ineligible until it is removed, so the operator is told."""
    market, state = index.market, index.state
    for security, cause in turned_ineligible(index):
        if (parent := market.state.parents.get(security)) and parent.action == "temporary-shares":
            continue
        if security in market.state.untraded or security in state.basket.included_rights:
            continue
        change = "review" if index.definition.selects else "basket"
        is_spin_off = security in state.basket.parents
        removal = "a spin-off-removal, as it is a disqualified spin-off," if is_spin_off else "a removal"
        index.warn(f"{security} is not eligible ({cause}): it stays until {removal} or the next {change}")


def _turnover_days(index: Index, last: dt.date, months: int) -> Iterator[str]:
    first = add_months(last.replace(day=1), 1 - months)
    period = [first + ONE_DAY * step for step in range((last - first).days + 1)]
    for exchange in index.exchanges:
        trading = [day for day in period if index.market.reference.days(exchange).is_open(day)]
        events = (each.event for day in trading for each in index.market.family.events(ClosesRecorded, day))
        loaded = {event.date for event in events if event.exchange == exchange and (event.turnover or event.volume)}
        if len(loaded) < len(trading):
            part = f"{len(loaded)} of the {len(trading)} trading days"
            yield f"turnover on {exchange} is loaded for {part} from {first} to {last}"


def _turnover(index: Index, data: ReferenceData, selection: Selection, pool: list[str]) -> Iterator[str]:
    assert data.taken_on is not None
    yield from _turnover_days(index, data.taken_on, selection.turnover_months)
    if idle := [security for security in pool if not data.listings[security].turnover]:
        yield f"there is no turnover for {some(idle)}"
    if estimated := [security for security in pool if data.listings[security].estimated]:
        yield f"the review takes volume × price where no turnover was loaded, for {some(estimated)}"


def of_selection(index: Index, data: ReferenceData, effective: dt.date, order: list[str], size: int) -> Iterator[str]:
    market, definition, lines = index.market, index.methodology.on(effective), data.listings
    selection = definition.selection or Selection()
    if size < (wanted := selection.most_traded or selection.largest or 0):
        yield f"only {size} listings are eligible for its {wanted} seats"
    causes = {security: line.objection for security, line in lines.items() if line.price and line.objection}
    if waiting := [f"{name} ({why})" for name, why in causes.items() if why.startswith(WAITS) or NOT_GIVEN in why]:
        yield f"the review leaves out, for want of data: {some(waiting)}"
    ranks_by_value = selection.largest and not selection.rank_by
    if definition.weighting.scheme == "free-float" or (not definition.weighting.by_value and ranks_by_value):
        yield from dropped_floats(sorted(name for name in order if data.float_gaps.get(name) == "dropped"))
        if unknown := sorted(name for name in order if data.float_gaps.get(name) == "unknown"):
            yield f"the free float is taken as 100%, as neither it nor holders are loaded, for {some(unknown)}"
    if selection.most_traded:
        yield from _turnover(index, data, selection, sorted(order[: selection.largest]))
    elif selection.least_turnover:
        yield from _turnover(index, data, selection, sorted(name for name in lines if not lines[name].objection))
    fresh = index.days.shift(market.day, -STALE_DAYS).toordinal()
    if stale := sorted(name for name in order[:size] if market.state.closed_on[market.slot[name]] <= fresh):
        yield f"there is no close in the last {STALE_DAYS} trading days for {some(stale)}"


def of_members(index: Index, members: Collection[str], effective: dt.date) -> Iterator[str]:
    """Warn at the weighting of what has happened to selected members since the reference day. They stay selected."""
    definition = index.methodology.on(effective)
    for security in sorted(members):
        cause = ineligible(index, security, definition)
        if cause and not cause.startswith(WAITS) and security not in index.market.state.untraded:
            yield f"{security} is selected, and is no longer eligible ({cause}): an exclusion would replace it"
    dated = {action.security for action in endings_on_record(index, effective)}
    for action in index.market.state.ineligibilities:
        if action.action == "takeover-agreement" and action.security in members and action.security not in dated:
            way_out = f"if it leaves within {SOON.days} days of {effective}, load its merger or an exclusion"
            yield f"{action.security} is selected, and its {describe(action)} has no date: {way_out}"


def watch_newcomers(index: Index) -> None:
    """On the eve of a new basket, warn of a newcomer that one holder has bought out since the weighting."""
    effective = index.days.shift(index.market.day, 1)
    pending, universe = index.state.pending.get(effective), index.methodology.on(effective).universe
    if universe and universe.holder_limit and pending and pending.basket and pending.basket.coming:
        for security in (name for name in pending.basket.coming.newcomers if name in pending.basket):
            if cause := held_by_one(index, security, universe):
                index.warn(f"{security} enters on {effective}, though {cause}: an exclusion would replace it")
