"""The audit export: a header line, then a line for each event. docs/operations.md gives the format."""

import codecs
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

from eventsourcing.persistence import StoredEvent

from commands.exports.cuts import Cut, Head, events_of
from ledger.chain import FAMILY, GENESIS, check_link, hash_of
from ledger.errors import Damage, Problem, Refusal
from ledger.stores.store import Store

VERSION = 1

_START = b'{"format":"index-ledger-audit",'
_TEXT = rb'"(?:[^"\\]|\\.){1,400}"'
# The state is cut out as bytes: parsing and writing it again could change them, and so the hash.
_LINE = re.compile(rb'\{"stream":(%s),"position":([0-9]{1,18}),"topic":(%s),"state":(\{.*\})\}\r?\n?' % (_TEXT, _TEXT))


def _compact(fields: Mapping[str, object]) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode()


def write_audit(path: Path, store: Store, cut: Cut) -> None:
    streams = {stream: head._asdict() for stream, head in cut.items()}
    with path.open("wb") as file:
        file.write(_START + _compact({"version": VERSION, **streams[FAMILY], "streams": streams})[1:] + b"\n")
        for event in events_of(store, cut):
            place = {"stream": event.originator_id, "position": event.originator_version, "topic": event.topic}
            file.write(b'%s,"state":%s}\n' % (_compact(place)[:-1], event.state))


def _refusal(path: Path, line: int | None, cause: str, way_out: str = "Get the export again.") -> Refusal:
    return Refusal([Problem(cause, way_out, str(path), line)])


def _read_header(path: Path, file: BinaryIO) -> Cut:
    start = file.read(len(codecs.BOM_UTF8) + len(_START)).removeprefix(codecs.BOM_UTF8)
    if not start.startswith(_START):
        raise _refusal(path, 1, "is no audit export", "Make one with `export audit`. For a ledger file, use `copy`.")
    try:
        header = json.loads(start + file.readline())
        if header["version"] > VERSION:
            cause = f"was written by a newer index-ledger, as version {header['version']} of the export"
            raise _refusal(path, 1, cause, "Upgrade index-ledger to import it.")
        cut = {stream: Head(**head) for stream, head in header["streams"].items()}
        if cut[FAMILY] == (header["position"], header["hash"]):
            return cut
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    raise _refusal(path, 1, "the header is damaged")


def _read_event(path: Path, number: int, line: bytes) -> StoredEvent:
    try:
        if match := _LINE.fullmatch(line):
            stream, topic = json.loads(match[1]), json.loads(match[3])
            if stream.isprintable() and topic.isprintable():
                return StoredEvent(stream, int(match[2]), topic, match[4])
    except ValueError:
        pass
    raise _refusal(path, number, "is no event as `export audit` writes it, so the file was cut short or reformatted")


def _read_events(path: Path, file: BinaryIO) -> Iterator[StoredEvent]:
    promised, found, nothing = _read_header(path, file), Cut(), Head(0, GENESIS)
    for number, line in enumerate(file, start=2):
        if line.isspace():
            continue
        event = _read_event(path, number, line)
        stream = str(event.originator_id)
        position, previous = found.get(stream, nothing)
        try:
            check_link(event, position + 1, previous)
            found[stream] = Head(position + 1, hash_of(event))
        except Damage as damage:
            raise _refusal(path, number, damage.problems[0].cause) from None
        yield event
    for stream in {**promised, **found}:
        if (said := promised.get(stream, nothing)) != (head := found.get(stream, nothing)):
            ends = f"{stream} ends at {head.position}:{head.hash}, but the header says {said.position}:{said.hash}"
            raise _refusal(path, None, f"was cut short or changed: {ends}")


def read_audit(path: Path) -> Iterator[StoredEvent]:
    """The events, with their chains checked. The ends are compared with the header after the last one."""
    try:
        with path.open("rb") as file:
            yield from _read_events(path, file)
    except OSError as error:
        raise _refusal(path, None, f"cannot be read: {error.strerror}", "Check the path.") from None
