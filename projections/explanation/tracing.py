"""Tracing a member's index shares: replay the index, and watch every number that they descend from.

The calculation is only observed. A stated count becomes a review's count, that becomes a coming basket's shares, and
those become the basket's. Each of these numbers has a chain of factors, which is handed on with the number.
"""

import datetime as dt
import math
from collections.abc import Iterator
from itertools import accumulate
from operator import mul
from typing import TypeVar, cast

from events.actions import Action
from events.decisions import BasketWeighted, CappingDecided, DecisionKept
from events.facts import BasketMember
from ledger.chain import Recorded
from ledger.decisions import decisions_on
from ledger.errors import Refusal
from ledger.facts import all_entries
from ledger.rules.eligibility import counts_locally
from ledger.rules.trading_days import ONE_DAY
from projections.engine import Engine, before_first_day
from projections.explanation.factors import Chain, Steps, agrees, is_whole, product, with_float
from projections.explanation.trail import Ground, SharesTrail, TrailStep
from projections.index.basket import Basket
from projections.index.opening import Adjustment
from projections.index.schemes import attribute_day, given_for, scheme_of
from projections.market.market import month_number
from projections.provenance import origin
from projections.report import some
from projections.view import View

K = TypeVar("K")

# Far enough to hold a review's reference days. A trail that reaches further back is replayed from further back.
_FIRST_REACH = dt.timedelta(days=130)
_COLUMNS = {"shares": 0, "local_shares": 2}


def _held(basket: Basket, security: str) -> float:
    """A member's uncapped shares, or those of the place that is kept for it."""
    place = basket.awaited.get(security)
    return float(basket.shares.get(security) or (place.shares if place else 0))


