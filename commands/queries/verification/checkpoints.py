"""Comparing a ledger with a checkpoint that was kept elsewhere."""

import datetime as dt
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from commands.private_keys import read_small_text
from commands.session import Location
from ledger.errors import Problem, Refusal
from ledger.family import IndexFamily
from ledger.keys import keys_of
from ledger.signatures.notes import Checkpoint
from ledger.signatures.signers import Signer, parse_signers
from ledger.signatures.ssh import PublicKey
from ledger.tree import checkpoint_of, leaves_of, origin_of

_PLAIN = re.compile(r"([1-9][0-9]{0,17}):([0-9a-fA-F]{64})")


class Comparison(NamedTuple):
    position: int
    fault: str | None = None
    signed_by: str | None = None


def read_signers(path: Location) -> list[Signer]:
    return parse_signers(read_small_text(path), str(path))


def parse_checkpoint(text: str, path: Location) -> Checkpoint:
    try:
        return Checkpoint.parse(text)
    except ValueError as error:
        way_out = "Give a file that `export checkpoint` wrote."
        raise Refusal([Problem(f"is no checkpoint: {error}", way_out, str(path))]) from None


def signer_of(checkpoint: Checkpoint, signers: Sequence[Signer], at: dt.datetime | None) -> str | None:
    """The name under which a signer, valid at that time if one is given, has signed."""
    valid = (signer for signer in signers if at is None or signer.is_valid(at))
    return next((signer.names for signer in valid if checkpoint.is_signed_by(signer.key)), None)


def _own_signers(family: IndexFamily, position: int) -> list[Signer]:
    signers = []
    for key in keys_of(family).values():
        if key.revoked is None or key.revoked > position:
            try:
                signers.append(Signer(key.name, PublicKey.parse(key.public)))
            except ValueError:
                continue
    return signers


def _cut(family: IndexFamily, position: int) -> Comparison:
    cause = f"The tail is cut: the ledger ends at position {family.version}, before the checkpoint at {position}."
    return Comparison(position, cause)


def _compare_hash(family: IndexFamily, position: int, digest: str) -> Comparison:
    if position > family.version:
        return _cut(family, position)
    fault = f"The hash at position {position} is not the checkpoint's: the chain was rewritten there or before."
    return Comparison(position, fault if family.recorded(position).hash != digest else None)


def _compare_tree(family: IndexFamily, kept: Checkpoint, signers: Sequence[Signer] | None) -> Comparison:
    size = kept.size
    if kept.origin != origin_of(family) or not size:
        return Comparison(size, f"The checkpoint is of another ledger, {kept.origin}: this is {origin_of(family)}.")
    if size > family.version:
        return _cut(family, size)
    if checkpoint_of(family, leaves_of(family, size)).root != kept.root:
        return Comparison(size, f"The first {size:,} events are not those of the checkpoint: some were rewritten.")
    # With no signature, or no key to check it by, it is worth what POSITION:HASH is.
    if signers is None and not (kept.signatures and keys_of(family)):
        return Comparison(size)
    known = _own_signers(family, size) if signers is None else signers
    name = signer_of(kept, known, family.recorded(size).stamp.at)
    whose = "the ledger" if signers is None else "your list of signers"
    return Comparison(size, None if name else f"No valid key of {whose} has signed the checkpoint.", name)


def compare(family: IndexFamily, checkpoint: Location, signers: Sequence[Signer] | None) -> Comparison:
    """`checkpoint` is POSITION:HASH, or a file that holds that or a signed checkpoint."""
    if not _PLAIN.fullmatch(text := str(checkpoint).strip()):
        if not os.path.exists(os.path.expanduser(text)):
            way_out = "Write it as POSITION:HASH, as `verify` prints it, or name a file from `export checkpoint`."
            raise Refusal(f"{text!r} is no checkpoint", way_out)
        text = read_small_text(text)
    if match := _PLAIN.fullmatch(text.strip()):
        return _compare_hash(family, int(match[1]), match[2].lower())
    return _compare_tree(family, parse_checkpoint(text, checkpoint), signers)
