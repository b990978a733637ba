"""The lines of a kept file, decoded and numbered as they were when it was loaded."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO

from commands.inputs.intake import Intake
from commands.inputs.readers import documents
from commands.inputs.readers.decoding import detect_encoding
from commands.inputs.readers.documents import Document
from commands.inputs.readers.frames import parquet_as_csv
from commands.inputs.readers.report import Report, Unreadable
from commands.inputs.readers.workbooks import is_workbook, read_sheets
from events.files import FileKept
from ledger.chain import Recorded
from ledger.errors import Problem, Refusal
from ledger.family import IndexFamily
from ledger.files import content_of

_IN_MEMORY = 64 << 20


def _choose(parts: list[str], name: str) -> str:
    """The sheet or member that a source's name points to, as in `prices.zip#march.xlsx#Closes`."""
    named = [part for part in parts if f"#{documents.printable(part)}#" in f"{name}#"]
    if len(parts) > 1 and not named:
        raise Unreadable(f"It holds several parts ({', '.join(parts[:10])})", "Give the position of one's facts.")
    return max(named or parts, key=len)


def _lines(document: Document, name: str, encoding: str | None) -> Iterator[tuple[int, str]]:
    report = Report(Intake(), document.source)
    if document.start().startswith(b"PAR1"):
        document = parquet_as_csv(document)
    if not document.start().startswith(b"PK\x03\x04"):
        encoding = detect_encoding(document, encoding, report)
        with document.open() as stream:
            text = io.TextIOWrapper(stream, encoding=encoding, errors="replace")
            yield from ((number, line.removesuffix("\n")) for number, line in enumerate(text, start=1))
            text.detach()
    elif is_workbook(entries := documents.archive_entries(document)):
        sheets = read_sheets(document, entries, report)
        yield from ((number, " | ".join(cells)) for number, cells in sheets[_choose(list(sheets), name)])
    else:
        bare = replace(document, source=document.source.model_copy(update={"file": ""}))
        members = {member.source.file[1:]: member for member in documents.archive_members(bare, entries)}
        yield from _lines(members[_choose(list(members), name)], name, encoding)


def kept_lines(family: IndexFamily, kept: Recorded[FileKept], name: str) -> Iterator[tuple[int, str]]:
    """Each line with its number. `name` is the file as an event names it. A workbook's line is a row's cells."""
    with tempfile.SpooledTemporaryFile(_IN_MEMORY) as copy:
        copy.writelines(content_of(family, kept))

        @contextmanager
        def from_start() -> Iterator[IO[bytes]]:
            copy.seek(0)
            yield copy

        try:
            yield from _lines(Document(kept.event.source, name, kept.event.size, from_start), name, kept.event.encoding)
        except Unreadable as error:
            raise Refusal([Problem(error.cause, error.way_out, name)]) from None
