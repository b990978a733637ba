"""`status`: where the ledger stands, and what waits for an operator."""

import datetime as dt

from commands.clock import last_day_to_publish, time_remarks
from commands.session import AsKnown, Location, reading
from events.base import Model
from events.corrections import CorrectionProposed
from ledger import governance
from ledger.errors import Refusal
from ledger.four_eyes import proposed_matters, proposed_reason
from ledger.rules.trading_days import ONE_DAY
from ledger.rules.window import window_start
from projections.caveats import old_calculation
from projections.controls.unpublished import Hold, next_holds
from projections.index.universe import waiting_listings
from projections.report import STYLES, Report, pick, some, text_table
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
    command: str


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
    policy: dict[str, bool]
    calculation: int

    def _text(self) -> str:
        facts = {
            "Position": self.position,
            "Hash": self.hash,
            "Business date": self.business_date,
            "Last published": self.last_published,
            "Last closes": self.last_closes,
            "Can restate from": self.earliest_restatement,
            "Calculation": self.calculation,
            "Four eyes": "required" if self.four_eyes else "not required",
            "Policy": str(governance.Policy(**self.policy)),
        }
        parts = ["\n".join(f"{name:<18}{value or 'none'}" for name, value in facts.items())]
        tables = {"Indexes": self.indexes, "Listings that wait": self.waiting, "Proposals to approve": self.proposals}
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


def _proposal(recorded: governance.Proposal) -> Proposal:
    """Of a change that is no correction, `reason` begins with the matters, and `facts` counts them."""
    if isinstance(event := recorded.event, CorrectionProposed):
        facts, reason = len(event.changes), event.reason
    else:
        facts = len(matters := proposed_matters(event))
        reason = ". Reason: ".join(filter(None, (some(matters, 3), proposed_reason(event))))
    return Proposal(position=recorded.position, **recorded.stamp._asdict(), facts=facts, reason=reason)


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
        four_eyes=governance.requires_four_eyes(family),
        policy=governance.policy_of(family)._asdict(),
        indexes=tuple(indexes),
        waiting=tuple(waiting),
        proposals=tuple(map(_proposal, governance.waiting_proposals(family))),
        held=next_holds(view, last_day_to_publish(view, None)),
        calculation=reference.calculation,
        remarks=(*remarks, *old_calculation(reference), *(time_remarks(view) if family is view.head else ())),
    )


def status(ledger: Location, *, as_known: AsKnown = None) -> Status:
    """The ledger's position and hash, its business date, its indexes, and what waits for an operator."""
    with reading(ledger, as_known) as view:
        return status_of(view)
