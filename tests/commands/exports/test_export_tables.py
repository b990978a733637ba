"""The tables, in each of their formats."""

import csv
import datetime as dt
import json
import math
import shutil
import sqlite3
from contextlib import closing

import openpyxl
import pytest
from export_ledgers import BASE, DIVIDENDS, FORMULA, LAST, NEXT, PLAIN, REASON
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape

import commands
from commands.exports import spreadsheets
from commands.exports.datasets import Dataset
from commands.exports.writers import write_csv, write_sqlite, write_xlsx
from projections.engine import Engine


def csv_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def sheet_rows(path, name):
    headings, *rows = openpyxl.load_workbook(path)[name].values
    return [dict(zip(headings, row, strict=True)) for row in rows]


def query(path, sql):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(sql).fetchall()


def exported(ledger, what, tmp_path, **options):
    commands.export(ledger, what, tmp_path / "out.csv", force=True, **options)
    return csv_rows(tmp_path / "out.csv")


def test_opening_weights_by_the_rules(ledger, tmp_path):
    rows = exported(ledger, "weights", tmp_path, index="s", date=DIVIDENDS)
    opening = {row["security"]: row for row in rows if row["moment"] == "open"}
    # A closed at 101 and its ordinary dividend changes no price. B closed at 49.33, less its special dividend of 3.
    value = 600 * 101 + 800 * 46.33
    assert float(opening["A"]["weight"]) == pytest.approx(600 * 101 / value, rel=1e-14)
    assert float(opening["'-B"]["price"]) == pytest.approx(46.33, rel=1e-14)
    assert float(opening["A"]["divisor"]) == pytest.approx(value / 100, rel=1e-14)
    assert [row["moment"] for row in rows] == ["open", "open", "close", "close"]


def test_weights_are_those_of_constituents_to_the_bit(ledger, tmp_path):
    commands.export(ledger, "weights", tmp_path / "w.db", first="2020-01-01")
    moments = query(tmp_path / "w.db", 'SELECT DISTINCT "index", date, moment, provisional FROM weights')
    # N has 10 published days and S has 9. A base date has no open, and the next day has no close.
    assert len(moments) == 2 * (10 + 9)
    for index, day, moment, provisional in moments:
        where = f""""index" = '{index}' AND date = '{day}' AND moment = '{moment}'"""
        columns = "security", "issuer", "index_shares", "capping_factor", "price", "fx", "market_value", "weight"
        rows = query(tmp_path / "w.db", f"SELECT {', '.join(columns)} FROM weights WHERE {where}")
        members = commands.constituents(ledger, index, day, at_open=moment == "open").rows
        assert sorted(rows) == sorted(tuple(getattr(member, column) for column in columns) for member in members)
        assert math.fsum(row[-1] for row in rows) == pytest.approx(1, rel=1e-14)
        assert provisional == (day == str(NEXT))


@pytest.mark.parametrize(
    ("options", "moments"),
    [
        ({}, [(LAST, "open"), (LAST, "close"), (NEXT, "open")]),
        ({"date": NEXT}, [(NEXT, "open")]),
        ({"date": BASE}, [(BASE, "close")]),
        ({"last": PLAIN}, [(BASE, "close"), (PLAIN, "open"), (PLAIN, "close")]),
    ],
)
def test_the_days_of_weights(ledger, tmp_path, options, moments):
    rows = exported(ledger, "weights", tmp_path, index="N", **options)
    assert list(dict.fromkeys((dt.date.fromisoformat(row["date"]), row["moment"]) for row in rows)) == moments


def test_a_period_opens_each_day_once(ledger, tmp_path, monkeypatch):
    days, open_day = [], Engine.open
    monkeypatch.setattr(Engine, "open", lambda engine: (days.append(engine.day), open_day(engine)))
    exported(ledger, "weights", tmp_path, first=BASE, last=LAST)
    assert days == sorted(set(days))
    assert len(days) >= (LAST - BASE).days


