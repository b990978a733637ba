"""`publish` records the same whether it takes quiet days together, or each day by itself through the controls."""

import datetime as dt
import random
import shutil
from collections import Counter

import commands
from commands.demo.market import write_csv
from ledger.rules.trading_days import WEEKDAYS
from ledger.stores.locations import open_store
from projections.controls import findings
from projections.engine import Engine

DAYS = [WEEKDAYS.shift(dt.date(2025, 7, 1), step) for step in range(85)]  # Stockholm has no holiday among them.
NAMES = [f"S{number:02}" for number in range(12)]
INDEXES = {
    "WIDE": "",
    "NARROW": "",
    "CAPPED": "caps.scheduled = {limit = 0.2, months = [9]}",
    "CHOSEN": "selection.largest = 6\nschedule.months = [10]",
}
LIMITS = [{}, {"frozen-days": 1}, {"frozen-days": 7}, {"level": 0.02}, {"move": 0.04}, {"repeated": 0.2}]


def spoil(prices, draw):
    day, column = draw.randrange(8, len(DAYS) - 9), draw.randrange(len(NAMES))
    fault = draw.choice(["jump", "market", "again", "stuck", "missing"])
    if fault == "jump":
        prices[day][column] *= draw.choice([0.1, 0.8, 0.9, 1.11, 1.19, 1.3])
    elif fault == "market":
        factor = draw.choice([0.85, 0.92, 1.08, 1.13, 1.3])
        prices[day] = [price * factor for price in prices[day]]
    elif fault == "again":
        count = draw.choice([3, 7, 12])
        prices[day][:count] = prices[day - draw.randint(1, 6)][:count]
    else:
        for row in prices[day : day + draw.randint(1, 8)]:
            row[column] = prices[day - 1][column] if fault == "stuck" else 0


def loaded(folder, seed):
    draw, ledger, first = random.Random(seed), folder / "quick.ledger", DAYS[0]
    for symbol, settings in INDEXES.items():
        fixed = f'symbol = "{symbol}"\ncurrency = "SEK"\nexchanges = ["XSTO"]\nbase_date = {first}\nbase_value = 100\n'
        (folder / "index.toml").write_text(fixed + settings)
        commands.define(ledger, folder / "index.toml")
    prices = [[100.0] * len(NAMES)]
    for _ in DAYS[1:]:
        prices.append([price * draw.lognormvariate(0, 0.004) for price in prices[-1]])
    for _ in range(5):
        spoil(prices, draw)
    members = {"WIDE": NAMES[:11], "NARROW": NAMES[:3], "CAPPED": NAMES[4:]}
    baskets = [(first, symbol, name) for symbol, names in members.items() for name in names]
    closes = (zip([day] * len(NAMES), NAMES, row, strict=True) for day, row in zip(DAYS, prices, strict=True))
    tables = {
        "securities": ("date security exchange currency", [(first, name, "XSTO", "SEK") for name in NAMES]),
        "shares": ("date security shares", [(first, name, 1000 + 9000 * (name == "S05")) for name in NAMES]),
        "baskets": ("effective_date index security", [*baskets, *((DAYS[30], "NARROW", name) for name in NAMES[1:4])]),
        "closes": ("date security close", [(day, name, f"{c:.2f}") for row in closes for day, name, c in row if c]),
    }
    for name, (columns, rows) in tables.items():
        write_csv(folder / "input" / f"{name}.csv", columns.split(), rows)
    commands.load(ledger, folder / "input")
    if limits := LIMITS[seed % len(LIMITS)]:
        commands.limits(ledger, settings=[f"{name}={value}" for name, value in limits.items()], reason="A test")
    return ledger


def published(ledger):
    commands.publish(ledger)
    with open_store(ledger) as store:
        return [recorded.event for recorded in store.read("family")]


def test_the_screen_hides_no_finding_and_no_decision(tmp_path, monkeypatch):
    quiet_days, taken, seen = Engine.quiet_days, [], Counter()

    def counting(*arguments):
        taken.extend(days := quiet_days(*arguments))
        return days

    for seed in range(24):
        (folder := tmp_path / str(seed)).mkdir()
        slow = shutil.copyfile(quick := loaded(folder, seed), folder / "slow.ledger")
        monkeypatch.setattr(Engine, "quiet_days", counting)
        events = published(quick)
        monkeypatch.setattr(Engine, "quiet_days", lambda *_: {})
        assert events == published(slow), seed
        seen.update(finding.control for event in events for finding in getattr(event, "findings", None) or ())
        seen.update(event.topic for event in events)
    assert {"move", "level", "repeated", "frozen", "missing", "members-selected", "capping-decided"} <= seen.keys()
    assert len(taken) > 24 * 30


def test_a_new_control_is_not_forgotten():
    """One that can find something in a day's closes alone needs a line in projections/controls/screen.py."""
    assert len((*findings.EVERY_DAY, *findings.CALCULATION_DAYS)) == 12
