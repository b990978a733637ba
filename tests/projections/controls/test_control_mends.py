"""A finding's command mends the whole fault: every listing's row, and a VWAP that came with its close."""

import shlex

import pytest

import commands

BY = {"operator": "tester"}
SECURITIES = """date,security,exchange,currency,isin
2026-03-02,A B,XCSE,DKK,DK0062498333
2026-03-02,TWIN,XSTO,DKK,DK0062498333
2026-03-02,C,XCSE,DKK,
2026-03-02,D,XCSE,DKK,
"""
ACTIONS = "ex_date,security,action,amount,new,old\n"
SHARES = "date,security,shares\n"
FAULTS = {
    "another listing's dividend": ({"A B": 99.5}, ACTIONS + "@,TWIN,dividend,50,,"),
    "both listings' dividends": ({"A B": 99.5}, ACTIONS + "@,TWIN,dividend,50,,\n@,A B,dividend,50,,"),
    "both listings' splits": ({"A B": 50}, ACTIONS + "@,TWIN,split,,1,2\n@,A B,split,,1,2"),
    "another listing's ex-date": ({"A B": 50}, ACTIONS + "2026-03-04,TWIN,split,,2,1"),
    "a bonus issue to withdraw": ({}, ACTIONS + "@,TWIN,bonus-issue,,1,1\n@,A B,bonus-issue,,1,1"),
    "another listing's count": ({}, SHARES + "@,TWIN,1000000"),
    "both listings' counts": ({}, SHARES + "@,TWIN,1000000\n@,A B,1000000"),
    "a row in öre": ({"A B": 10100}, ""),
    "two rows swapped": ({"A B": 50.5, "C": 101}, ""),
    "a missing split beside a dividend": ({"A B": 50}, ACTIONS + "@,A B,dividend,1,,"),
}


def closes(day, prices):
    return "date,security,close,vwap\n" + "".join(f"{day},{name},{price},{price}\n" for name, price in prices.items())


@pytest.mark.parametrize("fault", FAULTS)
def test_one_command_clears_the_day(fault, run, tmp_path):
    ledger, (prices, rows) = tmp_path / "index.ledger", FAULTS[fault]
    definition = 'symbol="T"\ncurrency="DKK"\nexchanges=["XCSE"]\nbase_date=2026-03-02\nbase_value=100\n'
    (tmp_path / "t.toml").write_text(definition + "[schedule]\ndaily=true\n")
    commands.define(ledger, tmp_path / "t.toml", **BY)
    texts = {
        "securities.csv": SECURITIES,
        "shares.csv": SHARES + "".join(f"2026-03-02,{name},1000\n" for name in ("A B", "C", "D")),
        "first.csv": closes("2026-03-02", {"A B": 100, "TWIN": 100, "C": 50, "D": 20}),
        "second.csv": closes("2026-03-03", {"A B": 101, "C": 50.5, "D": 20.2} | prices),
    }
    commands.load(ledger, texts=texts | ({"fault.csv": rows.replace("@", "2026-03-03") + "\n"} if rows else {}), **BY)
    mend = commands.check(ledger).findings[0].mend
    assert "'\"'\"'" not in mend
    run(*shlex.split(mend))
    assert commands.check(ledger).findings == ()
