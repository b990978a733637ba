"""One command's input, from tables and typed facts to staged events."""

import datetime as dt
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TYPE_CHECKING

from commands.clock import early_closes
from commands.inputs.calendars import cover, require_exchange
from commands.inputs.intake import Intake, Table
from commands.inputs.staging import checks
from commands.inputs.staging.columns import ColumnStage
from commands.inputs.staging.listings import ListingCheck
from commands.inputs.staging.mergers import check_mergers
from commands.inputs.staging.moved_dates import check_unmoved
from commands.inputs.staging.rows import Row, RowStage, published_before_ending
from commands.inputs.staging.split_adjusted import check_dividends
from commands.inputs.tally import Tally, title
from events.base import FIRST_DAY, Event, Fact, Source
from events.corrections import CalculationAdopted, FactChange
from events.facts import BasketMember
from events.recordings import (
    RECORDINGS,
    ClosesRecorded,
    ColumnsRecorded,
    FactsRecorded,
    FactsWithdrawn,
    InputDisregarded,
)
from events.tape import STREAM_PREFIX, TapeEvent, TradesDisregarded
from ledger.errors import Problem, Refusal
from ledger.facts import Key, entries_on
from projections.report import counted
from projections.view import View

if TYPE_CHECKING:
    from commands.inputs.staging.blocks import CloseBlocks
    from commands.inputs.trades.recording import TapeStage

_DAYS_SHOWN = 12


def _is_closes_header(header: Sequence[str]) -> bool:
    numbers = set(header[2:])
    is_known = "close" in numbers and numbers <= set(ClosesRecorded.number_columns)
    return list(header[:2]) == ["date", "security"] and is_known and len(numbers) == len(header) - 2


