"""A night for 2,000 indexes on 10,000 listings of 20 exchanges, on PostgreSQL. Run it through .ci/postgres."""

import datetime as dt
import os
import tomllib
import uuid
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.markets import LAST, USERS_INDEX
from benchmarks.measuring import cli, table
from commands.demo.market import write_csv
from commands.inputs.calendars import cover
from commands.session import writing
from events.base import Source
from events.methodology import Definition, IndexDefined
from ledger.rules.trading_days import TradingDays
from projections.view import View

SERVER = "INDEX_LEDGER_TEST_POSTGRES"
INDEXES, LISTINGS_EACH = 2000, 500
FIRST, BASE, EVE = dt.date(2026, 4, 1), dt.date(2026, 6, 25), dt.date(2026, 6, 29)
_EURO = "XAMS", "XBRU", "XDUB", "XETR", "XHEL", "XLIS", "XMAD", "XMIL", "XPAR", "XWBO"
CURRENCIES = dict.fromkeys(_EURO, "EUR") | {"XASX": "AUD", "XCSE": "DKK", "XLON": "GBP", "XNYS": "USD", "XOSL": "NOK"}
CURRENCIES |= {"XSTO": "SEK", "XSWX": "CHF", "XTKS": "JPY", "XTSE": "CAD", "XWAR": "PLN"}


def _definition(number: int) -> str:
    """10 to 100 members. Every eleventh index spans five exchanges, in euros."""
    exchanges = ([*CURRENCIES] * 2)[number % len(CURRENCIES) :][: 1 if number % 11 else 5]
    currency = "EUR" if exchanges[1:] else CURRENCIES[exchanges[0]]
    fields = {"currency": currency, "exchanges": exchanges, "scheme": "free-float", "seats": 10 + number % 91}
    return USERS_INDEX.format(number=number, base=BASE, **fields)


def _define_all(view: View) -> dict[str, TradingDays]:
    """In one command, to spare the benchmark 2,000 of them."""
    cover(view, CURRENCIES, [FIRST, LAST])
    for number in range(INDEXES):
        definition = Definition.model_validate(tomllib.loads(_definition(number)))
        view.family.record(IndexDefined(definition=definition, source=Source(file="benchmark")))
    return {exchange: view.reference.days(exchange) for exchange in CURRENCIES}


def _write_market(folder: Path, calendars: dict[str, TradingDays]) -> None:
    """Three months of closes. The last two days each have a folder, with 40 dividends and 100 new share counts."""
    draw = np.random.RandomState(9)
    listed = {f"{exchange}{number:03d}": exchange for exchange in CURRENCIES for number in range(LISTINGS_EACH)}
    names, prices = list(listed), draw.uniform(50, 500, len(listed))
    counts = dict(zip(names, draw.lognormal(18, 1.2, len(listed)).astype(int).tolist(), strict=True))
    rows = ((FIRST, name, exchange, CURRENCIES[exchange]) for name, exchange in listed.items())
    write_csv(folder / "input/securities.csv", ("date", "security", "exchange", "currency"), rows)
    stated = "date", "security", "shares", "free_float"
    write_csv(folder / "input/shares.csv", stated, ((FIRST, name, count, 0.8) for name, count in counts.items()))
    rates = {"AUD": 1.7, "CAD": 1.6, "CHF": 0.94, "DKK": 7.46, "GBP": 0.86, "JPY": 170.0, "NOK": 11.7, "PLN": 4.2}
    rates |= {"SEK": 11.0, "USD": 1.16}
    for day in (FIRST + dt.timedelta(step) for step in range((LAST - FIRST).days + 1)):
        if day.weekday() > 4:
            continue
        into = folder / (str(day) if day >= EVE else "input")
        prices = prices * np.exp(draw.normal(0, 0.01, len(listed)))
        rates = {currency: rate * float(np.exp(draw.normal(0, 0.002))) for currency, rate in rates.items()}
        trading = (
            (name, price) for name, price in zip(names, prices, strict=True) if calendars[listed[name]].is_open(day)
        )
        closes = ((day, name, f"{price:.2f}") for name, price in trading)
        write_csv(into / f"closes-{day}.csv", ("date", "security", "close"), closes)
        fixes = ((day, "EUR", currency, f"{rate:.4f}") for currency, rate in rates.items())
        write_csv(into / f"fx-{day}.csv", ("date", "base", "quote", "rate"), fixes)
        if day >= EVE:
            chosen = draw.choice(names, 140, replace=False).tolist()
            dividends = ((day, name, "dividend", 0.5) for name in chosen[:40])
            write_csv(into / f"actions-{day}.csv", ("ex_date", "security", "action", "amount"), dividends)
            recounts = ((day, name, counts[name] * 101 // 100, 0.8) for name in chosen[40:])
            write_csv(into / f"shares-{day}.csv", stated, recounts)


def night(folder: Path) -> None:
    if not (server := os.environ.get(SERVER)):
        print("\nThe large family needs a PostgreSQL server: `.ci/postgres make benchmark NAMES=large`.")
        return
    ledger = f"{server}{'&' if '?' in server else '?'}schema=benchmark_{uuid.uuid4().hex}"
    with patch.dict(os.environ, XDG_CACHE_HOME=str(folder / "cache")):
        _write_market(folder, writing(ledger, "benchmark", "define", _define_all, create=True))
        cli(ledger, "load", folder / "input")
        costs = {"`publish` the first two days, with 2,000 selections": cli(ledger, "publish")}
        cli(ledger, "run", folder / str(EVE), "--through", EVE)
        costs["A night's `run`, with no deliveries"] = cli(ledger, "run", folder / str(LAST), "--through", LAST)
        costs["`levels`"] = cli(ledger, "levels", "U7")
        costs["`explain`"] = cli(ledger, "explain", "U7", LAST)
        (folder / "index.toml").write_text(_definition(INDEXES))
        costs["`define` one more"] = cli(ledger, "define", folder / "index.toml")
    rows = [[name, f"{c.processor:.1f} s", f"{c.seconds:.1f} s", f"{c.megabytes:.0f} MB"] for name, c in costs.items()]
    table(f"{INDEXES:,} indexes on PostgreSQL", ("Work", "Processor", "By the clock", "Peak memory"), rows)
