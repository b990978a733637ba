"""Events that record facts: one kind, one day and one source to an event."""

import datetime as dt
import sys
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise
from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field, PlainSerializer

from events.actions import Action
from events.base import LOOK_AHEAD, NUMBER, Event, Fact, Source
from events.facts import (
    Amendment,
    Attribute,
    BasketMember,
    CalendarDay,
    Cessation,
    Close,
    Fix,
    Holding,
    InterestRate,
    Listing,
    ShareCount,
    TaxRate,
)
from events.packing import PACKED, PackedCells, is_packed, written

# A column of a day's rows is one string: ids joined by tabs, numbers by commas. An empty cell is "not stated".
_FULL, _SPARSE = f"{NUMBER}(?:,{NUMBER})*", f"(?:{NUMBER})?(?:,(?:{NUMBER})?)*"
Numbers = Annotated[str, Field(pattern=f"^{_FULL}$")]
SparseNumbers = Annotated[str, Field(pattern=f"^{_SPARSE}$")]
Packable = Annotated[str, Field(pattern=f"^(?:{PACKED}[A-Za-z0-9+/]+|{_FULL})$"), PlainSerializer(written)]
SparsePackable = Annotated[str, Field(pattern=f"^(?:{PACKED}[A-Za-z0-9+/.]+|{_SPARSE})$"), PlainSerializer(written)]

# A review follows the definition of its effective day, from reference days up to three months before.
_AMENDMENT_REACH = dt.timedelta(days=130)


def pack_lines(lines: Sequence[int]) -> str:
    """Write line numbers as steps from the one before, a run as step*count: 2, 3, 4, 9 is "2 1*2 5"."""
    run = range(lines[0], lines[0] + len(lines)) if len(lines) > 2 and lines[0] > 1 else None
    if run and (lines == run or list(lines) == list(run)):
        return f"{lines[0]} 1*{len(lines) - 1}"
    steps = [after - before for before, after in pairwise([0, *lines])]
    runs = ((step, len(list(same))) for step, same in groupby(steps))
    return " ".join(f"{step}*{count}" if count > 1 else str(step) for step, count in runs)


def unpack_lines(text: str) -> list[int]:
    steps: list[int] = []
    for run in text.split():
        step, _, count = run.partition("*")
        steps += [int(step)] * int(count or 1)
    return list(accumulate(steps))


class FactsRecorded(Event):
    fact: ClassVar[type[Fact]]
    looks_ahead: ClassVar[bool] = False
    date: dt.date
    source: Source
    lines: str

    @property
    def reach(self) -> dt.date:
        return self.date - LOOK_AHEAD if self.looks_ahead else self.date

    def facts(self) -> Sequence[Fact]:
        rows: Sequence[Fact] = self.__dict__["rows"]
        return rows

    def numbered(self) -> Iterator[tuple[Fact, int]]:
        return zip(self.facts(), unpack_lines(self.lines), strict=True)


class ColumnsRecorded(FactsRecorded):
    """The kinds that come by the million, stored in columns."""

    number_columns: ClassVar[tuple[str, ...]]
    # Most days list the same securities, so they share one string in memory.
    securities: Annotated[str, AfterValidator(sys.intern)]

    def cells(self, column: str) -> list[str] | PackedCells:
        text: str | None = getattr(self, column)
        if text is None:
            return [""] * (self.securities.count("\t") + 1)
        return PackedCells(text) if is_packed(text) else text.split(",")

    def facts(self) -> Sequence[Fact]:
        columns = self.number_columns
        return [
            self.fact.model_validate(
                {"date": self.date, "security": security} | {c: v for c, v in zip(columns, cells, strict=True) if v}
            )
            for security, *cells in zip(self.securities.split("\t"), *map(self.cells, columns), strict=True)
        ]


class ClosesRecorded(ColumnsRecorded):
    topic = "closes-recorded"
    fact = Close
    number_columns = ("close", "open", "vwap", "turnover", "volume")
    exchange: str
    close: Packable
    open: SparsePackable | None = None
    vwap: SparsePackable | None = None
    turnover: SparsePackable | None = None
    volume: SparsePackable | None = None


