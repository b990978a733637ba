"""Closing prices for new shares that have not traded yet (corporate actions manual, 2.1.1.1 and 2.6.3)."""

import math

from events.facts import Close
from ledger.facts import cells_on
from ledger.rules.terms import divided
from projections.market.changes import ordinary_today, set_close
from projections.market.market import Market
from projections.market.state import OpeningPrint, UntradedShare
from projections.mended import mended

TURNOVER_MONTHS = 6


def set_temporary_prices(market: Market, opened: dict[str, float], overridden: set[str]) -> None:
    """Give each untraded share its close.

    `opened` has the opening prices of these shares and their parents. `overridden` have a close from the operator.
    """
    state = market.state
    valued = {name for name in state.untraded if market.closed_today(name) or name in overridden}
    unpriced: dict[str, list[str]] = {}
    for security, child in sorted(state.untraded.items()):
        parent = pricing_parent(market, child)
        if child.action.action == "temporary-shares":
            _follow_permanent(market, security, child, opened, silent=security not in valued)
        elif not child.priced and market.closed_today(parent):
            unpriced.setdefault(parent, []).append(security)
        elif security in valued:
            if not child.priced and opened[security] == 0 and security in market.opening.held:
                market.remarks.append(
                    f"{security} on {market.day}: it has a price, but {parent} has no close since the "
                    f"{child.action.action}, so its value counts twice. Give the action its amount with `correct`."
                )
            child.priced = True
    for parent, children in unpriced.items():
        _price_from_parent(market, parent, children, opened, valued)
        for security in children:
            lower_silent_parents(market, security, opened[security], overridden)
    state.untraded = {name: child for name, child in state.untraded.items() if not market.closed_today(name)}


@mended
def pricing_parent(market: Market, child: UntradedShare) -> str:
    """A spin-off from several classes is priced from the most traded of those that have a close today."""
    traded = [name for name in child.ratios if market.closed_today(name)]
    if len(traded) < 2 or child.action.action == "temporary-shares":
        return traded[0] if traded and child.action.action != "temporary-shares" else child.action.security
    rows, currency = cells_on(market.family, Close, market.day), market.listing[child.action.security].currency

    def preference(name: str) -> tuple[bool, float, bool, float]:
        listing = market.listing[name]
        rate = market.rates.find(listing.currency, currency, market.day)
        turnover = market.turnover(name, TURNOVER_MONTHS) * (rate.value if rate else 0.0)
        return bool(rows[name][1]), turnover, listing.listing == "primary", market.price(name)

    return max(traded, key=preference)


@mended
def lower_silent_parents(market: Market, security: str, opened: float, overridden: set[str]) -> None:
    """Take a spin-off's new price out of the parent classes that have not traded, or its value would count twice."""
    child, gain = market.state.untraded[security], market.price(security) - opened
    for parent, ratio in child.ratios.items():
        if not gain or market.closed_today(parent) or parent in overridden or not market.has_price(parent):
            continue
        currencies = market.listing[security].currency, market.listing[parent].currency
        fall = gain * float(ratio) * market.rate_for(parent, *currencies, market.eve_of(parent))
        if fall < market.price(parent):
            set_close(market, child.action, parent, market.price(parent) - fall)
            market.state.vwap[market.slot[parent]] -= fall


@mended
def earlier_dividends(market: Market, security: str) -> float:
    """The ordinary dividends of earlier days that a share's price still included at today's open."""
    return market.state.cash_in_price.get(security, 0.0)


def _follow_permanent(
    market: Market, security: str, child: UntradedShare, opened: dict[str, float], *, silent: bool
) -> None:
    """A temporary share keeps its distance to the permanent one. Only an action on either changes that distance."""
    permanent, units = child.action.security, float(child.units)
    if child.priced and any(effect.security in (security, permanent) for effect in market.opening.effects):
        own, others = (opened[name] - ordinary_today(market, name) for name in (security, permanent))
        child.gap = others * units - own
    child.priced = True
    if silent and market.closed_today(permanent):
        set_close(market, child.action, security, max(0.0, market.price(permanent) * units - child.gap))


def _dilution(market: Market, parent: str, child: UntradedShare) -> float:
    """How many shares fall by the spin-off's value, for each share that received it.

    It is more than 1 if temporary shares were issued since, as their price was set with that value still in it.
    """
    return 1 + math.fsum(
        float(line.ratios[parent] * line.units)
        for name, line in market.state.untraded.items()
        if line.action.action == "temporary-shares"
        and line.action.security == parent
        and line.action.day >= child.action.day
        and name not in child.ratios
    )


def _price_from_parent(
    market: Market, parent: str, children: list[str], opened: dict[str, float], valued: set[str]
) -> None:
    """The temporary price: what the parent lost at its opening print, less what the other children account for."""
    untraded, currency = market.state.untraded, market.listing[parent].currency
    for child in children:
        untraded[child].priced = True
    if not (silent := [child for child in children if child not in valued]):
        return
    eve = market.eve_of(parent)
    rates = {child: market.rate_for(child, market.listing[child].currency, currency, eve) for child in children}
    per_parent = {child: float(untraded[child].ratios[parent]) * rates[child] for child in children}
    start = math.fsum(opened[child] * per_parent[child] for child in silent)
    if not (first_print := cells_on(market.family, Close, market.day)[parent][1]):
        if lacking := [child for child in silent if opened[child] == 0 and child in market.opening.held]:
            cause = f"{lacking[0]} has no close, and its temporary price needs the open of {parent} on {market.day}"
            way_out = "Give that open or a close with `correct`, or give the action its amount."
            raise market.refusal(untraded[lacking[0]].action, cause, way_out)
        return
    fall = opened[parent] - ordinary_today(market, parent) - earlier_dividends(market, parent) - float(first_print)
    lost = fall * _dilution(market, parent, untraded[silent[0]]) + start
    lost -= math.fsum((market.price(name) - opened[name]) * per_parent[name] for name in children if name in valued)
    for child in silent:
        share = opened[child] * per_parent[child] / start if start else 1 / len(silent)
        price = divided(max(0.0, lost) * share, untraded[child].ratios[parent]) / rates[child]
        set_close(market, untraded[child].action, child, price)
        untraded[child].opening_print = OpeningPrint(parent, market.day, first_print)
