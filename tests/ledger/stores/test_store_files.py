"""Files that are no ledger, too new, read-only or out of room, and killed commands."""

import os
import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from places import ROOT
from store_helpers import (
    LEVELS,
    NEXT_DAY,
    NEXT_LEVEL,
    add_a_day,
    definition,
    files,
    forge,
    head,
    levels,
    run,
    sql,
    tables_of,
)

import commands
from commands.session import writing
from events.base import FORMAT_VERSION
from events.corrections import PolicySet
from ledger.errors import Refusal
from ledger.stores import sqlite as sqlite_store
from projections.read_tables import TableFile

LOAD = ["load", "--fact", "tax date=2030-01-01 country=DK rate=0.27"]


def refusals(ledger, folder):
    """What a read, a write, a check and each way of copying say. None of them may leave a trace."""
    before = files(folder)
    others = ["backup", folder / "b"], ["export", "audit", folder / "a.jsonl"]
    results = [run(ledger, *each) for each in (["levels", "T"], LOAD, ["publish"], ["verify"], ["replay"], *others)]
    assert {status for status, _ in results} == {1}
    assert files(folder) == before
    return [said for _, said in results]


def test_a_mistyped_path_makes_no_file(tmp_path):
    assert all("There is no ledger" in said for said in refusals(tmp_path / "typo.ledger", tmp_path))
    assert "no folder" in run(tmp_path / "no/such.ledger", "define", definition(tmp_path))[1]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: path.write_text("date,security,close\n" * 99), "cannot be opened as a ledger"),
        (lambda path: sql(path, "CREATE TABLE notes (text)"), "not a ledger"),
        (lambda path: sql(path, "CREATE TABLE stored_events (text)"), "no such column"),
        (lambda path: path.mkdir(), "not a file"),
        (os.mkfifo, "not a file"),
    ],
)
def test_what_is_no_ledger_is_refused_and_left_alone(tmp_path, make, cause):
    path, index = tmp_path / "thing", definition(tmp_path)
    make(path)
    before = files(tmp_path)
    assert all(cause in said for said in [*refusals(path, tmp_path), run(path, "define", index)[1]])
    assert files(tmp_path) == before


def test_an_empty_file_is_an_empty_ledger(tmp_path):
    path, index = tmp_path / "empty", definition(tmp_path)
    path.touch()
    assert all("is empty" in said for said in refusals(path, tmp_path))
    assert run(path, "define", index, "--dry-run")[0] == 0
    assert path.read_bytes() == b""
    assert run(path, "define", index)[0] == 0
    assert commands.verify(path).ok


def test_a_truncated_ledger_is_refused(ledger):
    ledger.write_bytes(ledger.read_bytes()[:-5000])
    assert all("backup" in said for said in refusals(ledger, ledger.parent))


def refusals_after(ledger, flips):
    """Flip bits of one byte at a time. Each damaged ledger must give the right levels, or be refused."""
    whole, refused = ledger.read_bytes(), 0
    for place, bits in flips:
        ledger.write_bytes(whole[:place] + bytes([whole[place] ^ bits]) + whole[place + 1 :])
        tables_of(ledger).unlink(missing_ok=True)
        try:
            assert levels(ledger) == LEVELS
        except Refusal:
            refused += 1
    return refused


def test_a_flipped_byte_in_the_ledger_gives_the_right_levels_or_a_refusal(ledger):
    chance = random.Random(3)
    places = chance.sample([place for place, byte in enumerate(ledger.read_bytes()) if byte], 60)
    assert refusals_after(ledger, [(place, 1 << chance.randrange(8)) for place in places]) > 30


def test_a_damaged_key_index_never_makes_the_ledger_look_shorter(ledger):
    whole = ledger.read_bytes()
    with closing(sqlite3.connect(ledger)) as connection:
        (size,) = connection.execute("PRAGMA page_size").fetchone()
        (page,) = connection.execute("SELECT rootpage FROM sqlite_master WHERE type = 'index'").fetchone()
    places = [place for place in range((page - 1) * size, page * size) if whole[place]]
    assert refusals_after(ledger, [(place, bits) for place in places for bits in (1, 255)]) > 100


