"""Closes keep their exact decimal value when they are packed."""

import datetime as dt
import json
import re
import sqlite3
from contextlib import closing
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from places import ROOT

import commands
from events.base import shortest
from events.packing import PackedCells
from events.recordings import ClosesRecorded
from ledger.columns import numbers, packed

DAY = dt.date(2026, 3, 2)


@pytest.fixture(scope="module")
def outsiders_cells():
    names = {}
    code = re.findall(r"```python\n(.*?)```", (ROOT / "docs/format.md").read_text(), re.DOTALL)
    exec(next(each for each in code if "def cells" in each), names)
    return names["cells"]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.integers(0, 9),
    st.lists(st.sampled_from([None, 1, 2**48 - 1]) | st.integers(0, 2**48 - 1), min_size=1, max_size=8).filter(any),
)
def test_a_packed_column_reads_back_to_the_same_decimals_and_floats(outsiders_cells, decimals, integers):
    cells = ["" if each is None else f"{Decimal(each).scaleb(-decimals):f}" for each in integers]
    [column] = packed(",".join(cells), [range(len(cells))])
    assert list(PackedCells(column)) == [shortest(cell) for cell in cells]
    event = ClosesRecorded(date=DAY, source={"file": "f"}, lines="", securities="", exchange="", close="1", vwap=column)
    assert event.model_dump()["vwap"] == ",".join(map(shortest, cells))
    assert outsiders_cells(column) == [Decimal(cell) if cell else None for cell in cells]
    np.testing.assert_array_equal(numbers(column), [float(cell or "nan") for cell in cells])


@pytest.mark.parametrize("text", [f"1,{2**48}", "1.0000000001,2", "300000,0.000000001", "1,-2", "1e3,2"])
def test_a_column_that_does_not_fit_is_not_packed(text):
    assert packed(text, [range(2)]) is None


def test_each_group_of_rows_gets_its_own_width():
    assert packed("0.63,,0.64", [[0], [1], [0, 2]]) == ["2:1:/", "", "2:2:A/BA"]


def test_a_days_closes_are_stored_packed_and_shown_as_text(tmp_path):
    day, ledger, folder = DAY, tmp_path / "index.ledger", tmp_path / "input"
    names, closes = [f"S{row:02}" for row in range(24)], [f"{row + 1}.25" for row in range(24)]
    vwaps = ["", *["1.123456789012345678"] * 23]
    folder.mkdir()
    listings = [f"{day},{name},XCSE,DKK" for name in names]
    (folder / "securities.csv").write_text("\n".join(["date,security,exchange,currency", *listings, ""]))
    rows = [",".join((str(day), *row)) for row in zip(names, closes, vwaps, strict=True)]
    (folder / "closes.csv").write_text("\n".join(["date,security,close,vwap", *rows, ""]))
    commands.define(ledger, "OMXC", base_date=day)
    commands.load(ledger, folder)
    with closing(sqlite3.connect(ledger)) as connection:
        [(state,)] = connection.execute("SELECT state FROM stored_events WHERE topic = 'closes-recorded'")
    stored, [shown] = json.loads(state)["event"], commands.log(ledger, topics=["closes-recorded"]).events
    assert stored["close"].startswith("2:2:") and stored["vwap"] == ",".join(vwaps)
    assert shown.event["close"] == ",".join(closes)
    commands.load(ledger, folder)
    assert len(commands.log(ledger, topics=["closes-recorded"]).events) == 1
