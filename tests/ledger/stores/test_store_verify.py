"""What `verify` must find."""

import json
import sqlite3
import struct
from contextlib import closing

import pytest
import zstandard
from store_helpers import LEVELS, add_a_day, checkpoint, files, forge, head, levels, position_of, run, sql, tables_of

import commands
from projections.level_rows import ENTRY
from projections.read_tables import TableFile, _checksum

AT = "WHERE originator_version"
MAKE_ROOM = f"""UPDATE stored_events SET originator_version = -originator_version - 1 {AT} >= {{0}};
    UPDATE stored_events SET originator_version = -originator_version {AT} < 0;"""
TAMPERING = {
    "edited": f"""UPDATE stored_events SET state = CAST(replace(state, '"operator":"', '"operator":"x') AS BLOB)
        {AT} = {{0}}""",
    "made text": f"UPDATE stored_events SET state = CAST(state AS TEXT) {AT} = {{0}}",
    "emptied": f"UPDATE stored_events SET state = NULL {AT} = {{0}}",
    "of another topic": f"UPDATE stored_events SET topic = 'policy-set' {AT} = {{0}}",
    "of no topic": f"UPDATE stored_events SET topic = NULL {AT} = {{0}}",
    "of an unreadable topic": f"UPDATE stored_events SET topic = CAST(x'ff80' AS TEXT) {AT} = {{0}}",
    "deleted": f"DELETE FROM stored_events {AT} = {{0}}",
    "deleted, and the gap closed": f"""DELETE FROM stored_events {AT} = {{0}};
        UPDATE stored_events SET originator_version = 1 - originator_version {AT} > {{0}};
        UPDATE stored_events SET originator_version = -originator_version {AT} < 0""",
    "inserted": MAKE_ROOM
    + f"INSERT INTO stored_events SELECT 'family', {{0}}, topic, state FROM stored_events {AT} = {{0}} + 1",
    "reordered": f"""UPDATE stored_events SET originator_version = -1 {AT} = {{0}};
        UPDATE stored_events SET originator_version = {{0}} {AT} = {{0}} + 1;
        UPDATE stored_events SET originator_version = {{0}} + 1 {AT} = -1""",
}


@pytest.mark.parametrize("kind", TAMPERING)
def test_the_first_bad_position_is_named(ledger, kind):
    whole, last = ledger.read_bytes(), head(ledger)[0]
    for position in range(1, last):
        ledger.write_bytes(whole)
        sql(ledger, TAMPERING[kind].format(position))
        audit = commands.verify(ledger)
        # The inserted event is a twin of the one that it pushed on, so it is that one which is out of place.
        assert (audit.ok, audit.first_bad_position) == (False, position + (kind == "inserted"))


def test_of_two_faults_the_earlier_is_named_with_exit_1(ledger):
    sql(ledger, TAMPERING["edited"].format(head(ledger)[0]) + ";" + TAMPERING["edited"].format(3))
    status, said = run(ledger, "verify")
    assert status == 1
    assert "at position 3:" in said


def test_an_event_sealed_again_breaks_the_link_after_it(ledger):
    position = position_of(ledger, "closes-recorded")
    forge(ledger, position, lambda event: event["source"].update(file="other.csv"), rechain=False)
    assert commands.verify(ledger).first_bad_position == position + 1


def test_a_cut_tail_needs_a_checkpoint(ledger):
    earlier, end = checkpoint(ledger), head(ledger)[0]
    add_a_day(ledger)
    kept = checkpoint(ledger)
    assert commands.verify(ledger, checkpoint=earlier).ok
    sql(ledger, f"DELETE FROM stored_events {AT} > {end}")
    assert commands.verify(ledger).ok
    assert "tail is cut" in commands.verify(ledger, checkpoint=kept).faults[0]
    assert levels(ledger) == LEVELS


def test_a_tail_cut_inside_a_correction_needs_none(ledger):
    sql(ledger, f"DELETE FROM stored_events {AT} = {head(ledger)[0]}")
    assert not commands.verify(ledger).ok


def test_a_rewritten_chain_needs_a_checkpoint(ledger):
    kept = checkpoint(ledger)
    forge(ledger, position_of(ledger, "correction-made"), lambda event: event.update(reason="Nothing to see"))
    assert commands.verify(ledger).ok
    assert "rewritten" in commands.verify(ledger, checkpoint=kept).faults[0]


