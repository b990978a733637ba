import datetime as dt
from pathlib import Path

import pytest

import commands

DEFINITION = 'symbol = "{}"\ncurrency = "{}"\nexchanges = ["{}"]\nbase_date = 2026-03-02\nbase_value = 1000\n'
MARKET = {
    "securities": "date,security,exchange,currency\n@,A,XCSE,DKK\n@,B,XCSE,DKK\n@,F,XHEL,EUR\n",
    "baskets": "effective_date,index,security,index_shares\n@,DK,A,600\n@,DK,B,800\n@,FI,F,1\n",
    "closes": "date,security,close\n@,A,100\n@,B,50\n@,F,10\n",
}


class Desk:
    """DK holds 600 A and 800 B, with the divisor 100. FI holds F. Both are delivered for 2 March, and it is the 3rd."""

    ledger = "index.ledger"

    def __init__(self, run, monkeypatch):
        self.cli, self.monkeypatch = run, monkeypatch
        self.at("02T19:00")
        for symbol, *rest in (("DK", "DKK", "XCSE"), ("FI", "EUR", "XHEL")):
            Path("index.toml").write_text(DEFINITION.format(symbol, *rest) + "withholding_tax = 0.25\n")
            run("define", "index.toml")
        Path("in").mkdir()
        for name, text in MARKET.items():
            self.send(name, text.replace("@", "2026-03-02"))
        assert self.run().ok
        self.at("03T19:00")

    def at(self, time):
        self.monkeypatch.setattr("commands.session.now", lambda: dt.datetime.fromisoformat(f"2026-03-{time}Z"))

    def send(self, name, text):
        Path("in", f"{name}.csv").write_text(text)

    def closes(self, day, **prices):
        rows = "".join(f"2026-03-{day:02},{security},{price}\n" for security, price in prices.items())
        self.send(f"{day}-{''.join(prices)}", f"date,security,close\n{rows}")

    def run(self, **options):
        return commands.run(self.ledger, "in", deliver="out", **options)

    def states(self, **options):
        return {each.index: each.state for each in self.run(**options).indexes}


@pytest.fixture
def desk(run, monkeypatch):
    return Desk(run, monkeypatch)
