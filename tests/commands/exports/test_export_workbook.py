"""The workbook's formulas must give the published level, whoever calculates them."""

import re
import shutil
import subprocess
import zipfile

import openpyxl
import pytest
from export_ledgers import BASE, CARRIED, DIVIDENDS, FORMULA, ISSUES, NEXT, PLAIN, REVIEW

import commands
from events.methodology import SERIES

CASES = [(series, day) for series in SERIES for day in (BASE, PLAIN, DIVIDENDS, ISSUES, REVIEW)] + [("price", CARRIED)]


@pytest.fixture(scope="module")
def workbooks(built, tmp_path_factory):
    """Each case's file, with the level that the ledger published."""
    folder, made = tmp_path_factory.mktemp("workbooks"), {}
    for series, day in CASES:
        path = folder / f"{series}-{day}.xlsx"
        commands.export(built[0], "workbook", path, index="N", series=series, date=day)
        made[series, day] = path, commands.levels(built[0], "N", series=series, first=day, last=day).rows[0].level
    return made


def named(book, name):
    ((sheet, address),) = book.defined_names[name].destinations
    return book[sheet][address]


def calculate(book, cell):
    """Work a cell out from the formulas' text alone: names, references, SUM and the four operations."""
    if cell.data_type != "f":
        return cell.value or 0

    def replace(match):
        sheet = book[match["sheet"]] if match["sheet"] else cell.parent
        if match["span"]:
            return repr(sum(calculate(book, row[0]) for row in sheet[match["span"]]))
        return f"({calculate(book, sheet[match['cell']] if match['cell'] else named(book, match['name']))!r})"

    reference = r"SUM\((?P<span>[A-Z0-9:]+)\)|(?:(?P<sheet>\w+)!)?(?P<cell>\$?[A-Z]\$?\d+)|(?P<name>[a-z_]+)"
    return eval(re.sub(reference, replace, cell.value[1:]), {"__builtins__": {}})


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case[0]}-{case[1]}")
def test_formulas_and_stored_values_give_the_published_level(workbooks, case):
    path, level = workbooks[case]
    book, stored = openpyxl.load_workbook(path), openpyxl.load_workbook(path, data_only=True)
    assert named(book, "level").data_type == "f"
    assert named(book, "published_level").value == level
    assert calculate(book, named(book, "level")) == pytest.approx(level, rel=1e-13)
    for sheet in book:
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            shown = stored[sheet.title][cell.coordinate].value
            wanted = "OK" if cell.value.startswith("=IF(") else pytest.approx(calculate(book, cell), 1e-12, 1e-6)
            assert shown == wanted, f"{sheet.title}!{cell.coordinate}"


def without_stored_values(path, copy, old=b"", new=b""):
    """LibreOffice trusts stored values, so they must go for it to calculate."""
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(rb"</f><v>[^<]*</v>", b"</f>", source.read(name)).replace(old, new))
    return copy


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_recalculates_the_published_level(workbooks, tmp_path):
    copies = [without_stored_values(path, tmp_path / path.name) for path, _ in workbooks.values()]
    copies.append(without_stored_values(workbooks["price", PLAIN][0], tmp_path / "edited.xlsx", b">101<", b">102<"))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "out", *copies]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    for (_, day), (path, level) in workbooks.items():
        book = openpyxl.load_workbook(tmp_path / "out" / path.name, data_only=True)
        assert named(book, "level").value == pytest.approx(level, rel=1e-13), path.name
        assert named(book, "level_check").value == "OK"
        assert day == BASE or named(book, "opening_check").value == "OK"
        assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "e"]
    assert named(openpyxl.load_workbook(tmp_path / "out/edited.xlsx", data_only=True), "level_check").value == "DIFFERS"


def rows_of(path, sheet):
    headings, *rows = openpyxl.load_workbook(path, data_only=True)[sheet].iter_rows(min_row=4, values_only=True)
    return {row[0]: dict(zip(headings, row, strict=True)) for row in rows}


def test_an_edited_input_moves_the_level(ledger, tmp_path):
    commands.export(ledger, "workbook", tmp_path / "s.xlsx", index="S", series="gross", date=DIVIDENDS)
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    before = calculate(book, named(book, "level"))
    assert [cell.value for cell in book["Dividends"][5]][:4:3] == ["A", 2.5]
    book["Dividends"]["D5"] = 3.5
    # One more krona on A's 600 index shares, over the divisor. Gross and price levels were equal the day before.
    gain = 600 / calculate(book, named(book, "divisor"))
    assert calculate(book, named(book, "level")) == pytest.approx(before + gain, rel=1e-13)


def test_sources_stand_beside_the_inputs(workbooks, ledger):
    members = rows_of(workbooks["price", PLAIN][0], "Closing")
    assert members["A"]["price"] == 101
    assert "command line by @second (corrected)" in members["A"]["source of the price"]
    assert re.search(r"closes\.csv:\d+ by first", members["C"]["source of the price"])
    assert "actions.csv:3" in rows_of(workbooks["net", DIVIDENDS][0], "Dividends")["C"]["source"]
    assert "tax.csv:3" in rows_of(workbooks["net", DIVIDENDS][0], "Dividends")["C"]["source of the tax"]
    assert "carried from 2025-12-15" in rows_of(workbooks["price", CARRIED][0], "Closing")["E"]["note"]
    assert rows_of(workbooks["price", CARRIED][0], "Rates")["DKK"]["carried"] == "yes"
    assert "weighting" in rows_of(workbooks["price", REVIEW][0], "Adjustments")
    assert rows_of(workbooks["price", PLAIN][0], "Level")["Hash"]["how, or from where"] == commands.status(ledger).hash


def test_names_stay_text(workbooks):
    sheet = openpyxl.load_workbook(workbooks["price", PLAIN][0])["Closing"]
    issuers = {cell.value: cell.data_type for cell in sheet["B"][4:] if cell.value}
    assert issuers == dict.fromkeys([FORMULA, "<r><t>B</t></r>", "{=1+1}", "https://example.com", "0012", "F"], "s")


def test_as_known_gives_the_first_version(built, tmp_path):
    ledger, before = built
    commands.export(ledger, "workbook", tmp_path / "old.xlsx", index="NGI", date=PLAIN, as_known=before)
    old, new = (commands.levels(ledger, "NGI", first=PLAIN, as_known=at).rows[0].level for at in (before, None))
    book = openpyxl.load_workbook(tmp_path / "old.xlsx")
    assert calculate(book, named(book, "level")) == pytest.approx(old, rel=1e-13) != new


def test_an_unpublished_day_has_no_workbook(ledger, tmp_path):
    with pytest.raises(commands.Refusal, match="is not published for 2025-12-29"):
        commands.export(ledger, "workbook", tmp_path / "next.xlsx", index="N", date=NEXT)
    assert not list(tmp_path.iterdir())
