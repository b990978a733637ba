"""The product against the exact calculation: levels, divisors and index shares, to 1e-12 relative."""

import ast
import csv
import datetime as dt
import random
from dataclasses import replace
from pathlib import Path

import pytest
import random_markets
from exact_index import calculate
from exact_rules import ALL_SHARE
from ledger_driver import build, disagreement, seeds
from places import DATA

NORDIC = DATA / "nordic"


def agreed(folder, world, member_step=7, **options):
    ledger = build(folder / "ledger", world, **options)
    indexes = calculate(world.tables, world.indexes, world.last)
    assert [found for index in indexes.values() if (found := disagreement(ledger, index, member_step))] == []
    return indexes


@pytest.mark.parametrize("seed", seeds(4))
def test_given_baskets_under_both_methods_and_both_share_policies(tmp_path, seed):
    agreed(tmp_path, random_markets.given_baskets(seed))


@pytest.mark.parametrize("seed", seeds(3))
def test_omxc25_through_a_review(tmp_path, seed):
    index = agreed(tmp_path, random_markets.copenhagen(seed))["OMXC25"]
    assert any(day in index.results for day in index.reviews)


@pytest.mark.parametrize("seed", seeds(2))
def test_actions_that_meet_cappings(tmp_path, seed):
    indexes = agreed(tmp_path, random_markets.mixed(seed, busy=0.1))
    assert any(kind == "daily" for index in indexes.values() for _, kind in index.cappings)


@pytest.mark.parametrize("seed", seeds(1))
def test_all_share_indexes_on_four_exchanges(tmp_path, seed):
    index = agreed(tmp_path, random_markets.nordic(seed), member_step=20)["OMXSCAP"]
    assert "quarterly" in {kind for _, kind in index.cappings}


def real_closes():
    """Share counts are made up so that a company's value goes with its turnover, which gives each exchange giants."""
    tables = {}
    for kind in ("securities", "closes", "fx"):
        with (NORDIC / f"{kind}.csv").open(encoding="utf-8", newline="") as file:
            tables[kind] = list(csv.DictReader(file))
    choice, volumes, counts, tables["shares"] = random.Random(0), {}, {}, []
    for row in tables["closes"]:
        volumes.setdefault(row["security"], []).append(float(row["volume"] or 0))
    for row in tables["securities"]:
        row |= {"segment": "Large", "icb_sector": choice.choice(["302040", *["501010"] * 30])}
        traded = volumes.get(row["security"], [0])
        count = counts.setdefault(row["isin"] or row["security"], 10**5 + int(400 * sum(traded) / len(traded)))
        tables["shares"].append({"date": row["date"], "security": row["security"], "shares": str(count)})
    return tables


@pytest.mark.skipif(not NORDIC.is_dir(), reason="the real closes in ../shared/data/nordic are absent")
def test_all_share_indexes_on_real_closes(tmp_path):
    indexes = [replace(rules, base_date=dt.date(2025, 10, 28)) for rules in ALL_SHARE]
    world = random_markets.World(real_closes(), indexes, dt.date(2026, 8, 21))
    exact = agreed(tmp_path, world, member_step=100, carry_missing=True)
    assert {kind for _, kind in exact["OMXHCAP"].cappings} == {"quarterly", "daily"}


def test_the_exact_calculation_imports_nothing_of_the_product():
    imported = set()
    for path in Path(__file__).parent.glob("exact_*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            imported |= {alias.name for alias in node.names} if isinstance(node, ast.Import) else set()
            imported |= {node.module} if isinstance(node, ast.ImportFrom) else set()
    assert "fractions" in imported
    assert not {name.split(".")[0] for name in imported} & {"cli", "commands", "projections", "ledger", "events"}
