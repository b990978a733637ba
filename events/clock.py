"""What puts a ledger's time right again."""

import datetime as dt

from events.base import Event


class ClockSetBack(Event):
    """The only event whose time may lie before that of the event before it, which was `was`."""

    topic = "clock-set-back"
    was: dt.datetime
