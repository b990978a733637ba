"""Which day of an index is due, by its exchanges' clocks."""

import datetime as dt

from commands import session
from commands.clock import is_simulated, todays
from ledger.reference import Methodology, Reference
from ledger.rules.trading_days import ONE_DAY
from projections.tape.hours import session_of, time_of


def closing_time(reference: Reference, index: Methodology, day: dt.date) -> dt.datetime:
    """When the last of the index's exchanges has ended its day. On a holiday of them all, when it would have."""
    exchanges = index.definition.exchanges
    trading = [exchange for exchange in exchanges if reference.days(exchange).is_open(day)] or exchanges
    return time_of(max(session_of(reference, exchange, day).cut_off for exchange in trading))


def last_calculated(index: Methodology, through: dt.date) -> dt.date | None:
    day = index.days.shift(min(through, index.ceased or through) + ONE_DAY, -1)
    return day if index.is_calculated(day) else None


def is_ahead(reference: Reference, symbol: str) -> bool:
    """Whether the index is published for a day that has not come. Then no day would ever seem due."""
    return not is_simulated() and (reference.published_through(symbol) or dt.date.min) > todays(reference)[-1]


def last_closed(reference: Reference, index: Methodology) -> dt.date | None:
    """The index's last calculation day whose trading is over."""
    day, now = last_calculated(index, todays(reference)[-1]), session.now()
    while day and closing_time(reference, index, day) > now:
        day = last_calculated(index, day - ONE_DAY)
    return day
