"""Checking a proof from `export proof` or `export consistency`, which needs no ledger."""

import datetime as dt
import hashlib
from collections.abc import Iterator

from commands import session
from commands.private_keys import read_small_text
from commands.queries.verification.checkpoints import parse_checkpoint, read_signers, signer_of
from events.base import Model
from events.publications import LevelsRecorded, LevelsRestated
from ledger.chain import from_hashed_bytes, unseal
from ledger.errors import Problem, Refusal
from ledger.signatures import merkle
from ledger.signatures.notes import Checkpoint, Consistency, Inclusion, parse_proof
from projections.report import Report, Rows, rows_of, text_table


class ProvedValue(Model):
    index: str
    series: str
    date: dt.date
    level: float


class Proved(Report):
    """`size` is the checkpoint's position. `position` is that of the values, or of the older checkpoint."""

    origin: str
    size: int
    position: int
    signed_by: str | None
    faults: tuple[str, ...]
    at: dt.datetime | None = None
    restated: bool = False
    values: tuple[ProvedValue, ...] = ()

    def _table(self) -> Rows:
        return rows_of(ProvedValue, self.values) if self.values else super()._table()

    def _text(self) -> str:
        if not self.ok:
            return "\n".join(["FAILED:", *self.faults])
        signed = f"{self.signed_by} has signed that the ledger {self.origin}, through position {self.size},"
        if self.at is None:
            return f"{signed} begins with the {self.position:,} events of your checkpoint, unchanged."
        return (
            f"{signed} holds these values, as {'restated' if self.restated else 'published'} at position "
            f"{self.position} on {self.at:%Y-%m-%d %H:%M} UTC.\n\n{text_table(*self._table())}\n\n"
            "The proof does not show that they are right, nor that they were not restated later."
        )


def _inclusion(proof: Inclusion) -> dict[str, object]:
    leaf, checkpoint = merkle.leaf_hash(hashlib.sha256(proof.extra).digest()), proof.checkpoint
    if not merkle.is_included(leaf, proof.index, checkpoint.size, proof.hashes, checkpoint.root):
        return {"faults": ["The event is not in the checkpoint's tree: the proof was changed."]}
    try:
        recorded = unseal(from_hashed_bytes(proof.extra, proof.index + 1))
    except ValueError:
        return {"faults": ["The proof holds no event of a ledger."]}
    if not isinstance(event := recorded.event, LevelsRecorded):
        return {"faults": [f"The proof is of an event of the kind {event.topic}, and not of values."]}
    values = [
        ProvedValue(index=symbol, series=series, date=event.date, level=level)
        for symbol, each in event.values.items()
        for series, level in each.levels.items()
    ]
    return {"faults": [], "at": recorded.stamp.at, "restated": isinstance(event, LevelsRestated), "values": values}


def _consistency_faults(proof: Consistency, old: Checkpoint) -> Iterator[str]:
    new = proof.checkpoint
    if (old.origin, old.size) != (new.origin, proof.old):
        yield f"The proof starts from position {proof.old} of {new.origin}, not from {old.size} of {old.origin}."
    elif not merkle.is_consistent(old.size, old.root, new.size, new.root, proof.hashes):
        yield "The ledger does not begin with the events of your checkpoint, or the proof was changed."


def check_proof(
    path: session.Location, signers: session.Location | None, checkpoint: session.Location | None
) -> Proved:
    if signers is None:
        raise Refusal("Anyone can sign a proof, so it needs the keys that you trust", "Give them with --signers FILE.")
    try:
        proof = parse_proof(read_small_text(path))
    except ValueError as error:
        way_out = "Give a file that `export proof` or `export consistency` wrote."
        raise Refusal([Problem(f"is no proof: {error}", way_out, str(path))]) from None
    if isinstance(proof, Inclusion) == (checkpoint is not None):
        raise Refusal("--checkpoint goes with a proof of consistency, and with no other", "It names the older one.")
    found: dict[str, object]
    if isinstance(proof, Inclusion):
        found = _inclusion(proof) | {"position": proof.index + 1}
    else:
        old = parse_checkpoint(read_small_text(str(checkpoint)), str(checkpoint))
        found = {"faults": list(_consistency_faults(proof, old)), "position": proof.old}
    # The thief of a revoked key could give a proof any date, so the key must be valid today.
    known, new = read_signers(signers), proof.checkpoint
    if (name := signer_of(new, known, session.now())) is None:
        fault = "No key in your list of signers has signed the proof's checkpoint."
        if expired := signer_of(new, known, None):
            fault = f"The key of {expired} that signed it is no longer valid. Ask for a fresh proof."
        found = {"faults": [fault], "position": found["position"]}
    told = {"origin": new.origin, "size": new.size, "signed_by": name, "ok": not found["faults"]}
    return Proved.model_validate(found | told)
