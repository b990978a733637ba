"""`intraday --follow`: record trades as they come, and print each value when it is due."""

import json
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import TextIO

from commands.inputs.trades.batches import Dealer, Packer, joined
from commands.inputs.trades.feed import SOURCE, Inflow, LineReader, bad_line, standard_input
from commands.inputs.trades.live import Arrivals, LiveTapes, Written
from commands.inputs.trades.pacing import Pace
from commands.queries.intraday import cautions
from commands.session import Location, When, as_day
from ledger.errors import Problem, Refusal
from ledger.stores.locations import open_store
from projections.read_tables import ReadTables
from projections.report import Format, Report, counted, printable, rounded
from projections.tape.hours import NEVER, moment_of, time_of

# A trade is stored at the latest this long after it came, also when no value is due.
WRITE_SECONDS = 1.0
MOST_UNWRITTEN = 50_000

_HEADINGS = {"csv": "time,level\n", "json": "", "table": f"{'time':<25}  {'level':>10}\n{'-' * 25}  {'-' * 10}\n"}


class Followed(Report):
    """What one run did."""

    recorded: int
    already_known: int
    disregarded: int
    values: int


def _line(format: Format, when: str, level: float) -> str:
    if format == "json":
        return json.dumps({"time": when, "level": level}) + "\n"
    return f"{when},{level!r}\n" if format == "csv" else f"{when}  {rounded(level):>10}\n"


class _Follower:
    """`count` of the day's values are printed. A value is printed only when all that it uses is stored."""

    def __init__(self, live: LiveTapes, format: Format, output: TextIO, errors: TextIO) -> None:
        self.live, self.format, self.output, self.errors = live, format, output, errors
        self.trading, self.schedule = live.trading, live.trading.schedule
        self.reader, self.dealer, self.packer = LineReader(self.trading.view.reference), self._dealer(), Packer()
        own = [each for each in live.home().disseminated if (each.index, each.series) == (live.symbol, live.series)]
        # A run may have been killed between storing its last step and printing it, so that step is printed again.
        self.count = self.schedule.count_through(moment_of(own[-2].through) if len(own) > 1 else -NEVER)
        self.pace = Pace(self.schedule, live.day, live.home().clock)
        self.arrivals, self.waiting_since = Arrivals(), float("inf")
        self.total, self.bad, self.printed = Written(), 0, 0
        self.last_level: float | None = None

    def _dealer(self) -> Dealer:
        return Dealer(self.trading.view.reference)

    def say(self, remark: object) -> None:
        print(printable(str(remark)), file=self.errors, flush=True)

    def _take(self, raws: list[bytes]) -> None:
        bad = self.reader.read(raws, self.packer)
        problems, reference = list[Problem](), self.trading.view.reference
        for exchange, day, part in (
            each for packed in self.packer.drain() for each in self.dealer.deal(packed, problems)
        ):
            if day != self.live.day or not reference.days(exchange).is_open(day):
                cause = (
                    f"{exchange} is shut" if day == self.live.day else f"the trade is of {day}, not of {self.live.day}"
                )
                problems += [Problem(cause, line=line) for line in part.lines.tolist()]
                continue
            self.arrivals.trades.setdefault(exchange, []).append(part)
            self.pace.saw(int(part.times.wall.max()))
        bad += [bad_line(each.line or 0, self.reader.texts[each.line or 0], each.cause) for each in problems]
        self.arrivals.bad += bad
        if self.arrivals.trades or bad:
            self.waiting_since = min(self.waiting_since, time.monotonic())

    def _write(self, through: int | None, *, is_last: bool = False) -> Written:
        arrivals, self.arrivals, self.waiting_since = self.arrivals, Arrivals(), float("inf")
        arrivals.texts, self.reader.texts = self.reader.texts, {}
        # The packer's numbering only grows, so the last part's names serve them all.
        arrivals.trades = {name: [joined(parts, parts[-1].securities)] for name, parts in arrivals.trades.items()}
        written = self.live.write(arrivals, through, is_last=is_last)
        self.total.new += written.new
        self.total.repeated += written.repeated
        self.bad += len(written.bad)
        for bad in written.bad:
            self.say(Problem(bad.cause, "The line is disregarded.", SOURCE.file, bad.line))
        if self.live.trading is not self.trading:
            self.trading = self.live.trading
            self.reader.learn(self.trading.view.reference)
            self.dealer = self._dealer()
        return written

    def _print(self, first: int, count: int) -> None:
        ticks = self.schedule.ticks[first:count]
        levels = self.trading.levels(self.live.series, ticks)
        if first < self.count and self.last_level == levels[-1]:
            return
        times = (time_of(tick, self.schedule.zone).isoformat() for tick in ticks.tolist())
        self.output.write("".join(_line(self.format, when, level) for when, level in zip(times, levels, strict=True)))
        self.output.flush()
        self.count, self.printed, self.last_level = count, self.printed + len(levels), levels[-1]

    def _step(self) -> None:
        due, whole = self.pace.count_due(), len(self.schedule.ticks)
        is_overdue = time.monotonic() - self.waiting_since >= WRITE_SECONDS or len(self.reader.texts) > MOST_UNWRITTEN
        if due > self.count:
            self._write(int(self.schedule.ticks[due - 1]))
            self._print(self.count, due)
        elif is_overdue and self._write(None).new and self.count == whole:
            self._revise()

    def _revise(self) -> None:
        """The day's last value is also its close, so it is printed again if a later row changes it."""
        self._print(self.count - 1, self.count)

    def _patience(self) -> float:
        until_write = self.waiting_since + WRITE_SECONDS - time.monotonic()
        return max(0.001, min(self.pace.seconds_until(self.count), until_write, WRITE_SECONDS))

    def run(self, inflow: Inflow) -> None:
        self.output.write(_HEADINGS[self.format])
        self.output.flush()
        while not inflow.is_over:
            try:
                raws = inflow.lines(self._patience())
            except KeyboardInterrupt:
                self._end(to_the_close=False)
                raise
            if raws is None:
                self.pace.waited()
            else:
                self._take(raws)
            self._step()
            self.pace.listen()
        if inflow.was_cut:
            self.say("The last line has no line end, so it may be cut. Check it.")
        self._end(to_the_close=inflow.failure is None and not self.pace.is_live)
        if inflow.failure:
            raise inflow.failure

    def _end(self, *, to_the_close: bool) -> None:
        """Repeating the last step's time tells the next run that its values were printed."""
        whole = len(self.schedule.ticks)
        written = self._write(int(self.schedule.ticks[self.count - 1]) if self.printed else None, is_last=True)
        if self.count == whole and written.new:
            self._revise()
        elif self.count < whole and to_the_close:
            if not any(books.tape.books for books in self.trading.books.values()):
                raise Refusal(f"No trade has come for {self.live.symbol} on {self.live.day}", "Check the feed.")
            # These are not marked as disseminated: if the feed only broke off, its other trades still count on time.
            self._print(self.count, whole)
        for remark in cautions(self.trading):
            self.say(remark)
        counts = f"{counted(self.total.new, 'row')} recorded, {self.total.repeated:,} already known"
        self.say(f"The feed has ended: {counts}, {self.bad:,} disregarded.")


