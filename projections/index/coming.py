"""Coming baskets: from a review's reference day to its effective day, they go through every action.

A basket in force, a weighted basket that waits and a candidate's shares are all carried by the same Carrier. So the new
basket is the same whichever of those days an action falls on.

Which candidates will be selected is not known on the reference day. So each is carried by itself, as a *parcel*: a
basket that starts as one share of the candidate. The weighting adds up the parcels of those that were selected.
"""

from collections.abc import Mapping
from fractions import Fraction

from events.decisions import BasketWeighted
from projections.index.basket import Basket, Coming, ReservedPlace
from projections.index.carrying import carry_through_open
from projections.index.context import Index
from projections.index.schemes import scheme_of
from projections.index.state import ReferenceData
from projections.index.universe import counted_shares
from projections.market.effects import ONE
from projections.mended import mended


def temporary_lines(index: Index) -> dict[str, str]:
    """The temporary shares that are in issue, each with its permanent share (manual, 2.1.1.1)."""
    state = index.market.state
    lines = ((name, action) for name, action in state.parents.items() if action.action == "temporary-shares")
    return {name: action.security for name, action in lines if name not in state.gone}


def new_parcel(index: Index, security: str, count: Fraction | None) -> Basket:
    """One share of a listing. `count` is how many such shares its index shares will be based on, if that is known."""
    is_member = security in index.state.basket or security in index.state.basket.awaited
    coming = Coming({security: 1 / count} if count else {}, [] if is_member else [security])
    return Basket({security: ONE}, coming=coming)


@mended
def start_parcels(index: Index, data: ReferenceData) -> None:
    """On the reference day: the count of a share includes its temporary line, which is no candidate of its own."""
    counts = index.market.state.counts
    for security, parcel in data.parcels.items():
        if security in data.shares and (own := parcel.uncapped_shares(security)):
            data.shares[security] *= own
    data.parcels = {}
    for line, permanent in temporary_lines(index).items():
        if line in counts and permanent in counts and permanent in data.shares:
            parcel = data.parcels.setdefault(permanent, new_parcel(index, permanent, data.shares[permanent]))
            parcel.put(line, counts[line].shares / counts[permanent].shares)
            data.temporary[line] = permanent


@mended
def carry_reference_data(index: Index, data: ReferenceData) -> None:
    """Carry a review's candidates through today's actions."""
    market = index.market
    for effect in (effect for effect in market.opening.effects if effect.kind != "notice"):
        others = [] if effect.other is None else [effect.other, *market.other_listings(effect.other)]
        for name in (effect.security, *others):
            if name not in data.parcels and (name in data.shares or name in data.listings):
                data.parcels[name] = new_parcel(index, name, data.shares.get(name))
    carry_through_open(index, list(data.parcels.values()), index.days.shift(market.day, -1))


@mended
def take_in_entrants(index: Index, data: ReferenceData) -> None:
    """A fast entrant that had no count on the reference day goes by its latest, until an action makes it a parcel."""
    for security in index.state.entrants.keys() & index.state.basket.shares.keys() - data.parcels.keys():
        is_new = security in data.entrants or security not in data.shares
        if is_new and (shares := counted_shares(index, security, index.definition)) is not None:
            data.shares[security], data.floats[security] = shares, index.market.free_float(security)
            data.entrants.add(security)


def recount(data: ReferenceData, security: str, ratio: Fraction) -> None:
    """Follow a new share count, in an index that follows counts daily."""
    if security in data.parcels:
        data.parcels[security].scale(security, ratio)
    elif security in data.shares:
        data.shares[security] *= ratio


@mended
def parcel_of(index: Index, data: ReferenceData, security: str) -> dict[str, Fraction]:
    """What one share of a listing on the reference day has become: itself, its spin-offs, or its successor."""
    parcel = data.parcels.get(security)
    if parcel is None:
        counts, lines = index.market.state.counts, {security: ONE}
        if security not in data.shares and security in counts:
            own = (line for line, permanent in temporary_lines(index).items() if permanent == security)
            lines |= {line: counts[line].shares / counts[security].shares for line in own if line in counts}
        return lines
    names = sorted({*parcel.shares, *parcel.awaited, *parcel.departed}.difference(parcel.included_rights))
    # A parcel is empty if its share was removed and then reinstated.
    return {name: parcel.uncapped_shares(name) for name in names} or {security: ONE}


@mended
def coming_basket(index: Index, decision: BasketWeighted, data: ReferenceData) -> Basket:
    """A weighting's shares, as a basket that the actions until its effective day will carry."""
    basket = placed(index, {security: Fraction(shares) for security, shares in decision.shares.items()})
    if decision.cause in ("review", "given-basket"):
        inherited = {name for each in data.members or () for name in parcel_of(index, data, each)}
        inherited.difference_update(data.members or ())
        own, scheme = [name for name in decision.shares if name not in inherited], scheme_of(index, decision.effective)
        floats = {name: _free_float(index, data, name, scheme) for name in own}
        in_force = index.state.basket
        newcomers = [name for name in own if name not in in_force and name not in in_force.awaited]
        basket.coming = Coming({name: each for name, each in floats.items() if each}, newcomers, is_whole=True)
    return basket


def _free_float(index: Index, data: ReferenceData, security: str, scheme: str) -> Fraction | None:
    """The index shares that one more share in issue is worth. None under a scheme that does not go by the count."""
    if scheme == "free-float" and security in data.shares:
        return data.floats.get(security, ONE)
    if scheme == "free-float" and security in index.market.state.counts:
        return index.market.free_float(security)
    return ONE if scheme == "market-cap" else None


def placed(index: Index, shares: Mapping[str, Fraction]) -> Basket:
    """A basket of these shares. A successor that has not traded, and a delisted target, only have a place in it."""
    basket, market = Basket(), index.market
    for security, count in shares.items():
        if security in market.state.gone:
            basket.departed[security] = ReservedPlace(count)
        elif not market.has_price(security):
            basket.awaited[security] = ReservedPlace(count)
        else:
            basket.put(security, count)
    return basket
