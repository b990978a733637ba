"""Files as people save them, folders, archives, workbooks, cut files and limits."""

import datetime as dt
import hashlib
import subprocess
import sys
import tracemalloc
import unicodedata
from pathlib import Path

import pytest
from places import ROOT
from reader_helpers import LISTINGS, archive, members, paths, saved, text, workbook

from commands.inputs.intake import Intake
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import limits, read_tables

CLEAN = "date,security,close\n2026-03-02,MÆRSK B,13620.5\n2026-03-13,ZEAL,401\n"
ROWS = [
    {"date": "2026-03-02", "security": "MÆRSK B", "close": "13620.5"},
    {"date": "2026-03-13", "security": "ZEAL", "close": "401"},
]
HEADER = ["date", "security", "close"]
SHEET = [HEADER, [dt.date(2026, 3, 2), "MÆRSK B", 13620.5], [dt.date(2026, 3, 13), "ZEAL", 401]]


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    outcome = saved(CLEAN.replace("\n", line_end).encode(encoding))
    assert outcome.sound() == ROWS
    assert list(outcome.tables[0].lines) == [2, 3]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace("401\n", "401\ndate,security,close\n# checked\n"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Closes, March\n\n" + CLEAN.upper(),
        '"Close" , "Note","Security","Dato"\n"13,620.50","a\nb",MÆRSK B,2026-03-02\n401,"""x""",ZEAL,2026-03-13\n',
        ",date,security,close\n0,2026-03-02,MÆRSK B,13620.5\n1,2026-03-13,ZEAL,401.0\n",
    ],
)
def test_layouts_give_the_same_rows(content):
    assert text(content).sound() == ROWS


def test_lines_count_titles_blanks_and_breaks_in_cells():
    outcome = text('Title\n\ndate,security,close,note\n\n2026-03-02,ZEAL,1,"a\nb"\n2026-03-03,ZEAL,2,\n')
    assert list(outcome.tables[0].lines) == [5, 7]
    assert "Ignored the columns: note" in outcome.remarks


def test_lines_run_on_through_blocks_with_quoted_line_breaks():
    outcome = text("date,security,close,note\n" + '2026-03-02,ZEAL,1,"a\nb"\n' * 9000)
    assert len(outcome.sound()) == 9000
    assert [line for table in outcome.tables for line in table.lines] == list(range(2, 18002, 2))


@pytest.mark.parametrize("encoding", ["mac-roman", "cp850"])
def test_another_code_page_must_be_named(encoding):
    content = "date,security,exchange,currency,name\n2026-03-02,M,XCSE,DKK,Møller\n".encode(encoding)
    assert "--encoding" in saved(content).problem
    assert saved(content, encoding=encoding).column("name") == ["Møller"]
    assert "not a known encoding" in saved(content, encoding="klingon").problem