@contextmanager
def scratch_copy(ledger: Location) -> Iterator[Location]:
    with tempfile.TemporaryDirectory() as folder:
        with open_store(ledger) as store, open_store(Path(folder, "trial"), write=True, create=True) as copy:
            copy.append(event for stream, end in store.ends().items() for event in store.checked(stream, end))
        yield Path(folder, "trial")


def follow(
    ledger: Location,
    index: str,
    date: When,
    *,
    series: str | None = None,
    format: Format = "table",
    operator: str | None = None,
    feed: Iterable[bytes] | None = None,
    output: TextIO | None = None,
    errors: TextIO | None = None,
    dry_run: bool = False,
) -> Followed:
    """Record trades from `feed`, in chunks of CSV, and write each value to `output` when it is due.

    The three streams default to the standard ones. It returns when the feed ends. A dry run follows on a copy.
    """
    day = as_day(date)
    place = scratch_copy(ledger) if dry_run else nullcontext(ledger)
    with place as location, open_store(location, write=True) as store, closing(ReadTables(store)) as tables:
        live = LiveTapes(store, tables, operator, index, day, series)
        follower = _Follower(live, format, output or sys.stdout, errors or sys.stderr)
        follower.run(Inflow(standard_input() if feed is None else feed))
    if dry_run:
        follower.say("Dry run: nothing was written.")
    total = follower.total
    return Followed(recorded=total.new, already_known=total.repeated, disregarded=follower.bad, values=follower.printed)
