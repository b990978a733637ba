"""The ledgers in fixtures/ were stored by releases. They never change, and every later version must open them."""

import shutil
from pathlib import Path

import every_topic
import pytest

import commands
from commands.scenarios.scenario import run_scenario
from events.topics import TOPICS
from ledger.stores.locations import open_store

FIXTURES = sorted((Path(__file__).parent / "fixtures").glob("format-*"))


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_a_released_ledger_verifies_and_gives_its_values(fixture, tmp_path):
    ledger = shutil.copy(fixture / "index.ledger", tmp_path)
    assert commands.verify(ledger, checkpoint=(fixture / "checkpoint.txt").read_text()).faults == ()
    assert run_scenario(fixture / "expected.toml", ledger) == []


def test_a_ledger_of_the_current_format_with_every_topic_does_so_too(tmp_path):
    every_topic.build(fixture := tmp_path / "fixture")
    with open_store(fixture / "index.ledger") as store:
        assert {stored.topic for stream in store.streams() for stored in store.stored(stream)} == set(TOPICS)
    test_a_released_ledger_verifies_and_gives_its_values(fixture, tmp_path)
