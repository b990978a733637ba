"""Opening a ledger for one command: to read it as known at some point, or to write one transaction."""

import datetime as dt
import getpass
import os
import random
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from events.base import CALCULATION, FIRST_DAY, FORMAT_VERSION, LAST_DAY, LedgerOpened
from ledger.catalog import Catalog
from ledger.chain import FAMILY, Stamp
from ledger.errors import Conflict, Damage, Refusal, Stopped
from ledger.family import IndexFamily
from ledger.stores.locations import open_store
from ledger.stores.store import Store
from projections.glance import Glance
from projections.read_tables import ReadTables
from projections.report import Report

# What `levels` does not need is imported where it is used, as it would add a fifth to that command.
if TYPE_CHECKING:
    from commands.authority import Proposed
    from projections.view import View

Location = str | Path
AsKnown = int | str | dt.datetime | None
When = dt.date | str

ATTEMPTS = 100

R = TypeVar("R")

_opened: ContextVar[list[IndexFamily]] = ContextVar("opened")


def now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def as_day(value: When) -> dt.date:
    try:
        day = dt.date.fromisoformat(value) if isinstance(value, str) else dt.date(value.year, value.month, value.day)
    except ValueError:
        raise Refusal(f"{value!r} is not a date", "Write it as 2026-03-02.") from None
    if not FIRST_DAY <= day <= LAST_DAY:
        raise Refusal(f"{day} is out of range", f"Give a date from {FIRST_DAY} to {LAST_DAY}.")
    return day


def operator_name(operator: str | None) -> str:
    name = (operator or os.environ.get("INDEX_LEDGER_OPERATOR") or "").strip()
    try:
        name = name or getpass.getuser()
    except (KeyError, OSError):
        raise Refusal("The operator is unknown", "Give --operator NAME.") from None
    if not name.isprintable() or len(name) > 200:
        raise Refusal(f"{name!r} is no operator's name", "Give up to 200 characters on one line.")
    return name


def _moment(as_known: str | dt.datetime) -> dt.datetime:
    """A time with no offset is in UTC, and a date alone stands for its end."""
    if isinstance(as_known, str):
        try:
            as_known = dt.datetime.fromisoformat(f"{as_known}T23:59:59.999999" if len(as_known) == 10 else as_known)
        except ValueError:
            way_out = "Give a position such as 812, or a time such as 2026-03-02T17:30+01:00."
            raise Refusal(f"{as_known!r} is neither a position nor a timestamp", way_out) from None
    return as_known if as_known.tzinfo else as_known.replace(tzinfo=dt.UTC)


def known_position(family: IndexFamily, as_known: AsKnown) -> int:
    if as_known is None:
        return family.version
    if isinstance(as_known, int) or (isinstance(as_known, str) and as_known.isdecimal() and len(as_known) < 20):
        if not 1 <= int(as_known) <= family.version:
            raise Refusal(f"There is no position {as_known}", f"The ledger runs from 1 to {family.version}.")
        return family.whole_position(int(as_known))
    from ledger.timeline import position_at

    if not (position := position_at(family, _moment(as_known))):
        raise Refusal(f"Nothing was known at {as_known}", f"The ledger begins at {family.recorded(1).stamp.at}.")
    return position


@contextmanager
def one_job() -> Iterator[None]:
    """For several transactions in a row: each starts with the events that the one before has read or saved."""
    token = _opened.set([])
    try:
        yield
    finally:
        _opened.reset(token)


def open_family(store: Store, known: ReadTables | Catalog | None, *, may_be_empty: bool = False) -> IndexFamily:
    """The events that `known` has filed are read only when they are asked for."""
    catalog, earlier = known.catalog() if isinstance(known, ReadTables) else known, _opened.get(None)
    family = earlier.pop().reopened(store, catalog) if earlier else IndexFamily.open(store, catalog)
    if earlier is not None:
        earlier.append(family)
    if family.version:
        # Reading the first event refuses a ledger of a newer format.
        if not isinstance(family.recorded(1).event, LedgerOpened):
            raise Damage(FAMILY, 1, "the event is not the one that opens a ledger")
    elif not may_be_empty:
        raise Refusal(f"The ledger at {store.name} is empty", "Start it with `define`.")
    return family


@contextmanager
def glancing(ledger: Location, as_known: AsKnown = None) -> Iterator[Glance]:
    with open_store(ledger) as store, closing(ReadTables(store)) as tables:
        head = open_family(store, tables)
        tables.update(head)
        yield Glance(head, tables, None if as_known is None else head.at(known_position(head, as_known)))


