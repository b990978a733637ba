import math
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tape_helpers import (
    DAY,
    HEADER,
    SECONDS,
    Trade,
    copy_of,
    exact_level,
    exact_price,
    follow,
    levels,
    line,
    replayed,
    text,
)

import commands
from commands.inputs.trades.feed import Inflow
from projections.tape.totals import RunningTotal

PRICES = st.sampled_from(["99.5", "100", "100.10", "101.3333", "0.007", "98.12345678901234567891", "12345678.5"])
QUANTITIES = st.sampled_from(["1", "9", "10", "0.25", "333", "90071992"])
TYPES = st.sampled_from(["automatch", "automatch", "auction", "standard", "other", "cancel"])


@st.composite
def tapes(draw):
    """Trades in any order. A cancel may come before its trade, or have none."""
    trades = []
    for number in range(draw(st.integers(3, 20))):
        second, security, kind = draw(st.integers(0, 2 * SECONDS)) / 2, draw(st.sampled_from("AB")), draw(TYPES)
        if kind == "cancel":
            trade = Trade(second, security, "", "", kind, id=f"T{draw(st.integers(0, 12))}")
        else:
            trade = Trade(second, security, draw(PRICES), draw(QUANTITIES), kind, "100", "101.3333", f"T{number}")
        if not any(
            (each.type, each.security, each.id) == ("cancel", security, trade.id) == (kind, security, each.id)
            for each in trades
        ):
            trades.append(trade)
    return [Trade(0, "A", "100", "1", id="first"), *trades]


@settings(derandomize=True, deadline=None, max_examples=20)
@given(tapes())
def test_values_follow_the_rules_and_the_last_is_the_published_close(opened, tmp_path_factory, trades):
    ledger = copy_of(opened, tmp_path_factory.mktemp("tape"))
    commands.load(ledger, texts={"one.csv": text(trades[:5]), "all.csv": text(trades)})
    closes = {row.security: row for row in commands.end_day(ledger, "XSTO", DAY).closes}
    commands.publish(ledger)
    assert closes["A"].vwap == float(exact_price(trades, "A", SECONDS, "expiration"))
    for series in ("price", "expiration"):
        found = levels(ledger, series=series)
        assert found == pytest.approx([exact_level(trades, second, series) for second in range(SECONDS + 1)], rel=1e-14)
        assert found[-1] == commands.explain(ledger, "T", DAY, series=series).level
        assert found[15] == commands.explain(ledger, "T", DAY, series=series, time="17:29:15").level
    assert commands.verify(ledger).ok


def _one_at_a_time(inflow, patience):
    chunk = inflow._queue.get()
    inflow.is_over = chunk is None
    return (chunk or b"").splitlines()


@settings(derandomize=True, deadline=None, max_examples=20)
@given(tapes(), st.sampled_from(["price", "expiration"]), st.booleans())
def test_a_replay_gives_what_was_printed_however_late_the_trades(
    opened, tmp_path_factory, trades, series, nearly_sorted
):
    ledger = copy_of(opened, tmp_path_factory.mktemp("live"))
    trades = sorted(trades, key=lambda trade: trade.second // 4) if nearly_sorted else trades
    with patch.object(Inflow, "lines", _one_at_a_time), patch("projections.tape.books._LEAST_GROWING", 0):
        _, printed, _ = follow(ledger, [HEADER, *map(line, trades)], series=series)
    assert printed == replayed(ledger, series=series)
    assert levels(ledger, series=series)[-1] == pytest.approx(exact_level(trades, SECONDS, series), rel=1e-14)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.dictionaries(st.integers(0, 5), st.just(0.0) | st.floats(1e-30, 1e40)), min_size=1, max_size=12))
def test_a_running_total_has_the_bits_of_fsum(terms):
    running, terms = RunningTotal(6), [dict(sorted(({0: 0.1} | term).items())) for term in terms]
    for term in terms:
        running.add(np.array(list(term)), np.array(list(term.values())))
    expected = [math.fsum(term[max(step for step in term if step <= at)] for term in terms) for at in range(6)]
    assert running.totals() == expected
