"""The securities, and one security: its prices, actions and memberships."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

from commands.web import addresses
from commands.web.charts import Chart, Line
from commands.web.page_tables import SECURITY, SOURCE, Column, Table, filled, linked
from commands.web.pages.event import fact_columns, fact_row
from commands.web.rendering import Page
from events.actions import Action
from events.base import Event
from events.facts import Close, Listing, ShareCount
from events.recordings import RECORDINGS, ColumnsRecorded, FactsRecorded, FactsWithdrawn, unpack_lines
from ledger.chain import Recorded
from ledger.errors import Refusal
from ledger.facts import Entry, all_entries, days_with
from ledger.family import IndexFamily
from ledger.rules.trading_days import ONE_DAY
from projections.provenance import Origins
from projections.view import View

_OVERRIDE = ("discretionary-price", "close")


@dataclass
class Spell:
    """A run of published days on which an index held the security at the close."""

    index: str
    first: dt.date
    last: dt.date
    days: int = 0


def securities_page(view: View) -> Page:
    rows = [fact_row(entries[-1].fact) for entries in view.reference.listings.values()]
    names = ("name", "issuer", "isin", "exchange", "currency", "type", "icb_sector", "segment", "listing")
    empty = "No security is recorded yet. Record a securities file with `index-ledger load`."
    table = Table(
        "securities",
        "Listings",
        rows,
        filled([SECURITY, *map(Column, names)], rows),
        empty=empty,
        essential=("security", "name", "exchange"),
    )
    return Page("listing.html", "Securities", [table])


def _spells(view: View, security: str, first: dt.date, last: dt.date) -> list[Spell]:
    """Only the calculation knows who is a member, so the period is replayed."""
    through = min(last, view.reference.last_published or dt.date.min)
    if through < first:
        return []
    engine, spells, running = view.engine(first - ONE_DAY), [], dict[str, Spell]()
    for values in engine.run(through):
        for symbol in values:
            if security not in engine.indexes[symbol].state.basket:
                running.pop(symbol, None)
                continue
            if symbol not in running:
                running[symbol] = Spell(symbol, engine.day, engine.day)
                spells.append(running[symbol])
            running[symbol].last = engine.day
            running[symbol].days += 1
    return sorted(spells, key=lambda spell: (spell.index, spell.first))


def _entry(family: IndexFamily, kind: type[Close | ShareCount], day: dt.date, security: str) -> Entry[Any] | None:
    """As `entries_on`, but it builds one row, not the day's hundreds."""
    entry = None
    kinds: tuple[type[Event], ...] = (RECORDINGS[kind.kind], FactsWithdrawn)
    for recorded in family.events_on(day, *kinds):
        event = recorded.event
        if isinstance(event, FactsWithdrawn) and event.kind == kind.kind and (security,) in event.keys:
            entry = None
        elif isinstance(event, ColumnsRecorded) and security in (names := event.securities.split("\t")):
            row = names.index(security)
            cells = {column: cell for column in event.number_columns if (cell := event.cells(column)[row])}
            fact = kind.model_validate({"date": day, "security": security, **cells})
            entry = Entry(fact, cast(Recorded[FactsRecorded], recorded), unpack_lines(event.lines)[row])
    return entry


def _stated(
    family: IndexFamily, kind: type[Close | ShareCount], security: str, first: dt.date, last: dt.date
) -> Iterator[Entry[Any]]:
    days = [day for day in days_with(family, kind) if first <= day <= last]
    family.fetch(at for day in days for at in family.catalog.positions_on(RECORDINGS[kind.kind].topic, day))
    for day in days:
        if entry := _entry(family, kind, day, security):
            yield entry


