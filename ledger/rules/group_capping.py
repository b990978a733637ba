"""Capping by sector and country, beside the cap by issuer.

An issuer's weight is its value × its sector's factor × its country's factor × one scale for all, or its own limit if
that is less. A factor is below 1 only for a group that stands at its limit. Just one set of weights has this form:
the one that is nearest to the uncapped weights, in relative entropy. So no order of the limits is preferred.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from events.decisions import Cut, Round
from events.methodology import ScheduledCap
from ledger.rules.capping import TOLERANCE, Capping, Unmeetable, exceeds, percent

_MOST_PASSES = 2000
_SETTLED = 1e-14

Figures = Mapping[str, float]


class Grouping(NamedTuple):
    """`of` gives each issuer's group. `kind` is "sector" or "country"."""

    kind: str
    of: Mapping[str, str]
    limit: float

    def totals(self, weights: Figures) -> dict[str, float]:
        return {group: math.fsum(part.values()) for group, part in self.split(weights).items()}

    def split(self, figures: Figures) -> dict[str, dict[str, float]]:
        parts: dict[str, dict[str, float]] = {}
        for issuer, figure in figures.items():
            parts.setdefault(self.of[issuer], {})[issuer] = figure
        return dict(sorted(parts.items()))


def _scale(values: Figures, limits: Figures, whole: float) -> float:
    """The scale at which the values add up to `whole`, each held to its limit. Infinite if they cannot reach it."""
    free = dict(values)
    while free:
        held = math.fsum(limits[issuer] for issuer in values if issuer not in free)
        scale = (whole - held) / math.fsum(free.values())
        within = {issuer: value for issuer, value in free.items() if not exceeds(value * scale, limits[issuer])}
        if len(within) == len(free):
            return scale
        free = within
    return math.inf


def _factors(values: Figures, limits: Figures, grouping: Grouping) -> tuple[dict[str, float], float]:
    """Each group's factor and the scale for all, under the issuers' limits and this one grouping."""
    full = {group: _scale(part, limits, grouping.limit) for group, part in grouping.split(values).items()}
    most = {issuer: min(limits[issuer], value * full[grouping.of[issuer]]) for issuer, value in values.items()}
    if (scale := _scale(values, most, 1.0)) == math.inf:
        raise Unmeetable(f"they leave room for only {percent(round(math.fsum(most.values()), 10))} of the index")
    return {group: at / scale if exceeds(scale / at, 1) else 1.0 for group, at in full.items()}, scale


def _solve(values: Figures, limits: Figures, groupings: Sequence[Grouping]) -> tuple[dict[str, float], float]:
    """Each issuer's factor, and the scale. Sectors and countries are set in turn, until neither moves."""
    factors = [dict.fromkeys(grouping.of.values(), 1.0) for grouping in groupings]

    def product(issuer: str, without: Grouping | None = None) -> float:
        pairs = zip(groupings, factors, strict=True)
        return math.prod(own[grouping.of[issuer]] for grouping, own in pairs if grouping is not without)

    for _ in range(_MOST_PASSES):
        before, scale = list(factors), 1.0
        for place, grouping in enumerate(groupings):
            cut = {issuer: value * product(issuer, grouping) for issuer, value in values.items()}
            factors[place], scale = _factors(cut, limits, grouping)
        moves = [new[group] / old[group] for old, new in zip(before, factors, strict=True) for group in new]
        if all(abs(move - 1) <= _SETTLED for move in moves):
            held = {issuer: limits[issuer] / (value * scale) for issuer, value in values.items()}
            return {
                name: held[name] if exceeds(product(name) / held[name], 1) else product(name) for name in held
            }, scale
        if min(factor for own in factors for factor in own.values()) < TOLERANCE:
            break
    raise Unmeetable("they cannot hold together while every issuer keeps a weight")


def _limits_in_words(cap: ScheduledCap, groupings: Sequence[Grouping]) -> str:
    limits = [f"no issuer above {percent(cap.limit)}"] * (cap.limit < 1)
    if cap.large_limit and cap.large_total:
        limits += [f"but the largest up to {percent(cap.large_limit)} and {percent(cap.large_total)} together"]
    return ", ".join([*limits, *(f"no {each.kind} above {percent(each.limit)}" for each in groupings)])


def _rule(cap: ScheduledCap, groupings: Sequence[Grouping], before: Figures, after: Figures) -> str:
    """The limits, and the groups that they hold back."""
    full = [
        f"{grouping.kind} {group} from {grouping.totals(before)[group]:.4%}"
        for grouping in groupings
        for group, total in grouping.totals(after).items()
        if not exceeds(grouping.limit - 1e-9, total)
    ]
    return _limits_in_words(cap, groupings) + (f" (at the limit: {', '.join(full)})" if full else "")


def _capping(values: Figures, cap: ScheduledCap, groupings: Sequence[Grouping], large: Sequence[str]) -> Capping:
    limits = dict.fromkeys(values, cap.limit) | dict.fromkeys(large, cap.large_limit or cap.limit)
    factors, scale = _solve(values, limits, groupings)
    whole = math.fsum(values.values())
    before = {issuer: value / whole for issuer, value in values.items()}
    after = {issuer: value * factors[issuer] * scale for issuer, value in values.items()}
    assert all(0 < factor <= 1 for factor in factors.values()), "a capping raises no share count"
    assert abs(math.fsum(after.values()) - 1) < 1e-9, "weights add up to 1"
    assert all(max(each.totals(after).values()) < each.limit + 1e-9 for each in groupings), "the groups' limits hold"
    factors = {issuer: factor for issuer, factor in factors.items() if factor < 1}
    cuts = tuple(Cut(issuer=issuer, before=before[issuer], after=after[issuer]) for issuer in factors)
    return Capping(factors, after, (Round(rule=_rule(cap, groupings, before, after), cuts=cuts),) if cuts else ())


def group_capping(values: Figures, cap: ScheduledCap, groupings: Sequence[Grouping]) -> Capping:
    """Cap uncapped values. With a large limit, as many of the largest issuers as fit in the large total may use it."""
    values = {issuer: values[issuer] for issuer in sorted(values) if values[issuer] > 0}
    ranked = sorted(values, key=lambda issuer: -values[issuer])
    most = min(len(ranked), math.ceil(1 / cap.limit)) if cap.large_limit else 0
    try:
        for count in range(most, 0, -1):
            capping = _capping(values, cap, groupings, ranked[:count])
            large = math.fsum(weight for weight in capping.weights.values() if exceeds(weight, cap.limit))
            if not exceeds(large, cap.large_total or 1):
                return capping
        return _capping(values, cap, groupings, [])
    except Unmeetable as error:
        groups = "".join(f", {each.kind} count {len(each.split(values))}" for each in groupings)
        raise Unmeetable(f"{_limits_in_words(cap, groupings)}: {error} (issuer count {len(values)}{groups})") from None
