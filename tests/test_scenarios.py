import pytest
from places import ROOT

from commands.scenarios.scenario import run_scenario

SCENARIOS = ROOT / "scenarios"


@pytest.mark.parametrize("path", sorted(SCENARIOS.rglob("*.toml")), ids=lambda path: str(path.relative_to(SCENARIOS)))
def test_scenario(path):
    assert run_scenario(path) == []
