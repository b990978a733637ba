"""The ledgers in fixtures/ were stored by releases. They never change, and every later version must open them."""

import shutil
from pathlib import Path

import pytest

import commands
from commands.scenarios.scenario import run_scenario
from events.base import FORMAT_VERSION
from events.topics import TOPICS
from ledger.stores.locations import open_store

FIXTURES = sorted((Path(__file__).parent / "fixtures").glob("format-*"))


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_a_released_ledger_verifies_and_gives_its_values(fixture, tmp_path):
    ledger = shutil.copy(fixture / "index.ledger", tmp_path)
    assert commands.verify(ledger, checkpoint=(fixture / "checkpoint.txt").read_text()).faults == ()
    assert run_scenario(fixture / "expected.toml", ledger) == []


def test_the_current_format_has_a_fixture_with_every_topic(tmp_path):
    fixture = Path(__file__).parent / f"fixtures/format-{FORMAT_VERSION}/index.ledger"
    if not fixture.exists():
        pytest.skip(f"format {FORMAT_VERSION} is not released yet, so its fixture is not frozen")
    ledger = shutil.copy(fixture, tmp_path)
    with open_store(ledger) as store:
        assert {stored.topic for stream in store.streams() for stored in store.stored(stream)} == set(TOPICS)
