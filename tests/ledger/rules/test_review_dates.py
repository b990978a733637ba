"""The schedule against the real index's history, and against the rules on any calendar."""

import csv
import datetime as dt
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import commands
from events.methodology import Definition
from ledger.rules.schedule import expiration_day, reviews_in
from ledger.rules.trading_days import TradingDays

# Good Friday and General Prayer Day are Fridays. Maundy Thursday and Ascension Day shut the Thursday before as well.
MOVED = {
    "2019-04-19": "2019-04-17",
    "2019-05-17": "2019-05-16",
    "2022-04-15": "2022-04-13",
    "2023-05-19": "2023-05-17",
    "2025-04-18": "2025-04-16",
    "2026-05-15": "2026-05-13",
}


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    path = tmp_path_factory.mktemp("dates") / "index.ledger"
    commands.define(path, "OMXC25", operator="test")
    return path


def effective_days(ledger, first, last):
    rows = commands.calendar(ledger, "OMXC25", first=first, last=last).rows
    return [str(row.date) for row in rows if row.event == "effective"]


def test_effective_days_are_those_of_the_real_reviews(ledger, real_data):
    rows = csv.DictReader((real_data / "omxc25/review-history.csv").read_text().splitlines())
    regular = [row["effective_date"] for row in rows if re.fullmatch(r"\d{4}-\d\d", row["review"])]
    assert "2018-12-27" in regular
    assert effective_days(ledger, regular[0], regular[-1]) == regular


def test_christmas_moves_the_effective_day(ledger):
    assert effective_days(ledger, "2018-12-01", "2018-12-31") == ["2018-12-27"]


def test_expiration_moves_back_from_shut_fridays_and_from_no_other(ledger):
    rows = commands.expirations(ledger, "OMXC25EXP", first="2019-01-01", last="2026-12-31").rows
    moved = [row for row in rows if not (row.date.weekday() == 4 and 15 <= row.date.day <= 21)]
    assert len(rows) == 8 * 12
    assert [str(row.date) for row in moved] == list(MOVED.values())
    assert all(friday in row.note for friday, row in zip(MOVED, moved, strict=True))


def test_looking_beyond_the_recorded_calendars_writes_nothing(ledger):
    before = commands.status(ledger).hash
    # 2040-12-21 is the third Friday, and Christmas shuts the exchange from Monday to Wednesday.
    assert effective_days(ledger, "2040-12-01", "2040-12-31") == ["2040-12-27"]
    assert commands.status(ledger).hash == before


DAYS = st.dates(dt.date(2025, 9, 1), dt.date(2026, 12, 31))


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    closed=st.frozensets(DAYS, max_size=40),
    effective=st.sampled_from(["after-third-friday", "first-trading-day"]),
    months_before=st.integers(1, 3),
    announced=st.integers(1, 20),
    weighted=st.integers(1, 20),
)
def test_the_steps_come_in_order_on_trading_days(closed, effective, months_before, announced, weighted):
    days = TradingDays(closed)
    schedule = {"months": range(1, 13), "effective": effective, "announcement_days_before": announced}
    definition = Definition(
        symbol="T",
        currency="DKK",
        exchanges=["XCSE"],
        base_date="2025-01-02",
        base_value=1.0,
        weighting={"days_before": weighted, "local_shares_day": 20},
        schedule=schedule | {"reference_months_before": months_before, "free_float_months_before": 3},
    )
    reviews = reviews_in(lambda _: definition, days, 2026)
    assert [review.effective.month for review in reviews] == list(range(1, 13))
    for review in reviews:
        assert all(map(days.is_open, review))
        assert max(review.free_float, review.local_shares) <= review.reference <= review.announcement
        assert review.announcement <= review.weighting < review.effective
        if effective == "after-third-friday":
            assert expiration_day(days, 2026, review.effective.month) < review.effective
