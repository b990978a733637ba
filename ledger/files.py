"""Keeping input files in the ledger under `policy --keep-files`, and getting them back."""

import base64
import gzip
import hashlib
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from events.base import Source
from events.files import FileContent, FileKept, FilesRefused, RefusedFile
from ledger.chain import FAMILY, Recorded
from ledger.errors import Damage, Problem, Refusal
from ledger.family import IndexFamily
from ledger.governance import policy_of

_PART_BYTES = 4 << 20
_PROBLEMS_RECORDED = 20


@dataclass
class InputFile:
    """A file that a command opened. It is `used` unless the command passed it over as no data file."""

    source: Source
    size: int
    read: Callable[[], Iterable[bytes]]
    encoding: str | None = None
    used: bool = True


def kept_files(family: IndexFamily) -> dict[str | None, Recorded[FileKept]]:
    """By SHA-256."""
    return {recorded.event.source.sha256: recorded for recorded in family.events(FileKept)}


def _changed(file: InputFile) -> Refusal:
    way_out = "Wait until it is complete, and try again."
    return Refusal([Problem("The file changed or went away while it was read", way_out, file.source.file)])


def _chunks(file: InputFile) -> Iterator[bytes]:
    try:
        yield from file.read()
    except Exception as error:  # Each reader has its own way of saying that the bytes are no longer there.
        raise _changed(file) from error


def _packed(file: InputFile) -> list[FileContent]:
    digest, parts, waiting = hashlib.sha256(), list[bytes](), bytearray()
    for chunk in _chunks(file):
        digest.update(chunk)
        waiting += chunk
        if len(waiting) >= _PART_BYTES:
            parts.append(gzip.compress(waiting, 6, mtime=0))
            waiting.clear()
    if waiting:
        parts.append(gzip.compress(waiting, 6, mtime=0))
    if digest.hexdigest() != file.source.sha256:
        raise _changed(file)
    return [FileContent(gzip=base64.b64encode(part).decode()) for part in parts]


def keep_inputs(family: IndexFamily) -> None:
    """Stage each file that the command used, if the policy asks for that and the ledger does not hold it yet."""
    if not (family.inputs and policy_of(family).keep_files):
        return
    held = set(kept_files(family))
    for file in family.inputs:
        if file.used and file.source.sha256 not in held:
            held.add(file.source.sha256)
            parts = _packed(file)
            family.record(FileKept(source=file.source, size=file.size, encoding=file.encoding, length=len(parts)))
            for part in parts:
                family.record(part)


def _is_about(problem: Problem, file: InputFile) -> bool:
    """A problem may name a sheet or a member of the file, after a `#`."""
    return f"{problem.file}#".startswith(f"{file.source.file}#")


def refusal_record(family: IndexFamily, problems: Sequence[Problem]) -> FilesRefused | None:
    """What to record of a refused command: the files at fault, or all that it used if no problem names one.

    A job that meets the same refusal every night leaves one record.
    """
    if not (family.inputs and policy_of(family).keep_files):
        return None
    named = {problem.file: problem for problem in problems}.values()
    at_fault = [file for file in family.inputs if any(_is_about(problem, file) for problem in named)]
    files = {file.source: file.size for file in at_fault or family.inputs if at_fault or file.used}
    record = FilesRefused(
        files=tuple(RefusedFile(source=source, size=size) for source, size in files.items()),
        problems=tuple(
            str(problem).encode(errors="backslashreplace").decode() for problem in problems[:_PROBLEMS_RECORDED]
        ),
        count=len(problems),
    )
    return record if files and record not in (each.event for each in family.events(FilesRefused)) else None


def content_of(family: IndexFamily, kept: Recorded[FileKept]) -> Iterator[bytes]:
    """A kept file's bytes, a part at a time. After the last one, they are checked against the file's hash."""
    digest, size = hashlib.sha256(), 0
    damage = Damage(FAMILY, kept.position, f"the kept content of {kept.event.source.file} does not match its hash")
    for position in range(kept.position + 1, kept.position + kept.event.length + 1):
        part = family.recorded(position).event if position <= family.version else None
        if not isinstance(part, FileContent):
            raise damage
        try:
            # The limit keeps a forged part from filling the memory.
            chunk = zlib.decompressobj(wbits=31).decompress(base64.b64decode(part.gzip), 2 * _PART_BYTES)
        except (ValueError, zlib.error):
            raise damage from None
        digest.update(chunk)
        size += len(chunk)
        yield chunk
    if (digest.hexdigest(), size) != (kept.event.source.sha256, kept.event.size):
        raise damage


def file_faults(family: IndexFamily, after: int = 0) -> Iterator[str]:
    """For `verify`: each file kept after a position must have the hash under which its facts were recorded."""
    for kept in (each for each in family.events(FileKept) if each.position > after):
        try:
            for _ in content_of(family, kept):
                pass
        except Damage as damage:
            yield str(damage)
