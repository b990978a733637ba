"""Made-up look-alikes of the vendors' other editions: in other languages, older, or through another door."""

import datetime as dt
import json

import pytest
from reader_helpers import text


@pytest.mark.parametrize(
    ("name", "header", "date"),
    [
        ("ZEAL历史数据", "日期,收盘,开盘,高,低,交易量,涨跌幅", "2026-3-2"),
        ("ZEAL 過去データ", "日付け,終値,始値,高値,安値,出来高,前日比%", "2026年03月02日"),
        ("ZEAL 과거 데이터", "날짜,종가,시가,고가,저가,거래량,변동 %", "2026- 03- 02"),
        ("Прошлые данные - ZEAL", "Дата,Цена,Откр.,Макс.,Мин.,Объём,Изм. %", "02.03.2026"),
        ("ZEAL Geçmiş Verileri", "Tarih,Şimdi,Aç\u0131l\u0131ş,Yüksek,Düşük,Hac.,Fark %", "02.03.2026"),
        ("Datos históricos de Zealand (ZEAL)", "Fecha,Último,Apertura,Máximo,Mínimo,Vol.,% var.", "02.03.2026"),
        ("ZEAL - Données Historiques (1)", "Date,Dernier,Ouv., Plus Haut,Plus Bas,Vol.,Variation %", "02.03.2026"),
    ],
)
def test_investing_in_its_languages(name, header, date):
    outcome = text(f'{header}\n"{date}","1.250","1.240","1.260","1.230","3K","-0,50%"\n', f"{name}.csv")
    assert outcome.sound() == [
        {"date": "2026-03-02", "security": "ZEAL", "close": "1250", "open": "1240", "volume": "3000"}
    ]


@pytest.mark.parametrize("end", ["", ',""'])
def test_investing_with_a_summary_and_reuters_ticker(end):
    content = 'Date,Price,Open,High,Low,Vol.,Change %\n"Mar 02, 2026",10.5,10,11,9,1M,1%\n\n'
    content += f'"","Highest:11.00","Lowest:9.00","Difference:2.00","Average:10.50","Change %:-1.00"{end}\n'
    assert text(content, "NOVOb Historical Data.csv").column("security") == ["NOVO B"]


def test_the_days_in_euronexts_title_settle_the_order():
    content = '"From 2026-01-02 to 2026-01-05"\nDate;High;Low;Close;Number of Shares\n02/01/2026;2;1;2;70\n'
    assert text(content, "ZEAL.csv").column("date") == ["2026-01-02"]
    assert "--date-order" in text(content.replace("01-05", "03-05"), "ZEAL.csv").problem


def test_euronexts_list_of_shares():
    content = 'Name;ISIN;Symbol;Market;Currency;"last Price";"last Trade MIC Time";Volume;"Closing Price"\n'
    content += '"European Equities"\n"02 Mar 2026"\n"All datapoints as of the last trading day."\n'
    content += 'ZEALAND;DK0060257814;ZEAL;"A market";DKK;10.4;" 17:35";70;10.5\n'
    assert text(content, date=dt.date(2026, 3, 2)).column("close") == ["10.5"]
    assert "--date" in text(content).problem


def test_nasdaq_com_as_json():
    row = {"date": "03/02/2026", "close": "$1,010.50", "volume": "7,000", "open": "$1,000.00"}
    table = {"headers": {"date": "Date", "close": "Close/Last"}, "rows": [row]}
    assert text(json.dumps({"data": {"symbol": "ZEAL", "tradesTable": table}})).sound() == [
        {"date": "2026-03-02", "security": "ZEAL", "close": "1010.5", "open": "1000", "volume": "7000"}
    ]


def test_nasdaq_coms_older_download_starts_with_the_last_sale():
    content = 'date,close,volume,open,high,low\n"16:00",12,"7,000",10,12,9\n2026/03/02,11.0000,70.0000,10,12,9\n'
    outcome = text(content, "ZEAL.csv")
    assert (outcome.column("close"), "16:00" in outcome.remarks) == (["11"], True)


