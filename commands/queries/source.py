"""`source`: a kept input as it was written, and whether and where a file was loaded."""

import datetime as dt
import hashlib
from collections.abc import Collection, Iterator
from itertools import groupby
from pathlib import Path, PureWindowsPath
from typing import Literal

from commands.session import AsKnown, Location, reading
from events.base import Event, Model, Source
from events.corrections import ChangeProposed, CorrectionMade, CorrectionProposed
from events.files import FileKept, FilesRefused
from events.recordings import InputDisregarded, unpack_lines
from events.tape import TapeAnchored
from ledger.chain import FAMILY, Recorded, unseal
from ledger.errors import Problem, Refusal
from ledger.family import IndexFamily
from ledger.files import kept_files
from projections.provenance import Origin, Origins
from projections.report import Report, Rows, counted, rows_of, text_table
from projections.view import View

_NEIGHBOURS = 2
_LINE_CHARACTERS = 2000

Outcome = Literal["loaded", "corrected", "proposed", "disregarded", "kept", "refused"]


class Line(Model):
    """A line is `chosen` if it was asked for. The others are the file's first line, and neighbours."""

    line: int
    text: str
    chosen: bool


class Excerpt(Report):
    """`origin` is the event that was asked about. `kept_at` is the position of the file itself."""

    origin: Origin
    kept_at: int
    lines: tuple[Line, ...]

    def _table(self) -> Rows:
        return rows_of(Line, self.lines)

    def _text(self) -> str:
        origin, width = self.origin, len(str(self.lines[-1].line)) if self.lines else 0
        shown = [f"{origin}, at {origin.at:%Y-%m-%d %H:%M:%S} UTC", f"SHA-256 {origin.sha256}, kept at #{self.kept_at}"]
        for previous, each in zip((None, *self.lines), self.lines, strict=False):
            shown += [""] if previous is None else ["  ..."] * (each.line > previous.line + 1)
            text = each.text[:_LINE_CHARACTERS].expandtabs()
            cut = f" ... ({len(each.text):,} characters: see --format json)" * (len(each.text) > _LINE_CHARACTERS)
            shown.append(f"{'>' if each.chosen else ' '} {each.line:>{width}}  {text}{cut}")
        return "\n".join(shown)


class Use(Model):
    """What one command did with a file, in a run of events from `position` to `through` in a stream."""

    outcome: Outcome
    file: str
    stream: str
    position: int
    through: int
    events: int
    first: dt.date | None
    last: dt.date | None
    operator: str
    at: dt.datetime


class Uses(Report):
    """It is `ok` if the file was `loaded`: some of its rows were recorded, or it was taken and kept."""

    file: str
    sha256: str
    loaded: bool
    uses: tuple[Use, ...]

    def _table(self) -> Rows:
        return rows_of(Use, self.uses)

    def _text(self) -> str:
        heading = f"{self.file} was {'' if self.loaded else 'not '}loaded. Its SHA-256 is {self.sha256}."
        return f"{heading}\n\n{text_table(*self._table())}" if self.uses else heading


def lines_of(view: View, source: Source, chosen: Collection[int] | None) -> tuple[int, tuple[Line, ...]] | None:
    """The position of a kept file, and the chosen lines of it or all. None if the ledger does not keep the file."""
    from commands.inputs.kept import kept_lines

    # A file is the same whenever it was kept, so an earlier position does not hide it.
    if source.sha256 is None or (kept := kept_files(view.head).get(source.sha256)) is None:
        return None
    around = range(-_NEIGHBOURS, _NEIGHBOURS + 1) if chosen and len(chosen) == 1 else [0]
    shown = {1, *(line + step for line in chosen or () for step in around)}
    lines, last = [], max(shown)
    for number, text in kept_lines(view.head, kept, source.file):
        if chosen is not None and number > last:
            break
        if chosen is None or number in shown:
            lines.append(Line(line=number, text=text, chosen=chosen is not None and number in chosen))
    return kept.position, tuple(lines)


def source_of(family: IndexFamily, position: int) -> tuple[Recorded[Event], Source]:
    if not 1 <= position <= family.version:
        raise Refusal(f"There is no position {position}", f"The ledger runs from 1 to {family.version}.")
    recorded = family.recorded(position)
    event, source = recorded.event, getattr(recorded.event, "source", None)
    if isinstance(event, TapeAnchored):
        way_out = "Take the position of its file from `log --topic file-kept`, and give that."
        raise Refusal(f"Event {position} stands for a tape, which can hold many files", way_out)
    if not isinstance(source, Source):
        raise Refusal(f"Event {position} is {event.topic}, which comes from no file", "Give the position of a fact.")
    if source.sha256 is None:
        raise Refusal(f"Event {position} was typed on the command line", f"See `log --position {position}`.")
    return recorded, source


def not_kept(source: Source) -> Refusal:
    if source.file.startswith("tape:"):
        return Refusal(f"These closes were worked out from {source.file}", "See `log --topic file-kept` for its files.")
    way_out = "If you have it, `source --file` confirms that, and loading it under `policy --keep-files` keeps it."
    return Refusal(f"The ledger does not keep {source.file}, whose SHA-256 is {source.sha256}", way_out)