@contextmanager
def reading(ledger: Location, as_known: AsKnown = None) -> Iterator["View"]:
    from projections.view import View

    with glancing(ledger, as_known) as glance:
        yield View(glance.head, glance.tables, glance.family)


def begin(
    store: Store, tables: ReadTables, operator: str | None, command: str, *, create: bool = False, dry_run: bool = False
) -> "View":
    """A view of the head on which to stage a command's events. A key that the ledger knows decides the operator."""
    from commands.authority import own_key, signer_for
    from ledger.timeline import stamp_next
    from projections.view import View

    family = open_family(store, tables, may_be_empty=create)
    family.signer, key = None if dry_run else signer_for(family, command), own_key(family)
    stamp_next(family, Stamp(now(), key.name if key else operator_name(operator), command))
    if not family.version:
        family.record(LedgerOpened(format=FORMAT_VERSION, identity=uuid.uuid4().hex, calculation=CALCULATION))
    return View(family, tables)


def _remarked(result: R, remarks: list[str]) -> R:
    if remarks and isinstance(result, Report):
        return result.model_copy(update={"remarks": (*result.remarks, *remarks)})
    return result


def writing(
    ledger: Location,
    operator: str | None,
    command: str,
    work: Callable[["View"], R],
    *,
    dry_run: bool = False,
    create: bool = False,
) -> R:
    """Run `work` on the head, and save what it staged. If another writer got there first, run it again.

    If what it staged needs a second operator, a proposal of it is saved instead, and `Waits` is raised.
    """
    from commands.authority import Waits, key_remarks, settle, trial_remarks

    with open_store(ledger, write=not dry_run, create=create) as store, closing(ReadTables(store)) as tables:
        for attempt in range(ATTEMPTS):
            view = begin(store, tables, operator, command, create=create, dry_run=dry_run)
            with nullcontext() if dry_run else _keeping_files(view, partial(writing, ledger, operator, command)):
                result = work(view)
            remarks = key_remarks(view.family, operator)
            if dry_run:
                return _remarked(result, [*remarks, *trial_remarks(view.family)])
            family, proposed = settle(view.family)
            try:
                family.save()
            except Conflict:
                time.sleep(random.uniform(0, min(1.0, 0.02 * (attempt + 1))))
                continue
            # The command is stored. Whatever stops this step only leaves the tables behind.
            with suppress(Refusal, OSError, MemoryError, KeyboardInterrupt):
                tables.update(family, {} if proposed else view.checkpoints)
            if proposed:
                raise Waits(_remarked(proposed, remarks))
            return _remarked(result, remarks)
    raise Refusal("Other writers kept changing the ledger, so nothing was written", "Run the command again.")


def proposing(
    ledger: Location, operator: str | None, command: str, work: Callable[["View"], R], *, dry_run: bool = False
) -> "R | Proposed":
    """`writing`, for a command to which a proposal is a proper outcome."""
    from commands.authority import Waits

    try:
        return writing(ledger, operator, command, work, dry_run=dry_run)
    except Waits as waits:
        return waits.report


@contextmanager
def _keeping_files(view: "View", write: Callable[[Callable[["View"], int]], int]) -> Iterator[None]:
    """Under `policy --keep-files`, add the files that a command used to it, or `write` a record of their refusal."""
    from ledger.files import keep_inputs, refusal_record

    try:
        yield
        keep_inputs(view.family)
    except Refusal as refusal:
        if isinstance(refusal, Damage | Stopped) or not (record := refusal_record(view.family, refusal.problems)):
            raise
        try:
            position = write(lambda fresh: fresh.family.record(record).position)
        except Refusal:
            raise refusal from None
        raise Stopped(refusal, [f"The refusal is recorded at position {position}, and nothing else is."]) from None


def require_reason(reason: str) -> str:
    if not reason or not reason.strip():
        raise Refusal("A reason is required", "Say why with --reason: auditors and clients will read it.")
    if any("\ud800" <= letter <= "\udfff" for letter in reason):
        raise Refusal("The reason holds bytes that are no text", "Set the terminal or the script to UTF-8.")
    return reason.strip()


def as_period(first: When | None, last: When | None) -> tuple[dt.date | None, dt.date | None]:
    return as_day(first) if first else None, as_day(last) if last else None
