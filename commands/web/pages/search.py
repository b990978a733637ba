"""The search box: a position, a day, an index, a security, a kept file, a finding, or words of a judgement."""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from commands.web import addresses
from commands.web.addresses import Address
from commands.web.page_tables import Column, Table
from commands.web.pages.findings import held_findings, published_findings
from commands.web.rendering import Page
from events.files import FileKept
from projections.discretion import register
from projections.summaries import summary
from projections.view import View

_SHOWN = 100
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


class Hit(NamedTuple):
    """An `exact` hit is the very thing that was named."""

    kind: str
    name: str
    about: str | None
    address: Address
    exact: bool = False


def _day_in(text: str) -> tuple[dt.date | None, str]:
    """The day in a text, and the rest of it."""
    with suppress(ValueError):
        if found := _DAY.search(text):
            return dt.date.fromisoformat(found[0]), text.replace(found[0], "").strip()
    return None, text


def _indexes(view: View, text: str) -> Iterator[Hit]:
    day, wanted = _day_in(text)
    for symbol, index in view.reference.indexes.items():
        symbols: dict[str, str] = {symbol: "price", **index.definition.symbols}
        series = symbols.get(wanted.upper())
        if series or any(wanted in name.casefold() for name in (*symbols, index.definition.name or "")):
            if day is None:
                yield Hit("index", symbol, index.definition.name, addresses.index(symbol, series), bool(series))
            elif symbol in view.family.values(day):
                yield Hit(
                    "day", f"{symbol} on {day}", index.definition.name, addresses.day(symbol, day, series), bool(series)
                )
    if day and not wanted:
        yield Hit("events", f"Events about {day}", None, addresses.events(**{"from": day, "to": day}))


def _securities(view: View, text: str) -> Iterator[Hit]:
    for security, entries in view.reference.listings.items():
        rows = [entry.fact for entry in entries]
        ids = {name.casefold() for row in rows for name in (security, row.isin, row.ticker) if name}
        names = {name.casefold() for row in rows for name in (row.name, row.issuer) if name}
        if any(text in name for name in ids | names):
            about = ", ".join(filter(None, (rows[-1].name, rows[-1].isin, rows[-1].exchange)))
            yield Hit("security", security, about, addresses.security(security), text in ids)


def _records(view: View, text: str) -> Iterator[Hit]:
    family = view.family
    for kept in family.events(FileKept):
        source = kept.event.source
        if text in source.file.casefold() or text == source.sha256:
            about = f"kept on {kept.stamp.at.date()} by {kept.stamp.operator}"
            yield Hit("file", source.file, about, addresses.event(kept.position), text == source.sha256)
    if re.fullmatch(r"[0-9a-f]{6,64}", text):
        for row in (*held_findings(family, None), *published_findings(family, None)):
            if row["id"] == text:
                yield Hit("finding", f"{text}, {row['outcome']}", row["message"], addresses.event(row["position"]))
    for each, _ in register(family):
        if any(text in (words or "").casefold() for words in (each.what, each.reason, each.operator, each.approved_by)):
            about = each.what + (f": {each.reason}" if each.reason else "")
            yield Hit(each.kind, f"#{each.position}, {each.period}", about, addresses.event(each.position))


def search(view: View, query: str) -> list[Hit]:
    """The exact hits come first."""
    text, hits = query.strip().casefold(), []
    if not text:
        return []
    if re.fullmatch(r"#?[1-9][0-9]{0,17}", text) and (position := int(text.lstrip("#"))) <= view.family.version:
        about = summary(view.family.recorded(position).event)
        hits.append(Hit("event", f"#{position}", about, addresses.event(position), exact=True))
    hits += [*_indexes(view, text), *_securities(view, text), *_records(view, text)]
    return sorted(hits, key=lambda hit: not hit.exact)


def search_page(query: str, hits: list[Hit]) -> Page:
    columns = [Column("name", link=lambda hit: hit.address), Column("kind"), Column("about", "prose")]
    empty = (
        "Nothing is found. Try an index, a security’s name or ISIN, a day such as 2026-03-02, a position such as #812, "
        "a kept file’s name, or words of a reason."
    )
    return Page(
        "listing.html",
        f"Search: {query}",
        [Table("results", "Results", hits, columns, empty=empty, limit=_SHOWN, stacked=True)],
    )
