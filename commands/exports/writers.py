"""Writing datasets as CSV, as an Excel book and as a SQLite database. Each writer counts the rows that it wrote."""

import csv
import datetime as dt
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from typing import Any

from commands.exports import spreadsheets
from commands.exports.datasets import Dataset
from commands.exports.spreadsheets import DATE, HEADING, is_too_long, new_book, write_cell
from projections.read_tables import database
from projections.report import Cell, as_text, counted

_EXCEL_DIGITS = 15
_SQL_TYPES: dict[type, type] = {int: int, bool: int, float: float}
_WIDTHS: dict[type, int] = {dt.datetime: 33, dt.date: 12, float: 18, str: 18}
_WIDE_COLUMNS = {"hash": 66, "sha256": 66, "summary": 60, "reason": 50, "file": 30, "issuer": 28, "name": 28}


def _iso(cell: Cell) -> Cell:
    return cell.isoformat() if isinstance(cell, dt.date) else cell


def write_csv(draft: Path, dataset: Dataset) -> int:
    spellings: dict[type, Any] = {str: as_text, bool: lambda cell: str(cell).lower(), dt.datetime: _iso}
    special = [(place, spellings[kind]) for place, kind in enumerate(dataset.columns.values()) if kind in spellings]
    count = 0
    with draft.open("w", encoding="utf-8", newline="") as file:
        # With its default line end, CRLF, the writer quotes a cell that holds either character.
        writer = csv.writer(file)
        writer.writerow(dataset.columns)
        for cells in map(list, dataset.rows):
            for place, spell in special:
                cells[place] = None if cells[place] is None else spell(cells[place])
            writer.writerow(cells)
            count += 1
    return count


def write_sqlite(draft: Path, datasets: Sequence[Dataset]) -> dict[str, int]:
    counts, has_log = {}, any(dataset.name == "log" for dataset in datasets)
    try:
        with closing(sqlite3.connect(draft)) as connection, connection:
            db = database(connection)
            # A draft that fails is thrown away, so it needs no journal.
            db.execute("PRAGMA journal_mode = OFF")
            for dataset in sorted(datasets, key=lambda dataset: dataset.name != "log"):
                name, key = dataset.name, dataset.key
                types = {column: _SQL_TYPES.get(kind, str) for column, kind in dataset.columns.items()}
                pointers = {"position", "correction", "supersedes"} if has_log and name not in ("log", "about") else ()
                links = [(column, "log", "position") for column in types if column in pointers]
                db.create_table(name, types, pk=key or None, not_null=key, foreign_keys=links)
                insert = f'INSERT INTO "{name}" VALUES ({",".join("?" * len(types))})'
                counts[name] = connection.executemany(insert, (list(map(_iso, row)) for row in dataset.rows)).rowcount
    except sqlite3.OperationalError as error:
        raise OSError(str(error)) from None
    return {dataset.name: counts[dataset.name] for dataset in datasets}


def _number_if_exact(text: Cell) -> Cell:
    """A decimal fact is a number in Excel only where Excel holds all its digits."""
    fits = isinstance(text, str) and len(text.replace(".", "").strip("0")) <= _EXCEL_DIGITS
    return float(str(text)) if fits else text


class _Sheets:
    """One dataset in a book: on one sheet, or on as many as its rows need."""

    def __init__(self, book: Any, dataset: Dataset) -> None:
        self.book, self.dataset = book, dataset
        self.sheets: list[Any] = []
        self.count = self.cut = 0

    def _add_sheet(self) -> None:
        sheet = self.book.add_worksheet(self.dataset.name + (f" {len(self.sheets) + 1}" if self.sheets else ""))
        heading = self.book.add_format(HEADING)
        for place, (name, kind) in enumerate(self.dataset.columns.items()):
            sheet.set_column(place, place, max(len(name) + 4, _WIDE_COLUMNS.get(name) or _WIDTHS.get(kind, 12)))
            write_cell(sheet, 0, place, name, heading)
        sheet.freeze_panes(1, 0)
        self.sheets.append(sheet)

    def write(self) -> None:
        kinds, room = list(self.dataset.columns.values()), spreadsheets.MOST_ROWS - 1
        dated = self.book.add_format(DATE)
        self._add_sheet()
        for cells in self.dataset.rows:
            if self.count == room * len(self.sheets):
                self._add_sheet()
            sheet, row = self.sheets[-1], self.count % room + 1
            for place, (kind, cell) in enumerate(zip(kinds, cells, strict=True)):
                self.cut += isinstance(cell, str) and is_too_long(cell)
                shown = _number_if_exact(cell) if kind is Decimal else cell
                write_cell(sheet, row, place, shown, dated if kind is dt.date else None)
            self.count += 1
        for number, sheet in enumerate(self.sheets):
            sheet.autofilter(0, 0, min(room, self.count - room * number), len(kinds) - 1)

    def remarks(self) -> list[str]:
        name, remarks = self.dataset.name, []
        if len(self.sheets) > 1:
            remarks.append(f"{name} has more rows than an Excel sheet holds, so it takes {len(self.sheets)} sheets.")
        if self.cut:
            cells = counted(self.cut, "cell")
            remarks.append(f"{name}: {cells} cut to Excel's length, and marked so. CSV and SQLite hold all the text.")
        return remarks


def write_xlsx(draft: Path, datasets: Sequence[Dataset], remarks: list[str]) -> dict[str, int]:
    counts = {}
    with new_book(draft, streaming=True) as book:
        for dataset in datasets:
            sheets = _Sheets(book, dataset)
            sheets.write()
            counts[dataset.name] = sheets.count
            remarks += sheets.remarks()
    return counts
