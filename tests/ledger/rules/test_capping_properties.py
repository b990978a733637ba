"""What holds after any capping: in the pure rules, and in the baskets that `publish` makes of them."""

import math
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import commands
from events.methodology import DailyCap, ScheduledCap
from ledger.rules.capping import Unmeetable, daily_capping, scheduled_capping

SLACK = 1e-11
GROUP = {"group_threshold": 0.05, "group_total": 0.4, "group_limit": 0.045}
SCHEDULED = [
    ScheduledCap(limit=0.15),
    ScheduledCap(limit=0.1),
    ScheduledCap(limit=0.045, large_limit=0.09, large_total=0.36),
    ScheduledCap(limit=0.045, large_limit=0.07, large_total=0.36),
]
DAILY = [
    DailyCap(trigger=0.2, limit=0.15),
    DailyCap(trigger=0.1, limit=0.1),
    DailyCap(trigger=0.1, limit=0.09, **GROUP),
    DailyCap(trigger=0.1, limit=0.07, **GROUP),
]
# Round sizes give ties and weights exactly at a limit; the others span six orders of magnitude.
SIZES = st.sampled_from([1.0, 2.0, 4.5, 5.0, 9.0, 10.0, 30.0]) | st.floats(-2, 4).map(lambda power: 10**power)


def markets(fewest, most):
    lists = st.integers(fewest, most).flatmap(lambda count: st.lists(SIZES, min_size=count, max_size=count))
    return lists.map(lambda sizes: {f"I{place:02}": size for place, size in enumerate(sizes)})


def weights_of(values):
    whole = math.fsum(values.values())
    return {name: value / whole for name, value in values.items()}


def capped(values, capping):
    return {name: value * capping.factors.get(name, 1) for name, value in values.items()}


def total_above(weights, threshold):
    return math.fsum(weight for weight in weights.values() if weight > threshold + SLACK)


def meets_scheduled(weights, cap):
    within = max(weights.values()) <= (cap.large_limit or cap.limit) + SLACK
    return within and total_above(weights, cap.limit) <= (cap.large_total or 0) + SLACK


def meets_daily(weights, cap):
    within = max(weights.values()) <= cap.trigger + SLACK
    return within and total_above(weights, cap.group_threshold or 1) <= (cap.group_total or 0) + SLACK


def assert_sound(values, capping):
    assert all(0 < factor <= 1 for factor in capping.factors.values())
    assert math.fsum(capping.weights.values()) == pytest.approx(1, abs=1e-12)
    assert weights_of(capped(values, capping)) == pytest.approx(capping.weights, rel=1e-11)
    assert {cut.issuer for each in capping.rounds for cut in each.cuts} == capping.factors.keys()


def fewest_issuers(cap):
    """Seven at 15%, ten at 10%, 4 × 9% + 15 × 4.5% = 103.5%, and 5 × 7% + 15 × 4.5% = 102.5%."""
    return {0.15: 7, 0.1: 10, 0.09: 19, 0.07: 20}[cap.large_limit or cap.limit]


@settings(derandomize=True, max_examples=250, deadline=None)
@given(markets(1, 40), st.sampled_from(SCHEDULED))
def test_a_scheduled_capping_meets_its_limits_or_is_refused(values, cap):
    if len(values) < fewest_issuers(cap):
        with pytest.raises(Unmeetable, match="too few"):
            scheduled_capping(values, cap)
        return
    capping = scheduled_capping(values, cap)
    assert_sound(values, capping)
    assert meets_scheduled(capping.weights, cap)
    assert scheduled_capping(capped(values, capping), cap).factors == {}
    assert scheduled_capping(dict(reversed(values.items())), cap) == capping
    by_size = [capping.weights[name] for name in sorted(values, key=lambda name: (-values[name], name))]
    assert by_size == pytest.approx(sorted(by_size, reverse=True), abs=SLACK)


@settings(derandomize=True, max_examples=250, deadline=None)
@given(markets(1, 40), st.sampled_from(DAILY))
def test_a_daily_capping_meets_its_limits_or_is_refused(values, cap):
    try:
        capping = daily_capping(values, cap)
    except Unmeetable:
        # Every cut is to 4.5% or more, so the two stages run out of issuers only below 100/4.5.
        assert len(values) < 1 / (cap.group_limit or cap.limit)
        return
    assert_sound(values, capping)
    assert meets_daily(capping.weights, cap)
    assert bool(capping.factors) != meets_daily(weights_of(values), cap)
    assert daily_capping(capped(values, capping), cap).factors == {}
    assert daily_capping(dict(reversed(values.items())), cap) == capping
    if capping.factors and cap.group_limit is None:
        assert max(capping.weights.values()) <= cap.limit + SLACK


