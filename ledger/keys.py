"""The operators' keys that a ledger knows, and the signature that covers a position."""

import datetime as dt
from typing import NamedTuple, cast

from events.base import Event, LedgerOpened
from events.identity import CommandSigned, KeyAdded, KeyRevoked
from ledger.chain import Recorded
from ledger.family import IndexFamily


class Key(NamedTuple):
    """`added` and `revoked` are positions."""

    name: str
    fingerprint: str
    public: str
    nightly: bool
    added: int
    revoked: int | None = None


Keys = dict[str, Key]  # by fingerprint


def keys_after(keys: Keys, recorded: Recorded[Event]) -> Keys:
    event = recorded.event
    if isinstance(event, KeyAdded) and event.fingerprint not in keys:
        added = Key(event.name, event.fingerprint, event.key, event.nightly, recorded.position)
        return keys | {added.fingerprint: added}
    if isinstance(event, KeyRevoked) and (key := keys.get(event.fingerprint)) and not key.revoked:
        return keys | {key.fingerprint: key._replace(revoked=recorded.position)}
    return keys


def keys_of(family: IndexFamily) -> Keys:
    """Every key that was ever added, the revoked ones too."""
    keys = Keys()
    changes: list[Recorded[Event]] = [*family.events(KeyAdded), *family.events(KeyRevoked)]
    for recorded in sorted(changes, key=lambda recorded: recorded.position):
        keys = keys_after(keys, recorded)
    return keys


def identity_of(family: IndexFamily) -> str:
    first = family.recorded(1).event
    return first.identity if isinstance(first, LedgerOpened) else ""


def message_for(identity: str, position: int, digest: str) -> str:
    """What an operator signs. The hash covers the whole command, and all that came before it."""
    return f"index-ledger/command/1\n{identity}\n{position}\n{digest}\n"


def signing_event(family: IndexFamily, position: int) -> Recorded[CommandSigned] | None:
    """The event that signs the command which recorded a position."""
    found = family.catalog.next_of(CommandSigned.topic, position)
    if found is None or family.recorded(found).stamp != family.recorded(position).stamp:
        return None
    return cast(Recorded[CommandSigned], family.recorded(found))


class Signature(NamedTuple):
    """`position` is that of the `command-signed` event. `is_valid` says that `key` did sign the command's last hash."""

    position: int
    at: dt.datetime
    key: Key
    message: str
    signature: str
    is_valid: bool


def is_valid(family: IndexFamily, signed: Recorded[CommandSigned], key: Key) -> bool:
    from ledger.signatures.ssh import PublicKey, is_signed_by

    last, event = signed.position - 1, signed.event
    if not last or event.message != message_for(identity_of(family), last, family.recorded(last).hash):
        return False
    try:
        public = PublicKey.parse(key.public)
    except ValueError:
        return False
    return public.fingerprint == event.fingerprint and is_signed_by(public, event.message, event.signature)


def signature_of(family: IndexFamily, position: int) -> Signature | None:
    """The signature and the key that cover a position, or None if no key of the ledger signed its command.

    Give it the head: a family as known at a command's last event ends before that command's signature.
    """
    signed = signing_event(family, position)
    if signed is None or (key := keys_of(family).get(signed.event.fingerprint)) is None:
        return None
    event = signed.event
    return Signature(
        signed.position, signed.stamp.at, key, event.message, event.signature, is_valid(family, signed, key)
    )
