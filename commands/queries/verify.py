"""`verify`: prove the ledger from its events."""

from collections.abc import Iterator, Sequence
from typing import overload

from commands import session
from commands.queries.verification.checkpoints import Comparison, compare, read_signers
from commands.queries.verification.proofs import Proved, check_proof
from commands.queries.verification.trust import Trust
from commands.session import AsKnown, Location, known_position, open_family
from events.tape import DayEnded, TapeAnchored
from ledger.chain import FAMILY, Recorded
from ledger.errors import Damage, Refusal
from ledger.family import IndexFamily
from ledger.files import file_faults
from ledger.reference import Reference
from ledger.signatures.signers import Signer
from ledger.stores.locations import open_store
from ledger.stores.store import Store
from ledger.timeline import clock_remarks
from projections.caveats import old_calculation
from projections.epochs import epochs
from projections.procedure_proof import Procedure
from projections.proof import Proof, prove, prove_earlier
from projections.read_table_proof import StoredTables
from projections.report import Report, counted, some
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
    """`checkpoint` is the position of the one that matched. From `proved_from` on, every command is signed.

    `trusted` says what a run since the checkpoint did not check. Its counts are of what came after.
    """

    commands: int = 0
    signatures: int = 0
    proved_from: int | None = None
    checkpoint: int | None = None
    checked: tuple[str, ...] = ()
    trusted: tuple[str, ...] = ()

    def _text(self) -> str:
        if not self.ok:
            return self._failure()
        which = f"published after position {self.checkpoint}" if self.trusted else "ever published"
        values = (
            f"The chain of {counted(self.position, 'event')} is whole, and all {counted(self.values, 'value')} {which} "
            "follow from the facts known then."
        )
        trusted = ["Taken on trust:", *(f"- {each}" for each in self.trusted)] if self.trusted else []
        return "\n".join([values, *self.checked, *trusted, f"Keep this checkpoint: {self.position}:{self.hash}"])


def _checked(procedure: Procedure, kept: Comparison | None) -> Iterator[str]:
    yield (
        f"{counted(procedure.commands, 'command')} kept to the order of time, four eyes "
        f"({counted(procedure.approvals, 'approval')}), the window ({counted(procedure.restatements, 'restated day')}) "
        f"and holds ({counted(procedure.held_days, 'publication')})."
    )
    source = "the ledger's own keys. For your own list, give --signers" if procedure.signers is None else "your list"
    valid = f"Valid signatures: {procedure.signatures:,}, by {source}."
    if procedure.proved_from:
        yield f"Operators' names are proved from position {procedure.proved_from} on. {valid}"
    elif procedure.signatures:
        yield f"The last command is not signed, so only the signed ones have proved names. {valid}"
    elif procedure.commands:
        yield "No command is signed, so operators' names are declared, not proved."
    if kept:
        signed = f"signed by {kept.signed_by}" if kept.signed_by else "with no signature checked"
        yield f"It matches your checkpoint at position {kept.position}, {signed}."
    else:
        yield "No checkpoint was given, so a cut tail would not show."


def _signer_faults(procedure: Procedure) -> Iterator[str]:
    """Whoever rewrites a ledger can drop its policy and signatures, so a list of signers insists on them."""
    if procedure.signers is None or procedure.faults or not procedure.commands:
        return
    if not procedure.signatures:
        yield "No command is signed, so your list of signers proves nothing. Signatures may have been removed."
    elif not procedure.proved_from:
        yield "The last command is not signed, so your list of signers does not prove it."


def _unvouched(store: Store, family: IndexFamily, procedure: Procedure) -> Iterator[str]:
    """What is no fault, but lies outside that which the signatures prove."""
    if procedure.signers is not None:
        listed = {signer.key.fingerprint for signer in procedure.signers}
        for key in procedure.authority.keys.values():
            if key.fingerprint not in listed and not key.revoked:
                yield f"The ledger has a key that your list lacks: {key.fingerprint} of {key.name}."
    if procedure.authority.policy.signed:
        anchors = sorted((each for kind in (TapeAnchored, DayEnded) for each in family.events(kind)), key=_place)
        anchored = {each.event.stream: each.event.position for each in anchors}
        if loose := [stream for stream, position in anchored.items() if store.end(stream) > position]:
            yield f"No signature covers the latest events of {some(loose)} yet. `end-day` signs a tape whole."


def _place(anchor: Recorded[TapeAnchored]) -> int:
    return anchor.event.position


