"""What the readers' tests share: a few listings, and reading a file into plain rows."""

import io
import zipfile
from pathlib import Path
from typing import NamedTuple

import openpyxl

from commands.inputs.intake import Intake
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import read_levels, read_tables
from events.facts import Listing


def listing(security, exchange="XCSE", currency="DKK", date="2020-01-02", **more):
    return Listing(date=date, security=security, exchange=exchange, currency=currency, **more)


LISTINGS = (
    listing("NOVO B", isin="DK0062498333"),
    listing("MÆRSK B"),
    listing("ZEAL", isin="DK0060257814"),
    listing("SAND", "XSTO", "SEK"),
    listing("ERIC B", "XSTO", "SEK", isin="SE0000108656"),
    listing("NDA DK", isin="FI4000297767"),
    listing("NDA FI", "XHEL", "EUR", isin="FI4000297767"),
)


class Outcome(NamedTuple):
    tables: list
    intake: Intake

    def rows(self, kind=None):
        """Each row's stated cells."""
        return [
            {name: cell for name, cell in zip(table.columns, cells, strict=True) if cell}
            for table in self.tables
            if kind in (None, table.kind)
            for cells in zip(*table.columns.values(), strict=True)
        ]

    def sound(self, kind=None):
        assert self.intake.problems == []
        return self.rows(kind)

    def column(self, name, kind=None):
        return [row.get(name, "") for row in self.sound(kind)]

    @property
    def problem(self):
        assert len(self.intake.problems) == 1, self.intake.problems
        return str(self.intake.problems[0])

    @property
    def remarks(self):
        return "\n".join(self.intake.remarks)


def texts(files, listings=LISTINGS, **options):
    intake = Intake(listings)
    return Outcome(list(read_tables((), intake, ReadOptions(**options), files)), intake)


def text(content, name="in.csv", **options):
    return texts({name: content}, **options)


def paths(*given, listings=LISTINGS, **options):
    intake = Intake(listings)
    return Outcome(list(read_tables(given, intake, ReadOptions(**options))), intake)


def saved(content, name="in.csv", **options):
    """Read bytes from a file in the working folder, which is the test's own."""
    Path(name).write_bytes(content)
    return paths(name, **options)


def levels(path, content=None, **options):
    intake = Intake()
    return Outcome([read_levels(path, intake, ReadOptions(**options), content)], intake)


def workbook(formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def archive(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, member in members.items():
            packed.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as packed:
        return {name: packed.read(name) for name in packed.namelist()}
