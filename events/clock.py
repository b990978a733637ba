"""What puts a ledger's time right again."""

import datetime as dt

from events.base import Event


class ClockSetBack(Event):
    """The only event whose time may lie before that of the event before it, which was `was`."""

    topic = "clock-set-back"
    was: dt.datetime


class DaysRetracted(Event):
    """Ends a correction that withdrew every value from `date` on. Those days count as never published."""

    topic = "days-retracted"
    date: dt.date

    @property
    def reach(self) -> dt.date:
        return self.date
