"""`backup`, `copy`, `export audit` and `import`."""

import errno
import json
import os
import re
import resource
import subprocess
import sys

import pytest
from places import ROOT
from store_helpers import (
    LEVELS,
    NEXT_LEVEL,
    add_a_day,
    checkpoint,
    contents,
    files,
    forge,
    head,
    levels,
    position_of,
    run,
    sql,
)

import commands
from commands.exports import placing
from commands.exports.copy import export_audit
from ledger.errors import Damage, Refusal
from ledger.stores.locations import exists


@pytest.fixture
def audit(ledger, tmp_path):
    export_audit(ledger, tmp_path / "audit.jsonl")
    return tmp_path / "audit.jsonl"


def test_a_copy_there_and_back_has_the_same_bytes_and_goes_on(ledger, vacant, tmp_path):
    assert commands.copy(ledger, vacant).hash == head(ledger)[1]
    assert contents(vacant) == contents(ledger)
    add_a_day(vacant)
    commands.backup(vacant, tmp_path / "back.ledger")
    assert contents(tmp_path / "back.ledger") == contents(vacant)
    assert commands.verify(tmp_path / "back.ledger", checkpoint=checkpoint(ledger)).ok
    assert levels(tmp_path / "back.ledger") == [*LEVELS, NEXT_LEVEL]


def test_an_export_imports_with_the_same_bytes(ledger, audit, vacant, tmp_path):
    status, said = run(vacant, "import", audit)
    assert (status, checkpoint(ledger) in said) == (0, True)
    assert contents(vacant) == contents(ledger)
    export_audit(vacant, tmp_path / "again.jsonl")
    assert (tmp_path / "again.jsonl").read_bytes() == audit.read_bytes()


def test_an_export_is_json_lines_with_the_head_and_the_exact_bytes(ledger, audit):
    header, *lines = audit.read_bytes().splitlines()
    assert (json.loads(header)["position"], json.loads(header)["hash"]) == head(ledger)
    for line, event in zip(lines, contents(ledger)["family"], strict=True):
        assert event.state in line
        assert json.loads(line)["position"] == event.originator_version