class _Watch:
    """The chains of some securities in one index. Call `opened` and `closed` after the engine's own steps."""

    def __init__(self, engine: Engine, symbol: str, securities: set[str]) -> None:
        self.engine, self.market, self.index = engine, engine.market, engine.indexes[symbol]
        self.securities, self.steps, state = sorted(securities), Steps(engine.market), self.index.state
        earlier = self.steps.earlier
        self.counts = {key: earlier(key[0], value) for key, value, _ in self._counts()}
        self.stated = {key: cell for key, _, cell in self._counts()}
        self.reviews = {key: earlier(key[0], value) for key, value in self._review_counts()}
        self.floats = {key: earlier(key[0], value or 1)[0] for key, value in self._review_floats()}
        self.coming = {key: earlier(key[0], value) for key, value in self._coming_shares()}
        self.held = {name: earlier(name, _held(state.basket, name)) for name in self.securities}
        self.left: dict[str, Chain] = {}
        self.updates: dict[str, Chain] = {}
        self.recounts: dict[tuple[str, str], TrailStep] = {}
        self.weighted_on = state.weighted_on
        self._note_updates(whole=False)

    def _counts(self) -> Iterator[tuple[tuple[str, str], float, str]]:
        for security in self.securities:
            if count := self.market.state.counts.get(security):
                for column, value in zip(_COLUMNS, (count.shares, count.local), strict=True):
                    yield (security, column), float(value or 0), count.stated[_COLUMNS[column]]

    def _review_counts(self) -> Iterator[tuple[tuple[str, int], float]]:
        for month, data in self.index.state.reference_data.items():
            yield from (((name, month), float(found[0])) for name in self.securities if (found := data.carried(name)))

    def _review_floats(self) -> Iterator[tuple[tuple[str, int], float]]:
        for month, data in self.index.state.reference_data.items():
            floats = {
                name: found[1] if (found := data.carried(name)) else data.floats.get(name) for name in self.securities
            }
            yield from (((name, month), float(each)) for name, each in floats.items() if each is not None)

    def _coming_shares(self) -> Iterator[tuple[tuple[str, dt.date], float]]:
        for effective, pending in self.index.state.pending.items():
            if pending.basket is not None:
                yield from (((name, effective), _held(pending.basket, name)) for name in self.securities)

    def _column(self, security: str, day: dt.date) -> str:
        weighting = self.index.methodology.on(day).weighting
        return "local_shares" if counts_locally(self.market.listing[security], weighting) else "shares"

    def _on_todays_data(self, security: str, effective: dt.date) -> Chain:
        counted = self.counts.get((security, self._column(security, effective)), ())
        if counted and self.index.methodology.on(effective).weighting.scheme == "free-float":
            return with_float(counted, self.steps.free_float(security, float(self.market.free_float(security))))
        return counted

    def _follow(self, chains: dict[tuple[str, K], Chain], key: tuple[str, K], after: float) -> Chain:
        """A chain after today's actions. A number that an action brought forth goes on from its parent's chain."""
        chain, effects = chains.get(key, ()), self.steps.effects_on(key[0])
        if after and not chain:
            parents = (chains.get((each.security, key[1])) for each in effects if each.other == key[0])
            chain = next(filter(None, parents), ())
            if chain and agrees(product(chain), after):
                effect = next(each for each in effects if each.other == key[0])
                return (*chain, self.steps.action(key[0], effect.action, effect.note, 1.0)) if effect.action else chain
        return self.steps.through_actions(chain, key[0], after, effects)

    def opened(self) -> None:
        if self.market.opening.effects:
            self.counts |= {key: self._follow(self.counts, key, value) for key, value, _ in self._counts()}
            self.reviews |= {key: self._follow(self.reviews, key, value) for key, value in self._review_counts()}
            for (security, month), _ in self._review_floats():
                parents = (each.security for each in self.steps.effects_on(security) if each.other == security)
                inherited = next(filter(None, (self.floats.get((parent, month)) for parent in parents)), None)
                if inherited and self.reviews.get((security, month), (inherited,))[0].security != security:
                    self.floats[security, month] = inherited
            self.coming |= {key: self._follow(self.coming, key, value) for key, value in self._coming_shares()}
        self._open_basket()

    def _open_basket(self) -> None:
        state, start = self.index.state, self.engine.starts.get(self.index.symbol)
        if start is None and state.day is not None:
            return  # It is the index's holiday.
        self.held |= self.updates
        for effective in sorted({day for _, day in self.coming if day not in state.pending}):
            self.held = {name: self.coming.pop((name, effective), ()) for name in self.securities}
        self.updates, self.left = {}, self.left | {name: chain for name, chain in self.held.items() if chain}
        for adjustment in start.adjustments if start else ():
            self._adjust(adjustment)
        given = self.index.given(self.market.day)
        chains = {(name, 0): self.held[name] or self.left.get(name, ()) for name in self.securities}
        for security in self.securities:
            after, row = _held(state.basket, security), given and given.shares and given.shares.get(security)
            if given and row and agrees(float(row), after):
                self.held[security] = self.steps.given(self.index.symbol, security, given.dated, after)
            elif not agrees(product(self.held[security]), after):
                self.held[security] = self._follow(chains | {(security, 0): self.held[security]}, (security, 0), after)

    def _adjust(self, adjustment: Adjustment) -> None:
        """Moves are in index shares. A member's factor is the same before and after an action, so it cancels."""
        action, basket = adjustment.action, self.index.state.basket
        for move in adjustment.moves:
            security, before, after = move.security, move.before.shares, move.after.shares
            if security not in self.held or before == after:
                continue
            chain = self.held[security]
            if action is None:
                if adjustment.cause == "successor" and chain:
                    self.held[security] = self._succeeded(chain, security, after / basket.factor(security))
                continue
            if not after:
                self.left[security] = chain
                self.held[security] = chain if security in basket.awaited else ()
                continue
            uncapped = product(chain) * after / before if before and chain else after / basket.factor(security)
            if not chain and action.action == "replacement":
                counted = self._on_todays_data(security, self.market.day)
                chain = counted if agrees(product(counted), uncapped) else ()
            if not chain and action.security != security and not action.shares:
                chain = self.held.get(action.security) or self.left.get(action.security, ())
            self.held[security] = self.steps.changed(chain, security, action, adjustment.note, uncapped)

    def _succeeded(self, chain: Chain, security: str, after: float) -> Chain:
        if agrees(product(chain), after):
            return chain
        what = "it enters after its first close, with the weight that was kept for it"
        return (*chain, self.steps.step("action", security, what, after / product(chain), chain[-1].source))

    def closed(self) -> None:
        self._close_counts()
        self._close_reviews()
        for recorded in decisions_on(self.market.family, self.market.day).values():
            if isinstance(event := recorded.event, BasketWeighted) and event.index == self.index.symbol:
                weighting = cast("Recorded[BasketWeighted]", recorded)
                self.coming |= {(name, event.effective): self._weighted(weighting, name) for name in self.securities}
        self.coming |= {key: self._recounted(self.coming, key, value) for key, value in self._coming_shares()}
        if self.market.day == self.index.base_date:
            self._establish()
        self._note_updates(whole=True)

    def _close_counts(self) -> None:
        for key, value, cell in self._counts():
            before = product(self.counts.get(key, ()))
            if cell != self.stated.get(key, "") or not agrees(before, value):
                self.counts[key], self.stated[key] = self.steps.count(*key, value) if value else (), cell
                if before and value and not agrees(before, value):
                    self.recounts[key] = self.counts[key][0]

    def _recounted(self, chains: dict[tuple[str, K], Chain], key: tuple[str, K], after: float) -> Chain:
        """Under the daily share policy, a number changes in proportion when a row states another count."""
        security, chain = key[0], chains.get(key, ())
        if agrees(product(chain), after) or not after:
            return chain if after else ()
        if not chain or (row := self.recounts.get((security, self._column(security, self.market.day)))) is None:
            return self.steps.unexplained(chain, security, after)
        what = f"follows {row.what.removesuffix(', as stated')}, which is stated anew as {row.factor:,.0f}"
        return (*chain, row.model_copy(update={"step": "recount", "what": what, "factor": after / product(chain)}))

    def _close_reviews(self) -> None:
        for key, value in self._review_floats():
            if key not in self.floats and key[0] in self.market.state.counts:
                self.floats[key] = self.steps.free_float(key[0], value)
        for key, value in self._review_counts():
            counts = (self.counts.get((key[0], column), ()) for column in _COLUMNS)
            taken = None if key in self.reviews else next((c for c in counts if agrees(product(c), value)), None)
            self.reviews[key] = taken or self._recounted(self.reviews, key, value)

    def _weighted(self, recorded: Recorded[BasketWeighted], security: str) -> Chain:
        event, steps = recorded.event, self.steps
        if not (shares := event.shares.get(security)):
            return ()
        weighting, month = self.index.methodology.on(event.effective).weighting, month_number(event.effective)
        given, scheme = given_for(self.index, event.effective), scheme_of(self.index, event.effective)
        by_value = scheme == weighting.scheme and weighting.by_value
        free_float = self.floats.get((security, month)) if weighting.scheme == "free-float" else None
        reviewed = with_float(self.reviews.get((security, month), ()), free_float)
        decided = [chain for (name, day), chain in self.coming.items() if name == security and day < event.effective]
        today, sitting = self._on_todays_data(security, event.effective), (*decided[::-1], self.held[security])
        in_order = (*sitting, today) if event.cause == "fast-entry" else (reviewed, today, *sitting)
        chain = next((each for each in in_order if agrees(product(each), shares)), ()) if by_value else ()
        what = f"{event.cause.replace('-', ' ')}, in force from {event.effective}"
        what += f"; {event.causes[security]}" if security in event.causes else ""
        row = given and steps.origins.find(BasketMember, given.dated, (event.index, security))
        target = f", with the weight {float(given.weights[security]):.10g}" if row and given and given.weights else ""
        grounds = [Ground(what=f"named in a given basket{target}", source=row)] if row else []
        # A successor or a spin-off has its weight from the listing that was selected, whatever its own attribute.
        is_heir = event.causes.get(security, "").startswith(("succeeds ", "follows "))
        if scheme == "attribute" and (name := weighting.attribute) and not is_heir:
            day = attribute_day(self.index, event.effective, security)
            if entry := self.market.reference.attributes.entry(security, name, day):
                grounds.append(Ground(what=f"its {name} is {entry.fact.value}", source=steps.origins.of(entry.fact)))
        kept = [each for each in self.market.family.events(DecisionKept, event.date) if each.event.key == event.key]
        if not (chain or kept) and event.cause == "fast-entry" and self.held[security] and by_value:
            # A new basket takes a local count at once, for which the one in force waits until the next month.
            chain = self._recounted({(security, 0): self.held[security]}, (security, 0), shares)
        if chain:
            return (*chain, steps.step("weighting", security, what, 1.0, origin(recorded), *grounds))
        if kept:
            grounds.append(Ground(what="kept as decided, though its facts were corrected", source=origin(kept[-1])))
        if by_value:
            chain = next(filter(None, in_order), ())
        if scheme == "price":
            what += "; price weighting gives it " + ("one share" if shares == 1 else "the shares received")
        elif not chain:
            price = self.market.quote(security)
            what += f"; the index shares give it its weight at the day's price, {price.price:.10g} {price.currency}"
        factor = shares / (product(chain) or 1)
        return (*chain, steps.step("weighting", security, what, factor, origin(recorded), *grounds))

    def _establish(self) -> None:
        state, day = self.index.state, self.market.day
        for security in self.securities:
            after = _held(state.basket, security)
            chains = [self.coming.pop((security, day), ())]
            if state.given_on:
                chains += [self.held[security], self.steps.given(self.index.symbol, security, state.given_on, after)]
            chains.append(self._on_todays_data(security, day))
            chain = next((each for each in chains if agrees(product(each), after)), None)
            self.held[security] = () if not after else chain or self.steps.unexplained((), security, after)

    def _note_updates(self, *, whole: bool) -> None:
        """What the daily rules will make of the shares at the next open."""
        for security in self.index.state.updates.keys() & self.held.keys():
            after = float(self.index.state.updates[security].shares)
            if not whole:
                self.updates[security] = self.steps.earlier(security, after)
                continue
            today = (
                self._on_todays_data(security, self.index.days.shift(self.market.day, 1)) if self.index.daily else ()
            )
            if today and agrees(product(today), after):
                self.updates[security] = today
            elif security not in self.updates or not agrees(product(self.updates[security]), after):
                self.updates[security] = self._recounted({(security, 0): self.held[security]}, (security, 0), after)

    def capping(self, security: str) -> Chain:
        state, factor = self.index.state, self.index.state.basket.factor(security)
        standing = decisions_on(self.market.family, state.capped_on).values() if state.capped_on else ()
        own = [each for each in standing if each.event.index == self.index.symbol]
        cappings = [each for each in own if isinstance(each.event, CappingDecided)]
        last = max(
            (each for each in cappings if each.event.effective <= self.market.day),
            key=lambda each: (each.event.effective, each.event.step == "daily-capping"),
            default=None,
        )
        if last is None or not isinstance(event := last.event, CappingDecided):
            return (self.steps.step("capping", security, "the factor that it came with", factor),) * (factor != 1)
        issuer = self.market.issuer(security)
        cuts = [cut for each in event.rounds for cut in each.cuts if cut.issuer == issuer]
        if event.factors.get(security, 1.0) != factor:
            told = "it took its factor over on entry, from its parent, predecessor or issuer"
        elif cuts:
            told = f"{issuer} is cut to {cuts[-1].after * 100:.4g}%"
        else:
            told = f"{issuer} is not cut" if factor == 1 else "it keeps the factor of an earlier capping"
        what = f"{told}; in force from {event.effective}. Grounds: {event.grounds}"
        step = self.steps.step("capping", security, what, factor, origin(last))
        return (step.model_copy(update={"date": event.date}),)


