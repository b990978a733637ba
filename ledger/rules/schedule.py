"""The dates of reviews and expirations (OMX Copenhagen 25 Index methodology, Index Calendar)."""

import datetime as dt
from collections.abc import Callable
from typing import NamedTuple

from events.methodology import Definition, DividendPoints, Schedule
from ledger.rules.trading_days import FRIDAY, ONE_DAY, THURSDAY, TradingDays
from ledger.rules.window import add_months

DefinitionOn = Callable[[dt.date], Definition]


class ReviewDates(NamedTuple):
    free_float: dt.date
    local_shares: dt.date
    reference: dt.date
    announcement: dt.date
    weighting: dt.date
    effective: dt.date


def third_friday(year: int, month: int) -> dt.date:
    fifteenth = dt.date(year, month, 15)
    return fifteenth + dt.timedelta(days=(FRIDAY - fifteenth.weekday()) % 7)


def expiration_day(days: TradingDays, year: int, month: int) -> dt.date:
    friday = third_friday(year, month)
    return friday if days.is_open(friday) and friday not in days.half_days else days.shift(friday, -1)


def reset_day(days: TradingDays, points: DividendPoints, year: int) -> dt.date:
    """The day after which dividend points start from zero. It need not be a trading day."""
    if points.reset_after == "expiration":
        return expiration_day(days, year, points.reset_month)
    last = add_months(dt.date(year, points.reset_month, 1), 1) - ONE_DAY
    return last - ONE_DAY * ((last.weekday() - THURSDAY) % 7) if points.reset_after == "last-thursday" else last


def reviews_in(definition_on: DefinitionOn, days: TradingDays, year: int) -> list[ReviewDates]:
    """The scheduled reviews that take effect in a year, each by the definition of its effective day."""
    # A what-if can change the schedule once, on any day.
    schedules = {definition_on(day).schedule for day in (dt.date(year, 1, 1), dt.date(year, 12, 31))}
    reviews = (
        (schedule, _review(definition_on, schedule, days, dt.date(year, month, 1)))
        for schedule in filter(None, schedules)
        for month in set(schedule.months)
    )
    in_force = (review for schedule, review in reviews if definition_on(review.effective).schedule == schedule)
    return sorted(in_force, key=lambda review: review.effective)


def _review(definition_on: DefinitionOn, schedule: Schedule, days: TradingDays, month: dt.date) -> ReviewDates:
    if schedule.effective == "first-trading-day":
        effective = days.on_or_after(month)
    elif schedule.effective == "last-trading-day":
        effective = days.last_of_month(month)
    else:
        effective = days.shift(third_friday(month.year, month.month), 1)
    weighting = definition_on(effective).weighting
    reference_month = add_months(month, -schedule.reference_months_before)
    float_month = add_months(month, -(schedule.free_float_months_before or schedule.reference_months_before))
    reference = days.last_of_month(reference_month)
    local = reference
    if weighting.local_shares_day:
        local = min(reference, days.on_or_after(reference_month.replace(day=weighting.local_shares_day)))
    # No step can come before the data that it works on, nor the announcement after the weighting.
    weighted = max(reference, days.shift(effective, -weighting.days_before))
    announced = min(weighted, max(reference, days.shift(effective, -schedule.announcement_days_before)))
    return ReviewDates(days.last_of_month(float_month), local, reference, announced, weighted, effective)