@pytest.mark.parametrize(("excess", "is_cut"), [(0.0, False), (0.9e-12, False), (2e-12, True)])
def test_a_weight_within_the_tolerance_does_not_exceed(excess, is_cut):
    values = {"A": 0.2 + excess} | dict.fromkeys("BCDEFGHI", (0.8 - excess) / 8)
    assert bool(daily_capping(values, DAILY[0]).factors) == is_cut


# Prices move once, on the second day. A daily capping follows, and on 2026-03-02 the all-share indexes' quarterly one.
BASE, MOVE, DAYS = "2026-02-24", "2026-02-25", ("2026-02-26", "2026-02-27", "2026-03-02")
INDEXES = {
    "OMXC25": ("XCSE,DKK", DAYS[1], SCHEDULED[0], DAILY[0]),
    "OMXSCAP": ("XSTO,SEK", DAYS[0], SCHEDULED[2], DAILY[2]),
    "OMXCCAP": ("XCSE,DKK", DAYS[0], SCHEDULED[3], DAILY[3]),
    "OMXHCAP": ("XHEL,EUR", DAYS[0], SCHEDULED[3], DAILY[3]),
}


def publish_market(ledger, symbol, sizes, moves):
    """The first two issuers have a second class. Returns each security's share count."""
    names = [*sizes, "I00 B", "I01 B"]
    counts = {name: round(sizes[name[:3]] * 1000) * (3 if " " in name else 1) for name in names}
    prices = dict(zip(names, moves, strict=False))
    tables = {
        "securities": ["date,security,exchange,currency,issuer,icb_sector,segment"],
        "shares": ["date,security,shares,free_float"],
        "closes": ["date,security,close,turnover"],
    }
    for name in names:
        tables["securities"].append(f"{BASE},{name},{INDEXES[symbol][0]},{name[:3]},101010,Large")
        tables["shares"].append(f"{BASE},{name},{counts[name]},1")
        tables["closes"] += [f"{BASE},{name},100,1", *(f"{day},{name},{prices[name]},1" for day in (MOVE, *DAYS))]
    commands.define(ledger, symbol, base_date=BASE, operator="test")
    commands.load(ledger, texts={f"{kind}.csv": "\n".join(rows) for kind, rows in tables.items()}, operator="test")
    return counts, commands.publish(ledger, operator="test")


def issuer_weights(members):
    issuers = {member.issuer for member in members}
    return {issuer: math.fsum(each.weight for each in members if each.issuer == issuer) for issuer in issuers}


@pytest.mark.parametrize("symbol", INDEXES)
@settings(derandomize=True, max_examples=8, deadline=None)
@given(markets(23, 23), st.lists(st.sampled_from([100, 20, 90, 130, 250, 900]), min_size=25, max_size=25))
def test_published_baskets_meet_their_limits(symbol, sizes, moves):
    _, effective, scheduled, daily = INDEXES[symbol]
    with tempfile.TemporaryDirectory() as folder:
        ledger = Path(folder, "index.ledger")
        counts, published = publish_market(ledger, symbol, sizes, [2000, *moves])
        baskets = {day: commands.constituents(ledger, symbol, day).rows for day in (BASE, effective, DAYS[-1])}
        levels = [row.level for row in commands.levels(ledger, symbol, first=MOVE).rows]
    assert meets_scheduled(issuer_weights(baskets[BASE]), scheduled)
    assert meets_daily(issuer_weights(baskets[effective]), daily)
    assert symbol == "OMXC25" or meets_scheduled(issuer_weights(baskets[DAYS[-1]]), scheduled)
    assert levels == pytest.approx([levels[0]] * 4, rel=1e-12)
    assert {str(each.date) for each in published.decisions if each.step == "daily-capping"} <= {MOVE}
    shares = {day: {member.security: member.index_shares for member in members} for day, members in baskets.items()}
    assert all(shares[effective][name] <= shares[BASE][name] for name in counts)
    for day, held in shares.items():
        assert math.fsum(member.weight for member in baskets[day]) == pytest.approx(1, abs=1e-12)
        assert all(held[name] <= count for name, count in counts.items())
        assert [held[f"{name} B"] / held[name] for name in ("I00", "I01")] == pytest.approx([3, 3], rel=1e-12)


@pytest.mark.parametrize("symbol", INDEXES)
def test_publish_refuses_limits_that_cannot_be_met(symbol, tmp_path):
    with pytest.raises(commands.Stopped, match="6 issuers are too few"):
        publish_market(tmp_path / "index.ledger", symbol, {f"I0{place}": 1 for place in range(6)}, [100] * 8)
    assert commands.status(tmp_path / "index.ledger").last_published is None
