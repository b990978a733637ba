"""`performance`: return, risk, turnover and contributions over a period."""

import datetime as dt
import math
from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from typing import Any, get_args

from commands.queries.performance_report import (
    Against,
    By,
    Concentration,
    Contribution,
    DailyFigures,
    GroupContribution,
    Performance,
    Period,
)
from commands.session import AsKnown, Location, When, as_period, reading
from events.facts import Listing
from ledger.errors import Refusal
from ledger.reference import Methodology
from projections.analysis.contributions import Holder, Points
from projections.analysis.period import Replayed, replay_period
from projections.analysis.returns import WITHOUT_RETURN, History, Pair, Span, compounded_yearly, dividend_yield
from projections.view import View


def published_history(view: View, symbol: str, series: str) -> History:
    levels = {day: figures.level for day, figures in view.levels(symbol, series).items() if figures}
    if not levels:
        raise Refusal(f"{symbol} has no published day yet", "`load` closes and `publish`.")
    return History(levels)


def require_table(by: str | None, choices: object) -> None:
    if by not in (None, *get_args(choices)):
        raise Refusal(f"There is no table by {by!r}", f"Give one of: {', '.join(get_args(choices))}.")


def _with_return(view: View, name: str, series: str | None) -> tuple[Methodology, str]:
    index, series = view.resolve(name, series)
    if series in WITHOUT_RETURN:
        raise Refusal(f"The {series} series has no return", f"Name {index.symbol}, with --series price, gross or net.")
    return index, series


def _in_period(whole: History, symbol: str, first: dt.date | None, last: dt.date | None) -> History:
    """A day with no level stands for the close before it, so that a year from 1 January has its first day's return."""
    if first and last and first > last:
        raise Refusal(f"The period begins on {first}, after its end on {last}", "Swap --from and --to.")
    end = whole.close_through(last or whole.last)
    if end is None or (first and first > whole.last):
        way_out = f"It is published from {whole.first} through {whole.last}."
        raise Refusal(f"{symbol} has no published day in that period", way_out)
    return whole.between(whole.close_through(first or whole.first) or whole.first, end)


