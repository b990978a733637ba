"""Who a review may not select (OMX Copenhagen 25 Index methodology, Security Eligibility Criteria)."""

import datetime as dt
from collections.abc import Collection, Iterator

from events.actions import Action
from events.base import LOOK_AHEAD
from events.facts import Listing
from events.methodology import IndexDefined, Universe
from ledger.facts import entries_on
from ledger.rules.action_days import FORESEEN_ENDINGS
from ledger.rules.eligibility import ALL_SHARE, WAITS, objection
from ledger.rules.window import add_months
from projections.index.context import Index
from projections.index.state import ReferenceData
from projections.index.universe import describe, is_removed
from projections.market.effects import ENDS_LISTING
from projections.market.market import Market
from projections.market.membership import PREVENTS_SELECTION, REMOVES
from projections.mended import mended

# A member is not selected if it leaves the market this soon after the effective day.
SOON = dt.timedelta(days=30)
# No agreement is made further ahead. The limit keeps hindsight out of a history that is loaded all at once.
AGREEMENT_MONTHS = 24


def unselectable(
    index: Index, data: ReferenceData, effective: dt.date, *, foreseen: bool, selected: Collection[str] = ()
) -> dict[str, str]:
    """The listings that the review may not select, each with the cause.

    With `foreseen`, every action that is announced for a day through `effective` counts too. A target stays selectable
    if a successor will take its place, which an acquirer that is `selected` itself cannot.
    """
    state, by = index.market.state, effective if foreseen else index.market.day
    actions = [*state.gone.values(), *(each.action for each in state.takeovers.values()), *state.ineligibilities]
    actions += [*(index.market.coming(effective) if foreseen else ()), *agreed_endings(index, data, effective, by)]
    causes = [action for action in actions if _prevents_selection(index, action, data, effective)]
    succeeded = with_successors(index, data, causes, selected)
    found = {each.security: describe(each) for each in causes if each.security not in succeeded}
    return moved_away(index, data, effective if foreseen else None) | found


def _prevents_selection(index: Index, action: Action, data: ReferenceData, effective: dt.date) -> bool:
    if action.action not in (*ENDS_LISTING, *REMOVES, *PREVENTS_SELECTION):
        return False
    if action.index not in (None, index.symbol):
        return action.action in REMOVES and leaves_universe(index, action, data)
    if action.action == "takeover-agreement":
        return agreement_excludes(index, data, action.security)
    if action.action == "exclusion":
        if action.until:
            return effective <= action.until
        earlier = [review.effective for review in index.scheduled(action.day) if review.effective >= action.day]
        return effective <= min(earlier, default=effective)
    if action.action in ("removal", "replacement", "spin-off-removal") and action.index:
        # A removal from this index counts for one review. One that names no index lasts until a reinstatement.
        return action.day > (data.taken_on or effective)
    return True


def is_member(data: ReferenceData, security: str) -> bool:
    """Whether the listing was in the index on the reference day, or has had a fast entry since."""
    return security in data.entrants or security in data.sitting


@mended
def agreement_excludes(index: Index, data: ReferenceData, security: str) -> bool:
    """A takeover agreement keeps a newcomer out. A member stays until its leaving has a date."""
    return not is_member(data, security)


@mended
def leaves_universe(index: Index, removal: Action, data: ReferenceData) -> bool:
    """A universe is the members of the exchange's all-share index on the reference day."""
    is_all_share = removal.index == ALL_SHARE.get(index.market.listing[removal.security].exchange)
    return is_all_share and index.definition.universe is not None and removal.day <= (data.taken_on or removal.day)


def _keeps_all_share(index: Index, security: str) -> bool:
    """Whether the ledger calculated the all-share index of a listing's exchange when today was first published."""
    market = index.market

    def base_dates() -> dict[str, dt.date]:
        known_at = _known_at(market, market.day)
        known = (each for each in market.family.events(IndexDefined) if known_at is None or each.position < known_at)
        return {each.event.definition.symbol: each.event.definition.base_date for each in known}

    symbol = ALL_SHARE.get(market.listing[security].exchange, "")
    return market.once("base dates", base_dates).get(symbol, market.day) < market.day


@mended
def outside_all_share(index: Index, data: ReferenceData) -> dict[str, str]:
    """The listings that pass the universe's tests on the reference day, and are no members of the all-share index."""
    market, state, causes = index.market, index.market.state, {}
    if index.definition.universe is None:
        return {}
    for security in market.first_closes.intersection(data.listings) - state.parents.keys() - data.sitting:
        if _keeps_all_share(index, security):
            causes[security] = "it joins the all-share index only after the reference day"
    for security in data.listings.keys() - state.counts.keys() - data.sitting:
        if _keeps_all_share(index, security):
            causes[security] = WAITS + "its share count"
    removals = (each for each in state.ineligibilities if each.action in REMOVES and each.security in data.listings)
    return causes | {each.security: describe(each) for each in removals if leaves_universe(index, each, data)}


