"""`calendar`: an index's scheduled days."""

import datetime as dt
from collections.abc import Iterator

from commands.inputs.calendars import is_covered, with_calendars
from commands.session import AsKnown, Location, When, as_period, reading
from events.base import LAST_DAY, Model
from ledger.errors import Refusal
from ledger.reference import Methodology
from ledger.rules.schedule import expiration_day, third_friday
from ledger.rules.window import add_months
from projections.outlook.occasions import scheduled_cappings, scheduled_reviews
from projections.report import Listed, Rows, rows_of
from projections.view import View


class ScheduledDay(Model):
    """`effective` is the day at whose open the review or capping that this step belongs to takes effect."""

    date: dt.date
    event: str
    effective: dt.date | None = None
    note: str = ""


class Calendar(Listed):
    index: str
    first: dt.date
    last: dt.date
    rows: tuple[ScheduledDay, ...]

    def _table(self) -> Rows:
        return rows_of(ScheduledDay, self.rows)


def expiration_days(index: Methodology, first: dt.date, last: dt.date) -> Iterator[tuple[dt.date, str]]:
    days = index.exchange_days
    for year in range(first.year, last.year + 1):
        for month in range(1, 13):
            day, friday = expiration_day(days, year, month), third_friday(year, month)
            cause = "a half day" if days.is_open(friday) else "no trading day"
            if first <= day <= last:
                yield day, "" if day == friday else f"the third Friday, {friday}, is {cause}"


def _review_days(index: Methodology, first: dt.date, last: dt.date) -> Iterator[ScheduledDay]:
    for review in scheduled_reviews(index, first.year, last.year + 1):
        definition = index.on(review.effective)
        steps = [
            (review.free_float, "free-float", "free floats at the close", definition.weighting.scheme != "market-cap"),
            (review.local_shares, "local-shares", "foreign companies' shares", review.local_shares != review.reference),
            (review.reference, "reference", "shares, prices and turnover at the close", True),
            (review.announcement, "announcement", "members are selected at the close", definition.selects),
            (review.weighting, "weighting", "index shares are set at the close", True),
            (review.effective, "effective", "the new basket holds from the open", True),
        ]
        for day, event, note, applies in steps:
            if applies:
                yield ScheduledDay(date=day, event=event, effective=review.effective, note=note)
    for day in scheduled_cappings(index, first.year, last.year + 1):
        eve = index.days.shift(day, -1)
        yield ScheduledDay(date=eve, event="capping-reference", effective=day, note="weights at the close")
        yield ScheduledDay(date=day, event="capping-effective", effective=day, note="new factors hold from the open")


def calendar_remarks(view: View, index: Methodology, first: dt.date, last: dt.date) -> list[str]:
    if first > last:
        raise Refusal(f"The period begins on {first}, after its end on {last}", "Give other --from and --to.")
    return [
        f"The holidays of {exchange} are not known for all of this period: every weekday counts there."
        for exchange in index.definition.exchanges
        if not (is_covered(view, exchange, first) and is_covered(view, exchange, last))
    ]


def current_day(view: View, index: Methodology) -> dt.date:
    return max(view.reference.business_date or dt.date.min, index.definition.base_date)


def calendar_of(view: View, name: str, first: dt.date | None = None, last: dt.date | None = None) -> Calendar:
    index, _ = view.resolve(name)
    today = current_day(view, index)
    first = first or min(today, last or today).replace(month=1, day=1)
    last = last or min(LAST_DAY, max(first, add_months(today, 6)).replace(month=12, day=31))
    view, index = with_calendars(view, index, first, last)
    remarks = calendar_remarks(view, index, first, last)
    rows = [row for row in _review_days(index, first, last) if first <= row.date <= last]
    expirations = () if index.underlying else expiration_days(index, first, last)
    rows += [ScheduledDay(date=day, event="expiration", note=note) for day, note in expirations]
    if index.underlying:
        remarks.append(f"{index.symbol} is derived, and has no scheduled days: see those of {index.lineage[0]}.")
    if first < index.definition.base_date:
        remarks.append(f"{index.symbol} starts on {index.definition.base_date}: earlier days follow its schedule only.")
    if index.ceased and index.ceased < last:
        remarks.append(f"{index.symbol} ceases after {index.ceased}: later days follow its schedule only.")
    rows.sort(key=lambda row: row.date)
    return Calendar(index=index.symbol, first=first, last=last, rows=tuple(rows), remarks=tuple(remarks))


def calendar(
    ledger: Location, index: str, *, first: When | None = None, last: When | None = None, as_known: AsKnown = None
) -> Calendar:
    """The reference, announcement, weighting, effective and expiration days. By default, from the current year on."""
    with reading(ledger, as_known) as view:
        return calendar_of(view, index, *as_period(first, last))