def test_a_next_open_that_is_stopped_is_left_out(ledger, tmp_path):
    copy = shutil.copy(ledger, tmp_path / "copy.ledger")
    commands.load(copy, facts=[f"actions ex_date={NEXT} security=A action=dividend amount=1 currency=USD"])
    report = commands.export(copy, "weights", tmp_path / "w.csv", index="S")
    assert "opening weights of S on 2025-12-29 are left out: There is no USD/SEK rate" in report.remarks[0]
    assert {row["date"] for row in csv_rows(tmp_path / "w.csv")} == {str(LAST)}


def test_levels_have_every_bit_in_every_format(ledger, tmp_path):
    wanted = [row[1:] for row in commands.levels(ledger, "NGI").rows]
    for ending in ("csv", "xlsx", "sqlite"):
        assert commands.export(ledger, "levels", tmp_path / f"l.{ending}", index="NGI").rows == {"levels": 10}
    columns = "level", "divisor", "market_value"
    assert [tuple(float(row[name]) for name in columns) for row in csv_rows(tmp_path / "l.csv")] == wanted
    assert [tuple(row[name] for name in columns) for row in sheet_rows(tmp_path / "l.xlsx", "levels")] == wanted
    assert query(tmp_path / "l.sqlite", "SELECT level, divisor, market_value FROM levels ORDER BY date") == wanted
    assert sheet_rows(tmp_path / "l.xlsx", "levels")[0]["date"] == dt.datetime(2025, 12, 10)


def test_levels_are_of_all_series_unless_one_is_named(ledger, tmp_path):
    # S has no withholding tax, and so lacks two of the seven series.
    assert len(exported(ledger, "levels", tmp_path, date=LAST)) == 7 + 5
    assert len(exported(ledger, "levels", tmp_path, date=LAST, index="S")) == 5
    assert [row["index"] for row in exported(ledger, "levels", tmp_path, date=LAST, series="net")] == ["N"]


def test_restatements_and_as_known(built, tmp_path):
    ledger, before = built
    (row,) = exported(ledger, "restatements", tmp_path, index="N", series="price", date=PLAIN)
    old, new = (commands.levels(ledger, "N", first=PLAIN, as_known=at).rows[0].level for at in (before, None))
    assert (float(row["old"]), float(row["new"]), float(row["points"])) == (old, new, new - old)
    assert (row["correction"], row["operator"], row["reason"]) == (str(before + 1), "'@second", f"'{REASON}")
    assert exported(ledger, "restatements", tmp_path, as_known=before) == []
    assert float(exported(ledger, "levels", tmp_path, index="N", date=PLAIN, as_known=before)[0]["level"]) == old


def test_the_log_is_whole_and_ends_at_the_stated_hash(built, tmp_path):
    ledger, before = built
    report = commands.export(ledger, "log", tmp_path / "log.xlsx", as_known=before)
    events, (about,) = sheet_rows(tmp_path / "log.xlsx", "log"), sheet_rows(tmp_path / "log.xlsx", "about")
    assert [event["position"] for event in events] == list(range(1, before + 1))
    status = commands.status(ledger, as_known=before)
    assert (about["position"], about["hash"]) == (report.position, report.hash) == (before, status.hash)
    assert events[-1]["hash"] == status.hash
    assert json.loads(events[1]["event"]) == commands.log(ledger, position=2).events[0].event


def test_the_database_is_typed_and_keyed(ledger, tmp_path):
    path = tmp_path / "all.sqlite"
    commands.export(ledger, "all", path)
    assert query(path, "PRAGMA integrity_check") == [("ok",)]
    assert query(path, "PRAGMA foreign_key_check") == []
    assert query(path, "SELECT name FROM pragma_table_info('levels') WHERE pk ORDER BY pk") == [
        ("index",),
        ("series",),
        ("date",),
    ]
    assert query(path, "SELECT DISTINCT typeof(date), typeof(level) FROM levels") == [("text", "real")]
    assert query(path, "SELECT shares FROM shares WHERE security = 'F'") == [("123456.123456789012345678",)]
    assert query(path, "SELECT issuer FROM securities WHERE security = 'A'") == [(FORMULA,)]
    assert query(path, "SELECT new, old FROM actions WHERE action = 'split'") == [(5, 4)]
    traced = f"SELECT close, file, operator FROM closes JOIN log USING (position) WHERE closes.date = '{PLAIN}'"
    assert query(path, f"{traced} AND security = 'A'") == [("101", "command line", "@second")]
    assert query(path, "SELECT reason, new ->> 'close' FROM corrections") == [(REASON, "101")]
    assert query(path, "SELECT hash FROM about") == [(commands.status(ledger).hash,)]