class SharesRecorded(ColumnsRecorded):
    topic = "shares-recorded"
    fact = ShareCount
    number_columns = ("shares", "free_float", "local_shares")
    shares: Numbers
    free_float: SparseNumbers | None = None
    local_shares: SparseNumbers | None = None


class SecuritiesRecorded(FactsRecorded):
    """`founding` marks a new first row for a known security: a first row also governs any earlier closes.

    `moving` marks a security with rows for several exchanges: a weighting looks ahead to a move.
    """

    topic = "securities-recorded"
    fact = Listing
    rows: tuple[Listing, ...]
    founding: bool = False
    moving: bool | None = None

    @property
    def reach(self) -> dt.date:
        return dt.date.min if self.founding else self.date - LOOK_AHEAD if self.moving else self.date


class HoldersRecorded(FactsRecorded):
    topic = "holders-recorded"
    fact = Holding
    rows: tuple[Holding, ...]


class FixesRecorded(FactsRecorded):
    topic = "fx-recorded"
    fact = Fix
    rows: tuple[Fix, ...]


class ActionAnnounced(FactsRecorded):
    """Weightings and cappings look ahead to every action but an ordinary dividend.

    `other_listings` marks a share with several listings. Its dividend too reaches back, as this row can take the place
    of another listing's earlier one. A merger or a delisting that lay ahead has the ledger's `last_published` day: it
    bars a newcomer from a basket that was weighted by then, and not in force yet.
    """

    topic = "action-announced"
    fact = Action
    terms: Action
    other_listings: bool | None = None
    last_published: dt.date | None = None

    @property
    def reach(self) -> dt.date:
        if self.terms.action == "dividend" and not self.other_listings:
            return self.date
        return (self.last_published or self.date) - LOOK_AHEAD

    def facts(self) -> Sequence[Fact]:
        return (self.terms,)


class BasketGiven(FactsRecorded):
    topic = "basket-given"
    fact = BasketMember
    looks_ahead = True
    rows: tuple[BasketMember, ...]


class TaxRecorded(FactsRecorded):
    topic = "tax-recorded"
    fact = TaxRate
    rows: tuple[TaxRate, ...]


class AttributesRecorded(FactsRecorded):
    topic = "attributes-recorded"
    fact = Attribute
    rows: tuple[Attribute, ...]


class InterestRecorded(FactsRecorded):
    topic = "interest-recorded"
    fact = InterestRate
    rows: tuple[InterestRate, ...]


class CalendarAmended(FactsRecorded):
    topic = "calendar-amended"
    fact = CalendarDay
    looks_ahead = True
    rows: tuple[CalendarDay, ...]


class MethodologyAmended(FactsRecorded):
    topic = "methodology-amended"
    fact = Amendment
    rows: tuple[Amendment, ...]

    @property
    def reach(self) -> dt.date:
        return self.date - _AMENDMENT_REACH


class IndexCeased(FactsRecorded):
    topic = "index-ceased"
    fact = Cessation
    looks_ahead = True
    rows: tuple[Cessation, ...]


_MARKET_DATA = SecuritiesRecorded, CalendarAmended, ClosesRecorded, SharesRecorded, HoldersRecorded, FixesRecorded
_OTHER_FACTS = ActionAnnounced, BasketGiven, TaxRecorded, MethodologyAmended, IndexCeased
RECORDINGS: dict[str, type[FactsRecorded]] = {
    each.fact.kind: each for each in (*_MARKET_DATA, *_OTHER_FACTS, AttributesRecorded, InterestRecorded)
}


class FactsWithdrawn(Event):
    topic = "facts-withdrawn"
    kind: str
    date: dt.date
    keys: tuple[tuple[str, ...], ...]
    last_published: dt.date | None = None  # as in ActionAnnounced

    @property
    def reach(self) -> dt.date:
        """As far as any fact of the kind can reach."""
        if self.kind == "securities":
            return dt.date.min
        return (self.last_published or self.date) - (_AMENDMENT_REACH if self.kind == "methodology" else LOOK_AHEAD)


class InputDisregarded(Event):
    """Rows that were given and not used, with the cause."""

    topic = "input-disregarded"
    cause: str
    source: Source
    lines: str
    date: dt.date | None = None
    subjects: tuple[str, ...] = ()
