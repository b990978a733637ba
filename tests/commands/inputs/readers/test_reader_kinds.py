"""Knowing our own kinds by their headers, and finding their securities."""

import datetime as dt

import pytest
from reader_helpers import LISTINGS, listing, text, texts

from commands.inputs.readers.kinds import KINDS
from events.recordings import RECORDINGS, unpack_lines

TRADES = "time,security,price,quantity,type,trade_id\n2026-03-02T09:00:10,ZEAL,"


@pytest.mark.parametrize(
    ("kind", "header", "row"),
    [
        ("securities", "date,security,exchange,currency,ticker", "2026-03-02,X,XCSE,DKK,X B"),
        ("closes", "date,security,close,open,vwap,turnover,volume", "2026-03-02,ZEAL,1,2,3,4,5"),
        ("shares", "date,security,shares,free_float,local_shares", "2026-03-02,ZEAL,10,0.5,0"),
        ("holders", "date,security,holder,shares", "2026-03-02,ZEAL,Fond,10"),
        ("fx", "date,base,quote,rate", "2026-03-02,EUR,DKK,7.469"),
        ("actions", "ex_date,security,action,shares", "2026-03-02,ZEAL,issue-result,10"),
        ("actions", "security,action,other,control_date", "ZEAL,merger,SAND,2026-03-02"),
        ("actions", "ex_date,security,action,previous_ex_date", "2026-03-02,ZEAL,halt,2026-03-01"),
        ("baskets", "effective_date,index,security,index_shares", "2026-03-02,MINE,ZEAL,10"),
        ("tax", "date,country,rate", "2026-03-02,NA,0.27"),
        ("calendar", "date,exchange,status,reason", "2026-03-02,XCSE,half-day,Storm"),
        ("trades", "time,security,price,quantity,type,bid,ask", "2026-03-02T09:00:10,ZEAL,2,10,standard,1,3"),
        ("spots", "time,base,quote,rate", "2026-03-02T09:00:10Z,EUR,DKK,7.469"),
    ],
)
def test_a_tidy_file_comes_through_unchanged(kind, header, row):
    outcome = text(f"{header}\n{row}\n")
    assert outcome.sound(kind) == [dict(zip(header.split(","), row.split(","), strict=True))]
    assert outcome.remarks == ""


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind.name in RECORDINGS], ids=lambda kind: kind.name)
def test_a_kind_has_the_columns_of_its_fact(kind):
    assert set(kind.columns) - {"previous_ex_date"} == set(RECORDINGS[kind.name].fact.model_fields)


def test_closes_and_share_counts_in_one_file():
    outcome = text("date,security,close,shares\n2026-03-02,ZEAL,401,70\n")
    assert (outcome.column("close", "closes"), outcome.column("shares", "shares")) == (["401"], ["70"])


@pytest.mark.parametrize(
    ("header", "problem"),
    [
        ("date,security,shares,free_flaot", "looks like free_float"),
        ("date,security,shares,Free float (%)", "looks like free_float"),
        ("date,security,close,turnover_mdkk", "looks like turnover"),
        ("ex_date,security,action,curency", "looks like currency"),
        ("date,security,holdr,shares", "looks like holder"),
        ("date,security,exchange,currency,clsoe", "looks like close"),
        ("date,security,exchange,currency,price", "no column 'price'"),
        ("date,index,security,shares", "no column 'index'"),
        ("effective_date,index,security,shares", "no column 'shares'"),
        ("date,security,action,shares", "add or rename: ex_date"),
        ("date,security,close,Closing price", "both give close"),
        ("date,security,Adj Close", "only adjusted prices"),
        ("security,close", "--date"),
    ],
)
def test_a_header_that_would_be_misread(header, problem):
    outcome = text(f"{header}\n" + ",".join("1" * len(header.split(","))) + "\n")
    assert outcome.problem.startswith("in.csv:1: ")
    assert problem in outcome.problem
    assert outcome.tables == []


def test_the_date_option_stands_in_for_a_missing_column_only():
    day = dt.date(2026, 3, 2)
    assert text("security,close\nZEAL,1\n", date=day).column("date") == ["2026-03-02"]
    assert text("date,security,close\n2026-01-05,ZEAL,1\n", date=day).column("date") == ["2026-01-05"]


def test_a_cancellation_needs_only_its_trade():
    assert text(TRADES + ",,Cancel,7\n").column("type") == ["cancel"]
    assert "trade_id is empty" in text(TRADES + ",,cancel,\n").problem
    assert "price is empty" in text(TRADES + ",10,automatch,7\n").problem
    assert "quantity '0' must be above zero" in text(TRADES + "1,0,automatch,7\n").problem
    assert "type 'dark' is not known" in text(TRADES + "1,10,dark,7\n").problem


