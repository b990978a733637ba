"""A second vendor's figures."""

import datetime as dt

from events.base import Event, Positive, Source
from events.facts import Fix


class ComparisonRecorded(Event):
    """A second vendor's closes and rates for a day. The controls compare with them, and no value uses them."""

    topic = "comparison-recorded"
    date: dt.date
    vendor: str
    source: Source
    closes: dict[str, Positive]
    rates: tuple[Fix, ...]
