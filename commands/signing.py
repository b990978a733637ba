"""`signing`: the key with which commands are signed. Only `private_keys` ever holds its secret."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from commands.private_keys import PrivateKey


class _Choice:
    """The file is read when a command first needs it, and unlocked only once."""

    def __init__(self, path: str | Path | None, passphrase: str | None = None) -> None:
        self._path, self._passphrase = path, passphrase
        self._key: PrivateKey | None = None

    def key(self) -> "PrivateKey | None":
        if self._path and not self._key:
            from commands.private_keys import PrivateKey

            self._key = PrivateKey(self._path, self._passphrase or os.environ.get("INDEX_LEDGER_PASSPHRASE"))
        return self._key


_choice = ContextVar[_Choice | None]("key", default=None)


@contextmanager
def signing(key: str | Path | None, passphrase: str | None = None) -> Iterator[None]:
    """Sign the commands of a `with` block with an SSH key: a private key's file, or a .pub file of an agent's key."""
    token = _choice.set(_Choice(key, passphrase))
    try:
        yield
    finally:
        _choice.reset(token)


def chosen_key() -> "PrivateKey | None":
    return (_choice.get() or _Choice(os.environ.get("INDEX_LEDGER_KEY"))).key()
