"""Checkpoints that wait to be stored or compared. Those of decades go to a temporary file, and not into memory."""

import datetime as dt
import os
import weakref
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import suppress
from functools import cached_property
from typing import IO

Parts = Mapping[str, bytes]

IN_MEMORY = 8_000_000


class Shelf(MutableMapping[dt.date, Parts]):
    """Where no temporary file can be written, all stay in memory."""

    def __init__(self) -> None:
        self._size = 0
        # Each part as its bytes, or as its start and length in the file.
        self._days: dict[dt.date, dict[str, bytes | tuple[int, int]]] = {}

    @cached_property
    def _file(self) -> IO[bytes]:
        import tempfile

        file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file

    def _put(self, state: bytes) -> bytes | tuple[int, int]:
        self._size += len(state)
        if self._size > IN_MEMORY:
            with suppress(OSError):
                start = self._file.seek(0, os.SEEK_END)
                if self._file.write(state) == len(state):
                    return start, len(state)
        return state

    def _get(self, place: bytes | tuple[int, int]) -> bytes:
        if isinstance(place, bytes):
            return place
        self._file.seek(place[0])
        return self._file.read(place[1])

    def __setitem__(self, day: dt.date, parts: Parts) -> None:
        self._days[day] = {name: self._put(state) for name, state in parts.items()}

    def __getitem__(self, day: dt.date) -> Parts:
        return {name: self._get(place) for name, place in self._days[day].items()}

    def __delitem__(self, day: dt.date) -> None:
        del self._days[day]

    def __contains__(self, day: object) -> bool:
        return day in self._days

    def __iter__(self) -> Iterator[dt.date]:
        return iter(self._days)

    def __len__(self) -> int:
        return len(self._days)

    def drop_after(self, last: dt.date) -> None:
        self._days = {day: parts for day, parts in self._days.items() if day <= last}
