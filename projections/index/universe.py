"""Who is eligible for an index, and the daily reconstitution (OMX All-Share methodology)."""

import datetime as dt
from fractions import Fraction

from events.actions import Action
from events.methodology import Definition, Universe
from ledger.rules.eligibility import WAITS, counts_locally, objection
from projections.index.context import Index
from projections.index.state import Update
from projections.market.membership import REMOVES

LISTING_MONTHS = 6
_ANY = Universe()
_LATE_EXCHANGES = {"XOSL": 1}  # Oslo's local counts are taken on the month's second trading day.


def counted_shares(index: Index, security: str, definition: Definition) -> Fraction | None:
    """The share count that the index goes by, before free float."""
    count = index.market.state.counts.get(security)
    if count is None:
        return None
    if counts_locally(index.market.listing[security], definition.weighting):
        return count.local
    if index.follows_counts or not (takeovers := index.market.state.takeovers):
        return count.shares
    # For a periodic index a takeover is complete two days after control, so the shares to be issued count already.
    own = (each for each in takeovers.values() if index.market.companies.same_share(each.action.other, security))
    return sum((each.issued for each in own), count.shares)


def full_shares(index: Index, security: str, definition: Definition | None = None) -> Fraction | None:
    """Uncapped index shares on today's data."""
    definition = definition or index.definition
    shares = counted_shares(index, security, definition)
    if shares is not None and definition.weighting.scheme == "free-float":
        return shares * index.market.free_float(security)
    return shares


def describe(action: Action) -> str:
    return f"{action.action} of {action.day}" + (f": {action.reason}" if action.reason else "")


def ineligible(index: Index, security: str, definition: Definition, *, as_member: bool = False) -> str | None:
    """Why a listing is outside the index's universe today, or None."""
    market, universe = index.market, definition.universe or _ANY
    listing, state = market.listing[security], market.state
    if listing.exchange not in index.exchanges:
        return f"it is listed on {listing.exchange}"
    if listing.date > market.day:
        return f"it is listed from {listing.date}"
    if action := state.gone.get(security):
        return describe(action)
    if cause := objection(listing, universe):
        return cause
    has_moved = security in state.moved and not (as_member or security in index.state.basket)
    if has_moved or not market.has_traded(security):
        return WAITS + "its first close"
    return held_by_one(index, security, universe) if security in state.stakes else None


def _failing(index: Index) -> list[tuple[str, str]]:
    market, definition = index.market, index.definition
    tested = market.touched if definition.selects else market.touched - market.listed_on(index.exchanges)
    causes = ((name, ineligible(index, name, definition, as_member=True)) for name in sorted(tested))
    return [(name, cause) for name, cause in causes if cause and not cause.startswith(WAITS)]


def turned_ineligible(index: Index) -> list[tuple[str, str]]:
    """The members whose data has changed today and who fail the index's tests, each with the cause."""
    market, members = index.market, index.state.basket.shares
    if members.keys().isdisjoint(market.touched):
        return []
    failing = market.once(("ineligible", index.universe_on(market.day)), _failing, index)
    return [pair for pair in failing if pair[0] in members]


def held_by_one(index: Index, security: str, universe: Universe) -> str | None:
    state = index.market.state
    if universe.holder_limit and security in state.stakes and (count := state.counts.get(security)):
        limit = count.shares * Fraction(str(universe.holder_limit))
        if holders := sorted(holder for holder, stake in state.stakes[security].items() if stake.shares >= limit):
            return f"{holders[0]} holds {universe.holder_limit:.0%} or more"
    return None


def _removal(index: Index, security: str) -> Action | None:
    for each in index.market.state.ineligibilities:
        if each.security == security and each.action in REMOVES and each.index in (None, index.symbol):
            return each
    return None


def is_removed(index: Index, security: str) -> bool:
    return _removal(index, security) is not None


def _holds_one_listing(definition: Definition) -> bool:
    return bool(definition.universe and definition.universe.one_listing_per_isin)