def test_a_column_named_datetime_holds_days_only_at_midnight():
    content = "Datetime,Close,Adj Close\n2026-03-02 {}:00:00+01:00,10,10\n"
    assert text(content.format("00"), "ZEAL.csv").column("date") == ["2026-03-02"]
    assert "may not be days" in text(content.format("10"), "ZEAL.csv").problem
    stacked = "Price,Close,Adj Close\nTicker,ZEAL,ZEAL\nDatetime,,\n2026-03-02 10:00:00+00:00,10,10\n"
    assert "not days" in text(stacked).problem


def parts(**values):
    return [{"id": name, "values": [{"id": each} for each in own.split()]} for name, own in values.items()]


def flat_message(action):
    dimensions = parts(FREQ="B", BASE_CUR="EUR PHP", QUOTE_CUR="NOK", TIME_PERIOD="2026-03-02")
    structure = {"dimensions": {"observation": dimensions}, "attributes": {"observation": parts(UNIT_MULT="0 2")}}
    dataset = {"action": action, "observations": {"0:1:0:0": [17.5, 1]}}
    return json.dumps({"dataSets": [dataset], "structure": structure})


GROUPED = """<CompactData><DataSet action="{}">
<Group BASE_CUR="EUR" UNIT_MULT="0"/><Group BASE_CUR="PHP" UNIT_MULT="2"/>
<Series FREQ="B" BASE_CUR="PHP" QUOTE_CUR="NOK"><Obs TIME_PERIOD="2026-03-02" OBS_VALUE="17.5"/></Series>
</DataSet></CompactData>"""
STATBANK = "VALUTA;KURTYP;TID;INDHOLD\n"


@pytest.mark.parametrize(
    ("content", "rate"),
    [
        (flat_message("Information"), "PHP NOK 0.175"),
        (GROUPED.format("Replace"), "PHP NOK 0.175"),
        ('{"date": "2026-03-02", "value": 11.5}', "EUR SEK 11.5"),
        (
            'A source\n,EXR.D.SEK.EUR.SP00.A\n,"A rate, daily"\nPeriod\\Unit:,[krona]\n2026-03-03,-\n2026-03-02,11.5\n',
            "EUR SEK 11.5",
        ),
        (
            STATBANK + "Svenske kroner  (jan. 1977-);Valutakurser (DKK pr. 100 enheder valuta);2026M03D02;68,00\n"
            "Euro;Terminstillæg, 3 mdr., DKK pr. 100 enheder valuta;2026M03D02;1,10\n",
            "SEK DKK 0.68",
        ),
        (STATBANK + "SEK Swedish kronor;KBH Exchange rates;2026M03D02 2026M03D02;68.00\n", "SEK DKK 0.68"),
    ],
)
def test_central_banks_other_editions(content, rate):
    assert text(content, "SEKEURPMI").sound() == [
        {"date": "2026-03-02", **dict(zip(("base", "quote", "rate"), rate.split(), strict=True))}
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (flat_message("Delete"), "withdraws rates"),
        (GROUPED.format("Delete"), "withdraws rates"),
        ("ACTION,CURRENCY,TIME_PERIOD,OBS_VALUE\nD,SEK,2026-03-02,11.5\n", "withdraws rates"),
        ("BASE_CUR,QUOTE_CUR,TIME_PERIOD,OBS_VALUE\nPHP,NOK,2026-03-02,17.5\n", "may be for 100 units"),
        ("DATE,TIME PERIOD,Krona (EXR.M.SEK.EUR.SP00.A)\n2026-02-28,2026Feb,11.5\n", "no daily series"),
        (STATBANK + "SEK;KBH;2026M03;68.00\n", "not days"),
        ("Ex/EFF Date,Cash Amount,Record Date\n03/02/2026,$1,03/03/2026\n", "If it holds actions"),
    ],
)
def test_other_editions_that_are_refused(content, cause):
    assert cause in text(content).problem
