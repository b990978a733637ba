"""Seeded damage and seeded spellings: a clear problem or a right result, and never an exception."""

import datetime as dt
import json
import os
import random
import re
from fractions import Fraction

import pytest
from reader_helpers import archive, levels, members, saved, text, workbook
from test_reader_layouts import EURONEXT, GENERIC_XML, MESSAGE, NORGES, YFINANCE
from test_reader_vendors import ECB, INDEX_HISTORY, NATIONALBANK, POST_TRADE, SHARE_HEADERS, share

from commands.inputs.readers.kinds import KINDS, NUMBER_FORMS, Column
from events.base import NUMBER

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "150"))
COLUMNS = {kind.name: kind.columns | {"published": Column("amount", False)} for kind in KINDS}
BOOK = workbook(a=[["date", "security", "close"], [dt.date(2026, 3, 2), "ZEAL", 1.5]])
HISTORY = {"chartData": {"symbol": "ZEAL"}, "rows": [{"dateTime": "2026-03-02", "close": "1,368.5"}]}
SEEDS = {
    "closes": 'date,security,close,volume\n2026-03-02,MÆRSK B,"13,620.5",7\n13/03/2026,ZEAL,401,\n',
    "securities": "date;security;exchange;currency;name;type\n2026-03-02;A;XCSE;DKK;Møller;fund\n",
    "actions": "ex_date,security,action,percent,other\n2 March 2026,ZEAL,merger,5%,SAND\n",
    "trades": "time,security,price,quantity,type,trade_id\n2026-03-02T09:00:10.017+01:00,ZEAL,1.5,10,auction,7\n",
    "history": SHARE_HEADERS[1] + "\n2026-03-03;9,90;10,10;0,00;11;9;10,50;10,125;200;2025;7;\n",
    "wide": "Date\tZEAL\tSAND\n2026-03-02\t1.5\t2\n",
    "post-trade": POST_TRADE + "2026-03-02T09:00:10Z;SE0000108656;96.90;;SEK;MONE;10;XSTO;CLOB;7;AMND\n",
    "index": INDEX_HISTORY,
    "xml": NATIONALBANK,
    "screener": json.dumps([share(volume=10, turnover=100), share("B", "FI0000000002", "EUR")]),
    "json": json.dumps(HISTORY),
    "utf-16": ECB.encode("utf-16"),
    "zip": archive({"a.csv": ECB}),
    "xlsx": BOOK,
}
VENDORS = {
    "yfinance": YFINANCE,
    "yahoo-actions": "Date,Dividends,Stock Splits\n2026-03-02 18:00:00-05:00,1.5,0\n2026-03-04,0,1:3\n",
    "yahoo-splits": "Date,High,Low,Close,Adj Close,Stock Splits\n03/02/2026,1,1,1.23456,1,0\n03/03/2026,1,1,2,1,2\n",
    "euronext": f"{EURONEXT}\n13/03/2026;1;1;1;1;1.5;15;9;16;1\n",
    "counts": "Date,Close,Shares,Turnover\n2026-03-02,1.5,900,7\n2026-03-03,1.5,900,7\n",
    "norges-bank": NORGES,
    "sdmx-json": json.dumps(MESSAGE),
    "sdmx-xml": GENERIC_XML,
    "riksbank": '[{"seriesId":"SEKEURPMI","date":"2026-03-02","value":11.5}]',
}
SEEDS |= VENDORS
SPLINTERS = [
    *(bytes([byte]) for byte in b',;\t"\n\r.-0 9e%[{}<&\0\xff\xc3'),
    b"null",
    b"\\ud800",
    b"9" * 30,
    b"\xc2\xb2",
]


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def damaged(content, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(content) + 1)
        end = start + chance.choice([0, 0, 1, 1, 2, 9, 40, len(content)])
        content = (
            content[:start] + chance.choice([b"", chance.randbytes(1), *chance.sample(SPLINTERS, 4)]) + content[end:]
        )
    return content


def check(outcome):
    assert outcome.tables or outcome.intake.problems or outcome.intake.remarks
    for problem in outcome.intake.problems:
        assert problem.file and problem.way_out and str(problem).encode()
    for table in outcome.tables:
        for name, cells in table.columns.items():
            column = COLUMNS[table.kind][name]
            assert len(cells) == len(table.lines)
            assert all(cells) or not column.required
            for cell in filter(None, cells):
                if column.form in NUMBER_FORMS:
                    assert re.fullmatch(NUMBER, cell) and not re.search(r"\..*0$", cell)
                    assert cell != "0" or column.form != "positive"
                elif column.form == "date":
                    assert dt.date.fromisoformat(cell).isoformat() == cell
                elif column.form == "time":
                    assert re.fullmatch(r"[-\d]{10}T[:\d]{8}(\.\d{6})?(Z|[+-]\d\d:[0-5]\d)?", cell)


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(name):
    chance, seed = random.Random(name), SEEDS[name]
    for _ in range(ROUNDS // 3 if name in ("xlsx", *VENDORS) else ROUNDS):
        content = damaged(seed if isinstance(seed, bytes) else seed.encode(), chance)
        check(saved(content, "SAND-2026-03-02.csv", skip_unknown=chance.random() < 0.2))
        check(levels("SAND-2026-03-02.csv"))


def test_damaged_parts_of_a_workbook():
    chance, parts = random.Random(1), members(BOOK)
    for _ in range(ROUNDS // 2):
        name = chance.choice([*parts, *["xl/worksheets/sheet1.xml"] * 9])
        check(saved(archive(parts | {name: damaged(parts[name], chance)})))


def test_a_number_is_read_rightly_or_refused_in_any_locale():
    chance, read = random.Random(2), 0
    for _ in range(ROUNDS * 4):
        mark, group = chance.choice([(".", ""), (".", ","), (".", " "), (",", ""), (",", "."), (",", "\xa0")])
        places = chance.choice([0, 2, 3, 3, 4])
        units = [chance.randint(1, 10 ** chance.randint(1, 9)) for _ in range(chance.randint(1, 3))]
        cells = [f"{unit / 10**places:,.{places}f}".translate({44: group, 46: mark}) for unit in units]
        outcome = text("date;security;close\n" + "".join(f"2026-03-02;ZEAL;{cell}\n" for cell in cells))
        if outcome.intake.problems:
            assert "--decimal" in outcome.problem
        else:
            assert list(map(Fraction, outcome.column("close"))) == [Fraction(unit, 10**places) for unit in units]
            read += 1
    assert read > ROUNDS * 3


def test_checking_a_whole_column_agrees_with_checking_each_cell():
    chance = random.Random(3)
    for _ in range(ROUNDS * 4):
        cell = "".join(chance.choices("0001599..- ", k=chance.randint(0, 5)))
        content = f"date,security,close,volume\n2026-03-02,ZEAL,{cell},{cell}\n"
        # The spaces keep the second file's columns from being checked whole.
        assert text(content).rows() == text(content + "2026-03-03,ZEAL,1 ,1 \n").rows()[:-1]
