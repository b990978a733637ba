"""A trade can be amended and cancelled many times under one id. On the tape, each version has an id of its own.

The reader gives an amendment as a cancel and a trade whose id ends in /amended. Here each report gets the id under
which it is kept: 7, 7/amended, 7/amended/2 and so on as they come. Cancel rows leave only the version that stands.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count, takewhile

import numpy as np

from commands.inputs.readers.post_trade import AMENDED, SIDE_BOOK_ID, minute_of
from commands.inputs.trades.batches import Packed, unpacked
from commands.inputs.trades.versions import CANCELLED, SUFFIX, Trade, TradeReport, numbered_id
from events.base import Source
from events.tape import TYPE_LETTERS, separator
from projections.tape.rows import CANCEL_MARK, id_keys
from projections.tape.tape import Tape

# A security and the id of a trade as it was published.
Key = tuple[str, str]
# A row of a part, with the type and the id that it is to have.
Pick = tuple[int, str, str]

_CANCEL = TYPE_LETTERS["cancel"]
_AMENDED_ID = re.compile(f"(?<![^\t])([^\t]*?){AMENDED}")


class Versions:
    def __init__(self, tape: Tape) -> None:
        self._tape, self._batches_seen, self._amended = tape, 0, set[str]()
        self._source: Source | None = None
        # For each line of the source, the kind and the id of the report that it made or repeated.
        self._reached: defaultdict[Key, dict[int, tuple[str, str]]] = defaultdict(dict)

    def numbered(self, parts: Sequence[Packed]) -> list[Packed]:
        """Rows from one source, with the ids of their versions. A part is followed by those that it restores."""
        if parts[0].source != self._source:
            self._source, self._reached = parts[0].source, defaultdict(dict)
        parts = [self._as_recorded(part) for part in parts]
        recorded, self._batches_seen = self._tape.batches[self._batches_seen :], len(self._tape.batches)
        for text in (*(each.event.trade_id for each in recorded), *(part.texts.get("trade_id") for part in parts)):
            if text and AMENDED in text:
                self._amended.update(_AMENDED_ID.findall(text))
        wanted, trades = self._amended.union(*map(_dated_cancels, parts)), dict[Key, Trade]()
        return [each for part in parts for each in (self._renumbered(part, wanted, trades) if wanted else [part])]

    def _renumbered(self, part: Packed, wanted: set[str], trades: dict[Key, Trade]) -> list[Packed]:
        if "trade_id" not in part.texts or not (found := _reports(part, wanted)):
            return [part]
        picks: list[list[Pick]] = [[pick] for pick in zip(count(), part.types, part.texts["trade_id"].split("\t"))]
        restored = []
        for key, entries in found.items():
            trade = trades[key] = trades.get(key) or self._trade(*key)
            reports = [report for report, _ in entries]
            for place, (report, (*leading, row)) in enumerate(entries):
                line = int(part.lines[row])
                if twin := trade.twin(reports[place:], self._place_reached(key, line, trade)):
                    taken, cancels = twin, [trade.trade_id for _ in leading]
                else:
                    taken, cancels, version = trade.take(report)
                    restored += [_picked(version.row(), [(0, version.type, version.trade_id)])] if version else []
                self._reached[key][line] = taken.kind, taken.trade_id
                picks[row] = [*((row, _CANCEL, each) for each in cancels), (row, report.type, taken.trade_id)]
                for each in leading:
                    picks[each] = []
        return [_picked(part, [pick for own in picks for pick in own]), *restored]

    def _place_reached(self, key: Key, line: int, trade: Trade) -> int | None:
        """A write that lost its race is sifted again, so only the lines above this one count."""
        last = self._reached[key].get(max((each for each in self._reached[key] if each < line), default=0))
        return next((place for place, each in enumerate(trade.reports) if (each.kind, each.trade_id) == last), None)

    def _rows(self, security: str, trade_id: str) -> dict[int, str]:
        """The numbers of the tape's rows with an id, be they trades or cancels."""
        numbers = self._tape.numbers(security)
        if not len(numbers):
            return {}
        key, keys = id_keys([trade_id], self._tape.books[security])[0], self._tape.rows["key"][numbers]
        return dict.fromkeys(numbers[(keys == key) | (keys == key ^ CANCEL_MARK)].tolist(), trade_id)

    def _trade(self, security: str, trade_id: str) -> Trade:
        ids, last_numbers = self._rows(security, trade_id), {}
        for suffix in (AMENDED, CANCELLED):
            found = list(takewhile(bool, (self._rows(security, numbered_id(trade_id, suffix, n)) for n in count(1))))
            ids |= {number: name for rows in found for number, name in rows.items()}
            last_numbers[suffix] = len(found)
        cancelled = {name for number, name in ids.items() if chr(self._tape.rows["type"][number]) == _CANCEL}
        uncancelled = [name for name in dict.fromkeys([trade_id, *ids.values()]) if name not in cancelled]
        trade = Trade(trade_id, uncancelled, last_numbers)
        # The rows of one line are one report, and the last of them says which.
        for report in dict(self._recorded(number, ids[number]) for number in sorted(ids)).values():
            trade.insert(report)
        return trade

    def _recorded(self, number: int, trade_id: str) -> tuple[tuple[int, int], TradeReport]:
        """A row of the tape, under its batch and its line."""
        batch, row = self._tape.locate(number)
        event, line, own = self._tape.batches[batch].event, self._tape.place(number).line, self._tape.rows[number]
        terms, published = (float(own["price"]), float(own["quantity"])), event.cells("published").split(",")[row]
        time, letter = int(own["time"]), event.types[row]
        report = _report(
            event.source, line, letter, trade_id, terms, time, published, lambda: _only(unpacked(event), row)
        )
        return (batch, line), report

    def _as_recorded(self, part: Packed) -> Packed:
        """Release 1.0 stored a side book's ids without its code. Such a file must still count only once."""
        text, digest = part.texts.get("trade_id", ""), part.source.sha256
        if not digest or not SIDE_BOOK_ID.search(text):
            return part
        recorded = [each.event.cells("trade_id") for each in self._tape.batches if each.event.source.sha256 == digest]
        if recorded and not any(map(SIDE_BOOK_ID.search, recorded)):
            return replace(part, texts=part.texts | {"trade_id": SIDE_BOOK_ID.sub("", text)})
        return part


