"""Price weighting: an action changes no member's index shares, so the divisor takes up all of it."""

from collections.abc import Callable, Mapping
from fractions import Fraction

from projections.index.basket import Basket
from projections.market.effects import Effect
from projections.market.market import Market


def one_share_each(market: Market, parcels: Mapping[str, Mapping[str, Fraction]]) -> dict[str, float]:
    """A spin-off that comes with its parent has the shares received. A temporary line is no member of its own."""
    members, received = dict[str, Fraction](), dict[str, Fraction]()
    for name, lines in parcels.items():
        for line, each in lines.items():
            action = market.state.parents.get(line)
            if action and action.action == "temporary-shares":
                continue
            if line == name or name not in lines:
                members[line] = Fraction(1)
            else:
                ratio = action.ratio if action and action.security == name else each / lines[name]
                received[line] = received.get(line, 0) + ratio
    return {line: float(shares) for line, shares in sorted((received | members).items())}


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
