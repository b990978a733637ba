"""JSON: Nasdaq Nordic's share list ("screener") and price history, nasdaq.com's, SDMX, and any plain list of rows."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass

from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import kinds, limits
from commands.inputs.readers.documents import Document
from commands.inputs.readers.grids import Batch, Feed, Grid, Typed
from commands.inputs.readers.heads import keyed_grid
from commands.inputs.readers.histories import calculated_days, traded_days
from commands.inputs.readers.report import Report, Unreadable, quoted
from commands.inputs.readers.sdmx import json_observations

_TOKENS = re.compile(r'"[^"\\\n]*+(?:\\.[^"\\\n]*+)*+"?|[\[\]{}\n]')
_SCREENER = {
    "security": "symbol",
    "isin": "isin",
    "currency": "currency",
    "name": "fullname",
    "close": "lastsaleprice",
    "volume": "volume",
    "turnover": "turnover",
}
_HISTORY = {
    "date": "datetime",
    "close": "close",
    "open": "open",
    "vwap": "average",
    "volume": "totalvolume",
    "turnover": "turnover",
}
_NASDAQ_COM = {"date": "Date", "close": "Close/Last", "volume": "Volume", "open": "Open", "high": "High", "low": "Low"}


class _Record(dict[str, object]):
    """A JSON object, with its keys in lower case and the line on which it starts."""

    __slots__ = ("line",)
    line: int

    def text(self, key: str) -> str:
        value = self.get(key)
        text = "" if value is None else value if isinstance(value, str) else json.dumps(value)
        return text.encode(errors="backslashreplace").decode()

    def cells(self) -> dict[str, str]:
        return {key: cell if isinstance(cell, Typed) else self.text(key) for key, cell in self.items()}


@dataclass(frozen=True)
class Screener:
    """One day's list of shares, before its date and its securities are known."""

    name: str
    report: Report
    rows: Batch


def _object_lines(text: str) -> Iterator[int]:
    """The line on which each object starts, in the order in which they end, as the parser hands them over."""
    line = 1
    opened: list[int] = []
    for token in _TOKENS.finditer(text):
        mark = token[0]
        if mark == "\n":
            line += 1
        elif mark in "[{":
            opened.append(line)
            if len(opened) > limits.MOST_NESTING:
                cause = f"The JSON nests deeper than the limit of {limits.MOST_NESTING}"
                raise Unreadable(cause, "Check the file.", line)
        elif mark in "]}" and opened:
            start = opened.pop()
            if mark == "}":
                yield start


def _parse(text: str) -> list[_Record]:
    """Every object in the text. Numbers stay text, so that no digit changes."""
    values, other_marks = sum(map(text.count, "[{,")), sum(map(text.count, ']}"\n'))
    if max(values, other_marks // 5) > limits.MOST_JSON_VALUES:
        raise Unreadable(f"The JSON has more than the limit of {limits.MOST_JSON_VALUES:,} values", "Split it.")
    lines = iter(list(_object_lines(text)))
    records: list[_Record] = []

    def record(pairs: list[tuple[str, object]]) -> _Record:
        result = _Record((key.strip().lower(), value) for key, value in pairs)
        result.line = next(lines, 1)
        if len(result) < len(pairs):
            raise Unreadable("An object has the same key twice", "Remove one of them.", result.line)
        records.append(result)
        return result

    try:
        json.loads(text, object_pairs_hook=record, parse_float=Typed, parse_int=Typed, parse_constant=str)
    except json.JSONDecodeError as error:
        cause = f"The JSON is cut or damaged: {error.msg.removesuffix(' at')} at {quoted(text[error.pos :][:40])}"
        raise Unreadable(cause, "Download it again.", error.lineno) from error
    return records


def _rows(records: list[_Record], keys: dict[str, str]) -> Batch:
    """The objects that have any of the keys. A row that lacks one must be reported, not passed over."""
    labels = {id(record.get("headers")) for record in records}
    own = {"symbol", "lastsaleprice", "datetime", "close"} & set(keys.values())
    rows = [record for record in records if own & record.keys() and id(record) not in labels]
    return Batch({name: [row.text(key) for row in rows] for name, key in keys.items()}, [row.line for row in rows])


def read_json(text: str, document: Document, report: Report, options: ReadOptions) -> Grid | Feed | Screener:
    records = _parse(text)
    if subjects := [record["chartdata"] for record in records if isinstance(record.get("chartdata"), _Record)]:
        subject = subjects[0]
        assert isinstance(subject, _Record)
        if len(subjects) > 1:
            raise Unreadable("The file holds several price histories", "Give each a file of its own.")
        return _history(subject, _rows(records, _HISTORY), report)
    if any({"symbol", "isin", "lastsaleprice", "currency"} <= record.keys() for record in records):
        if any(record.text("assetclass").upper().startswith("INDEX") for record in records):
            raise Unreadable("This is a list of indexes, not of shares", "For `reconcile`, get an index's history.")
        return Screener(document.name, report, _rows(records, _SCREENER))
    is_flat = not any(isinstance(value, list | dict) for record in records for value in record.values())
    # The Riksbank gives its latest rate as a lone object.
    if records and is_flat and (text.lstrip().startswith("[") or "date" in records[0]):
        return keyed_grid([(row.line, row.cells()) for row in records], document, report, options)
    if quote := next((record for record in records if isinstance(record.get("tradestable"), _Record)), None):
        return keyed_grid(_nasdaq_com_rows(quote, records), document, report, options)
    if message := next((record for record in records if "datasets" in record), None):
        return keyed_grid(json_observations(message), document, report, options)
    way_out = "Give a list with an object for each row, or Nasdaq Nordic's share list or history."
    raise Unreadable("The JSON is of no known kind, or has no rows", way_out)


def _nasdaq_com_rows(quote: _Record, records: list[_Record]) -> list[tuple[int, dict[str, str]]]:
    """The rows under the headings of nasdaq.com's CSV."""
    labels = {id(record.get("headers")) for record in records}
    return [
        (row.line, {"ticker": quote.text("symbol")} | {_NASDAQ_COM[key]: row.text(key) for key in _NASDAQ_COM})
        for row in records
        if "date" in row and id(row) not in labels
    ]


def _history(subject: _Record, rows: Batch, report: Report) -> Feed:
    if not rows.lines:
        raise Unreadable("The price history has no rows", "Download it again.")
    if subject.text("assetclass").strip().upper().startswith("INDEX"):
        levels = Batch({"date": rows.columns["date"], "level": rows.columns["close"]}, rows.lines)
        return Feed(kinds.LEVELS, report, lambda report: iter([calculated_days(levels, report)]), mark="point")
    # One ISIN can be listed in several currencies, and only the last price shows which this is.
    currency = re.match(r"\s*([A-Za-z]{3}) ", subject.text("lastsaleprice"))
    fixed = {
        "security": subject.text("symbol"),
        "isin": subject.text("isin"),
        "currency": currency[1] if currency else "",
    }
    rows.columns.update({name: [value] * len(rows.lines) for name, value in fixed.items()})
    return Feed(kinds.CLOSES, report, lambda report: iter([traded_days(rows, report)]), mark="point", naming="ticker")
