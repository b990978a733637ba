"""Nasdaq Nordic's post-trade files, whose columns and codes are MiFIR's."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial

from commands.inputs.intake import Table
from commands.inputs.readers import kinds
from commands.inputs.readers.documents import Document
from commands.inputs.readers.grids import UNREAD, Batch, Feed, Grid
from commands.inputs.readers.kinds import Column
from commands.inputs.readers.layouts import feed_like, places
from commands.inputs.readers.report import Report, quoted
from events.base import Source

_PUBLICATION = "publicationdateandtime"
_COLUMNS = (
    *("time", "isin", "price", "quantity", "currency", "exchange", "trade_id"),
    *("trading_system", "missing_price", "price_notation", "flags", _PUBLICATION),
)
_SYSTEMS = {"CLOB": "automatch", "PATS": "auction"}
# Benchmark, portfolio, contingent, reference-price, negotiated and other trades that form no price.
_FORMS_NO_PRICE = {"BENC", "PORT", "CONT", "NPFT", "TNCP", "RFPT", "NLIQ", "OILQ", "PRIC", "DUPL"}
# An exchange's dark and on-demand books have codes of their own, and their trades are not the order book's.
_SIDE_BOOKS = {book + place: "X" + place for book in "DM" for place in ("CSE", "STO", "HEL", "ICE")}
_NO_HEADER = re.compile(rb'(?:\xef\xbb\xbf)?(?:"?sep=;"?)?\s*')
_MINUTE = re.compile(r"posttrade[-_]([0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{4})[^/\\#]*$", re.IGNORECASE)
_UNDATED = (
    "Neither a column nor the file's name tells when its amendments and cancels were published. "
    "They count in the order of loading: load such files in the order of their publication."
)

AMENDED = "/amended"
SIDE_BOOK_ID = re.compile(f"(?<![^\t])(?:{'|'.join(_SIDE_BOOKS)}):")
EMPTY_FILES = "Post-trade files with no rows"


def is_silent_minute(document: Document) -> bool:
    """A minute with no trades can be a file with no header at all."""
    return "posttrade" in document.name.lower() and document.size < 20 and bool(_NO_HEADER.fullmatch(document.start()))


def minute_of(source: Source) -> str:
    """The minute in which a file was published, by its name, or "" if that does not tell."""
    return found[1] if (found := _MINUTE.search(source.file)) else ""


def post_trade_feed(grid: Grid, report: Report) -> Feed:
    columns = places(grid, _COLUMNS)

    def batches(report: Report) -> Iterator[Batch]:
        is_empty = True
        for block in grid.blocks(report):
            is_empty, cells = False, {name: block.columns[place] for name, place in columns.items()}
            yield _as_trades(Batch({"security": [""] * len(block.lines), **cells}, block.lines), report)
        if is_empty:
            report.intake.totals[EMPTY_FILES] += 1

    aids = {"price_notation": Column("label", False), _PUBLICATION: Column("time", False)}
    checks = (partial(_in_money, report=report), partial(_with_publication, report=report))
    return replace(feed_like(grid, kinds.TRADES, report, batches), is_whole_market=True, aids=aids, checks=checks)


def _in_money(tables: Iterator[Table], report: Report) -> Iterator[Table]:
    for table in tables:
        notations = table.columns.get("price_notation", [])
        odd = {notation for notation in set(notations) if notation.upper() not in ("", "MONE")}
        rows = {row for row, each in enumerate(notations) if each in odd and table.columns["type"][row] != "cancel"}
        for row in sorted(rows):
            cause = f"The price notation is {quoted(notations[row])}, so the price is not an amount of money"
            report.problem(cause, "Remove the row.", table.lines[row])
        if not rows:
            yield table
        elif kept := [row for row in range(len(table.lines)) if row not in rows]:
            yield Table(table.kind, table.source, *Batch(table.columns, table.lines).keeping(kept))


def _with_publication(tables: Iterator[Table], report: Report) -> Iterator[Table]:
    for table in tables:
        if times := table.columns.get(_PUBLICATION):
            published = ["" if time in ("", UNREAD) else _microseconds(time) for time in times]
            rows = zip(table.columns["type"], published, strict=True)
            if not minute_of(table.source) and any(kind == "cancel" and not time for kind, time in rows):
                report.remark_once(_UNDATED)
            yield replace(table, columns=table.columns | {"published": published})
        else:
            yield table


def _microseconds(text: str) -> str:
    """MiFIR's times are in UTC."""
    time = dt.datetime.fromisoformat(text)
    since = time.replace(tzinfo=time.tzinfo or dt.UTC) - dt.datetime.fromtimestamp(0, dt.UTC)
    return str(max(0, since // dt.timedelta(microseconds=1)))


@lru_cache(maxsize=1024)
def _meaning(system: str, flags: str, venue: str) -> tuple[str, str, bool]:
    """The trade's type, its exchange, and whether it amends an earlier report."""
    codes, venue = set(re.findall("[A-Z]{4}", flags.upper())), venue.strip().upper()
    if "CANC" in codes:
        trade_type = "cancel"
    elif codes & _FORMS_NO_PRICE or venue in _SIDE_BOOKS:
        trade_type = "other"
    else:
        trade_type = _SYSTEMS.get(system.strip().upper(), "other")
    return trade_type, _SIDE_BOOKS.get(venue, venue), "AMND" in codes and trade_type != "cancel"


def _as_trades(batch: Batch, report: Report) -> Batch:
    blank = [""] * len(batch.lines)
    given = {name: batch.columns.get(name, blank) for name in _COLUMNS}
    meanings = list(map(_meaning, given["trading_system"], given["flags"], given["exchange"]))
    batch.columns["type"] = [trade_type for trade_type, _, _ in meanings]
    batch.columns["exchange"] = [exchange for _, exchange, _ in meanings]
    if "trade_id" in batch.columns:
        # Each book numbers its own trades.
        books = (venue.strip().upper() for venue in given["exchange"])
        pairs = zip(books, given["trade_id"], strict=True)
        batch.columns["trade_id"] = [f"{b}:{id.strip()}" if b in _SIDE_BOOKS and id.strip() else id for b, id in pairs]
    _date_changes(batch, [amends or trade_type == "cancel" for trade_type, _, amends in meanings])
    rows: list[int] = []
    amended = []
    for row, (trade_type, _, amends) in enumerate(meanings):
        if trade_type != "cancel" and given["missing_price"][row].strip():
            report.leave_out("whose price is not yet published", batch.lines[row])
        elif amends:
            amended.append(len(rows))
            rows += [row, row]
        else:
            rows.append(row)
    return _with_amendments(batch.keeping(rows), amended) if amended or len(rows) < len(meanings) else batch


def _date_changes(batch: Batch, changes: list[bool]) -> None:
    """Only amendments and cancels need to be put in the order of their publication."""
    times = batch.columns.pop(_PUBLICATION, [""] * len(changes))
    if any(changes):
        batch.columns[_PUBLICATION] = [time if change else "" for time, change in zip(times, changes, strict=True)]


def _with_amendments(batch: Batch, amended: list[int]) -> Batch:
    """An amendment stands twice: first to cancel the trade, then as a new trade that the cancellation cannot hit."""
    for row in amended:
        batch.columns["type"][row] = "cancel"
        if "trade_id" in batch.columns:
            batch.columns["trade_id"][row + 1] = batch.columns["trade_id"][row].strip() + AMENDED
    return batch
