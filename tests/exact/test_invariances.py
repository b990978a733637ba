"""What must not change a value. These need no second calculation: each compares two ledgers.

EXACT_WIDTH=50 runs fifty times as many seeds.
"""

import copy
import random
from functools import cache

import pytest
from busy_markets import BASE, CURRENCIES, EFFECTIVE, INDEXES, LAST, LISTING_ACTIONS, REVIEWED, BusyMarket, definition
from ledger_driver import SERIES, as_csv, seeds

import commands


def published(folder, tables, symbols=INDEXES):
    """Every level, and the index shares at the review and on the last day."""
    folder.mkdir()
    ledger = folder / "ledger"
    for symbol in symbols:
        (folder / "index.toml").write_text(definition(symbol))
        commands.define(ledger, folder / "index.toml")
    commands.load(ledger, texts={f"{kind}.csv": as_csv(rows, announce=False) for kind, rows in tables.items() if rows})
    commands.publish(ledger, through=LAST, carry_missing=True)
    levels = {
        (symbol, series, row.date): row.level
        for symbol in symbols
        for series in SERIES
        if series != "expiration" or len(symbols) == len(INDEXES)
        for row in commands.levels(ledger, symbol, series=series).rows
    }
    shares = {
        (symbol, day, row.security): row.index_shares
        for symbol in symbols
        for day in (EFFECTIVE, LAST)
        for row in commands.constituents(ledger, symbol, day).rows
    }
    return levels, shares


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    @cache
    def build(seed):
        tables = BusyMarket(seed).tables
        return tables, published(tmp_path_factory.mktemp("original") / "ledger", tables)

    return lambda seed: copy.deepcopy(build(seed))


def close_to(values):
    return pytest.approx(values, rel=1e-11)


@pytest.mark.parametrize("seed", seeds(2))
def test_renaming_ids_changes_nothing(original, seed, tmp_path):
    tables, (levels, shares) = original(seed)
    names = [row["security"] for row in tables["securities"]]
    new = dict(zip(names, random.Random(seed).sample(names, len(names)), strict=True))
    for row in (row for rows in tables.values() for row in rows):
        row |= {column: new[row[column]] for column in ("security", "other") if column in row}
    renamed = published(tmp_path / "renamed", tables)
    assert renamed[0] == close_to(levels)
    assert renamed[1] == close_to({(symbol, day, new[name]): count for (symbol, day, name), count in shares.items()})


@pytest.mark.parametrize("seed", seeds(2))
def test_a_listing_or_class_that_no_index_holds_changes_nothing(original, seed, tmp_path):
    tables, expected = original(seed)
    closes = list(tables["closes"])
    for row in [row for row in tables["securities"] if row["listing"] == "primary"]:
        # Their ids sort before all others, so they come first wherever ids decide an order.
        listing, preferred = f"A {row['security']}", f"B {row['security']}"
        tables["securities"].append(
            row | {"security": listing, "exchange": "XHEL", "currency": "EUR", "listing": "secondary"}
        )
        tables["securities"].append(row | {"security": preferred, "isin": "", "type": "preference"})
        tables["shares"].append({"date": str(BASE), "security": preferred, "shares": "1000"})
        for close in (each for each in closes if each["security"] == row["security"]):
            price = f"{float(close['close']) * CURRENCIES[row['exchange']][1] / 8:.6f}"
            prices = {"close": price, "open": price, "vwap": price, "turnover": "1"}
            tables["closes"] += [close | prices | {"security": listing}, close | {"security": preferred}]
    levels, shares = published(tmp_path / "wider", tables)
    assert (levels, shares) == (close_to(expected[0]), close_to(expected[1]))


@pytest.mark.parametrize("seed", seeds(2))
def test_repeating_an_action_for_the_other_listing_changes_nothing(original, seed, tmp_path):
    tables, expected = original(seed)
    primary = {row["isin"]: row["security"] for row in tables["securities"] if row["listing"] == "primary"}
    twins = {primary[row["isin"]]: row["security"] for row in tables["securities"] if row["listing"] == "secondary"}
    for row in [row for row in tables["actions"] if row["security"] in twins and row["action"] not in LISTING_ACTIONS]:
        in_kronor = {
            name: str(float(row[name]) * 2) for name in ("amount", "price", "dividend_difference") if name in row
        }
        tables["actions"].append(row | in_kronor | {"security": twins[row["security"]]})
    tables["holders"] += [
        row | {"security": twins[row["security"]]} for row in tables["holders"] if row["security"] in twins
    ]
    levels, shares = published(tmp_path / "repeated", tables)
    assert (levels, shares) == (close_to(expected[0]), close_to(expected[1]))


@pytest.mark.parametrize("seed", seeds(3))
def test_the_new_basket_does_not_depend_on_the_day_of_an_action(seed, tmp_path):
    baskets = []
    for shuffle in (0, 1):
        tables = BusyMarket(seed, still=True, shuffle=shuffle).tables
        _, shares = published(tmp_path / str(shuffle), tables, REVIEWED)
        baskets.append({name: count for name, count in shares.items() if name[1] == LAST})
    assert baskets[0] == pytest.approx(baskets[1], rel=1e-9)
