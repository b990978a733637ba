"""Made-up look-alikes of the downloads in readers/vendors.py, of Parquet files and of DataFrames."""

import io
import json
from pathlib import Path

import pytest
from reader_helpers import LISTINGS, levels, listing, saved, text

import commands

CLOSE = {"date": "2026-03-13", "security": "ZEAL", "close": "1101.5"}
DAY = CLOSE | {"open": "1100.5", "volume": "15200"}
EURONEXT = 'Date;Open;High;Low;Last;Close;"Number of Shares";"Number of Trades";Turnover'
YFINANCE = "Price,Adj Close,Close,Open,Volume\nTicker,ZEAL.CO,ZEAL.CO,ZEAL.CO,ZEAL.CO\nDate,,,,\n"
YFINANCE += "2026-03-13,900,1101.5,1100.5,15200\n"


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "content", "row"),
    [
        ("a.csv", YFINANCE, DAY),
        ("a.csv", "Ticker,ZEAL.CO,ZEAL.CO\nPrice,Close,Adj Close\nDate,,\n2026-03-13,1101.5,900\n", CLOSE),
        ("a.csv", "Date,Close,Adj Close\n,ZEAL.CO,ZEAL.CO\n2026-03-13,1101.5,900\n", CLOSE),
        ("a.csv", "Date,Close_ZEAL.CO,Adj Close_ZEAL.CO\n2026-03-13,1101.5,900\n", CLOSE),
        ("a.csv", "Date,ZEAL.CO.Close,ZEAL.CO.Adjusted\n2026-03-13,1101.5,900\n", CLOSE),
        ("a.csv", ",ZEAL.CO\n2026-03-13,1101.5\n", CLOSE),
        ("a.csv", "Ticker,ZEAL.CO\nDate,\n2026-03-13,1101.5\n", CLOSE),
        ("a.csv", ",ZEAL DC Equity,,\nDates,PX_LAST,PX_OPEN,PX_VOLUME\n2026-03-13,1101.5,1100.5,15200\n", DAY),
        ("ZEAL.csv", "Päivämäärä;Päätöskurssi\n2026-03-13;1101,5\n", CLOSE),
        (
            "a.csv",
            f'"Historical Data"\nDK0060257814\n{EURONEXT}\n13/03/2026;1100.5;1;1;1;1101.5;15200;9;16735200;1101\n',
            DAY | {"turnover": "16735200", "vwap": "1101"},
        ),
        ("ZEAL.csv", 'Date,Close/Last,Volume,Open,High,Low\n03/13/2026,"$1,101.50",15200,$1100.50,$1,$1\n', DAY),
        (
            "ZEAL Stock Price History.csv",
            'Date,Price,Open,High,Low,Vol.,Change %\n03/13/2026,"1,101.50","1,100.50",1,1,15.20K,1.00%\n',
            DAY,
        ),
        (
            "ZEAL.csv",
            'Datum,Zuletzt,Eröffn.,Hoch,Tief,Vol.,+/- %\n13.03.2026,"1.101,5","1.100,5",1,1,"15,20K","1,00%"\n',
            DAY,
        ),
        (
            "a.txt",
            "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>\nZEAL,D,20260313,000000,1100.5,1101.5,15200\n",
            DAY,
        ),
        (
            "zeal_d.csv",
            "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n2026-03-13,1100.5,1,1,1101.5,15200\n",
            DAY,
        ),
        ("a.json", '[{"date": "2026-03-13", "ticker": "ZEAL", "close": 1101.5}]', CLOSE),
    ],
    ids=range(16),
)
def test_a_days_prices(name, content, row):
    assert text(content, name).sound() == [row]
    mark = ";" if ";" in content else ","
    assert text(content.replace("\n", f"{mark}\n"), name).sound() == [row]


def test_a_vendor_is_named_and_its_currency_compared():
    outcome = text("Date,Close/Last\n03/04/2026,$1.50\n", "ZEAL.csv")
    assert outcome.column("date") == ["2026-03-04"]
    assert "Read as nasdaq.com's price history" in outcome.remarks
    assert "prices are in USD, and were recorded for ZEAL (XCSE, DKK)" in outcome.remarks


