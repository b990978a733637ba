"""The erratum of coming baskets. Calculation 1 carried a review's counts by code of their own, until the weighting."""

import datetime as dt
from collections.abc import Collection
from fractions import Fraction

from events.actions import Action
from events.decisions import BasketWeighted
from projections.errata.erratum import Erratum
from projections.index import coming, exclusions, member_list
from projections.index.basket import Basket
from projections.index.context import Index
from projections.index.member_list import MemberList, leaving
from projections.index.state import ReferenceData
from projections.index.universe import describe
from projections.market.effects import Effect

COMING = Erratum(
    "coming-basket",
    "A review lost shares issued in a merger, temporary lines and successors, depending on the action's day.",
)


def _carry_count(data: ReferenceData, effect: Effect) -> None:
    shares, security, other = data.shares, effect.security, effect.other
    if effect.kind in ("reprice", "recount", "resume") and security in shares:
        shares[security] *= effect.ratio
    elif effect.kind == "merge" and effect.recount and other in shares and security in shares:
        shares[other] += shares[security] * effect.ratio
    elif effect.kind in ("distribute", "subscribe") and other and data.taken_on and security in shares:
        standing = data.listings.get(other)
        if (standing is None or standing.price is None) and not (effect.action and effect.action.method):
            earlier = shares[other] if other in data.spin_offs else 0
            shares[other] = earlier + shares[security] * effect.ratio
            data.spin_offs.setdefault(other, []).append(security)
            data.floats[other] = data.floats.get(security, Fraction(1))


@COMING.replaces(coming.carry_reference_data)
def _carry_counts(index: Index, data: ReferenceData) -> None:
    for effect in index.market.opening.effects:
        _carry_count(data, effect)


@COMING.replaces(coming.take_in_entrants)
@COMING.replaces(coming.start_parcels)
def _no_parcels(index: Index, data: ReferenceData) -> None:
    return


@COMING.replaces(coming.parcel_of)
def _itself(index: Index, data: ReferenceData, security: str) -> dict[str, Fraction]:
    return {security: Fraction(1)}


@COMING.replaces(coming.coming_basket)
def _as_in_force(index: Index, decision: BasketWeighted, data: ReferenceData) -> Basket:
    return Basket({security: Fraction(shares) for security, shares in decision.shares.items()})


@COMING.replaces(exclusions.with_successors)
def _no_successors(
    index: Index, data: ReferenceData, causes: list[Action], selected: Collection[str]
) -> dict[str, str]:
    return {}


@COMING.replaces(member_list.selected_members)
def _with_spin_offs(index: Index, data: ReferenceData, effective: dt.date) -> MemberList:
    members = member_list.after_dropouts(index, data, effective)
    for child, parents in sorted(data.spin_offs.items()):
        parent = next((name for name in parents if name in members.names), None)
        if parent and child not in members.names and child not in members.excluded:
            members.add(child, f"follows {parent}, from which it came after the reference day")
            members.notes.append(f"{child} {members.causes[child]}")
    return members


@COMING.replaces(member_list.drop_leavers)
def _drop_all_leavers(index: Index, members: MemberList, data: ReferenceData, effective: dt.date) -> MemberList:
    out = {
        name: each for name, each in leaving(index, effective).items() if not (each.other and name in members.sitting)
    }
    out |= index.market.state.gone
    for security in [security for security in members.names if security in out]:
        members.leave_out(security, describe(out[security]))
    return members
