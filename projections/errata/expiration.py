"""Errata of the expiration series."""

from projections.errata.erratum import Erratum
from projections.index import levels
from projections.index.context import Index
from projections.market import closes
from projections.market.market import Market
from projections.market.state import Slots

BASE_DATE = Erratum("base-date-expiration", "The expiration value of the base date was the base value, not its VWAPs.")


@BASE_DATE.replaces(levels.base_expiration)
def _base_value(index: Index, vwap_value: float, divisor: float) -> float:
    return index.definition.base_values.get("price", index.definition.base_value)


STALE_VWAP = Erratum("stale-vwap", "A member that traded, and whose VWAP was not loaded, counted at an earlier VWAP.")


@STALE_VWAP.replaces(closes.forget_vwaps)
def _keep_vwaps(market: Market, slots: Slots) -> None:
    return
