"""`disregard`: leave trades out of a VWAP."""

import datetime as dt
from collections.abc import Sequence

from commands.inputs.staging.stage import Stage
from commands.inputs.trades.deriving import is_published
from commands.inputs.trades.times import time_on
from commands.operations.corrections.request import Request, make
from commands.operations.end_day import _NAMES_SHOWN, check_choice, closed_elsewhere, tape_with_trades
from commands.operations.late_facts import keep_published
from commands.queries.notice import Restatement
from commands.session import Location, When, as_day, proposing, require_reason
from events.corrections import Choice
from events.tape import TradesDisregarded, VwapsDisregarded
from ledger.errors import Refusal
from projections.report import Done, counted, some
from projections.tape.books import Books
from projections.tape.closes import recorded_closes
from projections.tape.hours import zone_of
from projections.tape.tape import Tape, anchors, endings
from projections.view import View


def _count_met(view: View, tape: Tape, event: TradesDisregarded) -> int:
    """How many trades in the VWAP the disregard takes out. What it names must exist, lest a slip go unnoticed."""
    for security in event.securities:
        if security not in view.reference.listings or view.reference.listing(security, tape.day).exchange != tape.venue:
            raise Refusal(f"{security!r} is no security of {tape.venue}", "Give its id, as `constituents` shows it.")
    shelf = Books(view.reference, tape)
    books = [shelf[security] for security in event.securities or tape.books]
    for trade in event.trades:
        one = event.model_copy(update={"trades": (trade,)})
        found = [book.security for book in books if book.meeting(one).any()]
        if not found:
            raise Refusal(f"The tape has none of the {one.scope}", "Check the id, the security and the times.")
        if len(found) > 1 and not event.securities:
            raise Refusal(f"{some(found, _NAMES_SHOWN)} each have a trade {trade!r}", "Choose with --security.")
    return sum(int((book.meeting(event) & book.in_vwap(book.last)).sum()) for book in books)


def _names(given: str | Sequence[str]) -> tuple[str, ...]:
    return tuple(sorted({name.strip() for name in ([given] if isinstance(given, str) else given)}))


def _closed(view: View, exchange: str, day: dt.date) -> list[str]:
    return [
        name for name in recorded_closes(view.family, day) if view.reference.listing(name, day).exchange == exchange
    ]


def _disregard_vwaps(view: View, event: VwapsDisregarded) -> Done:
    """A day whose closes came from a file has no trades to choose among, so its VWAPs are left out whole."""
    if unknown := sorted(set(event.securities) - set(_closed(view, event.venue, event.date))):
        raise Refusal(f"{unknown[0]!r} has no close on {event.venue} on {event.date}", "Check the id and the day.")
    view.family.record(event)
    try:
        remarks = keep_published(view)
    except Refusal as refusal:
        way_out = "To change a VWAP that a published value has used, give the right one with `correct`."
        raise Refusal(refusal.problems[-1].cause, way_out) from None
    whose = some(event.securities) or f"every listing of {event.venue}"
    message = f"Disregarded: the VWAP of {whose} on {event.date}. The last earlier one counts."
    return Done(position=view.family.version, message=message, remarks=tuple(remarks))


def disregard(
    ledger: Location,
    exchange: str,
    date: When,
    *,
    reason: str,
    securities: Sequence[str] = (),
    trades: Sequence[str] = (),
    first: str | dt.time | None = None,
    last: str | dt.time | None = None,
    decisions: Choice | None = None,
    operator: str | None = None,
    dry_run: bool = False,
) -> Done | Restatement:
    """Leave the trades that meet all the conditions given out of the VWAP. After publication it is a correction."""
    day, exchange, reason = as_day(date), exchange.strip().upper(), require_reason(reason)
    check_choice(decisions)

    def work(view: View) -> Done | Restatement:
        if not (trades or first or last or anchors(view.family, exchange, day)) and _closed(view, exchange, day):
            return _disregard_vwaps(
                view, VwapsDisregarded(venue=exchange, date=day, reason=reason, securities=_names(securities))
            )
        tape, zone = tape_with_trades(view, exchange, day), zone_of(view.reference, exchange)
        start, end = (None if clock is None else time_on(day, clock, zone) for clock in (first, last))
        if start and end and start > end:
            raise Refusal(f"--from {first} is after --to {last}", "Swap them.")
        names = {"securities": _names(securities), "trades": _names(trades)}
        event = TradesDisregarded(venue=exchange, date=day, reason=reason, first=start, last=end, **names)
        published = is_published(view, exchange, day)
        if not endings(view.family, exchange, day) and (published or closed_elsewhere(view, tape)):
            raise Refusal(f"The closes of {exchange} on {day} are not from its tape", "Run `end-day` first.")
        count = _count_met(view, tape, event)
        if tape.ended and not count:
            return Done(position=view.family.version, message=f"Nothing changes: none of {event.scope} is in a VWAP.")
        if published:
            return make(view, Request(lambda stage: stage.add_event(event), reason, decisions), dry_run=dry_run)
        stage = Stage(view, correcting=False)
        stage.add_event(event)
        stage.finish()
        effect = "The closes are derived anew." if tape.ended else "`end-day` will leave them out, and any more such."
        message = f"Disregarded for the VWAP: {event.scope}, which is {counted(count, 'trade')}. {effect}"
        remarks = keep_published(view)
        return Done(position=view.family.version, message=message, remarks=tuple(remarks))

    return proposing(ledger, operator, "disregard", work, dry_run=dry_run)