@pytest.mark.parametrize(
    ("topic", "place", "day"),
    [
        ("levels-published", 1, "2025-12-30"),
        ("levels-published", 2, "2026-01-02"),
        ("levels-restated", 0, "2026-01-02"),
    ],
    ids=["in force", "since restated", "the restatement"],
)
def test_a_forged_level_in_a_whole_chain_is_found(ledger, topic, place, day):
    forge(ledger, position_of(ledger, topic, place), lambda event: event["values"]["T"]["levels"].update(price=1061.0))
    audit = commands.verify(ledger)
    assert not audit.ok
    assert f"T on {day}" in audit.faults[0]


def doctor(ledger, table, change):
    """Change the read tables, and redo every checksum and the tally."""
    file = TableFile(tables_of(ledger).as_uri())
    with closing(file.connection):
        for name in ("levels", "checkpoints", "catalog"):
            rows = [row[:-1] for row in file.connection.execute(f"SELECT * FROM {name}").fetchall()]
            file.connection.execute(f"DELETE FROM {name}")
            file.insert(name, map(change, rows) if name == table else rows)
        position, digest, _ = file.tally()
        years = {}
        for row in file.select("levels"):
            years[row[1]] = years.get(row[1], 0) + _checksum(row)
        file.connection.execute("DELETE FROM tally")
        file.insert("tally", [(position, digest, json.dumps({"T": years}))])


def another_level(row):
    return *row[:3], row[3].replace(struct.pack("<d", 1060), struct.pack("<d", 1061))


def no_restatement(row):
    """The level of 2026-01-02 was restated from 1120 to 1090."""
    return *row[:3], b"".join(ENTRY.pack(*entry) for entry in ENTRY.iter_unpack(row[3]) if 1090 not in entry)


@pytest.mark.parametrize(
    ("change", "shown", "day"),
    [(another_level, [1000, 1061, 1090, 1030], "2025-12-30"), (no_restatement, [1000, 1060, 1120, 1030], "2026-01-02")],
)
def test_doctored_levels_with_their_checksums_redone_are_found(ledger, change, shown, day):
    doctor(ledger, "levels", change)
    assert levels(ledger) == shown
    assert f"read tables' levels are wrong, first for T on {day}" in commands.verify(ledger).faults[0]
    assert commands.replay(ledger).ok
    assert commands.verify(ledger).ok
    assert levels(ledger) == LEVELS


def test_a_doctored_checkpoint_with_its_checksum_redone_is_found(ledger):
    def another_divisor(row):
        return *row[:3], zstandard.compress(zstandard.decompress(row[3]).replace(b'"price":100.0', b'"price":101.0'))

    doctor(ledger, "checkpoints", another_divisor)
    assert "checkpoint" in commands.verify(ledger).faults[0]


def test_a_doctored_catalog_with_its_checksum_redone_is_found(ledger):
    doctor(ledger, "catalog", lambda row: (*row[:5], bytes(len(row[5])), row[6]))
    assert "catalog" in commands.verify(ledger).faults[0]


def test_doctored_tables_with_old_checksums_are_found(ledger):
    sql(tables_of(ledger), "UPDATE levels SET entries = zeroblob(length(entries))")
    assert "doctored or damaged" in commands.verify(ledger).faults[0]


@pytest.mark.parametrize("tables", ["whole", "absent", "garbage", "stale"])
def test_verify_writes_nothing(ledger, tables):
    earlier = tables_of(ledger).read_bytes()
    add_a_day(ledger)
    commands.policy(ledger, four_eyes=True, reason="A topic that the stale tables do not know")
    if tables == "absent":
        tables_of(ledger).unlink()
    elif tables != "whole":
        tables_of(ledger).write_bytes(earlier if tables == "stale" else b"garbage" * 999)
    before = files(ledger.parent)
    assert commands.verify(ledger).ok
    assert files(ledger.parent) == before


def test_rows_that_are_no_events_are_found(ledger):
    with closing(sqlite3.connect(ledger)) as connection, connection:
        connection.execute("INSERT INTO stored_events VALUES ('family', 'last', 'policy-set', x'00')")
    assert not commands.verify(ledger).ok
    assert run(ledger, "levels", "T")[0] == 1


def test_tables_that_verify_cannot_read_whole_hide_no_doctored_level(ledger):
    doctor(ledger, "levels", another_level)
    sql(tables_of(ledger), "UPDATE checkpoints SET part = CAST(x'ff' AS TEXT) WHERE part = 'T'")
    assert levels(ledger)[1] == 1061
    assert "read tables" in "".join(commands.verify(ledger).faults)
