"""`end-day`: from a tape to the day's closes."""

import datetime as dt
from collections.abc import Iterator

from commands.inputs.staging.stage import Stage
from commands.inputs.trades.deriving import stage_ending
from commands.operations.corrections.request import Request, make
from commands.operations.late_facts import keep_published
from commands.queries.notice import Restatement
from commands.session import Location, When, as_day, require_reason, writing
from events.base import Model
from events.corrections import Choice
from events.recordings import ClosesRecorded
from ledger.errors import Refusal
from projections.report import Report, Rows, counted, rows_of, some
from projections.tape.closes import recorded_closes
from projections.tape.hours import MINUTE, session_of, time_of, zone_of
from projections.tape.tape import Tape, read_tape
from projections.view import View

_NAMES_SHOWN = 8
_SUSPECT_SILENCE = 30 * MINUTE


class Derived(Model):
    security: str
    close: float
    open: float
    vwap: float | None = None
    turnover: float
    volume: float


class Ended(Report):
    """`tape_hash` is that of the tape's last event."""

    position: int
    exchange: str
    date: dt.date
    trades: int
    tape_hash: str
    closes: tuple[Derived, ...]

    def _table(self) -> Rows:
        return rows_of(Derived, self.closes)

    def _text(self) -> str:
        found = f"{counted(len(self.closes), 'close')} from {counted(self.trades, 'row')}"
        told = f"{self.exchange} is ended for {self.date}: {found}. The tape's hash is {self.tape_hash}."
        return f"{super()._text()}\n\n{told}"


def tape_with_trades(view: View, exchange: str, day: dt.date) -> Tape:
    zone_of(view.reference, exchange)
    if not view.reference.days(exchange).is_open(day):
        raise Refusal(f"{exchange} was shut on {day}", "Check the date.")
    tape = read_tape(view.family, exchange, day, to_head=True)
    if not tape.books:
        raise Refusal(
            f"There are no trades for {exchange} on {day}", "`load` them, or give them to `intraday --follow`."
        )
    return tape


def closed_elsewhere(view: View, tape: Tape) -> list[str]:
    names = recorded_closes(view.family, tape.day)
    return sorted(name for name in names if view.reference.listing(name, tape.day).exchange == tape.venue)


def _cautions(view: View, tape: Tape, figures: dict[str, str]) -> Iterator[str]:
    closes, last = session_of(view.reference, tape.venue, tape.day).closes, int(tape.rows["time"].max())
    if last < closes - _SUSPECT_SILENCE:
        times = [time_of(moment, zone_of(view.reference, tape.venue)).time() for moment in (last, closes)]
        yield f"The tape's last row is of {times[0]}, and {tape.venue} closes at {times[1]}. Check that it is whole."
    if unpriced := sorted(tape.books.keys() - figures.keys()):
        yield f"No trade sets a price for {some(unpriced, _NAMES_SHOWN)}, so the tape gives only turnover there."
    if others := [name for name in closed_elsewhere(view, tape) if name not in figures]:
        yield f"The closes of {some(others, _NAMES_SHOWN)} are not from the tape, and stay as recorded."


def check_choice(decisions: Choice | None) -> None:
    if decisions not in (None, "keep", "redo"):
        raise Refusal(f"{decisions!r} is no choice for decisions", "Choose keep or redo.")


def end_day(
    ledger: Location,
    exchange: str,
    date: When,
    *,
    reason: str | None = None,
    decisions: Choice | None = None,
    operator: str | None = None,
    dry_run: bool = False,
) -> Ended | Restatement:
    """Record an exchange's closes from its tape. With a `reason`, as a correction of closes that differ."""
    day, exchange = as_day(date), exchange.strip().upper()
    check_choice(decisions)

    def work(view: View) -> Ended | Restatement:
        tape = tape_with_trades(view, exchange, day)
        if reason is not None:
            request = Request(lambda stage: stage.tapes.end(exchange, day), require_reason(reason), decisions)
            if (restatement := make(view, request, dry_run=dry_run)).state != "unchanged":
                return restatement
        ended = stage_ending(view, tape, Stage(view, correcting=False).tally)
        if not ended.figures and not tape.ended:
            raise Refusal(f"No trade on the tape of {exchange} for {day} sets a price", "Load the rest of its trades.")
        try:
            remarks = [*_cautions(view, tape, ended.figures), *keep_published(view)]
        except Refusal as refusal:
            way_out = "To restate them, give `end-day` a --reason; its --dry-run shows the impact."
            raise Refusal(refusal.problems[-1].cause, way_out) from None
        rows = (
            (name, zip(ClosesRecorded.number_columns, row.split(","), strict=True))
            for name, row in ended.figures.items()
        )
        return Ended(
            position=view.family.version,
            exchange=exchange,
            date=day,
            trades=len(tape.rows),
            tape_hash=ended.hash,
            closes=tuple(Derived(security=name, **{c: float(cell) for c, cell in row if cell}) for name, row in rows),
            remarks=(*remarks, *["The day was ended already, and nothing has changed."] * (not view.family.staged)),
        )

    return writing(ledger, operator, "end-day", work, dry_run=dry_run)
