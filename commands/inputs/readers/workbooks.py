"""Excel workbooks: a grid for each sheet that has a known header."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import islice, repeat
from typing import Any

from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import limits
from commands.inputs.readers.documents import Document, open_archive
from commands.inputs.readers.grids import Block, Grid, Rows, Typed, block_of, is_blank
from commands.inputs.readers.headers import no_header
from commands.inputs.readers.heads import find_head, headed
from commands.inputs.readers.report import Report, Unreadable
from commands.inputs.readers.workbook_size import survey, too_many_cells

NOT_CALCULATED = "#NOT-CALCULATED!"
_ROWS_PER_BLOCK = 4096
_EXCEL_ROWS = 1_048_576
_CHARACTERS_PER_CELL = 20
_STORED_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-([0-9]{2})T[0-9:.]+")
_DATE_TEXT = re.compile(r"[0-9]{1,2}([-/.])[0-9]{1,2}\1[0-9]{2}")
_NUMBER_TEXT = re.compile(r"[0-9]+[.,][0-9]+")
_DATE_1904 = re.compile(rb"""date1904\s*=\s*["'](?:1|true)""")
_LITERALS = re.compile(r'"[^"]*"|\\.')


def is_workbook(entries: Sequence[zipfile.ZipInfo]) -> bool:
    return any(entry.filename == "[Content_Types].xml" for entry in entries)


def read_sheets(document: Document, entries: Sequence[zipfile.ZipInfo], report: Report) -> dict[str, Rows]:
    """The rows of each visible sheet that has any, with their numbers."""
    has_formulas = survey(document, entries)
    content = document.whole(limits.MOST_WORKBOOK_BYTES, "The workbook")
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, none of which is data.
            warnings.simplefilter("ignore")
            return _sheets(content, has_formulas, report)
    except Unreadable:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        cause = f"This is not a sound xlsx workbook ({type(error).__name__}: {str(error)[:120]})"
        raise Unreadable(cause, "Save it again as xlsx or CSV.") from error


def _sheets(content: bytes, has_formulas: bool, report: Report) -> dict[str, Rows]:
    # openpyxl parses with defusedxml, which refuses entities.
    from openpyxl import load_workbook

    load = partial(load_workbook, read_only=True, keep_links=False)
    values = load(io.BytesIO(content), data_only=True)
    formulas = load(io.BytesIO(content), data_only=False) if has_formulas else None
    sheets: dict[str, Rows] = {}
    room = limits.MOST_WORKBOOK_CELLS
    for sheet in values.worksheets:
        if sheet.sheet_state != "visible":
            report.remark(f"Passed over the hidden sheet {sheet.title!r}.")
            continue
        rows: Rows = []
        for line, cells in _rows(sheet, formulas[sheet.title] if formulas else None):
            # Cells can share one long text, which then counts for each of them.
            room -= max(1, len(cells), sum(map(len, cells)) // _CHARACTERS_PER_CELL)
            if room < 0 or line > _EXCEL_ROWS:
                raise too_many_cells()
            if not is_blank(cells):
                rows.append((line, cells))
        if rows:
            sheets[sheet.title] = rows
    return sheets


def _rows(sheet: Any, formulas: Any) -> Iterator[tuple[int, list[str]]]:
    # Some writers state too small a size, and openpyxl would stop there.
    for view in filter(None, (sheet, formulas)):
        view.reset_dimensions()
    formula_rows = formulas.iter_rows() if formulas else repeat(())
    for line, (row, formula_row) in enumerate(zip(sheet.iter_rows(), formula_rows, strict=False), 1):
        cells = [_text(cell) for cell in row]
        for place, formula in enumerate(formula_row):
            if formula.data_type == "f" and row[place].value is None and row[place].data_type == "n":
                cells[place] = NOT_CALCULATED
        yield line, cells


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # Excel keeps 15 digits; the rest is binary noise, which could turn 56.5% into 56.4999...%.
        number = Decimal(value if isinstance(value, int) else f"{value:.15g}")
        if "%" in _LITERALS.sub("", cell.number_format or ""):
            return Typed(f"{number.scaleb(2):f}%")
        return Typed(f"{number:f}")
    return value.isoformat() if isinstance(value, dt.date) else str(value)


def sheet_grid(document: Document, title: str, rows: Rows, options: ReadOptions, report: Report) -> Grid:
    head = find_head(rows[: limits.MOST_TITLE_ROWS + 1], options)
    if not head.rank:
        raise no_header(rows)
    header_line, header = rows[head.last][0], head.header
    width = max(column for column, heading in enumerate(header, 1) if heading.strip())
    body = [(line, cells) for line, cells in rows[head.last + 1 :] if cells != header]
    if beyond := [line for line, cells in body if not is_blank(cells[width:])]:
        report.remark("Ignored the cells to the right of the last heading.", beyond[0])
    for column, heading in enumerate(header[:width]):
        _check_half_converted(heading, [(line, cells[column]) for line, cells in body if column < len(cells)], report)

    def blocks(_: Report) -> Iterator[Block]:
        fitted = ((line, (cells + [""] * width)[:width]) for line, cells in body if not is_blank(cells[:width]))
        while run := list(islice(fitted, _ROWS_PER_BLOCK)):
            yield block_of([cells for _, cells in run], [line for line, _ in run])

    headings, names = [heading.strip() for heading in header[:width]], (title, document.name)
    grid = Grid(headings, header_line, blocks, names, document.in_folder, typed=True)
    return headed(replace(grid, counts_days_from_1904=_counts_from_1904(document)), head, rows, report, options)


def _counts_from_1904(document: Document) -> bool:
    """Excel for the Mac long counted its days so. openpyxl knows of it only in cells that are formatted as dates."""
    with open_archive(document) as archive:
        books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        return any(_DATE_1904.search(archive.read(name)) for name in books)


def _check_half_converted(heading: str, cells: list[tuple[int, str]], report: Report) -> None:
    """Excel converts what fits its own locale and leaves the rest as text. So 03/04 is swapped and 13/04 is not."""
    days = [int(match[1]) for _, cell in cells if (match := _STORED_DATE.fullmatch(cell))]
    texts = [(line, cell) for line, cell in cells if not isinstance(cell, Typed)]
    unconverted = next(((line, cell) for line, cell in texts if _DATE_TEXT.match(cell)), None)
    if unconverted and days and max(days) <= 12:
        cause = f"{heading} has both dates and text such as {unconverted[1]!r}: Excel may have swapped days and months"
        raise Unreadable(
            cause, "Load the file that the sheet was made from, or make all of them dates.", unconverted[0]
        )
    unconverted = next(((line, cell) for line, cell in texts if _NUMBER_TEXT.fullmatch(cell)), None)
    if unconverted and len(texts) < len(cells):
        remark = f"{heading} has both numbers and text such as {unconverted[1]!r}."
        report.remark(f"{remark} Check that Excel has not taken a decimal mark for thousands.", unconverted[0])
