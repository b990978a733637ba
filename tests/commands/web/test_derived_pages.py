"""The pages and exports of derived indexes, one of which has fallen to zero."""

import csv
import shutil

import pytest
from web_helpers import page, serving, table

import commands

HEAD = 'underlying = "T"\nbase_date = 2026-03-02\nbase_value = 100\n'
TWICE = f'symbol = "TWICE"\n{HEAD}currency = "EUR"\n[leverage]\nfactor = 2\ninterest = "<b>"\n[decrement]\npoints = 365'
GONE = f'symbol = "GONE"\n{HEAD}[leverage]\nfactor = -60'
TEXTS = {"fx.csv": "date,base,quote,rate\n2026-03-02,EUR,SEK,10", "rates.csv": "date,name,rate\n2026-03-02,<b>,0.036"}


@pytest.fixture(scope="module")
def ledger(published_ledger, tmp_path_factory):
    """T gains 2% on 3 March, so TWICE is 100 × (1.04 − 0.0001) − 1 = 102.99, and GONE loses 120%."""
    path = tmp_path_factory.mktemp("derived") / "index.ledger"
    shutil.copy(published_ledger, path)
    for text in (TWICE, GONE):
        path.with_name("d.toml").write_text(text)
        commands.define(path, path.with_name("d.toml"), operator="test")
    commands.load(path, texts=TEXTS, operator="test")
    commands.publish(path, operator="test")
    return path


@pytest.fixture(scope="module")
def client(ledger):
    with serving(ledger) as client:
        yield client


def test_a_day_shows_the_underlying_and_the_steps_in_place_of_members(client):
    address = "/indexes/TWICE/days/2026-03-03"
    shown = page(client, address)
    assert "102.99" in shown.text
    assert "Interest rate <b>" in shown.text
    assert "Members" not in shown.text
    assert "/indexes/T/days/2026-03-03" in shown.links
    steps = [row["name"] for row in table(client, address, "arithmetic")]
    assert steps == ["underlying", "growth", "cash return", "leveraged growth", "level"]


@pytest.mark.parametrize("symbol", ["TWICE", "GONE"])
def test_every_link_from_a_derived_index_leads_to_a_page(client, symbol):
    starts = ["/", f"/indexes/{symbol}", *(f"/indexes/{symbol}/days/2026-03-0{day}" for day in (2, 3, 4))]
    links = {link for start in starts for link in page(client, start).links if symbol in link and "csv=" not in link}
    assert len(links) > 5
    assert {link: status for link in links if (status := client.get(link).status_code) != 200} == {}


def test_it_has_no_tabs_and_is_not_called_a_price_series(client):
    shown = page(client, "/indexes/TWICE/days/2026-03-03")
    assert "TWICE on 2026-03-03" in shown.text
    assert [each for each in shown.all("nav") if each.get("class") == "tabs"] == []


def test_the_exports_have_its_levels_and_refuse_its_weights(ledger, tmp_path):
    commands.export(ledger, "all", tmp_path / "all")
    levels, weights, interest = (
        list(csv.DictReader((tmp_path / "all" / f"{name}.csv").read_text(encoding="utf-8-sig").splitlines()))
        for name in ("levels", "weights", "interest")
    )
    assert [float(row["level"]) for row in levels if row["index"] == "GONE"] == [100, 0, 0]
    assert {row["index"] for row in weights} == {"T"}
    assert [row["rate"] for row in interest] == ["0.036"]
    commands.export(ledger, "explanation", tmp_path / "day.html", index="TWICE", date="2026-03-03")
    assert "102.99" in (tmp_path / "day.html").read_text(encoding="utf-8")
    for what in ("weights", "workbook"):
        with pytest.raises(commands.Refusal, match="is derived from T, so it has no members"):
            commands.export(ledger, what, tmp_path / "out.xlsx", index="TWICE", date="2026-03-03")
