"""Writing a live feed to the tapes, a transaction at a time, beside any other writers."""

import datetime as dt
import random
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from commands import session
from commands.inputs.trades.batches import Packed
from commands.inputs.trades.feed import SOURCE, bad_line
from commands.inputs.trades.sifting import Sieve, merged
from events.base import Event
from events.recordings import InputDisregarded, pack_lines
from events.tape import BadLine, LinesDisregarded, ValuesDisseminated
from ledger.chain import FAMILY
from ledger.errors import Conflict, Refusal
from ledger.stores.store import Store
from projections.read_tables import ReadTables
from projections.tape.hours import time_of
from projections.tape.rows import Integers
from projections.tape.tape import Tape, read_tape
from projections.tape.trading_day import Tapes, TradingDay
from projections.view import View

COMMAND = "intraday --follow"
# The family's stream hears of a growing tape this often, and sooner of bad lines.
ANCHOR_SECONDS = 300
BAD_LINE_SECONDS = 30


@dataclass
class Arrivals:
    """What has come since the last write. `trades` are by exchange."""

    trades: dict[str, list[Packed]] = field(default_factory=dict)
    bad: list[BadLine] = field(default_factory=list)
    texts: dict[int, str] = field(default_factory=dict)


@dataclass
class Written:
    new: int = 0
    repeated: int = 0
    bad: list[BadLine] = field(default_factory=list)


