"""Interest rates: a day's own, or one that is carried for as long as an FX fix is."""

import datetime as dt

from events.facts import InterestRate
from ledger.facts import Entry, all_entries, entries_on
from ledger.family import IndexFamily
from ledger.rates import CARRY_WEEKDAYS
from ledger.rules.trading_days import ONE_DAY, WEEKDAYS


def interest_rate(family: IndexFamily, name: str, day: dt.date) -> Entry[InterestRate] | None:
    oldest = WEEKDAYS.shift(day, -CARRY_WEEKDAYS)
    days = (day - ONE_DAY * step for step in range((day - oldest).days + 1))
    return next(filter(None, (entries_on(family, InterestRate, each).get((name,)) for each in days)), None)


def interest_names(family: IndexFamily) -> list[str]:
    return sorted({entry.fact.name for entry in all_entries(family, InterestRate)})
