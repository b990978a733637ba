"""Large events of the kinds that fill a ledger are stored compressed. An event's hash is that of its JSON."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from eventsourcing.persistence import StoredEvent
from zstandard import FRAME_HEADER, ZstdCompressor, ZstdDecompressor, ZstdError, frame_content_size

from ledger.errors import Damage

_TOPICS = {"closes-recorded", "levels-published", "levels-restated", "members-selected"}
_LEAST, _MOST = 2048, 1 << 26  # in bytes. The limit keeps a small, crafted row from taking gigabytes.


def compressed(events: Iterable[StoredEvent], opening: bytes) -> Iterator[StoredEvent]:
    """The rows to store. `opening` is the ledger's first event, unless that is among these.

    A ledger that began in format 1 stays plain, as release 1.0 would report a compressed event as tampered with.
    """
    compress = ZstdCompressor(1).compress
    for event in events:
        if event.topic == "ledger-opened":
            opening = event.state
        if event.topic in _TOPICS and _LEAST < len(event.state) <= _MOST and b'"format":1,' not in opening:
            yield StoredEvent(event.originator_id, event.originator_version, event.topic, compress(event.state))
        else:
            yield event


def plain(rows: Iterable[StoredEvent]) -> Iterator[StoredEvent]:
    decompressor = None
    for row in rows:
        if isinstance(row.state, bytes) and row.state.startswith(FRAME_HEADER):
            decompressor = decompressor or ZstdDecompressor()
            yield StoredEvent(row.originator_id, row.originator_version, row.topic, _content(row, decompressor))
        else:
            yield row


def _content(row: StoredEvent, decompressor: ZstdDecompressor) -> bytes:
    with suppress(ZstdError):
        if 0 < frame_content_size(row.state) <= _MOST:
            return decompressor.decompress(row.state, allow_extra_data=False)
    cause = "the event cannot be decompressed, so it was edited or damaged"
    raise Damage(str(row.originator_id), row.originator_version, cause)
