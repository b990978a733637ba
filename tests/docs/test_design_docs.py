"""The examples of docs/design.md do what it says."""

import re

import pytest
from places import ROOT

import commands

PAGE = (ROOT / "docs/design.md").read_text(encoding="utf-8")
BASE = "2025-12-30"
# S01 is worth 2000, S02 1000, and the others 100 less their number. S03 is a class of S02's, and S04 is hardly traded.
COUNTS = {f"S{number:02}": {1: 2000, 2: 1000}.get(number, 100 - number) for number in range(1, 41)}


def texts(tables):
    return {f"{kind}.csv": "\n".join(rows) for kind, rows in tables.items()}


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    path = tmp_path_factory.mktemp("design") / "index.ledger"
    commands.define(path, "OMXC25", base_date=BASE, operator="test")
    for text in re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL):
        path.with_name("index.toml").write_text(text)
        commands.define(path, path.with_name("index.toml"), operator="test")
    tables = {
        "securities": ["date,security,exchange,currency,issuer,icb_sector", f"{BASE},DK,XCSE,DKK,,"],
        "shares": ["date,security,shares,free_float", *(f"{BASE},{name},{COUNTS[name]},1" for name in COUNTS)],
        "closes": ["date,security,close,turnover", f"{BASE},DK,100,", "2026-01-02,DK,105,", "2026-01-02,S01,1,"],
        "attributes": ["date,security,attribute,value"],
        "baskets": ["effective_date,index,security,index_shares", f"{BASE},OMXC25,DK,1"],
        "actions": ["ex_date,security,action,amount", "2026-01-02,DK,dividend,5"],
        "fx": ["date,base,quote,rate", f"{BASE},EUR,DKK,7.5", "2026-01-02,EUR,DKK,7.4"],
    }
    for number, name in enumerate(COUNTS, start=1):
        industry = 10 if number > 14 else 20 + 10 * (number % 3)
        tables["securities"].append(f"{BASE},{name},XSTO,SEK,{'Twin' if number in (2, 3) else name},{industry}1010")
        tables["closes"].append(f"{BASE},{name},1,{5_999_999_999 if number == 4 else 7_000_000_000 - number}")
        tables["attributes"].append(f"{BASE},{name},yield,{number / 200}")
    commands.load(path, texts=texts(tables), operator="test")
    commands.amend(path, "OMXC25", date=BASE, settings=["caps.daily=none"], reason="One share", operator="test")
    commands.publish(path, operator="test")
    return path


def weights(ledger, symbol):
    return {member.security: member.weight for member in commands.constituents(ledger, symbol, BASE).rows}


def test_thirty_shares_with_one_class_a_floor_and_a_cap(ledger):
    rest = {f"S{number:02}": 100 - number for number in range(5, 33)}
    shared = {name: 0.7 * value / sum(rest.values()) for name, value in rest.items()}
    assert weights(ledger, "THIRTY") == pytest.approx({"S01": 0.15, "S02": 0.15, **shared})


def test_twenty_weighted_by_yield(ledger):
    """S24 yields 12%. S15 to S24 are one industry with two thirds of the yield, so it is cut to 30%."""
    cut = {f"S{number}": 0.3 * number / sum(range(15, 25)) for number in range(15, 25)}
    rest = {f"S{number:02}": 0.7 * number / sum(range(5, 15)) for number in range(5, 15)}
    assert weights(ledger, "YIELD20") == pytest.approx(cut | rest)


def test_the_20_35_cap(ledger):
    found = weights(ledger, "CAP2035")
    assert (found["S01"], found["S02"] + found["S03"], len(found)) == pytest.approx((0.35, 0.2, 10))


def test_omxc25_in_euro_with_a_decrement(ledger):
    """With its dividend it gains 10% in the three days to 2 January, and the krone rises."""
    expected = 1000 * (1.1 * 7.5 / 7.4 - 0.05 * 3 / 365)
    assert commands.levels(ledger, "OMXC25D5").rows[-1].level == pytest.approx(expected, rel=1e-13)
