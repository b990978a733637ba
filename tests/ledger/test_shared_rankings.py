"""Selections on the same figures store them once, and each still shows its own grounds."""

import json
import sqlite3
from contextlib import closing

import commands

DAY = "2026-03-02"
DEFINITION = f"""
symbol = "TOP{{0}}"
currency = "DKK"
exchanges = ["XCSE"]
base_date = {DAY}
base_value = 100
selection.largest = {{0}}
schedule.months = [6]
weighting.scheme = "market-cap"
"""


def test_a_second_index_names_the_first_ones_ranking(tmp_path):
    ledger, counts = tmp_path / "index.ledger", {"A": 100, "B": 300, "C": 200}
    for seats in (1, 2):
        (tmp_path / "index.toml").write_text(DEFINITION.format(seats))
        commands.define(ledger, tmp_path / "index.toml")
    facts = [
        f"{kind} date={DAY} security={name} {cells}"
        for name, count in counts.items()
        for kind, cells in (
            ("securities", "exchange=XCSE currency=DKK"),
            ("shares", f"shares={count}"),
            ("closes", "close=10"),
        )
    ]
    commands.load(ledger, facts=facts)
    commands.publish(ledger)
    with closing(sqlite3.connect(ledger)) as connection:
        states = connection.execute("SELECT state FROM stored_events WHERE topic = 'members-selected'").fetchall()
    assert sorted(len(json.loads(state)["event"]["candidates"]) for (state,) in states) == [0, 3]

    expected = [
        ("B", 3000, True, "among the 2 largest"),
        ("C", 2000, True, "among the 2 largest"),
        ("A", 1000, False, "not among the 2 largest"),
    ]
    rows = commands.review(ledger, "TOP2", DAY).candidates
    assert [(row.security, row.value, row.selected, row.why) for row in rows] == expected
    [logged] = commands.log(ledger, topics=["members-selected"], index="TOP2", security="A").events
    assert [
        (row["security"], row["value"], row["selected"], row["why"]) for row in logged.event["candidates"]
    ] == expected
    assert commands.verify(ledger).ok
