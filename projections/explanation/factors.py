"""Chains of factors, and the steps that facts, actions and decisions add to them."""

import datetime as dt
import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations

from events.actions import Action
from events.facts import BasketMember, Holding, ShareCount
from ledger.facts import all_entries
from ledger.rules.free_float import STRATEGIC
from projections.explanation.trail import Ground, StepKind, TrailStep
from projections.market.effects import Effect
from projections.market.market import Market
from projections.provenance import Origin, Origins
from projections.report import precise

Chain = tuple[TrailStep, ...]

# Stands for all that happened before a replay began. A trail that starts with it needs a longer replay.
EARLIER = "as it stood"


def product(chain: Chain) -> float:
    return math.prod(step.factor for step in chain) if chain else 0.0


def agrees(one: float, other: float) -> bool:
    """Each factor is rounded to a float, so a long chain is off by a few of its last bits."""
    return math.isclose(one, other, rel_tol=1e-12)


def is_whole(chain: Chain) -> bool:
    return all(step.what != EARLIER for step in chain)


def with_float(counted: Chain, free_float: TrailStep | None) -> Chain:
    return (*counted[:1], free_float, *counted[1:]) if counted and free_float else counted


def describe(action: Action, note: str = "") -> str:
    terms = ", ".join(f"{column} {value}" for column, value in action.terms.items())
    return f"{action.security} {action.action}" + (f" ({terms})" if terms else "") + (f": {note}" if note else "")


class Steps:
    """Makes the steps of the market's present day."""

    def __init__(self, market: Market) -> None:
        self.market, self.origins = market, Origins(market.family)

    def step(
        self, kind: StepKind, security: str, what: str, factor: float, source: Origin | None = None, *grounds: Ground
    ) -> TrailStep:
        day = self.market.day
        return TrailStep(
            step=kind, date=day, security=security, what=what, factor=factor, source=source, grounds=grounds
        )

    def earlier(self, security: str, value: float) -> Chain:
        return (self.step("other", security, EARLIER, value),) if value else ()

    def row(self, security: str, column: str) -> Origin | None:
        """The last shares row that stated something new for the security, or for another listing of its share."""
        counts = self.market.state.counts
        listings = [name for name in (security, *self.market.other_listings(security)) if name in counts]
        rows = {name: counts[name].stated_on for name in listings}
        if column == "shares" and (stated_by := counts[security].stated_by) and stated_by[0] != security:
            rows = dict([stated_by])
        elif column == "free_float":
            rows = {name: rows[name] for name in listings if counts[name].stated[1]} or rows
        name, day = next(iter(rows.items()))
        return self.origins.find(ShareCount, day, (name,), column) if day else None

    def count(self, security: str, column: str, value: float) -> Chain:
        what = f"the {'locally registered shares' if column == 'local_shares' else 'share count'} of {security}"
        step = self.step("count", security, f"{what}, as stated", value, self.row(security, column))
        return (step.model_copy(update={"date": self.market.state.counts[security].stated_on or step.date}),)

    def given(self, symbol: str, security: str, dated: dt.date, value: float) -> Chain:
        source = self.origins.find(BasketMember, dated, (symbol, security))
        step = self.step("given", security, "index shares from a given basket, which are final", value, source)
        return (step.model_copy(update={"date": dated}),)

    def free_float(self, security: str, value: float) -> TrailStep:
        """The free float as the market has it today."""
        count, stakes = self.market.state.counts[security], self.market.state.stakes.get(security, {})
        if count.free_float:
            what = f"stated as {count.free_float}" + ", and rounded to a whole percent" * (
                float(count.free_float) != value
            )
            return self.step("free-float", security, what, value, self.row(security, "free_float"))
        large = {name: stake for name, stake in sorted(stakes.items()) if stake.shares >= count.shares * STRATEGIC}
        entries = all_entries(self.market.family, Holding) if large else ()
        rows = {
            entry.fact.holder: self.origins.at(entry.recorded, entry.line)
            for entry in entries
            if self.market.companies.same_share(entry.fact.security, security) and entry.fact.date <= self.market.day
        }
        grounds = [
            Ground(
                what=f"{name} holds {precise(float(stake.shares))} of {precise(float(count.shares))} shares"
                + ", but a hedge fund does not count" * stake.hedge_fund,
                source=rows.get(name),
            )
            for name, stake in large.items()
        ]
        what = (
            "1 less the holdings of 5% or more, to a whole percent" if large else "none is stated, and no holder has 5%"
        )
        return self.step("free-float", security, what, value, grounds[0].source if grounds else None, *grounds)

    def action(self, security: str, action: Action, note: str, factor: float) -> TrailStep:
        return self.step("action", security, describe(action, note), factor, self.origins.of(action))

    def changed(self, chain: Chain, security: str, action: Action, note: str, after: float) -> Chain:
        """The chain after an action has brought its product to `after`."""
        before = product(chain)
        if not before or action.action in ("discretionary-shares", "discretionary-count", "issue-result"):
            is_stated = not before or agrees(after, float(action.shares or 0)) or action.index is not None
            if is_stated:
                return (self.action(security, action, note, after),)
        if action.security != security and chain[-1].security == security:
            note += f"; {security} gains {precise(after - before)} shares"
        return (*chain, self.action(security, action, note, after / before))

    def effects_on(self, security: str) -> list[Effect]:
        effects = self.market.opening.effects
        return [each for each in effects if each.action and security in (each.security, each.other)]

    def through_actions(self, chain: Chain, security: str, after: float, effects: Sequence[Effect]) -> Chain:
        """Explain by today's effects how a number of shares came to be `after`.

        An effect with a ratio of its own shows that ratio. One that brings in shares takes what is left.
        """
        before = product(chain)
        if agrees(before, after) or not after:
            return chain if after else ()
        scaling = [each for each in effects if each.other is None and each.ratio not in (0, 1) and each.kind != "set"]
        for size in range(len(scaling) if before else 0, 0, -1):
            for chosen in combinations(scaling, size):
                if agrees(before * float(math.prod((each.ratio for each in chosen), start=Fraction(1))), after):
                    return self._in_turn(chain, security, chosen, None, after)
        bringing = [each for each in effects if each.other == security]
        causes = bringing or [each for each in effects if each.kind != "notice" and each.other is None]
        if not causes:
            return self.unexplained(chain, security, after)
        main = causes[-1] if bringing else next((each for each in causes if not each.keeps_value), causes[0])
        counted = [each for each in effects if each is main or (before and each in scaling)]
        chain = self._in_turn(chain, security, counted, main, after)
        if others := [each for each in causes if each not in counted]:
            grounds = tuple(
                Ground(what=f"together with {describe(action)}", source=self.origins.of(action))
                for action in filter(None, (each.action for each in others))
            )
            chain = (*chain[:-1], chain[-1].model_copy(update={"grounds": grounds}))
        return chain

    def _in_turn(
        self, chain: Chain, security: str, effects: Sequence[Effect], main: Effect | None, after: float
    ) -> Chain:
        for place, effect in enumerate(effects):
            assert effect.action is not None
            if effect is main:
                later = math.prod(float(each.ratio) for each in effects[place + 1 :])
                chain = self.changed(chain, security, effect.action, effect.note, after / later)
            else:
                chain = self.changed(chain, security, effect.action, effect.note, product(chain) * float(effect.ratio))
        return chain

    def unexplained(self, chain: Chain, security: str, after: float) -> Chain:
        """The last resort, which keeps the product right and says plainly that no source is known."""
        what = "changed by the index's rules, with no single source"
        return (*chain, self.step("other", security, what, after / (product(chain) or 1)))
