"""A day's trades and spot rates, and what the family's stream says of them. docs/intraday.md gives the format."""

import datetime as dt
from typing import Annotated, Self

from pydantic import Field, model_validator

from events.base import Event, Model, Reason, Source
from events.recordings import SparseNumbers

# The venue of spot rates. It is too short to be an exchange's code.
SPOTS = "FX"
STREAM_PREFIX = "tape:"
TYPE_LETTERS = {"automatch": "m", "auction": "a", "standard": "s", "other": "o", "cancel": "c"}

Integers = Annotated[str, Field(pattern=r"^-?[0-9]{1,12}(?:,-?[0-9]{1,12})*$")]


def stream_name(venue: str, day: dt.date) -> str:
    return f"{STREAM_PREFIX}{venue}:{day}"


class TapeEvent(Event):
    """About the tape of one exchange, or of the spot rates, on one day."""

    venue: str
    date: dt.date

    @property
    def stream(self) -> str:
        return stream_name(self.venue, self.date)


class RowsRecorded(TapeEvent):
    """Rows from one source, in columns. `times` are microseconds after 00:00 UTC of `date`."""

    source: Source
    lines: str
    times: Integers


class TradesRecorded(RowsRecorded):
    """`books` gives each row's place in `securities`. Trades that come after the day is ended join the family."""

    topic = "trades-recorded"
    securities: str
    books: Integers
    types: Annotated[str, Field(pattern=f"^[{''.join(TYPE_LETTERS.values())}]+$")]
    price: SparseNumbers
    quantity: SparseNumbers
    bid: SparseNumbers | None = None
    ask: SparseNumbers | None = None
    trade_id: str | None = None
    # When an amendment or a cancel was published, in microseconds after 1970 began in UTC.
    published: SparseNumbers | None = None

    def cells(self, column: str) -> str:
        text: str | None = getattr(self, column)
        return separator(column) * (len(self.types) - 1) if text is None else text


def separator(column: str) -> str:
    return "\t" if column == "trade_id" else ","


class SpotsRecorded(RowsRecorded):
    """A pair is written as EUR/SEK: one unit of the first costs `rate` of the second."""

    topic = "spots-recorded"
    pairs: str
    rate: SparseNumbers


class ValuesDisseminated(TapeEvent):
    """`--follow` is about to print an index's values through a time, on the ledger as known at a position."""

    topic = "values-disseminated"
    index: str
    series: str
    through: dt.datetime
    known_at: int


class BadLine(Model):
    line: int
    text: str
    cause: str


class LinesDisregarded(TapeEvent):
    """Lines of a live feed that could not be used."""

    topic = "lines-disregarded"
    source: Source
    lines: tuple[BadLine, ...]


class TradesDisregarded(TapeEvent):
    """The trades that meet all the conditions stated are left out of the VWAP (2016 rules, 3.6)."""

    topic = "trades-disregarded"
    reason: Reason
    securities: tuple[str, ...] = ()
    trades: tuple[str, ...] = ()
    first: dt.datetime | None = None
    last: dt.datetime | None = None

    @model_validator(mode="after")
    def _times_have_offsets(self) -> Self:
        if any(time and time.tzinfo is None for time in (self.first, self.last)):
            raise ValueError("a time must have an offset")
        return self

    @property
    def scope(self) -> str:
        parts = [f"trades {', '.join(self.trades)}" if self.trades else "all trades"]
        parts += [f"in {', '.join(self.securities)}"] if self.securities else []
        parts += [f"{word} {time.time()}" for word, time in (("from", self.first), ("through", self.last)) if time]
        return " ".join(parts)


class VwapsDisregarded(Event):
    """The day's VWAPs from a file, known or not, are left out: of these securities, or with none named of all."""

    topic = "vwaps-disregarded"
    venue: str
    date: dt.date
    reason: Reason
    securities: tuple[str, ...] = ()

    @property
    def reach(self) -> dt.date:
        return self.date

    @property
    def scope(self) -> str:
        return f"the VWAPs of {', '.join(self.securities) or 'all listings'}"


class TapeEnded(TapeEvent):
    """The last event of a tape. It stops a writer that has not seen the family's `DayEnded`."""

    topic = "tape-ended"


class TapeAnchored(TapeEvent):
    """In the family's stream: the tape has come as far as this position, with this hash."""

    topic = "tape-anchored"
    position: int
    hash: str


class DayEnded(TapeAnchored):
    """`figures` has each security's close, open, VWAP, turnover and volume. The next `length` events record them."""

    topic = "day-ended"
    figures: dict[str, SparseNumbers]
    # The turnover of the securities in which no trade set a price. They have no figures, and so no closes row.
    other_turnover: dict[str, SparseNumbers] | None = None
    length: int

    @property
    def reach(self) -> dt.date:
        # Even with no change in the closes, it tells that a share with no VWAP today keeps its last one.
        return self.date
