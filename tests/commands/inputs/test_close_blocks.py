"""The quick way for tidy closes must give exactly what the readers give, or leave the block to them."""

import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import commands
from commands.inputs.cells import Cells, NotPlain
from commands.inputs.readers import decoding
from commands.inputs.staging import columns, stage
from commands.inputs.staging.blocks import CloseBlocks
from events.base import NUMBER, Source
from events.packing import as_text

NAMES = ["A", "B 1", "7", "Ø"]
DAYS = ["2026-03-02", "2026-03-03", "2026-03-04", "2026-03-05"]
HEADER = ["date", "security", "close", "vwap", "volume"]
GOOD = st.sampled_from(["100", "100.00", "0.50", "12.345", "10.10", "7.5", "0.0000000001", "281474976710.656"])
ODD = [
    "",
    "0",
    "0.00",
    "-1",
    " 5",
    "1e2",
    "nan",
    "05",
    "5.",
    ".5",
    "1.2.3",
    "a",
    "A\tB 1",
    "2026-02-30",
    "20260302",
    "1,2",
]
CELLS = st.text("0019.", max_size=15) | st.from_regex(NUMBER, fullmatch=True) | st.sampled_from(ODD)


def listed(folder):
    ledger = folder / "index.ledger"
    commands.define(ledger, "OMXC25", base_date=DAYS[0])
    rows = (f"{DAYS[0]},{name},{'XSTO' if name == '7' else 'XCSE'},DKK\n" for name in NAMES)
    listings = "date,security,exchange,currency\n" + "".join(rows)
    commands.load(ledger, texts={"securities.csv": listings})
    return ledger


def texts(piece):
    return {name: as_text(column) for name, column in piece.columns.items()}


def test_a_tidy_block_is_taken_by_days():
    text = "2026-03-02,A,100.00,,0\n2026-03-02,7,0.50,1.10,10\n2026-03-03,A,10,,\n"
    pieces = CloseBlocks(NAMES).pieces(Source(file="f"), HEADER, 5, text)
    assert [(str(day), piece.securities, texts(piece), list(piece.lines)) for day, piece in pieces] == [
        ("2026-03-02", "A\t7", {"close": "100,0.5", "vwap": ",1.1", "volume": "0,10"}, [5, 6]),
        ("2026-03-03", "A", {"close": "10", "vwap": "", "volume": ""}, [7]),
    ]


@st.composite
def files(draw):
    rows = [[day, name, draw(GOOD), draw(GOOD | st.just("")), draw(GOOD)] for day in DAYS for name in NAMES]
    for _ in range(draw(st.integers(0, 2))):
        row, place = draw(st.sampled_from(rows)), draw(st.integers(0, 4))
        row[place : place + 1] = draw(st.lists(st.sampled_from([*ODD, *DAYS, *NAMES]), max_size=1))
    return "".join(",".join(row) + "\n" for row in [HEADER, *rows])


@pytest.mark.parametrize("fewest_packed", [2, 20])
def test_both_ways_record_or_refuse_the_same(tmp_path, monkeypatch, fewest_packed):
    monkeypatch.setattr(columns, "_FEWEST_PACKED", fewest_packed)
    ledger, path = listed(tmp_path), tmp_path / "closes.csv"
    monkeypatch.setattr(decoding, "_BLOCK_CHARACTERS", 120)
    finish, add_block, staged, taken = stage.Stage.finish, stage.Stage.add_block, [], []

    def spying_finish(self):
        finish(self)
        staged.append([recorded.event.model_dump() for recorded in self.view.family.staged])

    def outcome(shortcut):
        monkeypatch.setattr(stage.Stage, "add_block", shortcut)
        try:
            commands.load(ledger, path, dry_run=True)
        except commands.Refusal as refusal:
            return refusal.problems
        return staged.pop()

    def counting(*arguments):
        taken.append(add_block(*arguments))
        return taken[-1]

    monkeypatch.setattr(stage.Stage, "finish", spying_finish)

    @settings(derandomize=True, max_examples=150, deadline=None, suppress_health_check=[HealthCheck.too_slow])
    @given(files())
    def check(text):
        path.write_text(text, encoding="utf-8")
        assert outcome(counting) == outcome(lambda *_: False)

    check()
    assert set(taken) == {True, False}


def test_a_long_file_is_withdrawn_whole(tmp_path, monkeypatch):
    ledger, path = listed(tmp_path), tmp_path / "closes.csv"
    rows = [f"{day},{name},10\n" for day in DAYS for name in NAMES]
    path.write_text("date,security,close\n" + "".join(rows), encoding="utf-8")
    monkeypatch.setattr(decoding, "_BLOCK_CHARACTERS", 60)
    commands.load(ledger, path)
    changes = commands.correct(ledger, withdraw_files=[path], reason="Another market's file").changes
    assert [change.new for change in changes] == [None] * len(rows)


@settings(derandomize=True, max_examples=400, deadline=None)
@given(st.lists(CELLS, min_size=1, max_size=3))
def test_a_column_of_bytes_gives_the_nearest_floats_or_is_declined(cells):
    text = "".join(f"{cell},x\n" for cell in cells)
    if all(re.fullmatch(f"(?:{NUMBER})?", cell) and len(cell) <= 15 for cell in cells):
        values, decimals = Cells(text, "ab").numbers("a")
        np.testing.assert_array_equal(values, [float(cell or "nan") for cell in cells])
        assert decimals == max(len(cell.partition(".")[2]) for cell in cells)
    else:
        with pytest.raises(NotPlain):
            Cells(text, "ab").numbers("a")
