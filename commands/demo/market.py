"""A seeded, fictional market, written as ordinary input files. The benchmarks use it too, at a larger size."""

import csv
import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from commands.demo.companies import EXCHANGES, Company, companies, isin, second_class, second_listing
from commands.inputs.calendars import library_calendar
from ledger.rules.trading_days import WEEKDAYS, TradingDays

Cells = Sequence[object]
_ACTION_COLUMNS = ("ex_date", "security", "action", "amount", "new", "old", "price", "other")
_SECURITY_COLUMNS = [
    "security",
    "name",
    "issuer",
    "isin",
    "exchange",
    "currency",
    "country",
    "icb_sector",
    "segment",
    "listing",
]


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Cells]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(rows)


def _trading_days(exchange: str, first: dt.date, last: dt.date) -> TradingDays:
    calendar = library_calendar(exchange, first.year, last.year)
    assert calendar is not None
    return TradingDays(frozenset(calendar.closed))


class FictionalMarket:
    """`sizes` gives the companies on each of the four exchanges: at least 24 each, or 8 in Iceland."""

    def __init__(
        self, sizes: Mapping[str, int], first: dt.date, last: dt.date, *, seed: int, recounts_a_day: float
    ) -> None:
        self.random = np.random.RandomState(seed)
        self.days = [
            day for step in range((last - first).days + 1) if WEEKDAYS.is_open(day := first + dt.timedelta(step))
        ]
        self.calendars = {exchange: _trading_days(exchange, first, last) for exchange in sizes}
        self.by_exchange = companies(sizes, self.random)
        self.companies = [company for listed in self.by_exchange.values() for company in listed]
        self.actions: list[dict[str, object]] = []
        self._add_special_listings()
        self.column = {company.security: column for column, company in enumerate(self.companies)}
        self.prices = self._walk()
        self.counts = np.tile(np.array([company.shares for company in self.companies]), (len(self.days), 1))
        self._add_actions()
        self._add_dividends()
        self.recounts = self._add_recounts(recounts_a_day)

    def at(self, share: float, exchange: str = "XCSE") -> int:
        """The place of the exchange's first trading day after a share of the period."""
        return self.days.index(self.calendars[exchange].on_or_after(self.days[int(share * len(self.days))]))

    def _add_special_listings(self) -> None:
        danish, swedish, number = self.by_exchange["XCSE"], self.by_exchange["XSTO"], len(self.companies)
        danish[0].free_float = 1.0
        danish[-3].icb_sector = "302040"
        swedish[-2].first, swedish[-1].first = self.at(0.35, "XSTO"), self.at(0.95, "XSTO")
        swedish[-1].icb_sector = ""
        name = f"{danish[5].name} Marine"
        self.spun_off = replace(
            danish[5], security=f"{danish[5].security}M", name=name, issuer=name, first=self.at(0.6)
        )
        self.spun_off.isin, self.spun_off.price = isin(number + 1), danish[5].price / 5
        self.companies += [self.spun_off, second_class(danish[3], number + 2), second_class(swedish[1], number + 3)]
        self.companies.append(second_listing(self.by_exchange["XHEL"][1], "XSTO"))

    def _walk(self) -> np.ndarray:
        days, count = len(self.days), len(self.companies)
        returns = self.random.normal(0.0003, 0.007, (days, 1)) + self.random.normal(0, 0.011, (days, count))
        returns[0] = 0
        # Copenhagen's largest rallies until it breaks both its daily caps.
        returns[self.at(0.64) : self.at(0.64) + 25, self.column[self.by_exchange["XCSE"][0].security]] += 0.024
        for column, company in enumerate(self.companies):
            returns[:, column] = returns[
                :, next(at for at, first in enumerate(self.companies) if first.issuer == company.issuer)
            ]
        prices: np.ndarray = np.exp(returns.cumsum(axis=0)) * [company.price for company in self.companies]
        return prices

    def _act(
        self, place: int, company: Company, action: str, price: float = 1.0, shares: float = 1.0, /, **terms: object
    ) -> None:
        """Announce an action, and let the price and the share count follow it by the factors given."""
        column = self.column[company.security]
        self.prices[place:, column] *= price
        self.counts[place:, column] = self.counts[place:, column] * shares
        self.actions.append({"ex_date": self.days[place], "security": company.security, "action": action, **terms})

    def _eve(self, place: int, company: Company) -> float:
        return float(self.prices[place - 1, self.column[company.security]])

    def _add_actions(self) -> None:
        danish, swedish, finnish = (self.by_exchange[exchange] for exchange in ("XCSE", "XSTO", "XHEL"))
        self._act(self.at(0.25), danish[2], "split", 1 / 4, 4, new=4, old=1)
        place = self.at(0.4)
        self._act(
            place,
            danish[7],
            "rights-issue",
            0.92,
            1.25,
            new=1,
            old=4,
            price=round(self._eve(place, danish[7]) * 0.6, 2),
        )
        place = self.spun_off.first
        self._act(place, danish[5], "spin-off", 0.8, new=1, old=1, other=self.spun_off.security)
        place = self.at(0.98)
        self._act(place, danish[1], "special-dividend", 0.95, amount=round(self._eve(place, danish[1]) * 0.05, 2))
        place, buyer, target = self.at(0.55, "XSTO"), swedish[4], swedish[12]
        target.last = place - 1
        new = max(1, round(10 * self._eve(place, target) / self._eve(place, buyer)))
        self._act(place, target, "merger", new=new, old=10, other=buyer.security)
        self.counts[place:, self.column[buyer.security]] += self.counts[place, self.column[target.security]] * new // 10
        place = self.at(0.8, "XHEL")
        finnish[-1].last = place - 1
        self._act(place, finnish[-1], "delisting")

    def _add_dividends(self) -> None:
        places = {day: place for place, day in enumerate(self.days)}
        for year in range(self.days[0].year, self.days[-1].year + 1):
            dates: dict[str, dt.date] = {}
            for company in self.companies:
                date = dates.setdefault(company.issuer, dt.date(year, 3, 1) + dt.timedelta(self.random.randint(70)))
                place = places.get(self.calendars[company.exchange].on_or_after(date), 0)
                if company.first < place <= (company.last or place):
                    self._act(place, company, "dividend", 0.975, amount=round(self._eve(place, company) * 0.025, 4))

    def _add_recounts(self, a_day: float) -> list[tuple[int, Company]]:
        """Buy-backs and small issues, which reach the ledger as new rows of shares."""
        chosen = self.random.random_sample(self.counts.shape) < a_day / len(self.companies)
        recounts: dict[tuple[int, str], Company] = {}
        for place, column in np.argwhere(chosen).tolist():
            company = self.companies[column]
            # Two listings of one share must not state different counts for a day.
            if company.first < place <= (company.last or place) and (place, company.isin) not in recounts:
                self.counts[place:, column] = self.counts[place:, column] * self.random.uniform(0.99, 1.01)
                recounts[place, company.isin] = company
        return [(place, company) for (place, _), company in recounts.items()]

    def close(self, place: int, company: Company) -> str:
        return f"{self.prices[place, self.column[company.security]]:.2f}"

    def trading(self, place: int) -> list[Company]:
        exchanges = {exchange for exchange, days in self.calendars.items() if days.is_open(self.days[place])}
        return [
            each
            for each in self.companies
            if each.exchange in exchanges and each.first <= place <= (each.last or place)
        ]

    def closes(self) -> Iterator[list[str]]:
        for place, day in enumerate(self.days):
            date, count = day.isoformat(), len(self.companies)
            closes = np.maximum(self.prices[place], 0.01)
            opens, vwaps = closes * self.random.normal(1, 0.006, count), closes * self.random.normal(1, 0.003, count)
            volumes = np.ceil(self.counts[place] * 0.002 * self.random.lognormal(0, 0.5, count))
            rows = np.column_stack([closes, opens, vwaps, volumes * vwaps, volumes]).tolist()
            for company in self.trading(place):
                close, first, vwap, turnover, volume = rows[self.column[company.security]]
                yield [
                    date,
                    company.security,
                    f"{close:.2f}",
                    f"{first:.2f}",
                    f"{vwap:.3f}",
                    f"{turnover:.0f}",
                    f"{volume:.0f}",
                ]

    def _fixes(self) -> Iterator[Cells]:
        drift = np.exp(self.random.normal(0, 0.002, (len(self.days), len(EXCHANGES))).cumsum(axis=0))
        for place, day in enumerate(self.days):
            for column, (currency, _, euro) in enumerate(EXCHANGES.values()):
                if currency != "EUR":
                    yield (
                        day,
                        "EUR",
                        currency,
                        f"{euro * drift[place, column] ** (0.02 if currency == 'DKK' else 1):.4f}",
                    )

    def _shares(self) -> Iterator[Cells]:
        for place, company in [*((company.first, company) for company in self.companies), *self.recounts]:
            # The free float of the company with a foundation as its owner comes from its holders instead.
            free_float = "" if company is self.by_exchange["XCSE"][4] else company.free_float
            count = self.counts[place, self.column[company.security]]
            yield self.days[place], company.security, count, free_float, company.local_shares

    def write(self, folder: Path, closes: Iterable[Cells] | None = None) -> None:
        listings = (
            [self.days[each.first], *(getattr(each, name) for name in _SECURITY_COLUMNS)] for each in self.companies
        )
        write_csv(folder / "securities.csv", ["date", *_SECURITY_COLUMNS], listings)
        columns = ("date", "security", "close", "open", "vwap", "turnover", "volume")
        write_csv(folder / "closes.csv", columns, self.closes() if closes is None else closes)
        write_csv(folder / "shares.csv", ("date", "security", "shares", "free_float", "local_shares"), self._shares())
        write_csv(folder / "fx.csv", ("date", "base", "quote", "rate"), self._fixes())
        actions = sorted(self.actions, key=lambda action: str(action["ex_date"]))
        write_csv(
            folder / "actions.csv", _ACTION_COLUMNS, ([each.get(name) for name in _ACTION_COLUMNS] for each in actions)
        )
        owned, controlled = self.by_exchange["XCSE"][4], self.by_exchange["XCSE"][-2]
        holders = [
            (self.days[0], owned.security, "The founders' foundation", owned.shares * 2 // 5),
            (self.days[self.at(0.45)], controlled.security, "A bidder", controlled.shares * 19 // 20),
        ]
        write_csv(folder / "holders.csv", ("date", "security", "holder", "shares"), holders)

    def trades(self, day: dt.date, exchange: str, each: int) -> list[Cells]:
        """A day's tape, in the exchange's local time, from the opening auction to one at the day's close."""
        place, rows = self.days.index(day), []
        for company in (company for company in self.trading(place) if company.exchange == exchange):
            seconds = [0, *sorted(self.random.randint(1, 28_500, each - 2).tolist()), 28_800]
            wander = self.random.normal(0, 0.001, each).cumsum()
            path = np.geomspace(self._eve(place, company), float(self.close(place, company)), each)
            prices = path * np.exp(wander - np.linspace(0, wander[-1], each))
            for second, price in zip(seconds, prices.tolist(), strict=True):
                time = dt.datetime.combine(day, dt.time(9)) + dt.timedelta(seconds=second)
                kind = "auction" if second in (0, 28_800) else "automatch"
                rows.append([time.isoformat(), company.security, f"{price:.2f}", self.random.randint(10, 5000), kind])
        return [[*row, f"T{number}"] for number, row in enumerate(sorted(rows), start=1)]
