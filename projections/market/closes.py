"""A day's closes, from their stored columns into the market's."""

import datetime as dt
from collections.abc import Collection, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from events.facts import Close
from events.recordings import ClosesRecorded, FactsWithdrawn
from events.tape import DayEnded, VwapsDisregarded
from ledger.columns import by_text, numbers
from ledger.facts import statements
from projections.market.market import Market, month_number
from projections.market.state import Floats, Slots
from projections.mended import mended

KEPT_MONTHS = 12
_KEPT_LAYOUTS = 64


class Layout(NamedTuple):
    slots: Slots
    exchanges: list[str]


class Batch(NamedTuple):
    """Some securities of one day, and their `COLUMNS`."""

    layout: Layout
    columns: list[Floats | None]


COLUMNS = "close", "vwap", "turnover", "volume"
_TEXTS = attrgetter(*COLUMNS)


def _activity(volume: Floats | None, turnover: Floats | None) -> Floats | None:
    """Above zero where a share traded. A row with no volume goes by its turnover."""
    if volume is None or turnover is None:
        return turnover if volume is None else volume
    return np.where(np.isnan(volume), turnover, volume)


@mended
def traded_rows(market: Market, slots: Slots, close: Floats, volume: Floats) -> NDArray[np.bool_] | slice:
    """A row that repeats the last close with a volume of 0 is no close, so it undoes no action's adjustment."""
    idle = volume == 0
    return ~(idle & (close == market.state.last_close[slots])) if np.count_nonzero(idle) else slice(None)


@mended
def forget_vwaps(market: Market, slots: Slots) -> None:
    """These shares traded, and the file gives no VWAP. An earlier one may stand in only for a share that did not."""
    market.state.vwap[slots] = np.nan


@mended
def other_turnover(market: Market, ended: DayEnded) -> dict[str, str]:
    """Reported trades count in turnover, also on a day when the share has no sale."""
    return ended.other_turnover or {}


