import csv
import datetime as dt
import math
import re
from pathlib import Path

import pytest

import commands
from events.methodology import SERIES


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return commands.demo(tmp_path_factory.mktemp("built") / "demo")


def test_all_nine_indexes_are_published_and_verify(demo):
    status = commands.status(demo.ledger)
    assert len(status.indexes) == 9
    assert {index.published_through for index in status.indexes} == {dt.date(2026, 6, 30)}
    assert commands.verify(demo.ledger).ok


def test_there_are_two_reviews_and_every_kind_of_daily_capping(demo):
    reviews = [each.event for each in commands.log(demo.ledger, topics=["basket-weighted"]).events]
    assert [each["effective"] for each in reviews if each["cause"] == "review"] == ["2025-12-22", "2026-06-22"]
    cappings = [each.event for each in commands.log(demo.ledger, topics=["capping"]).events]
    rules = {each["rule"][:7] for event in cappings if event["step"] == "daily-capping" for each in event["rounds"]}
    assert rules == {"no issu", "stage 1", "stage 2"}


def test_the_correction_takes_back_a_close_that_was_a_fifth_too_high(demo):
    explained = commands.explain(demo.ledger, "OMXC25", demo.corrected_day)
    member = next(each for each in explained.constituents if each.security == demo.corrected_security)
    assert demo.first_level / demo.restated_level - 1 == pytest.approx(0.2 * member.weight, rel=1e-3)
    assert [version.level for version in explained.versions] == [demo.first_level, demo.restated_level]
    with open(member.source.file) as file:
        assert float(list(csv.reader(file))[member.source.line - 1][2]) == member.price


def test_only_the_wrong_close_is_held_and_its_restatement_is_delivered(demo):
    holds = [each.event for each in commands.log(demo.ledger, topics=["index-held"]).events]
    assert sorted(each["index"] for each in holds) == ["OMXC", "OMXC25", "OMXCCAP", "OMXNORDIC"]
    found = {(finding["date"], finding["security"]) for each in holds for finding in each["findings"]}
    assert found == {(str(demo.corrected_day), demo.corrected_security)}
    delivered = Path(demo.ledger).parent / "clients/OMXC25"
    assert repr(demo.restated_level) in max(delivered.glob(f"{demo.corrected_day}*/levels.csv")).read_text()
    assert list(delivered.glob("2026-06-30.*/notice-*.txt"))


def test_the_tape_ends_at_the_settlement_value(demo):
    last = commands.intraday(demo.ledger, "OMXC25EXP", "2026-06-19").render("csv").splitlines()[-1]
    settled = commands.levels(demo.ledger, "OMXC25EXP", first="2026-06-19", last="2026-06-19").rows[0]
    assert last == f"2026-06-19T17:05:00+02:00,{settled.level!r}"


@pytest.mark.parametrize("series", SERIES)
@pytest.mark.parametrize("day", ["2026-03-20", "2026-06-22", "2026-06-23"], ids=["dividends", "review", "special"])
def test_an_explanation_and_a_calculator_give_the_level(demo, series, day):
    explained = commands.explain(demo.ledger, "OMXC25", day, series=series)
    members, previous = explained.constituents, explained.previous
    assert sum(each.index_shares * each.price * each.fx for each in members) == pytest.approx(explained.market_value)
    changes = sum(each.market_value_change for each in explained.adjustments)
    assert previous.market_value + changes == pytest.approx(explained.opening_market_value, rel=1e-12)
    assert previous.level + sum(each.contribution for each in members) == pytest.approx(explained.level, rel=1e-12)
    for step in explained.steps:
        assert re.fullmatch(r"[0-9,.×/+() ]+", step.arithmetic)
        assert math.isclose(eval(step.arithmetic.replace(",", "").replace("×", "*")), step.value, rel_tol=1e-10)
    assert explained.steps[-1].value == explained.level


def test_a_folder_in_use_is_left_alone(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    with pytest.raises(commands.Refusal, match="not an empty folder"):
        commands.demo(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]
