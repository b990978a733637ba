"""Nasdaq Nordic's share list: a day's closes, and the securities that the ledger does not know yet."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import ValidationError

from commands.inputs.intake import Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import kinds
from commands.inputs.readers.converting import convert
from commands.inputs.readers.dates import dates_in
from commands.inputs.readers.directory import Directory, Mention, exchange_code, spelling
from commands.inputs.readers.grids import Batch, Feed
from commands.inputs.readers.histories import traded_days
from commands.inputs.readers.nasdaq_json import Screener
from commands.inputs.readers.report import Report, Unreadable, quoted
from commands.inputs.readers.words import trimmed
from events.facts import Listing
from projections.report import counted, some

_HOME_EXCHANGES = {"DKK": "XCSE", "SEK": "XSTO", "ISK": "XICE"}
_TYPES = {"SDB": "depositary-receipt", "PREF": "preference", "TEMP": "temporary", "BTA": "temporary", "TR": "right"}


class _Share(NamedTuple):
    ticker: str
    isin: str
    currency: str
    name: str
    line: int

    @property
    def mention(self) -> Mention:
        return Mention(self.ticker, self.isin, currency=self.currency)


def read_screeners(
    screeners: Sequence[Screener], directory: Directory, options: ReadOptions
) -> tuple[list[Table], list[Feed]]:
    """The new securities rows, and the closes. Days go in order, so that the order of the files does not matter."""
    days = []
    for screener in screeners:
        with screener.report.guarding():
            days.append(_Day(screener, _date(screener, options), directory, options))
    tables: list[Table] = []
    feeds = []
    for day in sorted(days, key=lambda day: (day.date, day.screener.name)):
        with day.screener.report.guarding():
            tables += day.securities()
            feeds.append(day.closes())
    return tables, feeds


def _date(screener: Screener, options: ReadOptions) -> dt.date:
    named = dates_in(screener.name)
    if options.date and named and options.date not in named:
        cause = f"The file is named for {min(named)}, but --date says {options.date}"
        raise Unreadable(cause, "Load this file without --date, or rename it.")
    if options.date is None and len(named) != 1:
        cause = "A share list does not say its day, and the file's name does not give one date"
        raise Unreadable(cause, "Give --date, or name the file as 2026-03-02.json.")
    return options.date or min(named)


@dataclass
class _Day:
    screener: Screener
    date: dt.date
    directory: Directory
    options: ReadOptions
    left_out: set[int] = field(default_factory=set)

    def securities(self) -> Iterator[Table]:
        if self.options.skip_unknown and not self.options.create_securities:
            return
        rows, report = self.screener.rows, self.screener.report
        cells = (map(trimmed, rows.columns[name]) for name in ("security", "isin", "currency", "name"))
        shares = [
            _Share(ticker, isin.upper(), currency.upper(), name, line)
            for ticker, isin, currency, name, line in zip(*cells, rows.lines, strict=True)
        ]
        known_before = len(self.directory.rows)
        listings = [(listing, share.line) for share, listing in self._listings(shares)]
        if created := len(self.directory.rows) - known_before:
            report.remark(
                f"{created:,} of its securities are new. The list gives no issuer, sector or segment, so each is its "
                "own issuer until a securities file says otherwise: capping will not add up share classes."
            )
        if listings:
            dumped = [listing.model_dump(mode="json") for listing, _ in listings]
            columns = {name: [row[name] or "" for row in dumped] for name in kinds.SECURITIES.columns}
            yield Table("securities", report.source, columns, [line for _, line in listings])

    def _listings(self, shares: list[_Share]) -> Iterator[tuple[_Share, Listing]]:
        # All are looked up before any is added: two rows of one list are two securities, even with one ISIN.
        found = [self.directory.candidates_on(share.mention, self.date, "ticker") for share in shares]
        placeless = []
        for row, (share, candidates) in enumerate(zip(shares, found, strict=True)):
            exchange = self._exchange(share, shares)
            if not candidates and not exchange and share.ticker and share.currency:
                placeless.append(share)
                self.left_out.add(row)
                continue
            try:
                listing = self._renamed(share, candidates) if candidates else self._new(share, exchange)
            except ValidationError as error:
                column = error.errors()[0]["loc"][0]
                cause = f"The share {quoted(share.ticker)} has no valid {column}: {error.errors()[0]['input']!r:.80}"
                self.screener.report.problem(cause, "Mend it, or download the list again.", share.line)
                self.left_out.add(row)
                continue
            if listing:
                self.directory.add(listing)
                yield share, listing
        self._tell_of_placeless(placeless)

    def _exchange(self, share: _Share, shares: list[_Share]) -> str:
        """The list has no exchange. Euros alone do not show it, since Stockholm also quotes some shares in them."""
        if share.currency in _HOME_EXCHANGES:
            return _HOME_EXCHANGES[share.currency]
        is_in_stockholm = any(other.isin == share.isin and other.currency == "SEK" for other in shares)
        if share.currency == "EUR" and (share.isin.startswith("FI") or is_in_stockholm):
            return "XHEL"
        return exchange_code(self.options.exchange or "")

    def _new(self, share: _Share, exchange: str) -> Listing | None:
        holders = self.directory.candidates_on(Mention(share.ticker, "", exchange), self.date, "ticker")
        if share.ticker in self.directory.faulty or holders:
            return None  # The ticker is taken on this exchange; reading the close settles or reports it.
        is_taken = share.ticker in self.directory.rows
        suffix = share.ticker.upper().partition(" ")[2].rpartition(" ")[2]
        return Listing.model_validate(
            {
                "date": self.date,
                "currency": share.currency,
                "security": f"{share.ticker}:{exchange}" if is_taken else share.ticker,
                "exchange": exchange,
                "name": share.name or None,
                "isin": share.isin,
                "ticker": share.ticker,
                "type": _TYPES.get(suffix, "ordinary"),
            }
        )

    def _renamed(self, share: _Share, candidates: list[str]) -> Listing | None:
        """A later row for a ticker or an ISIN that the security has never had, so loading again adds nothing."""
        rows = sorted(self.directory.rows[candidates[0]], key=lambda row: row.date)
        current = next((row for row in reversed(rows) if row.date <= self.date), rows[0])
        # Rows with no ticker are the user's own, and found by ISIN as they are.
        if len(candidates) > 1 or current.ticker is None or current.date == self.date:
            return None
        has_ticker = any(spelling(row.ticker or row.security) == spelling(share.ticker) for row in rows)
        if has_ticker and (current.isin is None or any(row.isin == share.isin for row in rows)):
            return None
        changes = {"date": self.date, "ticker": share.ticker, "isin": share.isin, "name": share.name or current.name}
        return Listing.model_validate(current.model_dump() | changes)

    def _tell_of_placeless(self, shares: list[_Share]) -> None:
        if shares:
            report, tickers = self.screener.report, [share.ticker for share in shares]
            report.disregard("unknown exchange", [share.line for share in shares], tickers)
            way_out = "Add them with a securities file, or give --exchange."
            report.remark(f"Left out shares whose exchange the list does not show: {some(tickers)}. {way_out}")

    def closes(self) -> Feed:
        rows = self.screener.rows
        rows = rows.keeping([row for row in range(len(rows.lines)) if row not in self.left_out])
        rows.columns["date"] = [self.date.isoformat()] * len(rows.lines)

        def batches(report: Report) -> Iterator[Batch]:
            yield traded_days(rows, report)

        return Feed(kinds.CLOSES, self.screener.report, batches, mark="point", naming="ticker")


def screener_closes(feed: Feed, directory: Directory, options: ReadOptions) -> Iterator[Table]:
    """Some saved lists have taken a turnover of 345,993 for 345.993. Reviews rank by turnover, so it is checked."""
    for table in convert(feed, directory, options):
        columns, unlikely = table.columns, 0
        for row, (close, volume) in enumerate(zip(columns["close"], columns["volume"], strict=True)):
            turnover, expected = columns["turnover"][row], float(close) * float(volume or 0)
            if turnover and not expected / 3 <= float(turnover) <= expected * 3:
                columns["turnover"][row] = ""
                unlikely += 1
        if unlikely:
            feed.report.remark(
                f"Ignored the turnover in {counted(unlikely, 'row')}, where it is far from volume × price."
            )
        yield table
