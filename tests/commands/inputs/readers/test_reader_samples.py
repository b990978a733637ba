"""Real downloads, which are not ours to ship. The expected values were read off the files."""

import pytest
from places import DATA
from reader_helpers import levels, paths

FORMATS = DATA / "formats"

pytestmark = pytest.mark.skipif(not FORMATS.is_dir(), reason="the real sample files are not in ../shared/data")


def on(date, name):
    return [row for row in paths(FORMATS / name).sound() if row["date"] == date]


def test_sandvik():
    (row,) = on("2023-12-15", "SAND-2000-05-11-2023-12-15.csv")
    assert (row["security"], row["close"], row["vwap"], row["volume"]) == ("SAND", "221.1", "220.953", "4619540")


def test_yahoo():
    (row,) = on("2001-01-08", "NOVO-B.CO.csv")
    assert (row["security"], row["close"]) == ("NOVO B", "18.9")


def test_price_history_api():
    (row,) = on("2025-07-15", "api_nasdaq_nordic_ZEAL_excerpt.json")
    assert (row["security"], row["close"], row["turnover"]) == ("ZEAL", "368", "111466085.95")


def test_post_trade():
    outcome = paths(FORMATS / "NordicEquity-posttrade-2026-08-06T1016.csv")
    assert outcome.column("price") == ["96.9", "97", "96.95"]
    assert outcome.column("security") == ["ERIC B"] * 3


@pytest.mark.parametrize(
    ("name", "date", "rate"),
    [
        ("nationalbanken_2022-02-07_excerpt.xml", "2022-02-07", "7.4443"),
        ("eurofxref-hist.zip", "2022-02-07", "7.4443"),
        ("eurofxref.csv", "2026-11-23", "7.4746"),
    ],
)
def test_a_euro_in_kroner(name, date, rate):
    assert [row["rate"] for row in on(date, name) if (row["base"], row["quote"]) == ("EUR", "DKK")] == [rate]


def test_five_screeners_give_one_sydbank():
    outcome = paths(FORMATS / "screener", listings=())
    rows = [row for row in outcome.sound("securities") if "Sydbank" in row["name"]]
    assert [(row["date"], row["security"], row["ticker"]) for row in rows] == [
        ("2025-12-08", "SYDB", "SYDB"),
        ("2025-12-10", "SYDB", "ALSYDB"),
    ]
    closes = [row["close"] for row in outcome.sound("closes") if row["security"] == "SYDB"]
    assert closes[:4] == ["566", "557", "565", "572"]


@pytest.mark.parametrize(
    ("name", "count", "date", "level"),
    [
        ("omxc25-2016-2021.csv", 1164, "2016-12-19", "999.74"),
        ("_SE0000337842_2023-12-25.csv", 998, "2020-01-02", "1808.63"),
        ("EODHist_20210310-20220310_OMXS30GI.xlsx", 254, "2022-03-09", "366.29188609475"),
        ("EODHist_OMXS30.xlsx", 1302, "2021-02-19", "2036.97256238002"),
        ("omxs30-history.csv", 1385, "2021-02-19", "2036.97"),
    ],
)
def test_index_histories(name, count, date, level):
    rows = levels(FORMATS / name).sound()
    assert len(rows) == count
    assert {"date": date, "level": level} in rows