def test_a_newer_format_is_refused(ledger):
    forge(ledger, 1, lambda event: event.update(format=FORMAT_VERSION + 1, novelty=True))
    assert all("newer index-ledger" in said and "Upgrade" in said for said in refusals(ledger, ledger.parent))


def test_a_newer_kind_of_event_is_refused_even_behind_the_newer_versions_tables(ledger):
    commands.policy(ledger, four_eyes=True, reason="Stands in for the newer event")
    forge(ledger, head(ledger)[0], lambda _: None, topic="policy-new")
    file = TableFile(tables_of(ledger).as_uri())
    with closing(file.connection):
        version, position, _, names, *columns = file.select("catalog")[0]
        file.insert("catalog", [(version, position, head(ledger)[1], names.replace("-set", "-new"), *columns)])
    with pytest.raises(Refusal, match="newer index-ledger"):
        levels(ledger)


def without_privileges(ledger, *arguments):
    """Root ignores file modes, unless it gives up that capability."""
    command = [sys.executable, ROOT / "cli.py", "--ledger", ledger, *arguments]
    if os.geteuid() == 0:
        command = ["setpriv", "--bounding-set=-dac_override", *command]
        probe = [*command[:2], "test", "!", "-w", ledger.parent]
        if not shutil.which("setpriv") or subprocess.run(probe, capture_output=True, check=False).returncode:
            pytest.skip("root cannot give up its right to write here")
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("tables", ["stale", "absent", "garbage"])
def test_a_read_only_copy_can_be_read_and_verified(ledger, tables):
    stale = tables_of(ledger).read_bytes()
    add_a_day(ledger)
    tables_of(ledger).write_bytes(stale if tables == "stale" else b"garbage" * 999)
    if tables == "absent":
        tables_of(ledger).unlink()
    for path in (*ledger.parent.iterdir(), ledger.parent):
        path.chmod(0o555)
    before = files(ledger.parent)
    shown = without_privileges(ledger, "levels", "T", "--format", "csv").stdout.splitlines()[1:]
    assert [float(line.split(",")[1]) for line in shown] == pytest.approx([*LEVELS, NEXT_LEVEL], rel=1e-12)
    if tables == "stale":
        assert without_privileges(ledger, "verify").returncode == 0
        assert "Check your rights" in without_privileges(ledger, *LOAD).stderr
    assert files(ledger.parent) == before
    ledger.parent.chmod(0o755)


def test_a_full_database_is_named_and_nothing_is_stored(ledger):
    def work(view):
        with view.family.store.recorder.datastore.transaction(commit=False) as cursor:
            cursor.execute("PRAGMA max_page_count = 1")  # SQLite then answers as it does to a full disk.
        for _ in range(9):
            view.family.record(PolicySet(four_eyes=True, reason="x" * 20_000))

    before = files(ledger.parent)
    with pytest.raises(Refusal, match=r"disk is full.*has room"):
        writing(ledger, "first", "policy", work)
    assert files(ledger.parent) == before


def test_a_ledger_that_another_program_holds_is_refused_in_the_end(ledger, monkeypatch):
    monkeypatch.setattr(sqlite_store, "LOCK_SECONDS", 0.01)
    with closing(sqlite3.connect(ledger)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(Refusal, match="Another program holds"):
            commands.load(ledger, texts=NEXT_DAY)


def test_kills_ctrl_c_and_a_full_disk_leave_each_command_whole_or_absent():
    sizes = "--kills", "12", "--others", "12", "--shares", "30", "--days", "30"
    done = subprocess.run([sys.executable, "-m", "benchmarks.faults", *sizes], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    torn = next(line for line in done.stdout.splitlines() if "kill at a byte" in line).split("|")
    assert int(torn[2]) == int(torn[4]) >= 3, "each kill inside a commit leaves a journal to roll back"
