"""Files that look like one thing and are another. None may be recorded as the wrong thing without a word."""

import datetime as dt
import json

import pytest
from reader_helpers import archive, listing, members, saved, text, workbook

import commands
from commands.inputs.readers import decoding
from events.recordings import unpack_lines

YAHOO = "Date,Open,High,Low,Close,Adj Close,Volume"


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def days(first, *steps):
    return [dt.date.fromisoformat(first) + dt.timedelta(days=step) for step in steps]


def history(dates, name="ZEAL.CO.csv", **options):
    return text("\n".join([YAHOO, *(f"{date},9,11,9,10,10,70" for date in dates), ""]), name, **options)


def wide(*rows, name="in.csv"):
    lines = (f"2026-03-0{day},{row}" for day, row in enumerate(rows, 2))
    return text("\n".join(["Date,ZEAL,NOVO B", *lines, ""]), name)


@pytest.mark.parametrize(
    ("content", "sign"),
    [
        ("Date;Close;Number of Shares;Turnover\n2026-03-02;100;9000;905000\n", "gives the turnover"),
        ("Date,Close,Shares\n2026-03-02,1,9000\n2026-03-03,1,12000\n2026-03-04,1,7000\n", "jumps"),
        ("Date,Number of Shares\n2026-03-02,9000\n2026-03-03,12000\n2026-03-04,7000\n", "jumps"),
    ],
)
def test_a_volume_is_no_share_count(content, sign):
    assert sign in text(content, "ZEAL.csv").problem


def test_a_share_count_beside_a_volume_stays_one():
    outcome = text("Date,High,Low,Close,Volume,Number of Shares\n2026-03-02,2,1,2,70,9000\n", "ZEAL.csv")
    assert (outcome.column("volume", "closes"), outcome.column("shares", "shares")) == (["70"], ["9000"])


@pytest.mark.parametrize(
    "name", ["MarketCap", "volym", "omsætning", "adjclose", "AdjClose", "börsvärde", "Umsatz2026", "justerede kurser"]
)
def test_a_wide_table_whose_name_says_that_it_holds_something_else(name):
    assert "the name says" in wide("10,20", name=f"{name}.csv").problem


@pytest.mark.parametrize(
    ("rows", "name", "sign"),
    [
        (["1500,900", "2700,1400", "1100,650"], "prices.csv", "as volumes do"),
        (["5000000000.5,7000000000.5"], "prices.csv", "too large"),
        (["45230.5,812345.25"], "tabel.csv", "volumes or market values"),
        (["1500,900"], "data.csv", "volumes or share counts"),
        (["100,100", "100.4127,99.1834"], "data.csv", "rebased to 100"),
        (["123.456789,98.765432", "124.318264,99.103825"], "data.csv", "on no tick size"),
        (["0.4,0.6", "0.41,0.59"], "data.csv", "weights"),
        (["95.00000762939453,10", "94.99999237060547,10"], "prices.csv", "The prices are adjusted"),
    ],
)
def test_a_wide_table_whose_numbers_are_no_closes(rows, name, sign):
    assert sign in wide(*rows, name=name).problem


def test_high_prices_in_a_wide_table_are_closes():
    assert len(wide("13620,13900", "13700,13985", "13655,13870").sound()) == 6
    assert len(wide("45230,81234", name="lukkekurser.csv").sound()) == 2


def ledger_with(**texts):
    commands.define("a.ledger", "OMXC25", base_date="2026-03-02", base_value=1000, operator="desk")
    securities = "date,security,exchange,currency\n2020-01-02,A,XCSE,DKK\n"
    commands.load("a.ledger", texts={"securities": securities, **texts}, operator="desk")


def test_a_wide_table_is_held_against_the_recorded_closes():
    ledger_with(closes="date,security,close\n2026-03-02,A,100\n")
    with pytest.raises(commands.Refusal, match="far from the closes"):
        commands.load("a.ledger", texts={"data.csv": "Date,A\n2026-03-03,5.05\n"}, operator="desk")


