"""From the previous close to today's: in points, and through the divisor. Both only add up the explanation."""

import math
from typing import NamedTuple

from commands.web import addresses
from commands.web.addresses import Address
from commands.web.drawings import Bar
from commands.web.figures import direction, words
from commands.web.page_tables import Column, Table, filled
from projections.explanation.report import Explanation
from projections.explanation.tree import Constituent
from projections.provenance import Origin
from projections.report import counted

_NAMED = 4


class Leg(NamedTuple):
    step: str
    points: float | None
    level: float
    address: Address | None = None


class Stage(NamedTuple):
    step: str
    change: float | None
    market_value: float | None
    divisor: float
    source: Origin | None = None


def _moves(members: list[Constituent], verb: str) -> list[tuple[str, float, Address | None]]:
    named = members if len(members) <= _NAMED + 1 else members[:_NAMED]
    moves: list[tuple[str, float, Address | None]] = [
        (member.security, member.contribution or 0.0, addresses.security(member.security)) for member in named
    ]
    if rest := members[len(named) :]:
        moves.append((f"{counted(len(rest), 'other')} that {verb}", math.fsum(m.contribution or 0 for m in rest), None))
    return moves


def _legs(explanation: Explanation) -> list[Leg]:
    previous = explanation.previous
    if previous is None:
        return []
    ranked = sorted(explanation.constituents, key=lambda member: -abs(member.contribution or 0))
    moves = _moves([member for member in ranked if (member.contribution or 0) > 0], "added")
    moves += _moves([member for member in ranked if (member.contribution or 0) < 0], "took away")
    rest = explanation.level - previous.level - math.fsum(points for _, points, _ in moves)
    if abs(rest) > 1e-9 * max(1.0, previous.level):
        yearly = explanation.series == "dividend-points"
        moves.insert(0, ("Yearly reset" if yearly else "Not due to any member", rest, None))
    series = "price" if explanation.series == "expiration" else explanation.series
    start = f"{'Close' if series == explanation.series else 'Price close'}, {previous.date}"
    legs = [Leg(start, None, previous.level, addresses.day(explanation.index, previous.date, series))]
    for step, points, address in moves:
        legs.append(Leg(step, points, legs[-1].level + points, address))
    return [*legs, Leg(_end(explanation), None, explanation.level)]


def _end(explanation: Explanation) -> str:
    return f"At {explanation.time:%H:%M:%S}" if explanation.time else f"Close, {explanation.date}"


def points_bridge(explanation: Explanation) -> Table:
    legs = _legs(explanation)
    low, high = min((leg.level for leg in legs), default=0.0), max((leg.level for leg in legs), default=0.0)

    def bar(leg: Leg) -> Bar:
        ticks = [leg.level] if leg.points is None else []
        return Bar(leg.level - (leg.points or 0), leg.level, low, high, direction(leg.points), ticks)

    columns = [
        Column("step", link=lambda leg: leg.address),
        Column("bar", "drawing", "", bar),
        Column("points", "+points"),
        Column("level", "points"),
    ]
    return Table(
        "bridge",
        "Bridge in points",
        legs,
        columns,
        empty="This is the base date, so there is no previous close.",
        tone=lambda leg: "strong" if leg.points is None else "",
        essential=("step", "points", "level"),
        sortable=False,
    )


def divisor_bridge(explanation: Explanation) -> Table:
    previous, opening, stages = explanation.previous, explanation.opening_market_value, []
    if previous and opening is not None:
        stages.append(Stage(f"Close, {previous.date}", None, previous.market_value, previous.divisor))
        for each in explanation.adjustments:
            step = " ".join(filter(None, (each.security, each.cause.replace("-", " ")))) if each.security else None
            stages.append(
                Stage(step or words(each.cause), each.market_value_change, None, each.divisor_after, each.source)
            )
        stages.append(Stage("Open", None, opening, explanation.divisor))
        stages.append(Stage("Prices and rates", explanation.market_value - opening, None, explanation.divisor))
    stages.append(Stage(_end(explanation), None, explanation.market_value, explanation.divisor))
    columns = [
        Column("step", link=lambda stage: stage.source and addresses.source(stage.source)),
        Column("change", "+whole"),
        Column("market_value", "whole", f"Market value, {explanation.currency}"),
        Column("divisor", "points"),
    ]
    return Table(
        "divisor",
        "Market value and divisor",
        stages,
        filled(columns, stages),
        tone=lambda stage: "strong" if stage.change is None else "",
        essential=("step", "divisor"),
        sortable=False,
    )