def test_the_change_column_shows_the_decimal_mark():
    content = 'Data,Último,Abertura,Máxima,Mínima,Var%\n13.03.2026,"1.101","1.100","1.102","1.100","0,53%"\n'
    assert text(content, "ZEAL.csv").column("close") == ["1101"]


def test_a_run_of_weekdays_settles_the_order_of_dates():
    def investing(*dates):
        return text("Date,Price,Open,High,Low\n" + "".join(f"{date}/2026,1,1,1,1\n" for date in dates), "ZEAL.csv")

    expected = ["2026-03-06", "2026-03-09", "2026-03-10"]
    assert investing("03/06", "03/09", "03/10").column("date") == expected
    assert investing("06/03", "09/03", "10/03").column("date") == expected
    assert "--date-order" in investing("05/01", "06/01", "07/01").problem


def test_a_file_named_for_the_company_or_with_stooqs_suffix():
    listings = [listing("FJRD", "XNAS", "USD", name="Fjord Motors, Inc.")]
    for name in ("Fjord Motors Stock Price History.csv", "fjrd_us_d.csv"):
        assert text("Date,Close\n2026-03-02,1\n", name, listings=listings).column("security") == ["FJRD"]


def test_a_title_and_a_name_that_disagree():
    assert "its title says" in text("DK0060257814\nDate,Close\n2026-03-02,1\n", "SAND.csv").problem


def test_yfinance_with_shares_a_pair_and_an_index():
    tickers = ",ZEAL.CO,SAND.ST,EURSEK=X,^OMX" * 2
    content = f"Price{',Adj Close' * 4}{',Close' * 4}\nTicker{tickers}\nDate{',' * 8}\n2026-03-02,1,,3,4,5,,11,8\n"
    outcome = text(content)
    assert outcome.sound("closes") == [{"date": "2026-03-02", "security": "ZEAL", "close": "5"}]
    assert outcome.sound("fx") == [{"date": "2026-03-02", "base": "EUR", "quote": "SEK", "rate": "11"}]
    assert "index levels of ^OMX" in outcome.remarks
    assert "several histories" in levels("a.csv", content).problem


def test_yfinance_without_adj_close_is_adjusted_but_for_pairs_and_indexes():
    content = "Price,Close,Volume\nTicker,{0},{0}\nDate,,\n2026-03-02,11,0\n"
    assert "auto_adjust=False" in text(content.format("ZEAL.CO")).problem
    assert text(content.format("SEK=X")).column("base") == ["USD"]
    assert levels("a.csv", content.format("^OMX")).column("level") == ["11"]


def test_yahoos_actions():
    rows = [("2024-03-04", 1, 0), ("2025-03-03", 0, 0.333333), ("2025-06-02", 0, 1.5), ("2026-03-03", 2.5, 0)]
    content = "Date,Dividends,Stock Splits\n" + "".join(f"{d} 00:00:00+01:00,{a},{b}\n" for d, a, b in rows)
    outcome = text(content, "ZEAL.CO_actions.csv")
    assert outcome.sound() == [
        {"ex_date": "2026-03-03", "security": "ZEAL", "action": "dividend", "amount": "2.5"},
        {"ex_date": "2025-03-03", "security": "ZEAL", "action": "split", "new": "1", "old": "3"},
        {"ex_date": "2025-06-02", "security": "ZEAL", "action": "split", "new": "3", "old": "2"},
    ]
    assert "split on 2025-06-02. Left out 1 dividend" in outcome.remarks
    assert text("Date,Stock Splits\n2026-03-02,4:1\n", "ZEAL.csv").column("new") == ["4"]
    assert "spin-offs" in text("Date,Stock Splits\n2026-03-02,1.061\n", "ZEAL.csv").problem


