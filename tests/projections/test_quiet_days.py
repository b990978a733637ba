"""A replay that takes quiet days together has the values and the state of one that takes each day by itself."""

import datetime as dt
from functools import partial

import numpy as np
import pytest

import commands
from commands.demo.market import write_csv
from commands.session import reading
from ledger.rules.trading_days import WEEKDAYS
from projections.checkpoints import freeze, is_month_end
from projections.engine import Engine

DAYS = [WEEKDAYS.shift(dt.date(2025, 10, 1), step) for step in range(130)]
NAMES = [f"S{number:02}" for number in range(24)]
INDEXES = {"GIVEN": 'currency = "SEK"', "EURO": 'currency = "EUR"', "CEASED": 'currency = "SEK"'}
INDEXES["CHOSEN"] = 'currency = "SEK"\nselection.largest = 5\nschedule.months = [12]'


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    """Between the quiet stretches lie a review, a new basket, actions, a late first close and a missing close."""
    folder = tmp_path_factory.mktemp("quiet")
    ledger, first = folder / "index.ledger", DAYS[0]
    for symbol, settings in INDEXES.items():
        fixed = f'symbol = "{symbol}"\nexchanges = ["XSTO"]\nbase_date = {first}\nbase_value = 100\n'
        (folder / "index.toml").write_text(fixed + settings)
        commands.define(ledger, folder / "index.toml")
    prices = 100 * np.exp(np.random.default_rng(1).normal(0, 0.01, (len(DAYS), len(NAMES))).cumsum(axis=0))
    baskets = [(first, symbol, name, 7) for symbol in ("GIVEN", "EURO", "CEASED") for name in NAMES[:20]]
    tables = {
        "securities": ("date security exchange currency", [(first, name, "XSTO", "SEK") for name in NAMES]),
        "shares": ("date security shares", [(first, name, 1000) for name in NAMES]),
        "fx": ("date base quote rate", [(day, "EUR", "SEK", 11 + row / 500) for row, day in enumerate(DAYS)]),
        "baskets": ("effective_date index security index_shares", [*baskets, ("2026-02-07", "GIVEN", "S01", 3)]),
        "actions": (
            "ex_date security action amount price",
            [("2025-10-20", "S02", "dividend", 2, ""), ("2026-01-19", "S03", "bankruptcy", "", 0)],
        ),
        "closes": (
            "date security close",
            [
                (day, name, f"{price:.2f}")
                for row, day in enumerate(DAYS)
                for name, price in zip(NAMES, prices[row], strict=True)
                if not ((name == "S23" and row < 27) or (name == "S04" and row == 110))
            ],
        ),
    }
    for name, (columns, rows) in tables.items():
        write_csv(folder / "input" / f"{name}.csv", columns.split(), rows)
    commands.load(ledger, folder / "input")
    commands.cease(ledger, "CEASED", date="2026-03-10", reason="A test")
    commands.publish(ledger)
    return ledger


def test_the_short_cut_changes_no_value_and_no_state(ledger, monkeypatch):
    with reading(ledger) as view:
        quick, slow, stop, opened = Engine(view.reference), Engine(view.reference), dt.date(2026, 2, 19), []
        monkeypatch.setattr(quick, "open", lambda: (Engine.open(quick), opened.append(quick.day)))
        for (day, values), expected in zip(quick.replay(DAYS[-1], [stop]), slow.run(DAYS[-1]), strict=True):
            assert (day, values) == (slow.day, expected)
            if is_month_end(day) or day in (stop, DAYS[-1]):
                assert (quick.day, freeze(quick)) == (day, freeze(slow))
    assert len(opened) < (DAYS[-1] - DAYS[0]).days / 2
    assert commands.replay(ledger).ok


@pytest.mark.parametrize(
    ("symbol", "setting", "first"),
    [
        ("GIVEN", "caps.scheduled={limit=0.055,months=[11,12,1]}", None),
        ("EURO", "caps.scheduled={limit=0.055,months=[12,3]}", "2025-11-12"),
        ("CHOSEN", "schedule.months=[11,2]", None),
        ("CHOSEN", "selection.largest=3,8", None),
    ],
)
def test_a_what_if_is_the_same_without_the_short_cut(ledger, monkeypatch, symbol, setting, first):
    tried = partial(commands.what_if, ledger, symbol, settings=[setting], first=first)
    quick = tried().render("json")
    monkeypatch.setattr(Engine, "last_quiet_day", lambda engine, through: engine.day)
    assert quick == tried().render("json")
