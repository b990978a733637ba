"""Small files that would be much work are refused before any parser sees them."""

import random

import pytest
from reader_helpers import archive, members, saved, workbook

from commands.inputs.definitions import parse_toml
from ledger.errors import Refusal

SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture(autouse=True)
def _no_parser(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for parser in ("openpyxl.load_workbook", "json.loads", "defusedxml.sax.parseString", "tomllib.loads"):
        monkeypatch.setattr(parser, lambda *_, **__: pytest.fail("the parser was started"))


def swollen(part, end, filling, ballast=0):
    parts = members(workbook(closes=[["date", "security", "close"]]))
    parts[part] = parts[part].replace(end, filling + end)
    return archive(parts | {"xl/media/image1.png": random.Random(1).randbytes(ballast)})


@pytest.mark.parametrize(
    ("part", "end", "filling", "times", "ballast"),
    [
        (SHEET, b"</sheetData>", b"<row>" + b"<c/>" * 1000 + b"</row>", 1000, 0),
        (SHEET, b"</row>", b"<c/>", 400_000, 200_000),
        (SHEET, b"</t>", b"x", 20_000_000, 0),
        ("xl/styles.xml", b"</cellXfs>", b"<xf/><row/>", 200_000, 200_000),
    ],
    ids=["many rows", "one row", "one text", "styles"],
)
def test_a_workbook(part, end, filling, times, ballast):
    content = swollen(part, end, filling * times, ballast)
    assert "than the limit" in saved(content, "in.xlsx").problem


@pytest.mark.parametrize(
    ("start", "filling"), [(b"[", b"{},"), (b"[[", b'"" ' * 3), (b"<a>", b"<b/>"), (b"<a ", b'b="" ' * 2)]
)
def test_json_and_xml(start, filling):
    assert "than the limit" in saved(start + filling * 1_600_000).problem


def test_xml_that_gives_each_tag_attributes():
    assert "declares attributes" in saved(b'<!DOCTYPE a [<!ATTLIST b c CDATA "d">]><a><b/></a>').problem


@pytest.mark.parametrize(
    "text",
    ["a" + ".a" * 40_000 + "=1", "[a" + " . 'a'" * 99 + "]", "".join(f"k{n}.a.b.c=1\n" for n in range(9000))],
    ids=["long", "quoted", "many"],
)
def test_toml(text):
    with pytest.raises(Refusal, match="than the limit"):
        parse_toml(text, "a.toml")
