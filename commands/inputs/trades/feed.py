"""A live feed of trades: its lines as they come, each read as `load` would read it, or found bad."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import Empty, Queue
from threading import Thread

from commands.inputs.intake import Intake, Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import kinds, limits
from commands.inputs.readers.converting import convert
from commands.inputs.readers.directory import Directory
from commands.inputs.readers.documents import text_document
from commands.inputs.readers.grids import Feed, Grid
from commands.inputs.readers.headers import is_post_trade
from commands.inputs.readers.layouts import column_names, grid_kind, own_feed
from commands.inputs.readers.opening import Part, open_parts
from commands.inputs.readers.post_trade import post_trade_feed
from commands.inputs.readers.report import Unreadable, quoted
from commands.inputs.trades.batches import Packer
from events.base import Source
from events.recordings import unpack_lines
from events.tape import BadLine
from ledger.errors import Problem, Refusal
from ledger.reference import Reference

SOURCE = Source(file="standard input")

_CHUNK_BYTES = 1 << 16
_MOST_AT_ONCE = 2 * limits.MEGABYTE
_MOST_WAITING = 1024
_TEXT_KEPT = 500
# A line must mean the same whatever lines it arrives with, so nothing is inferred from its neighbours.
_OPTIONS = ReadOptions(skip_unknown=True, decimal="point")
_HEADER = "Start the feed with a header such as time,security,price,quantity,type,bid,ask,trade_id."


def standard_input() -> Iterator[bytes]:
    try:
        # A thread that waits inside sys.stdin holds a lock which Python needs in order to exit.
        return iter(partial(os.read, sys.stdin.fileno(), _CHUNK_BYTES), b"")
    except (OSError, ValueError):
        return iter(sys.stdin.buffer)


class Inflow:
    """Reads in the background, so that silence does not stop the clock."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self.is_over, self.was_cut = False, False
        self.failure: Exception | None = None
        self._queue: Queue[bytes | None] = Queue(_MOST_WAITING)
        self._rest = b""
        Thread(target=self._read, args=(chunks,), daemon=True).start()

    def _read(self, chunks: Iterable[bytes]) -> None:
        try:
            for chunk in chunks:
                self._queue.put(chunk)
        except Exception as error:
            self.failure = error
        self._queue.put(None)

    def lines(self, patience: float) -> list[bytes] | None:
        """The whole lines that have come. None if nothing came for `patience` seconds."""
        chunks, size = list[bytes](), 0
        with suppress(Empty):
            while size < _MOST_AT_ONCE and not self.is_over:
                chunk = self._queue.get(block=not chunks, timeout=patience)
                self.is_over = chunk is None
                chunks.append(chunk or b"")
                size += len(chunks[-1])
        if not chunks:
            return None
        *lines, rest = b"".join([self._rest, *chunks]).split(b"\n")
        self._rest, self.was_cut = rest[: limits.MOST_ROW_CHARACTERS + 1], self.is_over and bool(rest.strip())
        return [*lines, rest] if self.was_cut else lines


def bad_line(line: int, text: str, cause: str) -> BadLine:
    return BadLine(line=line, text=text[:_TEXT_KEPT], cause=cause.rstrip("."))


def _fault(raw: bytes) -> str | None:
    """What would make a reader give up on the line's neighbours too."""
    if len(raw) > limits.MOST_ROW_CHARACTERS:
        return "the line is too long"
    if b"\0" in raw or b"\r" in raw:
        return "the line holds a zero byte or a stray carriage return"
    if raw.count(b'"') % 2:
        return "a quote is not closed"
    try:
        raw.decode()
    except UnicodeDecodeError:
        return "the line is not UTF-8"
    return None


class LineReader:
    """`texts` has the lines that have been read since it was last cleared, by number."""

    def __init__(self, reference: Reference) -> None:
        self.header: str | None = None
        self.texts: dict[int, str] = {}
        self._count = 0
        self.learn(reference)

    def learn(self, reference: Reference) -> None:
        self._directory = Directory((entry.fact for rows in reference.listings.values() for entry in rows), None)

    def _feeds(self, part: Part) -> list[Feed]:
        grid = part.content
        if isinstance(grid, Grid) and grid.header_line == 1:
            if is_post_trade(column_names(grid)):
                return [post_trade_feed(grid, part.report)]
            if grid_kind(grid, _OPTIONS) is kinds.TRADES:
                return [own_feed(kinds.TRADES, grid, part.report, self._directory, _OPTIONS)]
        raise Unreadable("The line is not a trade")

    def _open(self, texts: Sequence[str], intake: Intake) -> list[Feed]:
        feeds = []
        for part in open_parts(text_document(SOURCE.file, "\n".join([*texts, ""])), intake, _OPTIONS):
            with part.report.guarding():
                feeds += self._feeds(part)
        return feeds

    def _take_header(self, text: str, line: int) -> None:
        if text.strip('"').lower().startswith("sep="):
            return
        intake = Intake()
        if not self._open([text, "#"], intake):
            told = [problem.cause for problem in intake.problems if problem.line]
            raise Refusal(
                [Problem(": ".join([f"{quoted(text)} is no header of trades", *told[:1]]), _HEADER, SOURCE.file, line)]
            )
        self.header = text

    def _tables(self, lines: Sequence[int], intake: Intake) -> list[Table]:
        feeds = self._open([str(self.header), *map(self.texts.__getitem__, lines)], intake)
        tables = [table for feed in feeds for table in convert(feed, self._directory, _OPTIONS)]
        return [replace(table, source=SOURCE, lines=[lines[row - 2] for row in table.lines]) for table in tables]

    def _screen(self, raws: Sequence[bytes], bad: list[BadLine]) -> list[int]:
        lines = []
        for line, raw in enumerate(raws, self._count + 1):
            raw = raw.removesuffix(b"\r")
            text = raw.decode(errors="backslashreplace").lstrip("\ufeff")
            if not text.strip() or text == self.header or text.startswith("#"):
                continue
            if self.header is None:
                self._take_header(text, line)
            elif cause := _fault(raw):
                bad.append(bad_line(line, text, cause))
            else:
                self.texts[line] = text
                lines.append(line)
        self._count += len(raws)
        return lines

    def _is_packed(self, lines: Sequence[int], packer: Packer) -> bool:
        text = "".join(f"{self.texts[line]}\n" for line in lines)
        is_plain = lines[-1] - lines[0] + 1 == len(lines) and '"' not in text
        return is_plain and packer.add_block(SOURCE, str(self.header).split(","), lines[0], text, self._directory.rows)

    def read(self, raws: Sequence[bytes], packer: Packer) -> list[BadLine]:
        """Hand the trades to the packer, and return the bad lines."""
        bad, intake = list[BadLine](), Intake()
        lines = self._screen(raws, bad)
        if not lines or self._is_packed(lines, packer):
            return bad
        tables = self._tables(lines, intake)
        unknown = {lines[row - 2] for event in intake.disregarded for row in unpack_lines(event.lines)}
        for line in sorted(set(lines).difference(*(table.lines for table in tables))):
            # Each of the others is judged alone: a bad line can put its neighbours in doubt.
            alone = Intake()
            if line not in unknown and (found := self._tables([line], alone)):
                tables += found
            else:
                causes = [*(each.cause for each in alone.problems), *(each.cause for each in alone.disregarded)]
                cause = "unknown security" if line in unknown else causes[0] if causes else "the line states no trade"
                bad.append(bad_line(line, self.texts[line], cause))
        for table in tables:
            packer.add(table)
        return bad
