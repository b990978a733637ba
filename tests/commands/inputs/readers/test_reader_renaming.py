"""--column, from the command line to the stored source."""

import json
from pathlib import Path

import pytest
from reader_helpers import levels, text, texts

THEIRS = "Dag;Papir;Sidst handlet\n2026-03-02;ZEAL;401,5\n"
PAIRS = {"date": "dag", "security": "Papir", "close": "Sidst handlet"}


def test_the_pairs_name_the_columns_and_stay_with_the_source():
    outcome = text(THEIRS, columns=PAIRS)
    assert outcome.sound() == [{"date": "2026-03-02", "security": "ZEAL", "close": "401.5"}]
    assert outcome.tables[0].source.columns == ("close=Sidst handlet", "date=Dag", "security=Papir")


def test_a_named_column_takes_the_place_of_ours():
    assert text("Date,Ticker,Close,Fix\n2026-03-02,ZEAL,1,2\n", columns={"close": "Fix"}).column("close") == ["2"]


def test_the_other_files_keep_their_columns():
    files = {
        "a.csv": "Ex date,Security,Action,Price\n2026-03-02,ZEAL,delisting,0\n",
        "b.csv": "Date,Ticker,Price\n2026-03-02,ZEAL,7\n",
    }
    outcome = texts(files, columns={"close": "Price"})
    assert (outcome.column("price", "actions"), outcome.column("close", "closes")) == (["0"], ["7"])
    assert [table.source.columns for table in outcome.tables] == [None, ("close=Price",)]


def test_adjusted_prices_cannot_be_named_closes():
    assert "adjusted" in text("Date,Ticker,Adj Close\n2026-03-02,ZEAL,1\n", columns={"close": "adj close"}).problem


def test_levels():
    outcome = levels("a.csv", "Dag,A,B\n2026-03-02,1,2\n", columns={"date": "Dag", "level": "B"})
    assert outcome.column("level") == ["2"]


@pytest.fixture
def ledger(run):
    run("define", "OMXC25", "--base-date", "2026-03-02", "--base-value", "1000")
    Path("s.csv").write_text("date,security,exchange,currency\n2026-03-02,ZEAL,XCSE,DKK\n")
    Path("in.csv").write_text(THEIRS)
    return run


def test_the_command_line_records_the_pairs_and_refuses_bad_ones(ledger):
    pairs = [word for pair in PAIRS.items() for word in ("--column", "=".join(pair))]
    assert "fits none" in ledger("load", "s.csv", "in.csv", *pairs, "--column", "volume=Antal", code=1).output
    assert "our name first" in ledger("load", "in.csv", "--column", "Papir=security", code=1).output
    assert "twice" in ledger("load", "in.csv", *pairs, "--column", "close=Dag", code=2).output
    position = json.loads(ledger("load", "s.csv", "in.csv", *pairs, "--format", "json").stdout)["position"]
    assert "close=Sidst handlet" in ledger("log", "--position", position).stdout
