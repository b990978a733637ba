"""What others check a ledger by: its signers, a signed checkpoint, and proofs under such a checkpoint."""

import datetime as dt

from commands.exports.datasets import Scope
from commands.signing import chosen_key
from events.identity import CommandSigned
from ledger.chain import FAMILY, hashed_bytes
from ledger.errors import Damage, Refusal
from ledger.family import IndexFamily
from ledger.keys import Key, keys_of
from ledger.signatures import merkle
from ledger.signatures.notes import Checkpoint, Consistency, Inclusion, verifier_key
from ledger.signatures.signers import Signer
from ledger.signatures.ssh import ED25519, PublicKey
from ledger.tree import checkpoint_of, leaves_of, origin_of
from projections.view import View


def signers_text(view: View) -> str:
    """An allowed_signers file. A revoked key stays in it, with the end of its validity."""
    family, origin = view.family, origin_of(view.family)
    if not (keys := keys_of(family)):
        raise Refusal("The ledger has no keys", "Add one with `keys add NAME FILE.pub`.")
    lines = [f"# The keys of {origin} at position {family.version}. Confirm each fingerprint with its owner."]
    for key in keys.values():
        try:
            public, end = PublicKey.parse(key.public), None
        except ValueError:
            raise Damage(FAMILY, key.added, "the key cannot be read") from None
        told = f"# {key.fingerprint}, added at position {key.added}{', to load and publish only' * key.nightly}"
        if key.revoked:
            end = _last_moment(family, key)
            told += f", revoked at position {key.revoked}"
        lines += ["", told, *[f"# for signed notes: {verifier_key(origin, public)}"] * (public.kind == ED25519)]
        lines.append(str(Signer(key.name, public, valid_before=end)))
    return "\n".join(lines) + "\n"


def _last_moment(family: IndexFamily, key: Key) -> dt.datetime:
    """When a key was revoked, or when it last signed if a clock that ran ahead made that later."""
    assert key.revoked is not None
    own = (each for each in family.events(CommandSigned) if each.event.fingerprint == key.fingerprint)
    return max(each.stamp.at for each in (family.recorded(key.revoked), *own)).astimezone(dt.UTC)


def _signed(view: View, checkpoint: Checkpoint) -> Checkpoint:
    if (key := chosen_key()) is None:
        raise Refusal("A checkpoint must be signed", "Give an Ed25519 key with --key FILE before the command.")
    if key.public.kind != ED25519:
        raise Refusal(f"A checkpoint is signed with an Ed25519 key, and this is {key.public.kind}", "Give another.")
    keys = keys_of(view.head)
    if keys and ((known := keys.get(key.public.fingerprint)) is None or known.revoked):
        raise Refusal(f"{key.public.fingerprint} is no valid key of the ledger", "See `keys list`.")
    return checkpoint.with_signature(key.public, key.unlock()(checkpoint.body.encode()))


def checkpoint_text(view: View, *, may_be_unsigned: bool = False) -> str:
    """The ledger as the view knows it, signed with the chosen key. Unsigned, it is only the note's three lines."""
    checkpoint = checkpoint_of(view.family, leaves_of(view.family, view.family.version))
    return str(checkpoint if may_be_unsigned and chosen_key() is None else _signed(view, checkpoint))


def proof_text(view: View, symbol: str, series: str, day: dt.date) -> str:
    """That the value in force was published. Its event holds the day's other values too."""
    family = view.family
    if (values := family.values(day).get(symbol)) is None or series not in values.levels:
        raise view.unpublished(symbol, day) if values is None else Refusal(f"{symbol} has no {series} value on {day}")
    position = max(each.position for each in family.level_records(day) if symbol in each.event.values)
    leaves, stored = leaves_of(family, family.version), next(family.store.stored(FAMILY, position - 1, position))
    hashes, checkpoint = merkle.inclusion_proof(leaves, position - 1), _signed(view, checkpoint_of(family, leaves))
    return str(Inclusion(hashed_bytes(stored), position - 1, hashes, checkpoint))


def consistency_text(view: View, old: int | None) -> str:
    """That the ledger has only grown since a checkpoint at an earlier position."""
    family = view.family
    if old is None or not 1 <= old <= family.version:
        way_out = f"Give it with --position, from 1 to {family.version}. It is the checkpoint's second line."
        raise Refusal("The proof needs the position of the older checkpoint", way_out)
    leaves = leaves_of(family, family.version)
    return str(Consistency(old, merkle.consistency_proof(leaves, old), _signed(view, checkpoint_of(family, leaves))))


def attestation(view: View, what: str, scope: Scope, position: int | None) -> str:
    if what == "proof":
        assert scope.index and scope.series and scope.first
        return proof_text(view, scope.index, scope.series, scope.first)
    if what == "consistency":
        return consistency_text(view, position)
    return signers_text(view) if what == "signers" else checkpoint_text(view)