def test_yahoos_dividends_are_held_against_the_recorded_splits():
    ledger_with(actions="ex_date,security,action,new,old\n2025-06-02,A,split,4,1\n")
    with pytest.raises(commands.Refusal, match=r"A\.csv:2: Yahoo has adjusted the dividend of 2025-03-03"):
        commands.load("a.ledger", texts={"A.csv": "Date,Dividends\n2025-03-03,1\n2026-03-03,1\n"}, operator="desk")


def test_adjusted_prices_in_a_long_table():
    rows = "Date,Ticker,Close,High,Low,Open,Volume\n2026-03-02,ZEAL.CO,{},1,1,1,5\n2026-03-03,ZEAL.CO,{},1,1,1,5\n"
    assert "auto_adjust=False" in text(rows.format(95.00000762939453, 94.99999237060547)).problem
    assert "look adjusted: ZEAL through 2026-03-02" in text(rows.format(95.123456, 95)).remarks
    noisy = text(rows.format(130.9199981689453, 21.094999313354492))
    assert len(noisy.sound()) == 2
    assert "often adjusted" in noisy.remarks and "tick" not in noisy.remarks


def test_adjusted_prices_that_were_rounded():
    assert "look adjusted: ZEAL through 2026-03-03" in wide("94.987,20.005", "95.123,7.126").remarks
    own = "date,security,close\n2026-03-02,ZEAL,95.00000762939453\n2026-03-03,ZEAL,94.99999237060547\n"
    assert "look adjusted" in text(own).remarks


def test_a_history_that_shows_its_own_split():
    rows = [("02", 50, 0, 0), ("03", 55, 0, 2), ("04", 53, 2.5, 0)]
    lines = (f"2026-03-{day} 00:00:00+01:00,1,1,1,{close},1,9,{paid},{split}" for day, close, paid, split in rows)
    outcome = text("\n".join([f"{YAHOO},Dividends,Stock Splits", *lines, ""]), "ZEAL.CO.csv")
    assert outcome.column("close") == ["55", "53"]
    (left_out,) = outcome.intake.disregarded
    assert (left_out.cause, unpack_lines(left_out.lines)) == ("adjusted for the split of 2026-03-03", [2])
    assert "1 dividend, not recorded with its prices: ZEAL on 2026-03-04" in outcome.remarks


@pytest.mark.parametrize(
    ("dates", "period"),
    [
        (days("2026-02-09", 0, 7, 14, 21, 23), "a week"),
        (days("2026-02-13", 0, 7, 14), "a week"),
        (days("2026-02-09", 0, 7), "a week"),
        (days("2026-02-09", 0, 7, 11), "a week"),
        (["2026-01-01", "2026-02-01"], "a month"),
        (["2025-12-01", "2026-01-01", "2026-02-01"], "a month"),
        (["2025-06-30", "2025-09-30", "2025-12-30"], "a quarter"),
    ],
)
def test_a_history_that_is_not_daily(dates, period):
    assert f"The rows are {period} apart" in history(dates).problem


def test_bare_closes_are_refused_only_under_a_periods_first_date():
    def bare(dates):
        return text("Date,ZEAL\n" + "".join(f"{date},10\n" for date in dates))

    assert "under its first date" in bare(days("2026-02-09", 0, 7, 14)).problem
    assert len(bare(["2025-10-31", "2025-11-28", "2025-12-30"]).sound()) == 3
    assert len(history(days("2026-02-02", 0, 1, 9, 25, 28)).sound()) == 5


def test_dates_that_a_time_zone_has_moved():
    assert "one day early: 2026-03-01 is a Sunday" in history(days("2026-03-01", 0, 1, 2)).problem
    assert "one day late: 2026-03-07 is a Saturday" in history(days("2026-03-03", 0, 1, 2, 3, 4, 7)).problem
    assert len(history(days("2026-02-27", 0, 2, 3)).sound()) == 3  # One stale row on a Sunday.


