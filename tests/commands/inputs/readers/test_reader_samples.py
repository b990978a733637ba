"""Real downloads, which are not ours to ship. The expected values were read off the files."""

import pytest
from places import DATA
from reader_helpers import levels, listing, paths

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


VENDORS = FORMATS / "vendors"
ABROAD = [
    *(listing(name, "XNAS", "USD") for name in ("AAPL", "Tesla")),
    listing("BOUYGUES", "XPAR", "EUR"),
    listing("MOB", "XSTO", "SEK"),
    listing("CARL B"),
]


@pytest.mark.parametrize(
    ("name", "security", "row"),
    [
        ("AAPL_stock_data.csv", None, "date=2021-01-11 close=128.97999572753906 volume=100384500"),
        ("AAPL_dividends.csv", None, "ex_date=2024-11-08 action=dividend amount=0.25"),
        ("BOUYGUES_historical_price.csv", None, "date=2026-01-15 close=45.39 volume=507748 vwap=45.2957"),
        ("HistoricalData.csv", "AAPL", "date=2023-02-09 close=150.87 open=153.775"),
        ("Tesla Stock Price History.csv", None, "date=2026-04-10 close=348.95 volume=51340000"),
        ("MOB-ST-1d-bad-stock-split.csv", "MOB", "date=2023-05-29 close=20.75"),
        ("EURUSD=X.csv", None, "date=2016-01-04 base=EUR quote=USD rate=1.085399"),
        ("ecb-data-portal.csv", None, "date=2026-02-17 base=EUR quote=HUF rate=378.43"),
        ("EXR.csv", None, "date=2026-03-16 base=DKK quote=NOK rate=1.4921"),
        ("DNVALD.csv", None, "date=2025-07-08 base=EUR quote=DKK rate=7.4609"),
        ("riksbank-ByGroup-130.json", None, "date=2026-03-27 base=USD quote=SEK rate=9.44517"),
    ],
)
def test_vendors(name, security, row):
    outcome = paths(VENDORS / name, listings=ABROAD, security=security)
    assert any(dict(cell.split("=") for cell in row.split()).items() <= each.items() for each in outcome.sound())
    assert len({table.kind for table in outcome.tables}) == 1


def test_a_real_weekly_history():
    assert "a week apart" in paths(VENDORS / "CARL-B.CO.csv", listings=ABROAD).problem
