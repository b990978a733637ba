"""Every scenario again, on a real PostgreSQL server."""

import pytest
from places import ROOT

from commands.scenarios.scenario import run_scenario

SCENARIOS = ROOT / "scenarios"


@pytest.mark.parametrize("path", sorted(SCENARIOS.rglob("*.toml")), ids=lambda path: str(path.relative_to(SCENARIOS)))
def test_scenario_on_postgresql(path, url):
    assert run_scenario(path, url) == []
