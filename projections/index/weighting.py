"""Turning names into uncapped index shares (OMX Copenhagen 25 Index methodology, Constituent Weighting)."""

import datetime as dt
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Literal

from events.decisions import BasketWeighted
from projections.index.basket import Coming
from projections.index.carrying import whole_count_factor
from projections.index.coming import parcel_of, placed
from projections.index.context import Index
from projections.index.data_warnings import dropped_floats, float_gap
from projections.index.foresight import theoretical_values
from projections.index.member_list import MemberList
from projections.index.opening import require_prices
from projections.index.price_weighting import one_share_each
from projections.index.schemes import scheme_of, wanted_weights
from projections.index.selection import uncounted_names
from projections.index.state import ReferenceData
from projections.index.universe import full_shares
from projections.market.effects import ONE

WEIGHTED_VALUE = 10**9  # What a basket is worth when it is given its weights. The divisor absorbs the choice.

Cause = Literal["first-basket", "review", "given-basket", "fast-entry"]
# For each member, what one of its shares stands for: itself, and the lines that it has brought since the reference day.
Parcels = Mapping[str, Mapping[str, Fraction]]


def _parcels(index: Index, members: MemberList, data: ReferenceData, cause: Cause) -> Parcels:
    """A given basket names its own spin-offs. A temporary line is part of its share, unless it is named too."""
    parcels, parents, named = {}, index.market.state.parents, set(members.names)
    for name in sorted(members.names):
        lines = parcels[name] = parcel_of(index, data, name)
        if len(lines) == 1 and name in lines:
            continue
        temporary = {line for line in lines if line in parents and parents[line].action == "temporary-shares"}
        unwanted = (temporary & named) | members.excluded
        if cause == "given-basket" and name in lines:
            unwanted |= lines.keys() - temporary - (data.shares.keys() & named)
        parcels[name] = {line: each for line, each in lines.items() if line == name or line not in unwanted}
    return parcels


def _parcel_values(index: Index, parcels: Parcels, effective: dt.date) -> dict[str, dict[str, float]]:
    values = {}
    for name, lines in parcels.items():
        basket = placed(index, lines)
        basket.coming = Coming({}, [] if name in index.state.basket else [name])
        values[name] = theoretical_values(index, basket, effective)
    return values


def _shares_worth(values: dict[str, dict[str, float]], wanted: Mapping[str, float]) -> dict[str, Fraction | float]:
    """The shares at which each parcel is worth its wanted value, given the `values` of its lines.

    A spin-off is part of its parent's value. What one member distributes of another counts for that other member.
    """
    own = {
        name: math.fsum(v for line, v in values[name].items() if line == name or line not in values) for name in wanted
    }
    plain = {name: value / own[name] for name, value in wanted.items() if own[name] > 0}
    received: dict[str, list[float]] = {}
    for name, count in plain.items():
        for line, value in values[name].items():
            if line != name and line in plain:
                received.setdefault(line, []).append(count * value)
    return {name: max(0.0, wanted[name] - math.fsum(received.get(name, ()))) / own[name] for name in plain}


def _shares_by_weight(
    index: Index, members: MemberList, parcels: Parcels, effective: dt.date
) -> dict[str, Fraction | float]:
    weights, what = wanted_weights(index, parcels.keys(), effective)
    for name in (name for name in parcels if not weights[name]):
        members.leave_out(name, f"its {what} is zero")
    values = _parcel_values(index, parcels, effective)
    priced = {name: weights[name] for name in parcels if weights[name] and math.fsum(values[name].values()) > 0}
    unit = WEIGHTED_VALUE / (sum(priced.values()) or ONE)
    return _shares_worth(values, {name: float(weight * unit) for name, weight in priced.items()})


def _shares_by_value(
    index: Index, members: MemberList, data: ReferenceData, effective: dt.date
) -> dict[str, Fraction | float]:
    """Shares from the review's reference data where it has them, else from today's."""
    definition = index.methodology.on(effective)
    floats = definition.weighting.scheme == "free-float"
    shares: dict[str, Fraction | None] = {}
    gaps = {}
    for security in sorted(members.names):
        if security in data.shares:
            shares[security] = data.shares[security] * data.floats.get(security, 1) if floats else data.shares[security]
            gaps[security] = data.float_gaps.get(security)
        else:
            shares[security], gaps[security] = full_shares(index, security, definition), float_gap(index, security)
    if uncounted := [security for security, count in shares.items() if count is None]:
        cause = f"there is no share count for {uncounted_names(index, uncounted)}"
        way_out = "Load shares, or a basket with index_shares."
        raise index.refusal(f"the basket for {effective} cannot be weighted: {cause}", way_out)
    if floats and data.members is None:
        members.notes += dropped_floats([security for security, gap in gaps.items() if gap == "dropped"])
    return {security: count for security, count in shares.items() if count}


def _added_up(
    index: Index, parcels: Parcels, counts: Mapping[str, Fraction | float], *, by_count: bool
) -> dict[str, float]:
    shares: dict[str, Fraction | float] = {}
    for name, count in counts.items():
        for line, each in parcels[name].items():
            if line != name and by_count:
                each *= whole_count_factor(index.market, line, counts)
            part = count if each is ONE else Fraction(count) * each
            shares[line] = Fraction(shares[line]) + Fraction(part) if line in shares else part
    return {line: float(shares[line]) for line in sorted(shares) if shares[line]}


def weighted(
    index: Index, cause: Cause, effective: dt.date, members: MemberList, data: ReferenceData
) -> BasketWeighted:
    parcels = _parcels(index, members, data, cause)
    require_prices(index, (name for name, lines in parcels.items() if name in lines))
    scheme = scheme_of(index, effective)
    by_count = scheme in ("free-float", "market-cap")
    if by_count:
        counts = _shares_by_value(index, members, data, effective)
    else:
        counts = (
            dict.fromkeys(parcels, 1) if scheme == "price" else _shares_by_weight(index, members, parcels, effective)
        )
    shares = _added_up(index, parcels, counts, by_count=by_count)
    if not (shares := one_share_each(index.market, parcels) if scheme == "price" else shares):
        raise index.refusal(f"the basket for {effective} is empty", "Give it a basket, or `cease` the index.")
    for security in sorted(set(members.names) - counts.keys()):
        members.leave_out(security, "its free float or local share count is zero" if by_count else "its price is zero")
    for name in counts:
        members.note_heirs(name, [line for line in parcels[name] if line not in parcels], stays=name in parcels[name])
    for note in members.notes:
        index.warn(note)
    return BasketWeighted(
        index=index.symbol,
        date=index.market.day,
        step="weighting",
        effective=effective,
        cause=cause,
        shares=shares,
        entrants=tuple(security for security in members.entrants if security in shares),
        causes=dict(sorted(members.causes.items())),
        notes=tuple(members.notes),
    )
