"""Errata from taking a listing for the share and for the company."""

import datetime as dt

from events.actions import Action
from events.facts import Listing
from projections.errata.erratum import Erratum
from projections.index import exclusions
from projections.index.context import Index
from projections.index.state import ReferenceData
from projections.market import listings, membership
from projections.market.effects import ENDS_LISTING
from projections.market.market import Market

DUAL = Erratum(
    "dual-listings",
    "Actions, counts, holders and issuers held for one listing only, and a merger issued shares for each listing.",
)
BANKRUPTCY = Erratum("company-bankruptcy", "A bankruptcy took out one share class, and not the whole company.")
ISIN = Erratum("isin-change", "Two listings stopped being one share while their rows had different ISINs.")
MOVE = Erratum(
    "exchange-move", "A share that moved to another exchange stayed in its old indexes, and kept its turnover."
)
REINSTATEMENT = Erratum("index-reinstatement", "A reinstatement for one index ended a bankruptcy or delisting for all.")


@DUAL.replaces(Market.other_listings)
def _no_listings(market: Market, security: str) -> list[str]:
    return []


@DUAL.replaces(Market.issuer)
def _own_issuer(market: Market, security: str) -> str:
    return market.listing[security].issuer_name


@BANKRUPTCY.replaces(Market.other_classes)
def _no_classes(market: Market, security: str) -> list[str]:
    return []


@ISIN.replaces(Market.shares_with_several_listings)
def _by_present_isin(market: Market) -> dict[str, list[str]]:
    by_isin: dict[str, list[str]] = {}
    for listing in market.listing.values():
        if listing.isin:
            by_isin.setdefault(listing.isin, []).append(listing.security)
    return {security: group for group in by_isin.values() if len(group) > 1 for security in group}


@MOVE.replaces(Market.waits_for_open)
def _only_a_currency_waits(market: Market, old: Listing, new: Listing) -> bool:
    return old.currency != new.currency


@MOVE.replaces(listings.move)
def _no_move(market: Market, old: Listing, new: Listing) -> None:
    return


@MOVE.replaces(exclusions.moved_away)
def _none_moved(index: Index, data: ReferenceData, effective: dt.date | None) -> dict[str, str]:
    return {}


@REINSTATEMENT.replaces(membership.lifts)
def _lifts_any_ending(market: Market, reinstatement: Action, earlier: Action) -> bool:
    return earlier.action in ENDS_LISTING or reinstatement.index in (None, earlier.index)
