"""`review`: what a selection, weighting or capping did or will do to an index, and why."""

import datetime as dt
import math

from commands.inputs.calendars import with_calendars
from commands.queries.review_report import Capped, Change, Review, Reviewed, Status, StepTaken
from commands.session import AsKnown, Location, When, as_day, reading
from events.decisions import BasketWeighted, Candidate, CappingDecided, Decision, MembersSelected
from ledger.errors import Problem, Refusal
from ledger.grounds import with_grounds
from ledger.reference import Methodology
from projections.index.universe import daily_objection
from projections.outlook.fast_entry import fast_entry_tests
from projections.outlook.occasions import Occasion, occasions, scheduled_reviews
from projections.outlook.projection import Outcome, run_to
from projections.view import View

_FIGURES = "rank", "value", "turnover_rank", "turnover", "shares", "free_float"
_CHANGES: dict[tuple[bool, bool], Change] = {
    (False, True): "enters",
    (True, True): "stays",
    (True, False): "leaves",
    (False, False): "out",
}


def reviews_of(view: View, name: str) -> dict[dt.date, Occasion]:
    """The effective days that `review` can show, from the base date through the first scheduled one to come."""
    index, _ = view.resolve(name)
    last = view.reference.published_through(index.symbol) or index.definition.base_date
    known = occasions(view, index, last.year + 1)
    coming = [day for day, kind in known.items() if day > last and kind in ("review", "scheduled-capping")]
    return {day: kind for day, kind in known.items() if day not in coming[1:]}


def _occasion(view: View, index: Methodology, day: dt.date) -> Occasion:
    near = min(max(day, index.definition.base_date), index.ceased or dt.date.max)
    known = occasions(view, index, near.year + 1)
    if day in known:
        return known[day]
    nearest = [*[other for other in known if other < day][-1:], *[other for other in known if other > day][:1]]
    named = " and ".join(f"{other} ({known[other].replace('-', ' ')})" for other in nearest)
    raise Refusal(f"No review or capping of {index.symbol} takes effect on {day}", f"Nearest: {named or 'none'}.")


def _reference_date(index: Methodology, kind: Occasion, day: dt.date, decisions: list[Decision]) -> dt.date:
    if selection := next((each for each in decisions if isinstance(each, MembersSelected)), None):
        return selection.reference_date
    reviews = scheduled_reviews(index, day.year, day.year)
    if kind != "first-basket" and any(isinstance(each, BasketWeighted) for each in decisions):
        return next((review.reference for review in reviews if review.effective == day), decisions[0].date)
    return decisions[0].date if decisions else day if kind == "first-basket" else index.days.shift(day, -1)


def _status(outcome: Outcome, kind: Occasion, day: dt.date, reference_date: dt.date, published: dt.date) -> Status:
    if day <= published:
        return "in-force"
    if not outcome.projected and kind != "first-basket" and (outcome.recorded or kind == "given-basket"):
        return "decided"
    if published < reference_date:
        return "projection"
    return "announced" if outcome.recorded or kind == "given-basket" else "provisional"


def _unranked(outcome: Outcome, kind: Occasion) -> list[Candidate]:
    """Where no selection was made: the members by uncapped value and, in a daily index, the listings left out."""
    index, held = outcome.index, outcome.after
    why = "in the given basket" if kind == "given-basket" or index.state.given_on else "a member"
    values = {security: line.value / line.capping_factor for security, line in held.items()}
    candidates = [
        Candidate(security=security, selected=True, why=why, rank=rank, value=values[security])
        for rank, security in enumerate(sorted(values, key=lambda name: (-values[name], name)), start=1)
    ]
    for security in index.listed() if index.daily else ():
        if security not in held and security not in index.market.state.gone:
            cause = daily_objection(index, security, index.definition) or "not a member at this open"
            candidates.append(Candidate(security=security, selected=False, why=cause))
    return candidates


