"""Errata of spin-offs."""

from fractions import Fraction

from events.actions import Action
from projections.errata.erratum import Erratum
from projections.index.basket import Basket
from projections.index.carrying import Carrier
from projections.market import changes, issues, temporary_prices
from projections.market.effects import Effect
from projections.market.market import Market
from projections.market.state import UntradedShare

CLASSES = Erratum(
    "spin-off-classes",
    "A spin-off from several classes was priced from one of them, traded or not, and gave its weight back to one.",
)
DIVIDEND = Erratum(
    "temporary-price-dividend", "A temporary price included a dividend that the parent had paid since its last close."
)
AMOUNT = Erratum("spin-off-amount", "A spin-off's own early price came before the exchange's amount.")
FREE_FLOAT = Erratum(
    "inherited-free-float", "A spin-off or successor had a free float of 100% if its parent's came from holders."
)


@CLASSES.replaces(temporary_prices.pricing_parent)
def _first_parent(market: Market, child: UntradedShare) -> str:
    return child.action.security


@CLASSES.replaces(temporary_prices.lower_silent_parents)
def _leave_parents(market: Market, security: str, opened: float, overridden: set[str]) -> None:
    return


@CLASSES.replaces(Carrier.heirs_of)
def _last_parent(carrier: Carrier, basket: Basket, effect: Effect) -> dict[str, float]:
    return {str(effect.other): 1.0} if effect.other in basket else {}


@DIVIDEND.replaces(temporary_prices.earlier_dividends)
def _no_dividends(market: Market, security: str) -> float:
    return 0.0


@AMOUNT.replaces(issues.opens_at_amount)
def _own_price(market: Market, action: Action) -> bool:
    return False


@FREE_FLOAT.replaces(changes.inherit_holders)
def _no_holders(market: Market, parent: str, security: str, ratio: Fraction) -> None:
    return
