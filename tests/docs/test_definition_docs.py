"""docs/definitions.md names every field, and its examples do what it says."""

import re
import shlex

import pytest
from click.testing import CliRunner
from places import ROOT

import cli
import commands
from events import methodology
from ledger.definitions import built_in

PAGE = (ROOT / "docs/definitions.md").read_text(encoding="utf-8")
LEAST, TOP10, EQUAL, CHANGE = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
BASE, REVIEW = "2025-12-30", "2026-03-23"
PARTS = {
    "Fields": methodology.Definition,
    "`[universe]`": methodology.Universe,
    "`[selection]`": methodology.Selection,
    "`[[selection.screens]]`": methodology.Screen,
    "`[dividend_points]`": methodology.DividendPoints,
    "`[decrement]`": methodology.Decrement,
    "`[leverage]`": methodology.Leverage,
    "`[weighting]`": methodology.Weighting,
    "`[schedule]`": methodology.Schedule,
    "`[caps.scheduled]`": methodology.ScheduledCap,
    "`[caps.daily]`": methodology.DailyCap,
    "`[intraday]`": methodology.Dissemination,
}


@pytest.mark.parametrize("heading", PARTS)
def test_each_table_lists_exactly_the_fields_of_its_part(heading):
    section = PAGE.split(f"# {heading}\n")[1].split("\n#")[0]
    listed = {name for cell in re.findall(r"^\| (`.*?) \|", section, re.MULTILINE) for name in re.findall(r"\w+", cell)}
    tables = set(re.findall(r"^### `\[+(\w+)", PAGE, re.MULTILINE)) if heading == "Fields" else set()
    assert listed | tables == set(PARTS[heading].model_fields)


def test_every_built_in_index_is_listed():
    assert set(re.findall(r"^\| `(OMX\w+)` \|", PAGE, re.MULTILINE)) == set(built_in())


@pytest.fixture
def ledger(tmp_path):
    """Twelve shares at 10: S01 has 5000, S02 to S10 have 100 each, and the Mid Cap S11 and S12 have 50."""
    path = tmp_path / "index.ledger"
    for text in (LEAST, TOP10 + CHANGE, EQUAL):
        (tmp_path / "index.toml").write_text(text)
        commands.define(path, tmp_path / "index.toml", operator="test")
    counts = {f"S{number:02}": count for number, count in enumerate([5000, *[100] * 9, 50, 50], start=1)}
    segments = {name: "Large Cap" if count > 50 else "Mid Cap" for name, count in counts.items()}
    tables = {
        "securities": ["date,security,exchange,currency,segment"],
        "shares": ["date,security,shares,free_float", *(f"{BASE},{name},{counts[name]},1" for name in counts)],
        "closes": ["date,security,close", *(f"{BASE},{name},10" for name in counts)],
        "baskets": ["effective_date,index,security,index_shares", f"{BASE},MINE,S10,7"],
    }
    tables["securities"] += [f"{BASE},{name},XSTO,SEK,{segment}" for name, segment in segments.items()]
    tables["closes"] += ["2026-02-27,S10,5", "2026-02-27,S11,20"]
    commands.load(path, texts={f"{kind}.csv": "\n".join(rows) for kind, rows in tables.items()}, operator="test")
    return path


def weights(ledger, symbol, day):
    return {member.security: member.weight for member in commands.constituents(ledger, symbol, day).rows}


def test_the_examples_run_as_described(ledger):
    commands.publish(ledger, through="2026-06-22", carry_missing=True, operator="test")
    assert commands.levels(ledger, "MINE").rows[-1].level == pytest.approx(500)
    # S01 is cut to 20%, and nine of equal value share the rest. In March S11, at 1000, ousts S10, at 500.
    middle = dict.fromkeys((f"S{number:02}" for number in range(2, 10)), 0.8 / 9)
    assert weights(ledger, "TOP10", BASE) == pytest.approx({"S01": 0.2, **middle, "S10": 0.8 / 9})
    assert weights(ledger, "TOP10", REVIEW) == pytest.approx({"S01": 0.2, **middle, "S11": 0.8 / 9})
    assert weights(ledger, "TOP10", "2026-06-22")["S01"] == pytest.approx(0.15)
    # S10 halves, and the review brings it back to a tenth.
    assert weights(ledger, "EQUAL", "2026-03-20")["S10"] == pytest.approx(0.5 / 9.5)
    assert weights(ledger, "EQUAL", REVIEW) == pytest.approx({f"S{number:02}": 0.1 for number in range(1, 11)})
    assert commands.levels(ledger, "EQUAL").rows[-1].level == pytest.approx(95)


def test_the_commands_that_change_an_index_run_as_described(ledger):
    for line in re.findall(r"^index-ledger (.*)", PAGE, re.MULTILINE):
        result = CliRunner().invoke(cli.main, ["--ledger", str(ledger), "--operator", "test", *shlex.split(line)])
        assert result.exit_code == 0, result.output
    commands.publish(ledger, through=REVIEW, carry_missing=True, operator="test")
    assert weights(ledger, "TOP10", REVIEW)["S01"] == pytest.approx(0.25)
    assert str(commands.levels(ledger, "EQUAL").rows[-1].date) == "2026-03-20"


def test_a_projection_on_the_final_data_is_what_publish_decides(ledger):
    projected = commands.review(ledger, "TOP10", REVIEW)
    commands.publish(ledger, through=REVIEW, carry_missing=True, operator="test")
    recorded = commands.review(ledger, "TOP10", REVIEW)
    assert (projected.status, recorded.status) == ("projection", "in-force")
    assert (projected.candidates, projected.cappings) == (recorded.candidates, recorded.cappings)
    assert {row.security: row.weight for row in recorded.candidates if row.selected} == weights(ledger, "TOP10", REVIEW)
