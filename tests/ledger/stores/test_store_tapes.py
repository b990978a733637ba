"""Ledgers with trades, which are in streams of their own."""

import datetime as dt

import pytest
from store_helpers import contents, head, sql

import commands
from commands.exports import cuts
from commands.exports.copy import export_audit
from ledger.chain import FAMILY

DAY = dt.date(2026, 1, 7)
TAPE = f"tape:XSTO:{DAY}"


def trade(ledger, minute):
    rows = "".join(f"{DAY}T10:{minute:02}:00+01:00,{name},50,100,automatch\n" for name in "AB")
    commands.load(ledger, texts={"trades.csv": "time,security,price,quantity,type\n" + rows})


def test_every_stream_is_carried(ledger, vacant, tmp_path):
    trade(ledger, 1)
    commands.end_day(ledger, "XSTO", DAY)
    assert commands.copy(ledger, vacant).streams == 2
    export_audit(vacant, tmp_path / "audit.jsonl")
    commands.import_ledger(tmp_path / "imported", tmp_path / "audit.jsonl")
    assert contents(tmp_path / "imported") == contents(vacant) == contents(ledger)
    assert list(contents(ledger)) == [FAMILY, TAPE]


def test_a_write_during_a_backup_is_in_no_stream_of_it(ledger, vacant, tmp_path, monkeypatch):
    trade(ledger, 1)
    commands.copy(ledger, vacant)

    def with_a_write(events, *_):
        yield next(events)
        trade(vacant, 2)
        yield from events

    monkeypatch.setattr(cuts, "progress", with_a_write)
    commands.backup(vacant, tmp_path / "backup")
    assert contents(tmp_path / "backup") == contents(ledger)
    assert len(contents(vacant)[TAPE]) == len(contents(ledger)[TAPE]) + 1


def test_an_export_as_known_cuts_the_tapes_too(ledger, tmp_path):
    exports = {}
    for minute in range(3):
        export_audit(ledger, tmp_path / "now.jsonl", force=True)
        exports[head(ledger)[0]] = (tmp_path / "now.jsonl").read_bytes()
        trade(ledger, minute)
    commands.end_day(ledger, "XSTO", DAY)
    for position, then in exports.items():
        export_audit(ledger, tmp_path / "then.jsonl", as_known=position, force=True)
        assert (tmp_path / "then.jsonl").read_bytes() == then


@pytest.mark.parametrize(
    "tampering",
    [
        "UPDATE stored_events SET state = CAST(replace(state, 'trades.csv', 'others.csv') AS BLOB) WHERE {} = 1",
        "DELETE FROM stored_events WHERE {} = 2",
        "DELETE FROM stored_events WHERE {} > 0",
    ],
    ids=["edited", "cut", "gone"],
)
def test_verify_finds_a_damaged_tape(ledger, tampering):
    trade(ledger, 1)
    trade(ledger, 2)
    sql(ledger, tampering.format(f"originator_id = '{TAPE}' AND originator_version"))
    assert TAPE in "".join(commands.verify(ledger).faults)
