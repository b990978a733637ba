"""Measure a workbook's XML as plain bytes, before a parser spends time and memory on it."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO

from commands.inputs.readers import limits
from commands.inputs.readers.documents import Document, check_size, open_archive
from commands.inputs.readers.report import Unreadable

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_CELL = re.compile(rb"<(?:\w+:)?c[ >/]")
# Sheets and shared texts are parsed a row or a text at a time. Any other part is parsed whole.
_STREAMED = re.compile(rb"<(?:\w+:)?(?:worksheet|sst)[\s>]")
_PIECE = re.compile(rb"<(?:\w+:)?(?:row|si)[ >/]")
_AS_CSV = "Save its sheets as CSV."


def too_many_cells() -> Unreadable:
    return Unreadable(f"The workbook has more than the limit of {limits.MOST_WORKBOOK_CELLS:,} cells", _AS_CSV)


def _chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """Each chunk ends where a tag ends, so that no tag's name is cut."""
    rest = b""
    for chunk in iter(partial(stream.read, limits.MEGABYTE), b""):
        end = chunk.rfind(b">") + 1 or len(chunk)
        yield rest + chunk[:end]
        rest = chunk[end:]


def _tags(xml: bytes) -> int:
    return xml.count(b"<") - xml.count(b"</")


def survey(document: Document, entries: Sequence[zipfile.ZipInfo]) -> bool:
    """Refuse a workbook that is too much work, and tell whether it has formulas."""
    check_size(sum(entry.file_size for entry in entries), limits.MOST_WORKBOOK_BYTES, "Unpacked, the workbook")
    has_formulas, cells, tags = False, 0, 0
    with open_archive(document) as archive:
        for entry in entries:
            with archive.open(entry) as stream:
                is_streamed, run = False, 0
                for number, chunk in enumerate(_chunks(stream)):
                    tags += _tags(chunk)
                    if tags > limits.MOST_TAGS_AT_ONCE + limits.MOST_TAGS_PER_BYTE * document.size:
                        raise Unreadable("The workbook has more tags than the limit for a file of its size", _AS_CSV)
                    is_streamed = is_streamed if number else bool(_STREAMED.search(chunk, 0, 1024))
                    runs = list(map(_tags, _PIECE.split(chunk) if is_streamed else [chunk]))
                    runs[0] += run
                    run = runs[-1]
                    if max(runs) > limits.MOST_TAGS_AT_ONCE:
                        most = limits.MOST_TAGS_AT_ONCE
                        raise Unreadable(
                            f"A row or part of the workbook has more than the limit of {most:,} tags", _AS_CSV
                        )
                    has_formulas = has_formulas or ("sheets/" in entry.filename and bool(_FORMULA.search(chunk)))
                    cells += len(_CELL.findall(chunk)) if is_streamed else 0
                    if cells > limits.MOST_WORKBOOK_CELLS:
                        raise too_many_cells()
    return has_formulas
