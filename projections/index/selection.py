"""A review's reference data and selection (OMX Copenhagen 25 Index methodology, Constituent Selection)."""

import datetime as dt
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from itertools import chain, filterfalse, islice, product
from typing import NamedTuple

from events.decisions import Candidate, MembersSelected
from events.methodology import Definition, Selection
from ledger.rules.eligibility import WAITS, counts_locally
from ledger.rules.ranking import buffered
from ledger.rules.schedule import ReviewDates
from ledger.rules.window import add_months
from projections.index.coming import start_parcels
from projections.index.context import Index
from projections.index.data_warnings import NAMES_SHOWN, float_gap, of_selection
from projections.index.exclusions import outside_all_share, unselectable
from projections.index.figures import Figures, figures_of
from projections.index.screening import screen, unweightable
from projections.index.state import ListingData, ReferenceData
from projections.index.universe import counted_shares, ineligible, most_traded
from projections.market.market import month_number
from projections.report import some

_ALL = Selection()


def _take_floats(index: Index, data: ReferenceData) -> None:
    market = index.market

    def todays() -> tuple[dict[str, Fraction], list[str]]:
        counts = market.state.counts
        floats = {security: market.free_float(security) for security in index.listed() if security in counts}
        return floats, [security for security in floats if not counts[security].free_float]

    floats, unstated = market.once(("free floats", index.exchanges), todays)
    for security in unstated:
        if security not in data.floats and (gap := float_gap(index, security)):
            data.float_gaps[security] = gap
    data.floats = floats | data.floats


def gather(index: Index, review: ReviewDates) -> None:
    """Take what a review needs from today's close."""
    market, day = index.market, index.market.day
    # An index that starts after the reference day, on a ledger with no data from then, uses its base date's.
    late = day == index.base_date and review.reference < day
    if day not in review[:3] and not late:
        return
    data = index.state.reference_data.setdefault(month_number(review.effective), ReferenceData())
    if day == review.free_float:
        _take_floats(index, data)
    if day == review.local_shares:
        definition = index.methodology.on(review.effective)
        for security in market.secondary:
            local = counts_locally(market.listing[security], definition.weighting)
            if local and (shares := counted_shares(index, security, definition)) is not None:
                data.shares[security] = shares
    if day == review.reference or (late and not any(line.price and line.shares for line in data.listings.values())):
        complete_reference_data(index, data, review.effective)


def _listing_data(index: Index, definition: Definition, security: str, count: Fraction | None) -> ListingData:
    market, months = index.market, (definition.selection or _ALL).turnover_months
    return ListingData(
        objection=ineligible(index, security, definition),
        shares=None if count is None else float(count),
        price=market.price(security) if market.has_price(security) else None,
        currency=market.listing[security].currency,
        turnover=market.turnover(security, months),
        estimated=market.turnover(security, months, estimated=True) > 0,
    )


def _universe_today(index: Index, effective: dt.date) -> tuple[dict[str, Fraction], dict[str, ListingData]]:
    """The counts and the data of the index's listings, which indexes with the same universe have in common."""
    definition = index.methodology.on(effective)

    def todays() -> tuple[dict[str, Fraction], dict[str, ListingData]]:
        counts = {security: counted_shares(index, security, definition) for security in index.listed()}
        lines = {security: _listing_data(index, definition, security, count) for security, count in counts.items()}
        return {security: count for security, count in counts.items() if count is not None}, lines

    counting = definition.weighting.home_country, index.follows_counts, (definition.selection or _ALL).turnover_months
    return index.market.once(("universe", index.universe_on(effective), counting), todays)


def complete_reference_data(index: Index, data: ReferenceData, effective: dt.date) -> ReferenceData:
    """Add the reference day's data. A free float or local count that was lacking on its own day is taken now."""
    market, definition, basket = index.market, index.methodology.on(effective), index.state.basket
    counts, common = _universe_today(index, effective)
    _take_floats(index, data)
    data.taken_on, data.listings, data.shares = market.day, dict(common), counts | data.shares
    data.sitting = common.keys() & {*basket.shares, *basket.awaited, *basket.departed}
    start_parcels(index, data)
    # For these the index may have other data than another. One that has moved is eligible only if it is a member.
    recounted = (security for security, count in data.shares.items() if count is not counts.get(security))
    for security in common.keys() & {*recounted, *data.parcels, *data.temporary, *market.state.moved}:
        count, lines = data.shares.get(security), data.parcels.get(security)
        line = _listing_data(
            index, definition, security, count and count * (sum(lines.shares.values()) if lines else 1)
        )
        if permanent := data.temporary.get(security):
            line = line._replace(objection=f"it is a temporary line of {permanent}")
        data.listings[security] = line
    for security, cause in outside_all_share(index, data).items():
        data.listings[security] = data.listings[security]._replace(objection=data.listings[security].objection or cause)
    if definition.universe and definition.universe.one_listing_per_isin:
        for group in {tuple(group) for group in market.siblings.values()}:
            eligible = [name for name in group if name in data.listings and not data.listings[name].objection]
            chosen = most_traded(index, eligible) if eligible else None
            for name in (name for name in eligible if name != chosen):
                data.listings[name] = data.listings[name]._replace(objection=f"{chosen} is the more traded listing")
    return data


