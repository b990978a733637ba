"""Contributions against `explain` and the levels on random markets, and the statistics against pandas."""

import datetime as dt
import math
import random

import pytest
import random_markets
from ledger_driver import build, seeds

import commands
from projections.analysis.returns import History, Span, compounded_yearly

SERIES = ("price", "gross", "true-price", "net-price", "net")


@pytest.fixture(scope="module", params=seeds(1))
def market(request, tmp_path_factory):
    world = random_markets.given_baskets(request.param, busy=0.1)
    return build(tmp_path_factory.mktemp("market") / "ledger", world), world.indexes


def test_contributions_add_up_to_the_change_in_level_over_any_period(market):
    (ledger, indexes), choice = market, random.Random(0)
    for rules in indexes:
        for series in SERIES if rules.tax else SERIES[:3]:
            levels = {row.date: row.level for row in commands.levels(ledger, rules.symbol, series=series).rows}
            for first, last in (min(levels), max(levels)), sorted(choice.choices(list(levels), k=2)):
                report = commands.performance(ledger, rules.symbol, series=series, first=first, last=last)
                for table in (report.contributions, report.sectors, report.currencies):
                    assert math.fsum(each.points for each in table) == levels[last] - levels[first]


def test_a_contribution_is_the_sum_of_what_explain_shows(market):
    ledger, indexes = market
    symbol = next(rules.symbol for rules in indexes if rules.tax)
    days, expected = [row.date for row in commands.levels(ledger, symbol).rows][10:25], {}
    for day in days[1:]:
        for member in commands.explain(ledger, symbol, day, series="net").constituents:
            expected[member.security] = expected.get(member.security, 0) + member.contribution
    report = commands.performance(ledger, symbol, series="net", first=days[0], last=days[-1])
    assert {each.security: each.points for each in report.contributions} == pytest.approx(expected, abs=1e-9)


def test_return_and_risk_agree_with_pandas(market):
    ledger, indexes = market
    ours, theirs = (commands.levels(ledger, each.symbol).to_pandas().set_index("date").level for each in indexes[:2])
    report = commands.performance(ledger, indexes[0].symbol, against=indexes[1].symbol)
    assert report.volatility == pytest.approx(ours.pct_change().std() * 252**0.5)
    assert report.max_drawdown == pytest.approx((1 - ours / ours.cummax()).max())
    assert report.drawdown_trough == (ours / ours.cummax()).idxmin().date()
    assert math.prod(1 + each.return_ for each in report.months) == pytest.approx(ours.iloc[-1] / ours.iloc[0])
    daily, other = (line.pct_change() for line in ours.align(theirs, join="inner"))
    assert report.against.tracking_error == pytest.approx((daily - other).std() * 252**0.5)
    assert report.against.beta == pytest.approx(daily.cov(other) / other.var())
    assert report.against.correlation == pytest.approx(daily.corr(other))


def test_periods_start_at_the_last_close_before_them():
    days = [dt.date(2023, 6, 30), dt.date(2025, 6, 27), dt.date(2025, 12, 30), dt.date(2026, 6, 30)]
    history = History(dict(zip(days, [100, 160, 80, 172.8], strict=True)))
    spans = {span.name: span for span in history.trailing()}
    assert "5 years" not in spans
    assert history.change(spans["year to date"]) == pytest.approx(1.16)
    assert compounded_yearly(1.16, spans["year to date"]) is None
    assert compounded_yearly(history.change(spans["1 year"]), spans["1 year"]) == pytest.approx(0.08)
    assert compounded_yearly(history.change(history.whole), history.whole) == pytest.approx(0.2)
    assert Span("", dt.date(2024, 12, 31), dt.date(2026, 3, 14)).years == 1 + 73 / 365
    assert history.drawdown() == (0.5, *days[1:])


def test_one_day_has_members_but_no_risk(market):
    ledger, indexes = market
    report = commands.performance(ledger, indexes[0].symbol, last=indexes[0].base_date, against=indexes[0].symbol)
    assert (report.return_, report.volatility, report.turnover, report.against.beta) == (0, None, 0, None)
    assert math.fsum(each.weight for each in report.contributions) == pytest.approx(1)
    assert "Volatility" not in report.render()
