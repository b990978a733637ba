"""An index's definition, made of general parts. A TOML definition has exactly these fields."""

import datetime as dt
import re
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, JsonValue, field_validator, model_validator

from events.base import Country, Currency, Day, Event, Exchange, Model, Name, SecurityType, Source, Symbol

Series = Literal["price", "gross", "net-price", "net", "true-price", "dividend-points", "expiration"]
SERIES: tuple[Series, ...] = get_args(Series)

Weight = Annotated[float, Field(gt=0, le=1, strict=True)]
Level = Annotated[float, Field(ge=1e-6, le=1e12, strict=True)]
Month = Annotated[int, Field(ge=1, le=12, strict=True)]
MemberCount = Annotated[int, Field(ge=1, strict=True)]
TradingDays = Annotated[int, Field(ge=1, le=20, strict=True)]
MonthsBefore = Annotated[int, Field(ge=1, le=3, strict=True)]
Figure = Annotated[float, Field(ge=-1e18, le=1e18, strict=True)]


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


class Screen(Model):
    """What one of the user's attributes must be: a figure within bounds, or a label on or off a list."""

    attribute: Name
    at_least: Figure | None = None
    at_most: Figure | None = None
    one_of: tuple[Name, ...] = ()
    none_of: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _has_a_test(self) -> Self:
        if self.at_least is None and self.at_most is None and not self.one_of and not self.none_of:
            raise ValueError("give at_least, at_most, one_of or none_of")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError("at_least must not be above at_most")
        return self


class Selection(Model):
    """Of the listings that pass the tests, the `largest` by value or by `rank_by`; of those, the `most_traded`."""

    largest: MemberCount | None = None
    most_traded: MemberCount | None = None
    turnover_months: Annotated[int, Field(ge=1, le=12, strict=True)] = 6
    entrant_months: Annotated[int, Field(ge=0, le=12, strict=True)] = 3
    buffer: (
        Annotated[tuple[Annotated[int, Field(ge=0, strict=True)], ...], Field(min_length=2, max_length=2)] | None
    ) = None
    least_turnover: Annotated[float, Field(gt=0, le=1e18, strict=True)] | None = None
    one_class_per_issuer: bool = False
    rank_by: Name | None = None
    lowest_first: bool = False
    screens: tuple[Screen, ...] = ()
    without_attribute: Literal["hold", "leave-out"] = "hold"

    @property
    def size(self) -> int | None:
        return self.most_traded or self.largest

    @model_validator(mode="after")
    def _narrowing(self) -> Self:
        if self.largest and self.most_traded and self.most_traded > self.largest:
            raise ValueError("most_traded are chosen among the largest, so they cannot be more")
        if self.buffer and not (self.size and self.buffer[0] <= self.size <= self.buffer[1]):
            raise ValueError("buffer must lie around the number of members, as [25, 35] does for largest = 30")
        if self.rank_by and not self.largest:
            raise ValueError("rank_by needs largest, the number to take by it")
        if self.lowest_first and not self.rank_by:
            raise ValueError("lowest_first needs rank_by")
        return self


class Weighting(Model):
    scheme: Literal["free-float", "market-cap", "equal", "price", "attribute"] = "free-float"
    days_before: TradingDays = 2
    home_country: Country | None = None
    local_shares_day: Annotated[int, Field(ge=1, le=20, strict=True)] | None = None
    attribute: Name | None = None

    @property
    def by_value(self) -> bool:
        """Whether index shares come from share counts."""
        return self.scheme in ("free-float", "market-cap")

    @model_validator(mode="after")
    def _names_its_attribute(self) -> Self:
        if (self.scheme == "attribute") != (self.attribute is not None):
            raise ValueError('scheme = "attribute" and attribute, its name, go together: give both or neither')
        return self


class Schedule(Model):
    """Either `daily`, or a review in each of `months`."""

    daily: bool = False
    months: tuple[Month, ...] = ()
    effective: Literal["after-third-friday", "first-trading-day", "last-trading-day"] = "after-third-friday"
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

    limit: Weight = 1.0
    large_limit: Weight | None = None
    large_total: Weight | None = None
    months: tuple[Month, ...] = ()
    sector_limit: Weight | None = None
    sector_digits: Literal[2, 4, 6, 8] = 2
    country_limit: Weight | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "limit" not in self.model_fields_set and not (self.sector_limit or self.country_limit):
            raise ValueError("limit is missing: give it, sector_limit or country_limit")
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


