"""Days that have not come, and clocks that were wrong."""

import datetime as dt
from pathlib import Path

import pytest

import commands

DEFINITION = 'symbol = "T"\ncurrency = "DKK"\nexchanges = ["XCSE"]\nbase_date = 2026-03-02\nbase_value = 1000\n'
MARKET = {
    "securities": "date,security,exchange,currency\n2026-03-02,A,XCSE,DKK\n",
    "baskets": "effective_date,index,security,index_shares\n2026-03-02,T,A,10\n",
    "closes": "date,security,close\n2026-03-02,A,20\n2026-03-03,A,21\n",
}
LEDGER = "index.ledger"


@pytest.fixture
def at(run, monkeypatch):
    """Sets the clock of a ledger that was published through 3 March on that evening."""

    def set_clock(text):
        monkeypatch.setattr("commands.session.now", lambda: dt.datetime.fromisoformat(f"{text}Z"))

    set_clock("2026-03-03T18:00")
    Path("t.toml").write_text(DEFINITION)
    run("define", "t.toml")
    commands.load(LEDGER, texts=MARKET)
    commands.publish(LEDGER)
    return set_clock


def close(day, price):
    return f"closes date={day} security=A close={price}"


def correct_to(price):
    return commands.correct(LEDGER, facts=[close("2026-03-03", price)], reason="A typing error")


def level(as_known):
    return commands.levels(LEDGER, "T", as_known=as_known).rows[-1].level


def test_a_day_comes_at_the_exchanges_midnight(at, run):
    at("2026-03-03T22:59")
    for command in (["load"], ["correct", "--reason", "Late"]):
        assert "2026-03-04 has not come" in run(*command, "--fact", close("2026-03-04", 22), code=1).stderr
    assert "has not come" in run("publish", "--through", "2026-03-04", "--carry-missing", code=1).stderr
    at("2026-03-03T23:00")
    run("load", "--fact", close("2026-03-04", 22))


def test_days_to_come_are_published_only_in_a_simulation(at, run, monkeypatch):
    run("--simulate", "load", "--fact", close("2026-03-06", 22))
    run("publish", "--carry-missing")
    assert commands.status(LEDGER).last_published == dt.date(2026, 3, 3)
    monkeypatch.setenv("INDEX_LEDGER_SIMULATE", "1")
    run("publish", "--carry-missing")
    assert commands.status(LEDGER).last_published == dt.date(2026, 3, 6)


@pytest.mark.parametrize("wrong", ["2036-03-04T18:00", "2026-03-05T20:00", "2026-03-03T12:00", "2001-01-01T00:00"])
def test_a_clock_that_was_once_wrong_does_not_spoil_as_known(at, wrong):
    at(wrong)
    commands.load(LEDGER, facts=["tax date=2027-01-01 country=DK rate=0.27"])
    for day, price in ((5, 22), (6, 23)):
        at(f"2026-03-0{day}T18:00")
        assert correct_to(price).at.date() == dt.date(2026, 3, day)
    # 1000 × the close / 20.
    assert [level(day) for day in ("2026-03-03", "2026-03-05T19:00", "2026-03-06", "2040-01-01")] == [
        1050,
        1100,
        1150,
        1150,
    ]
    assert len(commands.log(LEDGER, topics=["clock-set-back"]).events) == 1
    assert commands.verify(LEDGER).ok


def test_clocks_that_differ_a_little_keep_the_order_and_record_nothing(at):
    at("2026-03-03T17:58")
    assert correct_to(22).at > dt.datetime(2026, 3, 3, 18, tzinfo=dt.UTC)
    assert not commands.log(LEDGER, topics=["clock"]).events


@pytest.mark.parametrize("four_eyes", [False, True])
def test_days_that_were_published_before_they_came_can_be_retracted(at, run, four_eyes):
    at("2026-03-05T18:00")
    with commands.simulation():
        commands.load(LEDGER, facts=[close("2026-11-04", 22)])
        commands.publish(LEDGER, carry_missing=True)
    assert "`retract`" in run("status").stderr and commands.verify(LEDGER).ok
    if four_eyes:
        commands.policy(LEDGER, four_eyes=True, reason="Policy")
    done = commands.retract(LEDGER, reason="A mistyped month")
    if four_eyes:
        assert commands.status(LEDGER).last_published == dt.date(2026, 11, 4)
        commands.approve(LEDGER, done.position, operator="second")
    status = commands.status(LEDGER)
    assert (status.last_published, status.last_closes, status.remarks) == (dt.date(2026, 3, 3),) * 2 + ((),)
    assert commands.retract(LEDGER, reason="Again").state == "unchanged"
    # The choice to carry 4 March went with the day.
    commands.load(LEDGER, facts=[close("2026-03-05", 23)])
    assert "no closes for XCSE on 2026-03-04" in run("publish", code=1).stderr
    commands.load(LEDGER, facts=[close("2026-03-04", 22)])
    commands.publish(LEDGER)
    assert [row.level for row in commands.levels(LEDGER, "T").rows] == [1000, 1050, 1100, 1150]
    assert commands.notice(LEDGER).values[0].date == dt.date(2026, 3, 4)
    assert commands.verify(LEDGER).faults == commands.replay(LEDGER).faults == ()


def test_a_wrong_clock_is_reported_before_and_after_it_is_set_back(at, run):
    at("2036-03-04T18:00")
    correct_to(22)
    at("2026-03-04T08:00")
    assert "stamped 2036-03-04 18:00 UTC, which is in the future" in run("status").stderr
    assert "The clock was set back" in run("run").stderr
    at("2026-03-04T09:00")
    assert "clock" not in run("run").stderr and "The clock was set back" in run("status").stderr


def test_verify_finds_a_retraction_of_days_that_had_come(at, monkeypatch):
    at("2026-03-09T18:00")
    monkeypatch.setattr("commands.operations.retract.published_early", lambda *_: [dt.date(2026, 3, 3)])
    commands.retract(LEDGER, reason="To be rid of a day")
    assert "not published before they came" in commands.verify(LEDGER).faults[0]
