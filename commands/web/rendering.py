"""Turning a page into HTML."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from commands.web import addresses
from commands.web.addresses import Address
from commands.web.figures import direction, figure, with_code, words
from commands.web.page_tables import Href, Table, origin_html
from projections.report import counted, printable

STATIC = Path(__file__).with_name("static")


class Page:
    """`context` is for the template, which also finds the tables by their keys."""

    def __init__(self, template: str, title: str, tables: Iterable[Table] = (), **context: Any) -> None:
        self.template, self.title, self.context = template, title, context
        self.tables = {table.key: table for table in tables}


@dataclass(frozen=True)
class Visit:
    """Who is looking, and from when. `pinned` is the position that the address asks for, if it asks for one."""

    here: Address
    ledger: str = ""
    head: int | None = None
    pinned: int | None = None
    recorded_at: object = None
    indexes: tuple[str, ...] = ()

    @property
    def position(self) -> int | None:
        return self.pinned or self.head

    def href(self, address: Address) -> str:
        return address.href(self.pinned)


def _shown(value: object) -> object:
    # Direction marks in a name could reorder the figures beside it.
    return "" if value is None else printable(value) if type(value) is str else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(figure=figure, direction=direction, words=words, counted=counted, with_code=with_code)
    environment.globals.update(to=addresses, Address=Address)
    return environment


def render(page: Page, visit: Visit | None, **more: object) -> str:
    """With no visit, the page is a document of its own: it has no links, no controls and no script."""
    href: Href = visit.href if visit else None
    shared = {"title": page.title, "tables": page.tables, "visit": visit, "href": href}
    template = _environment().get_template(page.template)
    return template.render(**page.context, **shared, **more, origin=partial(origin_html, href=href))
