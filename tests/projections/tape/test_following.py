import datetime as dt
import io
import subprocess
import sys
import threading
import time

import pytest
from places import ROOT
from tape_helpers import DAY, HEADER, SECONDS, Trade, exact_level, follow, levels, line, replayed, text

import commands

TRADES = [Trade(n + 0.5, "AB"[n % 2], str(100 - 45 * (n % 2) + n), "10", id=f"T{n}") for n in range(SECONDS)]


def exact(trades, series="price"):
    return pytest.approx([exact_level(trades, second, series) for second in range(SECONDS + 1)], rel=1e-14)


class Watched(io.StringIO):
    """Lets a feed wait until the value of a second is printed."""

    def __init__(self):
        super().__init__()
        self.changed = threading.Condition()

    def flush(self):
        with self.changed:
            self.changed.notify_all()

    def wait_for(self, second):
        with self.changed:
            assert self.changed.wait_for(lambda: f"17:29:{second:02}+" in self.getvalue(), timeout=60)


def test_a_piped_file_gives_the_values_of_the_rules(ledger):
    report, printed, _ = follow(ledger, [text(TRADES)])
    assert (report.recorded, report.values) == (SECONDS, SECONDS + 1)
    assert printed == replayed(ledger)
    assert levels(ledger) == exact(TRADES)


def test_values_come_through_a_quiet_spell_and_a_late_trade_rewrites_none(ledger):
    output, early, late = Watched(), Trade(0.9, "A", "110", "10", id="1"), Trade(1, "B", "60", "10", id="2")

    def feed():
        yield text([early])
        output.wait_for(1)
        yield line(late)

    _, printed, _ = follow(ledger, feed(), output)
    assert printed == replayed(ledger)
    assert levels(ledger)[1] == pytest.approx(exact_level([early], 1))
    assert levels(ledger)[-1] == pytest.approx(exact_level([early, late], 1))


def test_the_last_value_is_printed_again_if_a_later_row_changes_the_close(ledger):
    output = Watched()

    def feed():
        yield text([*TRADES, Trade(40, "A", "1", "1", "other")])
        output.wait_for(SECONDS)
        yield line(Trade(50, "B", "", "", "cancel", id="T29"))

    _, printed, _ = follow(ledger, feed(), output)
    assert [*printed[:-2], printed[-1]] == replayed(ledger)
    commands.end_day(ledger, "XSTO", DAY)
    commands.publish(ledger)
    assert (
        float(printed[-1].split(",")[1]) == commands.explain(ledger, "T", DAY).level != float(printed[-2].split(",")[1])
    )


@pytest.mark.parametrize("has_ids", [True, False])
def test_killed_and_restarted_it_loses_nothing_and_counts_nothing_twice(ledger, has_ids):
    trades = [trade if has_ids else trade._replace(id="") for trade in TRADES]
    command = [sys.executable, "-m", "cli", "--ledger", ledger, "intraday", "T", DAY, "--follow", "--format", "csv"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*command, "--series", "expiration"], cwd=ROOT, text=True, **pipes) as process:
        process.stdin.write(text(trades[:11]))
        process.stdin.flush()
        before = [process.stdout.readline().strip() for _ in range(12)][1:]
        process.kill()
    assert before == replayed(ledger, series="expiration")[:11]
    assert commands.verify(ledger).ok
    report, after, _ = follow(ledger, [text(trades)], series="expiration")
    assert (report.recorded, report.already_known) == (SECONDS - 11, 11)
    assert sorted({*before, *after}) == replayed(ledger, series="expiration")
    assert [row.volume for row in commands.end_day(ledger, "XSTO", DAY).closes] == [150, 150]


