"""`replay`: rebuild the read tables from the events, and recalculate every value in force."""

import datetime as dt
from contextlib import closing

from commands.queries.verify import Audit
from commands.session import AsKnown, Location, known_position, open_family
from events.publications import LevelsPublished, LevelsRestated
from ledger.family import IndexFamily
from ledger.stores.locations import open_store
from projections.proof import Proof, prove
from projections.read_tables import ReadTables
from projections.report import counted


class Replayed(Audit):
    def _text(self) -> str:
        events, values = counted(self.position, "event"), counted(self.values, "value")
        return f"Replayed {events}: all {values} in force have the same bits." if self.ok else self._failure()


def replay(ledger: Location, *, as_known: AsKnown = None) -> Replayed:
    """Rebuild the read tables from the events, and compare every value in force with its recalculation."""
    with open_store(ledger) as store:
        head = open_family(store, None)
        family = head.at(known_position(head, as_known))
        proof = Proof()
        prove(family, proof, keep=frozenset() if family.version == head.version else None)
        with closing(ReadTables(store)) as tables:
            tables.update(head, proof.checkpoints, afresh=True)
        in_force = sum(len(each.levels) for day in _days_with_values(family) for each in family.values(day).values())
    return Replayed(
        position=family.version, hash=family.hash, values=in_force, faults=tuple(proof.faults), ok=not proof.faults
    )


def _days_with_values(family: IndexFamily) -> set[dt.date]:
    return {day for kind in (LevelsPublished, LevelsRestated) for day in family.catalog.days_of(kind.topic)}