def test_a_spot_needs_two_currencies():
    assert "same as the base" in text("time,base,quote,rate\n2026-03-02T09:00:10,EUR,EUR,2\n").problem


def named(*names, **options):
    return text("date,security,close\n" + "".join(f"2026-03-02,{name},1\n" for name in names), **options)


@pytest.mark.parametrize(
    "name", ["NOVO B", "novo b", "NOVO_B", "NOVO-B.CO", "NOVOb.CO", "CPH:NOVO-B", "NOVOB DC Equity", "DK0062498333"]
)
def test_spellings_of_a_security(name):
    assert named(name).column("security") == ["NOVO B"]


@pytest.mark.parametrize("name", ["NOVO", "NOVO A", "NOVO-B.ST", "NOVOB"])
def test_a_near_ticker_is_not_the_security(name):
    assert "is not a known security" in named(name).problem


def test_an_exact_id_wins_over_another_securitys_ticker():
    listings = [listing("AB"), listing("17", ticker="AB")]
    assert named("AB", listings=listings).column("security") == ["AB"]
    assert "may be 17 (XCSE, DKK) or AB (XCSE, DKK)" in named("ab", listings=listings).problem


def test_an_isin_with_two_listings_needs_the_exchange():
    assert "NDA DK (XCSE, DKK) or NDA FI (XHEL, EUR)" in named("FI4000297767", skip_unknown=True).problem
    assert named("FI4000297767", "SAND", exchange="XHEL").column("security") == ["NDA FI", "SAND"]
    assert text("date,isin,exchange,close\n2026-03-02,FI4000297767,XCSE,1\n").column("security") == ["NDA DK"]


def test_a_price_in_another_currency_is_not_the_listings():
    outcome = text("date,security,currency,close\n2026-03-02,ZEAL,USD,60\n")
    assert "given as (USD), but the ledger has only ZEAL (XCSE, DKK)" in outcome.problem


def test_a_renamed_ticker_stays_one_security():
    securities = "date,security,exchange,currency,ticker\n2020-01-02,7,XCSE,DKK,OLD\n2026-03-03,7,XCSE,DKK,NEW\n"
    closes = "date,ticker,close\n2026-03-02,OLD,1\n2026-03-03,NEW.CO,2\n"
    outcome = texts({"a.csv": closes, "b.csv": securities})
    assert [table.kind for table in outcome.tables] == ["securities", "closes"]
    assert outcome.column("security", "closes") == ["7", "7"]


def test_an_unknown_security_is_one_problem_with_a_count():
    outcome = named("ZEAL", *["WHO"] * 7000)
    assert outcome.problem.startswith("in.csv:3: security 'WHO' is not a known security (7,000 rows)")
    assert len(outcome.rows()) == 1


def test_skipping_unknown_securities_is_recorded():
    outcome = text("date,security,close\n2026-03-02,WHO,0\n2026-03-02,ZEAL,1\n2026-03-02,AND,1\n", skip_unknown=True)
    assert outcome.column("security") == ["ZEAL"]
    (event,) = outcome.intake.disregarded
    assert (event.subjects, unpack_lines(event.lines), event.source.file) == (("AND", "WHO"), [2, 4], "in.csv")


def test_skipping_never_thins_a_basket_or_drops_a_known_securitys_action():
    assert "'WHO'" in text("effective_date,index,security\n2026-03-02,MINE,WHO\n", skip_unknown=True).problem
    assert (
        "other 'WHO'" in text("ex_date,security,action,other\n2026-03-02,ZEAL,merger,WHO\n", skip_unknown=True).problem
    )


@pytest.mark.parametrize("row", ["2026-03-02,NEW,XCSE,kroner,", "2026-03-02,NEW,XCSE,DKK,bond"])
def test_a_bad_securities_row_is_reported_once(row):
    files = {
        "s.csv": f"date,security,exchange,currency,type\n{row}\n",
        "c.csv": "date,security,close\n2026-03-02,NEW,1\n",
    }
    outcome = texts(files)
    assert outcome.problem.startswith("s.csv:2: ")
    assert outcome.tables == []


@pytest.mark.parametrize(
    "name", ["NOVO-B.CO.csv", "in/NOVO_B-2020-01-02-2026-03-02.csv", "novo b prices (1).csv", "_DK0062498333_x.csv"]
)
def test_the_security_in_a_files_name(name):
    assert text("Date,Close\n2026-03-02,1\n", name).column("security") == ["NOVO B"]


def test_the_security_option():
    history = "Date,Close\n2026-03-02,1\n"
    assert "--security" in text(history, "ZEAL TEMP.csv").problem
    assert text(history, "export.csv", security="zeal", listings=LISTINGS).column("security") == ["ZEAL"]
    assert "named for SAND" in text(history, "SAND.csv", security="ZEAL").problem
