"""A table of a page. The one description gives both its HTML and its CSV, so the two cannot disagree."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from markupsafe import Markup, escape

from commands.web import addresses
from commands.web.addresses import Address
from commands.web.drawings import Drawing
from commands.web.figures import decimals, direction, figure, padded, with_code, words
from projections.provenance import Origin
from projections.report import Cell, csv_table

Href = Callable[[Address], str] | None

_ORIGIN_FIELDS = ("position", "file", "line", "operator", "hash")
_TEXT_STYLES = ("prose", "advice", "command", "list", "written", "hash", "origin", "drawing", "position")
# These take the decimals that their column needs, up to four. A stated number that has more keeps them all.
_ALIGNED, _MOST_DECIMALS = ("stated", "fitted"), 4
# These are prose too. "advice" quotes commands in backticks, and "command" is one.
_CLASSES = {"advice": "prose", "command": "prose command"}


class Link(NamedTuple):
    value: Cell
    address: Address


Value = Cell | Link | Origin | Drawing


@dataclass(frozen=True)
class Column:
    """`style` is one of `figure`'s, or one listed above. The value is the item's `name`, unless `get` is given.

    A page cuts its text after `most` characters. An `appended` column comes last in the CSV, so that programs which
    read the others by their places keep working.
    """

    name: str
    style: str = ""
    label: str | None = None
    get: Callable[[Any], Value] | None = None
    link: Callable[[Any], Address | None] | None = None
    most: int | None = None
    appended: bool = False

    def value(self, item: Any) -> Any:
        if self.get:
            return self.get(item)
        return item.get(self.name) if isinstance(item, Mapping) else getattr(item, self.name)

    @property
    def heading(self) -> str:
        return words(self.name) if self.label is None else self.label


def linked(name: str, to: Callable[[Any], Address], style: str = "", label: str | None = None) -> Column:
    """A column whose values lead to the address that `to` makes of them."""
    plain = Column(name)
    return Column(name, style, label, link=lambda item: to(plain.value(item)))


SECURITY = linked("security", addresses.security)
POSITION = linked("position", addresses.event, "position", "Event")
CORRECTION = linked("correction", addresses.correction, "position")
SOURCE = Column("source", "origin")


def anchor(text: str, address: Address | None, href: Href) -> str:
    return f'<a href="{escape(href(address))}">{escape(text)}</a>' if address and href else str(escape(text))


def origin_html(origin: Origin | None, href: Href) -> Markup:
    if origin is None:
        return Markup()
    # The folders are on the event's page: here they would crowd out the figures.
    file = (origin.file or words(origin.topic).lower()).replace("\\", "/").rpartition("/")[2]
    place = figure(f"{file}:{origin.line}" if origin.line else file)
    link = anchor(f"#{origin.position} {place}", addresses.source(origin), href)
    return Markup(link + (' <span class="tag restated">corrected</span>' if origin.correction else ""))


def _content(column: Column, item: object, value: Value, places: int | None, href: Href) -> str:
    if value is None:
        return ""
    if isinstance(value, Drawing):
        return value.svg()
    if isinstance(value, Origin):
        return origin_html(value, href)
    if isinstance(value, Link):
        return anchor(figure(value.value, column.style), value.address, href)
    if column.style == "written":
        value = str(value).expandtabs()
    if column.style == "advice":
        return with_code(str(value))
    if column.style == "stated":
        places = max(places or 0, decimals(value))
    text = figure(value, column.style) if places is None else padded(value, places)
    if column.most and len(text) > column.most:
        text = f"{text[: column.most]}… (the CSV has it all)"
    return anchor(text, column.link(item) if column.link and href else None, href)


def _plain(value: Value) -> Cell:
    assert not isinstance(value, Origin | Drawing), "such a column names its style"
    return value.value if isinstance(value, Link) else value


@dataclass
class Table:
    """`key` names it in addresses. A page shows the first `limit` rows unless asked for all; the CSV has them all.

    A narrow window shows only the `essential` columns, if any are named, until the reader asks for all. There a
    `stacked` table, which is mostly sentences, gives each sentence a line of its own below the row's short cells.
    """

    key: str
    title: str
    items: Sequence[Any]
    columns: Sequence[Column]
    note: str = ""
    empty: str = ""
    total: Mapping[str, Cell] | None = None
    tone: Callable[[Any], str] | None = None
    limit: int | None = None
    sortable: bool = True
    essential: Sequence[str] = ()
    stacked: bool = False

    def alignments(self) -> list[str]:
        def is_number(column: Column) -> bool:
            values = (_plain(value) for value in map(column.value, self.items) if value is not None)
            return type(next(values, None)) in (int, float)

        def alignment(column: Column) -> str:
            return (
                _CLASSES.get(column.style, column.style)
                if column.style in _TEXT_STYLES
                else "number"
                if column.style or is_number(column)
                else "text"
            )

        return [alignment(column) + " minor" * self.is_minor(column) for column in self.columns]

    def is_minor(self, column: Column) -> bool:
        return bool(self.essential) and column.name not in self.essential

    def _places(self, column: Column) -> int | None:
        if column.style not in _ALIGNED:
            return None
        needed = (decimals(value) for value in map(column.value, self.items) if value is not None)
        return min(_MOST_DECIMALS, max(needed, default=0))

    def rows_html(self, items: Iterable[Any], href: Href) -> Markup:
        """Written here, not in the template, where the cells of a 700-member day would take several times as long."""
        layout, rows = list(zip(self.columns, self.alignments(), map(self._places, self.columns), strict=True)), []
        for item in items:
            cells = []
            for column, classes, places in layout:
                value = column.value(item)
                content = _content(column, item, value, places, href)
                tone = f" {direction(value)}" if column.style.startswith("+") and content.strip("0.%") else ""
                cells.append(f'<td class="{classes}{tone}">{content}</td>')
            rows.append(f'<tr class="{self.tone(item) if self.tone else ""}">{"".join(cells)}</tr>')
        return Markup("\n".join(rows))

    def csv(self) -> str:
        columns = sorted((each for each in self.columns if each.style != "drawing"), key=lambda each: each.appended)
        names: list[str] = []
        rows: list[list[Cell]] = [[] for _ in self.items]
        for column in columns:
            parts = _ORIGIN_FIELDS if column.style == "origin" else ()
            names += [f"{column.name}_{part}" for part in parts] or [column.name]
            for row, value in zip(rows, map(column.value, self.items), strict=True):
                row += [getattr(value, part, None) for part in parts] if parts else [_plain(value)]
        return csv_table(names, rows) + "\n"


def filled(columns: Iterable[Column], items: Sequence[Any]) -> list[Column]:
    """Without the columns that are empty in every row."""
    return [column for column in columns if not items or any(column.value(item) not in (None, "") for item in items)]