def _table(origins: Origins, key: str, title: str, kind: type[Any], entries: list[Entry[Any]], empty: str) -> Table:
    rows = [fact_row(entry.fact, source=origins.at(entry.recorded, entry.line)) for entry in reversed(entries)]
    columns = [*fact_columns(kind, rows, *["security"] * (kind is not Action)), SOURCE]
    return Table(
        key,
        title,
        rows,
        columns,
        empty=empty,
        tone=lambda row: "unused" if row.get("not_used") else "marked" * bool(row["source"].correction),
        essential=("date", "ex_date", "action", "close", "shares", "exchange", "not_used", "source"),
    )


def _not_used(view: View, closes: list[Entry[Any]], actions: list[Entry[Action]]) -> dict[dt.date, str]:
    """The days whose close is on record but is in no value, each with the cause."""
    causes, last = {}, None
    set_by_hand = {e.fact.day: e.fact for e in actions if (e.fact.action, e.fact.treatment) == _OVERRIDE}
    for close in (entry.fact for entry in closes):
        exchange = view.reference.listing(close.security, close.date).exchange
        if not view.reference.days(exchange).is_open(close.date):
            causes[close.date] = f"disregarded, as {exchange} was shut"
            continue
        if action := set_by_hand.get(close.date):
            causes[close.date] = f"overridden by a discretionary price of {action.price}"
        elif (close.close, close.volume) == (last, "0") and view.era(close.date).calculation > 1:
            causes[close.date] = "no close, as it repeats the last one with a volume of 0"
        last = close.close
    return causes


def _memberships(spells: list[Spell], year: int) -> Table:
    columns = [
        linked("index", addresses.index),
        Column("first", label="First close", link=lambda spell: addresses.day(spell.index, spell.first)),
        Column("last", label="Last close", link=lambda spell: addresses.day(spell.index, spell.last)),
        Column("days"),
    ]
    return Table(
        "memberships", f"Memberships in {year}", spells, columns, empty="No index held it at a published close."
    )


def security_page(view: View, security: str, year: int | None) -> Page:
    """Prices, share counts and memberships come a year at a time, which keeps a long ledger quick."""
    family, listings = view.family, view.reference.listings.get(security)
    if not listings:
        raise Refusal(f"There is no security {security!r}", "Pick one from the list of securities.")
    years = sorted({day.year for day in days_with(family, Close)}) or [listings[-1].fact.date.year]
    year = year or years[-1]
    period = dt.date(year, 1, 1), dt.date(year, 12, 31)
    closes, counts = (list(_stated(family, kind, security, *period)) for kind in (Close, ShareCount))
    actions = [entry for entry in all_entries(family, Action) if security in (entry.fact.security, entry.fact.other)]
    marks = {
        "Action": {
            day: ", ".join(e.fact.action for e in actions if e.fact.day == day) for day in {e.fact.day for e in actions}
        },
        "Corrected": {
            entry.fact.date: f"by #{entry.recorded.correction}" for entry in closes if entry.recorded.correction
        },
    }
    marks["Not used"] = unused = _not_used(view, closes, actions)
    lines = [Line("Close", [None if entry.fact.date in unused else float(entry.fact.close) for entry in closes])]
    chart = Chart(
        "prices", f"Closes in {year}, as traded", [entry.fact.date for entry in closes], lines, marks, style=""
    )
    origins = Origins(family)
    prices = _table(origins, "closes", f"Closes in {year}", Close, closes, "None is recorded. Try another year.")
    if unused:
        for row in prices.items:
            row["not_used"] = unused.get(row["date"])
        prices.columns = [*prices.columns, Column("not_used", "prose")]
    tables = [
        _memberships(_spells(view, security, *period), year),
        _table(origins, "actions", "Corporate actions", Action, actions, "None is announced."),
        prices,
        _table(origins, "shares", f"Share counts stated in {year}", ShareCount, counts, ""),
        _table(origins, "listings", "Listing", Listing, listings, ""),
    ]
    choices = {str(each): addresses.security(security).having(year=each) for each in years}
    context = {"listing": listings[-1].fact, "choices": choices, "year": str(year), "prices": chart if closes else None}
    return Page("security.html", security, tables, **context)