def _candidates(outcome: Outcome, kind: Occasion, decisions: list[Decision]) -> list[Reviewed]:
    selection = next((each for each in decisions if isinstance(each, MembersSelected)), None)
    known = {each.security: each for each in (selection.candidates if selection else _unranked(outcome, kind))}
    late = {name: why for each in decisions if isinstance(each, BasketWeighted) for name, why in each.causes.items()}
    absent = "not in the given basket" if kind == "given-basket" else "not listed on the reference day"
    rows = []
    for security in {**known, **outcome.after, **outcome.before}:
        was, now, candidate = outcome.before.get(security), outcome.after.get(security), known.get(security)
        why = candidate.why if candidate else absent
        if candidate.selected != bool(now) if candidate else now:
            why = f"a corporate action {'brings it in' if now else 'takes it out'} after the selection"
        rows.append(
            Reviewed(
                **{name: getattr(candidate, name) for name in _FIGURES} if candidate else {},
                security=security,
                issuer=outcome.index.market.listing[security].issuer_name,
                selected=bool(now),
                change=_CHANGES[bool(was), bool(now)],
                index_shares=now.index_shares if now else None,
                capping_factor=now.capping_factor if now else None,
                weight_before=was.weight if was else 0.0,
                weight=now.weight if now else 0.0,
                why=late.get(security, why),
            )
        )
    return sorted(rows, key=lambda row: (row.rank or math.inf, not row.selected, row.security))


def _project(view: View, index: Methodology, day: dt.date) -> Outcome:
    try:
        return run_to(view, index, day)
    except Refusal as refusal:
        if type(refusal) is not Refusal or day <= (view.reference.published_through(index.symbol) or dt.date.min):
            raise
        lead = Problem(f"{index.symbol} cannot be projected to {day} on the data loaded so far")
        raise Refusal([lead, *refusal.problems]) from None


def review_of(view: View, name: str, day: dt.date) -> Review:
    view, index = with_calendars(view, view.resolve(name)[0], day, day)
    index.require_members("reviews")
    kind, published = _occasion(view, index, day), view.reference.published_through(index.symbol) or dt.date.min
    outcome = _project(view, index, day)
    taken = [*((each.event, each.position) for each in outcome.recorded), *((each, None) for each in outcome.projected)]
    taken.sort(key=lambda pair: pair[0].date)
    decisions = [with_grounds(view.family, decision) for decision, _ in taken]
    reference_date = _reference_date(index, kind, day, decisions)
    status, rows = _status(outcome, kind, day, reference_date, published), _candidates(outcome, kind, decisions)
    entrants = [name for each in decisions if isinstance(each, BasketWeighted) for name in each.entrants]
    advises = status != "in-force" and index.on(day).selection is not None and bool(outcome.before)
    rates_of = outcome.index.state.day or day
    grounded = [each for each in decisions if isinstance(each, MembersSelected | BasketWeighted)]
    moved = math.fsum(abs(row.weight - row.weight_before) for row in rows)
    return Review(
        index=index.symbol,
        effective=day,
        kind=kind,
        status=status,
        projection=status == "projection",
        currency=index.definition.currency,
        reference_date=reference_date,
        prices_of=outcome.prices_of,
        steps=tuple(StepTaken(step=each.step, date=each.date, position=position) for each, position in taken),
        entries=tuple(row.security for row in rows if row.change == "enters"),
        exits=tuple(row.security for row in rows if row.change == "leaves"),
        reserve=tuple(name for each in decisions if isinstance(each, MembersSelected) for name in each.reserve),
        turnover=moved / 2 if outcome.before else None,
        candidates=tuple(rows),
        cappings=tuple(
            Capped(step=each.step, date=each.date, grounds=each.grounds, rounds=each.rounds)
            for each in decisions
            if isinstance(each, CappingDecided)
        ),
        fast_entry=tuple(fast_entry_tests(outcome.index, outcome.before, entrants, rates_of, all_new=advises)),
        notes=(*outcome.notes, *(note for each in grounded for note in each.notes)),
        remarks=(f"This is a projection, on the closes through {outcome.prices_of}.",) * (status == "projection"),
    )


def review(ledger: Location, index: str, date: When, *, as_known: AsKnown = None) -> Review:
    """The review, basket, fast entry or capping that takes effect on a day: as recorded, or else as projected."""
    with reading(ledger, as_known) as view:
        return review_of(view, index, as_day(date))
