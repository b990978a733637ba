"""A day: the explanation of one value."""

import math
from collections.abc import Iterator

from commands.web import addresses
from commands.web.page_tables import CORRECTION, POSITION, SECURITY, SOURCE, Column, Link, Table, filled
from commands.web.pages.bridge import divisor_bridge, points_bridge
from commands.web.pages.derived import underlying_table
from commands.web.pages.issuers import issuer_table
from commands.web.rendering import Page
from events.methodology import Caps
from projections.explanation.report import Explanation
from projections.explanation.tree import Constituent
from projections.provenance import Origin
from projections.report import Cell

_SOURCES_SHOWN = 50


def _remark(member: Constituent) -> str:
    return "; ".join(filter(None, (member.price_note, "carried rate" * member.fx_carried)))


def _constituents(explanation: Explanation) -> Table:
    members = explanation.constituents
    foreign = any(member.currency != explanation.currency for member in members)
    columns = [
        SECURITY,
        Column(
            "index_shares",
            "fitted",
            link=lambda member: addresses.shares(explanation.index, explanation.date, member.security),
        ),
        Column("opening_price", "fitted", "Opening price"),
        Column("price", "fitted", "VWAP" if explanation.series == "expiration" else "Price"),
        *([Column("currency", label="Ccy"), Column("fx", "rate")] if foreign else []),
        Column("market_value", "whole"),
        Column("weight", "percent"),
        Column("contribution", "+points", "Points"),
        Column("source", "origin", "Price from"),
        Column("shares_source", "origin", "Shares from"),
        Column("note", "prose", get=_remark),
    ]
    points = math.fsum(member.contribution or 0.0 for member in members)
    total: dict[str, Cell] = {
        "security": "Total",
        "market_value": explanation.market_value,
        "weight": 1.0,
        "contribution": points,
    }
    return Table(
        "constituents",
        "Constituents and contributions",
        members,
        filled(columns, members),
        note=f"Market value = index shares × price × FX, in {explanation.currency}.",
        essential=("security", "index_shares", "price", "weight"),
        total=total,
        tone=lambda member: "marked" if member.source and member.source.correction else "",
    )


def _adjustments(explanation: Explanation) -> Iterator[Table]:
    numbered = list(enumerate(explanation.adjustments, start=1))
    reviewed = ("weighting", "given-basket", "capping")
    rows = [
        {
            **dict(each),
            "number": number,
            "cause": Link(each.cause, addresses.review(explanation.index, explanation.date))
            if each.cause in reviewed
            else each.cause,
            "terms": ", ".join(f"{column} {value}" for column, value in each.terms.items()),
        }
        for number, each in numbered
    ]
    number = Column("number", label="No.")
    columns = [
        number,
        Column("cause"),
        SECURITY,
        *(Column(name, "prose") for name in ("terms", "note", "rule")),
        SOURCE,
    ]
    yield Table(
        "adjustments", "Adjustments at the open", rows, filled(columns, rows), essential=("cause", "security", "note")
    )
    moves = [{"number": number, **dict(move)} for number, each in numbered for move in each.movements]
    figures = {"shares": "fitted", "price": "fitted", "value": "whole"}
    pairs = [Column(f"{name}_{when}", style) for name, style in figures.items() for when in ("before", "after")]
    yield Table(
        "movements",
        "What the adjustments moved",
        moves,
        [number, SECURITY, *pairs],
        essential=("security", "shares_before", "shares_after"),
    )


def _dividends(explanation: Explanation) -> Table:
    columns = [
        SECURITY,
        Column("index_shares", "fitted"),
        Column("amount", "fitted"),
        Column("currency", label="Ccy"),
        Column("fx", "rate"),
        Column("tax", "percent"),
        Column("market_value", "whole"),
        Column("points", "points"),
        SOURCE,
        Column("tax_source", "origin", "Tax from"),
    ]
    note = "Index shares × amount × FX × (1 − tax). They count in the gross, net and dividend points series."
    paid = explanation.dividends
    return Table(
        "dividends",
        "Ordinary dividends",
        paid,
        filled(columns, paid),
        note=note,
        essential=("security", "amount", "currency", "points"),
    )


