"""A day of post-trade files: amendments, cancels, silent minutes, other instruments and side books."""

import io
import re
import shutil
from dataclasses import replace

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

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
        ("21 AMND:22 CANC:21 AMND:21", 21),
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
        named = {f"{place}.csv": file for place, file in enumerate(files)}
        for name, file in named.items():
            commands.load(ledger, texts={name: file}, operator="desk")
        again = commands.load(ledger, texts=dict(reversed(named.items())), operator="desk")
        assert [each.recorded for each in again.kinds] == [0]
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


def price_that_stands(reports):
    """Trade 2 starts at 21. A cancel is for the latest version, unless only an earlier one had its price."""
    prices, is_cancelled = [21], False
    for flag, price in reports:
        if flag == "AMND":
            prices, is_cancelled = [*prices, price], False
        elif price == prices[-1] or price not in prices:
            is_cancelled = True
    return None if is_cancelled else prices[-1]


@st.composite
def deliveries(draw):
    """A trade's reports, and commands that each load some of their files. A file may come twice."""
    reports = draw(st.lists(st.tuples(st.sampled_from(["AMND", "CANC"]), st.integers(21, 23)), min_size=2, max_size=5))
    places = range(len(reports) + 1)
    loads = [[]]
    for place in draw(st.permutations([*places, draw(st.sampled_from(places))])):
        loads += [[]] * bool(loads[-1] and draw(st.integers(0, 3)))
        loads[-1].append(place)
    return reports, loads


@settings(max_examples=6, derandomize=True, deadline=None)
@given(deliveries(), st.booleans())
@example(([("AMND", 22), ("AMND", 21), ("CANC", 21)], [[0], [1], [3], [2]]), False)
@example(([("AMND", 22), ("AMND", 21), ("CANC", 21)], [[3], [0], [2], [1]]), True)
@example(([("AMND", 22), ("AMND", 23), ("CANC", 22)], [[0], [2], [3], [1]]), True)
@example(([("AMND", 22), ("CANC", 21)], [[1], [2], [0]]), False)
@example(([("AMND", 21), ("AMND", 22), ("AMND", 21)], [[0, 1, 2, 3]]), False)
def test_any_order_and_split_of_a_trades_files_leaves_the_same_version(model, tmp_path_factory, delivery, is_renamed):
    reports, loads = delivery
    ledger = shutil.copytree(model, tmp_path_factory.mktemp("order") / "copy") / "a.ledger"
    files = []
    for minute, (flag, price) in enumerate([("---", 21), *reports]):
        text = HEADER + (OPENING if flag == "---" else "") + row(price, flag)
        if is_renamed:
            text = text.replace("Flags", "Flags;Publication date and time")
            files.append((f"{9 - minute}.csv", re.sub("(---|AMND|CANC)", rf"\1;{DAY}T16:1{minute}:00Z", text)))
        else:
            files.append((f"NordicEquity-posttrade-{DAY}T171{minute}.csv", text))
    for places in loads:
        commands.load(ledger, texts=dict(files[place] for place in places), operator="desk")
    assert [each.recorded for each in commands.load(ledger, texts=dict(files), operator="desk").kinds] == [0]
    price = price_that_stands(reports)
    assert close_and_volume(ledger) == ((price, 20) if price else (20, 10))


def test_changes_that_nothing_dates_get_a_warning(ledger):
    text = HEADER + OPENING + row(21) + row(22, "AMND")
    assert not any("order of loading" in remark for remark in load(ledger, text).remarks)
    assert any("order of loading" in each for each in commands.load(ledger, texts={"a": text}, operator="d").remarks)


def test_a_file_that_was_saved_again_adds_nothing(ledger):
    files = [HEADER + OPENING + row(21), HEADER + row(21, "CANC") + row(22, "AMND"), HEADER + row(23, "AMND")]
    load(ledger, *files)
    assert [each.recorded for each in load(ledger, *(file + "\n" for file in files)).kinds] == [0]


def test_a_cancel_tells_versions_apart_by_their_times(ledger):
    loaded = load(ledger, HEADER + OPENING + row(21) + row(21, "AMND", time="15:58") + row(21, "CANC"))
    assert not any("cancel row" in remark for remark in loaded.remarks)
    assert close_and_volume(ledger) == (21, 20)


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
