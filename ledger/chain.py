"""The hash chain: how an event becomes stored bytes, and back. docs/format.md gives the layout."""

import datetime as dt
import hashlib
from functools import lru_cache
from typing import Generic, NamedTuple, TypeVar

from eventsourcing.persistence import StoredEvent
from pydantic import ValidationError
from pydantic_core import from_json, to_json

from events.base import FORMAT_VERSION, Event
from events.packing import STORING
from events.topics import TOPICS, revive
from ledger.errors import Damage, Refusal

FAMILY = "family"
GENESIS = "0" * 64

# The stored bytes begin {"hash":"<64 hex digits>","previous":"<64 hex digits>",
_HASH, _PREVIOUS = slice(9, 73), slice(87, 151)
_BODY, _STAMP = 75, 153
_EVENT = b',"event":'  # No text before it can hold this, as a quote in a text is escaped.

E_co = TypeVar("E_co", bound=Event, covariant=True)


class Stamp(NamedTuple):
    """Who recorded an event, when, and with which command."""

    at: dt.datetime
    operator: str
    command: str


class Recorded(NamedTuple, Generic[E_co]):
    """An event in its place in a stream. One that is not saved yet has an empty hash, and no `size` in bytes."""

    position: int
    event: E_co
    stamp: Stamp
    correction: int | None = None
    hash: str = ""
    size: int = 0


def _heading(stream: str, position: int, topic: str) -> bytes:
    return f"index-ledger/chain/1\n{stream}\n{position}\n{topic}\n".encode()


def _digest(stream: str, position: int, topic: str, body: bytes | memoryview) -> str:
    digest = hashlib.sha256(_heading(stream, position, topic))
    digest.update(body)
    return digest.hexdigest()


def seal(stream: str, recorded: Recorded[Event], previous: str) -> StoredEvent:
    stamp, topic = recorded.stamp, recorded.event.topic
    head: dict[str, object] = {"previous": previous, **stamp._asdict()}
    if recorded.correction is not None:
        head["correction"] = recorded.correction
    event = recorded.event.model_dump_json(exclude_none=True, context=STORING).encode()
    body = b'%s,"event":%s}' % (to_json(head)[1:-1], event)
    state = b'{"hash":"%s",%s' % (_digest(stream, recorded.position, topic, body).encode(), body)
    return StoredEvent(stream, recorded.position, topic, state)


def stated_hash(stored: StoredEvent) -> str:
    """The hash that the event carries, unchecked. It is for one that has just been sealed."""
    return stored.state[_HASH].decode()


def hash_of(stored: StoredEvent) -> str:
    """The hash that the event carries, once its bytes are seen to match it."""
    stream, position, state = str(stored.originator_id), stored.originator_version, stored.state
    if isinstance(state, bytes):
        digest = _digest(stream, position, stored.topic, memoryview(state)[_BODY:])
        if state[:_BODY] == b'{"hash":"%s",' % digest.encode():
            return digest
    raise Damage(stream, position, "the event does not match its hash, so it was edited, moved or inserted")


def hashed_bytes(stored: StoredEvent) -> bytes:
    """The bytes whose SHA-256 is the event's hash."""
    return _heading(str(stored.originator_id), stored.originator_version, stored.topic) + stored.state[_BODY:]


def from_hashed_bytes(data: bytes, position: int) -> StoredEvent:
    """The event of the family's stream that `hashed_bytes` gave these for. Raises ValueError if there is none."""
    _, _, _, topic, body = data.split(b"\n", 4)
    if data != _heading(FAMILY, position, topic.decode()) + body:
        raise ValueError("these are not the bytes of that position")
    state = b'{"hash":"%s",%s' % (hashlib.sha256(data).hexdigest().encode(), body)
    return StoredEvent(FAMILY, position, topic.decode(), state)


def check_link(stored: StoredEvent, position: int, previous: str) -> None:
    """Check that `stored` is the event at `position`, following the event whose hash is `previous`."""
    stream = str(stored.originator_id)
    if stored.originator_version != position:
        raise Damage(stream, position, "the event is missing or out of place")
    if not isinstance(stored.state, bytes) or stored.state[_PREVIOUS] != previous.encode():
        hash_of(stored)
        raise Damage(stream, position, "the event does not follow the one before it, so one of them was replaced")


@lru_cache(64)  # All events of a command have the same.
def _stamp(members: bytes) -> tuple[Stamp, int | None]:
    fields = from_json(b"{%s}" % members)
    stamp = Stamp(dt.datetime.fromisoformat(fields["at"]), fields["operator"], fields["command"])
    kinds = type(stamp.operator), type(stamp.command), type(fields.get("correction", 0))
    if stamp.at.tzinfo is None or kinds != (str, str, int):
        raise ValueError("the stamp is malformed")
    return stamp, fields.get("correction")


def unseal(stored: StoredEvent) -> Recorded[Event]:
    digest, position, state = hash_of(stored), stored.originator_version, stored.state
    if stored.topic not in TOPICS:
        raise _newer(f"position {position} holds an event of an unknown kind, {stored.topic!r}")
    try:
        end = state.index(_EVENT)
        fields = state[end + len(_EVENT) : state.rindex(b"}", -1)]
        if stored.topic == "ledger-opened" and (version := from_json(fields)["format"]) > FORMAT_VERSION:
            raise _newer(f"its format is {version}, and this version reads up to {FORMAT_VERSION}")
        stamp, correction = _stamp(state[_STAMP:end])
        return Recorded(position, revive(stored.topic, fields), stamp, correction, digest, len(state))
    except (ValueError, KeyError, TypeError) as error:
        if isinstance(error, ValidationError) and error.errors()[0]["type"] != "json_invalid":
            raise _newer(f"the event at position {position} has fields that this version cannot read") from error
        raise Damage(str(stored.originator_id), position, "the event cannot be read") from error


def _newer(cause: str) -> Refusal:
    return Refusal(f"The ledger was written by a newer index-ledger: {cause}", "Upgrade index-ledger to open it.")