NORGES = "FREQ;Frequency;BASE_CUR;Base Currency;QUOTE_CUR;TENOR;Tenor;UNIT_MULT;Unit Multiplier;TIME_PERIOD;OBS_VALUE\n"
NORGES += "B;Business;SEK;Krona;NOK;SP;Spot;2;Hundreds;2026-03-02;104,50\n"
NORGES += "B;Business;I44;Index;NOK;SP;Spot;0;Units;2026-03-02;1\n"
SDMX = "KEY,FREQ,CURRENCY,CURRENCY_DENOM,EXR_TYPE,TIME_PERIOD,OBS_VALUE\nk,D,SEK,EUR,SP00,2026-03-02,11.5\n"
GENERIC_XML = """<m:GenericData><m:DataSet><g:Series><g:SeriesKey><g:Value id="FREQ" value="D"/>
<g:Value id="CURRENCY" value="SEK"/><g:Value id="CURRENCY_DENOM" value="EUR"/></g:SeriesKey>
<g:Obs><g:ObsDimension value="2026-03-02"/><g:ObsValue value="11.5"/></g:Obs></g:Series></m:DataSet></m:GenericData>"""
SPECIFIC_XML = """<m:StructureSpecificData><m:DataSet><Series FREQ="B" BASE_CUR="SEK" QUOTE_CUR="NOK" UNIT_MULT="2">
<Obs TIME_PERIOD="2026-03-02" OBS_VALUE="104.5"/></Series></m:DataSet></m:StructureSpecificData>"""


def part(name, *values):
    return {"id": name, "values": [{"id": value} for value in values]}


MESSAGE = {
    "dataSets": [{"series": {"1:0": {"attributes": [None, 1], "observations": {"0": [None], "1": ["104.5"]}}}}],
    "structure": {
        "dimensions": {
            "series": [part("BASE_CUR", "USD", "SEK"), part("QUOTE_CUR", "NOK")],
            "observation": [part("TIME_PERIOD", "2026-02-27", "2026-03-02")],
        },
        "attributes": {"series": [part("COLLECTION"), part("UNIT_MULT", "0", "2")]},
    },
}


@pytest.mark.parametrize(
    ("name", "content", "rate"),
    [
        ("a.csv", SDMX + "k,D,SEK,EUR,SP00,2026-03-03,NaN\nk,D,E01,EUR,EN00,2026-03-02,120\n", "EUR SEK 11.5"),
        ("a.csv", "FREQ,CURRENCY,TIME_PERIOD,OBS_VALUE\nD,SEK,2026-03-02,11.5\n", "EUR SEK 11.5"),
        ("a.csv", "DATE,TIME PERIOD,Krona/Euro (EXR.D.SEK.EUR.SP00.A)\n2026-03-02,02 Mar 2026,11.5\n", "EUR SEK 11.5"),
        ("a.xml", GENERIC_XML, "EUR SEK 11.5"),
        ("a.xml", SPECIFIC_XML, "SEK NOK 1.045"),
        ("a.json", json.dumps({"data": MESSAGE}), "SEK NOK 1.045"),
        ("a.csv", NORGES, "SEK NOK 1.045"),
        ("a.csv", "VALUTA;KURTYP;TID;INDHOLD\nSEK;KBH;2026M03D02;68.0000\nBGN;KBH;2026M03D02;..\n", "SEK DKK 0.68"),
        ("a.csv", "Period;Grupp;Serie;Värde\n2026-03-02;Valutor;100 JPY;5,90\n", "JPY SEK 0.059"),
        (
            "a.json",
            json.dumps([{"seriesId": s, "date": "2026-03-02", "value": 1.455} for s in ("SEKDKKPMI", "SEKETT")]),
            "DKK SEK 1.455",
        ),
        ("SEKEURPMI.json", '[{"date": "2026-03-02", "value": 11.5}]', "EUR SEK 11.5"),
        ("EURSEK=X.csv", "Date,Open,High,Low,Close,Adj Close,Volume\n2026-03-02,1,1,1,11.5,11.5,0\n", "EUR SEK 11.5"),
        ("EUR_SEK Historical Data.csv", "Date,Price,Open,High,Low\n2026-03-02,11.5,1,1,1\n", "EUR SEK 11.5"),
        ("a.csv", "Date,EURSEK=X\n2026-03-02,11.5\n", "EUR SEK 11.5"),
    ],
    ids=range(14),
)
def test_a_days_rate(name, content, rate):
    assert text(content, name).sound("fx") == [
        {"date": "2026-03-02", **dict(zip(("base", "quote", "rate"), rate.split(), strict=True))}
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SDMX.replace(",D,", ",M,"), "FREQ is 'M', so the rows are not days"),
        (SDMX.replace("SP00", "EN00"), "only other series: EN00"),
        (SDMX.replace("11.5", "1150"), "One EUR cannot cost 1150 SEK"),
        ("<TICKER>,<PER>,<DATE>,<CLOSE>\nZEAL,W,20260313,1\n", "<PER> is 'W'"),
        ("VALUTA;KURTYP;TID;INDHOLD\nThailandske baht;KBH;2026M03D02;19,00\n", "need a download with codes"),
        ("Date,Last,Open\n2026-03-02,1,1\n", "If it holds closes, add or rename: close, or give --column close="),
        ("Date;Ticker;Close/Last;Volume\n03/13/2026;ZEAL;$10.50;1.200\n", "may be one for thousands"),
        ("Date,Kurs\n2026-03-02,1\n", "If it holds closes, add or rename: close"),
        ("Date,Dividend\n2026-03-02,1\n", "If it holds actions, add or rename: ex_date, action"),
    ],
    ids=range(9),
)
def test_a_refusal_gives_the_true_cause(content, cause):
    assert cause in text(content).problem


