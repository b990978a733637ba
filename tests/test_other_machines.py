"""What the command line meets on other machines: code pages, closed pipes, full disks and network paths."""

import json
import os
import sqlite3
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest
from places import ROOT

import commands
from ledger.stores.sqlite_address import sqlite_address

REASON = "19 → 18 \x1b[2J \x9b2J \u202e Søren"
DEFINITION = 'symbol="MINE"\ncurrency="INR"\nexchanges=["XNSE"]\nbase_date=2025-03-03\nbase_value=1000\n'


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    folder = tmp_path_factory.mktemp("machines")
    (folder / "mine.toml").write_text(DEFINITION)
    commands.define(folder / "index.ledger", folder / "mine.toml", operator="desk")
    commands.policy(folder / "index.ledger", four_eyes=True, reason=REASON, operator="desk")
    return folder / "index.ledger"


def process(ledger, *arguments, **streams):
    command = [sys.executable, ROOT / "cli.py", "--ledger", ledger, "--operator", "desk", *arguments]
    return subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, **streams)


def test_redirected_json_is_utf8_under_a_code_page(ledger):
    done = process(ledger, "log", "--topic", "policy", "--format", "json", capture_output=True)
    assert REASON in json.loads(done.stdout.decode("utf-8"))[0]["summary"]


@pytest.mark.parametrize("format", ["table", "csv", "json"])
def test_no_format_carries_a_control_character(ledger, format):
    text = commands.log(ledger, topics=["policy"]).render(format)
    assert "Søren" in text
    assert not {"\x1b", "\x9b", "\u202e"} & set(text)


def test_a_reason_in_another_encoding_is_refused(ledger):
    with pytest.raises(commands.Refusal, match="no text"):
        commands.policy(ledger, hold=True, reason="S\udcf8ren", operator="desk")


def test_a_usage_error_carries_no_control_character(run):
    assert "\x9b" not in run("status", "a\x9b2J", code=2).output


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_stored_command_succeeds_although_its_report_cannot_be_printed(ledger):
    with open("/dev/full", "w") as full:
        fact = "tax date=2025-03-03 country=IN rate=0.2"
        done = process(ledger, "load", "--fact", fact, stdout=full, stderr=subprocess.PIPE, text=True)
        assert (done.returncode, "The command itself is done" in done.stderr) == (0, True)
        assert process(ledger, "status", stdout=full, stderr=full).returncode == 1
    assert "tax-recorded" in commands.log(ledger).render()


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (r"\\server\share\a b#.ledger", "file:////server/share/a%20b%23.ledger"),
        (r"\\?\UNC\server\share\a", "file:////server/share/a"),
        (r"\\?\C:\a", "file:///C:/a"),
        (r"C:\indexes\a", "file:///C:/indexes/a"),
    ],
)
def test_a_windows_path_names_no_host(path, address):
    assert sqlite_address(PureWindowsPath(path)) == address


@pytest.mark.skipif(os.name != "posix", reason="only here do two slashes lead to a local file")
def test_sqlite_opens_the_form_of_a_network_path(ledger):
    address = sqlite_address(PureWindowsPath(f"/{ledger}"))
    assert address.startswith("file:////")
    connection = sqlite3.connect(f"{address}?mode=ro", uri=True)
    assert connection.execute("SELECT min(originator_version) FROM stored_events").fetchone() == (1,)
    connection.close()


def test_an_exchange_takes_the_calendar_that_the_library_has_under_another_code(ledger):
    (logged,) = json.loads(commands.log(ledger, topics=["calendar"]).render("json"))
    event = logged["event"]
    assert (event["exchange"], event["timezone"][:5], event["origin"][-7:]) == ("XNSE", "Asia/", "as XBOM")
    assert "2025-08-15" in event["closed"]  # Independence Day
