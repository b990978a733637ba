"""Find the ledger's id for a security, however a file names it."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Literal, NamedTuple

from events.facts import Listing

# Yahoo's and Reuters' suffixes, Bloomberg's codes, Google's prefixes and plain names.
_SUFFIXES = {"co": "XCSE", "st": "XSTO", "he": "XHEL", "ic": "XICE", "ol": "XOSL", "pa": "XPAR", "as": "XAMS"}
_SUFFIXES |= {"br": "XBRU", "ls": "XLIS", "de": "XETR", "mi": "XMIL", "mc": "XMAD", "sw": "XSWX", "vi": "XWBO"}
_SUFFIXES |= {"wa": "XWAR", "to": "XTSE", "ax": "XASX", "hk": "XHKG", "ns": "XNSE", "bo": "XBOM"}
_SUFFIXES |= {"l": "XLON", "uk": "XLON", "t": "XTKS", "jp": "XTKS", "ir": "XDUB", "sa": "BVMF", "mx": "XMEX"}
_SUFFIXES |= {"si": "XSES", "ks": "XKRX", "tw": "XTAI", "nz": "XNZE", "jo": "XJSE", "ta": "XTAE", "is": "XIST"}
_SUFFIXES |= {"ss": "XSHG", "sz": "XSHE", "tl": "XTAL", "rg": "XRIS", "vs": "XLIT", "pr": "XPRA", "bd": "XBUD"}
_BLOOMBERG = {"dc": "XCSE", "ss": "XSTO", "fh": "XHEL", "ir": "XICE", "no": "XOSL"}
_PLACES = {
    **dict.fromkeys(("cph", "cse", "copenhagen", "københavn"), "XCSE"),
    **dict.fromkeys(("sto", "stockholm"), "XSTO"),
    **dict.fromkeys(("hel", "helsinki"), "XHEL"),
    **dict.fromkeys(("ice", "iceland", "reykjavik"), "XICE"),
    **dict.fromkeys(("osl", "oslo"), "XOSL"),
}
_AMERICAN = re.compile(r"[._]us$| us equity$", re.IGNORECASE)
_LEGAL_FORM = re.compile(r" (?:a s|ab|asa|oyj|hf|inc|corp|plc|sa|se|nv|ag|ltd)$")
ISIN = re.compile(r"(?<![A-Z0-9])[A-Z]{2}[A-Z0-9]{9}[0-9](?![A-Z0-9])")

# What a name is meant as. A file's name or a wide table's heading may be either.
Naming = Literal["id", "ticker", "either"]


class Mention(NamedTuple):
    """All that one row says about its security. `name` is an id, a ticker or an ISIN."""

    name: str
    isin: str = ""
    exchange: str = ""
    currency: str = ""

    def __str__(self) -> str:
        return self.name or self.isin


def exchange_code(text: str) -> str:
    """The MIC for the text of an exchange column, or "" if it names none that can be told."""
    place = text.lower().removeprefix("nasdaq").strip()
    return _PLACES.get(place) or (text.upper() if re.fullmatch(r"[A-Za-z0-9]{4}", text) else "")


def spelling(ticker: str) -> str:
    """One form for NOVO B, NOVO-B, NOVO_B and novo.b."""
    return " ".join(re.split(r"[\s_./-]+", ticker.casefold())).strip()


def _without_venue(name: str) -> tuple[str, str] | None:
    """The ticker and the exchange in NOVO-B.CO, CPH:NOVO-B, NOVO B:XCSE or NOVOB DC Equity."""
    lower = name.lower()
    if (parts := re.fullmatch(r"(.+)(?:\.|_(?=..))([a-z]{1,2})", lower)) and parts[2] in _SUFFIXES:
        return parts[1], _SUFFIXES[parts[2]]
    if (parts := re.fullmatch(r"(.+) ([a-z]{2})(?: equity)?", lower)) and parts[2] in _BLOOMBERG:
        return parts[1], _BLOOMBERG[parts[2]]
    before, colon, after = lower.partition(":")
    for venue, ticker in ((before, after), (after, before)) if colon else ():
        if venue in _PLACES or re.fullmatch("x[a-z]{3}", venue):
            return ticker, exchange_code(venue)
    return None


def _bare(ticker: str) -> set[str]:
    """A ticker's letters, with and without its venue."""
    venue = _without_venue(ticker)
    return {spelling(each).replace(" ", "") for each in (ticker, venue[0] if venue else _AMERICAN.sub("", ticker))}


def _company(name: str) -> str:
    return _LEGAL_FORM.sub("", spelling(name.replace(",", " ")))