def test_a_daily_history_may_have_a_long_gap():
    assert len(history(days("2026-02-10", 0, 7, 8)).sound()) == 3


def test_one_weekly_history_among_daily_ones():
    daily = [f"{day},ZEAL,10" for day in days("2026-02-02", *range(26)) if day.weekday() < 5]
    weekly = [f"{day},SAND,10" for day in days("2026-02-02", 0, 7, 14, 21)]
    assert "rows of SAND are a week apart" in text("\n".join(["Date,Ticker,Close", *daily, *weekly, ""])).problem


def test_one_shares_moved_dates_far_down_in_our_own_layout(monkeypatch):
    monkeypatch.setattr(decoding, "_BLOCK_CHARACTERS", 60)
    ledger_with(more="date,security,exchange,currency\n2020-01-02,B,XCSE,DKK\n")
    rows = [f"{day},A,10\n" for day in days("2026-02-16", *range(19)) if day.weekday() < 5]

    def load(*steps):
        own = sorted([*rows, *(f"{day},B,10\n" for day in days("2026-03-01", *steps))])
        return commands.load("a.ledger", texts={"in.csv": "date,security,close\n" + "".join(own)}, dry_run=True)

    with pytest.raises(commands.Refusal, match=r"in\.csv:12: The dates of B look one day early"):
        load(0, 1, 2, 3, 4)
    assert "XCSE was shut" in "".join(load(0, 1, 2, 3, 4, 5).remarks)  # One stale row on a Sunday.


@pytest.mark.parametrize(
    ("table", "sign"),
    [("2026-03-03,55,190", "far from the closes"), ("2026-06-03,12.5,900.5", "other figures than the ledger's")],
)
def test_market_values_in_billions_are_held_against_the_ledger(table, sign):
    ledger_with(
        more="date,security,exchange,currency\n2020-01-02,B,XCSE,DKK\n",
        closes="date,security,close\n2026-03-02,A,100\n2026-03-02,B,100\n",
    )
    with pytest.raises(commands.Refusal, match=sign):
        commands.load("a.ledger", texts={"data.csv": f"Date,A,B\n{table}\n"}, operator="desk")


def test_a_wide_table_that_nothing_vouches_for():
    assert "Check that ZEAL closed at 31.5 DKK on 2026-03-02" in wide("31.5,1450.2").remarks
    assert "Nothing confirms" not in wide("31.5,1450.2", name="closes.csv").remarks


@pytest.mark.parametrize(
    "name", ["rinkos_verte", "tržní hodnota", "시가총액", "κεφαλαιοποίηση", "kursværdi", "value_at_close"]
)
def test_a_word_that_we_do_not_know_may_mean_market_values(name):
    assert "in the name may mean something else" in wide("31.5,1450.2", name=f"{name}.csv").problem


@pytest.mark.parametrize("name", ["Book1", "XCSE-2026", "copenhagen_stocks", "omxc25", "kainos", "lukkekurser-januar"])
def test_a_name_that_says_closes_or_nothing(name):
    assert [row["close"] for row in wide("31.5,1450.2", name=f"{name}.csv").sound()] == ["31.5", "1450.2"]


def test_a_word_for_closes_beside_one_that_we_do_not_know_leaves_the_warning():
    assert "Nothing confirms" in wide("31.5,1450.2", name="von_hoa_close.csv").remarks


def test_the_way_out_works_under_any_title():
    assert text("Daily values\nDate,ZEAL,NOVO B\n2026-03-02,31.5,1450.2\n", "closes.csv").sound()[0]["close"] == "31.5"


def test_the_ledgers_closes_vouch_for_a_table_of_any_name():
    ledger_with(closes="date,security,close\n2026-03-02,A,100\n")
    loaded = commands.load("a.ledger", texts={"dienos.csv": "Date,A\n2026-03-03,101\n"}, operator="desk")
    assert [remark for remark in loaded.remarks if "Nothing" in remark] == []


