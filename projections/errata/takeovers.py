"""Errata of mergers, and of who may be selected."""

import datetime as dt

from events.actions import Action
from projections.errata.erratum import Erratum
from projections.index import deciding, exclusions
from projections.index.context import Index
from projections.index.state import ReferenceData
from projections.market import mergers
from projections.market import opening as market_opening
from projections.market.market import Market

DAILY = Erratum("daily-takeover", "A daily index dropped a target two days after control, while it was still listed.")
CHAIN = Erratum(
    "same-day-chain", "Mergers or distributions that depended on each other went in the order of their ids."
)
AGREEMENTS = Erratum(
    "takeover-eligibility",
    "Any takeover agreement kept a member from selection, and a dated merger did not keep a newcomer out.",
)
UNIVERSE = Erratum("all-share-universe", "A share that was not in the all-share index could still be selected.")
FAST_ENTRY = Erratum("fast-entry-eligibility", "A fast entry admitted a share that was not eligible.")


@DAILY.replaces(mergers.completes_later)
def _at_once(market: Market, action: Action) -> bool:
    return False


@CHAIN.replaces(market_opening.place_in_chain)
def _by_id(market: Market, action: Action) -> int:
    return int(action.action == "rights-issue" and action.other is not None and not action.method)


@AGREEMENTS.replaces(exclusions.agreement_excludes)
def _excludes_all(index: Index, data: ReferenceData, security: str) -> bool:
    return True


@AGREEMENTS.replaces(exclusions.agreed_endings)
def _no_endings(index: Index, data: ReferenceData, effective: dt.date, by: dt.date) -> list[Action]:
    return []


@UNIVERSE.replaces(exclusions.leaves_universe)
def _stays_in_universe(index: Index, removal: Action, data: ReferenceData) -> bool:
    return False


@UNIVERSE.replaces(exclusions.outside_all_share)
def _all_inside(index: Index, data: ReferenceData) -> dict[str, str]:
    return {}


@FAST_ENTRY.replaces(deciding.check_entrant)
def _unchecked(index: Index, entry: Action) -> None:
    return
