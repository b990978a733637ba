"""Whatever has happened to the read tables, a command gives the ledger's own numbers."""

import datetime as dt
import random

import pytest
from store_helpers import LEVELS, NEXT_LEVEL, add_a_day, build, levels, position_of, sql, tables_of

import commands
from commands.session import reading, writing
from events.corrections import PolicySet


def assert_right(ledger):
    assert levels(ledger, first="2026-01-02", last="2026-01-02") == [1090]
    assert levels(ledger) == LEVELS
    assert commands.explain(ledger, "T", "2026-01-05").level == pytest.approx(1030, rel=1e-12)


HARM = {
    "deleted": lambda path: path.unlink(),
    "empty": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:10_000]),
    "garbage": lambda path: path.write_bytes(random.Random(1).randbytes(40_000)),
    "a folder": lambda path: (path.unlink(), path.mkdir()),
    "a link to itself": lambda path: (path.unlink(), path.symlink_to(path)),
    "levels edited": lambda path: sql(path, "UPDATE levels SET entries = zeroblob(length(entries))"),
    "a year dropped": lambda path: sql(path, "DELETE FROM levels WHERE year = 2025"),
    "a restatement dropped": lambda path: sql(path, "DELETE FROM levels WHERE rowid = (SELECT max(rowid) FROM levels)"),
    "days moved to another year": lambda path: sql(path, "UPDATE levels SET year = 2031 WHERE year = 2025"),
    "all levels dropped": lambda path: sql(path, "DELETE FROM levels"),
    "levels and tally dropped": lambda path: sql(path, "DELETE FROM levels; DELETE FROM tally"),
    "the catalog dropped": lambda path: sql(path, "DELETE FROM catalog"),
    "a part of a checkpoint dropped": lambda path: sql(path, "DELETE FROM checkpoints WHERE part = 'T'"),
    "a table dropped": lambda path: sql(path, "DROP TABLE checkpoints"),
    "a column added": lambda path: sql(path, "ALTER TABLE levels ADD COLUMN note"),
}


@pytest.mark.parametrize("harm", HARM)
@pytest.mark.parametrize("first", ["read", "write"])
def test_harmed_tables_change_no_number(ledger, harm, first):
    HARM[harm](tables_of(ledger))
    if first == "read":
        assert_right(ledger)
    add_a_day(ledger)
    assert levels(ledger) == [*LEVELS, NEXT_LEVEL]
    assert commands.verify(ledger).ok


def test_flipped_bytes_change_no_number(ledger):
    whole, chance = tables_of(ledger).read_bytes(), random.Random(2)
    in_use = [place for place, byte in enumerate(whole) if byte]
    for place in chance.sample(in_use, 150):
        flipped = bytearray(whole)
        flipped[place] ^= 1 << chance.randrange(8)
        tables_of(ledger).write_bytes(flipped)
        assert all("read tables" in fault for fault in commands.verify(ledger).faults)
        assert_right(ledger)


def test_stale_tables_catch_up_and_their_old_checkpoints_are_not_used(ledger):
    stale = tables_of(ledger).read_bytes()
    # B splits 2 for 1 on 2025-12-30, and its closes stay 50: from then on a level is 6 × A + 800.
    commands.correct(ledger, facts=["actions ex_date=2025-12-30 security=B action=split new=2 old=1"], reason="Late")
    tables_of(ledger).write_bytes(stale)
    add_a_day(ledger)
    assert levels(ledger) == [1000, 1460, 1490, 1430, 1550]
    assert levels(ledger, as_known=position_of(ledger, "levels-published", 3)) == [1000, 1060, 1120, 1030]


def test_another_ledgers_tables_of_the_same_length_are_not_used(ledger, tmp_path):
    other = build(tmp_path / "other.ledger", tmp_path, corrected_close=90)
    tables_of(other).replace(tables_of(ledger))
    assert_right(ledger)


def test_tables_that_go_back_under_a_reader_lose_it_no_day(ledger):
    stale = tables_of(ledger).read_bytes()
    add_a_day(ledger)
    with reading(ledger) as view:
        tables_of(ledger).write_bytes(stale)
        assert max(view.levels("T", "price")) == dt.date(2026, 1, 7)


def test_another_ledgers_checkpoints_that_arrive_under_a_reader_are_not_used(ledger, tmp_path):
    other = build(tmp_path / "other.ledger", tmp_path, corrected_close=90)
    commands.correct(other, facts=["closes security=A date=2026-01-05 close=1"], reason="Another ledger's close")
    # These take the ledger past the other's position.
    for year in range(2030, 2035):
        commands.load(ledger, facts=[f"tax date={year}-01-01 country=DK rate=0.2"])
    with reading(ledger) as view:
        tables_of(ledger).write_bytes(tables_of(other).read_bytes())
        assert view.engine(dt.date(2026, 1, 5)).market.price("A") == 105


def test_a_reader_keeps_its_position_while_the_tables_move_on(ledger):
    with reading(ledger) as view:
        add_a_day(ledger)
        assert max(view.levels("T", "price")) == dt.date(2026, 1, 5)


def test_staged_events_never_reach_the_tables(ledger):
    def work(view):
        view.family.record(PolicySet(four_eyes=True, reason="A trial"))
        return len(view.levels("T", "price"))

    before = tables_of(ledger).read_bytes()
    assert writing(ledger, "first", "policy", work, dry_run=True) == len(LEVELS)
    assert tables_of(ledger).read_bytes() == before
