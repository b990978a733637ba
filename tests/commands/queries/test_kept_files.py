"""`policy --keep-files` and `source`, from the command line."""

import base64
import gzip
import io
import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from openpyxl import Workbook

import commands
from events.files import FileContent

DEFINITION = 'symbol = "T"\ncurrency = "SEK"\nexchanges = ["XSTO"]\nbase_date = 2026-03-02\nbase_value = 1000\n'
SECURITIES = "date,security,exchange,currency\n2026-03-02,Å,XSTO,SEK\n2026-03-02,B,XSTO,SEK\n"
CLOSES = "date;security;close\r\n02.03.2026;Å;100,50\r\n\r\n02.03.2026;B; 50,0\r\n13.03.2026;B;51\r\n"


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kept")
    (folder / "t.toml").write_text(DEFINITION)
    commands.define(folder / "index.ledger", folder / "t.toml", operator="a")
    commands.load(folder / "index.ledger", texts={"securities.csv": SECURITIES}, operator="a")
    commands.policy(folder / "index.ledger", keep_files=True, reason="Audit", operator="a")
    return (folder / "index.ledger").read_bytes()


@pytest.fixture(autouse=True)
def ledger(started, run):
    Path("index.ledger").write_bytes(started)


def events(topic):
    return commands.log("index.ledger", topics=[topic]).events


