"""Made-up look-alikes of exchanges', vendors' and central banks' files."""

import datetime as dt
import itertools
import json

import pytest
from reader_helpers import archive, levels, listing, saved, text, texts, workbook

from events.facts import Listing

SHARE_HEADERS = [
    "Date;Bid;Ask;Opening price;High price;Low price;Closing price;Average price;Total volume;Turnover;Trades;",
    "Datum;Köp;Sälj;Öppningskurs;Högsta kurs;Lägsta kurs;Stängn.kurs;Genomsnittspris;Tot.vol.;Oms;Avslut;",
    "Dato;Bud;Udbud;Åbningskurs;Højeste kurs;Laveste kurs;Lukkekurs;Gennemsnitlige pris;Volumen;Omsætning;Handler;",
]
INDEX_HISTORY = "sep=;\nDatum;Högstakurs;Lägstakurs;Stängn.kurs;Genomsnittspris;Tot.vol.;Oms;\r\n"
INDEX_HISTORY += "2026-03-03;12,00;10,00;11,50;;1;;\r\n2026-03-02;11,00;9,00;10,25;;1;"
POST_TRADE = (
    '"sep=;"\nTrading date and time;Instrument identification code;Price;Missing Price;Price currency;Price notation;'
    "Quantity;Venue of execution;Trading system;Transaction identification code;Flags\n"
)
ECB = "Date,USD,JPY,CYP,DKK,GBP,SEK,CHF,NOK,\n2026-03-02,1.10,170,N/A,7.469,0.8,11,0.9,12,\n"
NATIONALBANK = """<?xml version="1.0" encoding="ISO-8859-1"?>
<exchangerates refcur="DKK" refamt="1"><dailyrates id="2026-03-02">
<currency code="EUR" desc="Euro" rate="746.90"/>
<currency code="ISK" desc="Króna" rate="5.125"/>
<currency code="RUB" rate="-"/>
</dailyrates></exchangerates>"""


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("header", SHARE_HEADERS)
def test_nasdaq_share_history(header):
    rows = "2026-03-03;9,90;10,10;0,00;11;9;10,50;10,125;200;2025;7;\n2026-03-02;;;;;;;;;;0;\n"
    outcome = text(f"sep=;\n{header}\n{rows}", "SAND-2026-03-02-2026-03-03.csv")
    assert outcome.sound() == [
        {
            "date": "2026-03-03",
            "security": "SAND",
            "close": "10.5",
            "vwap": "10.125",
            "turnover": "2025",
            "volume": "200",
        }
    ]
    assert [remark.partition(".csv")[2] for remark in outcome.intake.remarks] == [
        ": Read as closes.",
        ":4: Left out 1 row with no close.",
    ]


def test_a_fractional_volume_betrays_an_adjusted_history():
    outcome = text(f"{SHARE_HEADERS[0]}\n2026-03-03;;;;11;9;10,50;;2000,3333;;7;\n", "SAND.csv")
    assert "SAND.csv:2: The volume is not a whole number" in outcome.remarks


def test_yahoo_gives_close_with_a_warning():
    content = (
        "Date,Open,High,Low,Close,Adj Close,Volume\n2026-03-02,9.5,11,9,10.500000,8.25,70\n2026-03-03" + ",null" * 6
    )
    outcome = text(content, "NOVO-B.CO.csv")
    assert outcome.sound() == [
        {"date": "2026-03-02", "security": "NOVO B", "close": "10.5", "open": "9.5", "volume": "70"}
    ]
    assert "adjusted for splits" in outcome.remarks
    assert "reconcile" in text(content, "^OMXC25.csv").problem
    assert levels("^OMXC25.csv", content).column("level") == ["10.5"]


def test_a_yahoo_history_that_is_adjusted_for_dividends_is_refused():
    content = "Date,Open,High,Low,Close,Volume,Dividends,Stock Splits\n2026-03-02,9,11,9,10,70,0,0\n"
    assert "adjusted for dividends" in text(content, "ZEAL.CO.csv").problem


def test_a_wide_table():
    content = "Date;NOVO-B.CO;ZEAL\n02.03.2026;304,85;1.401\n03.03.2026;;1.399,5\n"
    outcome = text(content)
    assert [tuple(row.values()) for row in outcome.sound()] == [
        ("2026-03-02", "NOVO B", "304.85"),
        ("2026-03-02", "ZEAL", "1401"),
        ("2026-03-03", "ZEAL", "1399.5"),
    ]
    assert list(outcome.tables[0].lines) == [2, 2, 3]
    assert "the name says 'volumes'" in text(content, "volumes.csv").problem
    assert "'WHO' is not a known security (2 rows)" in text(content.replace("ZEAL", "WHO")).problem


def test_ecb_rates():
    daily = ECB.replace(",", ", ").replace("2026-03-02", "2 March 2026")
    for outcome in (text(ECB), text(daily), saved(archive({"eurofxref-hist.csv": ECB}), "rates.zip")):
        assert outcome.column("quote") == ["USD", "JPY", "DKK", "GBP", "SEK", "CHF", "NOK"]
        assert outcome.sound()[2] == {"date": "2026-03-02", "base": "EUR", "quote": "DKK", "rate": "7.469"}


