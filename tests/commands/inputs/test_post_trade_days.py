"""A day of post-trade files: amendments, cancels, silent minutes, other instruments and side books."""

import io
import shutil
from dataclasses import replace

import pytest

import commands
from commands.inputs.trades.amendments import Versions

HEADER = (
    '"sep=;"\nTrading date and time;Instrument identification code;Price;Price currency;Price notation;Quantity;'
    "Venue of execution;Trading system;Transaction identification code;Flags\n"
)
DAY, ISIN = "2026-03-05", "DK0062498333"


def row(price, flags="---", trade_id=2, venue="XCSE", isin=ISIN, notation="MONE", time="15:59"):
    return f"{DAY}T{time}:00.000Z;{isin};{price};DKK;{notation};10;{venue};CLOB;{trade_id};{flags}\n"


OPENING = row(20, trade_id=1, time="08:01")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("post-trade")
    (folder / "a.toml").write_text(
        'symbol="MINE"\ncurrency="DKK"\nexchanges=["XCSE"]\nbase_date=2026-03-04\nbase_value=1000'
    )
    commands.define(folder / "a.ledger", folder / "a.toml", operator="desk")
    texts = {
        "securities": f"date,security,exchange,currency,isin\n2026-03-02,A,XCSE,DKK,{ISIN}\n",
        "baskets": "effective_date,index,security,index_shares\n2026-03-04,MINE,A,1000\n",
        "closes": "date,security,close\n2026-03-04,A,20\n",
    }
    commands.load(folder / "a.ledger", texts=texts, operator="desk")
    commands.publish(folder / "a.ledger", operator="desk")
    return folder


@pytest.fixture
def ledger(model, tmp_path):
    return shutil.copytree(model, tmp_path / "copy") / "a.ledger"


def load(ledger, *files):
    texts = {f"NordicEquity-posttrade-{DAY}T10{minute:02}": text for minute, text in enumerate(files)}
    return commands.load(ledger, texts=texts, operator="desk")


def close_and_volume(ledger):
    commands.end_day(ledger, "XCSE", DAY, operator="desk")
    event = commands.log(ledger, topics=["closes"]).events[-1].event
    return int(event["close"]), int(event["volume"])


@pytest.mark.parametrize("way", ["one file", "a file each", "live"])
@pytest.mark.parametrize(
    ("reports", "close"),
    [
        ("21 CANC:21 AMND:22 CANC:22", 20),
        ("21 CANC:21 AMND:22 CANC:22 AMND:23", 23),
        ("21 AMND:22 AMND:21 AMND:22 CANC:22 AMND:24", 24),
        ("21 AMND:22 CANC:21 AMND:23 CANC:22", 23),
    ],
)
def test_only_a_trades_last_version_counts_however_often_it_is_sent(ledger, way, reports, close):
    rows = [OPENING, *(row(*reversed(report.split(":"))) for report in reports.split())]
    if way == "live":
        for _ in range(2):
            feed = [line.encode() for line in (HEADER, *rows)]
            commands.follow(ledger, "MINE", DAY, feed=feed, output=io.StringIO(), errors=io.StringIO(), operator="desk")
    else:
        # Real files differ in their times of publication, as these do in their last lines.
        files = (
            [HEADER + "".join(rows)] if way == "one file" else [HEADER + each + "\n" * n for n, each in enumerate(rows)]
        )
        for file in files:
            load(ledger, file)
        assert [each.recorded for each in load(ledger, *reversed(files)).kinds] == [0]
    assert close_and_volume(ledger) == (close, 10 if close == 20 else 20)


def minutes(reports):
    rows = [OPENING + row(21), *(row(*reversed(report.split(":"))) for report in reports.split())]
    return [(f"NordicEquity-posttrade-{DAY}T170{minute}.csv", HEADER + each) for minute, each in enumerate(rows)]


@pytest.mark.parametrize("is_one_command", [True, False])
@pytest.mark.parametrize(
    ("reports", "order", "close"),
    [
        ("AMND:22 AMND:23", "021", 23),
        ("AMND:22 AMND:23", "210", 23),
        ("AMND:22 CANC:22", "021", 20),
        ("AMND:22 CANC:21", "021", 22),
        ("CANC:21 AMND:22 CANC:22", "0132", 20),
        ("CANC:21 AMND:21", "021", 21),
        ("AMND:22 CANC:22 AMND:23", "0312", 23),
    ],
)
def test_files_count_in_the_order_of_the_minutes_in_their_names(ledger, is_one_command, reports, order, close):
    files = [minutes(reports)[int(place)] for place in order]
    for texts in [files] if is_one_command else [[file] for file in files]:
        commands.load(ledger, texts=dict(texts), operator="desk")
    assert [each.recorded for each in commands.load(ledger, texts=dict(files), operator="desk").kinds] == [0]
    assert close_and_volume(ledger) == (close, 10 if close == 20 else 20)


def test_a_days_folder(ledger):
    others = row(5, isin="SE0000000001", venue="XSTO", notation="PERC") + row(5, venue="XOFF")
    loaded = load(ledger, HEADER, "", '"sep=;"\n', HEADER + OPENING + row(30, trade_id=1, venue="DCSE") + others)
    assert "Post-trade files with no rows: 3." in loaded.remarks
    assert any(remark.endswith("all skipped: 2.") for remark in loaded.remarks)
    assert len(commands.log(ledger, topics=["input-disregarded"]).events) == 1
    assert close_and_volume(ledger) == (20, 20)


def test_a_side_books_trade_that_was_stored_without_its_code_counts_once(ledger, monkeypatch):
    file = HEADER + OPENING + row(30, venue="DCSE")
    with monkeypatch.context() as patch:
        patch.setattr(
            Versions, "numbered", lambda _, parts: [replace(parts[0], texts=parts[0].texts | {"trade_id": "1\t2"})]
        )
        load(ledger, file)
    assert [(each.recorded, each.already_known) for each in load(ledger, file).kinds] == [(0, 2)]
