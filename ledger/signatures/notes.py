"""Checkpoints and proofs as text, in the C2SP formats. Malformed input raises ValueError.

They are signed-note and tlog-checkpoint, tlog-proof, and for consistency the request body of tlog-witness.
"""

import base64
import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ledger.signatures.ssh import ED25519, PublicKey

_NUMBER = r"(0|[1-9][0-9]{0,17})"
_BASE64 = r"[A-Za-z0-9+/=]+"
_PROOF_HEADING = "c2sp.org/tlog-proof@v1"


def _encoded(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _decoded(text: str) -> bytes:
    if _encoded(data := base64.b64decode(text, validate=True)) != text:
        raise ValueError("its base64 is not in the standard form")
    return data


def _key_id(name: str, key: PublicKey) -> bytes:
    return hashlib.sha256(name.encode() + b"\n\x01" + key.blob[-32:]).digest()[:4]


def verifier_key(name: str, key: PublicKey) -> str:
    """An Ed25519 key in the form that other tools for signed notes take."""
    typed = b"\x01" + key.blob[-32:]
    return f"{name}+{_key_id(name, key).hex()}+{_encoded(typed)}"


@dataclass(frozen=True)
class Checkpoint:
    """Each of the `signatures` is a key's name, and its id followed by the signature."""

    origin: str
    size: int
    root: bytes
    signatures: tuple[tuple[str, bytes], ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Checkpoint":
        match = re.fullmatch(rf"([!-~]+)\n{_NUMBER}\n({_BASE64})\n(?:\n((?:— [^\s+]+ {_BASE64}\n){{1,100}}))?", text)
        if not match:
            raise ValueError("it is not an origin, a size and a root hash, followed by signatures")
        lines = (line.split() for line in (match[4] or "").splitlines())
        return cls(match[1], int(match[2]), _decoded(match[3]), tuple((name, _decoded(s)) for _, name, s in lines))

    @property
    def body(self) -> str:
        return f"{self.origin}\n{self.size}\n{_encoded(self.root)}\n"

    def __str__(self) -> str:
        lines = "".join(f"— {name} {_encoded(signature)}\n" for name, signature in self.signatures)
        return f"{self.body}\n{lines}" if lines else self.body

    def with_signature(self, key: PublicKey, signature: bytes) -> "Checkpoint":
        return replace(self, signatures=(*self.signatures, (self.origin, _key_id(self.origin, key) + signature)))

    def is_signed_by(self, key: PublicKey) -> bool:
        own = [signed[4:] for name, signed in self.signatures if signed[:4] == _key_id(name, key)]
        return key.kind == ED25519 and bool(own) and all(key.has_signed(self.body.encode(), each) for each in own)


def _tail(hashes: Sequence[bytes], checkpoint: Checkpoint) -> str:
    return "".join(f"{_encoded(each)}\n" for each in hashes) + f"\n{checkpoint}"


@dataclass(frozen=True)
class Inclusion:
    """That a leaf is in a checkpoint's tree. The leaf is the SHA-256 of `extra`."""

    extra: bytes
    index: int
    hashes: Sequence[bytes]
    checkpoint: Checkpoint

    def __str__(self) -> str:
        head = f"{_PROOF_HEADING}\nextra {_encoded(self.extra)}\nindex {self.index}\n"
        return head + _tail(self.hashes, self.checkpoint)


@dataclass(frozen=True)
class Consistency:
    """That a checkpoint's tree begins with the tree of size `old`."""

    old: int
    hashes: Sequence[bytes]
    checkpoint: Checkpoint

    def __str__(self) -> str:
        return f"old {self.old}\n" + _tail(self.hashes, self.checkpoint)


def parse_proof(text: str) -> Inclusion | Consistency:
    head, _, note = text.partition("\n\n")
    start = rf"(?:{re.escape(_PROOF_HEADING)}\nextra ({_BASE64})\nindex|old)"
    if not (match := re.fullmatch(rf"{start} {_NUMBER}((?:\n{_BASE64}){{0,64}})", head)):
        raise ValueError("it does not begin as a proof does")
    rest = int(match[2]), [_decoded(line) for line in match[3].split()], Checkpoint.parse(note)
    return Inclusion(_decoded(match[1]), *rest) if match[1] else Consistency(*rest)
