"""The names that a weighting gets: those selected or given, less the dropouts, with their substitutes."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass, field

from events.actions import Action
from projections.index.context import Index
from projections.index.data_warnings import of_members
from projections.index.exclusions import successor, unselectable
from projections.index.selection import rank, staying_entrants
from projections.index.state import ReferenceData
from projections.index.universe import describe
from projections.market.effects import ENDS_LISTING
from projections.market.membership import REMOVES
from projections.mended import mended


@dataclass
class MemberList:
    """`causes` says why one is in or out, where that is not the selection's doing.

    `sitting` are members that carry over with no selection. One that is about to be taken over stays on the list, so
    that its successor can take its place. `excluded` may not come in with a parent either.
    """

    names: list[str] = field(default_factory=list)
    sitting: list[str] = field(default_factory=list)
    entrants: list[str] = field(default_factory=list)
    excluded: set[str] = field(default_factory=set)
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

    def note_heirs(self, security: str, lines: Collection[str], *, stays: bool) -> None:
        """Say why lines that were not selected are in the basket."""
        for line in (line for line in lines if line not in self.causes):
            came = f"follows {security}, from which it came after the reference day"
            self.causes[line] = came if stays else f"succeeds {security}"
            self.notes.append(f"{line} {self.causes[line]}")


def after_dropouts(index: Index, data: ReferenceData, effective: dt.date) -> MemberList:
    """The selected members, each dropout replaced by the first left out (2016 rules, 5.8.1)."""
    selected = data.members or []
    excluded = unselectable(index, data, effective, foreseen=True, selected=selected)
    members = MemberList([security for security in selected if security not in excluded], excluded=set(excluded))
    if dropouts := [security for security in selected if security in excluded]:
        unfit = unselectable(index, data, effective, foreseen=True, selected=index.market.slot)
        ranking = rank(index, data, effective, data.excluded)
        reserve = (security for security in ranking.order if security not in selected and security not in unfit)
    for security in dropouts:
        substitute = next(reserve, None) if security in ranking.order[: ranking.size] else None
        members.causes[security] = f"drops out: {excluded[security]}"
        members.notes.append(f"{security} drops out ({excluded[security]})")
        if substitute:
            members.add(substitute, f"replaces {security}, as the first left out")
            members.notes[-1] += f": {substitute} replaces it"
    for security in staying_entrants(index, data, effective):
        if security not in excluded:
            members.add(security, "stays after its fast entry")
    members.notes += of_members(index, members.names, effective)
    return members


@mended
def selected_members(index: Index, data: ReferenceData, effective: dt.date) -> MemberList:
    """Their spin-offs and successors are not named: those come with their parcels."""
    return after_dropouts(index, data, effective)


def leaving(index: Index, effective: dt.date) -> dict[str, Action]:
    """The securities that an announced action takes out of the index by a day's open, in the order of their days."""
    leavers: dict[str, Action] = {}
    for action in index.market.coming(effective):
        ends = action.action in (*ENDS_LISTING, *REMOVES) and action.index in (None, index.symbol)
        # A merger says more than the delisting that goes with it.
        if ends and (action.security not in leavers or (action.other and not leavers[action.security].other)):
            leavers[action.security] = action
    return leavers


@mended
def drop_leavers(index: Index, members: MemberList, data: ReferenceData, effective: dt.date) -> MemberList:
    """Leave out those that will be gone by the effective day, unless a successor is to take the place."""
    state = index.market.state
    past = state.gone | {name: each.action for name, each in state.takeovers.items() if not index.follows_counts}
    coming = leaving(index, effective)
    for security in [name for name in members.names if name in past or name in coming]:
        action = coming.get(security) or past[security]
        heir, is_carried = successor(index, action), security in data.parcels or security not in past
        passes_place = heir is not None and heir not in members.names and is_carried
        if not (passes_place or (action.other and security in members.sitting and security not in past)):
            members.leave_out(security, describe(action))
    return members