def test_a_historys_columns_are_no_tickers():
    listings = [*LISTINGS, listing("LOW")]
    assert (
        "If it holds closes"
        in text("Date,Open,High,Low,Last\n2026-03-02,1,1,1,1\n", listings=listings, skip_unknown=True).problem
    )


@pytest.fixture
def download():
    import pandas

    return pandas.read_csv(io.StringIO(YFINANCE), header=[0, 1], index_col=0, parse_dates=True)


def test_parquet_and_a_workbook_from_pandas(download):
    assert saved(download.to_parquet(), "a.parquet").sound() == [DAY]
    assert saved(download.stack().reset_index().to_parquet(), "a.parquet").sound() == [DAY]
    assert "cut or damaged" in saved(download.to_parquet()[:-9], "a.parquet").problem
    download.to_excel("a.xlsx")
    assert saved(Path("a.xlsx").read_bytes(), "a.xlsx").sound() == [DAY]


def test_parquet_with_floats_too_short_for_a_price(download):
    assert "only three digits" in saved(download["Close"].astype("float16").to_parquet(), "a.parquet").problem


def test_a_partitioned_parquet_table_is_refused_unless_its_files_hold_all_that_counts():
    import pandas

    commands.define("a.ledger", "OMXC25", base_date="2026-03-02")
    commands.load("a.ledger", facts=["securities date=2026-03-02 security=ZEAL exchange=XCSE currency=DKK"])
    rows = pandas.DataFrame([{"ex_date": "2026-03-03", "security": "ZEAL", "action": "dividend", "amount": 0.2}])
    rows.assign(currency="EUR").to_parquet("by currency", partition_cols=["currency"])
    with pytest.raises(commands.Refusal, match="'currency' is only in a folder's name"):
        commands.load("a.ledger", "by currency")
    rows.assign(year=2026).to_parquet("by year", partition_cols=["year"])
    assert commands.load("a.ledger", "by year").kinds[0].recorded == 1


@pytest.mark.parametrize("path", ["vwap/part-0.parquet", "adj_close.parquet/year=2026/0f3a9c-0.parquet"])
def test_a_numbered_wide_table_goes_by_its_folders_name(download, path):
    commands.define("a.ledger", "OMXC25", base_date="2026-03-02")
    commands.load("a.ledger", facts=["securities date=2026-03-02 security=ZEAL exchange=XCSE currency=DKK"])
    Path(path).parent.mkdir(parents=True)
    download["Close"].to_parquet(path)
    with pytest.raises(commands.Refusal, match="the name says"):
        commands.load("a.ledger", path)


def test_dataframes_through_the_python_api(download):
    import pandas

    securities = pandas.DataFrame([{"date": "2026-03-02", "security": "ZEAL", "exchange": "XCSE", "currency": "DKK"}])
    commands.define("a.ledger", "OMXC25", base_date="2026-03-02", base_value=1000, operator="desk")
    loaded = commands.load("a.ledger", download, texts={"securities": securities}, operator="desk")
    assert {each.kind: each.recorded for each in loaded.kinds} == {"closes": 1, "securities": 1}
    again = commands.load("a.ledger", texts={"ZEAL": download["Close"]["ZEAL.CO"].rename("Close")}, operator="desk")
    assert [(each.recorded, each.already_known) for each in again.kinds] == [(0, 1)]
    commands.correct("a.ledger", [download["Close"] + 1], reason="A later download", operator="desk")
    assert json.loads(commands.log("a.ledger", topics=["closes"]).render("json"))[-1]["event"]["close"] == "1102.5"
