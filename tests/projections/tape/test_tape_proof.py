import sqlite3
from contextlib import closing

import pytest
from tape_helpers import DAY, Trade, levels, text

import commands
from ledger.stores.store import Store
from projections.tape.books import Books

STREAM = f"tape:XSTO:{DAY}"
TRADES = [Trade(1, "A", "101", "10", id="1"), Trade(2, "B", "51", "10", id="2")]


def ended(ledger, trades=TRADES):
    for trade in trades:
        commands.load(ledger, texts={"trades.csv": text([trade])})
    commands.end_day(ledger, "XSTO", DAY)
    commands.publish(ledger)


def execute(ledger, *statements):
    with closing(sqlite3.connect(ledger, isolation_level=None)) as connection:
        for statement in statements:
            connection.execute(statement)


@pytest.mark.parametrize(
    ("change", "where", "fault"),
    [
        (
            "UPDATE stored_events SET state = CAST(replace(CAST(state AS TEXT), '\"101\"', '\"102\"') AS BLOB)",
            "= 1",
            "damaged",
        ),
        ("DELETE FROM stored_events", "= 2", "damaged"),
        ("DELETE FROM stored_events", "= 3", "cut or missing"),
        ("DELETE FROM stored_events", "> 0", "cut or missing"),
        ("UPDATE stored_events SET originator_id = 'tape:XSTO:2026-03-04'", "> 0", "does not know of"),
    ],
)
def test_a_doctored_tape_fails_verify_and_gives_no_values(ledger, change, where, fault):
    ended(ledger)
    execute(ledger, f"{change} WHERE originator_id = '{STREAM}' AND originator_version {where}")
    assert fault in " ".join(commands.verify(ledger).faults)
    with pytest.raises(commands.Refusal, match="damaged"):
        levels(ledger)


def test_a_tape_that_is_sound_in_itself_but_another_is_found(ledger, opened, tmp_path):
    other = tmp_path / "other.ledger"
    other.write_bytes(opened.read_bytes())
    ended(ledger)
    ended(other, [TRADES[0]._replace(price="150"), TRADES[1]])
    columns, own = "originator_id, originator_version, topic, state", f"originator_id = '{STREAM}'"
    copy = f"INSERT INTO stored_events ({columns}) SELECT {columns} FROM other.stored_events WHERE {own}"
    execute(ledger, f"ATTACH '{other}' AS other", f"DELETE FROM main.stored_events WHERE {own}", copy)
    assert "was rewritten" in " ".join(commands.verify(ledger).faults)
    with pytest.raises(commands.Refusal, match="damaged"):
        levels(ledger)


def test_closes_that_do_not_follow_from_their_tape_are_found(ledger, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(Books, "figures", lambda _: {"A": "102,101,101,1010,10", "B": "51,51,51,510,10"})
        ended(ledger)
    assert "do not follow from their tape: first for A" in " ".join(commands.verify(ledger).faults)


def test_closing_values_never_read_the_tape(ledger, monkeypatch):
    ended(ledger)
    streams, stored = set(), Store.stored
    monkeypatch.setattr(
        Store, "stored", lambda store, stream, *more: streams.add(stream) or stored(store, stream, *more)
    )
    assert commands.replay(ledger).ok
    commands.explain(ledger, "T", DAY)
    assert streams == {"family"}


def test_a_turnover_too_large_to_record_is_refused(ledger):
    commands.load(ledger, texts={"trades.csv": text([Trade(1, "A", "9" * 12, "9" * 12, id="1")])})
    with pytest.raises(commands.Refusal, match="more than 18 digits"):
        commands.end_day(ledger, "XSTO", DAY)


def test_trades_of_a_security_on_an_unknown_exchange_are_refused(ledger):
    listing = "date,security,exchange,currency\n2026-03-02,C,XXXX,SEK\n"
    with pytest.raises(commands.Refusal, match="no trading calendar"):
        commands.load(ledger, texts={"s.csv": listing, "trades.csv": text([Trade(1, "C", "1", "1")])})