def test_closes_outside_their_days_range():
    rows = "Date,Open,High,Low,Close\n2026-03-02,10,11,9,{0}\n2026-03-03,10,11,9,{0}\n"
    assert "2 closes lie outside" in text(rows.format(8.5), "ZEAL.csv").remarks
    assert "outside" not in text(rows.format(9), "ZEAL.csv").remarks


def test_prices_that_may_be_in_pence():
    outcome = history(["2026-03-02"], "MOOR.L.csv", listings=[listing("MOOR", "XLON", "GBP")])
    assert (outcome.column("security"), "in pence" in outcome.remarks) == (["MOOR"], True)


def test_yahoos_ticker_with_no_suffix_is_american():
    download = "Price,Adj Close,Close\nTicker,{0},{0}\nDate,,\n2026-03-02,5,5\n"
    assert "American share, but SAND was recorded for SAND (XSTO, SEK)" in text(download.format("SAND")).remarks
    assert "American" not in text(download.format("SAND.ST")).remarks


def test_an_ignored_column_can_show_that_a_point_marks_thousands():
    content = '"Nap","Záró","Változás"\n"2026-03-02","13.620","-0,50%"\n'
    given = {"name": "ZEAL.csv", "columns": {"date": "Nap", "close": "Záró"}}
    assert "may be 13.62 or 13620" in text(content, **given).problem
    assert text(content, decimal="comma", **given).column("close") == ["13620"]


def test_an_exchange_that_trades_on_sundays():
    assert len(history(days("2024-03-03", 0, 1), "A.csv", listings=[listing("A", "XSAU", "SAR")]).sound()) == 2


@pytest.mark.parametrize(
    ("cell", "date"),
    [
        ("2026-03-02 18:00:00-05:00", "2026-03-03"),
        ("2026-03-02T23:00:00Z", "2026-03-03"),
        ("2026-03-02T16:00:00Z", "2026-03-02"),
        ("2026-03-02 00:00:00+09:00", "2026-03-02"),
    ],
)
def test_a_time_with_an_offset_is_turned_to_the_exchanges_zone(cell, date):
    assert history([cell]).column("date") == [date]


def test_a_time_that_leaves_the_day_open():
    assert "in doubt" in history(["2026-03-02 20:00:00-05:00"]).problem
    assert "in doubt" in text("date,base,quote,rate\n2026-03-02 18:00:00-05:00,EUR,DKK,7.46\n").problem


def test_day_numbers_in_a_1904_workbook():
    number = (dt.date(2026, 3, 2) - dt.date(1904, 1, 1)).days
    parts = members(workbook(closes=[["date", "security", "close"], [number, "ZEAL", 1]]))
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b"<workbookPr ", b'<workbookPr date1904="1" ')
    assert saved(archive(parts), "in.xlsx").column("date") == ["2026-03-02"]


@pytest.mark.parametrize("epoch", [dt.date(1960, 1, 1), dt.date(1970, 1, 1)])
def test_days_that_are_not_counted_as_in_excel(epoch):
    number = (dt.date(2026, 3, 2) - epoch).days
    assert "a count from 1960 or 1970" in text(f"date,security,close\n{number},ZEAL,1\n").problem


def test_rates_for_a_hundred_units():
    rows = "date,base,quote,rate{}\n2026-03-02,SEK,DKK,68.0{}\n"
    assert text(rows.format(",UNIT_MULT", ",2")).column("rate") == ["0.68"]
    assert text(rows.format(",Enhed", ",100"), columns={"units": "Enhed"}).column("rate") == ["0.68"]
    assert "--column units=Enhed" in text(rows.format(",Enhed", ",100")).problem
    assert "One SEK cannot cost 68 DKK" in text(rows.format("", "")).remarks


