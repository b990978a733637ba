"""SSH public keys (RFC 4253) and signatures (OpenSSH's PROTOCOL.sshsig). Malformed input raises ValueError."""

import base64
import hashlib
from dataclasses import dataclass

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa, utils

# It keeps a signature that was made for another purpose, such as a git commit, from counting here.
NAMESPACE = "index-ledger"

ED25519, RSA = "ssh-ed25519", "ssh-rsa"
RSA_SIGNATURE = "rsa-sha2-512"
ECDSA_HASHES: dict[str, hashes.HashAlgorithm] = {
    "ecdsa-sha2-nistp256": hashes.SHA256(),
    "ecdsa-sha2-nistp384": hashes.SHA384(),
    "ecdsa-sha2-nistp521": hashes.SHA512(),
}
KINDS = (ED25519, *ECDSA_HASHES, RSA)

_FEWEST_RSA_BITS = 2048
_MAGIC = b"SSHSIG"
_BEGIN, _END = "-----BEGIN SSH SIGNATURE-----\n", "\n-----END SSH SIGNATURE-----\n"


def pack(*strings: bytes) -> bytes:
    return b"".join(len(string).to_bytes(4) + string for string in strings)


def unpack(data: bytes, count: int) -> tuple[list[bytes], bytes]:
    """The first strings of the data, and the rest of it."""
    strings = []
    for _ in range(count):
        end = 4 + int.from_bytes(data[:4])
        if len(data) < end:
            raise ValueError("it is cut short")
        strings.append(data[4:end])
        data = data[end:]
    return strings, data


def integer(number: int) -> bytes:
    return number.to_bytes(number.bit_length() // 8 + 1)


@dataclass(frozen=True)
class PublicKey:
    """`blob` is the key in SSH's binary form. Its text is a line of a .pub file, without the comment."""

    blob: bytes

    @classmethod
    def of(cls, blob: bytes) -> "PublicKey":
        """The key, if it is a sound one. It is written anew, so that one key cannot have two fingerprints."""
        key = cls(blob)
        if key.kind not in KINDS:
            raise ValueError(f"its type, {key.kind[:60]!r}, is not Ed25519, ECDSA or RSA")
        loaded = key._loaded()
        if isinstance(loaded, rsa.RSAPublicKey) and loaded.key_size < _FEWEST_RSA_BITS:
            raise ValueError(f"it has {loaded.key_size} bits, and an RSA key needs {_FEWEST_RSA_BITS}")
        line = loaded.public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH)
        return cls(base64.b64decode(line.split()[1]))

    @classmethod
    def parse(cls, line: str) -> "PublicKey":
        try:
            kind, text, *_ = line.split()
            blob = base64.b64decode(text, validate=True)
            if cls(blob).kind != kind:
                raise ValueError
        except ValueError:
            raise ValueError("it is not a line such as `ssh-ed25519 AAAA...`") from None
        return cls.of(blob)

    def __str__(self) -> str:
        return f"{self.kind} {base64.b64encode(self.blob).decode()}"

    @property
    def kind(self) -> str:
        return unpack(self.blob, 1)[0][0].decode(errors="replace")

    @property
    def fingerprint(self) -> str:
        """As `ssh-keygen -l` shows it."""
        return "SHA256:" + base64.b64encode(hashlib.sha256(self.blob).digest()).decode().rstrip("=")

    @property
    def algorithm(self) -> str:
        return RSA_SIGNATURE if self.kind == RSA else self.kind

    def _loaded(self) -> serialization.SSHPublicKeyTypes:
        try:
            return serialization.load_ssh_public_key(str(self).encode())
        except (UnsupportedAlgorithm, NotImplementedError) as error:
            raise ValueError(str(error)) from None

    def has_signed(self, data: bytes, signature: bytes) -> bool:
        """`signature` is bare: it is not wrapped with its algorithm's name."""
        key = self._loaded()
        try:
            if isinstance(key, ed25519.Ed25519PublicKey):
                key.verify(signature, data)
            elif isinstance(key, ec.EllipticCurvePublicKey):
                pair = map(int.from_bytes, unpack(signature, 2)[0])
                key.verify(utils.encode_dss_signature(*pair), data, ec.ECDSA(ECDSA_HASHES[self.kind]))
            elif isinstance(key, rsa.RSAPublicKey):
                key.verify(signature, data, padding.PKCS1v15(), hashes.SHA512())
            else:
                return False
        except (InvalidSignature, ValueError):
            return False
        return True


def to_be_signed(message: str) -> bytes:
    return _MAGIC + pack(NAMESPACE.encode(), b"", b"sha512", hashlib.sha512(message.encode()).digest())


def armored(key: PublicKey, signature: bytes) -> str:
    fields = key.blob, NAMESPACE.encode(), b"", b"sha512", pack(key.algorithm.encode(), signature)
    text = base64.b64encode(_MAGIC + (1).to_bytes(4) + pack(*fields)).decode()
    return _BEGIN + "\n".join(text[start : start + 70] for start in range(0, len(text), 70)) + _END


def is_signed_by(key: PublicKey, message: str, text: str) -> bool:
    """Only the very text that `armored` gives is accepted, so nothing unsigned can ride along in it."""
    try:
        blob = base64.b64decode(text.removeprefix(_BEGIN).removesuffix(_END))
        signature = unpack(unpack(blob[len(_MAGIC) + 4 :], 5)[0][4], 2)[0][1]
    except ValueError:
        return False
    return text == armored(key, signature) and key.has_signed(to_be_signed(message), signature)
