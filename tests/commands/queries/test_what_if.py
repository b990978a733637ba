"""A what-if against ledgers that really have the rules, bit for bit."""

import datetime as dt
import json
import statistics
from itertools import pairwise

import pytest
import random_markets
from ledger_driver import load

import commands
from ledger.definitions import built_in

WORLD = random_markets.copenhagen(1)
BASE = next(rules.base_date for rules in WORLD.indexes if rules.symbol == "OMXC25")
TABLES = WORLD.tables | {
    "baskets": [],
    "actions": [row for row in WORLD.tables["actions"] if row.get("index") in (None, "", "OMXC25")],
}


def published(folder, *replacements, amendment=None):
    text = built_in()["OMXC25"]
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / "index.toml").write_text(text)
    commands.define(ledger := folder / "ledger", folder / "index.toml", base_date=BASE)
    if amendment:
        commands.amend(ledger, "OMXC25", reason="test", **amendment)
    load(ledger, TABLES)
    commands.publish(ledger, through=WORLD.last)
    return ledger


def levels(ledger, series):
    return {row.date: row.level for row in commands.levels(ledger, "OMXC25", series=series).rows}


def column(report, name):
    return {row["date"]: row[name] for row in report.levels}


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    return published(tmp_path_factory.mktemp("actual"))


@pytest.mark.parametrize(
    ("settings", "replacements"),
    [
        (["caps.scheduled.limit=0.07", "withholding_tax=0.3"], [("limit = 0.15", "limit = 0.07"), ("0.15", "0.3")]),
        (["weighting.scheme=equal", "selection.most_traded=12"], [('"free-float"', '"equal"'), ("d = 25", "d = 12")]),
        (["weighting.scheme=price", "caps=none"], None),
        (["schedule.effective=first-trading-day"], [("after-third-friday", "first-trading-day")]),
    ],
    ids=["cap", "equal", "price", "schedule"],
)
def test_it_has_the_bits_of_a_ledger_that_always_had_the_rule(ledger, tmp_path, settings, replacements):
    text = built_in()["OMXC25"]
    caps = text[text.index("[caps.scheduled]") : text.index("[intraday]")]
    always = published(tmp_path, *replacements or [('"free-float"', '"price"'), (caps, "")])
    report = commands.what_if(ledger, "OMXC25NI", settings=settings)
    assert column(report, "level") == levels(ledger, "net")
    assert column(report, "alternative") == levels(always, "net") != levels(ledger, "net")
    assert report.lines[1].turnover == commands.performance(always, "OMXC25").turnover
    whole = commands.what_if(ledger, "OMXC25NI", tmp_path / "index.toml", settings=[f"base_date={BASE}"])
    assert whole.levels == report.levels


def test_from_a_day_it_has_the_bits_of_an_amendment(ledger, tmp_path):
    effective = next(each.date for each in commands.what_if(ledger, "OMXC25", settings=["name=x"]).reviews[1:])
    day, settings = effective - dt.timedelta(days=1), ["caps.scheduled.limit=0.06", "selection.most_traded=20"]
    amended = levels(published(tmp_path, amendment={"date": day, "settings": settings}), "gross")
    report = commands.what_if(ledger, "OMXC25GI", settings=settings, first=day)
    assert column(report, "alternative") == {each: amended[each] for each in amended if each >= report.first}
    assert report.levels[0]["level"] == report.levels[0]["alternative"]
    assert report.levels[-1]["level"] != report.levels[-1]["alternative"]


def test_several_values_give_one_comparison_and_nothing_is_written(ledger, run):
    before = ledger.read_bytes()
    tried = "--set", "caps.scheduled.limit=0.15,0.07", "--set", "caps.scheduled.limit=0.1"
    data = json.loads(run("--ledger", ledger, "what-if", "OMXC25", *tried, "--format", "json").stdout)
    assert ledger.read_bytes() == before
    assert [line["rules"].partition("=")[2] for line in data["lines"]] == ["", "0.15", "0.07", "0.1"]
    assert all(row["alternative"] == row["level"] for row in data["levels"])
    assert {row["line"] for row in data["weights"]} == {"alternative_2", "alternative_3"}
    gaps = [b["alternative_2"] / a["alternative_2"] - b["level"] / a["level"] for a, b in pairwise(data["levels"])]
    assert data["lines"][2]["tracking_error"] == pytest.approx(statistics.stdev(gaps) * 252**0.5, rel=1e-9)


def test_the_weights_of_a_review_are_those_of_the_open(ledger):
    report = commands.what_if(ledger, "OMXC25", settings=["weighting.scheme=equal"])
    day = next(each.date for each in report.reviews if each.occasion == "review")
    opening = {row.security: row.weight for row in commands.constituents(ledger, "OMXC25", day, at_open=True).rows}
    rows = [row for row in report.weights if row.date == day and row.occasion == "review" and row.weight]
    assert {row.security: row.weight for row in rows} == opening


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "There is nothing to try"),
        (["--set", "caps.scheduled.limit"], "lacks a name or a value"),
        (["--set", "caps.scheduled.limit=0.1,"], "lacks a name or a value"),
        (["--set", "caps.scheduled.limt=0.1"], "limt is not a known name"),
        (["--set", "caps.scheduled.limit=15"], "less than or equal to 1"),
        (["--set", "caps.scheduled.limit=[0.1"], "is not TOML"),
        (["--set", "currency.code=1"], "currency"),
        (["--set", "changes.date=1"], "changes"),
        (["--set", "symbol=X"], "The symbol is no rule"),
        (["--set", "base_date=2090-01-02"], "no day in common"),
        (["--set", 'exchanges=["XCSE","NONE"]'], "no trading calendar"),
        (["--set", "currency=CHF"], "CHF"),
        (["--set", "withholding_tax=none", "--set", "symbols=none", "--series", "net"], "there is no net series"),
        (["--set", "name=x", "--from", "2090-01-01"], "is published through"),
        (["--set", "base_value=" + ",".join(map(str, range(1, 26)))], "25 combinations"),
        (["--set", "withholding_tax=1e999", "--from", WORLD.last], "withholding_tax 'inf'"),
        (["--set", "changes=[{date=2021-06-01,settings={schedule={months=[3]}}}]"], "schedule cannot be changed"),
        (["absent.toml"], "cannot be read"),
    ],
)
def test_what_cannot_be_tried_is_refused(ledger, run, arguments, said):
    assert said in run("--ledger", ledger, "what-if", "OMXC25", *arguments, code=1).stderr