def _known_at(market: Market, day: dt.date) -> int | None:
    """The position at which a day was first published, if it has been."""
    published = market.family.level_records(day)
    return published[0].position if published else None


def _coming_moves(market: Market, effective: dt.date) -> Iterator[Listing]:
    """The securities rows through the effective day, and those for soon after it that were on record by then."""
    last, known_at = min(effective + SOON, market.day + LOOK_AHEAD), _known_at(market, effective)
    for day in sorted(day for day in market.relistings if market.day < day <= last):
        for row in (row for row in market.relistings[day] if row.exchange != market.listing[row.security].exchange):
            if day <= effective or row.key in entries_on(market.family, Listing, row.date, known_at):
                yield row


@mended
def moved_away(index: Index, data: ReferenceData, effective: dt.date | None) -> dict[str, str]:
    """The candidates that have moved to another exchange, and with an `effective` day those that are about to."""
    market = index.market
    away = data.listings.keys() - market.listed_on(index.exchanges)
    moved = {name: f"it has moved to {market.listing[name].exchange}" for name in sorted(away)}
    for row in _coming_moves(market, effective) if effective else ():
        if row.security in data.listings and row.exchange not in index.exchanges:
            moved.setdefault(row.security, f"it moves to {row.exchange} on {row.date}")
    return moved


@mended
def agreed_endings(index: Index, data: ReferenceData, effective: dt.date, by: dt.date) -> list[Action]:
    """The coming mergers and delistings that keep a share out: any for a newcomer, and an early one for a member.

    The first basket takes the market as it is, since it may continue an index that runs already.
    """
    if effective == index.base_date:
        return []
    market, endings = index.market, endings_on_record(index, by)
    soon = (action for action in endings if market.effective_day(action) <= effective + SOON)
    return [*soon, *(action for action in endings if not is_member(data, action.security))]


def endings_on_record(index: Index, by: dt.date) -> list[Action]:
    """The mergers and delistings of later days that were on record by a day: today, or a coming basket's first.

    That is, they were loaded before that day was first published, and not `announced` after it. So a takeover that
    becomes known later never changes a review that was right when it took effect.
    """
    market = index.market
    if by not in market.endings:
        known_at, last = _known_at(market, by), add_months(market.day, AGREEMENT_MONTHS)
        days = [day for day in market.action_days_through(last) if market.has_had(day, FORESEEN_ENDINGS)]
        rows = [entry.fact for day in days for entry in entries_on(market.family, Action, day, known_at).values()]
        rows = [row for row in rows if (row.announced or by) <= by]
        endings = [row for row in (*market.state.waiting, *rows) if row.action in FORESEEN_ENDINGS]
        mergers = (row for row in rows if row.action == "merger")
        endings += [market.shared(row, name) for row in mergers for name in market.other_listings(row.security)]
        market.endings[by] = endings
    return market.endings[by]


def successor(index: Index, merger: Action) -> str | None:
    """The listing that will take a target's place in the index, if any will (manual, 3.1)."""
    if merger.action != "merger" or not (merger.other and merger.ratio) or merger.treatment == "delete":
        return None
    market = index.market
    other = market.listing_on(merger.other, index.exchanges)
    cause = objection(market.listing[other], index.definition.universe or Universe())
    is_eligible = market.listing[other].exchange in index.exchanges and (cause is None or cause.startswith(WAITS))
    return other if is_eligible and not is_removed(index, other) else None


@mended
def with_successors(
    index: Index, data: ReferenceData, causes: list[Action], selected: Collection[str]
) -> dict[str, str]:
    """The members that only a merger after the reference day keeps out, each with the successor that takes over."""
    found = {action.security: heir for action in causes if (heir := successor(index, action))}
    failed = {each.security for each in causes if each.action not in ("merger", "delisting", "takeover-agreement")}
    failed |= {name for name in found if name in data.listings and data.listings[name].objection} - data.entrants
    failed |= {name for name, heir in found.items() if heir in selected or _ends_too(heir, causes, found)}
    return {name: heir for name, heir in found.items() if is_member(data, name) and name not in failed}


def _ends_too(heir: str, causes: list[Action], succeeded: Collection[str]) -> bool:
    return heir not in succeeded and any(each.security == heir and each.action in ENDS_LISTING for each in causes)