def daily_objection(index: Index, security: str, definition: Definition) -> str | None:
    if cause := ineligible(index, security, definition):
        return cause
    state, is_new = index.market.state, security not in index.state.basket.shares
    if state.ineligibilities and (removal := _removal(index, security)):
        return describe(removal)
    if is_new and security in state.takeovers:
        return describe(state.takeovers[security].action)
    for other in index.market.other_listings(security) if is_new else ():
        if other in state.gone and state.gone[other].action == "merger":
            return describe(state.gone[other])
        if other in state.untraded and other in index.state.basket and _holds_one_listing(definition):
            return f"the index holds {other}, which has not traded yet"
    if security in state.conditional:
        return WAITS + "the approval of its bonus issue"
    shares = full_shares(index, security, definition)
    if shares is None:
        return WAITS + ("its local share count" if security in state.counts else "its share count")
    return None if shares else "it has no shares that count"


def most_traded(index: Index, listings: list[str]) -> str:
    """Of one ISIN's listings, the one with most turnover; then a primary listing; then the smaller id."""
    market = index.market
    if len(listings) == 1:
        return listings[0]

    def order(security: str) -> tuple[float, bool, str]:
        listing, turnover = market.listing[security], market.turnover(security, LISTING_MONTHS)
        rate = market.rates.value(listing.currency, index.currency, market.day) if turnover else 1.0
        return -turnover * rate, listing.listing != "primary", security

    return min(listings, key=order)


def local_count_day(index: Index, security: str, month: dt.date) -> dt.date:
    days, late = index.market.days_of(security), _LATE_EXCHANGES.get(index.market.listing[security].exchange, 0)
    return days.shift(days.on_or_after(month.replace(day=1)), late)


def takes_local_count(index: Index, security: str, effective: dt.date) -> bool:
    """Whether the month's day for local counts lies after today and through `effective` (manual, 3.5)."""
    return index.market.day < local_count_day(index, security, effective) <= effective


def reconstitute(index: Index, effective: dt.date) -> dict[str, Update]:
    """What changes at the open of `effective`. Only the listings whose data has changed are tested again."""
    market, state, basket = index.market, index.state, index.state.basket
    definition = index.methodology.on(effective)
    one_listing = _holds_one_listing(definition)
    new_month = effective.month != market.day.month
    changed = set(market.slot) if definition is not index.definition else state.touched
    state.touched = set()
    if effective.day < 15:
        changed |= {security for security in market.secondary if takes_local_count(index, security, effective)}
    if one_listing:
        changed |= {
            twin for name in (market.siblings if new_month else changed) for twin in market.siblings.get(name, ())
        }
    else:
        here = market.listed_on(index.exchanges)
        changed = (changed & here).union(filter(basket.shares.__contains__, changed))
    causes = {security: daily_objection(index, security, definition) for security in sorted(changed)}
    for group in {tuple(market.siblings[name]) for name in causes if name in market.siblings and one_listing}:
        eligible = [security for security in group if causes[security] is None]
        sitting = [] if new_month else [security for security in eligible if security in basket]
        if eligible:
            chosen = most_traded(index, sitting or eligible)
            causes |= {name: f"{chosen} is the more traded listing" for name in eligible if name != chosen}
    updates = {}
    for security, cause in causes.items():
        if update := _update(index, security, cause, definition, effective):
            updates[security] = update
    return updates


def _update(
    index: Index, security: str, cause: str | None, definition: Definition, effective: dt.date
) -> Update | None:
    market, basket = index.market, index.state.basket
    if (held := basket.shares.get(security)) is None:
        return None if cause else Update(full_shares(index, security, definition) or Fraction(0), "is eligible")
    parent = market.state.parents.get(security)
    if (
        security in market.state.untraded
        or security in basket.included_rights
        or (parent and parent.action == "temporary-shares")
    ):
        return None
    if cause:
        if cause.startswith(WAITS):
            index.warn(f"{security} leaves, as it {cause}")
        return Update(Fraction(0), f"is not eligible: {cause}")
    # An amendment that makes it count locally does so from its own day.
    listing = market.listing[security]
    monthly = counts_locally(listing, definition.weighting) and counts_locally(listing, index.definition.weighting)
    if monthly and not takes_local_count(index, security, effective):
        return None
    shares = full_shares(index, security, definition)
    assert shares is not None, "a listing with no count has an objection"
    return None if shares.as_integer_ratio() == held.as_integer_ratio() else Update(shares, "follows its share count")


def waiting_listings(index: Index) -> dict[str, str]:
    """The listings that only lack data to join, and what each waits for."""
    definition, basket = index.definition, index.state.basket
    causes = ((name, daily_objection(index, name, definition)) for name in index.market.slot if name not in basket)
    return {security: cause for security, cause in causes if cause and cause.startswith(WAITS)}
