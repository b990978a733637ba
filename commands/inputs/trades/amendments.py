"""A trade can be amended and cancelled many times under one id. On the tape, each version has an id of its own.

The reader gives an amendment as a cancel and a trade whose id ends in /amended. Here they are pointed at the right
versions: 7, 7/amended, 7/amended/2 and so on. Reports count in the order in which they come, unless their files'
names show that one was published before a report that is recorded.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from commands.inputs.readers.post_trade import AMENDED, SIDE_BOOK_ID, minute_of
from commands.inputs.trades.batches import Packed
from events.base import Source
from projections.tape.rows import CANCEL_MARK, id_keys
from projections.tape.tape import Tape

Terms = tuple[float, float]
Origin = tuple[str, int]

_CANCEL = "c"


def version_id(trade_id: str, version: int) -> str:
    return trade_id + (AMENDED if version else "") + (f"/{version}" if version > 1 else "")


@dataclass
class _Version:
    """`terms` are the price and the quantity. `origins` are the file's hash and the line of its rows on the tape.

    `minute` is that of the file that made the version. `cancels` have the minute and the terms of its cancel rows.
    """

    terms: Terms | None = None
    is_cancelled: bool = False
    origins: set[Origin] = field(default_factory=set)
    minute: str = ""
    cancels: list[tuple[str, Terms]] = field(default_factory=list)


class _Report(NamedTuple):
    kind: str
    terms: Terms | None
    origin: Origin | None
    minute: str


@dataclass
class _Trade:
    """`reached` is the version that this source's reports have come to. A source that is sent again starts over."""

    versions: list[_Version]
    reached: int | None

    def is_superseded(self, report: _Report) -> bool:
        """Whether a file that was published later has amended the trade, or cancelled what this report makes of it."""
        if not report.minute or report.kind == "new" or self._recorded(report, range(len(self.versions))):
            return False
        later = [version.minute for version in self.versions[1:]]
        if report.kind == "amend":
            later += [when for version in self.versions for when, terms in version.cancels if terms == report.terms]
        return any(report.minute < minute for minute in later)

    def take(self, report: _Report) -> int:
        """The version that the report makes, cancels or repeats."""
        if report.kind == "new":
            self.reached = 0
            self.versions[0].terms = self.versions[0].terms or report.terms
        elif report.kind == "cancel":
            version = self._cancelled(report)
            self.versions[version].is_cancelled, self.reached = True, max(version, self.reached or 0)
            return version
        else:
            self.reached = self._amended(report)
        return self.reached

    def _recorded(self, report: _Report, versions: range) -> list[int]:
        return [number for number in versions if report.origin in self.versions[number].origins]

    def _cancelled(self, report: _Report) -> int:
        """A cancel repeats the terms of its version. One that fits none is for the latest, or for one still to come."""
        every = range(len(self.versions))
        alike = [number for number in every if self.versions[number].terms == report.terms]
        ahead = [number for number in alike if self.reached is not None and number >= self.reached]
        if fitting := self._recorded(report, every) or ahead or alike[::-1]:
            return fitting[0]
        earlier = [terms for _, terms in self.versions[-1].cancels]
        if report.minute and report.terms and earlier and report.terms not in earlier:
            self.versions.append(_Version())
        return len(self.versions) - 1

    def _amended(self, report: _Report) -> int:
        last = len(self.versions) - 1
        ahead = range((self.reached or 0) + 1, last + 1)
        if recorded := self._recorded(report, ahead):
            return recorded[-1]
        alike = [number for number in ahead if self.versions[number].terms == report.terms]
        if self.reached is None:
            alike = [number for number in alike if not self.versions[number].is_cancelled]
        if alike:
            return alike[0]
        self.versions[last].is_cancelled = True
        self.versions.append(_Version(report.terms))
        return last + 1


