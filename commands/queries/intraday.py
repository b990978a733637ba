"""`intraday`: a day's values from its tape."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

from commands import session
from commands.inputs.trades.times import time_on
from commands.session import AsKnown, Location, When, as_day, reading
from events.base import Model
from events.methodology import Series
from events.tape import DayEnded, TapeAnchored
from ledger.errors import Refusal
from projections.explanation.report import Explanation
from projections.report import Report, Rows, counted, precise, rounded
from projections.tape.explaining import MomentExplainer
from projections.tape.hours import moment_of, time_of, times_of
from projections.tape.trading_day import Tapes, TradingDay
from projections.view import View


class Extreme(Model):
    """A level, and the first time at which it was reached."""

    time: dt.datetime
    level: float


class Intraday(Report):
    """`levels[n]` is the value at `times[n]`."""

    index: str
    series: str
    date: dt.date
    high: Extreme
    low: Extreme
    times: tuple[dt.datetime, ...]
    levels: tuple[float, ...]

    def _table(self) -> Rows:
        return ("time", "level"), list(zip(self.times, self.levels, strict=True))

    def _text(self) -> str:
        extremes = (("High", self.high), ("Low", self.low))
        told = ", ".join(f"{name} {rounded(each.level)} at {each.time.time()}" for name, each in extremes)
        return f"{super()._text()}\n\n{told}."

    def _data(self) -> Any:
        def row(time: dt.datetime, level: float) -> dict[str, object]:
            return {"time": time.isoformat(), "level": level}

        extremes = {"high": row(self.high.time, self.high.level), "low": row(self.low.time, self.low.level)}
        values = list(map(row, self.times, self.levels))
        return {"index": self.index, "series": self.series, "date": self.date, **extremes, "values": values}


def has_tape(view: View, symbol: str, day: dt.date) -> bool:
    """Whether one of the index's exchanges has a tape for the day. It reads no tape."""
    index = view.reference.index(symbol)
    venues = {recorded.event.venue for recorded in view.family.events_on(day, TapeAnchored, DayEnded)}
    return (
        day != index.definition.base_date
        and index.underlying is None
        and index.is_calculated(day)
        and not venues.isdisjoint(index.definition.exchanges)
    )


def taped_day(view: View, symbol: str, day: dt.date, tapes: Tapes | None = None) -> TradingDay:
    trading = TradingDay(view, symbol, day, tapes)
    if not has_tape(view, symbol, day):
        raise Refusal(f"There is no tape for {symbol} on {day}", "`load` the day's trades, or give them to --follow.")
    return trading


def cautions(trading: TradingDay) -> Iterator[str]:
    """What a reader of the values should know about their inputs."""
    untaped = [
        name for name, books in trading.books.items() if name in trading.lines.exchanges and not books.tape.books
    ]
    if untaped:
        yield f"There are no trades for {', '.join(untaped)}: the members there stay at their opening prices."
    if trading.foreign and not any(tape.spots for tape in trading.rates.tapes):
        yield f"There are no spot rates: {', '.join(trading.foreign)} stay at the fixes of {trading.start.eve}."
    for tape in (tape for tape in trading.used_tapes if tape.bad_lines):
        first, count = tape.bad_lines[0], counted(len(tape.bad_lines), "bad line")
        yield f"The feed of {tape.venue} had {count}, first line {first.line}: {first.cause}."
    yield from trading.remarks


def _count_due(trading: TradingDay) -> int:
    """All of a day's values, unless the day is under way."""
    now, schedule = session.now(), trading.schedule
    tapes = [books.tape for books in trading.books.values()]
    if now.astimezone(schedule.zone).date() != trading.day or all(tape.ended for tape in tapes):
        return len(schedule.ticks)
    latest = max(moment_of(now), *(int(tape.rows["time"].max(initial=0)) for tape in tapes))
    return max(1, schedule.count_through(latest))


def _difference(trading: TradingDay, series: Series, last: float) -> Iterator[str]:
    published = trading.view.family.values(trading.day).get(trading.index.symbol)
    if published and (close := published.levels.get(series, last)) != last:
        cause = "which uses the day's fixes and the recorded closes, not the spot rates and the tape"
        yield f"The last value, {precise(last)}, is not the published close, {precise(close)}, {cause}."


def intraday_of(view: View, index: str, date: When, series: str | None = None, tapes: Tapes | None = None) -> Intraday:
    """As `intraday`, on an open view. Calls on one view can share `tapes`, so that each tape is read once."""
    methodology, series = view.resolve(index, series)
    trading = taped_day(view, methodology.symbol, as_day(date), tapes)
    ticks = trading.schedule.ticks[: _count_due(trading)]
    levels = trading.levels(series, ticks)
    times = times_of(ticks, trading.schedule.zone)
    high, low = (Extreme(time=times[levels.index(level)], level=level) for level in (max(levels), min(levels)))
    return Intraday(
        index=methodology.symbol,
        series=series,
        date=trading.day,
        high=high,
        low=low,
        times=tuple(times),
        levels=tuple(levels),
        remarks=(*cautions(trading), *_difference(trading, series, levels[-1])),
    )


def explain_moment(view: View, symbol: str, series: Series, day: dt.date, time: str | dt.time) -> Explanation:
    trading = taped_day(view, symbol, day)
    schedule = trading.schedule
    moment = moment_of(time_on(day, time, schedule.zone))
    explanation = MomentExplainer(trading, series, moment).explained()
    remarks = list(cautions(trading))
    if moment > schedule.last:
        remarks.append(f"The day's last value is that of {time_of(schedule.last, schedule.zone).time()}.")
    elif moment not in schedule.ticks:
        remarks.append(f"{symbol} has no value of its own at {time}: this is what it would have been.")
    return explanation.model_copy(update={"remarks": tuple(remarks)})


def intraday(
    ledger: Location, index: str, date: When, *, series: str | None = None, as_known: AsKnown = None
) -> Intraday:
    """A day's values, with their high and low, from the recorded tape on the opening basket and divisor."""
    with reading(ledger, as_known) as view:
        return intraday_of(view, index, date, series)