def _relatives(view: View, security: str) -> set[str]:
    """The security, and those from which it can have got shares through any number of actions."""
    pairs = {(entry.fact.security, entry.fact.other) for entry in all_entries(view.family, Action)}
    found = {security}
    while more := {parent for parent, other in pairs if other in found} - found:
        found |= more
    return found


def _replayed(view: View, symbol: str, security: str, first: dt.date, day: dt.date, *, closes: bool) -> Chain:
    engine = view.resume(first, [symbol])
    if corrected := [start for start in engine.eras.starts if engine.day + ONE_DAY < start <= day]:
        # After a forward correction the index holds what the right facts give, so the trail runs through those.
        checkpoint = engine.checkpoint
        engine.checkpoint = lambda through: checkpoint(min(through, first))
        engine = engine.aside(corrected[-1], engine.decider)
    engine.limits.clear()
    watch = _Watch(engine, symbol, _relatives(view, security))
    while engine.day < day:
        engine.open()
        watch.opened()
        if closes or engine.day < day:
            engine.close()
            watch.closed()
    return (*watch.held[security], *watch.capping(security))


def trace(view: View, symbol: str, security: str, day: dt.date) -> SharesTrail:
    """A member's index shares on a published day, or at the open of the first unpublished one."""
    view.reference.index(symbol).require_members("index shares")
    engine = view.opened(symbol, day)
    if published := symbol in view.family.values(day):
        engine.close()
    state = engine.indexes[symbol].state
    if security not in state.basket:
        members = some(sorted(state.basket.shares))
        raise Refusal(f"{security!r} is no member of {symbol} on {day}", f"Its members are: {members}.")
    index_shares, reach = state.basket.index_shares(security), _FIRST_REACH
    set_on, beginning = min(state.weighted_on or state.given_on or day, day - ONE_DAY), before_first_day(view.reference)
    while True:
        first = set_on - min(reach, max(set_on - beginning, dt.timedelta()))
        chain = _replayed(view, symbol, security, first, day, closes=published)
        if is_whole(chain) or first <= beginning:
            break
        reach *= 4
    assert math.isclose(product(chain), index_shares, rel_tol=1e-11), "the steps multiply out to the index shares"
    shares = accumulate((step.factor for step in chain), mul)
    return SharesTrail(
        index=symbol,
        date=day,
        security=security,
        position=view.family.version,
        provisional=not published,
        index_shares=index_shares,
        steps=tuple(step.model_copy(update={"shares": so_far}) for step, so_far in zip(chain, shares, strict=True)),
    )
