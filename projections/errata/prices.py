"""Errata of closes and turnover."""

from events.tape import DayEnded
from projections.errata.erratum import Erratum
from projections.market import closes
from projections.market.market import Market
from projections.market.state import Floats, Slots

REPEATED = Erratum(
    "repeated-price", "A row that repeated the last close with a volume of 0 undid an action's adjustment."
)
REPORTED = Erratum(
    "reported-turnover", "Reported trades were left out of turnover on a day when the share had no sale."
)


@REPEATED.replaces(closes.traded_rows)
def _every_row(market: Market, slots: Slots, close: Floats, volume: Floats) -> slice:
    return slice(None)


@REPORTED.replaces(closes.other_turnover)
def _no_turnover(market: Market, ended: DayEnded) -> dict[str, str]:
    return {}
