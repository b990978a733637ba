"""Tables of trades, packed small while they wait, and then dealt out to the tapes that they belong on."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from commands.inputs.cells import NotPlain
from commands.inputs.intake import Table
from commands.inputs.trades.plain import PlainParser
from commands.inputs.trades.times import Written, moments_in, ordinals_in, written_times
from events.base import Source
from events.recordings import unpack_lines
from events.tape import TYPE_LETTERS, TradesRecorded, separator
from ledger.errors import Problem
from ledger.reference import Reference
from projections.tape.hours import DAY, moment_on, time_of, zone_of
from projections.tape.rows import Flags, Integers, integers, integers_text, lines_text

BATCH_ROWS = 20_000
TEXT_COLUMNS = ("price", "quantity", "bid", "ask", "trade_id", "published")
UNCLEAR_TIME = ("the local time is skipped or repeated by summer time", "Give it with its offset.")


def line_numbers(lines: Sequence[int]) -> Integers:
    return np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.array(lines, dtype=np.int64)


class _Numbering(dict[str, int]):
    def __missing__(self, name: str) -> int:
        return self.setdefault(name, len(self))


@dataclass
class Packed:
    """Rows from one source. `books` are places in `securities`; a column of `texts` is one string."""

    source: Source
    lines: Integers
    times: Written
    securities: list[str]
    books: Integers
    types: str
    texts: dict[str, str]

    def take(self, kept: Flags) -> "Packed":
        if kept.all():
            return self
        rows, flags = np.flatnonzero(kept), kept.tolist()
        texts = {n: separator(n).join(compress(text.split(separator(n)), flags)) for n, text in self.texts.items()}
        types = np.frombuffer(self.types.encode(), np.uint8)[rows].tobytes().decode()
        return Packed(
            self.source, self.lines[rows], self.times.take(rows), self.securities, self.books[rows], types, texts
        )

    def batch(self, exchange: str, day: dt.date) -> TradesRecorded:
        """As an event. The times must all have their offsets."""
        used = np.bincount(self.books) > 0
        return TradesRecorded(
            venue=exchange,
            date=day,
            source=self.source,
            lines=lines_text(self.lines),
            times=integers_text(self.times.wall - self.times.offset - moment_on(day)),
            securities="\t".join(compress(self.securities, used.tolist())),
            books=integers_text((used.cumsum() - 1)[self.books]),
            types=self.types,
            **{n: text for n, text in self.texts.items() if n in TEXT_COLUMNS[:2] or text.strip(separator(n))},
        )


def _in_utc(moments: Integers) -> Written:
    return Written(moments, np.zeros_like(moments), np.zeros(len(moments), dtype=np.bool_))


def unpacked(batch: TradesRecorded) -> Packed:
    times = _in_utc(integers(batch.times) + moment_on(batch.date))
    texts = {name: batch.cells(name) for name in TEXT_COLUMNS}
    lines, names = line_numbers(unpack_lines(batch.lines)), batch.securities.split("\t")
    return Packed(batch.source, lines, times, names, integers(batch.books), batch.types, texts)


class Packer:
    """Packs each table at once, while its cells are in the processor's cache, and joins neighbours from one source."""

    def __init__(self) -> None:
        self._numbers = _Numbering()
        self._runs: list[list[Packed]] = []
        self._parser: PlainParser | None = None

    def add(self, table: Table) -> None:
        columns = table.columns
        packed = Packed(
            table.source,
            line_numbers(table.lines),
            written_times(columns["time"]),
            [],
            np.fromiter(map(self._numbers.__getitem__, columns["security"]), np.int64, len(table.lines)),
            "".join(map(TYPE_LETTERS.__getitem__, columns["type"])),
            {name: separator(name).join(columns[name]) for name in TEXT_COLUMNS if name in columns},
        )
        self._append(packed)

    def add_block(self, source: Source, header: Sequence[str], line: int, text: str, known: Iterable[str]) -> bool:
        """Take a block of a CSV file as it is, if it is plain and names only the `known` securities."""
        if self._parser is None:
            for security in known:
                self._numbers.setdefault(security, len(self._numbers))
            self._parser = PlainParser(self._numbers)
        try:
            times, books, types, texts = self._parser.parse(header, text)
        except NotPlain:
            return False
        self._append(Packed(source, np.arange(line, line + len(types)), times, [], books, types, texts))
        return True

    def _append(self, packed: Packed) -> None:
        run = self._runs[-1] if self._runs else []
        is_alike = run and (run[0].source, run[0].texts.keys()) == (packed.source, packed.texts.keys())
        if is_alike and sum(len(each.types) for each in run) < BATCH_ROWS:
            run.append(packed)
        else:
            self._runs.append([packed])

    def drain(self) -> Iterator[Packed]:
        names, runs, self._runs = list(self._numbers), self._runs[::-1], []
        while runs:
            yield joined(runs.pop(), names)


def joined(run: Sequence[Packed], securities: list[str]) -> Packed:
    """Rows with the same source, columns and numbering of securities, as one."""
    wall, offset, is_local = (np.concatenate(parts) for parts in zip(*(each.times for each in run), strict=True))
    return Packed(
        run[0].source,
        np.concatenate([each.lines for each in run]),
        Written(wall, offset, is_local),
        securities,
        np.concatenate([each.books for each in run]),
        "".join(each.types for each in run),
        {name: separator(name).join(each.texts[name] for each in run) for name in run[0].texts},
    )


class Dealer:
    """A trade belongs to its security's exchange, on the day that it was there at the trade's time."""

    def __init__(self, reference: Reference) -> None:
        self.reference, self.exchanges = reference, sorted(reference.calendars)
        self._places: dict[tuple[str, int], int] = {}

    def _exchange(self, security: str, day: int) -> int:
        if (security, day) not in self._places:
            listing = self.reference.listing(security, time_of(day * DAY).date())
            self._places[security, day] = self.exchanges.index(listing.exchange)
        return self._places[security, day]

    def _exchanges(self, packed: Packed) -> Integers:
        days, places = packed.times.wall // DAY, np.zeros(len(packed.books), dtype=np.int64)
        for day in _distinct(days):
            books, of_book = packed.books[days == day], np.zeros(len(packed.securities), dtype=np.int64)
            used = np.flatnonzero(np.bincount(books)).tolist()
            of_book[used] = [self._exchange(packed.securities[book], day) for book in used]
            places[days == day] = of_book[books]
        return places

    def deal(self, packed: Packed, problems: list[Problem]) -> Iterator[tuple[str, dt.date, Packed]]:
        places = self._exchanges(packed)
        for place in np.flatnonzero(np.bincount(places)).tolist():
            exchange, part = self.exchanges[place], packed.take(places == place)
            zone = zone_of(self.reference, exchange)
            moments, is_unclear = moments_in(part.times, [zone])
            problems += [Problem(*UNCLEAR_TIME, part.source.file, line) for line in part.lines[is_unclear].tolist()]
            part = replace(part, times=_in_utc(moments))
            ordinals = ordinals_in(moments, zone)
            for ordinal in _distinct(ordinals):
                if (kept := (ordinals == ordinal) & ~is_unclear).any():
                    yield exchange, dt.date.fromordinal(ordinal), part.take(kept)


def _distinct(days: Integers) -> list[int]:
    found: list[int] = [int(days[0])] if (days == days[0]).all() else np.unique(days).tolist()
    return found