class CloseReader:
    """Most days list the same securities, so their slots are looked up once."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self._layouts: dict[tuple[str, ...], Layout] = {}
        self._edition = market.edition
        self.read_through, self._ahead = market.day, dict[str, Floats]()
        self._last: tuple[dt.date, list[Batch]] = dt.date.min, []

    def read_ahead(self, days: Sequence[dt.date]) -> None:
        """Unpack the columns of some days to come, as that is several times quicker for many at once."""
        events = (each.event for day in days for each in self.market.family.events(ClosesRecorded, day))
        self._ahead = by_text(text for event in events for text in _TEXTS(event) if text)
        self.read_through = days[-1]

    def _column(self, parts: tuple[str | None, ...]) -> Floats | None:
        if parts[0] is None:
            return None
        columns = [self._ahead[part] if part in self._ahead else numbers(part) for part in parts if part is not None]
        return np.concatenate(columns) if len(columns) > 1 else columns[0]

    def layout(self, securities: tuple[str, ...]) -> Layout:
        market = self.market
        if self._edition != market.edition or len(self._layouts) > _KEPT_LAYOUTS:
            self._layouts, self._edition = {}, market.edition
        if securities not in self._layouts:
            names = "\t".join(securities).split("\t")
            slots = np.array([market.slot[security] for security in names], dtype=np.intp)
            exchanges = sorted(set(market.exchanges[slots].tolist()))
            self._layouts[securities] = Layout(slots, exchanges)
        return self._layouts[securities]

    def batches(self, day: dt.date) -> list[Batch]:
        """A day's closes in force, as they were loaded."""
        return self._last[1] if self._last[0] == day else self._batches(day)

    def _batches(self, day: dt.date) -> list[Batch]:
        """The events that state the same columns are taken together, as most of the cost is for each batch."""
        family = self.market.family
        events = [recorded.event for recorded in family.events(ClosesRecorded, day)]
        if not events:
            return []
        if family.catalog.positions_on(FactsWithdrawn.topic, day) or not self._apart(events):
            return self._in_force(day)
        alike: dict[tuple[bool, ...], list[tuple[Any, ...]]] = {}
        for event in events:
            row = event.securities, *_TEXTS(event)
            alike.setdefault((row[2] is None, row[3] is None, row[4] is None), []).append(row)
        batches = (zip(*group, strict=True) for group in alike.values())
        return [Batch(self.layout(securities), list(map(self._column, columns))) for securities, *columns in batches]

    def _in_force(self, day: dt.date) -> list[Batch]:
        """The day's rows, less those that have been superseded or withdrawn."""
        market, spare = self.market, len(self.market.slot)  # The spare place takes securities that are withdrawn too.
        table, unlisted = np.full((len(COLUMNS), spare + 1), np.nan), set[str]()
        for event in (recorded.event for recorded in statements(market.family, Close.kind, day)):
            if isinstance(event, ClosesRecorded):
                names = event.securities.split("\t")
                unlisted.update(name for name in names if name not in market.slot)
                slots = np.array([market.slot.get(name, spare) for name in names])
                for column, text in zip(table, _TEXTS(event), strict=True):
                    column[slots] = np.nan if text is None else numbers(text)
            elif isinstance(event, FactsWithdrawn):
                unlisted.difference_update(name for (name,) in event.keys)
                table[:, [market.slot.get(name, spare) for (name,) in event.keys]] = np.nan
        assert not unlisted, "every close in force is of a listed security"
        if not len(slots := np.flatnonzero(~np.isnan(table[0, :spare]))):
            return []
        layout = Layout(slots, sorted(set(market.exchanges[slots].tolist())))
        return [Batch(layout, [None if np.isnan(column).all() else column for column in table[:, slots]])]

    def _apart(self, events: list[ClosesRecorded]) -> bool:
        """Whether no event can supersede a row of another."""
        if len(events) == 1:
            return True
        exchanges = [exchange for event in events for exchange in self.layout((event.securities,)).exchanges]
        return len(set(exchanges)) == len(exchanges)

    def apply(self) -> None:
        """Set the day's prices and add its turnover. Closes on a day that their exchange was shut count for nothing."""
        market = self.market
        ended = {each.event.venue: each.event for each in market.family.events(DayEnded, market.day)}
        self._last = market.day, self._batches(market.day)
        for (slots, exchanges), columns in self._last[1]:
            trading = [exchange for exchange in exchanges if market.reference.days(exchange).is_open(market.day)]
            if len(trading) < len(exchanges):
                kept = np.isin(market.exchanges[slots], trading)
                slots, columns = slots[kept], [None if column is None else column[kept] for column in columns]
            market.with_closes.update(trading)
            self._set(ended, slots, *columns)
            if (vwap := columns[1]) is not None:
                has_gaps = np.count_nonzero(lacking := np.isnan(vwap))
                market.with_vwaps.update(market.exchanges[slots[~lacking]].tolist() if has_gaps else trading)
        # A day that was ended from its tape has stated its VWAPs even if there is none: the last ones then count.
        market.with_vwaps.update(ended)
        market.with_vwaps.update(each.event.venue for each in market.family.events(VwapsDisregarded, market.day))
        for event in ended.values():
            for security, amount in other_turnover(market, event).items():
                if security in market.slot and not market.closed_today(security):
                    self._month(market.state.turnover)[market.slot[security]] += float(amount)

    def _set(self, ended: Collection[str], slots: Slots, *columns: Floats | None) -> None:
        close, vwap, turnover, volume = columns
        assert close is not None
        market, state = self.market, self.market.state
        traded = slice(None) if volume is None else traded_rows(market, slots, close, volume)
        self.set_prices(slots[traded], close[traded])
        if vwap is not None or volume is not None:
            vwaps = np.full(len(slots), np.nan) if vwap is None else vwap
            amounts = (None if column is None else column[traded] for column in (volume, turnover))
            self._set_vwaps(ended, slots[traded], vwaps[traded], *amounts)
        if turnover is not None:
            unstated = np.isnan(turnover)
            if not np.count_nonzero(unstated):
                self._month(state.turnover)[slots] += turnover
                return
            self._month(state.turnover)[slots] += np.where(unstated, 0.0, turnover)
        if volume is not None:
            estimate = volume * (close if vwap is None else np.where(np.isnan(vwap), close, vwap))
            unneeded = np.isnan(estimate) if turnover is None else np.isnan(estimate) | ~unstated
            if not unneeded.all():
                estimate[unneeded] = 0.0
                self._month(state.turnover)[slots] += estimate
                self._month(state.estimated_turnover)[slots] += estimate

    def set_prices(self, slots: Slots, close: Floats) -> None:
        market, state = self.market, self.market.state
        if np.count_nonzero(last := state.closed_on[slots]) < len(slots):
            market.first_closes.update(state.securities[slot] for slot in slots[last == 0])
            market.touched |= market.first_closes
        state.price[slots], state.last_close[slots], state.closed_on[slots] = close, close, market.day.toordinal()

    def _set_vwaps(
        self, ended: Collection[str], slots: Slots, vwap: Floats, volume: Floats | None, turnover: Floats | None
    ) -> None:
        market, state = self.market, self.market.state
        disregards = market.family.events(VwapsDisregarded, market.day)
        if not disregards and not np.count_nonzero(np.isnan(vwap)):
            state.vwap[slots], state.vwap_on[slots] = vwap, market.day.toordinal()
            return
        counts, activity = np.ones(len(slots), dtype=np.bool_), _activity(volume, turnover)
        for disregard in (each.event for each in disregards):
            named = [market.slot[name] for name in disregard.securities if name in market.slot]
            counts &= ~np.isin(slots, named) if disregard.securities else market.exchanges[slots] != disregard.venue
        stated = counts & ~np.isnan(vwap)
        state.vwap[slots[stated]], state.vwap_on[slots[stated]] = vwap[stated], market.day.toordinal()
        if activity is not None and (unknown := counts & ~stated & (activity > 0)).any():
            if ended:
                unknown &= ~np.isin(market.exchanges[slots], list(ended))
            forget_vwaps(market, slots[unknown])

    def _month(self, months: dict[int, Floats]) -> Floats:
        month = month_number(self.market.day)
        if month not in months:
            for old in [old for old in months if old <= month - KEPT_MONTHS]:
                del months[old]
            months[month] = np.zeros(len(self.market.slot))
        return months[month]