def _excerpt(view: View, position: int, line: int | None) -> Excerpt:
    recorded, source = source_of(view.family, position)
    packed = getattr(recorded.event, "lines", None)
    own = {each for each in unpack_lines(packed) if each} if isinstance(packed, str) else set()
    if (found := lines_of(view, source, (own or None) if line is None else {line})) is None:
        raise not_kept(source)
    kept_at, lines = found
    if line is not None and not any(each.chosen for each in lines):
        raise Refusal(f"{source.file} has no line {line}", "Leave out --line to see the event's own lines.")
    remarks = [f"Line {line} is no part of event {position}."] if line and own and line not in own else []
    return Excerpt(origin=Origins(view.family).at(recorded, line), kept_at=kept_at, lines=lines, remarks=tuple(remarks))


def _sources(recorded: Recorded[Event]) -> Iterator[tuple[Outcome, Source]]:
    match event := recorded.event:
        case FilesRefused():
            yield from (("refused", file.source) for file in event.files)
        case CorrectionMade() | CorrectionProposed() | ChangeProposed():
            made = isinstance(event, CorrectionMade)
            for enclosed in event.evidence if isinstance(event, CorrectionMade) else event.events:
                if "source" in enclosed.event:
                    yield "corrected" if made else "proposed", Source.model_validate(enclosed.event["source"])
        case FileKept():
            yield "kept", event.source
        case InputDisregarded():
            yield "disregarded", event.source
        case _ if isinstance(source := getattr(event, "source", None), Source):
            yield "corrected" if recorded.correction else "loaded", source


def _mentions(view: View, *texts: str) -> Iterator[tuple[str, Recorded[Event]]]:
    """The events of all streams whose stored bytes hold one of the texts. Only those are parsed."""
    family, sought = view.family, [text.encode(errors="replace") for text in texts]
    latest = None if family.version == view.head.version else family.recorded(family.version).stamp.at
    for stream, end in sorted(family.store.ends().items()):
        for stored in family.store.stored(stream, through=family.version if stream == FAMILY else end):
            if any(text in stored.state for text in sought):
                recorded = unseal(stored)
                if latest is None or recorded.stamp.at <= latest:
                    yield stream, recorded


def _use(stream: str, outcome: Outcome, file: str, events: list[Recorded[Event]]) -> Use:
    days = [day for recorded in events if (day := recorded.event.day)]
    return Use(
        outcome=outcome,
        file=file,
        stream=stream,
        position=events[0].position,
        through=events[-1].position,
        events=len(events),
        first=min(days, default=None),
        last=max(days, default=None),
        operator=events[0].stamp.operator,
        at=events[0].stamp.at,
    )


def _uses(view: View, path: Location) -> Uses:
    try:
        with Path(path).open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
    except (OSError, ValueError) as error:
        cause = f"cannot be read: {getattr(error, 'strerror', None) or error}"
        raise Refusal([Problem(cause, "Name one file.", str(path))]) from None
    name, namesakes = Path(path).name, dict[str | None, int]()
    found: dict[tuple[dt.datetime, str, Outcome, str], list[Recorded[Event]]] = {}
    for stream_name, recorded in _mentions(view, digest, name):
        for (outcome, source), _ in groupby(_sources(recorded)):
            if source.sha256 == digest:
                found.setdefault((recorded.stamp.at, stream_name, outcome, source.file), []).append(recorded)
            elif stream_name == FAMILY and PureWindowsPath(source.file).name == name:
                namesakes.setdefault(source.sha256, recorded.position)
    uses = sorted((_use(*key[1:], events) for key, events in found.items()), key=lambda use: (use.at, use.position))
    outcomes = {use.outcome for use in uses}
    # A proposal's file is kept at once, but it is loaded only when the proposal is approved.
    loaded = bool(outcomes & {"loaded", "corrected", "disregarded"}) or outcomes & {"kept", "proposed"} == {"kept"}
    remarks = []
    if not uses:
        remarks.append("Without `policy --keep-files`, a file that was refused, or held nothing new, leaves no trace.")
    if namesakes and not loaded:
        others = counted(len(namesakes), "other file")
        remarks.append(f"The ledger knows {others} of that name, the latest at position {max(namesakes.values())}.")
    shown = str(path).encode(errors="backslashreplace").decode()
    return Uses(file=shown, sha256=digest, loaded=loaded, uses=tuple(uses), ok=loaded, remarks=tuple(remarks))


def source(
    ledger: Location,
    position: int | None = None,
    *,
    line: int | None = None,
    file: Location | None = None,
    as_known: AsKnown = None,
) -> Excerpt | Uses:
    """The lines of the kept file behind the event at a position. With `file`, whether and where that was loaded."""
    if (position is None) == (file is None) or (file is not None and line is not None):
        raise Refusal("Give either a position or --file", "Try `source 812 --line 2` or `source --file closes.csv`.")
    with reading(ledger, as_known) as view:
        return _uses(view, file or "") if position is None else _excerpt(view, position, line)
