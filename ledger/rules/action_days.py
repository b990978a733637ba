"""When an action takes effect, and from when a review heeds it."""

import datetime as dt

from events.actions import Action
from ledger.rules.trading_days import TradingDays

# A weighting sees these however far ahead they lie.
FORESEEN_ENDINGS = ("merger", "delisting")

_CONTROL_DAYS = 2


def effective_day(action: Action, days: TradingDays) -> dt.date:
    """The first trading day from its ex-date on. With no ex-date, the second after control (manual, 3.1)."""
    return days.on_or_after(action.ex_date) if action.ex_date else days.shift(action.day, _CONTROL_DAYS)