class Directory:
    """Every dated row counts, so that an old ticker or ISIN still finds its security.

    `faulty` are ids whose row in this command was refused: their other rows need no second report.
    """

    def __init__(self, listings: Iterable[Listing], preferred_exchange: str | None) -> None:
        self.rows: dict[str, list[Listing]] = {}
        self.faulty: set[str] = set()
        self._preferred_exchange = exchange_code(preferred_exchange or "")
        self._by_isin: defaultdict[str, set[str]] = defaultdict(set)
        self._by_spelling: defaultdict[str, set[str]] = defaultdict(set)
        self._by_letters: defaultdict[str, set[str]] = defaultdict(set)
        self._by_company: defaultdict[str, set[str]] = defaultdict(set)
        for listing in listings:
            self.add(listing)

    def add(self, listing: Listing) -> None:
        security = listing.security
        self.rows.setdefault(security, []).append(listing)
        self.rows[security].sort(key=lambda row: row.date)
        if listing.name:
            self._by_company[_company(listing.name)].add(security)
        for isin in filter(None, (listing.isin, ISIN.fullmatch(security) and security)):
            self._by_isin[isin].add(security)
        for name in filter(None, (security, listing.ticker)):
            venue = _without_venue(name)
            is_own_venue = venue is not None and venue[1] == listing.exchange
            for ticker in (name, venue[0]) if venue and is_own_venue else (name,):
                self._by_spelling[spelling(ticker)].add(security)
                self._by_letters[spelling(ticker).replace(" ", "")].add(security)

    def candidates(self, mention: Mention) -> list[str]:
        """The securities that fit. More than one means that the user must choose."""
        if mention.name in self.rows and self._fitting({mention.name}, mention):
            return [mention.name]
        by_isin = self._fitting(self._by_isin.get(mention.isin or mention.name.upper(), set()), mention)
        by_ticker = self._by_ticker(mention)
        if mention.isin and not by_isin:
            # A ticker that is only spelt alike, with another ISIN, is another company's.
            by_ticker = {security for security in by_ticker if self._may_have_new_isin(security, mention)}
        found = (by_isin & by_ticker) or (by_isin | by_ticker)
        preferred = self._fitting(found, Mention("", exchange=self._preferred_exchange))
        return sorted(preferred or found)

    def of_company(self, name: str) -> list[str]:
        return sorted(self._by_company.get(_company(name), ()))

    def in_force(self, security: str, day: dt.date) -> Listing:
        """A security's first row stands in for the days before it."""
        return self._rows_through(security, day)[-1]

    def _rows_through(self, security: str, day: dt.date) -> list[Listing]:
        return [row for row in self.rows[security] if row.date <= day] or self.rows[security][:1]

    def depends_on_day(self, mention: Mention, naming: Naming) -> bool:
        is_id = naming == "id" and mention.name in self.rows
        found = {*self.candidates(mention), *(() if is_id else self._by_ticker(mention))}
        rows = (row for security in found for row in self.rows[security])
        return len({(row.security, is_id or row.ticker, mention.currency and row.currency) for row in rows}) > 1

    def candidates_on(self, mention: Mention, day: dt.date, naming: Naming) -> list[str]:
        """As `candidates`, by the ticker and the currency that each security had on a day."""
        found = self.candidates(mention)
        if found != [mention.name]:
            found = self._ticker_holders(found, mention, day, None)
        elif naming != "id" and not self._held_since(mention.name, mention, day):
            everyone = sorted({*found, *self._by_ticker(mention)})
            found = self._ticker_holders(everyone, mention, day, mention.name if naming == "either" else None)
        return [each for each in found if mention.currency in ("", self.in_force(each, day).currency)]

    def _held_since(self, security: str, mention: Mention, day: dt.date) -> dt.date | None:
        """Since when the name has been a security's ticker, if it is on the day. With no ticker, its id counts."""
        since, ticker = None, security
        for row in self._rows_through(security, day):
            ticker = row.ticker or ticker
            since = (since or row.date) if _bare(ticker) & _bare(mention.name) else None
        return since

    def gave_up(self, security: str, mention: Mention, day: dt.date) -> bool:
        tickers = [row.ticker for row in self._rows_through(security, day) if row.ticker]
        had = any(_bare(ticker) & _bare(mention.name) for ticker in tickers)
        return had and not self._held_since(security, mention, day)

    def _ticker_holders(self, found: list[str], mention: Mention, day: dt.date, as_id: str | None) -> list[str]:
        """A ticker that was given up may be another company's. Vendors use a later one for earlier days too."""
        certain = {as_id, *self._by_isin.get(mention.isin or mention.name.upper(), ())}
        left = [each for each in found if each in certain or not self.gave_up(each, mention, day)]
        since = {each: date for each in left if (date := self._held_since(each, mention, day)) and date <= day}
        if len({(row.exchange, row.currency) for row in (self.in_force(each, day) for each in found)}) > 1:
            return left
        # One market has each ticker once, so whoever took it last has it.
        if since:
            return [each for each in left if each in certain or since.get(each) == max(since.values())]
        return left if left == found else [each for each in left if each in certain]

    def _may_have_new_isin(self, security: str, mention: Mention) -> bool:
        isins = [row.isin for row in self.rows[security] if row.isin]
        return not isins or any(isin[:2] == mention.isin[:2] for isin in isins)

    def _by_ticker(self, mention: Mention) -> set[str]:
        readings = [mention]
        if (venue := _without_venue(mention.name)) and mention.exchange in ("", venue[1]):
            readings.append(mention._replace(name=venue[0], exchange=venue[1]))
            if by_isin := self._fitting(self._by_isin.get(venue[0].upper(), set()), readings[1]):
                return by_isin
        if _AMERICAN.search(mention.name) and mention.currency in ("", "USD"):
            readings.append(mention._replace(name=_AMERICAN.sub("", mention.name), currency="USD"))
        for reading in readings:
            if found := self._fitting(self._by_spelling.get(spelling(reading.name), set()), reading):
                return found
        # Reuters and Bloomberg drop the space. Without an exchange, ROCKB or SAND could be anyone's ticker.
        last = readings[-1]
        if last.exchange:
            return self._fitting(self._by_letters.get(spelling(last.name).replace(" ", ""), set()), last)
        return set()

    def _fitting(self, securities: set[str], mention: Mention) -> set[str]:
        return {
            security
            for security in securities
            for row in self.rows[security]
            if mention.exchange in ("", row.exchange) and mention.currency in ("", row.currency)
        }

    def described(self, security: str) -> str:
        row = self.rows[security][-1]
        return f"{security} ({row.exchange}, {row.currency})"