def test_a_feed_that_broke_off_goes_on_in_a_second_run(ledger):
    follow(ledger, [text(TRADES[:10])])
    position = commands.status(ledger).position
    _, printed, _ = follow(ledger, [text(TRADES[10:])])
    assert printed == replayed(ledger)[10:]
    assert levels(ledger) == exact(TRADES)
    assert levels(ledger, as_known=position) == exact(TRADES[:10])


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (f"{DAY}T17:29:03,A,abc,10,automatch,,,X", "price 'abc' is not a number"),
        (f"{DAY}T17:29:03,Z,100,10,automatch,,,X", "unknown security"),
        (f"{DAY}T17:29:03,A,100,5,10,automatch,,,X", "The row has 9 cells"),
        (f'{DAY}T17:29:03,"A,100,10,automatch,,,X', "a quote is not closed"),
        (f"{DAY}T17:29:03,A,999,10,automatch,,,T0", "has the id of"),
        ("2026-03-04T17:29:03,A,100,10,automatch,,,X", "the trade is of 2026-03-04"),
        ("date,security,close,open,vwap,turnover,volume,x", ""),
        (b"\xff\xfe,A", "not UTF-8"),
        ("a\0b", "zero byte"),
        pytest.param("9" * 300_000, "too long", id="long"),
    ],
)
def test_a_bad_line_is_reported_and_recorded_and_the_feed_goes_on(ledger, bad, cause):
    feed = [text(TRADES[:3]), bad, "\r\n\n", HEADER, "".join(map(line, TRADES[3:]))]
    report, printed, errors = follow(ledger, feed)
    assert (report.recorded, report.disregarded) == (SECONDS, 1)
    assert "standard input:5: " in errors
    assert cause in errors
    assert printed == replayed(ledger)
    assert levels(ledger) == exact(TRADES)
    assert "had 1 bad line, first line 5" in " ".join(commands.intraday(ledger, "T", DAY).remarks)
    assert "bad lines of the feed" in commands.log(ledger, topics=["input-disregarded"]).render()


@pytest.mark.parametrize("feed", [line(TRADES[0]), "date,security,close\n2026-03-03,A,100\n", "{}\n", "", HEADER])
def test_a_feed_with_no_trades_is_refused_and_writes_nothing(ledger, feed):
    position = commands.status(ledger).position
    with pytest.raises(commands.Refusal, match=r"is no header of trades|No trade has come"):
        follow(ledger, [feed])
    assert commands.status(ledger).position == position


def test_other_commands_may_write_while_it_runs(ledger):
    output, loaded = Watched(), Trade(2, "B", "70", "1000", id="loaded")

    def feed():
        yield text(TRADES[:11])
        output.wait_for(10)
        commands.load(ledger, texts={"late.csv": text([loaded])})
        commands.disregard(ledger, "XSTO", DAY, trades=["T4"], reason="An error trade")
        yield "".join(map(line, TRADES[11:]))

    _, printed, _ = follow(ledger, feed(), output, series="expiration")
    assert printed == replayed(ledger, series="expiration")
    found, kept = levels(ledger, series="expiration"), [trade for trade in TRADES if trade.id != "T4"]
    assert found[10] == pytest.approx(exact_level(TRADES, 10, "expiration"))
    assert found[-1] == pytest.approx(exact_level([*kept, loaded], SECONDS, "expiration"))
    assert commands.verify(ledger).ok


def test_it_stops_when_the_day_is_ended(ledger):
    output = Watched()

    def feed():
        yield text(TRADES[:11])
        output.wait_for(10)
        commands.end_day(ledger, "XSTO", DAY)
        yield line(TRADES[11])

    with pytest.raises(commands.Refusal, match="The day is ended for XSTO"):
        follow(ledger, feed(), output)
    assert commands.verify(ledger).ok


def test_on_the_day_itself_no_value_is_printed_before_its_time(ledger, monkeypatch):
    monkeypatch.setattr("commands.session.now", lambda: dt.datetime.fromisoformat(f"{DAY}T17:29:05.5+01:00"))
    _, printed, _ = follow(ledger, [text([*TRADES[:5], Trade(25, "A", "1", "1", "other")])])
    assert printed == replayed(ledger)[:6]


def test_the_family_gains_no_event_per_value(ledger):
    output, position = Watched(), commands.status(ledger).position

    def feed():
        yield HEADER
        for second, trade in enumerate(TRADES):
            yield line(trade)
            output.wait_for(second)

    follow(ledger, feed(), output)
    # One anchor when the tape begins, and one when the feed ends.
    assert commands.status(ledger).position == position + 2