class Versions:
    def __init__(self, tape: Tape) -> None:
        self._tape = tape
        self._reached: dict[tuple[str, str], int | None] = {}
        self._source: Source | None = None

    def _rows(self, security: str, trade_id: str) -> Iterator[tuple[int, bool]]:
        """The tape's rows with an id, each with whether it is a cancel."""
        numbers = self._tape.numbers(security)
        if len(numbers):
            key, keys = id_keys([trade_id], self._tape.books[security])[0], self._tape.rows["key"][numbers]
            for number in numbers[(keys == key) | (keys == key ^ CANCEL_MARK)].tolist():
                yield number, bool(self._tape.rows["key"][number] != key)

    def _trade(self, security: str, trade_id: str) -> _Trade:
        versions = []
        for number in count():
            version = _Version()
            for row, is_cancel in self._rows(security, version_id(trade_id, number)):
                recorded, line, _ = self._tape.place(row)
                source = recorded.event.source
                terms = float(self._tape.rows["price"][row]), float(self._tape.rows["quantity"][row])
                version.origins.add((source.sha256 or "", line))
                version.is_cancelled |= is_cancel
                if is_cancel:
                    version.cancels.append((minute_of(source), terms))
                else:
                    version.terms, version.minute = terms, minute_of(source)
            if number and not version.origins:
                break
            versions.append(version)
        reached = self._reached.get((security, trade_id))
        # A write that lost its race is sifted again, and has then got further than the tape.
        return _Trade(versions, reached if reached is not None and reached < len(versions) else None)

    def numbered(self, parts: Sequence[Packed]) -> list[Packed]:
        """Rows from one source, with the ids of their versions."""
        if parts[0].source != self._source:
            self._source, self._reached = parts[0].source, {}
        parts = [self._as_recorded(part) for part in parts]
        named = [part for part in parts if "trade_id" in part.texts]
        cancelled = {key for part in named if _CANCEL in part.types for key in _cancelled_ids(part)}
        amended = {
            each for part in named if AMENDED in part.texts["trade_id"] for each in part.texts["trade_id"].split("\t")
        }
        trades = {
            (security, trade_id): self._trade(security, trade_id)
            for security, trade_id in cancelled
            if minute_of(parts[0].source)
            or trade_id + AMENDED in amended
            or any(self._rows(security, trade_id + AMENDED))
        }
        if not trades:
            return list(parts)
        numbered = [_renumbered(part, trades) if "trade_id" in part.texts else part for part in parts]
        self._reached |= {key: trade.reached for key, trade in trades.items()}
        return numbered

    def _as_recorded(self, part: Packed) -> Packed:
        """Release 1.0 stored a side book's ids without its code. Such a file must still count only once."""
        text, digest = part.texts.get("trade_id", ""), part.source.sha256
        if not digest or not SIDE_BOOK_ID.search(text):
            return part
        recorded = [each.event.cells("trade_id") for each in self._tape.batches if each.event.source.sha256 == digest]
        if recorded and not any(map(SIDE_BOOK_ID.search, recorded)):
            return replace(part, texts=part.texts | {"trade_id": SIDE_BOOK_ID.sub("", text)})
        return part


def _cancelled_ids(part: Packed) -> Iterator[tuple[str, str]]:
    ids = part.texts["trade_id"].split("\t")
    for row in np.flatnonzero(np.frombuffer(part.types.encode(), np.uint8) == ord(_CANCEL)).tolist():
        yield part.securities[part.books[row]], ids[row]


def _renumbered(part: Packed, trades: dict[tuple[str, str], _Trade]) -> Packed:
    ids, prices, quantities = (
        part.texts[name].split("\t" if name == "trade_id" else ",") for name in ("trade_id", "price", "quantity")
    )
    wanted, kept = {trade_id for _, trade_id in trades}, np.ones(len(ids), np.bool_)
    for row in [row for row, trade_id in enumerate(ids) if trade_id in wanted]:
        trade_id, line = ids[row], int(part.lines[row])
        if trade := trades.get((part.securities[part.books[row]], trade_id)):
            terms = (float(prices[row]), float(quantities[row])) if prices[row] and quantities[row] else None
            origin = (part.source.sha256, line) if part.source.sha256 else None
            amends = ids[row + 1 : row + 2] == [trade_id + AMENDED] and part.lines[row + 1] == line
            kind = "amend" if amends else "cancel" if part.types[row] == _CANCEL else "new"
            report = _Report(kind, terms, origin, minute_of(part.source))
            if trade.is_superseded(report):
                # Its cancel row stays, as a repeat: the first version is cancelled already.
                kept[row + amends] = not amends
                continue
            version = trade.take(report)
            ids[row] = version_id(trade_id, version - amends)
            if amends:
                ids[row + 1] = version_id(trade_id, version)
    return replace(part, texts=part.texts | {"trade_id": "\t".join(ids)}).take(kept)
