"""The explanation of one value. Its json is these models, field for field."""

import datetime as dt

from events.base import Model
from events.decisions import Round
from projections.provenance import Origin

CONSTITUENT_COLUMNS = ("security", "issuer", "index_shares", "price", "fx", "market_value", "weight")


class FixUsed(Model):
    date: dt.date
    base: str
    quote: str
    rate: str
    inverted: bool
    source: Origin | None


class RateUsed(Model):
    """The rate of `currency` for `date`. A carried one has a fix from an earlier day.

    It is into the index's currency, unless `into` names that of a price which an action's terms were converted to.
    """

    currency: str
    date: dt.date
    rate: float
    carried: bool
    fixes: tuple[FixUsed, ...]
    into: str | None = None


class Constituent(Model):
    """`source` is that of the price. `carried` marks a price that is not the day's own."""

    security: str
    issuer: str
    index_shares: float
    price: float
    fx: float
    market_value: float
    weight: float
    currency: str
    capping_factor: float
    opening_price: float | None
    opening_fx: float | None
    contribution: float | None
    price_date: dt.date | None
    carried: bool
    fx_carried: bool
    price_note: str | None
    source: Origin | None
    shares_source: Origin | None


class Movement(Model):
    security: str
    shares_before: float
    shares_after: float
    price_before: float | None
    price_after: float | None
    value_before: float
    value_after: float


class Adjusted(Model):
    """A change at the open. Values are in the index's currency, at the previous day's rates."""

    cause: str
    security: str | None
    terms: dict[str, str]
    rule: str
    note: str
    movements: tuple[Movement, ...]
    market_value_change: float
    divisor_before: float
    divisor_after: float
    rounds: tuple[Round, ...]
    source: Origin | None


class DividendPaid(Model):
    """`amount` is per share as the shares stand after the day's other actions."""

    security: str
    index_shares: float
    amount: float
    currency: str
    fx: float
    tax: float
    market_value: float
    points: float
    source: Origin | None
    tax_source: Origin | None


class InterestUsed(Model):
    """A carried rate is from before the previous close."""

    name: str
    date: dt.date
    rate: str
    carried: bool
    source: Origin | None


class Followed(Model):
    """What a derived index follows. `source` is where that level was published, if it is. At zero it needs no `fx`."""

    index: str
    series: str
    currency: str
    level: float
    fx: float | None
    source: Origin | None
    interest: InterestUsed | None


class Step(Model):
    name: str
    formula: str
    arithmetic: str
    value: float


class Previous(Model):
    """It is not `published` if it is the index's holiday, on which a member traded abroad."""

    date: dt.date
    published: bool
    level: float
    divisor: float
    market_value: float


class Version(Model):
    """A value as it was published or restated. `level` is None if it was withdrawn."""

    position: int
    at: dt.datetime
    operator: str
    level: float | None
    points: float | None
    correction: int | None
    reason: str | None
