"""Signing with an operator's SSH key, from its file or through an agent. No error quotes what a key's file holds."""

import base64
import getpass
import os
import re
import socket
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa, utils

from ledger.errors import Problem, Refusal
from ledger.signatures.ssh import ECDSA_HASHES, RSA, PublicKey, integer, pack, unpack

_MOST_BYTES = 1 << 20
_PRIVATE = re.compile(r"-----BEGIN OPENSSH PRIVATE KEY-----(.*?)-----END OPENSSH PRIVATE KEY-----", re.DOTALL)
_PRIVATE_MAGIC = b"openssh-key-v1\0"
_MAKE_ONE = "`ssh-keygen -t ed25519` makes a key."

# The agent's protocol (draft-ietf-sshm-ssh-agent). It may wait for its user to confirm.
_LIST, _LISTED, _SIGN, _SIGNED = 11, 12, 13, 14
_RSA_SHA2_512 = 4
_AGENT_SECONDS = 60


def _refusal(path: str | Path, cause: str, way_out: str) -> Refusal:
    return Refusal([Problem(cause, way_out, str(path))])


def read_small_text(path: str | Path) -> str:
    """A key, a list of signers, a checkpoint or a proof, also after an editor or a mail program has had it."""
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        # A key's own text is sometimes given in place of its path.
        name = "The text given as a path" if "PRIVATE KEY" in str(path) or "\n" in str(path) else path
        raise _refusal(name, f"cannot be read: {getattr(error, 'strerror', 'it is no path')}", "Name a file.") from None
    if len(data) > _MOST_BYTES:
        raise _refusal(path, "is far too large", "Check the path.")
    return data.decode("utf-8-sig", errors="replace").replace("\r\n", "\n").strip() + "\n"


def _public_key(path: str | Path, text: str) -> PublicKey:
    try:
        if text.count("\n") > 1:
            raise ValueError("it has several lines")
        return PublicKey.parse(text)
    except ValueError as error:
        raise _refusal(path, f"is no usable SSH key: {error}", _MAKE_ONE) from None


def read_public_key(path: str | Path) -> PublicKey:
    if "PRIVATE KEY" in (text := read_small_text(path)):
        raise _refusal(path, "is a private key, which must stay with its owner", "Give the file that ends in .pub.")
    return _public_key(path, text)


def _ask_agent(address: str, kind: int, body: bytes = b"") -> tuple[int, bytes]:
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(_AGENT_SECONDS)
        connection.connect(address)
        connection.sendall(pack(bytes([kind]) + body))
        with connection.makefile("rb") as stream:
            answer = stream.read(min(int.from_bytes(stream.read(4)), _MOST_BYTES))
    return int.from_bytes(answer[:1]), answer[1:]


def _agent_with(key: PublicKey) -> str | None:
    if not (address := os.environ.get("SSH_AUTH_SOCK")) or not hasattr(socket, "AF_UNIX"):
        return None
    try:
        kind, answer = _ask_agent(address, _LIST)
        held = unpack(answer[4:], 2 * int.from_bytes(answer[:4]))[0][::2] if kind == _LISTED else []
    except (OSError, ValueError):
        return None
    return address if key.blob in held else None


def _sign_by_agent(address: str, key: PublicKey, data: bytes) -> bytes:
    flags = _RSA_SHA2_512 if key.kind == RSA else 0
    try:
        kind, answer = _ask_agent(address, _SIGN, pack(key.blob, data) + flags.to_bytes(4))
        signature = unpack(unpack(answer, 1)[0][0], 2)[0][1] if kind == _SIGNED else b""
    except (OSError, ValueError):
        signature = b""
    if not key.has_signed(data, signature):
        raise Refusal(f"The SSH agent did not sign with {key.fingerprint}", "Check `ssh-add -l`, and try again.")
    return signature


def _sign(secret: serialization.SSHPrivateKeyTypes, kind: str, data: bytes) -> bytes:
    if isinstance(secret, ed25519.Ed25519PrivateKey):
        return secret.sign(data)
    if isinstance(secret, rsa.RSAPrivateKey):
        return secret.sign(data, padding.PKCS1v15(), hashes.SHA512())
    assert isinstance(secret, ec.EllipticCurvePrivateKey)
    return pack(*map(integer, utils.decode_dss_signature(secret.sign(data, ec.ECDSA(ECDSA_HASHES[kind])))))


class PrivateKey:
    """`public` is known at once. The secret is sought only by `unlock`, which a dry run never calls."""

    def __init__(self, path: str | Path, passphrase: str | None) -> None:
        text = read_small_text(path)
        self.path, self._passphrase, self._text, self._is_locked = path, passphrase, "", True
        self._sign: Callable[[bytes], bytes] | None = None
        if match := _PRIVATE.search(text):
            try:
                (cipher, _, _), rest = unpack(base64.b64decode(match[1]).removeprefix(_PRIVATE_MAGIC), 3)
                self.public = PublicKey.of(unpack(rest[4:], 1)[0][0])
            except ValueError as error:
                raise _refusal(path, f"is no usable SSH key: {error}", _MAKE_ONE) from None
            self._text, self._is_locked = text, cipher != b"none"
        elif "PRIVATE KEY" in text:
            way_out = "If it is whole, `ssh-keygen -p -f FILE` converts it."
            raise _refusal(path, "is not a private key in OpenSSH's own format", way_out)
        else:
            self.public = _public_key(path, text)

    def unlock(self) -> Callable[[bytes], bytes]:
        """The function that gives the bare signature of some bytes."""
        if self._sign is None:
            is_at_hand = bool(self._text) and (not self._is_locked or bool(self._passphrase))
            if not is_at_hand and (agent := _agent_with(self.public)):
                self._sign = partial(_sign_by_agent, agent, self.public)
            else:
                self._sign = partial(_sign, self._secret(), self.public.kind)
        return self._sign

    def _secret(self) -> serialization.SSHPrivateKeyTypes:
        if not self._text:
            cause = "is a public key, and no SSH agent holds its private key"
            raise _refusal(self.path, cause, "Give the private key's file, or add it with `ssh-add`.")
        passphrase = (self._passphrase or self._ask()).encode(errors="surrogateescape") if self._is_locked else None
        try:
            secret = serialization.load_ssh_private_key(self._text.encode(), passphrase)
        except UnsupportedAlgorithm:
            raise _refusal(self.path, "has a cipher that cannot be read here", "Add it with `ssh-add`.") from None
        except Exception:  # The library has several kinds of error for a wrong passphrase, by cipher and version.
            cause = "the passphrase is wrong" if self._is_locked else "the key is damaged"
            raise _refusal(self.path, cause, "Check it with `ssh-keygen -y -f FILE`.") from None
        line = secret.public_key().public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH)
        if line.decode() != str(self.public):
            raise _refusal(self.path, "the key is damaged: its two halves do not match", _MAKE_ONE)
        return secret

    def _ask(self) -> str:
        try:
            if sys.stderr.isatty():
                return getpass.getpass(f"Passphrase for {self.path}: ")
        except EOFError:
            pass
        way_out = "Add the key to an agent with `ssh-add`, or set INDEX_LEDGER_PASSPHRASE."
        raise _refusal(self.path, "needs its passphrase, and there is no terminal to ask on", way_out)
