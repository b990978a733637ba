from pathlib import Path

import pytest
from places import ROOT

from commands.scenarios.scenario import run_scenario

GIVEN = (ROOT / "scenarios/two-shares.given").read_text() + '\n[[step]]\nwhen = "publish"\n'
LEVELS = '[[step]]\nthen = "levels"\nindex = "T"\n'


@pytest.mark.parametrize(
    ("steps", "fault"),
    [
        ("", "it has no expectation"),
        (LEVELS, "expects nothing"),
        (LEVELS + 'rows = "level\\n1000.001"', "expected level = 1000.001, but found 1000.0"),
        (LEVELS + 'rows = "level\\n1000\\n1000"', "found no such row"),
        (LEVELS + 'rows = "level"', "has no rows"),
        (LEVELS + 'only_rows = "level"', "did not expect the row 1000.0"),
        (LEVELS + 'rows = "levle\\n1000"', "there is no column 'levle'"),
        (LEVELS + "rows = \"level\\n__import__('os')\"", "but found 1000.0"),
        (LEVELS + 'fields."0.divisor" = 99', "expected 0.divisor = 99, but found 100.0"),
        (LEVELS + 'fields."1.divisor" = 100', "there is no 1.divisor"),
        (LEVELS + 'refused = "no"', "should have been refused"),
        (LEVELS + 'says = ["2,000"]', "does not say '2,000'"),
        (LEVELS + "fails = true", "should have failed"),
        (LEVELS + 'rwos = "level"\nsays = ["1"]', "arguments do not fit"),
        (LEVELS.replace('"T"', '"U"') + 'refused = "other words"', "refused, but not with 'other words'"),
        ('[[step]]\nthen = "serve"\nsays = ["x"]', "a step has one of given, when and then"),
    ],
)
def test_a_wrong_expectation_fails(tmp_path, steps, fault):
    (tmp_path / "wrong.toml").write_text(GIVEN + steps)
    assert fault in "\n".join(run_scenario(tmp_path / "wrong.toml"))


def test_the_command_counts_and_exits_1_on_a_failure(run):
    Path("right.toml").write_text(GIVEN + LEVELS + 'rows = "level,divisor\\n1000,(600*100+800*50)/1000"')
    assert "1 passed, 0 failed" in run("scenario", ".").stdout
    Path("wrong.toml").write_text(GIVEN)
    assert "1 passed, 1 failed" in run("scenario", ".", code=1).stdout
