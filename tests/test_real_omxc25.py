import json

import pytest

import commands
from commands.inputs.calendars import library_calendar
from commands.inputs.intake import Intake
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import read_levels
from commands.session import as_day
from ledger.rules.trading_days import TradingDays


@pytest.fixture
def published(real_data, run):
    run("define", "OMXC25", "--base-date", "2025-10-28", "--base-value", "1702.59")
    assert "disregarded on 12 days" in run("load", real_data / "omxc25/input").stderr
    run("publish", "--carry-missing")
    return real_data / "omxc25/published.csv"


def test_all_but_the_two_faulty_days_match(published, run):
    result = json.loads(run("reconcile", "OMXC25", published, "--tolerance", "0.02", "--format", "json", code=1).stdout)
    assert [each["date"] for each in result["breaks"]] == ["2026-02-09", "2026-03-02"]
    # The base date itself is compared too.
    assert (result["compared"], result["within_tolerance"]) == (1 + 196, 1 + 194)


@pytest.mark.parametrize(("weighted", "effective"), [("2025-12-18", "2025-12-22"), ("2026-06-18", "2026-06-22")])
def test_novo_nordisk_and_dsv_are_capped_to_15_percent(published, real_data, weighted, effective):
    rows = (line.split(",") for line in (real_data / "omxc25/input/closes.csv").read_text().splitlines())
    closes = {security: float(close) for date, security, close in rows if date == weighted}
    basket = commands.constituents("index.ledger", "OMXC25", effective).rows
    values = {member.security: member.index_shares * closes[member.security] for member in basket}
    assert {member.security for member in basket if member.capping_factor < 1} == {"NOVO B", "DSV"}
    for security in ("NOVO B", "DSV"):
        assert values[security] / sum(values.values()) == pytest.approx(0.15, rel=1e-12)


def test_the_calendar_has_exactly_the_official_days(real_data):
    table = read_levels(real_data / "formats/omxc25-2016-2021.csv", Intake(), ReadOptions())
    official = sorted(map(as_day, table.columns["date"]))
    days = TradingDays(frozenset(library_calendar("XCSE", 2016, 2021).closed))
    assert [days.shift(day, 1) for day in official[:-1]] == official[1:]
    assert len(official) > 1100