class Ranking(NamedTuple):
    """`order` is the order of preference. The first `size` are the members, and the rest are the reserve."""

    order: list[str]
    size: int
    candidates: dict[str, Candidate]
    lacking: str | None


def _verdicts(
    selection: Selection, by_value: list[str], pool: list[str], chosen: set[str]
) -> list[tuple[bool, str, int | None]]:
    """For each ranked listing: whether it is selected, why, and its place by turnover."""
    # Beyond the pool and those whom the buffer keeps, all have the same verdict.
    near = max([len(pool), *(by_value.index(name) + 1 for name in chosen.difference(pool))])
    turnover_ranks = {security: place for place, security in enumerate(pool, start=1) if selection.most_traded}
    verdicts: list[tuple[bool, str, int | None]] = []
    whys = {pair: _why(selection, *pair) for pair in product((False, True), repeat=2)}
    for place, security in enumerate(by_value[:near], start=1):
        traded, selected = turnover_ranks.get(security), security in chosen
        why = whys[selected, place <= len(pool)]
        if selected != ((traded or place) <= len(chosen)):
            why = "a member within the buffer" if selected else "gives way to a member within the buffer"
        verdicts.append((selected, why, traded))
    verdicts += [(False, whys[False, False], None)] * (len(by_value) - near)
    return verdicts


def rank(index: Index, data: ReferenceData, effective: dt.date, excluded: dict[str, str]) -> Ranking:
    definition = index.methodology.on(effective)
    selection = definition.selection or Selection()
    causes = {security: line.objection for security, line in data.listings.items()}
    causes |= {security: cause for security, cause in excluded.items() if security in causes}
    figures, by_value = figures_of(index, data, [name for name, cause in causes.items() if not cause], effective)
    screening = screen(index, definition, figures, data.taken_on or effective)
    causes |= screening.causes
    by_value = list(filterfalse(screening.causes.__contains__, by_value))
    if selection.rank_by:
        by_value.sort(key=lambda security: Fraction(screening.scores[security]), reverse=not selection.lowest_first)
    pool = by_value[: selection.largest]
    if selection.most_traded:
        pool.sort(key=lambda security: -(figures[security].turnover or 0))
    size = len(pool[: selection.most_traded])
    order = [*pool, *by_value[len(pool) :]]
    if selection.buffer:
        last = min(selection.buffer[1], len(pool) if selection.most_traded else len(order))
        order = buffered(order, size, (selection.buffer[0], last), _sitting(index, data, effective))
    chosen = set(order[:size])
    lacking = screening.lacking or _lacking(index, data, effective, causes, pool)
    lacking = lacking or unweightable(index, definition, chosen, data.taken_on or effective)
    verdicts = _verdicts(selection, by_value, pool, chosen)
    if selection.rank_by:
        scores = (f" (its {selection.rank_by} is {screening.scores[security]})" for security in by_value)
        verdicts = [(chose, why + score, traded) for (chose, why, traded), score in zip(verdicts, scores, strict=True)]
    ranked = zip(map(figures.__getitem__, by_value), verdicts, range(1, len(by_value) + 1), strict=True)
    out = ((figures.get(name) or Figures(name), (False, cause, None), None) for name, cause in causes.items() if cause)
    candidates = {
        security: Candidate(security, selected, why, place, value, traded, turnover, shares, free_float)
        for (security, value, turnover, shares, free_float), (selected, why, traded), place in chain(ranked, out)
    }
    return Ranking(order, size, candidates, lacking)


def _sitting(index: Index, data: ReferenceData, effective: dt.date) -> Collection[str]:
    """Whom the buffer protects. Once the members are selected it is they, so that ranking again gives them again."""
    if data.members is not None:
        return data.members
    coming = (due.basket for day, due in sorted(index.state.pending.items(), reverse=True) if day < effective)
    basket = next((each for each in coming if each is not None), index.state.basket)
    return {*basket.shares, *basket.awaited}


