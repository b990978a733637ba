"""`keys`: add, revoke and list the operators' SSH keys."""

import datetime as dt
import re
from pathlib import Path
from typing import Literal

from commands.session import AsKnown, Location, operator_name, proposing, reading
from events.base import Model
from events.identity import KeyAdded, KeyRevoked
from ledger.errors import Refusal
from ledger.family import IndexFamily
from ledger.governance import is_same_operator, plain_name
from ledger.keys import Key, keys_of
from ledger.procedure import enrolment_breaches
from projections.report import Done, Listed, Rows, rows_of, some
from projections.view import View


class KeyListed(Model):
    """`added` and `revoked` are positions."""

    name: str
    fingerprint: str
    type: str
    nightly: bool
    added: int
    added_on: dt.date
    added_by: str
    revoked: int | None


class KeyList(Listed):
    keys: tuple[KeyListed, ...]

    def _table(self) -> Rows:
        return rows_of(KeyListed, self.keys)

    def _text(self) -> str:
        return super()._text() if self.keys else "The ledger has no keys. Add one with `keys add NAME FILE.pub`."


def _listed(family: IndexFamily, key: Key) -> KeyListed:
    stamp, fields = family.recorded(key.added).stamp, key._asdict()
    return KeyListed(type=fields.pop("public").split()[0], added_on=stamp.at.date(), added_by=stamp.operator, **fields)


def _add(family: IndexFamily, name: str, path: Location, nightly: bool, reason: str | None) -> str:
    from commands.private_keys import read_public_key

    public, known = read_public_key(path), keys_of(family)
    if not plain_name(name) or re.search(r'[,*?!"#\\]', name):
        cause = f"{name!r} cannot stand in OpenSSH's list of signers"
        raise Refusal(cause, 'Give a name with letters or digits, and with none of , * ? ! " # \\')
    # An operator's further keys take the spelling of the first.
    name = next((key.name for key in known.values() if is_same_operator(key.name, name)), operator_name(name))
    same = known.get(public.fingerprint)
    if same and (same.name, same.nightly, same.revoked) == (name, nightly, None):
        return f"{name} has the key {same.fingerprint} already."
    event = KeyAdded(name=name, key=str(public), fingerprint=public.fingerprint, nightly=nightly, reason=reason)
    if problems := list(enrolment_breaches(known, event)):
        raise Refusal(problems)
    family.record(event)
    return f"The key {event.fingerprint} is added for {name}{', to load and publish only' * nightly}."


def _revoke(family: IndexFamily, name: str, path: Location | None, reason: str | None) -> str:
    from commands.private_keys import read_public_key

    known = list(keys_of(family).values())
    found = [key for key in known if name == key.fingerprint or is_same_operator(name, key.name)]
    if path or (not found and name.endswith(".pub") and Path(name).is_file()):
        fingerprint = read_public_key(path or name).fingerprint
        found = [key for key in (found if path else known) if key.fingerprint == fingerprint]
    if not found:
        raise Refusal(f"The ledger has no such key of {name!r}", "Give a name or a fingerprint from `keys list`.")
    if not (live := [key for key in found if not key.revoked]):
        return f"That was revoked already, at position {max(key.revoked or 0 for key in found)}."
    for key in live:
        family.record(KeyRevoked(name=key.name, fingerprint=key.fingerprint, reason=reason))
    return f"Revoked for {live[0].name}: {some(key.fingerprint for key in live)}. Earlier signatures stay valid."


def keys(
    ledger: Location,
    action: Literal["add", "revoke", "list"] = "list",
    name: str | None = None,
    path: Location | None = None,
    *,
    nightly: bool = False,
    reason: str | None = None,
    operator: str | None = None,
    dry_run: bool = False,
    as_known: AsKnown = None,
) -> Done | KeyList:
    """Add the public key in a file for a name; revoke a name's keys, or one by fingerprint or file; or list them."""
    who, why = (name or "").strip(), (reason or "").strip() or None
    if action == "list" and not (who or path or nightly or why):
        with reading(ledger, as_known) as view:
            return KeyList(keys=tuple(_listed(view.family, key) for key in keys_of(view.family).values()))
    if not who or as_known is not None or not ((action == "add" and path) or (action == "revoke" and not nightly)):
        forms = "`keys add NAME FILE.pub [--nightly]`, `keys revoke NAME|FINGERPRINT` or `keys list [--as-known]`"
        raise Refusal(f"These arguments do not fit `keys {action}`", f"Write {forms}.")

    def work(view: View) -> Done:
        family = view.family
        message = _add(family, who, path, nightly, why) if action == "add" and path else _revoke(family, who, path, why)
        return Done(position=family.version, message=message)

    return proposing(ledger, operator, f"keys {action}", work, dry_run=dry_run)
