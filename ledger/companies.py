"""Companies, their shares and the shares' listings.

A company (an issuer) has one or more shares (ISINs), and a share has one or more listings (our securities).
"""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence

from events.actions import Action
from events.facts import Listing
from ledger.facts import Entry

# Two listings of a share can go ex on different days, as their exchanges have different holidays and settlement.
EX_DATE_GAP = dt.timedelta(days=10)

# These concern every listing of the share. A bankruptcy, and the reinstatement that ends it, concern the whole company.
SHARE_ACTIONS = frozenset(
    {
        *("dividend", "special-dividend", "liquidation-distribution", "return-of-capital", "optional-dividend"),
        *("split", "bonus-issue", "approval", "stock-dividend", "split-redemption", "face-value-change"),
        *("rights-issue", "other-issue", "issue-result", "temporary-shares", "temporary-merge", "discretionary-count"),
        *("repurchase", "redemption", "spin-off", "distribution", "merger", "takeover-agreement"),
    }
)


def days_within_gap(day: dt.date) -> list[dt.date]:
    """The days on which another listing of a share may go ex for an action of this day."""
    return [day + dt.timedelta(days=step) for step in range(-EX_DATE_GAP.days, EX_DATE_GAP.days + 1)]


def _isins(rows: Sequence[Listing]) -> list[str]:
    """The ISINs that a listing's present share has had. A row with another ISIN and another issuer is a new share."""
    found: list[str] = []
    for row in reversed(rows):
        if row.isin is None or (found and row.isin not in found and row.issuer != rows[-1].issuer):
            break
        found.append(row.isin)
    return found


class Companies:
    """Which listings are one share, and which shares are one company, on a day.

    Listings that have had an ISIN in common stay one share, so their rows need not change ISIN on the same day.
    """

    def __init__(self, listings: Mapping[str, Sequence[Entry[Listing]]], day: dt.date) -> None:
        by_isin: dict[str, list[str]] = {}
        self._rows: dict[str, Listing] = {}
        self.shares: dict[str, list[str]] = {}
        for security, entries in listings.items():
            if rows := [entry.fact for entry in entries if entry.fact.date <= day]:
                self._rows[security] = rows[-1]
                for isin in _isins(rows):
                    by_isin.setdefault(isin, []).append(security)
        for names in (names for names in by_isin.values() if len(set(names)) > 1):
            share = sorted({each for name in names for each in self.shares.get(name, [name])})
            self.shares |= dict.fromkeys(share, share)

    def other_listings(self, security: str) -> list[str]:
        return [name for name in self.shares.get(security, ()) if name != security]

    def issuer(self, listing: Listing) -> str:
        """A share whose rows name no issuer is a company of its own, under the id of its first listing."""
        if listing.security not in self.shares:
            return listing.issuer_name
        rows = sorted(map(self._rows.__getitem__, self.shares[listing.security]), key=lambda r: r.listing != "primary")
        return next((row.issuer for row in rows if row.issuer), rows[0].security)

    def other_classes(self, security: str) -> list[str]:
        """The listings of the company's other shares."""
        if security not in self._rows:
            return []
        company, own = self.issuer(self._rows[security]), self.shares.get(security, [security])
        return [name for name, row in self._rows.items() if name not in own and self.issuer(row) == company]

    def share_of(self, security: str) -> str:
        """A name that all the listings of a share have in common: the id of the first."""
        return self.shares.get(security, [security])[0]

    def same_share(self, one: str | None, other: str | None) -> bool:
        return one == other or other in self.shares.get(one or "", ())

    def counterpart(self, row: Action, candidates: Iterable[Action]) -> Action | None:
        """Among another listing's rows, the one that tells of the same action as `row`."""
        alike = [
            each
            for each in candidates
            if each.action == row.action
            and abs(each.day - row.day) <= EX_DATE_GAP
            and (row.action != "distribution" or self.same_share(each.other, row.other))
            and (row.action != "spin-off" or self.same_share(each.other, row.other))
        ]
        return min(alike, key=lambda each: (each.label != row.label, abs(each.day - row.day), each.day), default=None)
