"""Replaying a period of an index, to see who moved it, how much it traded, and what it held at the end."""

import datetime as dt
import math
from typing import NamedTuple

from events.facts import Listing
from ledger.errors import Refusal
from ledger.reference import Methodology
from projections.analysis.contributions import Contributions
from projections.analysis.following import Following
from projections.analysis.returns import History
from projections.analysis.turnover import turnover_at
from projections.analysis.weights import weights
from projections.progress import progress
from projections.view import View

_TOLERANCE = 1e-9


class Replayed(NamedTuple):
    contributions: Contributions
    turnover: float
    weights: dict[Listing, float]
    issuers: dict[str, str]


def require_published(symbol: str, day: dt.date, calculated: float | None, published: float | None) -> None:
    if calculated != published:
        cause = f"The calculation of {symbol} on {day} does not give the published values"
        raise Refusal(cause, "Run `verify` to find the fault, and `replay` to rebuild the read tables.")


def replay_period(view: View, index: Methodology, series: str, history: History) -> Replayed:
    """`history` is the period's published levels, which the replay must give too.

    The turnover and the weights of a derived index are those of its underlying.
    """
    symbol, engine, turnover = index.symbol, view.resume(history.first, [index.symbol]), []
    engine.advance(history.first)
    following = Following(index, series, history.first, view.family.values(history.first))
    held, contributions = following.symbol, Contributions(following.series)
    for _ in progress(range((history.last - history.first).days), "replaying", "days"):
        engine.open()
        following.opened(engine)
        if start := engine.starts.get(held):
            contributions.opened(engine.indexes[held], start)
            turnover.append(turnover_at(start))
        values, day = engine.close(), engine.day
        level = values[symbol].levels[series] if symbol in values else None
        require_published(symbol, day, level, history.by_day.get(day))
        if start:
            contributions.closed(engine.indexes[held], start, following.scales(engine)[-1])
        for holder, points in following.closed(engine, values) if symbol in values else ():
            contributions.add(holder, points)
    change, explained = history.levels[-1] - history.levels[0], contributions.total()
    if not abs(explained - change) <= _TOLERANCE * max(history.levels):
        cause = f"The contributions to {symbol} add up to {explained!r}, but its level moved by {change!r}"
        raise Refusal(cause, "This is a fault in index-ledger: please report it.")
    last = {engine.market.listing[name]: part for name, part in weights(engine.indexes[held], history.last).items()}
    issuers = {listing.security: engine.market.issuer(listing.security) for listing in last}
    return Replayed(contributions, math.fsum(turnover), last, issuers)
