"""`what-if`: replay an index under other rules, and compare. It writes nothing."""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from itertools import islice

from commands.queries.alternatives import Alternative, Staged, alternatives, stage
from commands.queries.performance import published_history, require_table
from commands.queries.what_if_report import By, Outcome, ReviewCompared, WeightCompared, WhatIf
from commands.session import AsKnown, Location, When, as_day, reading
from events.decisions import DecisionKept
from ledger.errors import Refusal
from ledger.reference import Methodology
from ledger.rules.trading_days import ONE_DAY
from projections.analysis.comparison import Line, Occasion, OtherRules, blaming, run_side_by_side
from projections.analysis.period import require_published
from projections.analysis.returns import WITHOUT_RETURN, History, Pair
from projections.report import Cell, counted
from projections.view import View

_REMARKS_SHOWN = 10
_SAME_WEIGHT = 1e-12


def _shared_days(view: View, published: History, day: dt.date | None, others: Sequence[Staged]) -> list[dt.date]:
    """The days that all lines have, from the last close before the rules change."""
    first, last = published.close_through(day - ONE_DAY) if day else None, published.last
    for underlying in (symbol for other in others for symbol in other.index.lineage[:-1]):
        last = min(last, view.reference.published_through(underlying) or dt.date.min)
    days = [each for each in published.days if (first or each) <= each <= last]
    if not (days := [each for each in days if all(other.index.is_calculated(each) for other in others)]):
        way_out = f"The index is published from {published.first} through {published.last}: give a base date in that."
        raise Refusal("The alternative has no day in common with the index", way_out)
    return days


def _line(actual: Methodology, alternative: Alternative, staged: Staged, first: dt.date) -> Line:
    view, index = staged.view, staged.index
    reach = view.family.catalog.reach(view.family.saved_version)
    decider = OtherRules(view.reference, index.symbol, reach, staged.since)
    engine = view.resume(first - ONE_DAY, [index.symbol], decider)
    engine.limits.clear()
    unproven = () if index.underlying else set(index.definition.exchanges) - set(actual.definition.exchanges)
    return Line(engine, index, alternative.label, frozenset(unproven))


def _levels(line: Line, series: str) -> dict[dt.date, float]:
    """A derived index has only one series, whichever it is compared with."""
    series = "price" if line.index.underlying else series
    return {day: values.levels[series] for day, values in line.values.items() if series in values.levels}


def _outcome(name: str, line: Line, actual: Line, series: str) -> Outcome:
    measured = "price" if series in WITHOUT_RETURN else series
    history = History(_levels(line, measured))
    pair = None if line is actual else Pair.of(history, History(_levels(actual, measured)))
    return Outcome(
        line=name,
        rules=line.label or "as published",
        last_level=_levels(line, series).get(history.last),
        return_=history.change(history.whole),
        volatility=history.volatility(),
        max_drawdown=history.drawdown().depth,
        turnover=math.fsum(line.turnover.values()),
        tracking_error=pair.tracking_error() if pair else None,
    )


def _compared(name: str, occasion: Occasion, lines: Sequence[Line], place: int) -> ReviewCompared:
    ours, theirs, at_open = occasion.weights[0], occasion.weights[place], occasion.kind in ("review", "capping")
    turnover = [lines[each].turnover.get(occasion.date, 0.0) if at_open else None for each in (0, place)]
    return ReviewCompared(
        line=name,
        date=occasion.date,
        occasion=occasion.kind,
        members=len(ours),
        alternative_members=len(theirs),
        active_share=math.fsum(abs(theirs.get(each, 0) - ours.get(each, 0)) for each in ours.keys() | theirs) / 2,
        turnover=turnover[0],
        alternative_turnover=turnover[1],
        added=tuple(sorted(theirs.keys() - ours.keys(), key=lambda each: (-theirs[each], each))),
        dropped=tuple(sorted(ours.keys() - theirs.keys(), key=lambda each: (-ours[each], each))),
    )


