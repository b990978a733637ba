"""One security's trades on a day: its last sale price and VWAP at any moment (2016 rules, 3.1 and 3.6)."""

from collections.abc import Container
from decimal import Context, Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from events.base import shortest
from events.tape import TradesDisregarded
from ledger.reference import Reference
from projections.market.state import Floats
from projections.tape.hours import NEVER, Moments, Session, moment_of, session_of
from projections.tape.rows import AUCTION, AUTOMATCH, CANCEL, CANCEL_MARK, SURE_DIGITS, Flags, Integers, id_keys
from projections.tape.tape import Tape

_EXACT = Context(prec=200)
_MOST_PLACES = 24
# A book of more rows than this is kept while it grows, but only by so many.
_LEAST_GROWING = _MOST_GROWTH = 1000
_EXACT_IN_FLOAT = 2**53


class Scaled(NamedTuple):
    """Decimal numbers as whole multiples of 10^-places: machine integers where they fit, or else Python's."""

    units: NDArray[Any]
    places: int


def decimal_text(number: Decimal | float) -> str:
    exact = number if isinstance(number, Decimal) else Decimal(repr(number))
    text = f"{exact:f}"
    return shortest(text if len(text.partition(".")[2]) <= _MOST_PLACES else f"{exact:.{_MOST_PLACES}f}")


def _scaled(values: Floats, long: dict[int, str]) -> Scaled:
    for places in range(0 if long else 10):
        units = np.rint(values * 10**places)
        if (units / 10**places == values).all() and units.max(initial=0) < 10**SURE_DIGITS:
            return Scaled(units.astype(np.int64), places)
    exact = (Decimal(long.get(row) or repr(value)) for row, value in enumerate(values.tolist()))
    return Scaled(np.array([int(each.scaleb(_MOST_PLACES, _EXACT)) for each in exact], dtype=object), _MOST_PLACES)


def _running(values: NDArray[Any]) -> NDArray[Any]:
    """The sums of the first 0, 1, 2 ... values."""
    return np.concatenate([np.zeros(1, values.dtype), values.cumsum()])


def ratios(turnover: NDArray[Any], volume: NDArray[Any]) -> Floats:
    """The float nearest to each exact ratio, so that no order of the trades can change it. NaN with no volume."""
    return np.where(volume > 0, (turnover / np.maximum(volume, 1)).astype(np.float64), np.nan)


