"""Bytes that wait to be used. Those of decades go to a temporary file, and not into memory."""

import os
import weakref
from contextlib import suppress
from functools import cached_property
from typing import IO

Ticket = bytes | tuple[int, int]  # the bytes themselves, or their start and length in the file

IN_MEMORY = 8_000_000


class Spool:
    """Where no temporary file can be written, all stay in memory."""

    def __init__(self) -> None:
        self._size = 0

    @cached_property
    def _file(self) -> IO[bytes]:
        import tempfile

        file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file

    def put(self, data: bytes) -> Ticket:
        self._size += len(data)
        if self._size > IN_MEMORY:
            with suppress(OSError):
                start = self._file.seek(0, os.SEEK_END)
                if self._file.write(data) == len(data):
                    return start, len(data)
        return data

    def get(self, ticket: Ticket) -> bytes:
        if isinstance(ticket, bytes):
            return ticket
        self._file.seek(ticket[0])
        return self._file.read(ticket[1])
