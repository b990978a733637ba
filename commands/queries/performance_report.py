"""What `performance` returns."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from events.base import Model
from projections.report import Report, Rows, pick, rounded, text_table

By = Literal["security", "sector", "currency", "month", "year"]

_SHOWN_AT_EACH_END = 8
_STYLES = {
    **dict.fromkeys(("return", "yearly", "against", "excess", "weight"), "percent"),
    **dict.fromkeys(("points", "dividends", "fx"), "2"),
}


class Period(Model):
    """From the close of `first` to the close of `last`. `against` is the other index's return."""

    period: str
    first: dt.date
    last: dt.date
    return_: float | None = Field(serialization_alias="return")
    yearly: float | None
    against: float | None
    excess: float | None


class Contribution(Model):
    """`dividends` and `fx` are parts of `points`. `weight` is at the last close."""

    security: str
    points: float
    dividends: float
    fx: float
    weight: float


class GroupContribution(Model):
    name: str
    points: float
    dividends: float
    fx: float
    weight: float


class Concentration(Model):
    """At the last close. The weights are issuers', with their share classes added up."""

    members: int
    issuers: int
    largest: float
    ten_largest: float
    effective_issuers: float


class Against(Model):
    """The other index, on the days that both have."""

    index: str
    series: str
    first: dt.date
    last: dt.date
    return_: float | None = Field(serialization_alias="return")
    volatility: float | None
    max_drawdown: float
    excess_return: float | None
    tracking_error: float | None
    beta: float | None
    correlation: float | None


@dataclass(frozen=True, slots=True)
class DailyFigures:
    date: dt.date
    level: float
    drawdown: float
    against: float | None


def percent(fraction: float | None) -> str | None:
    return None if fraction is None else f"{rounded(fraction * 100)}%"


def table_of(model: type[Model], items: Sequence[Model], *, whole: bool = True) -> Rows:
    """With the names of the json. Unless it is to be `whole`, a column that is all empty or zero is left out."""
    fields = {name: field.serialization_alias or name for name, field in model.model_fields.items()}
    optional = ("yearly", "against", "excess", "dividends", "fx")
    kept = [name for name in fields if whole or name not in optional or any(getattr(item, name) for item in items)]
    return [fields[name] for name in kept], pick(items, kept)


class Performance(Report):
    index: str
    series: str
    currency: str
    first: dt.date
    last: dt.date
    position: int
    first_level: float
    last_level: float
    points: float
    return_: float | None = Field(serialization_alias="return")
    yearly_return: float | None
    volatility: float | None
    max_drawdown: float
    drawdown_peak: dt.date | None
    drawdown_trough: dt.date | None
    drawdown_recovered: dt.date | None
    dividend_yield: float | None
    turnover: float
    yearly_turnover: float | None
    concentration: Concentration
    against: Against | None
    periods: tuple[Period, ...]
    years: tuple[Period, ...]
    months: tuple[Period, ...]
    contributions: tuple[Contribution, ...]
    sectors: tuple[GroupContribution, ...]
    currencies: tuple[GroupContribution, ...]
    levels: tuple[DailyFigures, ...]
    by: By | None = Field(default=None, exclude=True)

    def _table(self) -> Rows:
        if self.by in ("month", "year"):
            return table_of(Period, self.months if self.by == "month" else self.years)
        if self.by in ("sector", "currency"):
            columns, rows = table_of(GroupContribution, self.sectors if self.by == "sector" else self.currencies)
            return [self.by, *columns[1:]], rows
        return table_of(Contribution, self.contributions)

    def _figures(self) -> Iterator[tuple[str, str | None]]:
        def with_yearly(whole: float | None, yearly: float | None) -> str | None:
            return (
                percent(whole)
                if percent(yearly) in (None, percent(whole))
                else f"{percent(whole)}, or {percent(yearly)} a year"
            )

        change, held = rounded(self.points), self.concentration
        yield "Level", f"{rounded(self.first_level)} to {rounded(self.last_level)}, a change of {change} points"
        yield "Return", with_yearly(self.return_, self.yearly_return)
        yield "Volatility", percent(self.volatility)
        ended = f"recovered on {self.drawdown_recovered}" if self.drawdown_recovered else "not recovered"
        fall = f", from {self.drawdown_peak} to {self.drawdown_trough}, {ended}" if self.drawdown_peak else ""
        yield "Max drawdown", f"{percent(self.max_drawdown)}{fall}"
        yield "Dividend yield", percent(self.dividend_yield)
        yield "Turnover", with_yearly(self.turnover, self.yearly_turnover)
        yield "Members", f"{held.members:,}, as concentrated as {rounded(held.effective_issuers, 1)} equal issuers"
        yield "Largest issuer", f"{percent(held.largest)}, and the ten largest {percent(held.ten_largest)}"
        if other := self.against:
            yield "Against", f"{other.index} {other.series}, which returned {percent(other.return_) or 'nothing'}"
            yield "Excess return", percent(other.excess_return)
            yield "Tracking error", percent(other.tracking_error)
            yield "Beta", None if other.beta is None else rounded(other.beta)
            yield "Correlation", None if other.correlation is None else rounded(other.correlation)

    def _parts(self) -> Iterator[str]:
        def shown(title: str, model: type[Model], items: Sequence[Model]) -> str:
            return f"{title}\n{text_table(*table_of(model, items, whole=False), _STYLES)}"

        yield f"{self.index} {self.series} in {self.currency}, from the close of {self.first} to that of {self.last}"
        if self.by:
            yield text_table(*self._table(), _STYLES)
            return
        yield "\n".join(f"{name:<16}{text}" for name, text in self._figures() if text)
        yield shown("Returns", Period, [*self.periods, *(self.years if len(self.years) > 1 else ())])
        members, title = self.contributions, "Contributions"
        if len(members) > 2 * _SHOWN_AT_EACH_END + 4:
            title += f": the best and the worst of {len(members):,}. `--by security` lists all"
            members = members[:_SHOWN_AT_EACH_END] + members[-_SHOWN_AT_EACH_END:]
        yield shown(title, Contribution, members)
        for title, groups in (("By sector", self.sectors), ("By currency", self.currencies)):
            if len(groups) > 1:
                yield shown(title, GroupContribution, groups)

    def _text(self) -> str:
        return "\n\n".join(self._parts())
