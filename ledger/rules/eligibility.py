"""Which listings a universe admits (OMX All-Share methodology, Security Eligibility Criteria)."""

from events.facts import Listing
from events.methodology import Universe, Weighting

WAITS = "waits for "
NOT_GIVEN = "not given"
ALL_SHARE = {"XCSE": "OMXC", "XHEL": "OMXH", "XICE": "OMXI", "XSTO": "OMXS"}


def objection(listing: Listing, universe: Universe) -> str | None:
    """Why the listing's reference data keeps it out, or None. One that only lacks data begins with WAITS."""
    sector = listing.icb_sector or ""
    if universe.types and listing.type not in universe.types:
        return f"its type is {listing.type}"
    if sector and sector.startswith(universe.excluded_sectors):
        return f"its ICB sector {sector} is excluded"
    if universe.required and (lacking := [column for column in universe.required if getattr(listing, column) is None]):
        return WAITS + " and ".join(column.replace("icb_sector", "ICB sector") for column in lacking)
    if universe.sectors and not sector.startswith(universe.sectors):
        return f"its ICB sector is {sector or NOT_GIVEN}"
    if universe.segments and (listing.segment or "").casefold() not in map(str.casefold, universe.segments):
        return f"its segment is {listing.segment or NOT_GIVEN}"
    if universe.countries and listing.country not in universe.countries:
        return f"its country is {listing.country or NOT_GIVEN}"
    return None


def counts_locally(listing: Listing, weighting: Weighting) -> bool:
    """Whether only the locally registered shares count (corporate actions manual, 3.4; 2016 rules, 6.3)."""
    at_home = weighting.home_country is not None and listing.country == weighting.home_country
    return listing.listing == "secondary" and not at_home
