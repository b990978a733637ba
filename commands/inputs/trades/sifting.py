"""Telling new trades from those that a tape has already."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from commands.inputs.trades.amendments import Versions
from commands.inputs.trades.batches import Packed
from events.tape import TradesRecorded
from ledger.errors import Problem
from projections.tape.rows import CANCEL, Flags, Integers, Rows, decode
from projections.tape.tape import Tape

_CONTRADICTIONS_PLACED = 200
_MOST_RECENT = 10_000
_WAY_OUT = "To change a trade, cancel it and give the new one an id of its own."


class Sifted(NamedTuple):
    """`keys` are those of the new rows; `unnamed` those of all the rows with no id, be they new or not."""

    batches: list[TradesRecorded]
    keys: Integers
    repeated: int
    problems: list[Problem]
    unnamed: Integers


def _count_in(ordered: Integers, keys: Integers) -> Integers:
    return ordered.searchsorted(keys, "right") - ordered.searchsorted(keys)


def merged(ordered: Integers, keys: Integers) -> Integers:
    keys = np.sort(keys)
    return np.insert(ordered, ordered.searchsorted(keys), keys)


def _alike(rows: Rows, others: Rows) -> Flags:
    same = [rows[name] == others[name] for name in ("time", "price", "quantity", "type")]
    found: Flags = (rows["book"] == others["book"]) & (np.all(same, axis=0) | (rows["type"] == CANCEL))
    return found


class _Keys:
    """The keys of a run of a tape's rows, in order, and the number of each one's row."""

    def __init__(self, rows: Rows, start: int) -> None:
        keys = rows["key"][start:].copy()
        order = np.argsort(keys)
        self.keys, self.numbers, self.end = keys[order], order + start, len(rows)


class Sieve:
    """A trade with an id is known by it. Equal rows with no id are separate trades within one source, and the nth of
    them is a repeat if the tape has n."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self._settled, self._versions = _Keys(tape.rows, 0), Versions(tape)

    def _runs(self) -> tuple[_Keys, _Keys]:
        """A live tape grows by a few rows at a time, so its newest are kept apart until there are many."""
        settled, recent = self._settled, _Keys(self.tape.rows, self._settled.end)
        if len(recent.keys) > _MOST_RECENT:
            places = settled.keys.searchsorted(recent.keys)
            settled.keys = np.insert(settled.keys, places, recent.keys)
            settled.numbers, settled.end = np.insert(settled.numbers, places, recent.numbers), recent.end
            recent = _Keys(self.tape.rows, settled.end)
        return settled, recent

    def _twins(self, rows: Rows, earlier: Integers) -> Integers:
        """For each row, the number of the one that it repeats, or -1. The new rows count on from the tape's."""
        twins, keys, known = np.full(len(rows), -1), np.sort(rows["key"]), len(self.tape.rows)
        if not known and (keys[1:] != keys[:-1]).all():
            return twins
        order = np.argsort(rows["key"], kind="stable")
        has_id, first = rows["has_id"][order], keys.searchsorted(keys)
        rank = np.arange(len(keys)) - first
        count, number = np.zeros_like(rank), np.zeros_like(rank)
        for run in self._runs():
            count += (in_run := _count_in(run.keys, keys))
            number[in_run > 0] = run.numbers[run.keys.searchsorted(keys[in_run > 0])]
        is_on_tape = count > np.where(has_id, 0, rank + _count_in(earlier, keys))
        twins[order] = np.where(is_on_tape, number, np.where(has_id & (rank > 0), order[first] + known, -1))
        return twins

    def _contradiction(self, parts: Sequence[Packed], row: int, twin: int, *, placed: bool) -> Problem:
        part, place = _locate(parts, row)
        where = "an earlier one"
        if placed and twin < len(self.tape.rows):
            recorded, line, _ = self.tape.place(twin)
            where = f"the one at {recorded.event.source.file}:{line}"
        elif placed:
            other, other_place = _locate(parts, twin - len(self.tape.rows))
            where = f"the one at line {other.lines[other_place]}"
        cause = f"the trade in {part.securities[part.books[place]]} has the id of {where}, but differs from it"
        return Problem(cause, _WAY_OUT, part.source.file, int(part.lines[place]))

    def sift(self, parts: Sequence[Packed], earlier: Integers | None = None) -> Sifted:
        """Sift rows from one source. `earlier` has the keys of that source's earlier rows with no id, in order."""
        tape, known, parts = self.tape, len(self.tape.rows), self._versions.numbered(parts)
        batches, books = [part.batch(tape.venue, tape.day) for part in parts], dict(tape.books)
        rows = np.concatenate([decode([batch], books, whole=False).rows for batch in batches])
        twins = self._twins(rows, np.zeros(0, np.int64) if earlier is None else earlier)
        unnamed = rows["key"][~rows["has_id"]]
        if not len(again := np.flatnonzero(twins >= 0)):
            return Sifted(batches, rows["key"], 0, [], unnamed)
        rows = np.concatenate([decode([batch], books).rows for batch in batches])
        is_alike, is_old = np.zeros(len(rows), dtype=np.bool_), twins[again] < known
        for chosen, others, start in ((again[is_old], tape.rows, 0), (again[~is_old], rows, known)):
            for run in np.array_split(chosen, len(chosen) // _MOST_RECENT + 1):
                is_alike[run] = _alike(rows.take(run), others.take(twins[run] - start))
        differs = (twins >= 0) & ~is_alike & rows["has_id"]
        problems = [
            self._contradiction(parts, row, int(twins[row]), placed=count < _CONTRADICTIONS_PLACED)
            for count, row in enumerate(np.flatnonzero(differs).tolist())
        ]
        is_new = ~(is_alike | differs)
        shares = np.split(is_new, np.cumsum([len(part.types) for part in parts[:-1]], dtype=np.int64))
        batches = [
            part.take(new).batch(tape.venue, tape.day) for part, new in zip(parts, shares, strict=True) if new.any()
        ]
        return Sifted(batches, rows["key"][is_new], int(is_alike.sum()), problems, unnamed)


def _locate(parts: Sequence[Packed], row: int) -> tuple[Packed, int]:
    for part in parts:
        if row < len(part.types):
            break
        row -= len(part.types)
    return part, row