def test_the_docs_program_checks_an_export(ledger, audit):
    (program,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/operations.md").read_text(), re.DOTALL)
    command = [sys.executable, "-c", program, audit]
    assert subprocess.check_output(command, text=True).strip() == checkpoint(ledger)
    audit.write_bytes(audit.read_bytes().replace(b'"first"', b'"other"', 1))
    assert subprocess.run(command, capture_output=True, check=False).returncode == 1


def test_an_export_as_known_is_the_export_that_was_made_then(ledger, audit, tmp_path):
    position = head(ledger)[0]
    add_a_day(ledger)
    # A position inside the correction stands for its end.
    for known in (position, position - 1):
        export_audit(ledger, tmp_path / "then.jsonl", as_known=known, force=True)
        assert (tmp_path / "then.jsonl").read_bytes() == audit.read_bytes()


def test_an_export_survives_windows_line_ends_and_a_byte_order_mark(ledger, audit, tmp_path):
    audit.write_bytes(b"\xef\xbb\xbf" + audit.read_bytes().replace(b"\n", b"\r\n") + b"\r\n")
    assert commands.import_ledger(tmp_path / "new", audit).hash == head(ledger)[1]


def replaced(lines, place, old, new):
    return [*lines[:place], lines[place].replace(old, new), *lines[place + 1 :]]


SPOILED = {
    "empty": (lambda lines: [], ":1: is no audit export"),
    "another file": (lambda lines: [b"date,close\n"], ":1: is no audit export"),
    "a cut header": (lambda lines: [lines[0][:60]], ":1: the header is damaged"),
    "newer": (lambda lines: replaced(lines, 0, b'"version":1', b'"version":2'), ":1: was written by a newer"),
    "no events": (lambda lines: lines[:1], "cut short"),
    "a cut tail": (lambda lines: lines[:-1], "cut short"),
    "a cut line": (lambda lines: [*lines[:3], lines[3][:40]], ":4: is no event"),
    "edited": (lambda lines: replaced(lines, 3, b'"first"', b'"other"'), ":4: The ledger is damaged at position 3"),
    "deleted": (lambda lines: lines[:3] + lines[4:], ":4: The ledger is damaged at position 3"),
    "doubled": (lambda lines: lines[:3] + lines[2:], ":4: The ledger is damaged at position 3"),
    "reformatted": (lambda lines: [lines[0], json.dumps(json.loads(lines[1])).encode()], ":2: is no event"),
}


@pytest.mark.parametrize("kind", SPOILED)
def test_a_spoiled_export_is_refused_with_its_line(audit, tmp_path, kind):
    spoil, cause = SPOILED[kind]
    audit.write_bytes(b"".join(spoil(audit.read_bytes().splitlines(keepends=True))))
    before = files(tmp_path)
    with pytest.raises(Refusal, match=cause):
        commands.import_ledger(tmp_path / "new", audit)
    assert files(tmp_path) == before


def test_an_export_with_a_forged_level_is_not_imported(ledger, vacant, tmp_path):
    position = position_of(ledger, "levels-published", 1)
    forge(ledger, position, lambda event: event["values"]["T"]["levels"].update(price=1061.0))
    export_audit(ledger, tmp_path / "forged.jsonl")
    with pytest.raises(Refusal, match=r"(?s)T on 2025-12-30.*nothing was imported"):
        commands.import_ledger(vacant, tmp_path / "forged.jsonl")
    assert not exists(vacant)


def test_a_damaged_ledger_is_not_copied(ledger, vacant, tmp_path):
    sql(ledger, "DELETE FROM stored_events WHERE originator_version = 5")
    before = files(tmp_path)
    with pytest.raises(Damage, match="position 5"):
        commands.copy(ledger, vacant)
    with pytest.raises(Damage, match="position 5"):
        export_audit(ledger, tmp_path / "audit.jsonl")
    assert not exists(vacant)
    assert files(tmp_path) == before


def test_no_ledger_is_overwritten(ledger, audit, vacant):
    commands.copy(ledger, vacant)
    add_a_day(vacant)
    before = contents(vacant)
    for status, said in (run(ledger, "copy", vacant), run(vacant, "import", audit), run(vacant, "copy", vacant)):
        assert (status, "exists already" in said) == (1, True)
    assert contents(vacant) == before


def test_an_export_replaces_only_with_force_and_never_a_ledger(ledger, audit, tmp_path):
    with pytest.raises(Refusal, match="--force"):
        export_audit(ledger, audit)
    commands.backup(ledger, tmp_path / "other.jsonl")
    for target in (ledger, f"{ledger}.tables", f"{ledger}-journal", tmp_path / "other.jsonl"):
        with pytest.raises(Refusal, match="never replaces"):
            export_audit(ledger, target, force=True)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("index.ledger-journal", "disposable"), ("x.tables", "disposable"), ("old", "earlier ledger"), ("a/b", "folder")],
)
def test_a_backup_takes_no_name_that_would_ruin_it(ledger, name, cause):
    (ledger.parent / "old-journal").touch()
    with pytest.raises(Refusal, match=cause):
        commands.backup(ledger, ledger.parent / name)


@pytest.mark.parametrize("links", [True, False])
def test_a_file_that_appears_during_a_backup_is_kept(ledger, tmp_path, monkeypatch, links):
    def no_links(*_):
        raise OSError(errno.EPERM, "This file system has no links")

    if not links:
        monkeypatch.setattr(os, "link", no_links)
    assert commands.backup(ledger, tmp_path / "first").hash == head(tmp_path / "first")[1]
    fill, target = placing.fill_file, tmp_path / "second"
    monkeypatch.setattr(placing, "fill_file", lambda *given: (fill(*given), target.write_text("theirs")))
    with pytest.raises(Refusal, match="exists already"):
        commands.backup(ledger, target)
    assert target.read_text() == "theirs"


@pytest.mark.parametrize("command", [["backup"], ["export", "audit"]])
def test_a_full_disk_leaves_no_part_of_a_copy(ledger, command):
    before, limits = files(ledger.parent), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        status, said = run(ledger, *command, ledger.parent / "copy.jsonl")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, "disk" in said) == (1, True)
    assert files(ledger.parent) == before


def test_ctrl_c_in_a_copy_leaves_nothing(ledger, vacant, tmp_path, monkeypatch):
    def interrupted(*_):
        yield from contents(ledger)["family"][:5]
        raise KeyboardInterrupt

    monkeypatch.setattr(placing, "events_of", interrupted)
    before = files(tmp_path)
    assert run(ledger, "copy", vacant)[0] == 1
    assert not exists(vacant)
    assert files(tmp_path) == before
