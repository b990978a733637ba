"""Operators' keys, and the signatures that they make."""

from events.base import Event, Name, Reason


class KeyAdded(Event):
    """`key` is a public key as OpenSSH writes it, with no comment. A `nightly` key may only load and publish."""

    topic = "key-added"
    name: Name
    key: str
    fingerprint: str
    nightly: bool = False
    reason: Reason | None = None


class KeyRevoked(Event):
    """What the key signed before stays valid."""

    topic = "key-revoked"
    name: Name
    fingerprint: str
    reason: Reason | None = None


class CommandSigned(Event):
    """Ends a signed command. `message` names the event before, and `signature` is as `ssh-keygen -Y sign` writes it."""

    topic = "command-signed"
    fingerprint: str
    message: str
    signature: str
