"""`export evidence`, on the ledger of tests/audited.py."""

import csv
import hashlib
import json
import zipfile
from pathlib import Path

import pytest

import commands

PERIOD = {"index": "R", "first": "2026-03-05", "last": "2026-03-11"}


@pytest.fixture(scope="module")
def folder(audited, tmp_path_factory):
    folder = tmp_path_factory.mktemp("evidence")
    with commands.signing(audited.keys["bo"]):
        assert commands.export(audited.ledger, "evidence", folder / "e.zip", **PERIOD, seed="tulip", sample=3).ok
    zipfile.ZipFile(folder / "e.zip").extractall(folder / "e")
    return folder / "e"


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_every_file_has_its_hash(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != "SHA256SUMS")
    sums = {f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(folder).as_posix()}" for path in files}
    assert set((folder / "SHA256SUMS").read_text().splitlines()) == sums


def test_the_checkpoint_and_the_signers_verify_the_ledger(folder, audited):
    verified = commands.verify(audited.ledger, checkpoint=folder / "checkpoint.txt", signers=folder / "allowed_signers")
    assert verified.ok
    assert "signed by bo" in verified.render()
    assert json.loads((folder / "verification.json").read_text())["hash"] == verified.hash


def test_anyone_can_repeat_the_draw_and_each_value_is_explained_and_proved(folder):
    def ticket(row):
        return hashlib.sha256(f"tulip {row['index']} {row['series']} {row['date']}".encode()).hexdigest()

    sample = rows(folder / "sample.csv")
    assert sorted(map(ticket, sample)) == sorted(map(ticket, rows(folder / "levels.csv")))[:3]
    for row in sample:
        name = folder / row["files"]
        assert json.loads(Path(f"{name}.json").read_text())["level"] == float(row["level"])
        assert zipfile.is_zipfile(f"{name}.xlsx")
        assert commands.verify(None, proof=f"{name}.proof", signers=folder / "allowed_signers").ok


def test_the_register_the_findings_and_the_rules_are_those_of_the_period(folder, audited):
    kinds = {row["kind"] for row in rows(folder / "judgements.csv")}
    assert kinds == {"acceptance", "correction", "discretionary-action", "disregard", "amendment", "carried-day"}
    assert "A digit too many" in (folder / f"notices/{audited.correction}.html").read_text(encoding="utf-8")
    assert {row["outcome"] for row in rows(folder / "findings.csv") if row["security"] == "B"} == {"held", "published"}
    _, before, after = (folder / "methodology/R.txt").read_text().split("\n\n")
    assert before.startswith("From 2026-03-05 through 2026-03-10")
    assert "  selection.largest = 4" in before
    assert [line for line in after.splitlines() if line.startswith("*")] == ["* selection.largest = 5"]


def test_a_failed_verification_is_written_and_exits_1(audited, run, monkeypatch):
    monkeypatch.setattr("commands.queries.verify.file_faults", lambda *_: ["A fault."])
    result = run("--ledger", audited.ledger, "export", "evidence", "e.zip", "--sample", 0, code=1)
    assert "not signed" in result.stderr
    assert "Verification: FAILED, with 1 fault" in zipfile.ZipFile("e.zip").read("README.txt").decode()


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (("e.csv",), "End the name with .zip"),
        (("e.zip", "--from", "2027-01-01"), "No value is published"),
        (("e.zip", "--sample", "-1"), "Give --sample from 0"),
        (("e.zip", "--seed", " "), "is no seed"),
    ],
)
def test_a_refusal_leaves_no_file(audited, run, arguments, told):
    assert told in run("--ledger", audited.ledger, "export", "evidence", *arguments, code=1).stderr
    assert list(Path().iterdir()) == []
