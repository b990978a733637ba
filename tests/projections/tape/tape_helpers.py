"""A small ledger, trades as plain tuples, and the rules worked out slowly in exact fractions."""

import io
import shutil
from collections import namedtuple
from fractions import Fraction

import commands

DAY = "2026-03-03"
HEADER = "time,security,price,quantity,type,bid,ask,trade_id\n"
SHARES = {"A": "600.7", "B": "812.3"}
OPENING = {"price": {"A": 100, "B": 50}, "expiration": {"A": 99, "B": 51}}
# Trades are timed in seconds after 17:29:00, and there is a value every second from then through 17:29:30.
SECONDS = 30

Trade = namedtuple("Trade", "second security price quantity type bid ask id", defaults=("automatch", "", "", ""))


def build(folder):
    ledger = folder / "index.ledger"
    (folder / "index.toml").write_text(
        'symbol = "T"\ncurrency = "SEK"\nexchanges = ["XSTO"]\nbase_date = 2026-03-02\nbase_value = 1000\n'
        'intraday = { start = 17:29:00, end = 17:29:30, every_seconds = 1, timezone = "Europe/Stockholm" }\n'
    )
    commands.define(ledger, folder / "index.toml")
    texts = {
        "s.csv": "date,security,exchange,currency,round_lot\n2026-03-02,A,XSTO,SEK,10\n2026-03-02,B,XSTO,SEK,10\n",
        "b.csv": "effective_date,index,security,index_shares\n2026-03-02,T,A,600.7\n2026-03-02,T,B,812.3\n",
        "c.csv": "date,security,close,vwap\n2026-03-02,A,100,99\n2026-03-02,B,50,51\n",
    }
    commands.load(ledger, texts=texts)
    commands.publish(ledger)
    return ledger


def copy_of(ledger, folder):
    return shutil.copyfile(ledger, folder / "index.ledger")


def line(trade):
    return f"{DAY}T17:29:{trade.second:09.6f}," + ",".join(map(str, trade[1:])) + "\n"


def text(trades):
    return HEADER + "".join(map(line, trades))


def levels(ledger, **options):
    return list(commands.intraday(ledger, "T", DAY, **options).levels)


def replayed(ledger, **options):
    return commands.intraday(ledger, "T", DAY, **options).render("csv").splitlines()[1:]


def follow(ledger, feed, output=None, **options):
    output, errors = output or io.StringIO(), io.StringIO()
    chunks = (chunk.encode() if isinstance(chunk, str) else chunk for chunk in feed)
    report = commands.follow(ledger, "T", DAY, format="csv", feed=chunks, output=output, errors=errors, **options)
    return report, output.getvalue().splitlines()[1:], errors.getvalue()


def _sets_price(trade):
    if trade.type == "standard" and trade.bid and trade.ask:
        return Fraction(trade.bid) <= Fraction(trade.price) <= Fraction(trade.ask) and Fraction(trade.quantity) >= 10
    return trade.type in ("automatch", "auction")


def exact_price(trades, security, second, series):
    own = [trade for trade in trades if trade.security == security and trade.second <= second]
    cancelled = {trade.id for trade in own if trade.type == "cancel"}
    standing = sorted((trade for trade in own if trade.id not in cancelled), key=lambda trade: trade.second)
    if series == "price":
        sales = [Fraction(trade.price) for trade in standing if _sets_price(trade)]
        return sales[-1] if sales else OPENING[series][security]
    matched = [trade for trade in standing if trade.type in ("automatch", "auction")]
    turnover = sum(Fraction(trade.price) * Fraction(trade.quantity) for trade in matched)
    return turnover / sum(Fraction(trade.quantity) for trade in matched) if matched else OPENING[series][security]


def exact_level(trades, second, series="price"):
    divisor = sum(Fraction(shares) * OPENING["price"][name] for name, shares in SHARES.items()) / 1000
    value = sum(Fraction(shares) * exact_price(trades, name, second, series) for name, shares in SHARES.items())
    return float(value / divisor)
