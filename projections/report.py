"""What a command returns, and its forms: table, csv, json and DataFrame."""

import csv
import datetime as dt
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field
from pydantic_core import to_json

from events.base import Model

if TYPE_CHECKING:
    from pandas import DataFrame

Format = Literal["table", "csv", "json"]
Cell = str | int | float | bool | dt.date | None
Rows = tuple[Sequence[str], Sequence[Sequence[Cell]]]  # the columns' names, and the rows under them

_WIDE = Context(prec=400)
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def rounded(number: float, places: int = 2) -> str:
    """For display only: half up, from the shortest decimal text of the float."""
    # Python rounds the binary value, which gives the same unless the text ends on a tie or runs out of digits.
    if abs(number) < 10 ** (15 - places) and not repr(number).partition("e")[0].endswith("5"):
        return f"{number:z,.{places}f}"
    value = Decimal(repr(number)).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP, _WIDE)
    return f"{value or abs(value):,f}"


def precise(number: float) -> str:
    """Twelve digits, or all before the point: enough to redo a level on a calculator, without the last bits' noise."""
    if abs(number) >= 1e11:
        return rounded(number, 0)
    return f"{number:,.12g}" if abs(number) >= 1e-4 else f"{Decimal(f'{number:.12g}') + 0:,f}"


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def _harmless_json(text: str) -> str:
    """JSON's own escapes stop at the space. These say the same to a parser, and nothing to a terminal."""
    return _CONTROL.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def as_text(text: str) -> str:
    """Keep a spreadsheet from taking users' text for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def _shown(cell: Cell, style: str | None) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        if style == "percent":
            return rounded(cell * 100) + "%"
        return rounded(cell, int(style)) if style else precise(cell)
    if isinstance(cell, dt.datetime):
        return cell.isoformat(timespec="seconds")
    return "" if cell is None else " ".join(str(cell).splitlines())


def text_table(columns: Sequence[str], rows: Iterable[Sequence[Cell]], styles: Mapping[str, str] | None = None) -> str:
    """Align rows under their headings. A style is a number of decimals, or "percent"."""
    cells = list(rows)
    numeric = [any(type(row[place]) in (int, float) for row in cells) for place in range(len(columns))]
    lines = [[column.replace("_", " ") for column in columns]]
    lines += [
        [_shown(cell, (styles or {}).get(name)) for name, cell in zip(columns, row, strict=True)] for row in cells
    ]
    widths = [max(len(line[place]) for line in lines) for place in range(len(columns))]
    lines.insert(1, ["-" * width for width in widths])
    layout = list(zip(widths, numeric, strict=True))
    return "\n".join(
        "  ".join(
            text.rjust(w) if right else text.ljust(w) for text, (w, right) in zip(line, layout, strict=True)
        ).rstrip()
        for line in lines
    )


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, dt.datetime):
        return cell.isoformat()
    return as_text(cell) if isinstance(cell, str) else cell


def csv_table(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue().removesuffix("\n")


def pick(items: Iterable[object], columns: Sequence[str]) -> list[list[Cell]]:
    return [[getattr(item, column) for column in columns] for item in items]


def rows_of(model: type[Model], items: Iterable[Model]) -> Rows:
    return list(model.model_fields), pick(items, list(model.model_fields))


STYLES = {
    **dict.fromkeys(("level", "old", "new", "theirs", "basis_points"), "2"),
    **dict.fromkeys(("market_value", "value", "turnover"), "0"),
    **dict.fromkeys(("points", "contribution", "difference"), "4"),
    **dict.fromkeys(("weight", "free_float"), "percent"),
}


class Report(Model):
    """`remarks` are for stderr. A report that is not `ok` is a failed check."""

    remarks: tuple[str, ...] = Field(default=(), exclude=True)
    ok: bool = Field(default=True, exclude=True)

    def _table(self) -> Rows:
        """The csv form. By default, the report's plain fields as one row."""
        plain = {name: value for name, value in self if isinstance(value, Cell) and name != "ok"}
        return list(plain), [list(plain.values())]

    def _text(self) -> str:
        return text_table(*self._table(), STYLES)

    def _data(self) -> Any:
        return self.model_dump(by_alias=True)

    def to_pandas(self, table: str | None = None) -> "DataFrame":
        """The csv form as a DataFrame, with real dates and numbers. `table` names another list of rows of the json."""
        from projections.frames import frame, named_table

        return frame(*(self._table() if table is None else named_table(self, table)))

    def render(self, format: Format = "table") -> str:
        if format == "json":
            return _harmless_json(to_json(self._data(), indent=2).decode())
        if format == "csv":
            return "\t".join(map(printable, csv_table(*self._table()).split("\t")))
        return printable(self._text())

    def _printed(self, format: Format) -> Iterator[str]:
        """What the command line prints, as runs of whole lines."""
        yield self.render(format)


class Listed(Report):
    """A report that is a plain table: its json is a list of rows."""

    def _data(self) -> Any:
        columns, rows = self._table()
        return [dict(zip(columns, row, strict=True)) for row in rows]


class Done(Report):
    """What a small command did, and the ledger's position after it."""

    position: int
    message: str

    def _text(self) -> str:
        return self.message


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def some(names: Iterable[str], most: int = 10) -> str:
    """The first few of a list that may be long. A very long name is cut."""
    every = [name[:200] for name in names]
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")
