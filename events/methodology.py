"""An index's definition, made of general parts. A TOML definition has exactly these fields."""

import datetime as dt
import re
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, JsonValue, field_validator, model_validator

from events.base import Country, Currency, Day, Event, Exchange, Model, Name, Source, Symbol
from events.facts import SecurityType

Series = Literal["price", "gross", "net-price", "net", "true-price", "dividend-points", "expiration"]
SERIES: tuple[Series, ...] = get_args(Series)

Weight = Annotated[float, Field(gt=0, le=1, strict=True)]
Level = Annotated[float, Field(ge=1e-6, le=1e12, strict=True)]
Month = Annotated[int, Field(ge=1, le=12, strict=True)]
MemberCount = Annotated[int, Field(ge=1, strict=True)]
TradingDays = Annotated[int, Field(ge=1, le=20, strict=True)]
MonthsBefore = Annotated[int, Field(ge=1, le=3, strict=True)]


def _sector_prefix(code: str) -> str:
    if not re.fullmatch(r"([0-9]{2}){1,4}", code):
        raise ValueError('is not an ICB code of 2, 4, 6 or 8 digits, such as "302040"')
    return code


SectorPrefix = Annotated[str, AfterValidator(_sector_prefix)]


class Universe(Model):
    """Which listings on the index's exchanges are eligible. An empty list sets no condition."""

    types: tuple[SecurityType, ...] = ("ordinary", "depositary-receipt")
    sectors: tuple[SectorPrefix, ...] = ()
    excluded_sectors: tuple[SectorPrefix, ...] = ()
    segments: tuple[Name, ...] = ()
    countries: tuple[Country, ...] = ()
    required: tuple[Literal["icb_sector", "segment"], ...] = ()
    holder_limit: Weight | None = None
    one_listing_per_isin: bool = False


class Selection(Model):
    """The `largest` by value; of those, the `most_traded`."""

    largest: MemberCount | None = None
    most_traded: MemberCount | None = None
    turnover_months: Annotated[int, Field(ge=1, le=12, strict=True)] = 6
    entrant_months: Annotated[int, Field(ge=0, le=12, strict=True)] = 3

    @model_validator(mode="after")
    def _narrowing(self) -> Self:
        if self.largest and self.most_traded and self.most_traded > self.largest:
            raise ValueError("most_traded are chosen among the largest, so they cannot be more")
        return self


class Weighting(Model):
    scheme: Literal["free-float", "market-cap", "equal"] = "free-float"
    days_before: TradingDays = 2
    home_country: Country | None = None
    local_shares_day: Annotated[int, Field(ge=1, le=20, strict=True)] | None = None


class Schedule(Model):
    """Either `daily`, or a review in each of `months`."""

    daily: bool = False
    months: tuple[Month, ...] = ()
    effective: Literal["after-third-friday", "first-trading-day"] = "after-third-friday"
    reference_months_before: MonthsBefore = 1
    free_float_months_before: MonthsBefore | None = None
    announcement_days_before: TradingDays = 6

    @model_validator(mode="after")
    def _one_rhythm(self) -> Self:
        if self.daily == bool(self.months):
            raise ValueError("give either daily = true or months")
        if (self.free_float_months_before or 3) < self.reference_months_before:
            raise ValueError("free_float_months_before must be at least reference_months_before")
        return self


class ScheduledCap(Model):
    """Applied at every weighting, and on the first trading day of `months`, from uncapped values."""

    limit: Weight
    large_limit: Weight | None = None
    large_total: Weight | None = None
    months: tuple[Month, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.large_limit is None) != (self.large_total is None):
            raise ValueError("large_limit and large_total go together")
        if self.large_limit is not None and self.large_limit < self.limit:
            raise ValueError("large_limit must be at least limit")
        return self


class DailyCap(Model):
    """Tested at every close. With the group limits it is the two-stage capping; without, a plain one."""

    trigger: Weight
    limit: Weight
    delay: TradingDays = 1
    group_threshold: Weight | None = None
    group_total: Weight | None = None
    group_limit: Weight | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({self.group_threshold is None, self.group_total is None, self.group_limit is None}) > 1:
            raise ValueError("group_threshold, group_total and group_limit go together")
        if self.limit > self.trigger or (self.group_limit or 0) > (self.group_threshold or 0):
            raise ValueError("a limit must not be above the weight that triggers it")
        return self


class Caps(Model):
    scheduled: ScheduledCap | None = None
    daily: DailyCap | None = None


class Dissemination(Model):
    start: dt.time
    end: dt.time
    every_seconds: Annotated[int, Field(ge=1, le=3600, strict=True)] = 60
    timezone: str


AMENDABLE = ("withholding_tax", "corporate_action_method", "universe", "selection", "weighting", "caps", "intraday")


class Change(Model):
    """Settings that are laid over the definition from `date` on."""

    date: Day
    settings: dict[str, JsonValue]


class Definition(Model):
    symbol: Symbol
    name: Name | None = None
    currency: Currency
    exchanges: Annotated[tuple[Exchange, ...], Field(min_length=1)]
    base_date: Day
    base_value: Level
    base_values: dict[Series, Annotated[float, Field(ge=0, le=1e12, strict=True)]] = Field(default_factory=dict)
    withholding_tax: Annotated[float, Field(ge=0, lt=1, strict=True)] | Literal["by-country"] | None = None
    corporate_action_method: Literal["market-cap", "non-market-cap"] = "market-cap"
    share_policy: Literal["periodic", "daily"] = "periodic"
    calendar: Literal["exchanges", "weekdays"] = "exchanges"
    symbols: dict[Symbol, Series] = Field(default_factory=dict)
    universe: Universe | None = None
    selection: Selection | None = None
    weighting: Weighting = Field(default_factory=Weighting)
    schedule: Schedule | None = None
    caps: Caps = Field(default_factory=Caps)
    intraday: Dissemination | None = None
    changes: tuple[Change, ...] = ()

    @property
    def selects(self) -> bool:
        """Whether the rules choose the members, where no basket is given."""
        return self.universe is not None or self.selection is not None or self.reconstitutes_daily

    @property
    def reconstitutes_daily(self) -> bool:
        return self.schedule is not None and self.schedule.daily

    @property
    def series(self) -> tuple[Series, ...]:
        return tuple(name for name in SERIES if self.withholding_tax is not None or not name.startswith("net"))

    @field_validator("withholding_tax", mode="before")
    @classmethod
    def _tax(cls, value: object) -> object:
        if value is None or value == "by-country" or (isinstance(value, int | float) and 0 <= value < 1):
            return value
        raise ValueError('must be a fraction such as 0.15, or "by-country"')

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.selects and self.schedule is None:
            raise ValueError("a universe or a selection needs a [schedule]")
        if self.reconstitutes_daily and (self.selection or self.weighting.scheme == "equal"):
            raise ValueError("a daily schedule takes the whole universe by value: no [selection], no equal weights")
        if self.weighting.local_shares_day and (self.schedule is None or self.reconstitutes_daily):
            raise ValueError("local_shares_day needs a [schedule] with months")
        if lacking := {*self.base_values, *self.symbols.values()} - set(self.series):
            raise ValueError(f"{', '.join(sorted(lacking))} needs a withholding_tax")
        if "expiration" in self.base_values:
            raise ValueError("expiration uses the price series' divisor, so it has no base value of its own")
        if any(value == 0 for series, value in self.base_values.items() if series != "dividend-points"):
            raise ValueError("a base value must be above zero")
        return self


class IndexDefined(Event):
    topic = "index-defined"
    definition: Definition
    source: Source

    @property
    def reach(self) -> dt.date:
        return dt.date.min
