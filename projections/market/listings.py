"""A listing's changes: a new currency, a move to another exchange, or a share that gains a listing."""

import copy

from events.facts import Listing
from projections.market.changes import reprice
from projections.market.effects import Effect
from projections.market.market import Market
from projections.market.state import Count, Quote
from projections.mended import mended


def relist(market: Market) -> None:
    """Put the securities rows of the day in force."""
    rows = market.relistings[market.day]
    for listing in rows:
        last = market.listing[listing.security]
        market.touched.add(listing.security)
        if last.exchange != listing.exchange:
            move(market, last, listing)
        if last.currency != listing.currency and market.has_price(listing.security):
            _convert(market, last, listing)
        market.listing[listing.security] = listing
    market.index_listings()
    for listing in rows:
        for other in market.other_listings(listing.security):
            _adopt(market, listing.security, other)
            _adopt(market, other, listing.security)


@mended
def move(market: Market, old: Listing, new: Listing) -> None:
    """On its new exchange it is a new listing: it waits for a first close, and only turnover there counts."""
    state, security = market.state, new.security
    if security in state.gone and state.gone[security].action == "delisting":
        del state.gone[security]
    if market.has_price(security) and security not in state.gone:
        state.moved[security] = old.exchange
        for column in (*state.turnover.values(), *state.estimated_turnover.values()):
            column[market.slot[security]] = 0
        note = f"{security} moves from {old.exchange} to {new.exchange}"
        market.opening.effects.append(Effect("move", None, security, note, exchange=old.exchange))


def _convert(market: Market, old: Listing, new: Listing) -> None:
    security, state = new.security, market.state
    rate = market.rate_for(security, old.currency, new.currency, market.eve_of(security))
    slot = market.slot[security]
    vwap = state.vwap[slot] * rate
    reprice(market, None, security, market.price(security) * rate)
    state.vwap[slot] = vwap
    for column in (*state.turnover.values(), *state.estimated_turnover.values()):
        column[slot] *= rate
    if security in state.cash_in_price:
        state.cash_in_price[security] *= rate
    quotes = {security: Quote(market.price(security), new.currency)}
    note = f"now trades in {new.currency}: the last price is converted at {rate!r}"
    market.opening.effects.append(Effect("reprice", None, security, note, quotes, keeps_value=True))


def _adopt(market: Market, security: str, known: str) -> None:
    """Give a listing what is known of its share from another listing, where it has nothing of its own."""
    state = market.state
    market.touched.add(security)
    if security not in state.counts and (count := state.counts.get(known)):
        state.counts[security] = Count(count.shares, free_float=count.free_float, latest=count.latest)
    if security not in state.stakes and known in state.stakes:
        state.stakes[security] = copy.deepcopy(state.stakes[known])
    if (ended := state.gone.get(known)) and ended.action == "bankruptcy" and security not in state.gone:
        state.gone[security] = market.shared(ended, security)
    agreed = {each.security: each for each in state.ineligibilities if each.action == "takeover-agreement"}
    if known in agreed and security not in agreed:
        state.ineligibilities.append(market.shared(agreed[known], security))
