"""A share is taken over only once on a day."""

import datetime as dt
from collections.abc import Iterable

from commands.inputs.staging.rows import Row
from commands.inputs.tally import Tally
from events.actions import Action
from ledger.facts import entries_on
from ledger.reference import Reference
from ledger.rules.action_days import effective_day

# A merger is filed under its control date or its ex-date, which holidays can set this far apart.
_NEARBY = [dt.timedelta(days=step) for step in range(-14, 15)]


def _effective(reference: Reference, merger: Action) -> dt.date:
    return effective_day(merger, reference.days(reference.listing(merger.security, merger.day).exchange))


def _is_repeated(reference: Reference, one: Action, other: Action) -> bool:
    """Whether these are the same terms for two listings. Each may state the cash in its own currency."""
    same_acquirer = reference.companies(one.day).same_share(one.other, other.other)
    currencies = {each.currency or reference.listing(each.security, each.day).currency for each in (one, other)}
    same_cash = one.amount == other.amount or (len(currencies) > 1 and None not in (one.amount, other.amount))
    return one.security != other.security and same_acquirer and one.ratio == other.ratio and same_cash


def check_mergers(reference: Reference, rows: Iterable[Row], tally: Tally) -> None:
    for merger, source, line in rows:
        if not isinstance(merger, Action) or merger.action != "merger":
            continue
        companies, effective = reference.companies(merger.day), _effective(reference, merger)
        for entry in (
            each for step in _NEARBY for each in entries_on(reference.family, Action, merger.day + step).values()
        ):
            rival = entry.fact
            if rival.action != "merger" or rival == merger or not companies.same_share(rival.security, merger.security):
                continue
            if _effective(reference, rival) == effective and not _is_repeated(reference, merger, rival):
                cause = f"{merger.security} would have two mergers on {effective}: see also {entry.place}"
                way_out = "A share is taken over once. Keep one row, or replace the recorded one with `correct`."
                tally.problem(cause, way_out, source, line)