def test_ecb_xml():
    content = """<g:Envelope xmlns:g="g" xmlns="http://www.ecb.int/vocabulary/2002-08-01/eurofxref">
    <Cube><Cube time="2026-03-02"><Cube currency="DKK" rate="7.469"/></Cube></Cube></g:Envelope>"""
    assert text(content).sound() == [{"date": "2026-03-02", "base": "EUR", "quote": "DKK", "rate": "7.469"}]


def test_a_table_of_currencies_is_not_assumed_to_be_in_euros():
    content = "Date,SEK,USD\n2026-03-02,0.68,6.5\n"
    assert "what they are quoted against" in text(content).problem
    assert "against another base" in text(content, "eurofxref-cut.csv").problem
    assert text("Date,SEK,USD\n2026-03-02,11,1.1\n", "eurofxref-cut.csv").column("base") == ["EUR", "EUR"]


@pytest.mark.parametrize("content", [NATIONALBANK, NATIONALBANK.replace("6.9", "6,9").replace("5.1", "5,1")])
def test_nationalbanken_quotes_a_hundred_units(content):
    outcome = saved(content.encode("latin-1"))
    assert [tuple(row.values()) for row in outcome.sound()] == [
        ("2026-03-02", "EUR", "DKK", "7.469"),
        ("2026-03-02", "ISK", "DKK", "0.05125"),
    ]
    assert list(outcome.tables[0].lines) == [3, 4]


def test_nationalbanken_per_single_unit_is_refused():
    assert "rates for 100 units" in text(NATIONALBANK.replace("746.90", "7.469")).problem


def post_trade(system="CLOB", flags="---", venue="XSTO", price="96.90;", currency="SEK", notation="MONE", **options):
    row = f"2026-03-02T09:00:10.017Z;SE0000108656;{price};{currency};{notation};10;{venue};{system};7;{flags}\n"
    return text(POST_TRADE + row, **options)


def test_a_post_trade_row():
    assert post_trade().sound() == [
        {
            "time": "2026-03-02T09:00:10.017000Z",
            "security": "ERIC B",
            "price": "96.9",
            "quantity": "10",
            "type": "automatch",
            "trade_id": "7",
        }
    ]


@pytest.mark.parametrize(
    ("cells", "types"),
    [
        ({"flags": "ALGO"}, ["automatch"]),
        ({"system": "PATS"}, ["auction"]),
        ({"system": ""}, ["other"]),
        ({"flags": "ALGO,RFPT"}, ["other"]),
        ({"venue": "DSTO"}, ["other"]),
        ({"flags": "CANC"}, ["cancel"]),
        ({"flags": "AMND"}, ["cancel", "automatch"]),
        ({"price": ";PNDG"}, []),
        ({"venue": "XHEL", "currency": "EUR", "skip_unknown": True}, []),
    ],
)
def test_post_trade_types(cells, types):
    assert post_trade(**cells).column("type") == types


def test_post_trade_prices_that_are_not_the_listings():
    assert "notation" in post_trade(notation="PERC").problem
    assert "(XSTO, EUR)" in post_trade(currency="EUR", skip_unknown=True).problem


def test_price_history_json_takes_the_rows_and_not_the_last_price():
    row = {"dateTime": "2026-03-02", "close": "1,368", "average": "1,367.50", "totalVolume": "2,000", "open": ""}
    subject = {"symbol": "NORDEA", "isin": "FI4000297767", "lastSalePrice": "DKK 240.00", "assetClass": "SHARES"}
    content = json.dumps(
        {"data": {"chartData": subject, "charts": {"headers": dict.fromkeys(row, "x"), "rows": [row]}}}
    )
    assert text(content).sound() == [
        {"date": "2026-03-02", "security": "NDA DK", "close": "1368", "vwap": "1367.5", "volume": "2000"}
    ]
    assert levels("index.json", content.replace("SHARES", "INDEXES")).column("level") == ["1368"]


def share(symbol="OLD", isin="DK0000000001", currency="DKK", **more):
    return {
        "fullName": symbol.title(),
        "symbol": symbol,
        "isin": isin,
        "currency": currency,
        "lastSalePrice": 10.5,
    } | more


def screener(*shares, name="2026-03-02.json", listings=(), **options):
    return text(json.dumps(shares, indent=1), name, listings=listings, **options)


def test_a_screener_creates_its_securities_where_the_exchange_is_certain():
    shares = [
        share("A SDB", "SE0000000002", "SEK"),
        share("AH", "SE0000000002", "EUR"),
        share("F", "FI0000000003", "EUR"),
    ]
    outcome = screener(*shares, share("G", "GB0000000004", "EUR"))
    assert outcome.column("exchange", "securities") == ["XSTO", "XHEL", "XHEL"]
    assert outcome.column("type", "securities") == ["depositary-receipt", "ordinary", "ordinary"]
    assert outcome.column("security", "closes") == ["A SDB", "AH", "F"]
    assert list(outcome.tables[1].lines) == [2, 9, 16]
    assert [event.subjects for event in outcome.intake.disregarded] == [("G",)]
    assert screener(share("G", "GB0000000004", "EUR"), exchange="XSTO").column("exchange", "securities") == ["XSTO"]


