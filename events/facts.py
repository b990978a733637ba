"""The rows of the input files. Field names are the files' column names."""

import datetime as dt
import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, JsonValue, model_validator

from events.base import (
    Amount,
    Country,
    Currency,
    Day,
    Exchange,
    Fact,
    FigureOrLabel,
    Isin,
    Name,
    Portion,
    Positive,
    Reason,
    SecurityType,
    Symbol,
    YearlyRate,
)

Sector = Annotated[str, Field(pattern=r"^[0-9]{6}([0-9]{2})?$")]


class Listing(Fact):
    kind = "securities"
    key_columns = ("security",)
    date: Day
    security: Name
    exchange: Exchange
    currency: Currency
    name: Name | None = None
    issuer: Name | None = None
    isin: Isin | None = None
    ticker: Name | None = None
    country: Country | None = None
    type: SecurityType = "ordinary"
    icb_sector: Sector | None = None
    segment: Name | None = None
    listing: Literal["primary", "secondary"] = "primary"
    round_lot: Positive | None = None

    @property
    def issuer_name(self) -> str:
        return self.issuer or self.security


class Close(Fact):
    kind = "closes"
    key_columns = ("security",)
    date: Day
    security: Name
    close: Positive
    open: Positive | None = None
    vwap: Positive | None = None
    turnover: Amount | None = None
    volume: Amount | None = None


class ShareCount(Fact):
    kind = "shares"
    key_columns = ("security",)
    date: Day
    security: Name
    shares: Positive
    free_float: Portion | None = None
    local_shares: Amount | None = None


class Holding(Fact):
    kind = "holders"
    key_columns = ("security", "holder")
    date: Day
    security: Name
    holder: Name
    shares: Amount
    hedge_fund: bool = False


class Fix(Fact):
    kind = "fx"
    key_columns = ("base", "quote")
    date: Day
    base: Currency
    quote: Currency
    rate: Positive

    @model_validator(mode="after")
    def _two_currencies(self) -> Self:
        if self.base == self.quote and self.rate != "1":
            raise ValueError(f"one {self.base} cannot cost {self.rate} {self.quote}")
        return self


class BasketMember(Fact):
    kind = "baskets"
    key_columns = ("index", "security")
    day_column = "effective_date"
    effective_date: Day
    index: Symbol
    security: Name
    index_shares: Positive | None = None
    weight: Portion | None = None

    @model_validator(mode="after")
    def _shares_or_weight(self) -> Self:
        if self.index_shares is not None and self.weight is not None:
            raise ValueError("a member has index_shares or a weight, not both")
        return self


class Attribute(Fact):
    """One of the user's own figures or labels. It holds until a later row replaces it, or ends it with no value."""

    kind = "attributes"
    key_columns = ("security", "attribute")
    date: Day
    security: Name
    attribute: Name
    value: FigureOrLabel | None = None


class InterestRate(Fact):
    kind = "interest"
    key_columns = ("name",)
    date: Day
    name: Name
    rate: YearlyRate


class TaxRate(Fact):
    kind = "tax"
    key_columns = ("country",)
    date: Day
    country: Country
    rate: Portion


def _clock(value: object) -> object:
    # pydantic alone would read "13" as seconds after midnight.
    if isinstance(value, str) and not re.fullmatch(r"[0-9]{2}:[0-9]{2}(:[0-9]{2})?", value):
        raise ValueError("is not a time on the exchange's clock, such as 13:00")
    return value


class CalendarDay(Fact):
    """An operator's exception to an exchange's recorded calendar."""

    kind = "calendar"
    key_columns = ("exchange",)
    date: Day
    exchange: Exchange
    status: Literal["closed", "half-day", "open"]
    reason: Reason | None = None
    closes_at: Annotated[dt.time, BeforeValidator(_clock)] | None = None

    @model_validator(mode="after")
    def _only_a_half_day_closes_early(self) -> Self:
        if self.closes_at and self.status != "half-day":
            raise ValueError("closes_at is for a half-day")
        return self


class Amendment(Fact):
    """A dated change of an index's methodology: `settings` are laid over its definition from `date` on."""

    kind = "methodology"
    key_columns = ("index",)
    date: Day
    index: Symbol
    settings: dict[str, JsonValue]
    reason: Reason


class Cessation(Fact):
    """`date` is the last day on which the index is calculated."""

    kind = "cessation"
    key_columns = ("index",)
    date: Day
    index: Symbol
    reason: Reason
