"""Three real indexes with real share counts. docs/rules.md says what each proves, and what was inferred."""

import pytest

import commands


@pytest.fixture
def built(real_data, tmp_path):
    def build(name, *, through=None, **base):
        ledger = tmp_path / "ledger"
        symbol = commands.define(ledger, real_data / name / "index.toml", **base).index
        commands.load(ledger, real_data / name / "input")
        commands.publish(ledger, through=through, carry_missing=True)

        def reconcile(file, series, tolerance):
            result = commands.reconcile(ledger, symbol, real_data / name / file, series=series, tolerance=tolerance)
            return result.compared, [str(each.date) for each in result.breaks]

        return reconcile

    return build


def test_nifty_50_matches_but_for_the_two_days_with_no_closes(built):
    reconcile, no_closes = built("nifty50"), ["2021-10-19", "2021-11-01"]
    assert reconcile("published.csv", "price", 0.06) == (739, no_closes)
    assert reconcile("published-gross.csv", "gross", 0.03) == (743, no_closes)
    assert reconcile("published-dividend-points.csv", "dividend-points", 0.01) == (378, [])


def test_nifty_50_net_matches_in_a_year_with_no_bonus_issue(built):
    base = {"base_date": "2022-09-13", "base_value": 18070.05, "series_values": {"net": 23882.24, "gross": 26237.81}}
    assert built("nifty50", through="2023-09-11", **base)("published-net.csv", "net", 0.05) == (248, [])


@pytest.mark.parametrize(("name", "days"), [("nifty50-value20", 617), ("nifty50-equal", 379)])
def test_our_own_weighting_matches_on_every_day(built, name, days):
    assert built(name)("published-gross.csv", "gross", 0.02) == (days, [])
