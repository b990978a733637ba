"""Numbers, dates, times and words, in the spellings that people use."""

import pytest
from reader_helpers import text


def closes(*cells, delimiter=";", **options):
    rows = "".join(f"2026-03-02;ZEAL;{cell}\n" for cell in cells)
    return text(("date;security;close\n" + rows).replace(";", delimiter), **options)


def dated(*cells, **options):
    return text("date;security;close\n" + "".join(f"{cell};ZEAL;1\n" for cell in cells), **options)


def timed(*cells):
    return text("time;base;quote;rate\n" + "".join(f"{cell};EUR;DKK;7\n" for cell in cells))


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("104.85", "104.85"),
        ("104,850000", "104.85"),
        ("100", "100"),
        ("100.0", "100"),
        ("1.234,50", "1234.5"),
        ("1,234.50", "1234.5"),
        ("1,234,567", "1234567"),
        ("1.234.567", "1234567"),
        ("1 234,567", "1234.567"),
        ("1\xa0234", "1234"),
        ("1'234.5", "1234.5"),
        ("0,123", "0.123"),
        ("1234,567", "1234.567"),
        (" +007.50 ", "7.5"),
        (".5", "0.5"),
        ("1e-08", "0.00000001"),
        ("9.690E+01", "96.9"),
    ],
)
def test_a_number_with_one_reading(cell, number):
    assert closes(cell).column("close") == [number]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        *((cell, "is not a number") for cell in ("NaN", "inf", "1_000", "12,34,567", "1 23", "104.", "kr 5", "1.2.3")),
        *((cell, "must be above zero") for cell in ("0", "0.00", "-3")),
        ("5%", "is a percentage"),
        ("1.23457E+11", "has lost digits"),
        ("1" * 19, "more than 18 digits"),
        ("0." + "1" * 25, "24 after it"),
        ("#REF!", "spreadsheet's error"),
    ],
)
def test_a_bad_number_is_reported_with_its_line_and_the_others_are_read(cell, cause):
    outcome = closes("1.5", cell, "2.5")
    assert outcome.problem.startswith("in.csv:3: close ")
    assert cause in outcome.problem
    assert cell in outcome.problem
    assert [row["close"] for row in outcome.rows()] == ["1.5", "2.5"]


@pytest.mark.parametrize(("cell", "point", "comma"), [("1,234", "1234", "1.234"), ("1.234", "1.234", "1234")])
def test_a_number_with_two_readings_needs_the_option(cell, point, comma):
    assert "--decimal" in closes(cell, cell).problem
    assert closes(cell).rows() == []
    assert closes(cell, decimal="point").column("close") == [point]
    assert closes(cell, decimal="comma").column("close") == [comma]


@pytest.mark.parametrize(("last", "first"), [("2,5", "1.234"), ("2.5", "1234")])
def test_the_last_row_of_a_long_file_settles_the_first(last, first):
    outcome = closes(*["1,234"] * 12_000, last)
    assert len(outcome.tables) > 1
    assert outcome.column("close") == [first] * 12_000 + ["2.5"]


def test_a_file_may_not_change_its_decimal_mark():
    assert "in.csv:12002: close '2,5' does not fit" in closes(*["1.5"] * 12_000, "2,5").problem


def test_between_commas_a_point_is_a_decimal_point():
    assert closes("1.234", delimiter=",").column("close") == ["1.234"]
    assert closes("1.234", delimiter=",", decimal="comma").column("close") == ["1.234"]
    assert closes('"1.234"', delimiter=",").column("close") == ["1.234"]


def test_quoted_decimal_commas_make_a_point_thousands():
    assert closes("13.620", '"104,85"', delimiter=",").column("close") == ["13620", "104.85"]
    assert "--decimal" in closes('"1,234"', delimiter=",").problem


def test_an_option_that_the_file_contradicts_decides_nothing():
    assert closes("2.5", decimal="comma").column("close") == ["2.5"]
    assert "--decimal says comma" in closes("2.5", "1,234", decimal="comma").problem
    assert "--date-order says mdy" in dated("13/03/2026", "03/04/2026", date_order="mdy").problem


def test_percent_signs():
    shares = "date;security;shares;free_float\n2026-03-02;ZEAL;10;{}\n"
    assert text(shares.format("56,5 %")).column("free_float") == ["0.565"]
    assert "fraction from 0 to 1" in text(shares.format("56,5")).problem
    assert text("ex_date,security,action,percent\n2026-03-02,ZEAL,stock-dividend,5%\n").column("percent") == ["5"]