def _rates(explanation: Explanation) -> Table:
    rows = [
        {**dict(rate), "fix": f"{fix.base}/{fix.quote} {fix.rate}", "fixed_on": fix.date, "source": fix.source}
        | {"used": "divided by" if fix.inverted else "multiplied by", "into": rate.into or explanation.currency}
        for rate in explanation.rates
        for fix in rate.fixes
    ]
    names = ("used", "fix", "fixed_on", "carried")
    rate = Column("rate", "rate")
    return Table(
        "rates",
        "Exchange rates",
        rows,
        [Column("currency"), Column("date"), rate, *map(Column, names), SOURCE, Column("into")],
        essential=("currency", "date", "rate"),
    )


def _versions(explanation: Explanation) -> Table:
    here = addresses.day(explanation.index, explanation.date, explanation.series)
    first = explanation.versions[0] if explanation.versions else None
    columns = [
        Column(
            "version",
            get=lambda each: "First published" if each is first else "Withdrawn" if each.level is None else "Restated",
            link=lambda each: here.having(as_known=each.position),
        ),
        Column("level", "points"),
        Column("points", "+points", "Change"),
        Column("at", label="Recorded"),
        Column("operator"),
        POSITION,
        CORRECTION,
        Column("reason", "prose"),
    ]
    versions = explanation.versions
    return Table(
        "versions",
        "Published values",
        versions,
        filled(columns, versions),
        sortable=False,
        essential=("version", "level", "correction"),
    )


def _origins(explanation: Explanation) -> Iterator[Origin | None]:
    yield from explanation.basis.values()
    yield from (each.source for each in explanation.adjustments)
    yield from (source for each in explanation.constituents for source in (each.source, each.shares_source))
    yield from (source for each in explanation.dividends for source in (each.source, each.tax_source))
    yield from (fix.source for rate in explanation.rates for fix in rate.fixes)
    if followed := explanation.underlying:
        yield from (followed.source, followed.interest.source if followed.interest else None)


def _sources(explanation: Explanation) -> Table:
    events = {
        (origin.position, origin.file or "", origin.sha256 or ""): origin for origin in _origins(explanation) if origin
    }
    columns = [
        POSITION,
        Column("topic"),
        Column("file"),
        Column("operator"),
        Column("approved_by", appended=True),
        Column("at", label="Recorded"),
        Column("sha256", "hash", "File’s SHA-256"),
        Column("hash", "hash", "Event’s hash"),
    ]
    newest_first = [events[key] for key in sorted(events, reverse=True)]
    return Table(
        "sources",
        "Events that this value rests on",
        newest_first,
        [each for each in columns if each.name != "approved_by" or any(one.approved_by for one in newest_first)],
        limit=_SOURCES_SHOWN,
        essential=("position", "topic", "operator"),
    )


def _of_members(explanation: Explanation, caps: Caps | None) -> Iterator[Table]:
    yield from (points_bridge(explanation), divisor_bridge(explanation), *_adjustments(explanation))
    yield from (_constituents(explanation), issuer_table(explanation.constituents, caps), _dividends(explanation))


def day_page(explanation: Explanation, caps: Caps | None) -> Page:
    steps = [Column("name", label="Step"), Column("formula", "prose"), Column("arithmetic", "prose"), Column("value")]
    followed = explanation.underlying
    tables = [
        *([underlying_table(explanation, followed)] if followed else _of_members(explanation, caps)),
        Table(
            "arithmetic",
            "Arithmetic",
            explanation.steps,
            steps,
            sortable=False,
            essential=("name", "arithmetic", "value"),
        ),
        _rates(explanation),
        _versions(explanation),
        _sources(explanation),
    ]
    title = f"{explanation.index} {explanation.series}, {explanation.date}"
    return Page("day.html", title, tables, explanation=explanation)
