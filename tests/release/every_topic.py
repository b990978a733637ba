"""Builds a ledger of the current format with every topic. Its values are worked out in every_topic.toml.

Run this file to freeze that ledger as the fixture of a release.
"""

import contextlib
import datetime as dt
import io
import shutil
import tempfile
import uuid
from pathlib import Path
from unittest import mock

import commands
from commands.scenarios.throwaway_keys import throwaway_key
from events.base import FORMAT_VERSION, LedgerOpened
from ledger.chain import Stamp
from ledger.family import IndexFamily
from ledger.stores.locations import open_store

EXPECTED = Path(__file__).with_suffix(".toml")
LEDGER = "index.ledger"

BASE = 'currency = "SEK"\nbase_date = 2026-03-02\nbase_value = 1000\n'
REVIEWED = 'exchanges = ["XSTO"]\nschedule.months = [6]\n'
DEFINITIONS = {
    "T": 'exchanges = ["XSTO"]\nwithholding_tax = 0.25',
    "R": REVIEWED
    + "selection.largest = 3\ncaps.scheduled.limit = 0.5\ncaps.daily = {trigger = 0.55, limit = 0.5, delay = 1}",
    "S": REVIEWED + "selection.largest = 4",
    "D": 'underlying = "T"\nleverage = {factor = 2, interest = "STIBOR"}',
}
SMALL = [f"F{number:02}" for number in range(20)]
# No index holds these. They are so many that their closes are stored compressed.
FINNISH = [f"H{number:03}" for number in range(300)]
MARKET = {
    "securities": [
        "date,security,exchange,currency",
        "2026-03-02,B,XSTO,EUR",
        *(f"2026-03-02,{name},XSTO,SEK" for name in ("A", "C", *SMALL)),
        *(f"2026-03-02,{name},XHEL,EUR" for name in FINNISH),
    ],
    "shares": [
        *("date,security,shares", "2026-03-02,A,600", "2026-03-02,B,800", "2026-03-02,C,1000"),
        *(f"2026-03-02,{name},10" for name in SMALL),
    ],
    "closes": [
        *("date,security,close", "2026-03-01,A,99", "2026-03-02,A,100", "2026-03-02,B,5", "2026-03-02,C,20"),
        *(f"2026-03-02,{name},1.25" for name in SMALL),
        *(f"2026-03-02,{name},3.5" for name in FINNISH),
    ],
    "holders": ["date,security,holder,shares", "2026-03-02,C,Founder,500"],
    "baskets": ["effective_date,index,security,index_shares", "2026-03-02,T,A,600", "2026-03-02,T,B,800"],
    "fx": ["date,base,quote,rate", "2026-03-02,EUR,SEK,10", "2026-03-09,EUR,SEK,10"],
    "interest": ["date,name,rate", "2026-03-02,STIBOR,0", "2026-03-09,STIBOR,0"],
    "attributes": ["date,security,attribute,value", "2026-03-02,A,yield,0.02"],
    "tax": ["date,country,rate", "2026-01-01,DK,0.27"],
    "calendar": ["date,exchange,status", "2026-03-06,XSTO,closed"],
    "actions": [
        "ex_date,security,action,amount,new,old",
        *("2026-03-03,A,dividend,2,,", "2026-03-05,A,split,,2,1", "2026-03-12,A,dividend,1,,"),
    ],
}
TRADES = b"""time,security,price,quantity,type,trade_id
2026-03-09T09:00:00,A,62,100,automatch,1
not a trade
2026-03-09T11:00:00,A,70,100,automatch,2
2026-03-09T17:29:00,A,64,100,automatch,3
2026-03-09T17:29:00,B,5,100,automatch,4
"""


