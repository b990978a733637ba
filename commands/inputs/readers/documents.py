"""Find the files that a command names, and open their bytes: on disk, in memory or in a zip archive."""

import hashlib
import io
import os
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from commands.inputs.intake import Intake
from commands.inputs.readers import limits
from commands.inputs.readers.report import Report, Unreadable
from events.base import Source

DATA_SUFFIXES = {".csv", ".tsv", ".tab", ".psv", ".dat", ".json", ".xml", ".xlsx", ".xlsm", ".zip", ".parquet", ".pq"}
# Not readable, but surely meant as data: passing over one in a folder would lose facts without a refusal.
DATA_SUFFIXES |= {".xls", ".xlsb", ".ods", ".numbers", ".jsonl", ".gz", ".7z"}
# These hold notes as often as data, so their content decides.
DOUBTFUL_SUFFIXES = {".txt", ""}

ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, UnicodeDecodeError)


@dataclass(frozen=True)
class Document:
    """Bytes that can be read more than once. `name` may tell the security or the date; `source` is the provenance."""

    source: Source
    name: str
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    in_folder: bool = False
    from_text: bool = False

    def chunks(self) -> Iterator[bytes]:
        with self.open() as stream:
            yield from iter(partial(stream.read, limits.MEGABYTE), b"")

    def start(self, size: int = 4096) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def whole(self, most: int, what: str) -> bytes:
        check_size(self.size, most, what)
        return b"".join(self.chunks())


def check_size(size: int, most: int, what: str) -> None:
    if size > most:
        raise Unreadable(f"{what} is larger than the limit of {most // limits.MEGABYTE:,} MB", "Split it.")


def find_files(paths: Sequence[str | Path], intake: Intake) -> Iterator[tuple[str, bool]]:
    """Each file once, as its name and whether it was found in a folder rather than named."""
    seen: set[str] = set()
    folders = [str(path) for path in paths if os.path.isdir(path)]
    named = {os.path.realpath(path) for path in paths if not os.path.isdir(path) and "\0" not in str(path)}
    for path in map(str, paths):
        names = _folder_files(path, intake) if path in folders else [path]
        for name in names:
            real = name if "\0" in name else os.path.realpath(name)
            if real not in seen:
                seen.add(real)
                yield name, path in folders and real not in named


def _folder_files(folder: str, intake: Intake) -> list[str]:
    report = Report(intake, Source(file=printable(folder)))
    files: list[str] = []
    with report.guarding():
        for name in _walk(folder, set()):
            if Path(name).suffix.lower() in DATA_SUFFIXES | DOUBTFUL_SUFFIXES:
                files.append(name)
            else:
                intake.remarks.append(f"{printable(name)}: Passed over, as it is not a data file.")
        if not files:
            raise Unreadable("The folder holds no data file", "Put CSV, xlsx, Parquet, JSON, XML or zip files in it.")
    return files


def _walk(folder: str, visited: set[str]) -> Iterator[str]:
    visited.add(os.path.realpath(folder))
    for name in sorted(os.listdir(folder)):
        path = os.path.join(folder, name)
        if _is_hidden(name):
            continue
        if not os.path.isdir(path):
            # A pipe or a device would block; a broken link is passed on, to be reported.
            if os.path.isfile(path) or not os.path.exists(path):
                yield path
        elif os.path.realpath(path) not in visited:
            yield from _walk(path, visited)


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX")) or fnmatch(name, "*.ledger*")


def printable(name: str) -> str:
    """A file name that is not valid Unicode could not be stored in an event."""
    return name.encode(errors="backslashreplace").decode()


def file_document(name: str, in_folder: bool) -> Document:
    if "\0" in name or not os.path.exists(name):
        raise Unreadable("There is no such file or folder", "Check the path.")
    status = os.stat(name)
    with open(name, "rb") as stream:
        if not stat.S_ISREG(status.st_mode):
            content = stream.read(limits.MOST_PIPED_BYTES + 1)
            check_size(len(content), limits.MOST_PIPED_BYTES, "The piped input")
            return _memory_document(name, content, from_text=False)
        check_size(status.st_size, limits.MOST_FILE_BYTES, "The file")
        source = Source(file=printable(name), sha256=hashlib.file_digest(stream, "sha256").hexdigest())
    return Document(source, Path(source.file).name, status.st_size, partial(_open_unchanged, name, status), in_folder)


@contextmanager
def _open_unchanged(name: str, hashed: os.stat_result) -> Iterator[IO[bytes]]:
    """The recorded hash must be that of the bytes that were read, even if a download is still running."""
    with open(name, "rb") as stream:
        yield stream
        now = os.fstat(stream.fileno())
    if (now.st_ino, now.st_size, now.st_mtime_ns) != (hashed.st_ino, hashed.st_size, hashed.st_mtime_ns):
        raise Unreadable("The file changed while it was read", "Wait until it is complete, and try again.")


def text_document(name: str, text: str) -> Document:
    return _memory_document(name, text.encode(errors="backslashreplace"), from_text=True)


def _memory_document(name: str, content: bytes, from_text: bool) -> Document:
    source = Source(file=printable(name), sha256=hashlib.sha256(content).hexdigest())
    return Document(source, Path(source.file).name, len(content), lambda: io.BytesIO(content), from_text=from_text)


def part_of(source: Source, part: str) -> Source:
    """The source of one of a file's several sheets or members, whose line numbers would otherwise be confused."""
    return Source(file=f"{source.file}#{printable(part)}", sha256=source.sha256)


@contextmanager
def open_archive(document: Document) -> Iterator[zipfile.ZipFile]:
    with document.open() as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                yield archive
        except (*ZIP_ERRORS, ValueError, OSError) as error:
            cause = f"The zip or xlsx file is cut, damaged or locked with a password ({str(error)[:120]})"
            raise Unreadable(cause, "Download or save it again.") from error


def archive_entries(document: Document) -> list[zipfile.ZipInfo]:
    with open_archive(document) as archive:
        entries = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
    if len(entries) > limits.MOST_ARCHIVE_MEMBERS:
        raise Unreadable(f"The archive has more than the limit of {limits.MOST_ARCHIVE_MEMBERS:,} files", "Split it.")
    # zipfile never unpacks more than the stated size, so a false statement cannot get past this.
    unpacked = sum(entry.file_size for entry in entries)
    check_size(unpacked, limits.MOST_UNPACKED_BYTES, "Unpacked, the file")
    if unpacked > limits.UNPACKED_BYTES_OF_ANY_FILE + limits.MOST_GROWTH * document.size:
        cause = "The file unpacks to more than the limit for a file of its size"
        raise Unreadable(cause, "Unpack it, or save its sheets as CSV.")
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise Unreadable("The archive uses an unusual kind of compression", "Unpack it, and give its files.")
    return entries


def archive_members(document: Document, entries: Sequence[zipfile.ZipInfo]) -> list[Document]:
    shown = [entry for entry in entries if not any(map(_is_hidden, PurePosixPath(entry.filename).parts))]
    if not shown:
        raise Unreadable("The archive is empty", "Download it again.")
    several = len(shown) > 1
    return [
        Document(
            source=part_of(document.source, entry.filename) if several else document.source,
            name=PurePosixPath(entry.filename).name,
            size=entry.file_size,
            open=partial(_open_member, document, entry),
            in_folder=several or document.in_folder,
        )
        for entry in sorted(shown, key=lambda entry: entry.filename)
    ]


@contextmanager
def _open_member(document: Document, entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with open_archive(document) as archive, archive.open(entry) as stream:
        yield stream