def test_a_post_trade_feed_is_read_as_its_file_is(ledger):
    header = (
        '"sep=;"\nTrading date and time;Instrument identification code;Price;Missing Price;Price currency;'
        "Price notation;Quantity;Venue of execution;Trading system;Transaction identification code;Flags\n"
    )
    listing = "date,security,exchange,currency,isin\n2026-03-03,A,XSTO,SEK,SE0000108656\n"
    commands.load(ledger, texts={"s.csv": listing})
    row = "2026-03-03T16:29:{};SE0000108656;{};;SEK;MONE;10;XSTO;CLOB;{};{}\n"
    rows = [("01Z", "101.125", 1, "---"), ("02Z", "200", 2, "---"), ("02Z", "103", 2, "AMND")]
    report, printed, _ = follow(ledger, [header + "".join(row.format(*each) for each in rows)])
    assert report.disregarded == 0
    assert printed == replayed(ledger)
    assert levels(ledger) == exact([Trade(1, "A", "101.125", "10"), Trade(2, "A", "103", "10")])


def test_two_runs_follow_one_feed_and_count_it_once(ledger):
    outputs, reports = {"price": Watched(), "expiration": Watched()}, {}

    def feed():
        yield HEADER
        for second in range(0, SECONDS, 5):
            yield "".join(map(line, TRADES[second : second + 5]))
            for output in outputs.values():
                output.wait_for(second + 4)

    def run(series):
        reports[series] = follow(ledger, feed(), outputs[series], series=series)

    runs = [threading.Thread(target=run, args=(series,)) for series in outputs]
    for thread in runs:
        thread.start()
    for thread in runs:
        thread.join()
    assert sum(report.recorded for report, _, _ in reports.values()) == SECONDS
    assert all(printed == replayed(ledger, series=series) for series, (_, printed, _) in reports.items())
    assert commands.verify(ledger).ok


def test_started_before_the_open_it_prints_with_no_trade_at_all(ledger, monkeypatch):
    output, start, began = Watched(), dt.datetime.fromisoformat(f"{DAY}T17:28:59.9+01:00"), []

    def now():
        return start + dt.timedelta(seconds=time.monotonic() - began[0] if began else 0)

    def feed():
        began.append(time.monotonic())
        output.wait_for(0)
        yield b""

    monkeypatch.setattr("commands.session.now", now)
    _, printed, _ = follow(ledger, feed(), output)
    assert float(printed[0].split(",")[1]) == pytest.approx(1000)


def test_spot_rates_loaded_during_a_run_count_from_its_next_value(ledger):
    texts = {
        "s.csv": "date,security,exchange,currency\n2026-03-03,B,XSTO,EUR\n",
        "fx.csv": "date,base,quote,rate\n2026-03-02,EUR,SEK,10\n2026-03-03,EUR,SEK,11.3\n",
    }
    commands.load(ledger, texts=texts)
    output, spots = Watched(), f"time,base,quote,rate\n{DAY}T17:29:02,EUR,SEK,12\n{DAY}T17:29:29,EUR,SEK,11.3\n"

    def feed():
        yield text([Trade(1, "B", "6", "10"), Trade(5.1, "A", "100", "10")])
        output.wait_for(5)
        commands.load(ledger, texts={"spots.csv": spots})
        yield line(Trade(28.5, "A", "100", "10"))

    _, printed, _ = follow(ledger, feed(), output)
    assert printed == replayed(ledger)
    # B stands at 6 EUR: at yesterday's fix, at the late spot rate, and at the last one.
    expected = [exact_level([Trade(0, "B", price, "1")], 0) for price in ("60", "72", "67.8")]
    assert [levels(ledger)[second] for second in (5, 28, 30)] == pytest.approx(expected)
    commands.end_day(ledger, "XSTO", DAY)
    commands.publish(ledger)
    assert levels(ledger)[-1] == commands.explain(ledger, "T", DAY).level