class Stage:
    """Collect with `add`, `add_fact` and `withdraw`; then `finish` stages the events on the view, or refuses."""

    def __init__(self, view: View, *, correcting: bool) -> None:
        self.view = view
        self.intake = Intake([entry.fact for rows in view.reference.listings.values() for entry in rows], view=view)
        self.intake.shortcut, self.intake.opened = self.add_block, view.head.inputs
        self.tally = Tally(self.intake, correcting)
        self.columns = {
            kind: ColumnStage(recording, self.tally)
            for kind, recording in RECORDINGS.items()
            if issubclass(recording, ColumnsRecorded)
        }
        self.rows = {kind: RowStage(kind, self.tally) for kind in RECORDINGS if kind not in self.columns}
        self._withdrawn: dict[tuple[str, dt.date], set[Key]] = {}
        self._whole_baskets: set[tuple[str, str]] = set()
        self._typed: list[Row] = []
        self._tapes: TapeStage | None = None
        self._close_blocks: CloseBlocks | None = None

    @property
    def tapes(self) -> "TapeStage":
        """Made on first use: most commands have no trades, and need not import numpy."""
        from commands.inputs.trades.recording import TapeStage

        self._tapes = self._tapes or TapeStage(self.view, self.tally)
        return self._tapes

    def _of(self, kind: str) -> ColumnStage | RowStage:
        return self.columns.get(kind) or self.rows[kind]

    def own_symbol(self, name: str) -> str:
        """A published symbol such as OMXC25GI stands for its index."""
        indexes = self.view.reference.indexes.values()
        return next((index.symbol for index in indexes if name in index.definition.symbols), name)

    def add(self, table: Table) -> None:
        if names := table.columns.get("index"):
            own = {name: self.own_symbol(name) for name in set(names)}
            table.columns["index"] = [own[name] for name in names]
        (self._of(table.kind) if table.kind in RECORDINGS else self.tapes).add(table)
        if table.kind == "baskets":
            self._whole_baskets.update(zip(table.columns["effective_date"], table.columns["index"], strict=True))

    def add_block(self, source: Source, header: Sequence[str], line: int, text: str) -> bool:
        """Take lines of a plain CSV file unread, if they are trades or closes that need no converting."""
        arriving = (key[0] for rows in self.rows["securities"].rows.values() for key in rows)
        known = chain(self.view.reference.listings, arriving)
        if {"time", "quantity"} <= set(header):
            return self.tapes.packer.add_block(source, header, line, text, known)
        if not _is_closes_header(header):
            return False
        from commands.inputs.staging.blocks import CloseBlocks  # It needs numpy, which a short file does without.

        self._close_blocks = self._close_blocks or CloseBlocks(known)
        pieces = self._close_blocks.pieces(source, header, line, text)
        for day, piece in pieces or ():
            self.columns["closes"].add_piece(day, piece)
        return pieces is not None

    def add_fact(self, fact: Fact, source: Source, line: int = 0) -> None:
        self._of(fact.kind).add_fact(fact, source, line)
        if fact.kind in self.columns:
            self._typed.append(Row(fact, source, line))

    def add_event(self, event: Event) -> None:
        """Take over the facts or withdrawals of an event that was staged once before."""
        if isinstance(event, TapeEvent):
            self.tapes.add_event(event)
        elif isinstance(event, FactsRecorded):
            # Closes from a tape are derived anew.
            is_derived = self._tapes is not None and event.source.file.startswith(STREAM_PREFIX)
            for fact, line in () if is_derived else event.numbered():
                self.add_fact(fact, event.source, line)
        elif isinstance(event, FactsWithdrawn):
            derived = self._tapes.withdrawn_closes(event) if self._tapes else ()
            for key in (key for key in event.keys if key not in derived):
                self.withdraw(event.kind, event.date, key, Source(file="the proposal"))
        elif isinstance(event, InputDisregarded):
            self.intake.disregarded.append(event)
        elif isinstance(event, CalculationAdopted):
            self._adopt(event)

    def _adopt(self, event: CalculationAdopted) -> None:
        reference = self.view.reference
        if reference.calculation < event.calculation:
            day = min((index.definition.base_date for index in reference.indexes.values()), default=FIRST_DAY)
            versions = {"old": {"calculation": reference.calculation}, "new": {"calculation": event.calculation}}
            self.tally.changes.append(
                FactChange.model_validate({"kind": "calculation", "date": day, "key": ()} | versions)
            )
            self.view.family.record(event)
            self.view.refresh()

    def withdraw(self, kind: str, day: dt.date, key: Key, source: Source, line: int = 0) -> None:
        if key not in entries_on(self.view.family, RECORDINGS[kind].fact, day):
            self.tally.problem(f"there is no {title(kind, day, key)} to withdraw", "See `log`.", source, line)
        else:
            self._withdrawn.setdefault((kind, day), set()).add(key)

    def withdraws(self, kind: str, day: dt.date, key: Key) -> bool:
        return key in self._withdrawn.get((kind, day), ())

    def refuse_if_faulty(self) -> None:
        if problems := self.intake.problems:
            raise Refusal(sorted(dict.fromkeys(problems), key=lambda problem: (problem.file or "", problem.line or 0)))

    def finish(self) -> None:
        view, tally = self.view, self.tally
        known = set(view.reference.listings)
        self._find_moves()
        self._find_dropped_members()
        self._stage_withdrawals()
        count = len(self.intake.problems)
        self._stage_standing_data()
        is_standing_data_sound = len(self.intake.problems) == count
        days = {*self.columns["closes"].days, *self.rows["actions"].rows}
        others = [stage for kind, stage in self.rows.items() if kind not in ("securities", "calendar")]
        for stage in others:
            stage.stage(view)
        count = len(self.intake.problems)
        checks.check_names(view, self._typed, tally)
        if vanished := known - view.reference.listings.keys():
            for security, kind in sorted(checks.still_named(view, vanished).items()):
                cause = f"{security} would have no securities row left, but {kind} rows name it"
                self.intake.problems.append(Problem(cause, "Withdraw those too, or replace the row."))
        are_all_listed = len(self.intake.problems) == count
        checks.check_names(view, [row for stage in self.rows.values() for row in stage.recorded], tally)
        if len(self.intake.problems) == count:
            checks.check_baskets(view, self.rows["baskets"].recorded, tally)
            checks.check_what_is_left(view, self._withdrawn, self.rows["baskets"].recorded, tally)
            check_mergers(view.reference, self.rows["actions"].recorded, tally)
        check_dividends(view, self.rows["actions"].recorded, tally)
        earlier = len(view.family.staged)
        if are_all_listed:
            for columns in self.columns.values():
                columns.stage(view)
        if not self.intake.problems:
            check_unmoved(view, (each.event for each in view.family.staged[earlier:]), tally)
        if not self.intake.problems and view.reference.calculation > 1:
            staged = (each.event for each in view.family.staged[earlier:])
            ListingCheck(view.reference, tally).run(
                self.rows["actions"].recorded, self.rows["holders"].recorded, staged
            )
        if not tally.correcting:
            self._keep_disregards()
        # Trades need their listings and calendars to be sound.
        if self._tapes and are_all_listed and is_standing_data_sound:
            self._tapes.stage()
        self.intake.problems += early_closes(view.reference, (each.event for each in view.family.staged[earlier:]))
        self.refuse_if_faulty()
        checks.warn_of_twins(view, self.rows["actions"].recorded, tally)
        checks.warn_of_odd_inverses(view, self.rows["fx"].recorded, tally)
        if attributes := self.rows["attributes"].recorded:
            checks.warn_of_like_attributes(view, attributes, tally)
        if listings := self.rows["securities"].recorded:
            checks.warn_of_dropped_columns(view, listings, tally)
            checks.warn_of_like_issuers(view, listings, tally)
        if tally.new["closes"] or tally.new["actions"]:
            checks.warn_of_adjusted_closes(view, days, tally)
        self._stage_disregarded()
        if any(tally.new[kind] for kind in ("tax", "attributes", "methodology", "cessation")):
            view.refresh()

    def _keep_disregards(self) -> None:
        """A VWAP from a file would bring trades back that an operator has disregarded."""
        family = self.view.family
        for event in (recorded.event for recorded in family.staged):
            if isinstance(event, ClosesRecorded) and event.vwap is not None:
                disregards = family.events(TradesDisregarded, event.date)
                if any(each.event.venue == event.exchange for each in disregards):
                    cause = (
                        f"trades of {event.exchange} on {event.date} are disregarded, so its VWAPs come from its tape"
                    )
                    self.tally.problem(cause, "Leave these VWAPs out, and run `end-day`.", event.source, 0)

    def _find_moves(self) -> None:
        for text, (fact, source, line) in self.rows["actions"].moves:
            day = dt.date.fromisoformat(text)
            done = fact.key in entries_on(self.view.family, type(fact), fact.day)
            if day == fact.day or (done and fact.key not in entries_on(self.view.family, type(fact), day)):
                continue
            if self.tally.correcting:
                self.withdraw("actions", day, fact.key, source, line)
            else:
                self.tally.problem("previous_ex_date moves a recorded action", "Use `correct`.", source, line)

    def _find_dropped_members(self) -> None:
        """A file gives a basket whole: a member that it lacks is withdrawn, or contradicts the recorded basket."""
        for day, rows in self.rows["baskets"].rows.items():
            recorded = entries_on(self.view.family, BasketMember, day)
            for symbol in sorted({key[0] for key in recorded} & {key[0] for key in rows}):
                old, new = ({key for key in keys if key[0] == symbol} for keys in (recorded, rows))
                if old == new or (day.isoformat(), symbol) not in self._whole_baskets:
                    continue
                if self.tally.correcting:
                    self._withdrawn.setdefault(("baskets", day), set()).update(old - new)
                else:
                    names = ", ".join(sorted(key[1] for key in old ^ new))
                    cause = f"the basket of {symbol} for {day} differs from the recorded one in {names}"
                    self.tally.problem(cause, "To replace the basket, use `correct`.", *rows[min(new)][1:])

    def _stage_withdrawals(self) -> None:
        for (kind, day), keys in sorted(self._withdrawn.items()):
            entries = entries_on(self.view.family, RECORDINGS[kind].fact, day)
            for key in sorted(keys):
                self.tally.change(entries[key], None)
            if keys:
                last = published_before_ending(self.view, (entries[key].fact for key in keys))
                event = FactsWithdrawn(kind=kind, date=day, keys=tuple(sorted(keys)), last_published=last)
                self.view.family.record(event)
        if self._withdrawn:
            self.view.refresh()

    def _stage_standing_data(self) -> None:
        view, securities, calendar = self.view, self.rows["securities"], self.rows["calendar"]
        securities.stage(view)
        exchanges = []
        for exchange, row in checks.listed_exchanges(securities.recorded).items():
            try:
                require_exchange(view, exchange)
                exchanges.append(exchange)
            except Refusal as refusal:
                self.tally.problem(*refusal.problems[0][:2], row.source, row.line)
        calendar.stage(view)
        if securities.recorded or calendar.recorded:
            view.refresh()
        cover(view, exchanges, self.columns["closes"].days)

    def _stage_disregarded(self) -> None:
        days: dict[tuple[str, str], list[str]] = {}
        for event in self.intake.disregarded:
            if event not in (recorded.event for recorded in self.view.family.events(type(event), event.day)):
                self.view.family.record(event)
                if event.date:
                    days.setdefault((event.source.file, event.cause), []).append(str(event.date))
        for (file, cause), dates in days.items():
            shown = ", ".join(dates[:_DAYS_SHOWN]) + (", ..." if len(dates) > _DAYS_SHOWN else "")
            self.intake.remarks.append(f"{file}: disregarded on {counted(len(dates), 'day')}: {cause} ({shown}).")

    def add_all(self, tables: Iterable[Table]) -> None:
        for table in tables:
            self.add(table)
