"""`status`: where the ledger stands, and what waits for an operator."""

import datetime as dt

from commands.clock import last_day_to_publish
from commands.session import AsKnown, Location, reading
from events.base import Model
from ledger.errors import Refusal
from ledger.governance import open_proposals, requires_four_eyes
from ledger.rules.trading_days import ONE_DAY
from ledger.rules.window import window_start
from projections.controls.unpublished import Hold, next_holds
from projections.index.universe import waiting_listings
from projections.report import STYLES, Report, pick, text_table
from projections.view import View, last_day_with_closes


class IndexStatus(Model):
    index: str
    name: str | None
    currency: str
    base_date: dt.date
    published_through: dt.date | None
    level: float | None
    ceased: dt.date | None


class Waiting(Model):
    security: str
    why: str
    indexes: str


class Proposal(Model):
    position: int
    operator: str
    at: dt.datetime
    facts: int
    reason: str


class Status(Report):
    position: int
    hash: str
    business_date: dt.date | None
    last_published: dt.date | None
    last_closes: dt.date | None
    earliest_restatement: dt.date | None
    four_eyes: bool
    indexes: tuple[IndexStatus, ...]
    waiting: tuple[Waiting, ...]
    proposals: tuple[Proposal, ...]
    held: tuple[Hold, ...] = ()

    def _text(self) -> str:
        facts = {
            "Position": self.position,
            "Hash": self.hash,
            "Business date": self.business_date,
            "Last published": self.last_published,
            "Last closes": self.last_closes,
            "Can restate from": self.earliest_restatement,
            "Four eyes": "required" if self.four_eyes else "not required",
        }
        parts = ["\n".join(f"{name:<18}{value or 'none'}" for name, value in facts.items())]
        tables = {"Indexes": self.indexes, "Listings that wait": self.waiting, "Corrections to approve": self.proposals}
        for title, rows in tables.items():
            if rows:
                columns = list(type(rows[0]).model_fields)
                parts.append(f"{title}\n{text_table(columns, pick(rows, columns), STYLES)}")
        parts += (f"{each.index} is held on {each.date}\n  {each.cause}\n  {each.way_out}" for each in self.held)
        return "\n\n".join(parts)


def _waiting(view: View, day: dt.date) -> list[Waiting]:
    indexes = view.reference.indexes.values()
    daily = [index.symbol for index in indexes if index.definition.reconstitutes_daily and not index.ceased]
    found: dict[tuple[str, str], list[str]] = {}
    for symbol, index in view.engine(day, daily).indexes.items() if daily else ():
        for pair in waiting_listings(index).items():
            found.setdefault(pair, []).append(symbol)
    return [Waiting(security=name, why=why, indexes=" ".join(found[name, why])) for name, why in sorted(found)]


def status_of(view: View) -> Status:
    family, reference = view.family, view.reference
    indexes, remarks, waiting = [], [], []
    for symbol, index in reference.indexes.items():
        day = reference.published_through(symbol)
        values = family.values(day).get(symbol) if day else None
        stated = index.definition.model_dump(include={"name", "currency", "base_date"})
        level = values.levels["price"] if values else None
        indexes.append(IndexStatus(index=symbol, **stated, published_through=day, level=level, ceased=index.ceased))
    last, business_date, loaded = reference.last_published, reference.business_date, last_day_with_closes(view)
    try:
        if day := last or (business_date and loaded and min(business_date, loaded + ONE_DAY)):
            waiting = _waiting(view, day)
    except Refusal as refusal:
        remarks.append(f"Publication will stop: {refusal}")
    return Status(
        position=family.version,
        hash=family.hash,
        business_date=business_date,
        last_published=last,
        last_closes=loaded,
        earliest_restatement=window_start(business_date) if business_date and last else None,
        four_eyes=requires_four_eyes(family),
        indexes=tuple(indexes),
        waiting=tuple(waiting),
        proposals=tuple(
            Proposal(
                position=each.position,
                operator=each.stamp.operator,
                at=each.stamp.at,
                facts=len(each.event.changes),
                reason=each.event.reason,
            )
            for each in open_proposals(family)
        ),
        held=next_holds(view, last_day_to_publish(view, None)),
        remarks=tuple(remarks),
    )


def status(ledger: Location, *, as_known: AsKnown = None) -> Status:
    """The ledger's position and hash, its business date, its indexes, and what waits for an operator."""
    with reading(ledger, as_known) as view:
        return status_of(view)
