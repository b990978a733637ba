"""`verify`: prove the ledger from its events."""

import re
from collections.abc import Iterator

from commands.session import AsKnown, Location, known_position, open_family
from ledger.chain import FAMILY
from ledger.errors import Damage, Refusal
from ledger.family import IndexFamily
from ledger.stores.locations import open_store
from ledger.stores.store import Store
from projections.proof import Proof, epochs, prove
from projections.read_table_proof import StoredTables
from projections.report import Report, counted
from projections.tape.proving import tape_faults

_FAULTS_SHOWN = 20


class Audit(Report):
    """`ok` if there is no fault. `first_bad_position` is set where the chain is broken."""

    position: int
    hash: str
    values: int
    faults: tuple[str, ...]
    first_bad_position: int | None = None

    def _failure(self) -> str:
        more = [f"... and {len(self.faults) - _FAULTS_SHOWN} more."] if len(self.faults) > _FAULTS_SHOWN else []
        return "\n".join([f"FAILED, with {counted(len(self.faults), 'fault')}:", *self.faults[:_FAULTS_SHOWN], *more])


class Verified(Audit):
    def _text(self) -> str:
        if not self.ok:
            return self._failure()
        return (
            f"The chain of {counted(self.position, 'event')} is whole, and all {counted(self.values, 'value')} ever "
            f"published follow from the facts known then.\nKeep this checkpoint: {self.position}:{self.hash}"
        )


def _checkpoint_faults(family: IndexFamily, checkpoint: str) -> Iterator[str]:
    if not (match := re.fullmatch(r"([1-9][0-9]{0,17}):([0-9a-fA-F]{64})", checkpoint.strip())):
        raise Refusal(f"{checkpoint!r} is no checkpoint", "Write it as POSITION:HASH, as `verify` prints it.")
    position, digest = int(match[1]), match[2].lower()
    if position > family.version:
        yield f"The tail is cut: the ledger ends at position {family.version}, before the checkpoint at {position}."
    elif family.recorded(position).hash != digest:
        yield f"The hash at position {position} is not the checkpoint's: the chain was rewritten there or before."


def verify(ledger: Location, *, checkpoint: str | None = None, as_known: AsKnown = None) -> Verified:
    """Check the chain, every value ever published, the decisions and the read tables. Writes nothing."""
    with open_store(ledger) as store:
        try:
            return _verify(store, checkpoint, as_known)
        except Damage as damage:
            bad = damage.position if damage.stream == FAMILY else None
            return Verified(position=0, hash="", values=0, faults=(str(damage),), first_bad_position=bad, ok=False)


def _verify(store: Store, checkpoint: str | None, as_known: AsKnown) -> Verified:
    try:
        stored: StoredTables | None = StoredTables(store)
    except Damage:
        stored = None  # The walk below names the first bad position, which this may not be.
    head = open_family(store, None)
    family = head.at(known_position(head, as_known))
    faults = list(_checkpoint_faults(head, checkpoint)) if checkpoint is not None else []
    proof, proved = Proof(), 0
    for position, since in epochs(family):
        kept = frozenset(stored.checkpoints if stored else ())
        # Halfway through a command, its facts can lack the decisions that it goes on to record for them.
        whole = position == head.version or head.recorded(position + 1).stamp != head.recorded(position).stamp
        prove(family.at(position), proof, since, proved, kept, decisions=whole)
        proved = position
    faults += dict.fromkeys(proof.faults)
    faults += tape_faults(store, family)
    if stored and family.version == head.version:
        faults += stored.faults(head, proof)
    outcome = {"faults": faults, "ok": not faults, "remarks": stored.remarks if stored else ()}
    return Verified.model_validate({"position": family.version, "hash": family.hash, "values": proof.values} | outcome)
