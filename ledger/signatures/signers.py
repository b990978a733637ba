"""OpenSSH's allowed_signers file, as the manual of `ssh-keygen` gives it: which key may sign under which name."""

import datetime as dt
import re
from collections.abc import Callable
from typing import NamedTuple

from ledger.errors import Problem, Refusal
from ledger.signatures.ssh import NAMESPACE, PublicKey

_LINE = re.compile(r'("[^"]*"|[^"\s]+)\s+(?:((?:[^"\s]|"[^"]*")+)\s+)??((?:ssh|ecdsa|sk)-\S+\s+\S+)(?:\s.*)?')
_OPTION = re.compile(r'([\w-]+)(?:="([^"]*)")?(?:,|$)')
_TIME_FORMS = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def _matches(patterns: str, name: str, is_same: Callable[[str, str], bool] = str.__eq__) -> bool:
    """OpenSSH's lists of patterns: * and ? are wild, and one that begins with ! vetoes."""

    def fits(pattern: str) -> bool:
        if not {"*", "?"} & set(pattern):
            return is_same(pattern, name)
        return bool(re.fullmatch(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), name))

    vetoes = {pattern.startswith("!") for pattern in patterns.split(",") if fits(pattern.removeprefix("!"))}
    return vetoes == {False}


class Signer(NamedTuple):
    names: str
    key: PublicKey
    valid_after: dt.datetime | None = None
    valid_before: dt.datetime | None = None

    def __str__(self) -> str:
        names = f'"{self.names}"' if " " in self.names else self.names
        until = f',valid-before="{self.valid_before:%Y%m%d%H%M%S}Z"' if self.valid_before else ""
        return f'{names} namespaces="{NAMESPACE}"{until} {self.key}'

    def is_valid(self, at: dt.datetime) -> bool:
        at = at.replace(microsecond=0)
        return (self.valid_after or at) <= at <= (self.valid_before or at)

    def has_name(self, name: str, is_same: Callable[[str, str], bool]) -> bool:
        return _matches(self.names, name, is_same)


def _moment(text: str | None) -> dt.datetime | None:
    """A time with no Z is local, as it is for `ssh-keygen`."""
    if text is None:
        return None
    digits = text.upper().removesuffix("Z")
    try:
        moment = dt.datetime.strptime(digits, _TIME_FORMS[len(digits)])
        return moment.astimezone(dt.UTC) if digits == text else moment.replace(tzinfo=dt.UTC)
    except (KeyError, ValueError, OverflowError):
        raise ValueError(f"{text!r} is no time such as 20260302173000Z") from None


def _signer(line: str) -> Signer | None:
    if not (match := _LINE.fullmatch(line)) or _OPTION.sub("", match[2] or ""):
        raise ValueError("it is not a name followed by a public key")
    options = {name.lower(): value for name, value in _OPTION.findall(match[2] or "")}
    if unknown := options.keys() - {"namespaces", "valid-after", "valid-before"}:
        raise ValueError(f"the option {min(unknown)} is not supported")
    if not _matches(options.get("namespaces", "*"), NAMESPACE):
        return None
    times = (_moment(options.get(name)) for name in ("valid-after", "valid-before"))
    return Signer(match[1].strip('"'), PublicKey.parse(match[3]), *times)


def parse_signers(text: str, file: str) -> list[Signer]:
    """The lines that hold for ledgers. Those for other namespaces are passed over."""
    signers, way_out = [], "Write each line as `NAME ssh-ed25519 AAAA...`."
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        try:
            if line and not line.startswith("#") and (signer := _signer(line)):
                signers.append(signer)
        except ValueError as error:
            raise Refusal([Problem(f"is no allowed signer: {error}", way_out, file, number)]) from None
    if not signers:
        raise Refusal([Problem(f"has no signer for the namespace {NAMESPACE}", way_out, file)])
    return signers
