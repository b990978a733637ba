"""The part of a command's stage that takes trades, spot rates, disregards and the ending of a day."""

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from commands.inputs.calendars import cover, is_covered
from commands.inputs.intake import Table
from commands.inputs.readers.post_trade import minute_of
from commands.inputs.tally import Tally
from commands.inputs.trades.batches import Dealer, Packed, Packer, unpacked
from commands.inputs.trades.deriving import append, is_published, stage_ending
from commands.inputs.trades.sifting import Sieve
from commands.inputs.trades.spot_rates import stage_spots
from commands.inputs.trades.versions import CANCELLED
from events.base import Event
from events.corrections import FactChange
from events.recordings import FactsWithdrawn, InputDisregarded
from events.tape import DayEnded, TapeEvent, TradesDisregarded, TradesRecorded
from ledger.chain import Recorded
from projections.report import counted
from projections.tape.hours import session_of, time_of, zone_of
from projections.tape.rows import AUCTION, AUTOMATCH, CANCEL, CANCEL_MARK, Integers, lines_text
from projections.tape.tape import Tape, endings, read_tape
from projections.view import View

Key = tuple[str, dt.date]


class TapeStage:
    def __init__(self, view: View, tally: Tally) -> None:
        self.view, self.tally = view, tally
        self.packer = Packer()
        self._trades: dict[Key, list[Packed]] = {}
        self._spots: list[Table] = []
        self._disregards: dict[Key, list[TradesDisregarded]] = {}
        self._to_end: set[Key] = set()
        self._proposed: dict[Key, DayEnded] = {}

    def add(self, table: Table) -> None:
        if table.kind == "trades":
            self.packer.add(table)
        else:
            self._spots.append(table)

    def add_event(self, event: TapeEvent) -> None:
        key = event.venue, event.date
        if isinstance(event, TradesRecorded):
            self._trades.setdefault(key, []).append(unpacked(event))
        elif isinstance(event, TradesDisregarded):
            self._disregards.setdefault(key, []).append(event)
        elif isinstance(event, DayEnded):
            self.end(*key)
            self._proposed[key] = event

    def withdrawn_closes(self, event: FactsWithdrawn) -> set[tuple[str, ...]]:
        """The closes that a proposal withdraws because their tape no longer gives them."""
        return {
            (security,)
            for (exchange, day), proposed in self._proposed.items()
            if (event.kind, event.date) == ("closes", day)
            for ended in endings(self.view.family, exchange, day)[-1:]
            for security in ended.event.figures.keys() - proposed.figures.keys()
        }

    def end(self, exchange: str, day: dt.date) -> None:
        self._to_end.add((exchange, day))

    def stage(self) -> None:
        """Call this when the securities and closes are staged."""
        dealer = Dealer(self.view.reference)
        for packed in self.packer.drain():
            for exchange, day, part in dealer.deal(packed, self.tally.intake.problems):
                self._trades.setdefault((exchange, day), []).append(part)
        cover(self.view, (), [day for _, day in self._trades])
        for key in sorted({*self._trades, *self._disregards, *self._to_end}):
            parts = self._trades.pop(key, [])
            if not parts or self._is_trading(*key, parts):
                self._stage_tape(read_tape(self.view.family, *key, to_head=True), parts)
        stage_spots(self.view, self._spots, self.tally)

    def _is_trading(self, exchange: str, day: dt.date, parts: list[Packed]) -> bool:
        if not is_covered(self.view, exchange, day):
            cause, first = f"the calendar of {exchange} is not known for {day.year}", parts[0]
            self.tally.problem(
                cause, "Upgrade exchange_calendars, or check the date.", first.source, int(first.lines[0])
            )
            return False
        if is_open := self.view.reference.days(exchange).is_open(day):
            return is_open
        cause = f"{exchange} was shut, so its trades count for nothing"
        self.tally.intake.disregarded += [
            InputDisregarded(cause=cause, source=part.source, lines=lines_text(part.lines), date=day) for part in parts
        ]
        return False

    def _take(self, tape: Tape, events: Sequence[Event]) -> None:
        assert self.view.family.stamp is not None
        tape.take([Recorded(0, event, self.view.family.stamp) for event in events])

    def _new_trades(self, tape: Tape, parts: list[Packed]) -> list[TradesRecorded]:
        sieve, batches, taken = Sieve(tape), list[TradesRecorded](), 0
        keys = []
        if all(minute_of(part.source) for part in parts):
            parts = sorted(parts, key=lambda part: minute_of(part.source))
        for _, run in groupby(parts, key=lambda part: part.source):
            self._take(tape, batches[taken:])
            taken, sifted = len(batches), sieve.sift(list(run))
            batches += sifted.batches
            keys.append(sifted.keys)
            self.tally.new["trades"] += len(sifted.keys)
            self.tally.repeated["trades"] += sifted.repeated
            self.tally.intake.problems += sifted.problems
        if batches:
            self.tally.intake.remarks += self._cautions(tape, parts, batches, np.concatenate(keys))
        if tape.ended:
            self._take(tape, batches[taken:])
        return batches

    def _cautions(
        self, tape: Tape, parts: list[Packed], batches: list[TradesRecorded], keys: Integers
    ) -> Iterator[str]:
        reference, subject = self.view.reference, f"{tape.venue} on {tape.day}"
        cut_off = session_of(reference, tape.venue, tape.day).cut_off
        types = "".join(part.types[row] for part in parts for row in np.flatnonzero(part.times.wall > cut_off).tolist())
        if late := types.count(chr(AUTOMATCH)) + types.count(chr(AUCTION)):
            time = time_of(cut_off, zone_of(reference, tape.venue)).time()
            yield f"{subject}: {counted(late, 'trade')} after {time} local time will count in no price or VWAP."
        is_cancel = np.frombuffer("".join(batch.types for batch in batches).encode(), np.uint8) == CANCEL
        if len(targets := keys[is_cancel] ^ CANCEL_MARK):
            known = np.sort(np.append(keys, tape.rows["key"]))
            idle = sum((batch.trade_id or "").count(CANCELLED) for batch in batches)
            if (stray := int((known.take(known.searchsorted(targets), mode="clip") != targets).sum()) - idle) > 0:
                yield f"{subject}: no trade on the tape has the id of {counted(stray, 'cancel row')}."

    def _stage_tape(self, tape: Tape, parts: list[Packed]) -> None:
        key, family = (tape.venue, tape.day), self.view.family
        batches = self._new_trades(tape, parts)
        known = [disregard for disregard, _ in tape.disregards]
        disregards = [disregard for disregard in self._disregards.get(key, ()) if disregard not in known]
        if batches and not self._may_add(tape, parts[0]):
            return
        events: list[TradesRecorded | TradesDisregarded] = [*batches, *disregards]
        if events and not tape.ended:
            for event in (*disregards, append(self.view, tape, events)):
                family.record(event)
        elif events or key in self._to_end:
            self._take(tape, disregards)
            for event in events:
                self.tally.changes.append(_change(event))
                family.record(event)
            stage_ending(self.view, tape, self.tally)

    def _may_add(self, tape: Tape, part: Packed) -> bool:
        subject = f"the day of {tape.venue} on {tape.day}"
        if self.tally.correcting and not tape.ended:
            cause, way_out = f"{subject} is not ended, so its trades need no correction", "Use `load`."
        elif tape.ended and not self.tally.correcting and is_published(self.view, tape.venue, tape.day):
            cause = f"new trades come after {subject} was ended and published"
            way_out = "Record them with `correct` and a --reason; its --dry-run shows the impact."
        else:
            return True
        self.tally.problem(cause, way_out, part.source, 0)
        return False


def _change(event: TradesRecorded | TradesDisregarded) -> FactChange:
    if isinstance(event, TradesDisregarded):
        return FactChange(kind="disregard", date=event.date, key=(event.venue,), new={"of": event.scope})
    return FactChange(
        kind="trades", date=event.date, key=(event.venue,), new={"rows": len(event.types), "from": event.source.file}
    )
