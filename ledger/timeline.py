"""The times of a ledger's events. They run forward, except where a clock was found to have been wrong."""

import datetime as dt
from bisect import bisect_right
from itertools import pairwise

from events.clock import ClockSetBack
from events.facts import Close
from ledger.chain import Stamp
from ledger.facts import cells_on
from ledger.family import IndexFamily

# The clocks of two machines that write to one ledger may differ by this much without either being wrong.
TOLERANCE = dt.timedelta(minutes=5)


def stamp_next(family: IndexFamily, stamp: Stamp) -> None:
    """Give the family a command's stamp. If it lies well before the last one, that is recorded first."""
    last = family.recorded(family.version).stamp.at if family.version else None
    if last and stamp.at < last - TOLERANCE:
        family.stamp = stamp
        family.record(ClockSetBack(was=last))
    else:
        family.stamp = stamp._replace(at=max(stamp.at, last + dt.timedelta(microseconds=1))) if last else stamp


def position_at(family: IndexFamily, moment: dt.datetime) -> int:
    """The last position that was known at a moment, or 0.

    A clock that was set back gives some moments twice. Then the event stamped closest before the moment counts, which
    passes over a wrong clock whether it ran ahead or behind.
    """

    def time(position: int) -> dt.datetime:
        return family.recorded(position).stamp.at

    end, known = family.saved_version + 1, 0
    starts = [position for position in family.catalog.positions(ClockSetBack.topic) if position < end]
    for first, after in pairwise([1, *starts, end]):
        found = first - 1 + bisect_right(range(first, after), moment, key=time)
        if found >= first and (known in (0, first - 1) or time(found) >= time(known)):
            known = found
    return known


def published_early(family: IndexFamily, today: dt.date) -> list[dt.date]:
    """The published days that have not come, and the days with no closes that the same command carried on its way."""
    published = family.published_days()
    days = [day for day in published if day > today]
    stamps = {record.stamp for day in days for record in family.level_records(day)}
    for day in (day for day in reversed(published) if day <= today):
        if cells_on(family, Close, day) or any(record.stamp not in stamps for record in family.level_records(day)):
            break
        days.append(day)
    return sorted(days)


def clock_remarks(family: IndexFamily, now: dt.datetime, since: dt.datetime | None = None) -> list[str]:
    """Each time that the clock was set back, or only those after `since`, and a last event that lies in the future."""
    remarks = [
        f"The clock was set back at position {each.position}, from {_shown(each.event.was)} to "
        f"{_shown(each.stamp.at)}: one of the two was wrong. Near that position, give --as-known a position."
        for each in family.events(ClockSetBack)
        if since is None or each.stamp.at >= since
    ]
    if (last := family.recorded(family.version).stamp.at) > now + TOLERANCE:
        remarks.append(
            f"Position {family.version} is stamped {_shown(last)}, which is in the future. Check the clock of this "
            "machine, and of the one that wrote it. The next command that writes goes on from its own clock."
        )
    return remarks


def _shown(moment: dt.datetime) -> str:
    return f"{moment.astimezone(dt.UTC):%Y-%m-%d %H:%M} UTC"
