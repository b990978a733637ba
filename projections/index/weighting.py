"""Turning names into uncapped index shares (OMX Copenhagen 25 Index methodology, Constituent Weighting)."""

import datetime as dt
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from events.decisions import BasketWeighted
from projections.index.context import Index
from projections.index.data_warnings import dropped_floats, float_gap, of_members
from projections.index.foresight import leaving
from projections.index.opening import require_prices
from projections.index.selection import rank, staying_entrants, uncounted_names, unselectable
from projections.index.state import ReferenceData
from projections.index.universe import describe, full_shares

EQUAL_WEIGHT_VALUE = 1e9  # What an equal-weighted basket is worth when weighted. The divisor absorbs the choice.

Cause = Literal["first-basket", "review", "given-basket", "fast-entry"]


@dataclass
class MemberList:
    """The names for a weighting. `causes` says why one is in or out, where that is not the selection's doing.

    `sitting` are members that carry over with no selection. One that is about to be taken over stays on the list, so
    that its successor can take its place.
    """

    names: list[str] = field(default_factory=list)
    sitting: list[str] = field(default_factory=list)
    entrants: list[str] = field(default_factory=list)
    causes: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, security: str, cause: str) -> None:
        if security not in self.names:
            self.names.append(security)
            self.causes[security] = cause

    def leave_out(self, security: str, cause: str) -> None:
        self.names.remove(security)
        self.causes[security] = f"left out: {cause}"
        self.notes.append(f"{security} is left out ({cause})")


def after_dropouts(index: Index, data: ReferenceData, effective: dt.date) -> MemberList:
    """The selected members, each dropout replaced by the first left out (2016 rules, 5.8.1)."""
    excluded, selected = unselectable(index, data, effective, foreseen=True), data.members or []
    ranking = rank(index, data, effective, data.excluded)
    reserve = (security for security in ranking.order if security not in selected and security not in excluded)
    members = MemberList([security for security in selected if security not in excluded])
    for security in (security for security in selected if security in excluded):
        substitute = next(reserve, None) if security in ranking.order[: ranking.size] else None
        members.causes[security] = f"drops out: {excluded[security]}"
        members.notes.append(f"{security} drops out ({excluded[security]})")
        if substitute:
            members.add(substitute, f"replaces {security}, as the first left out")
            members.notes[-1] += f": {substitute} replaces it"
    for security in staying_entrants(index, effective):
        if security not in excluded:
            members.add(security, "stays after its fast entry")
    for child, parents in sorted(data.spin_offs.items()):
        parent = next((name for name in parents if name in members.names), None)
        if parent and child not in members.names and child not in excluded:
            members.add(child, f"follows {parent}, from which it came after the reference day")
            members.notes.append(f"{child} {members.causes[child]}")
    members.notes += of_members(index, members.names, effective)
    return members


def drop_leavers(index: Index, members: MemberList, effective: dt.date) -> MemberList:
    coming = leaving(index, effective).items()
    out = {name: action for name, action in coming if not (action.other and name in members.sitting)}
    out |= index.market.state.gone
    for security in [security for security in members.names if security in out]:
        members.leave_out(security, describe(out[security]))
    return members


def _equal_shares(index: Index, members: MemberList) -> dict[str, float]:
    market = index.market
    units = {security: index.value(1.0, market.quote(security), market.day) for security in members.names}
    priced = {security: unit for security, unit in units.items() if unit > 0}
    return {security: EQUAL_WEIGHT_VALUE / len(priced) / unit for security, unit in priced.items()}


def _shares_by_value(index: Index, members: MemberList, data: ReferenceData, effective: dt.date) -> dict[str, float]:
    """Shares from the review's reference data where it has them, else from today's."""
    definition = index.methodology.on(effective)
    floats = definition.weighting.scheme == "free-float"
    shares: dict[str, Fraction | None] = {}
    gaps = {}
    for security in sorted(members.names):
        if security in data.shares:
            shares[security] = data.shares[security] * (data.floats.get(security, 1) if floats else 1)
            gaps[security] = data.float_gaps.get(security)
        else:
            shares[security], gaps[security] = full_shares(index, security, definition), float_gap(index, security)
    if uncounted := [security for security, count in shares.items() if count is None]:
        cause = f"there is no share count for {uncounted_names(index, uncounted)}"
        way_out = "Load shares, or a basket with index_shares."
        raise index.refusal(f"the basket for {effective} cannot be weighted: {cause}", way_out)
    if floats and data.members is None:
        members.notes += dropped_floats([security for security, gap in gaps.items() if gap == "dropped"])
    return {security: float(count) for security, count in shares.items() if count}


def weighted(
    index: Index, cause: Cause, effective: dt.date, members: MemberList, data: ReferenceData
) -> BasketWeighted:
    require_prices(index, members.names)
    equal = index.methodology.on(effective).weighting.scheme == "equal"
    shares = _equal_shares(index, members) if equal else _shares_by_value(index, members, data, effective)
    if not shares:
        raise index.refusal(f"the basket for {effective} is empty", "Give it a basket, or `cease` the index.")
    for security in sorted(set(members.names) - shares.keys()):
        members.leave_out(security, "its price is zero" if equal else "its free float or local share count is zero")
    for note in members.notes:
        index.warn(note)
    return BasketWeighted(
        index=index.symbol,
        date=index.market.day,
        step="weighting",
        effective=effective,
        cause=cause,
        shares=dict(sorted(shares.items())),
        entrants=tuple(security for security in members.entrants if security in shares),
        causes=dict(sorted(members.causes.items())),
        notes=tuple(members.notes),
    )
