"""The short cut must accept nothing that the readers refuse, and read what it accepts as they do."""

import datetime as dt

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from tape_helpers import DAY, HEADER, Trade, exact_price, text

import commands
from commands.inputs.intake import Intake
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import read_tables
from commands.inputs.trades.batches import Packer
from events.base import Source, shortest
from events.facts import Listing

NAMES = ["A", "AB", "NOVO B", "MÆRSK A/S, no", "A rather long name"]
LISTINGS = [Listing(date=DAY, security=name, exchange="XSTO", currency="SEK") for name in NAMES]
TIMES = ["T09:00:10", " 23:59:59.123", "T09:00:10.000001Z", "T09:00:10.500+01:00", "T09:00:10-05:30", "T00:00:00Z"]
NUMBERS = ["1", "0.5", "100.50", "10", "0.001"]
CELLS = [[DAY + time for time in TIMES], ["A", "AB", "NOVO B", NAMES[-1]], NUMBERS, NUMBERS]
CELLS += [["automatch", "auction", "standard", "other", "cancel"], ["", *NUMBERS], ["", *NUMBERS], ["T1", "a/b:1"]]
ROWS = st.lists(st.tuples(*map(st.sampled_from, CELLS)), min_size=1, max_size=4)
ODD = [
    "",
    " ",
    "0",
    "0.00",
    "01",
    ".5",
    "5.",
    "1.2.3",
    "-1",
    "1e3",
    "9" * 19,
    "a",
    "ABC",
    "1,2",
    "x\ny",
    "\t",
    "æ",
    "auctions",
]
ODD += [f"{DAY}T24:00:00", f"{DAY}T09:60:00", f"{DAY}T09:00:60", f"{DAY}T09:00:00+24:00", f"{DAY}T09:00:00+01:60"]
ODD += ["2026-02-30T09:00:00", "1800-01-01T09:00:00", "0000-00-00T09:00:00", f"{DAY}T09:00:00.1", DAY, "z" * 70]


def rows_of(packer):
    (packed,) = packer.drain()
    texts = {name: cells.split("\t" if name == "trade_id" else ",") for name, cells in packed.texts.items()}
    texts |= {name: list(map(shortest, cells)) for name, cells in texts.items() if name != "trade_id"}
    moments = packed.times.wall - packed.times.offset
    names = [packed.securities[book] for book in packed.books]
    return moments.tolist(), packed.times.is_local.tolist(), names, packed.types, texts, packed.lines.tolist()


def both_ways(rows):
    body, quick, slow, intake = "".join(",".join(row) + "\n" for row in rows), Packer(), Packer(), Intake(LISTINGS)
    if not quick.add_block(Source(file="t"), HEADER.strip().split(","), 2, body, NAMES):
        return None
    for table in read_tables((), intake, ReadOptions(), {"t": HEADER + body}):
        slow.add(table)
    assert not intake.problems
    found = rows_of(quick)
    assert found == rows_of(slow)
    return found


@settings(derandomize=True, deadline=None, max_examples=100)
@given(ROWS)
def test_plain_rows_take_the_short_cut_and_mean_the_same(rows):
    times = [dt.datetime.fromisoformat(row[0]) for row in rows]
    seconds = [(time if time.tzinfo else time.replace(tzinfo=dt.UTC)).timestamp() for time in times]
    assert both_ways(rows)[0] == np.rint(np.array(seconds) * 1e6).tolist()


def test_an_odd_cell_is_left_to_the_readers_or_means_the_same():
    plain = [cells[-1] if place > 4 else cells[0] for place, cells in enumerate(CELLS)]
    for place in range(len(plain)):
        for cell in ODD:
            odd = [*plain[:place], cell, *plain[place + 1 :]]
            for rows in ([odd, plain], [plain, odd]):
                # Only a spread and an id may be empty, and an id may be nearly anything.
                assert both_ways(rows) is None or place == 7 or (place in (5, 6) and not cell)


def test_a_long_file_keeps_its_lines_and_loads_once(ledger):
    trades = [Trade(n / 1000, "AB"[n % 2], f"{100 + n % 7}.50", str(1 + n % 13), id=f"T{n}") for n in range(25_000)]
    trades[9000] = trades[9000]._replace(security=" a ")
    assert commands.load(ledger, texts={"t.csv": text(trades)}).kinds[0].recorded == 25_000
    assert commands.load(ledger, texts={"t.csv": text(trades)}).kinds[0].already_known == 25_000
    members = {each.security: each for each in commands.explain(ledger, "T", DAY, time="17:29:22").constituents}
    # The trade of second 22 is number 22,000, and the header is line 1.
    assert members["A"].source.line == 22_002
    trades[9000] = trades[9000]._replace(security="A")
    assert commands.end_day(ledger, "XSTO", DAY).closes[0].vwap == float(exact_price(trades, "A", 30, "expiration"))