class LiveTapes:
    """`trading` is the index's day on all that is written. It is made anew when another command changes the family."""

    def __init__(
        self, store: Store, tables: ReadTables, operator: str | None, index: str, day: dt.date, series: str | None
    ) -> None:
        self.store, self.tables, self.operator, self.day = store, tables, operator, day
        view = self._begin()
        methodology, self.series = view.resolve(index, series)
        self.symbol = methodology.symbol
        self._tapes: Tapes = {}
        self._sieves: dict[Tape, Sieve] = {}
        self._unnamed: dict[str, Integers] = {}
        self._unanchored: set[Tape] = set()
        self._unreported: list[int] = []
        self._anchored_at = -float("inf")
        self._open(view)
        self._known_bad = {bad for tape in self.trading.used_tapes for bad in tape.bad_lines}

    def _begin(self) -> View:
        return session.begin(self.store, self.tables, self.operator, COMMAND)

    def _open(self, view: View) -> None:
        assert view.family.stamp is not None
        self._position, self._stamp = view.family.saved_version, view.family.stamp
        self.trading = TradingDay(view, self.symbol, self.day, self._tapes)
        self.home()

    def home(self) -> Tape:
        """The tape that takes the bad lines."""
        tapes = [books.tape for books in self.trading.books.values()]
        if not tapes:
            raise Refusal(f"The exchanges of {self.symbol} are shut on {self.day}", "Check the date.")
        if all(tape.ended for tape in tapes):
            cause = f"The day is ended for {', '.join(tape.venue for tape in tapes)} on {self.day}"
            raise Refusal(cause, "Give any further trades to `load` or `correct`.")
        return next(tape for tape in tapes if not tape.ended)

    def _catch_up(self) -> None:
        for tape in self._tapes.values():
            tape.catch_up(self.store)
        if self.store.head(FAMILY)[0] != self._position:
            # An ended tape goes on in the family's stream.
            self._tapes = {key: tape for key, tape in self._tapes.items() if not tape.ended}
            self._open(self._begin())

    def _tape(self, exchange: str) -> Tape:
        if (exchange, self.day) not in self._tapes:
            self._tapes[exchange, self.day] = read_tape(self.trading.view.family, exchange, self.day, to_head=True)
        return self._tapes[exchange, self.day]

    def _sieve(self, tape: Tape) -> Sieve:
        if tape not in self._sieves:
            self._sieves[tape] = Sieve(tape)
        return self._sieves[tape]

    def write(self, arrivals: Arrivals, through: int | None, *, is_last: bool = False) -> Written:
        """Store the arrivals, and that the values through a moment are now to be disseminated."""
        for attempt in range(session.ATTEMPTS):
            self._catch_up()
            with suppress(Conflict):
                return self._write(arrivals, through, is_last)
            time.sleep(random.uniform(0, min(1.0, 0.005 * (attempt + 1))))
        raise Refusal("Other writers kept changing the tape", "Start again, and send the feed again.")

    def _sift(self, arrivals: Arrivals, events: dict[Tape, list[Event]], unnamed: dict[str, Integers]) -> Written:
        written = Written(bad=list(arrivals.bad))
        for exchange, parts in arrivals.trades.items():
            if (tape := self._tape(exchange)).ended:
                faults = [(line, f"the day of {exchange} is ended") for part in parts for line in part.lines.tolist()]
            else:
                earlier = unnamed.get(exchange, np.zeros(0, np.int64))
                sifted = self._sieve(tape).sift(parts, earlier)
                events[tape], unnamed[exchange] = [*sifted.batches], merged(earlier, sifted.unnamed)
                written.new += len(sifted.keys)
                written.repeated += sifted.repeated
                faults = [(problem.line or 0, problem.cause) for problem in sifted.problems]
            written.bad += [bad_line(line, arrivals.texts[line], cause) for line, cause in faults]
        written.bad.sort(key=lambda bad: bad.line)
        return written

    def _write(self, arrivals: Arrivals, through: int | None, is_last: bool) -> Written:
        events, unnamed = dict[Tape, list[Event]](), dict(self._unnamed)
        written = self._sift(arrivals, events, unnamed)
        if bad := tuple(each for each in written.bad if each not in self._known_bad):
            home = self.home()
            events.setdefault(home, []).append(
                LinesDisregarded(venue=home.venue, date=self.day, source=SOURCE, lines=bad)
            )
        if through is not None:
            told = {
                "index": self.symbol,
                "series": self.series,
                "through": time_of(through),
                "known_at": self._position,
            }
            for tape in (tape for tape in self.trading.used_tapes if not tape.ended):
                event = ValuesDisseminated.model_validate({"venue": tape.venue, "date": tape.day} | told)
                events.setdefault(tape, []).append(event)
        self._store({tape: new for tape, new in events.items() if new}, [each.line for each in bad], is_last)
        self._unnamed = unnamed
        return written

    def _store(self, events: dict[Tape, list[Event]], bad_lines: Sequence[int], is_last: bool) -> None:
        unreported, grown = [*self._unreported, *bad_lines], self._unanchored | events.keys()
        is_due = time.monotonic() - self._anchored_at >= (BAD_LINE_SECONDS if unreported else ANCHOR_SECONDS)
        anchoring = bool(grown) and (is_last or is_due or any(tape.position == 0 for tape in events))
        family = self._begin().family if anchoring else None
        if family and family.saved_version != self._position:
            raise Conflict
        stamp = (family and family.stamp) or self._stamp._replace(at=session.now())
        sealed = {tape: tape.sealed(events.get(tape, ()), stamp) for tape in grown if not tape.ended}
        stored = [event for each, _ in sealed.values() for event in each]
        if family:
            for _, anchor in sorted(sealed.values(), key=lambda pair: pair[1].stream):
                family.record(anchor)
            if unreported:
                cause = f"bad lines of the feed, which are kept on {self.home().stream}"
                family.record(InputDisregarded(cause=cause, source=SOURCE, lines=pack_lines(unreported), date=self.day))
            family.alongside = stored
            family.save()
            self._position, self._anchored_at, unreported, grown = family.version, time.monotonic(), [], set()
        elif stored:
            self.store.append(stored)
        self._unreported, self._unanchored = unreported, grown
        for tape, (_, anchor) in sealed.items():
            tape.catch_up(self.store, anchor.position)