@pytest.mark.parametrize("days", list(itertools.permutations("234")))
def test_screeners_in_any_order_give_one_security_and_again_give_nothing_new(days):
    files = {f"2026-03-0{day}.json": json.dumps([share("OLD" if day == "2" else "NEW")]) for day in days}
    assert texts(files, listings=()).column("ticker", "securities") == ["OLD", "NEW"]
    known = []
    for name, content in files.items():
        known += [Listing(**row) for row in text(content, name, listings=tuple(known)).sound("securities")]
    again = texts(files, listings=known)
    assert sorted(row.ticker for row in known) == ["NEW", "OLD"]
    assert again.sound("securities") == []
    assert again.column("security") == [known[0].security] * 3


def test_a_screener_leaves_the_users_own_securities_alone():
    outcome = screener(share(), listings=[listing("mine", isin="DK0000000001", issuer="Issuer")])
    assert outcome.sound() == [{"date": "2026-03-02", "security": "mine", "close": "10.5"}]


def test_a_rename_keeps_what_the_ledger_knows():
    outcome = screener(share("NEW"), listings=[listing("7", isin="DK0000000001", ticker="OLD", issuer="Issuer")])
    (row,) = outcome.sound("securities")
    assert (row["security"], row["ticker"], row["issuer"]) == ("7", "NEW", "Issuer")


def test_one_ticker_on_two_exchanges_is_two_securities():
    outcome = screener(share("A"), share("A", "SE0000000002", "SEK"))
    assert outcome.column("security", "closes") == ["A", "A:XSTO"]


def test_a_screener_creates_nothing_when_unknown_securities_are_skipped():
    assert screener(share(), skip_unknown=True).sound() == []
    assert screener(share(), skip_unknown=True, create_securities=True).column("security") == ["OLD", "OLD"]


def test_a_list_of_indexes_creates_no_securities():
    outcome = screener(share(assetClass="INDEXES"))
    assert "list of indexes" in outcome.problem
    assert outcome.tables == []


def test_a_screeners_day():
    assert "--date" in screener(share(), name="list.json").problem
    assert screener(share(), name="list.json", date=dt.date(2026, 3, 4)).column("date") == ["2026-03-04"] * 2
    assert "named for 2026-03-02" in screener(share(), date=dt.date(2026, 3, 4)).problem


def test_a_screeners_turnover_must_agree_with_its_volume():
    outcome = screener(share(volume="1,000", turnover="10,400"), share("B", "DK0000000002", volume=1000, turnover=10.4))
    assert outcome.column("turnover", "closes") == ["10400", ""]
    assert "Ignored the turnover in 1 row" in outcome.remarks


def test_nasdaq_index_history():
    outcome = levels("index.csv", INDEX_HISTORY)
    assert outcome.sound() == [{"date": "2026-03-02", "level": "10.25"}, {"date": "2026-03-03", "level": "11.5"}]
    assert list(outcome.tables[0].lines) == [4, 3]
    assert "reconcile" in text(INDEX_HISTORY).problem


def test_global_index_watch_leaves_out_its_placeholder(tmp_path):
    rows = [["Trade Date", "Index Value", "Net Change", "High", "Low"], [dt.datetime(2026, 3, 3), 0, 0, 0, 0]]
    rows.append([dt.datetime(2026, 3, 2), 366.291, -1.5, 367, 360])
    (tmp_path / "history.xlsx").write_bytes(workbook(History=rows, Chart=[]))
    outcome = levels("history.xlsx")
    assert outcome.sound() == [{"date": "2026-03-02", "level": "366.291"}]
    assert "history.xlsx:2: Left out 1 row of zeros" in outcome.remarks


def test_our_own_levels_keep_a_zero():
    assert levels("a.csv", "date,level,divisor,market_value\n2026-03-02,0.0,5,6\n").column("level") == ["0"]


def test_repeated_levels_collapse_and_must_agree():
    content = "date,level\n2026-03-02,10.50\n2026-03-03,11\n2026-03-02,10.5\n"
    assert levels("a.csv", content).column("level") == ["10.5", "11"]
    outcome = levels("a.csv", content + "2026-03-03,12\n")
    assert outcome.problem.startswith("a.csv:5: The level of 2026-03-03 is 12 here, and 11 on line 3")
    assert outcome.rows() == [{"date": "2026-03-02", "level": "10.5"}]


@pytest.mark.parametrize("content", [None, "", "date,level\n", "date,Adj Close\n2026-03-02,1\n", ECB, NATIONALBANK])
def test_a_file_with_no_levels(content):
    outcome = levels("a.csv", content)
    assert outcome.problem.startswith("a.csv")
    assert outcome.tables[0].columns == {"date": [], "level": []}
