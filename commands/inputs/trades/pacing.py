"""When a live value is due."""

import datetime as dt
import time

from commands import session
from projections.tape.hours import NEVER, SECOND, Schedule, moment_of

# How long a value waits for its last trades when no later one comes.
GRACE = SECOND // 4


class Pace:
    """The feed's own time: that of its newest trade, running on through silence. So a feed may lag, or be of a past
    day. On the day itself it never runs ahead of the real time."""

    def __init__(self, schedule: Schedule, day: dt.date, disseminated: int) -> None:
        self.schedule = schedule
        now = session.now()
        self.is_live = now.astimezone(schedule.zone).date() == day and moment_of(now) < schedule.last
        self._newest, self._reached, self._grace = -NEVER, -NEVER, GRACE
        self._base: tuple[int, float] | None = None
        self._is_fresh = False
        # Started before the open, it has missed nothing. Started later, it leaves time for the feed to catch up.
        if self.is_live and (start := moment_of(now) if moment_of(now) < schedule.ticks[0] else disseminated) > -NEVER:
            self._base = start, time.monotonic()

    def saw(self, moment: int) -> None:
        """A trade of this time has come, so the values before it are due."""
        if moment > self._newest:
            self._newest, self._reached = moment, max(self._reached, moment - 1)
            self._base, self._is_fresh = (moment, time.monotonic()), True
            # A feed that gives whole seconds may send more of that second for as long as it lasts.
            self._grace = GRACE + SECOND * (moment % SECOND == 0)

    def listen(self) -> None:
        """The input is dealt with. A recorded feed may be waiting for its answer, so its silence begins only now."""
        if self._base and self._is_fresh and not self.is_live:
            self._base = self._base[0], time.monotonic()
        self._is_fresh = False

    def _running(self) -> int:
        if self._base is None:
            return -NEVER
        return self._base[0] + int((time.monotonic() - self._base[1]) * SECOND) - self._grace

    def waited(self) -> None:
        """No input is waiting, so time passes."""
        self._reached = max(self._reached, self._running())

    def count_due(self) -> int:
        limit = moment_of(session.now()) if self.is_live else NEVER
        return self.schedule.count_through(min(self._reached, limit))

    def seconds_until(self, count: int) -> float:
        """How long silence must last before more than `count` values are due."""
        if count >= len(self.schedule.ticks):
            return float("inf")
        tick = int(self.schedule.ticks[count])
        by_feed = tick - max(self._reached, self._running())
        return max(by_feed, tick - moment_of(session.now()) if self.is_live else 0, 0) / SECOND
