"""What a client gets for one index and one day, as the bytes of each file."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator, Sequence

from commands.queries.notice import Notice
from commands.queries.upcoming import upcoming_of
from events.facts import Close, Fix
from events.publications import Values
from events.recordings import FactsWithdrawn
from ledger.chain import Stamp
from ledger.errors import Refusal
from ledger.facts import days_with, entries_on
from ledger.reference import Methodology
from ledger.rules.trading_days import ONE_DAY
from projections.engine import Engine
from projections.index.context import Index
from projections.outlook.projection import holdings, run_to
from projections.report import Cell, csv_table, pick
from projections.view import View

Files = dict[str, bytes]
Row = Sequence[Cell]

_MEMBERS = "date index security issuer isin exchange currency index_shares capping_factor price fx market_value weight"
_COMING = "effective kind what security terms announced"


def _csv(columns: str, rows: Iterable[Row]) -> bytes:
    return f"{csv_table(columns.split(), rows)}\n".encode()


def _members(index: Index, day: dt.date, rates_of: dt.date) -> Iterator[Row]:
    for security, held in holdings(index, rates_of).items():
        listing = index.market.listing[security]
        rate = index.market.rates.value(listing.currency, index.currency, rates_of)
        names = security, listing.issuer_name, listing.isin, listing.exchange, listing.currency
        yield day, index.symbol, *names, held.index_shares, held.capping_factor, held.price, rate, *held[-2:]


def levels_file(index: Methodology, day: dt.date, values: Values | None) -> Files:
    """A day whose values were withdrawn has the heading alone."""
    symbols = {series: symbol for symbol, series in index.definition.symbols.items()}
    rows = [
        (day, index.symbol, series, symbols.get(series), index.definition.currency, *figures)
        for series in index.definition.series
        if values and (figures := values.figures(series))
    ]
    return {"levels.csv": _csv("date index series symbol currency level divisor market_value", rows)}


def _opening_files(engine: Engine, symbol: str) -> Files:
    start, day = engine.starts[symbol], engine.day
    divisors = [
        (day, symbol, series, start.previous.divisors[series], divisor, start.market_values[series])
        for series, divisor in start.divisors.items()
    ]
    dividends = [
        (day, symbol, cash.action.security, kind, shares, cash.per_share, cash.currency, rate, tax, value)
        for kind, payments in (("ordinary", start.dividends), ("special", start.specials))
        for cash, shares, rate, tax, value in payments
    ]
    return {
        "opening.csv": _csv(_MEMBERS, _members(engine.indexes[symbol], day, start.eve)),
        "divisors.csv": _csv("date index series previous_divisor divisor market_value", divisors),
        "dividends.csv": _csv("date index security kind index_shares amount currency fx tax market_value", dividends),
    }


def daily_files(view: View, index: Methodology, days: Collection[dt.date]) -> Iterator[tuple[dt.date, Files]]:
    """For published days, in order: the levels, the closing weights, and the open of the next calculation day.

    A derived index has no members, and so only levels.
    """
    symbol, engine = index.symbol, None
    for day in sorted(days):
        published = view.family.values(day).get(symbol)
        files = levels_file(index, day, published)
        if published and not index.underlying:
            # The open of the next day is the start of that day's own files, so a run of days takes one pass.
            if engine is None or engine.day != day:
                engine = view.engine(day - ONE_DAY, [symbol])
                engine.limits.clear()
                engine.open()
            if engine.close().get(symbol) != published:
                cause = f"The calculation of {symbol} on {day} does not give the published values"
                raise Refusal(cause, "Run `verify` to find the fault, and `replay` to rebuild the read tables.")
            files["closing.csv"] = _csv(_MEMBERS, _members(engine.indexes[symbol], day, day))
            if index.is_calculated(following := index.days.shift(day, 1)):
                engine.advance(following - ONE_DAY)
                engine.open()
                files |= _opening_files(engine, symbol)
        yield day, files


def _without_later_prices(view: View, day: dt.date) -> View:
    """Closes and rates that are loaded and not published may be the very ones that are held."""
    fork = view.fork()
    fork.family.stamp = Stamp(dt.datetime.min, "reader", "run")
    for kind in (Close, Fix):
        for later in (later for later in days_with(view.family, kind) if later > day):
            keys = tuple(entries_on(view.family, kind, later))
            fork.family.record(FactsWithdrawn(kind=kind.kind, date=later, keys=keys))
    return fork


def outlook_files(view: View, index: Methodology, last: dt.date) -> Files:
    """What is announced after the last published day, and each announced basket at that day's prices."""
    coming = upcoming_of(view, index.symbol).announcements
    files = {"upcoming.csv": _csv(_COMING, pick(coming, _COMING.split()))}
    if effective := sorted({each.effective for each in coming if each.kind in ("decision", "basket")}):
        known, rows = _without_later_prices(view, last), list[Row]()
        for day in filter(index.is_calculated, effective):
            outcome = run_to(known, known.reference.index(index.symbol), day)
            members = _members(outcome.index, day, outcome.index.state.day or last)
            rows += [(*row, last, not outcome.projected) for row in members]
        files["pro-forma.csv"] = _csv(f"{_MEMBERS} prices_of decided", rows)
    return files


def notice_files(notice: Notice, symbol: str) -> Files:
    """The notice, with this index's values and decisions alone: a client may have a licence for no other."""
    values = tuple(each for each in notice.values if each.index == symbol)
    decisions = tuple(each for each in notice.decisions if each.index == symbol)
    own = notice.model_copy(update={"values": values, "decisions": decisions})
    name = f"notice-{notice.position}"
    return {f"{name}.txt": f"{own.render()}\n".encode(), f"{name}.csv": f"{own.render('csv')}\n".encode()}
