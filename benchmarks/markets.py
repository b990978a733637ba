"""The generated markets that the benchmarks run on."""

import datetime as dt
from pathlib import Path

import numpy as np

import commands
from commands.demo.market import FictionalMarket, write_csv
from commands.inputs.calendars import library_calendar
from ledger.definitions import built_in
from ledger.rules.trading_days import TradingDays

SHARES, DAYS = 700, 2500
LAST = dt.date(2026, 6, 30)
NORDIC = {"XCSE": 130, "XHEL": 140, "XICE": 26, "XSTO": 400}
USERS_INDEX = """
symbol = "U{number}"
currency = "{currency}"
exchanges = {exchanges}
base_date = {base}
base_value = 1000
withholding_tax = 0.15
selection.largest = {seats}
weighting.scheme = "{scheme}"
schedule.months = [3, 6, 9, 12]
caps.scheduled.limit = 0.2
"""


def plain_market(folder: Path, shares: int = SHARES, days: int = DAYS) -> None:
    """One cap-weighted price index on Stockholm's calendar: closes and a basket, with no actions."""
    calendar = library_calendar("XSTO", LAST.year - days // 240 - 1, LAST.year)
    assert calendar is not None
    trading, dates = TradingDays(frozenset(calendar.closed)), [LAST]
    while len(dates) < days:
        dates.insert(0, trading.shift(dates[0], -1))
    random = np.random.RandomState(9)
    names = [f"S{number:04d}" for number in range(shares)]
    prices = np.exp(random.normal(0.0002, 0.015, (days, shares)).cumsum(axis=0)) * random.uniform(50, 500, shares)
    counts = random.lognormal(18, 1.2, shares).astype(int).tolist()
    listings = ((dates[0], name, "XSTO", "SEK") for name in names)
    write_csv(folder / "input/securities.csv", ("date", "security", "exchange", "currency"), listings)
    basket = ((dates[0], "BENCH", name, count) for name, count in zip(names, counts, strict=True))
    write_csv(folder / "input/baskets.csv", ("effective_date", "index", "security", "index_shares"), basket)
    closes = (
        (date, name, f"{price:.2f}")
        for date, row in zip(map(str, dates), prices, strict=True)
        for name, price in zip(names, row.tolist(), strict=True)
    )
    write_csv(folder / "input/closes.csv", ("date", "security", "close"), closes)
    lines = (
        'symbol = "BENCH"',
        'currency = "SEK"',
        'exchanges = ["XSTO"]',
        f"base_date = {dates[0]}",
        "base_value = 1000",
    )
    (folder / "index.toml").write_text("\n".join(lines))


def nordic_market(folder: Path, years: int) -> FictionalMarket:
    """700 listings on four exchanges, with dividends, actions and ten new share counts a day.

    The last day's closes are set apart in next/, for the benchmark of one more day.
    """
    market = FictionalMarket(NORDIC, LAST.replace(year=LAST.year - years), LAST, seed=9, recounts_a_day=10)
    # Over the years a second listing's price drifts from the first one's, and with it the dividend.
    second = {company.security for company in market.companies if company.listing == "secondary"}
    market.actions = [action for action in market.actions if action["security"] not in second]
    market.write(folder / "input")
    for name in ("closes", "shares", "fx"):
        path = folder / "input" / f"{name}.csv"
        header, *lines = path.read_text().splitlines(keepends=True)
        (folder / "next").mkdir(exist_ok=True)
        (folder / "next" / path.name).write_text(header + "".join(line for line in lines if line.startswith(str(LAST))))
        path.write_text(header + "".join(line for line in lines if not line.startswith(str(LAST))))
    return market


def users_indexes(folder: Path, count: int, base_date: dt.date) -> list[Path]:
    """Definitions with 10 to 100 members on four universes, reviewed and capped quarterly."""
    places = [("SEK", ["XSTO"]), ("DKK", ["XCSE"]), ("EUR", ["XHEL"]), ("EUR", ["XCSE", "XHEL", "XSTO"])]
    paths = [folder / f"U{number}.toml" for number in range(count)]
    for number, path in enumerate(paths):
        (currency, exchanges), scheme = places[number % 4], ("free-float", "market-cap", "equal")[number % 3]
        fields = {"currency": currency, "exchanges": exchanges, "scheme": scheme, "seats": 10 + number % 91}
        path.write_text(USERS_INDEX.format(number=number, base=base_date, **fields))
    return paths


def common_base_date(market: FictionalMarket) -> dt.date:
    return next(day for day in market.days if all(days.is_open(day) for days in market.calendars.values()))


def define_nine(ledger: Path, market: FictionalMarket) -> None:
    base = common_base_date(market)
    for symbol in built_in():
        commands.define(ledger, symbol, base_date=base, operator="benchmark")
