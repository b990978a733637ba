"""The sectors and countries of a basket's issuers, for a capping."""

from collections.abc import Callable, Iterable, Mapping

from events.facts import Listing
from events.methodology import ScheduledCap
from ledger.rules.capping import Capping, scheduled_capping
from ledger.rules.group_capping import Grouping, group_capping
from projections.index.context import Index
from projections.report import some


def _groups(index: Index, rows: list[Listing], column: str, group: Callable[[Listing], str | None]) -> dict[str, str]:
    if lacking := [row.security for row in rows if not group(row)]:
        raise index.refusal(
            f"its caps need the {column} of {some(lacking)}", f"Load securities rows with the {column}."
        )
    groups: dict[str, str] = {}
    for row in rows:
        if groups.setdefault(index.market.issuer(row.security), str(group(row))) != group(row):
            cause = (
                f"the classes of {index.market.issuer(row.security)} are capped together, but differ in their {column}"
            )
            raise index.refusal(cause, f"Load securities rows that give them one {column}.")
    return groups


def scheduled_caps(index: Index, members: Iterable[str], values: Mapping[str, float], cap: ScheduledCap) -> Capping:
    """Apply all the limits of a scheduled cap to the issuers' values."""
    if not (cap.sector_limit or cap.country_limit):
        return scheduled_capping(values, cap)
    listings = (index.market.listing[security] for security in sorted(members))
    rows, groupings = [row for row in listings if values.get(index.market.issuer(row.security), 0) > 0], []

    def sector(row: Listing) -> str | None:
        code = (row.icb_sector or "")[: cap.sector_digits]
        return code if len(code) == cap.sector_digits else None

    if cap.sector_limit:
        column = "icb_sector" + " of 8 digits" * (cap.sector_digits == 8)
        groupings.append(Grouping("sector", _groups(index, rows, column, sector), cap.sector_limit))
    if cap.country_limit:
        countries = _groups(index, rows, "country", lambda row: row.country)
        groupings.append(Grouping("country", countries, cap.country_limit))
    return group_capping(values, cap, groupings)
