"""Nasdaq Nordic's post-trade files, whose columns and codes are MiFIR's."""

import re
from functools import lru_cache

from commands.inputs.readers import kinds
from commands.inputs.readers.grids import Batch, Feed, Grid
from commands.inputs.readers.layouts import grid_feed, places
from commands.inputs.readers.report import Report, quoted

_COLUMNS = (
    *("time", "isin", "price", "quantity", "currency", "exchange", "trade_id"),
    *("trading_system", "missing_price", "price_notation", "flags"),
)
_SYSTEMS = {"CLOB": "automatch", "PATS": "auction"}
# Benchmark, portfolio, contingent, reference-price, negotiated and other trades that form no price.
_FORMS_NO_PRICE = {"BENC", "PORT", "CONT", "NPFT", "TNCP", "RFPT", "NLIQ", "OILQ", "PRIC", "DUPL"}
# An exchange's dark and on-demand books have codes of their own, and their trades are not the order book's.
_SIDE_BOOKS = {book + place: "X" + place for book in "DM" for place in ("CSE", "STO", "HEL", "ICE")}


def post_trade_feed(grid: Grid, report: Report) -> Feed:
    return grid_feed(kinds.TRADES, grid, report, places(grid, _COLUMNS), {"security": ""}, _as_trades)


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
    rows: list[int] = []
    amended = []
    for row, (trade_type, _, amends) in enumerate(meanings):
        notation = given["price_notation"][row].strip()
        if trade_type != "cancel" and given["missing_price"][row].strip():
            report.leave_out("whose price is not yet published", batch.lines[row])
        elif trade_type != "cancel" and notation.upper() not in ("", "MONE"):
            cause = f"The price notation is {quoted(notation)}, so the price is not an amount of money"
            report.problem(cause, "Remove the row.", batch.lines[row])
        elif amends:
            amended.append(len(rows))
            rows += [row, row]
        else:
            rows.append(row)
    return _with_amendments(batch.keeping(rows), amended) if amended or len(rows) < len(meanings) else batch


def _with_amendments(batch: Batch, amended: list[int]) -> Batch:
    """An amendment stands twice: first to cancel the trade, then as a new trade that the cancellation cannot hit."""
    for row in amended:
        batch.columns["type"][row] = "cancel"
        if "trade_id" in batch.columns:
            batch.columns["trade_id"][row + 1] = batch.columns["trade_id"][row].strip() + "/amended"
    return batch