def test_nordic_letters_in_windows_1252_and_decomposed():
    content = "date,security,exchange,currency,name\n2026-03-02,M,XCSE,DKK,æøåäöþ ÆØÅÄÖÞ\n"
    assert saved(content.encode("cp1252")).column("name") == ["æøåäöþ ÆØÅÄÖÞ"]
    assert text(unicodedata.normalize("NFD", content)).column("name") == ["æøåäöþ ÆØÅÄÖÞ"]


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (b"", "in.csv: The file is empty"),
        (b"date,security,close\n\n", "in.csv:1: The file has a header and no rows"),
        (b"date,security,close\n2026-03-02,ZE", "in.csv:2: The row has 2 cells where the header has 3"),
        (b'date,security,close\n2026-03-02,ZEAL,"10', "in.csv:2: A quote is not closed"),
        (b"date,security,close\n2026-03-02,ZEAL,104,85\n", "in.csv:2: The row has 4 cells"),
        (b"date,security,close,\n2026-03-02,ZEAL,104,85\n", "in.csv:2: The row has 4 cells"),
        (b"date,security,close,volume\n2026-03-02,ZEAL,1,\n2026-03-03,ZEAL,104,85,\n", "in.csv:3: The row has 5"),
        (b'date,security,close,note\n2026-03-02,ZEAL,1,"\n2026-03-03,ZEAL,2,"\n', "in.csv:2: A quote that opens"),
        (b"2026-03-02,ZEAL,1\ndate,security,close\n2026-03-03,ZEAL,2\n", "in.csv:1: A row of data stands above"),
        (CLEAN.encode("utf-16")[:-1], "in.csv: The text is cut"),
        (CLEAN.encode() + b"\xc3", "in.csv: The file is partly UTF-8"),
        (CLEAN.encode() + b"\n" * 5000 + b"\0\0", "in.csv:5004: The file holds zero bytes"),
        (archive({"a.csv": CLEAN})[:-9], "in.csv: The zip or xlsx file is cut"),
        (workbook(closes=SHEET)[:2000], "in.csv: The zip or xlsx file is cut"),
        (archive({"a.zip": archive({"a.csv": CLEAN})}), "in.csv: This is an archive inside an archive"),
        (b'[{"symbol": "A",\n "isin', "in.csv:2: The JSON is cut"),
        (b'<exchangerates refcur="DKK">\n<daily', "in.csv:2: The XML is cut"),
        (b"<!DOCTYPE html><html>Too many requests", "in.csv: This is a web page"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "in.csv: This is an old Excel file"),
        (b"[" * 100_000, "in.csv:1: The JSON nests deeper"),
        (b"<a>" * 100_000, "in.csv:1: The XML nests deeper"),
        (b'<!DOCTYPE a [<!ENTITY b "744.43">]><a c="&b;"/>', "in.csv: The XML declares entities"),
        (CLEAN.encode() + b"x" * 300_000, "in.csv:4: The line is longer than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_cut_or_unsound_file(content, problem):
    assert saved(content).problem.startswith(problem)


def test_a_short_row_and_a_long_one_do_not_make_up_for_each_other():
    outcome = text("date,security,close\n2026-03-01,ZEAL,1\n2026-03-02,ZEAL\n2,2026-03-03,ZEAL,3\n")
    assert [problem.line for problem in outcome.intake.problems] == [3, 4]


def test_a_last_cell_that_looks_cut_gets_a_warning():
    content = b"date,security,close\n2026-03-02,ZEAL,401.5\n2026-03-03,ZEAL,402.5"
    assert saved(content).remarks == ""
    assert "in.csv:3: The last line has no line end" in saved(content[:-3]).remarks


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MOST_FILE_BYTES", CLEAN.encode()),
        ("MOST_UNPACKED_BYTES", archive({"a.csv": CLEAN})),
        ("MOST_ARCHIVE_MEMBERS", archive(dict.fromkeys("abcdef", CLEAN))),
        ("MOST_WORKBOOK_BYTES", workbook(closes=SHEET)),
        ("MOST_WORKBOOK_CELLS", workbook(closes=SHEET)),
        ("MOST_DOCUMENT_BYTES", b'{"data": []}'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 5)
    assert "than the limit of" in saved(content).problem


def test_reading_stops_at_the_limit_of_problems(monkeypatch):
    monkeypatch.setattr(limits, "MOST_PROBLEMS_PER_FILE", 3)
    problems = text("date,security,close\n" + "2026-03-02,ZEAL,x\n" * 9).intake.problems
    assert [problem.cause for problem in problems] == ["close 'x' is not a number"] * 3 + [
        "Reading stopped after 3 problems"
    ]


def test_a_folder():
    files = {
        "a/closes.csv": "date,security,close\n2026-03-02,NEW,1\n",
        "z.txt": "date,security,exchange,currency\n2026-03-02,NEW,XCSE,DKK\n",
        "published.csv": "date,level\n2026-03-02,1\n",
        **dict.fromkeys(("README.md", "notes.txt", ".a.csv", "~$a.xlsx", "x.ledger", "x.ledger-wal"), "Some words.\n"),
    }
    Path("data/a").mkdir(parents=True)
    for name, content in files.items():
        Path("data", name).write_text(content)
    outcome = paths("data", "data/z.txt")
    assert outcome.intake.problems == []
    assert [(table.kind, table.source.file) for table in outcome.tables] == [
        ("securities", "data/z.txt"),
        ("closes", "data/a/closes.csv"),
    ]
    assert outcome.tables[1].source.sha256 == hashlib.sha256(files["a/closes.csv"].encode()).hexdigest()
    remarked = [remark.partition(":")[0] for remark in outcome.intake.remarks]
    assert remarked == ["data/README.md", "data/notes.txt", "data/published.csv"]
    assert "reconcile" in paths("data/published.csv").problem
    Path("data/odd.txt").write_text("a,b\n1,2\n")
    assert paths("data").problem.startswith("data/odd.txt:1: No known header")


def test_every_bad_path_is_reported_and_the_rest_is_read():
    Path("empty").mkdir()
    Path("good.csv").write_text(CLEAN, encoding="utf-8")
    outcome = paths("missing.csv", "empty", "good.csv")
    assert [problem.file for problem in outcome.intake.problems] == ["missing.csv", "empty"]
    assert outcome.rows() == ROWS


def test_a_file_that_grows_while_it_is_read():
    Path("in.csv").write_text(CLEAN, encoding="utf-8")
    intake = Intake(LISTINGS)
    for _ in read_tables(["in.csv"], intake, ReadOptions()):
        if Path("in.csv").stat().st_size < 80:
            Path("in.csv").write_text(CLEAN + "\n" * 80, encoding="utf-8")
    assert [problem.cause for problem in intake.problems] == ["The file changed while it was read"]


def test_an_archive_of_several_files():
    outcome = saved(archive({"a.csv": CLEAN, "README.md": "Words", "__MACOSX/._a.csv": b"\0"}), "all.zip")
    assert outcome.sound() == ROWS
    assert outcome.tables[0].source.file == "all.zip#a.csv"


def test_a_workbook_with_notes_a_title_and_two_kinds():
    shares = [["Counts"], [], ["date", "security", "shares", "free_float"], [46083, "ZEAL", 10, 1 - 0.435]]
    outcome = saved(workbook(Notes=[["Read me"]], Closes=SHEET, Counts=shares), "in.xlsx")
    assert outcome.sound("closes") == ROWS
    assert outcome.sound("shares") == [
        {"date": "2026-03-02", "security": "ZEAL", "shares": "10", "free_float": "0.565"}
    ]
    assert (outcome.tables[1].source.file, list(outcome.tables[1].lines)) == ("in.xlsx#Counts", [4])


def test_a_stored_number_is_not_read_by_the_marks_of_text_cells():
    rows = [HEADER, *(["2026-03-02", "ZEAL", close] for close in (1.234, "1.234", "2,5"))]
    outcome = saved(workbook(closes=rows))
    assert outcome.column("close") == ["1.234", "1234", "2.5"]
    assert "both numbers and text" in outcome.remarks


def test_a_cell_shown_as_a_percentage():
    rows = [["ex_date", "security", "action", "percent"], ["2026-03-02", "ZEAL", "stock-dividend", 0.05]]
    assert saved(workbook({"D2": "0%"}, actions=rows)).column("percent") == ["5"]


def test_a_formula_with_no_result_is_not_an_empty_cell():
    rows = [["date", "security", "shares", "free_float"], ["2026-03-02", "ZEAL", 10, "=1-0.25"]]
    assert "formula with no result" in saved(workbook(shares=rows)).problem


def test_dates_that_excel_converted_only_where_it_could_swap_them():
    rows = [HEADER, [dt.date(2026, 2, 3), "ZEAL", 1], ["13/03/2026", "ZEAL", 1]]
    assert "swapped days and months" in saved(workbook(closes=rows)).problem


def changed_sheet(old, new):
    parts = members(workbook(closes=SHEET))
    assert old in parts["xl/worksheets/sheet1.xml"]
    return archive(parts | {"xl/worksheets/sheet1.xml": parts["xl/worksheets/sheet1.xml"].replace(old, new, 1)})


def test_a_sheet_that_understates_its_size():
    assert saved(changed_sheet(b"A1:C3", b"A1:C2")).sound() == ROWS


def test_entities_in_a_workbook_are_refused():
    content = changed_sheet(b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet')
    assert "not a sound xlsx" in saved(content).problem


def test_a_long_file_is_streamed():
    Path("in.csv").write_text("date,security,close\n" + "2026-03-02,ZEAL,401.25\n" * 200_000)
    tracemalloc.start()
    count = sum(len(table.lines) for table in read_tables(["in.csv"], Intake(LISTINGS), ReadOptions()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 200_000
    assert peak < 10_000_000  # The rows' 600,000 strings alone would take over 30 MB.


def test_importing_the_readers_leaves_the_slow_libraries_alone():
    code = "import sys, commands.inputs.readers; print(sorted({'openpyxl', 'defusedxml', 'pandas'} & set(sys.modules)))"
    root = ROOT
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).strip() == "[]"