class Book:
    """The trades in the order of their times. Each counts from `known` until it is cancelled or disregarded.

    The value at `last` is the day's last word: it has all that is known of the trades up to then, however late.
    """

    def __init__(self, tape: Tape, security: str, session: Session, round_lot: float, last: int, skip: int = 0) -> None:
        self.tape, self.security, self.last = tape, security, last
        numbers = tape.numbers(security)
        self.edition, numbers = (len(numbers), len(tape.disregards)), numbers[skip:]
        rows = tape.rows.take(numbers)
        cancels = rows[:0]
        if (is_cancel := rows["type"] == CANCEL).any():
            cancels, rows, numbers = rows[is_cancel], rows[~is_cancel], numbers[~is_cancel]
        if (np.diff(rows["time"]) < 0).any():
            order = np.argsort(rows["time"], kind="stable")
            rows, numbers = rows.take(order), numbers[order]
        self.has_cancels = bool(len(cancels))
        self.rows, self.numbers, times = rows, numbers, rows["time"]
        self.known: Moments = np.maximum(times, np.minimum(rows["known"], last))
        self.until: Moments = np.full(len(rows), NEVER)
        for key, known in zip(cancels["key"].tolist(), cancels["known"].tolist(), strict=True):
            self.until[rows["key"] == key ^ CANCEL_MARK] = min(known, last)
        self.awaits_trade = np.count_nonzero(self.until < NEVER) < len(cancels)
        self.is_matched: Flags = ((rows["type"] == AUTOMATCH) | (rows["type"] == AUCTION)) & (times <= session.cut_off)
        in_hours = (session.opens <= times) & (times <= session.closes)
        self.sets_price: Flags = self.is_matched | (rows["in_spread"] & (rows["quantity"] >= round_lot) & in_hours)

    def meeting(self, disregard: TradesDisregarded) -> Flags:
        times = self.rows["time"]
        found: Flags = np.full(len(times), not disregard.securities or self.security in disregard.securities)
        if disregard.trades:
            found &= np.isin(self.rows["key"], id_keys(disregard.trades, self.tape.books.get(self.security, 0)))
        if disregard.first:
            found &= times >= moment_of(disregard.first)
        if disregard.last:
            found &= times <= moment_of(disregard.last)
        return found

    @cached_property
    def vwap_until(self) -> Moments:
        until = self.until.copy()
        for disregard, known in self.tape.disregards:
            found = self.meeting(disregard)
            until[found] = np.minimum(until[found], min(known, self.last))
        return until

    @cached_property
    def _changes(self) -> Moments:
        ends = [until[until < NEVER] for until in (self.until, self.vwap_until)]
        return np.sort(np.concatenate([self.known, *ends]), kind="stable")

    def changes(self, first: int) -> Moments:
        """The moments, from one on, at which the last sale price or the VWAP may change."""
        return self._changes[self._changes.searchsorted(first) :]

    @cached_property
    def _sales(self) -> tuple[Moments, Integers, list[int]]:
        """When each lasting sale became known, the latest one by then, and the sales that were cancelled."""
        lasting = np.flatnonzero(self.sets_price & (self.until == NEVER))
        lasting = lasting[np.argsort(self.known[lasting], kind="stable")]
        cancelled = np.flatnonzero(self.sets_price & (self.until < NEVER)).tolist()
        return self.known[lasting], np.append(-1, np.maximum.accumulate(lasting)), cancelled

    def last_sales(self, moments: Moments) -> Integers:
        """For each moment, the place of the trade that sets the price, or -1."""
        known, latest, cancelled = self._sales
        places = latest[known.searchsorted(moments, "right")]
        for place in cancelled:
            standing = places[slice(*moments.searchsorted([self.known[place], self.until[place]]))]
            np.maximum(standing, place, out=standing)
        return places

    @cached_property
    def _prices(self) -> Floats:
        return np.append(self.rows["price"], np.nan)

    def prices(self, moments: Moments) -> Floats:
        """NaN while there is no sale."""
        return self._prices[self.last_sales(moments)]

    def standing(self, moment: int) -> Flags:
        return (self.known <= moment) & (moment < self.until)

    def in_vwap(self, moment: int) -> Flags:
        return self.is_matched & (self.known <= moment) & (moment < self.vwap_until)

    def opening_sale(self, moment: int) -> int:
        """The place of the day's first sale as known at a moment, or -1."""
        sales = self.sets_price & self.standing(moment)
        return int(sales.argmax()) if sales.any() else -1

    def _exact(self, column: str) -> Scaled:
        long = self.tape.long
        texts = {
            row: long[column, n] for row, n in enumerate(self.numbers.tolist() if long else ()) if (column, n) in long
        }
        return _scaled(np.ascontiguousarray(self.rows[column]), texts)

    @cached_property
    def _amounts(self) -> tuple[Scaled, Scaled]:
        """Each trade's turnover and volume. Sums of them are exact, also once they are turned into floats."""
        (prices, price_places), (volumes, places) = self._exact("price"), self._exact("quantity")
        largest = max(int(prices.max(initial=0)), 10**price_places)
        if largest * int(volumes.sum(dtype=np.float64)) >= _EXACT_IN_FLOAT // 2:
            prices, volumes = prices.astype(object), volumes.astype(object)
        return Scaled(prices * volumes, price_places + places), Scaled(volumes, places)

    @cached_property
    def _vwap_steps(self) -> tuple[Moments, NDArray[Any], NDArray[Any]]:
        turnovers, volumes = self._amounts
        counted = np.flatnonzero(self.is_matched & (self.known < self.vwap_until))
        removed = counted[self.vwap_until[counted] < NEVER]
        moments = np.append(self.known[counted], self.vwap_until[removed])
        order = np.argsort(moments, kind="stable")
        turnover, volume = (
            _running(np.append(units[counted], -units[removed])[order]) for units in (turnovers.units, volumes.units)
        )
        return moments[order], turnover, volume * 10 ** (turnovers.places - volumes.places)

    def vwaps(self, moments: Moments) -> Floats:
        steps, turnover, volume = self._vwap_steps
        counts = steps.searchsorted(moments, "right")
        return ratios(turnover[counts], volume[counts])

    def vwap_sums(self, moments: Moments) -> tuple[NDArray[Any], NDArray[Any]]:
        """The turnover and volume behind each VWAP as Python's integers, on a scale that all books share."""
        steps, turnover, volume = self._vwap_steps
        counts, scale = steps.searchsorted(moments, "right"), 10 ** (2 * _MOST_PLACES - self._amounts[0].places)
        return turnover[counts].astype(object) * scale, volume[counts].astype(object) * scale

    def totals(self, trades: Flags) -> list[str]:
        """The turnover and volume of some of the trades."""
        return [
            decimal_text(Decimal(int(units[trades].sum())).scaleb(-places, _EXACT)) for units, places in self._amounts
        ]

    def price_text(self, place: int) -> str:
        return self.tape.long.get(("price", int(self.numbers[place]))) or decimal_text(float(self.rows["price"][place]))

    def figures(self) -> str | None:
        """The close, open, VWAP, turnover and volume at the last moment. None if no trade sets a price."""
        moments = np.array([self.last])
        if (close := int(self.last_sales(moments)[0])) < 0:
            return None
        vwap = float(self.vwaps(moments)[0])
        prices = [self.price_text(close), self.price_text(self.opening_sale(self.last))]
        return ",".join([*prices, "" if np.isnan(vwap) else decimal_text(vwap), *self.totals(self.standing(self.last))])


