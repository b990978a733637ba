"""What `export` refuses, what it leaves alone, and the pages."""

import errno
import os
import shutil

import pytest
from click.testing import CliRunner
from export_ledgers import FORMULA, LAST, PLAIN

import commands
from cli import main
from commands.exports import datasets


@pytest.mark.parametrize(
    ("what", "name", "options", "message"),
    [
        ("weights", "x.csv", {"series": "net"}, "takes no --series"),
        ("weights", "x.csv", {"index": "NEXP"}, "not made for the expiration series"),
        ("weights", "x.csv", {"index": "N", "date": "2025-12-13"}, "not calculated on 2025-12-13"),
        ("weights", "x.csv", {"index": "N", "date": "2025-12-30"}, "not published for 2025-12-30"),
        ("weights", "x.xlsx", {"date": "2025-12-13"}, "no weights to export"),
        ("levels", "x.db", {"first": "2026-01-01"}, "no levels to export"),
        ("levels", "x.csv", {"position": 0}, "takes no --position"),
        ("levels", "x.csv", {"date": LAST, "first": PLAIN}, "Give one or the other"),
        ("levels", "x.csv", {"first": LAST, "last": PLAIN}, "Swap --from and --to"),
        ("levels", "x.csv", {"date": "soon"}, "is not a date"),
        ("levels", "x.csv", {"date": ""}, "is not a date"),
        ("levels", "x.csv", {"index": "NONE"}, "no index 'NONE'"),
        ("levels", "x.csv", {"series": "total"}, "no series 'total'"),
        ("levels", "x.csv", {"index": "S", "series": "net"}, "S has no net series"),
        ("levels", "x.xls", {}, "End the name with .csv or .xlsx"),
        ("levels", "lacking/x.csv", {}, "there is no folder"),
        ("levels", "x" * 300 + ".csv", {}, "cannot be written"),
        ("workbook", "x.csv", {"index": "N", "date": LAST}, "End the name with .xlsx"),
        ("workbook", "x.xlsx", {"index": "N"}, "Give --date"),
        ("explanation", "x.html", {"index": "N", "date": LAST, "last": LAST}, "takes no --to"),
        ("notice", "x.txt", {"index": "N"}, "takes no --index"),
        ("notice", "x.txt", {"position": 2}, "no correction at position 2"),
        ("audit", "x.jsonl", {"date": LAST}, "takes no --date"),
        ("prices", "x.csv", {}, "no export 'prices'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_refusal_writes_nothing(ledger, tmp_path, what, name, options, message):
    with pytest.raises(commands.Refusal, match=message):
        commands.export(ledger, what, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_only_force_replaces_a_file(ledger, tmp_path):
    path = tmp_path / "levels.CSV"
    path.write_text("mine")
    with pytest.raises(commands.Refusal, match="add --force"):
        commands.export(ledger, "levels", path)
    assert path.read_text() == "mine"
    commands.export(ledger, "levels", path, force=True)
    assert path.read_text().startswith("index,series,date,level")
    assert list(tmp_path.iterdir()) == [path]


def test_no_ledger_is_ever_replaced(ledger, tmp_path):
    own, other = shutil.copy(ledger, tmp_path / "own.db"), shutil.copy(ledger, tmp_path / "other.db")
    commands.status(own)
    (tmp_path / "link.csv").symlink_to(own)
    (tmp_path / "tables.csv").symlink_to(tmp_path / "own.db.tables")
    (tmp_path / "journal.csv").symlink_to(tmp_path / "own.db-journal")
    os.link(own, tmp_path / "twin.xlsx")
    for name in ("own.db", "other.db", "link.csv", "tables.csv", "journal.csv", "twin.xlsx"):
        with pytest.raises(commands.Refusal, match="never replaces"):
            commands.export(own, "levels", tmp_path / name, force=True)
    assert own.read_bytes() == other.read_bytes() == ledger.read_bytes()


def test_a_folder_is_replaced_only_if_it_is_an_export(ledger, tmp_path):
    folder = tmp_path / "all.csv"
    commands.export(ledger, "all", folder, date=PLAIN)
    with pytest.raises(commands.Refusal, match="add --force"):
        commands.export(ledger, "all", folder)
    commands.export(ledger, "all", folder, date=LAST, force=True)
    assert str(PLAIN) not in (folder / "levels.csv").read_text()
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(commands.Refusal, match=r"holds notes\.txt"):
        commands.export(ledger, "all", folder, force=True)
    with pytest.raises(commands.Refusal, match="not a plain file"):
        commands.export(ledger, "levels", folder, force=True)
    assert (folder / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["all.xlsx", "all.db", "all"])
def test_a_full_disk_leaves_the_earlier_export(ledger, tmp_path, monkeypatch, name):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    commands.export(ledger, "all", tmp_path / name, date=PLAIN)
    before = contents()
    monkeypatch.setattr(datasets, "logged", full)
    with pytest.raises(commands.Refusal, match="No space left"):
        commands.export(ledger, "all", tmp_path / name, force=True)
    assert contents() == before


def test_the_notice_in_three_forms(ledger, tmp_path):
    texts = {}
    for ending in ("html", "txt", "csv"):
        commands.export(ledger, "notice", tmp_path / f"notice.{ending}")
        texts[ending] = (tmp_path / f"notice.{ending}").read_bytes().decode()
    assert all(str(PLAIN) in text and "@wrong" in text for text in texts.values())
    assert texts["csv"] == commands.notice(ledger).render("csv") + "\n"
    assert commands.status(ledger).hash in texts["txt"]
    assert "</html>" in texts["html"]


def test_the_explanation_is_a_page_with_names_as_text(ledger, tmp_path):
    commands.export(ledger, "explanation", tmp_path / "day.html", index="NGI", date=PLAIN)
    page = (tmp_path / "day.html").read_text(encoding="utf-8")
    assert f"{commands.explain(ledger, 'NGI', PLAIN).level:,.2f}" in page
    assert "<r><t>" not in page
    assert FORMULA not in page


def test_an_audit_export_imports_to_the_same_hash(built, tmp_path):
    ledger, before = built
    commands.export(ledger, "audit", tmp_path / "audit.jsonl", as_known=before)
    commands.import_ledger(tmp_path / "copy.ledger", tmp_path / "audit.jsonl")
    assert commands.status(tmp_path / "copy.ledger").hash == commands.status(ledger, as_known=before).hash


def test_the_command_line(ledger, tmp_path):
    arguments = ["--ledger", str(ledger), "export", "levels", str(tmp_path / "l.csv"), "--index", "NGI"]
    done = CliRunner().invoke(main, [*arguments, "--from", str(LAST)])
    assert done.exit_code == 0
    assert "levels (1 row)" in done.stdout
    assert commands.status(ledger).hash in done.stdout
    assert CliRunner().invoke(main, arguments).exit_code == 1