def test_rates_against_another_base():
    in_dollars = "Date,USD,JPY,GBP,CHF,DKK,SEK,NOK\n2026-03-02,1,150,0.78,0.88,6.8,10.1,10.6\n"
    assert "One EUR cannot cost 6.8 DKK" in text(in_dollars).problem
    assert "exchange rates" in text("date,currency,rate\n2026-03-02,USD,1.1\n").problem


PASSED = [
    listing("FIRST", ticker="FJORD"),
    listing("FIRST", ticker="NYFJORD", date="2026-03-03"),
    listing("SECOND", ticker="FJORD", date="2026-03-05"),
]


def by_ticker(*rows, header="date,ticker,close", **options):
    return text("\n".join([header, *(f"2026-03-0{row},1" for row in rows), ""]), **options)


def test_a_ticker_goes_by_the_rows_date():
    outcome = by_ticker("2,FJORD", "5,FJORD.CO", "5,NYFJORD", "2,NYFJORD", listings=PASSED)
    assert outcome.column("security") == ["FIRST", "SECOND", "FIRST", "FIRST"]
    for listings in (PASSED, PASSED[:2]):
        assert "no longer the ticker of FIRST on 2026-03-04" in by_ticker("4,FJORD", listings=listings).problem
    assert by_ticker("2,FJORD", "5,FJORD", listings=PASSED[::2]).column("security") == ["FIRST", "SECOND"]
    assert "passed between" in history(["2026-03-02", "2026-03-05"], "FJORD.csv", listings=PASSED).problem


def test_a_ticker_that_is_also_its_first_holders_id():
    listings = [each.model_copy(update={"security": "FJORD"}) for each in PASSED[:2]] + PASSED[2:]
    assert by_ticker("2,FJORD", "5,FJORD", listings=listings).column("security") == ["FJORD", "SECOND"]
    assert by_ticker("5,FJORD", header="date,security,close", listings=listings).column("security") == ["FJORD"]
    assert "may be FJORD (XCSE, DKK) or SECOND" in history(["2026-03-05"], "FJORD.csv", listings=listings).problem
    assert history(["2026-03-05"], "FJORD.csv", listings=listings, security="FJORD").column("security") == ["FJORD"]


def test_a_share_list_gives_a_passed_ticker_to_a_new_security():
    listings = [each.model_copy(update={"isin": "DK0000000001"}) for each in PASSED[:2]]
    share = {"symbol": "FJORD", "isin": "DK0000000002", "currency": "DKK", "lastSalePrice": 10}
    assert text(json.dumps([share]), "2026-03-05.json", listings=listings).column("security", "closes") == ["FJORD"]


def test_a_currency_goes_by_the_rows_date():
    given = {
        "header": "date,security,currency,close",
        "listings": [listing("A"), listing("A", "XCSE", "EUR", "2026-03-04")],
    }
    assert by_ticker("3,A,DKK", "4,A,EUR", **given).column("security") == ["A", "A"]
    assert "given in DKK on 2026-03-04, when A was listed in EUR" in by_ticker("4,A,DKK", **given).problem
    assert "when A was listed in DKK" in by_ticker("3,A,EUR", skip_unknown=True, **given).problem


@pytest.mark.parametrize(
    ("header", "start"),
    [
        ("date,security,open,close,volume", ",ZEAL"),
        ("Date,Ticker,Open,Close,Volume", ",ZEAL.CO"),
        ("Date,Open,Close,Volume", ""),
    ],
)
def test_every_layout_treats_empty_rows_and_zeros_alike(header, start):
    outcome = text(f"{header}\n2026-03-02{start},0.00,10,0\n2026-03-03{start},,,\n", "ZEAL.csv")
    assert outcome.sound() == [{"date": "2026-03-02", "security": "ZEAL", "close": "10", "volume": "0"}]
    assert "Left out 1 row with no close" in outcome.remarks


def test_a_day_with_no_trades_has_a_volume_of_zero():
    content = "Date;Closing price;Total volume;Trades\n2026-03-02;10,5;;0\n"
    assert text(content, "SAND.csv").column("volume") == ["0"]