class Grown:
    """A book and the trades that have come since, all later than its own. It spares a live value the whole day's."""

    def __init__(self, earlier: Book, later: Book) -> None:
        self.earlier, self.later, self.edition = earlier, later, later.edition

    def changes(self, first: int) -> Moments:
        return np.append(self.earlier.changes(first), self.later.changes(first))

    def prices(self, moments: Moments) -> Floats:
        prices = self.later.prices(moments)
        return np.where(np.isnan(prices), self.earlier.prices(moments), prices)

    def vwaps(self, moments: Moments) -> Floats:
        (turnover, volume), later = self.earlier.vwap_sums(moments), self.later.vwap_sums(moments)
        return ratios(turnover + later[0], volume + later[1])


class Books:
    """A tape's books. Each is made on first use, and again when the tape has more on it."""

    def __init__(self, reference: Reference, tape: Tape, last: int = NEVER - 1) -> None:
        self.reference, self.tape, self.last = reference, tape, last
        self.session = session_of(reference, tape.venue, tape.day)
        self._books: dict[str, Book] = {}
        self._grown: dict[str, Grown] = {}

    def _made(self, security: str, skip: int = 0) -> Book:
        known = security in self.reference.listings
        round_lot = self.reference.listing(security, self.tape.day).round_lot if known else None
        return Book(self.tape, security, self.session, float(round_lot or 0), self.last, skip)

    def _edition(self, security: str) -> tuple[int, int]:
        return len(self.tape.numbers(security)), len(self.tape.disregards)

    def __getitem__(self, security: str) -> Book:
        book = self._books.get(security)
        if book is None or book.edition != self._edition(security):
            book = self._books[security] = self._made(security)
            self._grown.pop(security, None)
        return book

    def running(self, security: str) -> Book | Grown:
        """The same prices and VWAPs as the security's book, at the least cost."""
        book, (count, disregards) = self._books.get(security), self._edition(security)
        if (newest := self._grown.get(security) or book) and newest.edition == (count, disregards):
            return newest
        is_worth_keeping = book and len(book.rows) > _LEAST_GROWING and count - book.edition[0] < _MOST_GROWTH
        if book and is_worth_keeping and book.edition[1] == disregards:
            later = self._made(security, book.edition[0])
            # An earlier cancel row that has found no trade yet may be meant for one of these.
            if not later.has_cancels and not book.awaits_trade and later.rows["time"][0] >= book.rows["time"][-1]:
                self._grown[security] = Grown(book, later)
                return self._grown[security]
        return self[security]

    def other_turnover(self, priced: Container[str]) -> dict[str, str]:
        """The turnover of the securities that are not `priced`. Their reported trades count all the same."""
        names = (name for name in sorted(self.tape.books) if name in self.reference.listings and name not in priced)
        totals = {name: self[name].totals(self[name].standing(self.last))[0] for name in names}
        return {name: turnover for name, turnover in totals.items() if turnover != "0"}

    def figures(self, only: Container[str] | None = None) -> dict[str, str]:
        names = (name for name in sorted(self.tape.books) if name in self.reference.listings)
        wanted = (name for name in names if only is None or name in only)
        found = ((name, (self[name] if name in self._books else self._made(name)).figures()) for name in wanted)
        return {name: figures for name, figures in found if figures}
