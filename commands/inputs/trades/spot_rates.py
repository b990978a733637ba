"""Staging spot rates. They have one tape for each day in UTC, whatever the exchange."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from commands.inputs.intake import Table
from commands.inputs.tally import Tally
from commands.inputs.trades.batches import line_numbers
from commands.inputs.trades.deriving import append
from commands.inputs.trades.times import moments_in, ordinals_in, written_times
from events.tape import SPOTS, SpotsRecorded
from projections.tape.hours import moment_on, zone_of
from projections.tape.rows import integers_text, lines_text
from projections.tape.tape import read_tape
from projections.view import View


def stage_spots(view: View, tables: Sequence[Table], tally: Tally) -> None:
    reference, days = view.reference, dict[dt.date, list[tuple[Table, dict[int, int]]]]()
    zones = [zone_of(reference, exchange) for exchange in reference.calendars]
    for table in tables:
        moments, is_unclear = moments_in(written_times(table.columns["time"]), zones)
        for line in line_numbers(table.lines)[is_unclear][:1].tolist():
            cause = "the time has no offset, and the ledger's exchanges do not settle which it is"
            tally.problem(cause, "Give spot rates' times as 2026-03-02T09:00:10+01:00.", table.source, line)
        ordinals = ordinals_in(moments, dt.UTC)
        for ordinal in np.unique(ordinals[~is_unclear]).tolist():
            rows = np.flatnonzero((ordinals == ordinal) & ~is_unclear)
            timed = dict(zip(rows.tolist(), moments[rows].tolist(), strict=True))
            days.setdefault(dt.date.fromordinal(ordinal), []).append((table, timed))
    for day, parts in sorted(days.items()):
        tape = read_tape(view.family, SPOTS, day, to_head=True)
        known = {(spot.time, spot.base, spot.quote): spot.rate for spot in tape.spots}
        events = [event for table, timed in parts if (event := _new_spots(day, table, timed, known, tally))]
        if events and tally.correcting:
            cause = "spot rates move no published value, so they need no correction"
            tally.problem(cause, "Use `load`.", events[0].source, 0)
        elif events:
            view.family.record(append(view, tape, events))


def _new_spots(
    day: dt.date, table: Table, timed: dict[int, int], known: dict[tuple[int, str, str], str], tally: Tally
) -> SpotsRecorded | None:
    bases, quotes, rates = (table.columns[name] for name in ("base", "quote", "rate"))
    new = []
    for row, moment in timed.items():
        key = moment, bases[row], quotes[row]
        if key not in known:
            known[key] = rates[row]
            new.append(row)
        elif known[key] == rates[row]:
            tally.repeated["spots"] += 1
        else:
            cause = f"{bases[row]}/{quotes[row]} has another rate at the same time, {known[key]}"
            tally.problem(cause, "Give the newer rate a later time.", table.source, table.lines[row])
    tally.new["spots"] += len(new)
    if not new:
        return None
    return SpotsRecorded(
        venue=SPOTS,
        date=day,
        source=table.source,
        lines=lines_text(line_numbers(table.lines)[new]),
        times=integers_text(np.array([timed[row] for row in new]) - moment_on(day)),
        pairs=",".join(f"{bases[row]}/{quotes[row]}" for row in new),
        rate=",".join(rates[row] for row in new),
    )
