"""Large events are stored compressed, and are still checked by the hash of their JSON."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import zstandard
from store_helpers import contents, definition, run

import commands
from ledger.chain import FAMILY

NAMES = [f"SHARE{number:03}" for number in range(400)]
FORMAT_1 = Path(__file__).parents[2] / "release/fixtures/format-1/index.ledger"


def load_a_day(ledger, day):
    listings = "".join(f"{day},{name},XSTO,SEK\n" for name in NAMES)
    closes = "".join(f"{day},{name},{number + 1}\n" for number, name in enumerate(NAMES))
    commands.load(ledger, texts={"securities.csv": "date,security,exchange,currency\n" + listings})
    commands.load(ledger, texts={"closes.csv": "date,security,close\n" + closes})


def last_row(ledger):
    query = "SELECT originator_version, state FROM stored_events WHERE topic = 'closes-recorded' ORDER BY 1 DESC"
    with closing(sqlite3.connect(ledger)) as connection:
        return connection.execute(query).fetchone()


@pytest.fixture
def wide(tmp_path):
    ledger = tmp_path / "wide.ledger"
    commands.define(ledger, definition(tmp_path))
    load_a_day(ledger, "2025-12-29")
    return ledger


def test_a_large_event_is_one_frame_of_its_json(wide):
    position, state = last_row(wide)
    text = zstandard.decompress(state)
    assert len(state) < len(text) / 2
    assert json.loads(text)["event"]["securities"].split("\t") == NAMES
    assert contents(wide)[FAMILY][position - 1].state == text
    assert commands.verify(wide).ok


def test_a_copy_is_compressed_too(wide, tmp_path):
    commands.copy(wide, tmp_path / "copy.ledger")
    assert last_row(tmp_path / "copy.ledger") == last_row(wide)


@pytest.mark.parametrize(
    "harm",
    [
        lambda state: zstandard.compress(zstandard.decompress(state).replace(b"SHARE001", b"SHARE00X")),
        lambda state: state[:-20],
        lambda state: state + b"more",
        lambda state: zstandard.compress(bytes(100_000_000)),
        lambda state: zstandard.ZstdCompressor(write_content_size=False).compress(bytes(100_000_000)),
    ],
    ids=["edited", "cut short", "added to", "huge", "of no stated size"],
)
def test_a_harmed_frame_is_damage_at_its_position(wide, harm):
    position, state = last_row(wide)
    with closing(sqlite3.connect(wide)) as connection, connection:
        connection.execute("UPDATE stored_events SET state = ? WHERE originator_version = ?", (harm(state), position))
    code, output = run(wide, "verify")
    assert code != 0
    assert f"position {position}" in output


def test_a_ledger_of_release_1_0_stays_plain(tmp_path):
    ledger = shutil.copy(FORMAT_1, tmp_path)
    load_a_day(ledger, "2026-12-01")
    assert json.loads(last_row(ledger)[1])["event"]["securities"].split("\t") == NAMES
