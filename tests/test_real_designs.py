"""A chosen reset month and leverage, against published Nifty indexes."""

import csv
import datetime as dt
from itertools import pairwise

import pytest

import commands

MARCH = '[dividend_points]\nreset_month = 3\nreset_after = "last-thursday"\n'


def define(ledger, text, **options):
    ledger.with_name("index.toml").write_text(text)
    commands.define(ledger, ledger.with_name("index.toml"), operator="test", **options)


def test_nifty_50_matches_its_dividend_points_with_their_reset_in_march(real_data, tmp_path):
    """The series starts from zero in June 2021, and has been reset once before the published levels begin."""
    folder, ledger = real_data / "nifty50", tmp_path / "index.ledger"
    define(ledger, (folder / "index.toml").read_text() + MARCH)
    commands.load(ledger, [folder / "input"], operator="test")
    commands.publish(ledger, carry_missing=True, operator="test")
    published = folder / "published-dividend-points-march-reset.csv"
    result = commands.reconcile(ledger, "NIFTY50", published, series="dividend-points", tolerance=0.01)
    assert (result.compared, result.breaks) == (378, ())


@pytest.mark.parametrize(
    ("column", "leverage", "basis_points"),
    [("pr_2x_leverage", "factor = 2", 0.3), ("pr_1x_inverse", "factor = -1\nfinancing = 1", 1.4)],
)
def test_leverage_matches_niftys_own_indexes(real_data, tmp_path, column, leverage, basis_points):
    """Nifty 50 stands in as one share. The overnight rates are read off the rate index, evenly across its gaps."""
    rows = list(csv.DictReader((real_data / "nifty-leveraged.csv").read_text().splitlines()))
    known = [(dt.date.fromisoformat(row["date"]), float(row["rate_1d_index"])) for row in rows if row["rate_1d_index"]]
    rows = [row for row in rows if str(known[0][0]) <= row["date"] <= str(known[-1][0])]
    rates = {
        first + dt.timedelta(days=step): (after / before - 1) * 365 / (last - first).days
        for (first, before), (last, after) in pairwise(known)
        for step in range((last - first).days)
    }
    ledger, base = tmp_path / "index.ledger", rows[0]["date"]
    define(ledger, f'symbol = "N"\ncurrency = "INR"\nexchanges = ["XBOM"]\nbase_date = {base}\nbase_value = 1000')
    head = f'symbol = "L"\nunderlying = "N"\nbase_date = {base}\nbase_value = {float(rows[0][column])}\n'
    define(ledger, f'{head}[leverage]\n{leverage}\ninterest = "CASH"\nday_count = 365')
    tables = {
        "securities": ["date,security,exchange,currency", f"{base},NIFTY,XBOM,INR"],
        "calendar": ["date,exchange,status", "2026-01-15,XBOM,closed", "2026-02-01,XBOM,open"],
        "baskets": ["effective_date,index,security,index_shares", f"{base},N,NIFTY,1"],
        "closes": ["date,security,close", *(f"{row['date']},NIFTY,{row['nifty50']}" for row in rows)],
        "interest": ["date,name,rate", *(f"{day},CASH,{rate:.8f}" for day, rate in rates.items())],
    }
    commands.load(ledger, texts={f"{kind}.csv": "\n".join(lines) for kind, lines in tables.items()}, operator="test")
    commands.publish(ledger, operator="test")
    ours = {str(row.date): row.level for row in commands.levels(ledger, "L").rows}
    assert list(ours) == [row["date"] for row in rows]
    assert len(rows) == 1 + 25
    assert list(ours.values()) == pytest.approx([float(row[column]) for row in rows], rel=basis_points / 10_000)