def test_volume_may_be_zero_or_unstated_but_not_negative():
    rows = "date,security,close,volume\n2026-03-02,ZEAL,1,0\n2026-03-03,ZEAL,1,\n2026-03-04,ZEAL,1,N/A\n"
    assert text(rows).column("volume") == ["0", "", ""]
    assert "'N/A' were taken as empty" in text(rows).remarks
    assert "must not be below zero" in text(rows.replace("N/A", "-1")).problem


def test_a_dash_is_no_price_for_a_delisting_since_it_may_mean_zero():
    assert "is not a number" in text("ex_date,security,action,price\n2026-03-02,ZEAL,delisting,-\n").problem


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-03-02", "2026/3/2", "20260302", "02.03.2026", "2.3.2026", "2 March 2026", "2. marts 2026"),
        *("02-Mar-26", "Mar 2, 2026", "Monday, March 2, 2026", "2026-03-02 00:00:00+01:00", "02.03.2026 17.00.00"),
        "46083",  # 1 January 2026 is Excel's day 46023, and 2 March comes 31 + 28 + 1 days later.
    ],
)
def test_spellings_of_a_date(cell):
    assert dated(cell).column("date") == ["2026-03-02"]


@pytest.mark.parametrize(
    "cell", ["2026-02-30", "1899-12-31", "2100-01-01", "0", "1766361600", "13/13/2026", "2026-03-01T23:30:00Z", "soon"]
)
def test_a_bad_date(cell):
    assert dated(cell).problem.startswith(f"in.csv:2: date {cell!r}")


@pytest.mark.parametrize("cell", ["03/04/2026", "03-04-2026", "03/04/26"])
def test_a_date_with_two_readings_needs_the_option(cell):
    assert "--date-order" in dated(cell).problem
    assert dated(cell, date_order="dmy").column("date") == ["2026-04-03"]
    assert dated(cell, date_order="mdy").column("date") == ["2026-03-04"]


def test_any_row_settles_the_order_of_day_and_month():
    assert dated(*["03/04/2026"] * 12_000, "13/04/2026").column("date")[0] == "2026-04-03"
    assert dated("03/04/2026", "04/13/2026").column("date") == ["2026-03-04", "2026-04-13"]
    assert "has another order" in dated("13/04/2026", "04/13/2026").problem


@pytest.mark.parametrize(
    ("cell", "time"),
    [
        ("2026-03-02T09:00:10", "2026-03-02T09:00:10"),
        ("2026-03-02 09:00:10.017Z", "2026-03-02T09:00:10.017000Z"),
        ("2026-03-02T09:00:10.123456789+0100", "2026-03-02T09:00:10.123456+01:00"),
        ("2026-03-02T09:00:10+00:00", "2026-03-02T09:00:10Z"),
        ("2026-03-02T09:00:10-05:00", "2026-03-02T09:00:10-05:00"),
        ("02.03.2026 9:05", "2026-03-02T09:05:00"),
        ("3/13/2026 12:05:00 PM", "2026-03-13T12:05:00"),
    ],
)
def test_spellings_of_a_time(cell, time):
    assert timed(cell).column("time") == [time]
    assert timed(cell, "2026-03-02T10:00:00.000001").column("time") == [time, "2026-03-02T10:00:00.000001"]


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-03-02", "09:00:10", "2026-03-02T24:00:00", "2026-02-30T09:00:00", "2100-01-01T09:00:00"),
        *("2026-03-02T09:00:00+01:99", "2026-03-02T09:00:00+25:00"),
    ],
)
def test_a_bad_time(cell):
    assert timed(cell).problem.startswith(f"in.csv:2: time {cell!r}")


def test_words_and_codes_in_any_case():
    actions = text("Ex-Date,SECURITY,Action,Amount,Ccy\n2026-03-02,ZEAL,Special Dividend,3,dkk\n")
    assert actions.sound() == [
        {"ex_date": "2026-03-02", "security": "ZEAL", "action": "special-dividend", "amount": "3", "currency": "DKK"}
    ]
    holders = "date,security,holder,shares,Hedge fund\n2026-03-02,ZEAL,A,0,Ja\n2026-03-02,ZEAL,B,1,FALSK\n"
    assert text(holders).column("hedge_fund") == ["true", "false"]
    assert "neither true nor false" in text(holders.replace("Ja", "maybe")).problem


def test_pence_are_not_pounds():
    assert "'GBp'" in text("ex_date,security,action,amount,currency\n2026-03-02,ZEAL,dividend,3,GBp\n").problem