def _why(selection: Selection, selected: bool, large: bool) -> str:
    best = "lowest" if selection.lowest_first else "highest" if selection.rank_by else "largest"
    if not large:
        return f"not among the {selection.largest} {best}"
    if not selected:
        return f"not among the {selection.most_traded} most traded"
    tests = [
        f"the {count} {name}"
        for count, name in ((selection.largest, best), (selection.most_traded, "most traded"))
        if count
    ]
    return "among " + ", and ".join(tests) if tests else "eligible"


def uncounted_names(index: Index, securities: list[str]) -> str:
    listing, weighting = index.market.listing, index.definition.weighting
    foreign = " (a secondary listing, which needs local_shares)"
    return some([name + foreign * counts_locally(listing[name], weighting) for name in securities])


def _lacking(
    index: Index, data: ReferenceData, effective: dt.date, causes: dict[str, str | None], pool: list[str]
) -> str | None:
    definition = index.methodology.on(effective)
    selection, lines = definition.selection or Selection(), data.listings
    waiting = {name: cause for name, cause in causes.items() if cause and cause.startswith(WAITS) and lines[name].price}
    if not pool:
        example = "".join(f" ({name} {cause})" for name, cause in list(waiting.items())[:1])
        screened = (f" ({name}: {cause})" for name, cause in causes.items() if not lines[name].objection)
        example = example or (next(screened, "") if selection.screens or selection.least_turnover else "")
        return f"no listing is eligible on {data.taken_on}{example}"
    uncounted = [name for name, cause in causes.items() if not cause and lines[name].shares is None]
    if uncounted and ((selection.largest and not selection.rank_by) or definition.weighting.by_value):
        return f"there is no share count on {data.taken_on} for {uncounted_names(index, uncounted)}"
    if selection.most_traded and sum(lines[name].turnover > 0 for name in pool) < selection.most_traded < len(pool):
        return f"there is no turnover for {some(sorted(name for name in pool if not lines[name].turnover))}"
    return None


def staying_entrants(index: Index, data: ReferenceData, effective: dt.date) -> list[str]:
    """One that has been taken over since the reference day is named too, as its parcel holds its successor."""
    months = (index.methodology.on(effective).selection or Selection()).entrant_months
    recent = {name for name, entered in index.state.entrants.items() if entered > add_months(effective, -months)}
    coming = {name for day, pending in index.state.pending.items() if day < effective for name in pending.entrants}
    merged = {name for name, parcel in data.parcels.items() if (parcel.shares or parcel.awaited) and name not in parcel}
    return sorted((recent & (index.state.basket.shares.keys() | merged)) | coming)


def select(index: Index, data: ReferenceData, effective: dt.date) -> MembersSelected | str:
    """The selection on a review's reference data, or a sentence that says which data is lacking."""
    excluded = unselectable(index, data, effective, foreseen=False)
    eligible = (line for name, line in data.listings.items() if not (line.objection or name in excluded))
    for currency in sorted({line.currency for line in eligible}):
        if data.taken_on and index.market.rates.find(currency, index.currency, data.taken_on) is None:
            return f"there is no {currency}/{index.currency} rate for {data.taken_on}"
    order, size, candidates, lacking = rank(index, data, effective, excluded)
    if lacking:
        return lacking
    # A target whose acquirer is selected too has no place to pass on, so it makes way.
    if excluded != (excluded := unselectable(index, data, effective, foreseen=False, selected=order[:size])):
        order, size, candidates, _ = rank(index, data, effective, excluded)
    members = order[:size]
    for security in staying_entrants(index, data, effective):
        if security not in members and security not in excluded:
            members.append(security)
            known = candidates.get(security) or Candidate(security=security, selected=True, why="")
            candidates[security] = replace(known, selected=True, why="stays after its fast entry")
    notes = tuple(of_selection(index, data, effective, order, size))
    for note in notes:
        index.warn(note)
    assert data.taken_on is not None
    return MembersSelected(
        index=index.symbol,
        date=index.market.day,
        step="selection",
        effective=effective,
        reference_date=data.taken_on,
        members=tuple(sorted(members)),
        reserve=tuple(islice(filterfalse(set(members).__contains__, order[size:]), NAMES_SHOWN)),
        candidates=tuple(candidates.values()),
        notes=notes,
    )