def shown(*arguments, **options):
    return [
        (each.line, each.text) for each in commands.source("index.ledger", *arguments, **options).lines if each.chosen
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252", "cp850"])
def test_a_line_is_shown_as_it_was_written_and_the_file_comes_back_whole(run, encoding):
    Path("closes.csv").write_bytes(CLOSES.encode(encoding))
    run("load", "closes.csv", *["--encoding", "cp850"] * (encoding == "cp850"))
    Path("closes.csv").unlink()
    position = events("closes")[0].position
    assert shown(position) == [(2, "02.03.2026;Å;100,50"), (4, "02.03.2026;B; 50,0")]
    assert "> 4  02.03.2026;B; 50,0\n" in run("source", position, "--line", 4).stdout
    run("export", "source", "again.csv", "--position", position)
    assert Path("again.csv").read_bytes() == CLOSES.encode(encoding)


def test_a_file_is_stored_once_under_any_name_and_a_dry_run_stores_none(run):
    for name in ("one.csv", "two.csv"):
        Path(name).write_bytes(CLOSES.encode())
    run("load", "one.csv", "--dry-run")
    assert events("file-kept") == ()
    run("load", "one.csv", "two.csv")
    head = commands.status("index.ledger").position
    run("load", "two.csv")
    assert ([each.file for each in events("file-kept")], commands.status("index.ledger").position) == (
        ["one.csv"],
        head,
    )


def test_the_stored_parts_are_plain_gzip(run, monkeypatch):
    monkeypatch.setattr("ledger.files._PART_BYTES", 40)
    monkeypatch.setattr("commands.inputs.readers.limits.MEGABYTE", 30)
    commands.load("index.ledger", texts={"closes.csv": CLOSES}, operator="a")
    with closing(sqlite3.connect("index.ledger")) as store:
        rows = store.execute("SELECT state FROM stored_events WHERE topic = 'file-content' ORDER BY originator_version")
        parts = [base64.b64decode(json.loads(state)["event"]["gzip"]) for (state,) in rows]
    assert len(parts) == 2
    assert gzip.decompress(b"".join(parts)) == CLOSES.encode()
    assert shown(events("closes")[1].position) == [(5, "13.03.2026;B;51")]


def test_a_member_of_an_archive_and_a_sheet_of_a_workbook_are_found(run):
    book, content = Workbook(), io.BytesIO()
    for day, sheet in ((3, book.active), (4, book.create_sheet("Sheet 2"))):
        sheet.append(["date", "security", "close"])
        sheet.append([f"2026-03-0{day}", "B", 50 + day])
    book.save(content)
    with zipfile.ZipFile("in.zip", "w") as archive:
        archive.writestr("a/closes.csv", CLOSES)
        archive.writestr("book.xlsx", content.getvalue())
    run("load", "in.zip")
    assert {str(each.date): shown(each.position)[-1][1] for each in events("closes")} == {
        "2026-03-02": "02.03.2026;B; 50,0",
        "2026-03-03": "2026-03-03 | B | 53",
        "2026-03-04": "2026-03-04 | B | 54",
        "2026-03-13": "13.03.2026;B;51",
    }
    assert "several parts" in run("source", events("file-kept")[0].position, code=1).stderr


def test_a_stray_file_is_not_kept(run):
    Path("in").mkdir()
    Path("in/closes.csv").write_bytes(CLOSES.encode())
    Path("in/notes.txt").write_text("Private notes\n")
    run("load", "in")
    assert [Path(each.file).name for each in events("file-kept")] == ["closes.csv"]


def test_a_refused_file_leaves_one_record_and_no_content(run):
    Path("good.csv").write_bytes(CLOSES.encode())
    Path("bad.csv").write_text("date,security,close\n2026-03-03,B,-1\n")
    head = commands.status("index.ledger").position
    run("load", "good.csv", "bad.csv", "--dry-run", code=1)
    assert f"recorded at position {head + 1}" in run("load", "good.csv", "bad.csv", code=1).stderr
    run("load", "good.csv", "bad.csv", code=1)
    (refused,) = commands.log("index.ledger").events[head:]
    assert [each["source"]["file"] for each in refused.event["files"]] == ["bad.csv"]
    assert refused.event["problems"][0].startswith("bad.csv:2: ")
    assert ",".join(["refused", "bad.csv"]) in run("source", "--file", "bad.csv", "--format", "csv", code=1).stdout
    assert commands.verify("index.ledger").ok


def test_without_the_policy_nothing_is_kept_and_a_refusal_writes_nothing(run):
    run("policy", "--no-keep-files", "--reason", "Disk")
    Path("closes.csv").write_bytes(CLOSES.encode())
    Path("bad.csv").write_text("date,security,close\n2026-03-03,B,-1\n")
    run("load", "bad.csv", code=1)
    run("load", "closes.csv")
    assert events("file") == ()
    position = events("closes")[0].position
    assert "does not keep closes.csv" in run("source", position, code=1).stderr
    run("policy", "--keep-files", "--reason", "Audit")
    run("load", "closes.csv")
    assert shown(position, line=2) == [(2, "02.03.2026;Å;100,50")]


def test_a_file_is_found_by_its_content(run):
    Path("closes.csv").write_bytes(CLOSES.encode())
    run("load", "closes.csv")
    Path("closes.csv").rename("renamed.csv")
    loaded, kept = commands.source("index.ledger", file="renamed.csv").uses
    assert (loaded.outcome, loaded.file, str(loaded.first), str(loaded.last), kept.outcome) == (
        *("loaded", "closes.csv", "2026-03-02", "2026-03-13", "kept"),
    )
    assert not commands.source("index.ledger", file="renamed.csv", as_known=loaded.position - 1).loaded
    Path("closes.csv").write_bytes(CLOSES.replace("51", "52").encode())
    assert "1 other file of that name" in run("source", "--file", "closes.csv", code=1).stderr


def test_a_proposed_file_is_kept_at_once_and_loaded_on_approval(run):
    commands.load("index.ledger", texts={"closes.csv": CLOSES}, operator="a")
    run("policy", "--four-eyes", "--reason", "Audit")
    Path("fix.csv").write_text("date,security,close\n2026-03-13,B,52\n")
    proposal = commands.correct("index.ledger", "fix.csv", reason="Wrong", operator="a").position
    assert not commands.source("index.ledger", file="fix.csv").loaded
    commands.approve("index.ledger", proposal, operator="b")
    assert commands.source("index.ledger", file="fix.csv").loaded
    assert "fix.csv:2 by a, approved by b" in run("source", events("closes")[-1].position, "--line", 2).stdout


def test_definitions_and_amendments_are_kept(run):
    Path("u.toml").write_bytes(DEFINITION.replace('"T"', '"U"').encode("utf-16"))
    Path("change.toml").write_text("# Agreed in March\ncorporate_action_method = 'non-market-cap'\n")
    run("define", "u.toml")
    run("amend", "U", "change.toml", "--from", "2026-04-01", "--reason", "Agreed")
    assert shown(events("index-defined")[-1].position, line=1) == [(1, 'symbol = "U"')]
    assert "# Agreed in March" in run("source", events("methodology")[0].position).stdout


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ((), "Give either a position or --file"),
        ((1,), "comes from no file"),
        ((999,), "The ledger runs from 1"),
        (("--file", "."), "cannot be read"),
        (("--file", "none.csv", "--line", 1), "Give either"),
    ],
)
def test_a_refusal_says_what_to_do(run, arguments, told):
    assert told in run("source", *arguments, code=1).stderr


def test_verify_finds_kept_content_that_is_not_the_file(monkeypatch):
    other = FileContent(gzip=base64.b64encode(gzip.compress(b"date,security,close\n")).decode())
    monkeypatch.setattr("ledger.files._packed", lambda file: [other])
    commands.load("index.ledger", texts={"closes.csv": CLOSES}, operator="a")
    assert "closes.csv does not match its hash" in commands.verify("index.ledger").faults[0]
    with pytest.raises(commands.Refusal, match="does not match its hash"):
        shown(events("closes")[0].position)


def test_the_nightly_job_keeps_what_it_loads_and_records_a_bad_file_once(run):
    Path("in").mkdir()
    Path("in/closes.csv").write_bytes(CLOSES.encode())
    Path("in/bad.csv").write_text("date,security,close\n2026-03-03,B,-1\n")
    for _ in range(2):
        run("run", "in", "--through", "2026-03-02", code=1)
    assert [Path(each.file).name for each in events("file-kept")] == ["closes.csv"]
    (refused,) = events("files-refused")
    assert "bad.csv" in refused.summary
