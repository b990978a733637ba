"""Published values as the read tables hold them: a row has some of one index's entries of one year.

An entry is one day's values as one event recorded them. Entries lie in the order of their positions.
"""

import datetime as dt
import struct
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from math import isnan, nan
from typing import cast

from events.publications import DIVISOR_OF, Figures, LevelsPublished, LevelsRecorded, LevelsRestated, Values
from ledger.chain import Recorded
from ledger.family import IndexFamily

_LEVELS = list(DIVISOR_OF)
_DIVISORS = list(dict.fromkeys(DIVISOR_OF.values()))
_NONE = [nan] * len(_LEVELS)
_WITHDRAWN = Values({}, {}, nan)
# The day's ordinal, the position, the levels, the divisors, and the market values at the close and at VWAP.
# NaN stands for none: no event can hold it.
ENTRY = struct.Struct(f"<iq{len(_LEVELS) + len(_DIVISORS) + 2}d")


def level_rows(family: IndexFamily, after: int) -> Iterator[tuple[str, int, int, bytes]]:
    """The values recorded since a position, as rows of a symbol, a year, the last position taken, and entries."""
    topics = (LevelsPublished.topic, LevelsRestated.topic)
    positions = sorted(at for topic in topics for at in family.catalog.positions(topic) if at > after)
    events = cast("Iterator[Recorded[LevelsRecorded]]", family.stream(positions))
    for year, run in groupby(events, lambda recorded: recorded.event.date.year):
        entries: dict[str, bytearray] = defaultdict(bytearray)
        for recorded in run:
            event, position, day = recorded.event, recorded.position, recorded.event.date.toordinal()
            values = event.values
            if isinstance(event, LevelsRestated):
                values = dict.fromkeys(event.withdrawn, _WITHDRAWN) | values
            for symbol, (levels, divisors, value, vwap_value) in values.items():
                entries[symbol] += ENTRY.pack(
                    day,
                    position,
                    *map(levels.get, _LEVELS, _NONE),
                    *map(divisors.get, _DIVISORS, _NONE),
                    value,
                    nan if vwap_value is None else vwap_value,
                )
        yield from ((symbol, year, position, bytes(each)) for symbol, each in entries.items())


def recorded_after(entries: bytes, position: int) -> bytes:
    if not position:
        return entries
    return b"".join(ENTRY.pack(*entry) for entry in ENTRY.iter_unpack(entries) if entry[1] > position)


def series_in(
    entries: bytes, series: str, position: int, first: dt.date, last: dt.date
) -> dict[dt.date, Figures | None]:
    """A series as known at a position, in the order of the days."""
    level, divisor = 2 + _LEVELS.index(series), 2 + len(_LEVELS) + _DIVISORS.index(DIVISOR_OF[series])
    value, start, end = -1 if series == "expiration" else -2, first.toordinal(), last.toordinal()
    known = [each for each in ENTRY.iter_unpack(entries) if start <= each[0] <= end and each[1] <= position]
    latest = {each[0]: each for each in sorted(known)}
    return {
        dt.date.fromordinal(day): None if isnan(each[level]) else Figures(each[level], each[divisor], each[value])
        for day, each in latest.items()
        if not isnan(each[-2])
    }
