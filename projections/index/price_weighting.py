"""Price weighting: an action changes no member's index shares, so the divisor takes up all of it."""

from collections.abc import Callable, Iterable
from fractions import Fraction

from projections.index.basket import Basket
from projections.market.effects import Effect
from projections.market.market import Market


def one_share_each(market: Market, lines: Iterable[str]) -> dict[str, float]:
    """A temporary line is no member of its own."""
    parents = market.state.parents
    return {name: 1.0 for name in sorted(lines) if name not in parents or parents[name].action != "temporary-shares"}


def keeping_shares(market: Market, basket: Basket, effect: Effect, consequence: Callable[[], str]) -> str:
    """Let an action's usual consequence decide who is in the basket, and then put the shares back."""
    names = [name for name in (effect.security, effect.other) if name is not None]
    before = {name: basket.uncapped_shares(name) for name in names if name in basket or name in basket.awaited}
    note = consequence()
    for name in names:
        is_new, is_other = name not in before, name == effect.other
        if effect.kind == "subscribe" and is_other and is_new:
            basket.remove(name)
            note = "under price weighting the index takes no temporary line"
        elif effect.kind == "distribute" and is_other and (is_new or name in market.state.untraded):
            continue  # The shares received make up for what the parent loses.
        elif effect.kind != "set" and not (effect.kind == "leave" and is_new):
            now, due = basket.uncapped_shares(name), before.get(name, Fraction(1))
            if now and now != due and (name in basket or name in basket.awaited):
                basket.scale(name, due / now)
                note = f"under price weighting {name} " + (
                    "takes its place with one share" if is_new else "keeps its index shares"
                )
    return note
