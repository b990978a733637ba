"""Open a file by what its bytes are, whatever its name says."""

import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

from commands.inputs.intake import Intake
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import documents
from commands.inputs.readers.decoding import detect_encoding, whole_text
from commands.inputs.readers.delimited import delimited_grid
from commands.inputs.readers.documents import Document
from commands.inputs.readers.frames import parquet_as_csv
from commands.inputs.readers.grids import Feed, Grid, Rows
from commands.inputs.readers.nasdaq_json import Screener, read_json
from commands.inputs.readers.post_trade import EMPTY_FILES, is_silent_minute
from commands.inputs.readers.report import Report, Unreadable, Unrecognised
from commands.inputs.readers.workbooks import is_workbook, read_sheets, sheet_grid
from ledger.files import InputFile

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": ("an old Excel file (xls), or a workbook with a password", "Save it as plain xlsx or CSV."),
    b"\x1f\x8b": ("a gzip file", "Unpack it first."),
    b"SQLite format 3": ("a database", "Give a ledger with --ledger, not as an input file."),
    b"%PDF": ("a PDF file", "Get the data as CSV or xlsx."),
}
# Stooq's headings stand in angle brackets, as in <TICKER>,<PER>.
_BRACKETED_HEADING = re.compile(r"<\w+> *[,;\t|]")


class Part(NamedTuple):
    """One table's worth of a file: all of it, a sheet, or a member of an archive."""

    content: Grid | Feed | Screener
    report: Report
    in_folder: bool


def open_parts(document: Document, intake: Intake, options: ReadOptions, in_archive: bool = False) -> Iterator[Part]:
    report = Report(intake, document.source)
    suffix = PurePath(document.name).suffix.lower()
    is_stray = document.in_folder and suffix not in documents.DATA_SUFFIXES
    opened = InputFile(document.source, document.size, document.chunks, options.encoding)
    if not in_archive:
        intake.opened.append(opened)
    with report.guarding():
        try:
            if is_stray and suffix not in documents.DOUBTFUL_SUFFIXES:
                raise Unrecognised("This is not a data file")
            yield from _parts(document, report, options, in_archive)
        except Unrecognised:
            if not is_stray:
                raise
            opened.used = False
            report.remark("Passed over, as it is not a data file.")


def _parts(document: Document, report: Report, options: ReadOptions, in_archive: bool) -> Iterator[Part]:
    start = document.start()
    if is_silent_minute(document):
        report.intake.totals[EMPTY_FILES] += 1
        return
    for signature, (what, way_out) in _FOREIGN.items():
        if start.startswith(signature):
            raise Unrecognised(f"This is {what}", way_out)
    if start.startswith(b"PAR1"):
        yield Part(delimited_grid(parquet_as_csv(document), "utf-8", options, report), report, document.in_folder)
        return
    if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield Part(_text_content(document, start, report, options), report, document.in_folder)
        return
    entries = documents.archive_entries(document)
    if is_workbook(entries):
        yield from _sheet_parts(document, read_sheets(document, entries, report), report, options)
    elif any(entry.filename == "mimetype" for entry in entries):
        raise Unreadable("This is an OpenDocument file", "Save it as xlsx or CSV.")
    elif in_archive:
        raise Unreadable("This is an archive inside an archive", "Unpack it first.")
    else:
        for member in documents.archive_members(document, entries):
            yield from open_parts(member, report.intake, options, in_archive=True)


def _text_content(document: Document, start: bytes, report: Report, options: ReadOptions) -> Grid | Feed | Screener:
    encoding = detect_encoding(document, options.encoding, report)
    try:
        first = start.decode(encoding, errors="ignore").lstrip("\ufeff \t\r\n")
    except UnicodeError as error:
        raise Unreadable(f"The file cannot be read as {encoding}", "Give another --encoding.") from error
    if first.startswith("<") and not _BRACKETED_HEADING.match(first):
        # The XML parsers take long to import, and few commands need them.
        from commands.inputs.readers.central_banks import read_xml

        return read_xml(whole_text(document, encoding), document, report, options)
    if first.startswith("{") or (first.startswith("[") and first[1:].lstrip()[:1] in "{[]"):
        return read_json(whole_text(document, encoding), document, report, options)
    return delimited_grid(document, encoding, options, report)


def _sheet_parts(document: Document, sheets: dict[str, Rows], report: Report, options: ReadOptions) -> Iterator[Part]:
    """A sheet of notes is passed over, as long as another sheet has data."""
    if not sheets:
        raise Unreadable("The workbook is empty", "Download or save it again.")
    several = len(sheets) > 1
    notes = []
    for title, rows in sheets.items():
        sheet_report = Report(report.intake, documents.part_of(document.source, title)) if several else report
        with sheet_report.guarding():
            try:
                grid = sheet_grid(document, title, rows, options, sheet_report)
                yield Part(grid, sheet_report, document.in_folder or several)
            except Unrecognised:
                notes.append(title)
                if not several or len(notes) == len(sheets):
                    raise
                sheet_report.remark("Passed over, as the sheet has no known header.")
