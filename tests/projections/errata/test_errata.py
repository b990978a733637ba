"""Each erratum has a line in the docs, and a scenario that fails on its former rules."""

import math
import re

import pytest
from places import ROOT

import commands
from commands.scenarios.scenario import run_scenario
from projections import engine
from projections.errata import ERRATA, former_rules, python_sum
from projections.tape.books import Books

PAGE = (ROOT / "docs/errata.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", sorted(ERRATA))
def test_its_scenario_fails_with_this_erratum_alone(name, monkeypatch):
    monkeypatch.setattr(engine, "_former_rules", lambda *_: former_rules([name]))
    faults = run_scenario(ROOT / f"scenarios/errata/{name}.toml")
    assert faults and faults[0].startswith("step ")


def test_the_docs_list_every_erratum_with_its_fault():
    assert dict(re.findall(r"^\| `([a-z-]+)` \| ([^|]+) \|", PAGE, re.MULTILINE)) == {
        name: erratum.fault for name, erratum in ERRATA.items()
    }


@pytest.mark.parametrize("written_with", [python_sum._one_by_one, math.fsum], ids=["before 3.12", "since 3.12"])
def test_a_ledger_of_calculation_1_verifies_whichever_python_wrote_it(written_with, tmp_path):
    scenario, ledger = tmp_path / "old.toml", tmp_path / "ledger"
    text = (ROOT / "scenarios/errata/python-sum.toml").read_text().replace('"../', f'"{ROOT.as_posix()}/scenarios/')
    scenario.write_text("calculation = 1\n" + text.replace("precision = 0", ""))
    token = python_sum._on_trial.set(written_with)
    assert run_scenario(scenario, ledger) == []
    python_sum._on_trial.reset(token)
    assert commands.verify(ledger).faults == ()
    price = next(row.price for row in commands.constituents(ledger, "ONE", "2026-03-03").rows if row.security == "C")
    assert (price == 8) == (written_with is math.fsum)


def test_reported_trades_that_format_1_left_out_are_named_and_can_be_counted(tmp_path, monkeypatch):
    scenario, ledger = tmp_path / "old.toml", tmp_path / "ledger"
    scenario.write_text("calculation = 1\n" + (ROOT / "scenarios/errata/reported-turnover.toml").read_text())
    with monkeypatch.context() as format_1:
        format_1.setattr(Books, "other_turnover", lambda *_: None)
        assert run_scenario(scenario, ledger) != []
    assert "XCSE 2026-04-30" in commands.upgrade(ledger, reason="Errata").remarks[-1]
    commands.end_day(ledger, "XCSE", "2026-04-30", reason="Reported trades", decisions="redo")
    assert [row.security for row in commands.constituents(ledger, "R", "2026-06-22").rows] == ["A", "B", "C"]
    assert commands.verify(ledger).faults == ()