def written(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return name


def accept_all(day):
    if commands.check(LEDGER).findings:
        commands.accept(LEDGER, reason="Confirmed with the exchange", last=day)


def correct_close(price, **options):
    fact = f"closes date=2026-03-04 security=A close={price}"
    return commands.correct(LEDGER, facts=[fact], reason="A typing error", **options)


def start(at):
    """It opens on calculation 1, so that it can adopt a later one."""
    with open_store(LEDGER, write=True, create=True) as store:
        family = IndexFamily.open(store)
        family.stamp = Stamp(at("2026-03-02T18:00"), "first", "define")
        family.record(LedgerOpened(format=FORMAT_VERSION, identity=uuid.uuid4().hex))
        family.save()
    for symbol, rules in DEFINITIONS.items():
        commands.define(LEDGER, written(f"{symbol}.toml", f'symbol = "{symbol}"\n{BASE}{rules}\n'))
    commands.policy(LEDGER, keep_files=True, hold=True, reason="Audit")
    commands.load(LEDGER, texts={kind: "\n".join(lines) for kind, lines in MARKET.items()})
    commands.publish(LEDGER)
    commands.upgrade(LEDGER, reason="The errata")
    with contextlib.suppress(commands.Refusal):
        commands.load(LEDGER, written("garbled.csv", "date,security,close\n2026-03-03,A,none\n"))
    commands.limits(LEDGER, "R", settings=["level=0.3"], reason="Few members")


def run_nights(at):
    for day, close in (("2026-03-03", 110), ("2026-03-04", 150), ("2026-03-05", 60)):
        at(f"{day}T18:00")
        written(f"inbox/closes-{day}.csv", f"date,security,close\n{day},A,{close}\n{day},B,5\n{day},C,20\n")
        commands.run(LEDGER, "inbox")
        accept_all(day)
        commands.run(LEDGER, "inbox")
    commands.load(LEDGER, written("vendor.csv", "date,security,close\n2026-03-03,A,110\n"), compare="Second")


def put_right(at):
    at("2026-03-05T19:00")
    correct_close(120, decisions="keep")
    correct_close(115, decisions="redo")
    with commands.simulation():
        commands.load(LEDGER, facts=["closes date=2026-03-09 security=A close=1"])
        accept_all("2026-03-09")
        commands.publish(LEDGER)
    commands.retract(LEDGER, reason="A mistyped day")
    at("2036-03-06T12:00")
    commands.correct(LEDGER, withdraw=["actions ex_date=2026-03-12 security=A action=dividend"], reason="Called off")


def trade(at):
    at("2026-03-09T18:00")
    commands.load(LEDGER, texts={"spots": "time,base,quote,rate\n2026-03-09T08:00:00+00:00,EUR,SEK,10\n"})
    commands.follow(LEDGER, "T", "2026-03-09", feed=[TRADES], output=io.StringIO(), errors=io.StringIO())
    commands.disregard(LEDGER, "XSTO", "2026-03-09", trades=["2"], reason="Off the market")
    commands.end_day(LEDGER, "XSTO", "2026-03-09")
    accept_all("2026-03-09")
    commands.publish(LEDGER)


def go_forward(at):
    at("2026-03-10T18:00")
    basket = "baskets effective_date=2026-03-02 index=T security=B index_shares=1000"
    commands.correct(LEDGER, facts=[basket], forward=True, reason="A wrong basket")
    closes = "date,security,close,vwap,volume\n2026-03-10,A,65,,5\n2026-03-10,B,5,5,5\n"
    commands.load(LEDGER, texts={"closes": closes})
    commands.disregard(LEDGER, "XSTO", "2026-03-10", securities=["A"], reason="The vendor has no VWAP")
    accept_all("2026-03-10")
    commands.publish(LEDGER)
    commands.cease(LEDGER, "R", date="2026-03-10", reason="No clients")


def sign(at):
    at("2026-03-10T19:00")
    keys = {name: throwaway_key(Path(), name) for name in ("first", "second", "third")}
    for name, key in keys.items():
        commands.keys(LEDGER, "add", name, key.with_suffix(".pub"))
    commands.keys(LEDGER, "revoke", "third", reason="Lost")
    with commands.signing(keys["first"]):
        commands.policy(LEDGER, signed=True, wide_four_eyes=True, reason="Audit")
        amendment = commands.amend(LEDGER, "T", date="2026-06-15", settings=["withholding_tax=0.5"], reason="New tax")
        correction = correct_close(116)
    with commands.signing(keys["second"]):
        commands.approve(LEDGER, amendment.position, operator="second")
        commands.reject(LEDGER, correction.position, reason="The close was right", operator="second")


def build(folder):
    """Fill a new folder as a fixture: with the ledger, its checkpoint and its expected values."""
    folder.mkdir()
    environment = {"INDEX_LEDGER_OPERATOR": "first", "INDEX_LEDGER_SIMULATE": ""}
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.chdir(scratch),
        mock.patch.dict("os.environ", environment),
        mock.patch("commands.session.now") as now,
    ):

        def at(time):
            now.return_value = dt.datetime.fromisoformat(f"{time}Z")
            return now.return_value

        for step in (start, run_nights, put_right, trade, go_forward, sign):
            step(at)
        commands.backup(LEDGER, folder / LEDGER)
        status = commands.status(LEDGER)
    (folder / "checkpoint.txt").write_text(f"{status.position}:{status.hash}\n")
    shutil.copy(EXPECTED, folder / "expected.toml")


if __name__ == "__main__":
    build(Path(__file__).resolve().parent / f"fixtures/format-{FORMAT_VERSION}")
