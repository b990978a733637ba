"""The saved events that a command keeps in memory: all of a young ledger's, and a bounded part of an old one's."""

from collections import deque

from events.base import Event
from ledger.chain import FAMILY, Recorded
from ledger.errors import Damage

# In bytes of memory. The events that are read first stay, so that a second pass over a ledger finds at least those.
LASTING, PASSING = 45_000_000, 20_000_000
_OVERHEAD = 2_000


class EventCache:
    def __init__(self) -> None:
        self.events: dict[int, Recorded[Event]] = {}
        self._lasting = self._passing = 0
        self._queue: deque[tuple[int, int]] = deque()
        self._hashes: dict[int, bytes] = {}

    def add(self, recorded: Recorded[Event]) -> None:
        self.check(recorded)
        self.events[recorded.position], weight = recorded, recorded.size + _OVERHEAD
        if self._lasting < LASTING:
            self._lasting += weight
        else:
            self._queue.append((recorded.position, weight))
            self._passing += weight

    def check(self, recorded: Recorded[Event]) -> None:
        """An event that is read again must be the one whose place in the chain was checked the first time."""
        if (known := self._hashes.get(recorded.position)) and known.hex() != recorded.hash:
            raise Damage(FAMILY, recorded.position, "the event was replaced while the ledger was being read")

    def trim(self) -> None:
        """Call this before reading more, so that what was asked for last is always there."""
        while self._passing > PASSING:
            position, weight = self._queue.popleft()
            self._passing -= weight
            if dropped := self.events.pop(position, None):
                self._hashes[position] = bytes.fromhex(dropped.hash)
