import csv
import datetime as dt
import io

import pytest
from places import ROOT

import commands
from commands.scenarios.scenario import run_scenario
from projections.frames import frame

REPORTS = {
    "levels": {"index": "T"},
    "constituents": {"index": "T", "date": "2026-03-05"},
    "explain": {"index": "T", "date": "2026-03-05"},
    "calendar": {"index": "T"},
    "expirations": {"index": "T"},
    "performance": {"index": "T", "by": "month"},
    "what_if": {"index": "T", "settings": ["withholding_tax=0.1"]},
    **{name: {} for name in ("log", "notice", "status", "upcoming", "verify")},
}


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    ledger = tmp_path_factory.mktemp("frames") / "ledger"
    assert run_scenario(ROOT / "scenarios/analysis/contributions-through-a-basket-change.toml", ledger) == []
    return ledger


@pytest.mark.parametrize("name", REPORTS)
def test_a_frame_has_the_csv_forms_cells_as_dates_and_numbers(ledger, name):
    report = getattr(commands, name)(ledger, **REPORTS[name])
    table, (columns, *rows) = report.to_pandas(), csv.reader(io.StringIO(report.render("csv")))
    assert (list(table.columns), len(table)) == (columns, len(rows))
    for place, column in enumerate(columns):
        texts = [row[place] for row in rows if row[place]]
        if texts and all(text.startswith("20") and text[4:5] == "-" and len(text) >= 10 for text in texts):
            assert table[column].dtype.kind == "M", column
        elif texts and all(text.lstrip("-").replace(".", "", 1).isdigit() for text in texts):
            assert table[column].dropna().tolist() == [float(text) for text in texts], column


def test_any_list_of_rows_can_be_named(ledger):
    report = commands.performance(ledger, "T")
    assert report.to_pandas("periods")["return"].tolist() == [report.return_]
    assert report.to_pandas("levels").date.dt.day.tolist() == [2, 3, 4, 5]
    assert commands.status(ledger).to_pandas("indexes").level.tolist() == [report.last_level]
    compared = commands.what_if(ledger, "T", settings=["withholding_tax=0.1"])
    assert compared.to_pandas("levels").equals(compared.to_pandas())
    assert compared.to_pandas("weights").date.dtype.kind == "M"
    with pytest.raises(commands.Refusal, match="Name one of periods, years"):
        report.to_pandas("sector")


def test_gaps_and_offsets_keep_a_columns_type():
    winter, summer = (dt.datetime.fromisoformat(text) for text in ("2026-01-05T10:00+01:00", "2026-07-06T10:00+02:00"))
    table = frame(
        ["day", "count", "flag", "at", "time"],
        [[None, 1, None, winter, winter], [winter.date(), None, True, summer, winter]],
    )
    assert [str(kind) for kind in table.dtypes[:3]] == ["datetime64[ns]", "Int64", "boolean"]
    assert table["at"].dt.hour.tolist() == [9, 8]
    assert table["time"].dt.hour.tolist() == [10, 10]