def _difference(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one - other


def _periods(spans: Iterable[Span], own: History, other: History | None) -> tuple[Period, ...]:
    def period(span: Span) -> Period:
        ours, theirs = own.change(span), other.change(span) if other else None
        figures = {"yearly": compounded_yearly(ours, span), "against": theirs, "excess": _difference(ours, theirs)}
        return Period(period=span.name, first=span.first, last=span.last, return_=ours, **figures)

    return tuple(map(period, spans))


def _against(
    view: View, name: str, index: Methodology, series: str, own: History
) -> tuple[Against, History, list[str]]:
    """A symbol that names no series stands for the same series as the index's own. A derived index has only one."""
    other, _ = view.resolve(name)
    has_its_own = other.underlying or name.strip().upper() in other.definition.symbols
    other, series = _with_return(view, name, None if has_its_own else series)
    theirs = published_history(view, other.symbol, series)
    if (pair := Pair.of(own, theirs)) is None:
        way_out = f"It is published from {theirs.first} through {theirs.last}."
        raise Refusal(f"{other.symbol} has no published day in common with {index.symbol} in that period", way_out)
    span, remarks = pair.one.whole, []
    if span != own.whole:
        remarks.append(f"The comparison runs from {span.first} to {span.last}, on the days that both indexes have.")
    if (currency := other.definition.currency) != index.definition.currency:
        remarks.append(f"{other.symbol} is in {currency}, and its returns are not converted.")
    against = Against(
        index=other.symbol,
        series=series,
        first=span.first,
        last=span.last,
        return_=pair.other.change(span),
        volatility=pair.other.volatility(),
        max_drawdown=pair.other.drawdown().depth,
        excess_return=_difference(pair.one.change(span), pair.other.change(span)),
        tracking_error=pair.tracking_error(),
        beta=pair.beta(),
        correlation=pair.correlation(),
    )
    return against, theirs, remarks


def _weights_by(weights: Mapping[Listing, float], name_of: Callable[[Listing], str]) -> dict[str, float]:
    grouped: dict[str, list[float]] = {}
    for listing, weight in weights.items():
        grouped.setdefault(name_of(listing), []).append(weight)
    return {name: math.fsum(parts) for name, parts in grouped.items()}


def _concentration(replayed: Replayed) -> Concentration:
    by_issuer = _weights_by(replayed.weights, lambda listing: replayed.issuers[listing.security])
    issuers = sorted(by_issuer.values(), reverse=True)
    return Concentration(
        members=len(replayed.weights),
        issuers=len(issuers),
        largest=issuers[0],
        ten_largest=math.fsum(issuers[:10]),
        effective_issuers=1 / math.fsum(weight * weight for weight in issuers),
    )


def _contributions(replayed: Replayed, part: str, change: float) -> dict[str, dict[str, Any]]:
    """By one part of the holder. A period of one day has members, but no points."""
    earned = replayed.contributions.by(attrgetter(part), change)
    held = _weights_by(replayed.weights, lambda listing: getattr(Holder.of(listing), part))
    return {
        name: {**earned.get(name, Points(0.0))._asdict(), "weight": held.get(name, 0.0)} for name in {**earned, **held}
    }


def _dividend_yield(view: View, index: Methodology, last: dt.date) -> float | None:
    price, gross = (published_history(view, index.lineage[0], series) for series in ("price", "gross"))
    return dividend_yield(price, gross, last)


def performance_of(
    view: View, name: str, series: str | None, first: dt.date | None, last: dt.date | None, against: str | None
) -> Performance:
    index, series = _with_return(view, name, series)
    own = _in_period(published_history(view, index.symbol, series), index.symbol, first, last)
    compared, other, remarks = _against(view, against, index, series, own) if against else (None, None, [])
    if index.underlying:
        remarks.append(f"The members, weights, turnover and yield are those of {index.lineage[0]}, which it follows.")
    replayed, change = replay_period(view, index, series, own), own.levels[-1] - own.levels[0]
    securities, sectors, currencies = (_contributions(replayed, part, change) for part in Holder._fields)
    drawdown, years, theirs = own.drawdown(), own.whole.years, other.by_day if other else {}
    return Performance(
        index=index.symbol,
        series=series,
        currency=index.definition.currency,
        first=own.first,
        last=own.last,
        position=view.family.version,
        first_level=own.levels[0],
        last_level=own.levels[-1],
        points=change,
        return_=own.change(own.whole),
        yearly_return=compounded_yearly(own.change(own.whole), own.whole),
        volatility=own.volatility(),
        max_drawdown=drawdown.depth,
        drawdown_peak=drawdown.peak,
        drawdown_trough=drawdown.trough,
        drawdown_recovered=drawdown.recovered,
        dividend_yield=_dividend_yield(view, index, own.last),
        turnover=replayed.turnover,
        yearly_turnover=replayed.turnover / years if years >= 1 else None,
        concentration=_concentration(replayed),
        against=compared,
        periods=_periods(own.trailing(), own, other),
        years=_periods(own.calendar("%Y"), own, other),
        months=_periods(own.calendar("%Y-%m"), own, other),
        contributions=tuple(Contribution(security=name, **figures) for name, figures in securities.items()),
        sectors=tuple(GroupContribution(name=name, **figures) for name, figures in sectors.items()),
        currencies=tuple(GroupContribution(name=name, **figures) for name, figures in currencies.items()),
        levels=tuple(map(DailyFigures, own.days, own.levels, own.drawdowns(), map(theirs.get, own.days))),
        remarks=tuple(remarks),
    )


def performance(
    ledger: Location,
    index: str,
    *,
    series: str | None = None,
    first: When | None = None,
    last: When | None = None,
    against: str | None = None,
    by: By | None = None,
    as_known: AsKnown = None,
) -> Performance:
    """From the close of `first` to the close of `last`. `by` picks the table of the csv form."""
    require_table(by, By)
    period = as_period(first, last)
    with reading(ledger, as_known) as view:
        return performance_of(view, index, series, *period, against).model_copy(update={"by": by})
