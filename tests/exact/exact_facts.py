"""The input rows as the exact calculation reads them: dates, fractions, trading days and exchange rates.

The exact_*.py files are a second calculation, written from the rules. They import nothing of the product, keep every
day in memory and take no short cut, so that a reader can check them line by line.
"""

import datetime as dt
from collections import defaultdict
from fractions import Fraction
from functools import cache

import exchange_calendars

DAY = dt.timedelta(days=1)
DATES = {"date", "ex_date", "effective_date", "control_date"}
NUMBERS = {
    *("close", "open", "vwap", "turnover", "volume", "shares", "free_float", "local_shares", "rate", "index_shares"),
    "weight",
    *("amount", "percent", "new", "old", "price", "dividend_difference"),
}


def days_from(first, last):
    return [first + step * DAY for step in range((last - first).days + 1)]


def month_start(day, months_later=0):
    year, month = divmod(day.year * 12 + day.month - 1 + months_later, 12)
    return dt.date(year, month + 1, 1)


def third_friday(year, month):
    return next(day for day in days_from(dt.date(year, month, 15), dt.date(year, month, 21)) if day.weekday() == 4)


@cache
def _library_days(exchange):
    calendar = exchange_calendars.get_calendar(exchange, start="2018-01-01", end="2027-12-31")
    return frozenset(calendar.sessions.date), frozenset(calendar.early_closes.date)


class Calendar:
    def __init__(self, is_open, is_half_day=None):
        self.is_open, self.is_half_day = is_open, is_half_day

    def shift(self, day, steps):
        """The trading day that lies `steps` trading days after `day`, or before it."""
        for _ in range(abs(steps)):
            day += DAY if steps > 0 else -DAY
            while not self.is_open(day):
                day += DAY if steps > 0 else -DAY
        return day

    def on_or_after(self, day):
        return self.shift(day - DAY, 1)

    def expiration(self, year, month):
        friday = third_friday(year, month)
        return friday if self.is_open(friday) and not self.is_half_day(friday) else self.shift(friday, -1)


def _typed(row):
    return {
        column: dt.date.fromisoformat(text) if column in DATES else Fraction(text) if column in NUMBERS else text
        for column, text in row.items()
        if text != ""
    }


class Facts:
    """`tables` maps each kind of input to its CSV rows, as dictionaries of text."""

    def __init__(self, tables):
        self.rows = defaultdict(list, {kind: [_typed(row) for row in rows] for kind, rows in tables.items()})
        self.dated = defaultdict(list)
        for kind, rows in self.rows.items():
            for row in rows:
                self.dated[kind, row.get("date")].append(row)
        self.listings = defaultdict(list)
        for row in sorted(self.rows["securities"], key=lambda row: row["date"]):
            self.listings[row["security"]].append(row)
        self.exceptions = {(row["exchange"], row["date"]): row["status"] for row in self.rows["calendar"]}
        self.fixes = {(row["date"], row["base"], row["quote"]): row["rate"] for row in self.rows["fx"]}
        self.listing, self.rate, self.calendar = cache(self.listing), cache(self.rate), cache(self.calendar)

    def listing(self, security, day):
        rows = self.listings[security]
        return next((row for row in reversed(rows) if row["date"] <= day), rows[0])

    def issuer(self, security, day):
        return self.listing(security, day).get("issuer", security)

    def status(self, exchange, day):
        sessions, half_days = _library_days(exchange)
        usual = "half-day" if day in half_days else "open" if day in sessions else "closed"
        return self.exceptions.get((exchange, day), usual)

    def calendar(self, *exchanges):
        return Calendar(
            lambda day: any(self.status(exchange, day) != "closed" for exchange in exchanges),
            lambda day: any(self.status(exchange, day) == "half-day" for exchange in exchanges),
        )

    def calendar_of(self, security, day):
        return self.calendar(self.listing(security, day)["exchange"])

    def _per_euro(self, currency, day):
        if currency == "EUR":
            return Fraction(1)
        for earlier in (day - step * DAY for step in range(8)):
            if (earlier, "EUR", currency) in self.fixes:
                return self.fixes[earlier, "EUR", currency]
            if (earlier, currency, "EUR") in self.fixes:
                return 1 / self.fixes[earlier, currency, "EUR"]
        raise LookupError(f"no rate for {currency} on {day}")

    def rate(self, base, quote, day):
        """What one unit of `base` costs in `quote`. All fixes here are against the euro, either way round."""
        return Fraction(1) if base == quote else self._per_euro(quote, day) / self._per_euro(base, day)

    def tax(self, country, day):
        rows = [row for row in self.rows["tax"] if row["country"] == country and row["date"] <= day]
        return max(rows, key=lambda row: row["date"])["rate"]