def _dated_cancels(part: Packed) -> Iterator[str]:
    """The ids of the cancels whose time of publication is known. An amendment may yet come that was before them."""
    if _CANCEL in part.types and (part.texts.get("published", "").strip(",") or minute_of(part.source)):
        ids = part.texts["trade_id"].split("\t")
        yield from (SUFFIX.sub("", ids[found.start()]) for found in re.finditer(_CANCEL, part.types))


def _reports(part: Packed, wanted: set[str]) -> dict[Key, list[tuple[TradeReport, list[int]]]]:
    """The reports on the trades with some ids, each with its rows."""
    ids, lines = part.texts["trade_id"].split("\t"), defaultdict[tuple[int, Key], list[int]](list)
    for row, trade_id in enumerate(ids):
        if (published_id := SUFFIX.sub("", trade_id) if "/" in trade_id else trade_id) in wanted:
            lines[int(part.lines[row]), (part.securities[part.books[row]], published_id)].append(row)
    cells = {name: text.split(separator(name)) for name, text in part.texts.items() if lines}
    found = defaultdict(list)
    for (line, key), rows in lines.items():
        row = rows[-1]
        terms = (float(cells[name][row] or "nan") for name in ("price", "quantity"))
        published = cells["published"][row] if "published" in cells else ""
        time, copy = int(part.times.wall[row]), partial(_only, part, row)
        report = _report(part.source, line, part.types[row], ids[row], terms, time, published, copy)
        names_its_version = report.kind == "cancel" and ids[row] != key[1] and not (published or report.minute)
        if not names_its_version:
            found[key].append((report, rows))
    return found


def _report(
    source: Source,
    line: int,
    letter: str,
    trade_id: str,
    terms: Iterable[float],
    time: int,
    published: str,
    row: Callable[[], Packed],
) -> TradeReport:
    price, quantity = terms
    return TradeReport(
        kind="cancel" if letter == _CANCEL else "amend" if SUFFIX.search(trade_id) else "new",
        trade_id=trade_id,
        terms=None if math.isnan(price + quantity) else (price, quantity),
        time=time,
        type=letter,
        origin=(source.sha256, line) if source.sha256 else None,
        published=int(published) if published else None,
        minute=minute_of(source),
        row=row,
    )


def _only(part: Packed, row: int) -> Packed:
    return part.take(np.arange(len(part.types)) == row)


def _picked(part: Packed, picks: Sequence[Pick]) -> Packed:
    rows, types, ids = zip(*picks, strict=True)
    texts, places = {"trade_id": "\t".join(ids)}, np.array(rows)
    for name in part.texts.keys() - texts.keys():
        texts[name] = ",".join(map(part.texts[name].split(",").__getitem__, rows))
    lines, times, books = part.lines[places], part.times.take(places), part.books[places]
    return Packed(part.source, lines, times, part.securities, books, "".join(types), texts)
