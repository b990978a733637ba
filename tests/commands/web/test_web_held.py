"""The pages of a ledger whose index is held: A closes at 1015, where it opened at 101.5."""

import shutil

import pytest
from web_helpers import ODD_ID, page, serving

import commands
from commands.web.page_tables import Column, Table


@pytest.fixture(scope="module")
def client(published_ledger, tmp_path_factory):
    ledger = shutil.copy(published_ledger, tmp_path_factory.mktemp("held") / "index.ledger")
    closes = f"date,security,close\n2026-03-05,A,1015\n2026-03-05,{ODD_ID},46\n"
    commands.load(ledger, texts={"closes.csv": closes}, operator="test")
    assert not commands.run(ledger, through="2026-03-05", operator="test").ok
    with serving(ledger) as client:
        yield client


def test_the_overview_keeps_the_levels_first_and_sets_commands_as_code(client):
    shown = page(client, "/")
    assert [each["id"] for each in shown.all("section")][:2] == ["indexes", "held"]
    assert "T is held." in shown.text
    assert "`" not in shown.text
    assert "<code>correct --close A 2026-03-05 101.5" in client.get("/").text


def test_the_index_page_says_that_its_next_day_was_held(client):
    shown = page(client, "/indexes/T")
    assert "2026-03-05 was held, and is not published yet" in shown.text
    assert "/findings?index=T" in shown.links


def test_a_provisional_day_has_one_notice_with_its_findings(client):
    shown = page(client, "/indexes/T/days/2026-03-05")
    assert sum(attributes.get("class") == "callout" for _, attributes in shown.elements) == 1
    assert shown.text.count("not published") == 1
    assert "A on 2026-03-05: the close 1,015" in shown.text.replace("1015", "1,015")


def test_one_long_stated_number_keeps_its_digits_and_pads_no_other():
    table = Table("closes", "", [{"vwap": "84.5"}, {"vwap": "84.66912345678901"}], [Column("vwap", "stated")])
    assert table.rows_html(table.items, None).striptags() == "84.5000 84.66912345678901"
