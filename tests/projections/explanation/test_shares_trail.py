"""The trail of index shares on the rules' own scenarios. INDEX_LEDGER_ALL_TRAILS=1 takes all of them."""

import math
import os
from types import SimpleNamespace

import pytest
from places import ROOT

import commands
from commands.scenarios.scenario import run_scenario
from commands.session import reading

SAMPLE = [
    "actions/distributions/spin-off-from-two-classes",
    "actions/issues/temporary-shares-merge",
    "actions/meeting/actions-before-the-base-date",
    "actions/meeting/conditional-bonus-over-a-review",
    "actions/meeting/merger-before-the-weighting",
    "actions/meeting/rights-after-the-weighting",
    "actions/meeting/spin-off-before-the-effective-day",
    "actions/membership/replacement",
    "actions/mergers/new-share-lists-later",
    "all-share/a-fast-entry-takes-a-waiting-local-count",
    "capping/a-capped-member-merges-into-a-successor-before-the-effective-day",
    "reviews/a-foreign-company-counts-its-local-shares-of-the-20th",
    "reviews/equal-weights-are-set-on-the-weighting-day",
]
PATHS = [ROOT / "scenarios" / f"{name}.toml" for name in SAMPLE]
if os.environ.get("INDEX_LEDGER_ALL_TRAILS"):
    PATHS = sorted((ROOT / "scenarios").rglob("*.toml"))


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_every_step_has_a_source_and_they_multiply_out(path, tmp_path, monkeypatch):
    for audit in ("verify", "replay"):  # tests/test_scenarios.py runs these.
        monkeypatch.setattr(commands, audit, lambda *_, **__: SimpleNamespace(faults=()), raising=False)
    ledger = tmp_path / "index.ledger"
    if "verify" in path.read_text(encoding="utf-8"):
        monkeypatch.undo()
    assert run_scenario(path, ledger) == []
    for index in commands.status(ledger).indexes if ledger.exists() else ():
        with reading(ledger) as view:
            day = None if view.reference.index(index.index).underlying else index.published_through
        for member in commands.constituents(ledger, index.index, day).rows[:6] if day else ():
            steps = commands.explain(ledger, index.index, day, security=member.security).steps
            assert math.prod(step.factor for step in steps) == pytest.approx(member.index_shares, rel=1e-12)
            assert [step for step in steps if step.source is None and step.factor != 1] == []