def _differing(name: str, occasion: Occasion, place: int) -> list[WeightCompared]:
    ours, theirs, rows = occasion.weights[0], occasion.weights[place], []
    for security in ours.keys() | theirs:
        weight, other = ours.get(security, 0.0), theirs.get(security, 0.0)
        if abs(other - weight) > _SAME_WEIGHT or (security in ours) != (security in theirs):
            rows.append(WeightCompared(name, occasion.date, occasion.kind, security, weight, other, other - weight))
    return sorted(rows, key=lambda row: (-abs(row.difference), row.security))


def _remarks(view: View, series: str, lines: Sequence[Line], others: Sequence[Staged]) -> Iterator[str]:
    actual, since = lines[0].index, min(other.since for other in others)
    yield from dict.fromkeys(remark for other in others for remark in other.remarks)
    if series in WITHOUT_RETURN:
        yield f"The {series} series has no return, so return and risk are those of the price series."
    kept = [each.event for each in view.family.events(DecisionKept) if each.event.index == actual.symbol]
    if days := sorted({str(each.effective) for each in kept if each.effective >= since}):
        yield (
            f"A correction kept what {actual.symbol} had decided for {', '.join(days)}. The alternative decides on the "
            "corrected facts, so the lines can differ for that reason too."
        )
    made = [dict.fromkeys(remark for remark in line.remarks if remark not in lines[0].remarks) for line in lines[1:]]
    told = dict.fromkeys(
        remark if all(remark in other for other in made) else f"With {line.label}: {remark}"
        for line, own in zip(lines[1:], made, strict=True)
        for remark in own
    )
    yield from islice(told, _REMARKS_SHOWN)
    if len(told) > _REMARKS_SHOWN:
        yield f"... and {counted(len(told) - _REMARKS_SHOWN, 'more remark')} on the alternatives."


def what_if_of(view: View, name: str, series: str | None, tried: Sequence[Alternative], day: dt.date | None) -> WhatIf:
    index, series = view.resolve(name, series)
    published = published_history(view, index.symbol, "price")
    if day and day > published.last:
        raise Refusal(
            f"{index.symbol} is published through {published.last}", "Give --from that day or an earlier one."
        )
    day, others = day if day and day > published.first else None, []
    for alternative in tried:
        with blaming(alternative.label if len(tried) > 1 else ""):
            others.append(stage(view, index, alternative, day))
        if not others[-1].index.underlying and series not in others[-1].index.definition.series:
            raise Refusal(f"With {alternative.label} there is no {series} series", "Give it a withholding_tax.")
    days = _shared_days(view, published, day, others)
    lines = [Line(view.resume(days[0] - ONE_DAY, [index.symbol]), index)]
    lines += [_line(index, alternative, staged, days[0]) for alternative, staged in zip(tried, others, strict=True)]
    occasions = run_side_by_side(lines, days[0], days[-1])
    for each, values in lines[0].values.items():
        require_published(index.symbol, each, values.levels["price"], published.by_day.get(each))
    names = ["level", "alternative", *(f"alternative_{number}" for number in range(2, len(lines)))]
    levels = {name: _levels(line, series) for name, line in zip(names, lines, strict=True)}
    rows: list[dict[str, Cell]] = [
        {"date": each, **{name: levels[name].get(each) for name in names}}
        for each in sorted({each for line in lines for each in line.values})
    ]
    places = range(1, len(lines))
    return WhatIf.model_construct(
        index=index.symbol,
        series=series,
        first=days[0],
        last=days[-1],
        position=view.family.version,
        lines=tuple(_outcome(name, line, lines[0], series) for name, line in zip(names, lines, strict=True)),
        reviews=tuple(_compared(names[place], each, lines, place) for place in places for each in occasions),
        weights=tuple(row for place in places for each in occasions for row in _differing(names[place], each, place)),
        levels=tuple(rows),
        remarks=tuple(_remarks(view, series, lines, others)),
    )


def what_if(
    ledger: Location,
    index: str,
    path: Location | None = None,
    *,
    settings: Sequence[str] = (),
    first: When | None = None,
    series: str | None = None,
    by: By | None = None,
    as_known: AsKnown = None,
) -> WhatIf:
    """Replay under the settings, or the definition in a file: from the base date, or from the day `first` on."""
    require_table(by, By)
    tried, day = alternatives(path, settings), as_day(first) if first else None
    with reading(ledger, as_known) as view:
        return what_if_of(view, index, series, tried, day).model_copy(update={"by": by})