def test_all_has_the_same_tables_in_every_format(ledger, tmp_path):
    counts = commands.export(ledger, "all", tmp_path / "folder").rows
    assert commands.export(ledger, "all", tmp_path / "all.xlsx").rows == counts
    assert commands.export(ledger, "all", tmp_path / "all.db").rows == counts
    assert {path.stem: len(csv_rows(path)) for path in (tmp_path / "folder").iterdir()} == counts | {"about": 1}
    book = openpyxl.load_workbook(tmp_path / "all.xlsx")
    assert {sheet.title: sheet.max_row - 1 for sheet in book} == counts | {"about": 1}
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    shares = {row["security"]: row["shares"] for row in sheet_rows(tmp_path / "all.xlsx", "shares")}
    assert (shares["A"], shares["F"]) == (9000001, "123456.123456789012345678")


TEXTS = st.builds(str.__add__, st.sampled_from(["", "=", "+", "-", "@", "\t=", " =", "\r"]), st.text(min_size=1))


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.tuples(TEXTS, st.floats(allow_nan=False, allow_infinity=False)), min_size=1))
@example([(REASON, 0.1 + 0.2), ("<r><t>B</t></r>", 1e22), ("{=1+1}", 5e-324), ("a\ufffe\x00", -1.0)])
def test_any_text_and_number_come_back(tmp_path_factory, rows):
    folder, dataset = tmp_path_factory.mktemp("cells"), Dataset("t", {"text": str, "number": float}, (), rows)
    write_csv(folder / "t.csv", dataset)
    write_xlsx(folder / "t.xlsx", [dataset], [])
    write_sqlite(folder / "t.db", [dataset])
    assert query(folder / "t.db", "SELECT * FROM t") == rows
    cells = list(openpyxl.load_workbook(folder / "t.xlsx")["t"].iter_rows(min_row=2))
    assert [(unescape(text.value), float(number.value)) for text, number in cells] == rows
    assert {text.data_type for text, _ in cells} == {"s"}
    for (text, number), row in zip(rows, csv_rows(folder / "t.csv"), strict=True):
        assert row["text"] in (text, f"'{text}")
        assert not row["text"].lstrip().startswith(("=", "+", "-", "@"))
        assert float(row["number"]) == number


def test_rows_beyond_a_sheet_go_on_the_next(ledger, tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheets, "MOST_ROWS", 5)
    report = commands.export(ledger, "levels", tmp_path / "l.xlsx", index="NGI")
    parts = [sheet_rows(tmp_path / "l.xlsx", name) for name in ("levels", "levels 2", "levels 3")]
    assert [len(part) for part in parts] == [4, 4, 2]
    assert [row["level"] for part in parts for row in part] == [
        row.level for row in commands.levels(ledger, "NGI").rows
    ]
    assert "takes 3 sheets" in report.remarks[0]


def test_text_beyond_a_cell_is_cut_visibly(tmp_path):
    remarks, texts = [], ["x" * 32_767, "x" * 32_768, "\U0001f600" * 20_000]
    write_xlsx(tmp_path / "t.xlsx", [Dataset("t", {"text": str}, (), [[text] for text in texts])], remarks)
    whole, *cut = (row["text"] for row in sheet_rows(tmp_path / "t.xlsx", "t"))
    assert whole == texts[0]
    assert all(text.endswith(spreadsheets.CUT) and len(text.encode("utf-16-le")) <= 2 * 32_767 for text in cut)
    assert "2 cells cut" in remarks[0]