class DividendPoints(Model):
    """The series starts from zero on the first trading day after this day of the year."""

    reset_month: Month = 12
    reset_after: Literal["expiration", "last-thursday", "last-trading-day"] = "expiration"


class Decrement(Model):
    """What a derived index gives up in a year: a `rate` of its level, or index `points`."""

    rate: Annotated[float, Field(ge=0, lt=1, strict=True)] | None = None
    points: Annotated[float, Field(ge=0, le=1e12, strict=True)] | None = None
    day_count: Literal[360, 365] = 365

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.rate is None) == (self.points is None):
            raise ValueError("give either rate or points")
        return self


class Leverage(Model):
    """Each day a derived index holds `factor` times its level in the underlying, and `financing` times it in cash."""

    factor: Annotated[float, Field(ge=-100, le=100, strict=True)]
    financing: Annotated[float, Field(ge=-101, le=101, strict=True)] | None = None
    interest: Name | None = None
    day_count: Literal[360, 365] = 360

    @property
    def cash(self) -> float:
        return 1 - self.factor if self.financing is None else self.financing


AMENDABLE = (
    *("withholding_tax", "corporate_action_method", "universe", "selection", "weighting", "caps", "intraday"),
    *("dividend_points", "decrement", "leverage"),
)
# A derived index takes its exchanges and its calendar from its underlying, and has no use for the other fields.
DERIVED_FIELDS = (
    *("symbol", "name", "underlying", "underlying_series", "currency", "base_date", "base_value"),
    *("decrement", "leverage", "changes"),
)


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
    dividend_points: DividendPoints = Field(default_factory=DividendPoints)
    underlying: Symbol | None = None
    underlying_series: Literal["price", "gross", "net-price", "net", "true-price"] | None = None
    decrement: Decrement | None = None
    leverage: Leverage | None = None

    @property
    def selects(self) -> bool:
        """Whether the rules choose the members, where no basket is given."""
        return self.universe is not None or self.selection is not None or self.reconstitutes_daily

    @property
    def reconstitutes_daily(self) -> bool:
        return self.schedule is not None and self.schedule.daily

    @property
    def series(self) -> tuple[Series, ...]:
        """A derived index has one series, which goes by the default name whatever it follows."""
        if self.underlying:
            return ("price",)
        return tuple(name for name in SERIES if self.withholding_tax is not None or not name.startswith("net"))

    @field_validator("withholding_tax", mode="before")
    @classmethod
    def _tax(cls, value: object) -> object:
        if value is None or value == "by-country" or (isinstance(value, int | float) and 0 <= value < 1):
            return value
        raise ValueError('must be a fraction such as 0.15, or "by-country"')

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if self.underlying is None:
            if stray := [name for name in ("underlying_series", "decrement", "leverage") if getattr(self, name)]:
                raise ValueError(f"{stray[0]} belongs to a derived index, which names an underlying")
            return self
        for name, field in Definition.model_fields.items():
            is_set = getattr(self, name) != field.get_default(call_default_factory=True)
            if is_set and name not in (*DERIVED_FIELDS, "exchanges", "calendar"):
                raise ValueError(f"{name} does not apply to a derived index, which has no members of its own")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.selects and self.schedule is None:
            raise ValueError("a universe or a selection needs a [schedule]")
        if self.reconstitutes_daily and (self.selection or not self.weighting.by_value):
            barred = "equal" if self.weighting.by_value else self.weighting.scheme
            raise ValueError(f"a daily schedule takes the whole universe by value: no [selection], no {barred} weights")
        if self.weighting.scheme == "price" and self.share_policy == "daily":
            raise ValueError('share_policy cannot be "daily" under price weighting, which ignores share counts')
        if self.weighting.scheme == "price" and self.corporate_action_method == "non-market-cap":
            raise ValueError('corporate_action_method must be "market-cap" under price weighting')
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
