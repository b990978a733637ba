"""`copy` and `export audit`: moving a whole ledger, byte for byte."""

from collections import deque

from commands.exports.audit_file import write_audit
from commands.exports.cuts import Cut, current_cut, cut_as_known, events_of
from commands.exports.placing import place, require_free
from commands.exports.targets import protect, whole_file
from commands.session import AsKnown, Location
from ledger.chain import FAMILY
from ledger.stores.locations import file_path, open_store
from ledger.stores.store import Store
from projections.report import Report, counted


class Copied(Report):
    """`events` counts all streams. `values` is the number of published values that an import proved."""

    target: str
    position: int
    hash: str
    streams: int
    events: int
    values: int | None = None

    def _text(self) -> str:
        proved = "" if self.values is None else f" The chain is whole, and {counted(self.values, 'value')} proved."
        return (
            f"{self.target} holds {counted(self.events, 'event')} in {counted(self.streams, 'stream')}.{proved}\n"
            f"Its checkpoint: {self.position}:{self.hash}"
        )


def _report(target: str, cut: Cut, values: int | None = None) -> Copied:
    events = sum(head.position for head in cut.values())
    return Copied(target=target, **cut[FAMILY]._asdict(), streams=len(cut), events=events, values=values)


def placed(target: Location, store: Store, dry_run: bool, values: int | None = None) -> Copied:
    cut = current_cut(store)
    if not dry_run:
        return _report(place(target, store, cut), cut, values)
    deque(events_of(store, cut), maxlen=0)  # Reading them checks the chain.
    return _report("The copy", cut, values)


def copy(ledger: Location, target: Location, *, dry_run: bool = False) -> Copied:
    """Copy the ledger to a new file or PostgreSQL schema, checking the chain on the way. Safe during writes."""
    require_free(target)
    with open_store(ledger) as store:
        return placed(target, store, dry_run)


def export_audit(ledger: Location, path: Location, *, as_known: AsKnown = None, force: bool = False) -> Copied:
    """Write the head hash and every event's stored bytes to one JSON Lines file."""
    target = file_path(path)
    with open_store(ledger) as store:
        protect(target, ledger, store.read_tables)
        cut = current_cut(store) if as_known is None else cut_as_known(store, as_known)
        with whole_file(target, force=force) as draft:
            write_audit(draft, store, cut)
    return _report(str(target), cut)
