"""Turn the files that users have into tables of canonical text.

Bad input never raises: it becomes a problem in the `Intake`, its rows are left out, and reading goes on. The intake
is complete only when the tables have all been taken.

    documents, decoding     bytes and text, from folders, files and archives
    opening                 picks delimited, workbooks, frames, nasdaq_json or central_banks by the bytes
    heads, headers          find the header; renaming and translating bring --column and vendors to our names
    reading                 hands each grid to layouts, prices, rates, wide, yahoo_actions, post_trade or screeners
    converting              checks every cell, with numbers, dates, words and resolving
    cadence, adjusted, wide_values   test a whole file's values against what it was taken for
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from commands.inputs.intake import Intake, Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers.documents import file_document, find_files, printable, text_document
from commands.inputs.readers.levels import levels_table
from commands.inputs.readers.opening import Part, open_parts
from commands.inputs.readers.reading import read_parts
from commands.inputs.readers.renaming import check_all_found, check_columns
from commands.inputs.readers.report import Report
from events.base import Source

__all__ = ["read_levels", "read_tables"]


def read_tables(
    paths: Sequence[str | Path], intake: Intake, options: ReadOptions, texts: Mapping[str, str] | None = None
) -> Iterator[Table]:
    """Read files and folders, and `texts` by their file names. Every table of securities comes before any other."""
    files = (found for found in find_files(paths, intake) if intake.only is None or found[0] in intake.only)
    parts = chain(
        (part for name, in_folder in files for part in _file_parts(name, in_folder, intake, options)),
        (part for named in (texts or {}).items() for part in open_parts(text_document(*named), intake, options)),
    )
    return read_parts(parts, intake, options)


def read_levels(path: str | Path, intake: Intake, options: ReadOptions, text: str | None = None) -> Table:
    """Read an index's levels, in order of date. With `text`, the path is only a name."""
    check_columns(options)
    name = str(path)
    if text is None:
        parts = list(_file_parts(name, False, intake, options))
    else:
        parts = list(open_parts(text_document(name, text), intake, options))
    check_all_found(intake, options)
    return levels_table(parts, Report(intake, Source(file=printable(name))), options)


def _file_parts(name: str, in_folder: bool, intake: Intake, options: ReadOptions) -> Iterator[Part]:
    with Report(intake, Source(file=printable(name))).guarding():
        hashed = intake.hashed.get(name)
        document = replace(hashed, in_folder=in_folder) if hashed else file_document(name, in_folder)
        yield from open_parts(document, intake, options)
