"""`upcoming`: announced actions and decisions, and the next opening basket."""

import datetime as dt
from collections.abc import Iterator

from commands.session import AsKnown, Location, reading
from events.actions import Action
from events.base import LAST_DAY, Model
from ledger.errors import Damage, Refusal
from ledger.reference import Methodology
from ledger.rules.trading_days import ONE_DAY
from projections.engine import Engine
from projections.index.context import Index
from projections.index.opening import Adjustment
from projections.outlook.announcements import NOTICE_NORM, Announcement, Announcer
from projections.outlook.projection import holdings
from projections.report import STYLES, Report, Rows, counted, precise, rows_of, text_table
from projections.view import View


class OpeningMember(Model):
    security: str
    issuer: str
    index_shares: float
    price: float
    market_value: float
    weight: float


class NextOpen(Model):
    """An index at the open of its first unpublished day. If that would be refused, `refusal` says why."""

    index: str
    date: dt.date
    divisor: float | None = None
    changes: tuple[str, ...] = ()
    members: tuple[OpeningMember, ...] = ()
    refusal: str | None = None


class Upcoming(Report):
    business_date: dt.date | None
    notice_norm: int
    announcements: tuple[Announcement, ...]
    openings: tuple[NextOpen, ...]

    def _table(self) -> Rows:
        return rows_of(Announcement, self.announcements)

    def _parts(self) -> Iterator[str]:
        heading = f"Business date {self.business_date}. The norm for notice is {self.notice_norm} trading days."
        yield f"{heading}\n{text_table(*self._table()) if self.announcements else 'Nothing is announced.'}"
        for opening in self.openings:
            heading = f"{opening.index} at the open of {opening.date}"
            if opening.divisor is None:
                yield f"{heading} cannot be calculated: {opening.refusal}"
                continue
            lines = [f"{heading}: {counted(len(opening.members), 'member')}, divisor {precise(opening.divisor)}"]
            lines += [f"- {change}" for change in opening.changes]
            if len(self.openings) == 1:
                lines.append(text_table(*rows_of(OpeningMember, opening.members), STYLES))
            yield "\n".join(lines)

    def _text(self) -> str:
        return "\n\n".join(self._parts())


def _concerned(index: Index) -> set[str]:
    state = index.state
    baskets = [state.basket, *(pending.basket for pending in state.pending.values() if pending.basket)]
    selected = (name for data in state.reference_data.values() for name in data.members or ())
    return {*state.updates, *selected, *(name for basket in baskets for name in (*basket.shares, *basket.awaited))}


def _change(adjustment: Adjustment) -> str:
    action = adjustment.action
    return f"{action.security}, {action.action}: {adjustment.note}" if action else adjustment.note


def _next_open(view: View, symbol: str, day: dt.date, shared: Engine | None) -> NextOpen:
    try:
        engine = shared if shared and symbol in shared.starts else view.opened(symbol, day)
        index, start = engine.indexes[symbol], engine.starts[symbol]
        held = holdings(index, start.eve)
    except Damage:
        raise
    except Refusal as refusal:
        return NextOpen(index=symbol, date=day, refusal=str(refusal))
    members = tuple(
        OpeningMember(
            security=security,
            issuer=engine.market.listing[security].issuer_name,
            index_shares=line.index_shares,
            price=line.price,
            market_value=line.value,
            weight=line.weight,
        )
        for security, line in held.items()
    )
    changes = tuple(map(_change, start.adjustments))
    return NextOpen(index=symbol, date=day, divisor=start.divisors["price"], changes=changes, members=members)


def _opened(engine: Engine, symbols: list[str], day: dt.date) -> Engine | None:
    """The engine after a day's open. None if that is refused: then each index is tried alone, to tell the cause."""
    try:
        engine.advance(day - ONE_DAY)
        engine.limits |= dict.fromkeys(symbols, day)
        engine.open()
    except Refusal:
        return None
    return None if engine.refusals else engine


class _Outlook:
    def __init__(self, view: View, indexes: list[Methodology]) -> None:
        self.view = view
        self.concerns: dict[str, set[str]] = {}
        self.waiting: list[Action] = []
        self.openings: list[NextOpen] = []
        self.remarks: list[str] = []
        # Indexes that stand at the same day share one engine, as setting it up is most of the work.
        groups: dict[tuple[dt.date, dt.date], list[str]] = {}
        for index in (index for index in indexes if not index.underlying):
            last = view.reference.published_through(index.symbol)
            if last and index.is_calculated(day := index.days.shift(last, 1)):
                groups.setdefault((last, day), []).append(index.symbol)
        self._next: dict[str, tuple[set[str], NextOpen]] = {}
        for (last, day), symbols in groups.items():
            engine = view.engine(last, symbols)
            concerned = {symbol: _concerned(engine.indexes[symbol]) for symbol in symbols}
            self.waiting += engine.market.state.waiting
            shared = _opened(engine, symbols, day)
            self._next |= {symbol: (concerned[symbol], _next_open(view, symbol, day, shared)) for symbol in symbols}
        for index in indexes:
            self._add(index)

    def _add(self, index: Methodology) -> None:
        symbol, reference = index.symbol, self.view.reference
        if index.underlying:
            self.concerns[symbol] = set()
        elif reference.published_through(symbol) is None:
            start, exchanges = index.definition.base_date, index.definition.exchanges
            listed = {name for name in reference.listings if reference.listing(name, start).exchange in exchanges}
            self.concerns[symbol] = listed
            self.remarks.append(f"{symbol} has no opening basket yet: it starts at the close of {start}.")
        elif symbol in self._next:
            concerned, opening = self._next[symbol]
            self.concerns[symbol] = concerned | {each.security for each in opening.members}
            self.openings.append(opening)
            if opening.refusal:
                self.remarks.append(f"Publication of {symbol} will stop on {opening.date}: {opening.refusal}")


def upcoming_of(view: View, name: str | None = None) -> Upcoming:
    reference = view.reference
    indexes = [view.resolve(name)[0]] if name else list(reference.indexes.values())
    outlook = _Outlook(view, indexes)
    announcer = Announcer(view, outlook.concerns)
    # An index that is held has yet to meet the actions of the days that the others have published.
    last = reference.published_through(indexes[0].symbol) if name else None
    after = last or reference.last_published or (reference.business_date or LAST_DAY) - ONE_DAY
    actions = [each for each in announcer.actions(after, outlook.waiting) if each.indexes or not name]
    found = [*actions, *announcer.decisions(after), *announcer.baskets(), *announcer.changes()]
    return Upcoming(
        business_date=reference.business_date,
        notice_norm=NOTICE_NORM,
        announcements=tuple(sorted(found, key=lambda each: (each.effective, each.position))),
        openings=tuple(outlook.openings),
        remarks=tuple(outlook.remarks),
    )


def upcoming(ledger: Location, index: str | None = None, *, as_known: AsKnown = None) -> Upcoming:
    """What is announced for one index or for all, the notice that was given, and the next opening baskets."""
    with reading(ledger, as_known) as view:
        return upcoming_of(view, index)