@overload
def verify(
    ledger: Location,
    *,
    checkpoint: Location | None = None,
    signers: Location | None = None,
    proof: None = None,
    since_checkpoint: bool = False,
    as_known: AsKnown = None,
) -> Verified: ...


@overload
def verify(
    ledger: Location | None, *, checkpoint: Location | None = None, signers: Location | None, proof: Location
) -> Proved: ...


def verify(
    ledger: Location | None,
    *,
    checkpoint: Location | None = None,
    signers: Location | None = None,
    proof: Location | None = None,
    since_checkpoint: bool = False,
    as_known: AsKnown = None,
) -> Verified | Proved:
    """Check the chain, the signatures, the procedure, every value and decision, and the read tables. Writes nothing.

    With `proof`, check only that file: the ledger is not opened. With `since_checkpoint`, check only what came after
    the checkpoint.
    """
    if since_checkpoint and (checkpoint is None or proof is not None):
        raise Refusal("--since-checkpoint needs --checkpoint, and no --proof", "Give the checkpoint that you kept.")
    if proof is not None:
        return check_proof(proof, signers, checkpoint)
    listed = None if signers is None else read_signers(signers)
    with open_store(ledger or "") as store:
        try:
            trust = Trust(store, checkpoint, listed) if checkpoint is not None and since_checkpoint else None
            return _verify(store, checkpoint, listed, as_known, trust)
        except Damage as damage:
            bad = damage.position if damage.stream == FAMILY else None
            return Verified(position=0, hash="", values=0, faults=(str(damage),), first_bad_position=bad, ok=False)


def _value_faults(
    head: IndexFamily, family: IndexFamily, stored: StoredTables | None, proof: Proof, procedure: Procedure, after: int
) -> Iterator[str]:
    *earlier, latest = epochs(head, family.version, after)
    days = set(stored.checkpoints if stored else ())
    if stored and after:
        proof.given = {day for day in days if day < latest.since}
        proof.checkpoints.update(stored.holding(head, family.version, proof.given))
    # With nothing taken on trust, this starts from the first day, and does not depend on any event's reach being right.
    prove(family, proof, days, decisions=latest.is_whole, since=latest.since, after=after)
    of_tables = list(stored.faults(head, proof)) if stored and family.version == head.version else []
    of_controls = list(procedure.hidden_findings(proof, family.version))
    for epoch in reversed(earlier):
        prove_earlier(family, proof, epoch)
    yield from dict.fromkeys(proof.faults)
    yield from tape_faults(family.store, family, after)
    yield from file_faults(family, after)
    yield from of_tables
    yield from of_controls


def _verify(
    store: Store, checkpoint: Location | None, signers: Sequence[Signer] | None, as_known: AsKnown, trust: Trust | None
) -> Verified:
    after = trust.position if trust else 0
    try:
        stored: StoredTables | None = StoredTables(store, after)
    except Damage:
        stored = None  # The walk below names the first bad position, which this may not be.
    head = open_family(store, trust.catalog if trust else None)
    family = head.at(known_position(head, as_known))
    if family.version < after:
        raise Refusal(f"The checkpoint at {after} lies after position {family.version}", "Give a later --as-known.")
    compared = trust.compared if trust else None if checkpoint is None else compare(head, checkpoint, signers)
    procedure = Procedure(head, family.version, signers, after)
    faults = [compared.fault] if compared and compared.fault else []
    faults += [*procedure.faults, *_signer_faults(procedure)]
    proof = Proof()
    try:
        faults += _value_faults(head, family, stored, proof, procedure, after)
    except Exception as error:
        # Forged events need not be fit to calculate on, and that must not hide the faults that show the forgery.
        if not faults or isinstance(error, Damage):
            raise
        faults.append("The values cannot be recalculated from these events.")
    remarks = (*procedure.remarks, *_unvouched(store, head, procedure), *clock_remarks(family, session.now()))
    return Verified(
        position=family.version,
        hash=family.hash,
        values=proof.values,
        faults=tuple(faults),
        commands=procedure.commands,
        signatures=procedure.signatures,
        proved_from=procedure.proved_from,
        checkpoint=compared.position if compared and not compared.fault else None,
        checked=() if faults else tuple(_checked(procedure, compared)),
        trusted=tuple(trust.told(sorted(proof.trusted))) if trust and after else (),
        remarks=(*remarks, *(stored.remarks if stored else ()), *old_calculation(Reference(family))),
        ok=not faults,
    )
