"""Indexes share a day's reference data and the controls' columns. None may get an answer that was meant for another."""

import datetime as dt
import shutil

import pytest

import commands
from commands.demo.market import FictionalMarket

FIRST, LAST = dt.date(2026, 4, 20), dt.date(2026, 6, 30)
USUAL = {"currency": '"DKK"', "exchanges": '["XCSE"]', "weighting.scheme": '"free-float"'}
# Each differs from the first, which is calculated first, in one thing on which a shared answer depends.
VARIANTS = [
    {},
    {"currency": '"EUR"'},
    {"exchanges": '["XCSE", "XSTO"]'},
    {"weighting.scheme": '"market-cap"'},
    {"weighting.home_country": '"SE"'},
    {"universe.excluded_sectors": '["302040"]'},
    {"selection.most_traded": 5, "selection.turnover_months": 1},
    {"share_policy": '"daily"'},
]


def told(ledger, symbol):
    """All that the ledger has on an index, but for positions and times."""
    events = [each.event for each in commands.log(ledger, topics=["selected", "weighted"], index=symbol).events]
    return commands.levels(ledger, symbol).rows, [each | {"ranking": None} for each in events]


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shared")
    ledger, sizes = folder / "index.ledger", {"XCSE": 24, "XHEL": 24, "XICE": 8, "XSTO": 24}
    FictionalMarket(sizes, FIRST, LAST, seed=3, recounts_a_day=2).write(folder / "input")
    for number, variant in enumerate(VARIANTS):
        fixed = {"symbol": f'"V{number}"', "base_date": FIRST, "base_value": 100, "schedule.months": [6]}
        settings = fixed | {"selection.largest": 10} | USUAL | variant
        (folder / "index.toml").write_text("\n".join(f"{name} = {value}" for name, value in settings.items()))
        commands.define(ledger, folder / "index.toml")
    commands.load(ledger, folder / "input")
    commands.limits(ledger, "V1", settings=["move=0.02", "vwap=0.002", "share_count=0.001"], reason="A test")
    return ledger


def test_an_index_gets_the_same_among_others_as_alone(loaded, tmp_path):
    together = shutil.copy(loaded, tmp_path / "together.ledger")
    findings = commands.publish(together).findings
    assert {"move", "vwap"} <= {each.control for each in findings if each.index == "V1"}
    for symbol in (f"V{number}" for number in range(1, len(VARIANTS))):
        alone = shutil.copy(loaded, tmp_path / f"{symbol}.ledger")
        assert commands.publish(alone, indexes=symbol).findings == tuple(f for f in findings if f.index == symbol)
        assert told(alone, symbol) == told(together, symbol)
