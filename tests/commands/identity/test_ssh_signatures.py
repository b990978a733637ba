"""Keys from `ssh-keygen` sign our commands, and OpenSSH and OpenSSL accept what we sign."""

import base64
import datetime as dt
import hashlib
import io
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from signed_ledgers import FIX, closes, enrol, events_of, needs, rewrite, signed_by, start, tool

import commands
from commands import private_keys, session
from commands.scenarios.throwaway_keys import throwaway_key

PASSPHRASE = "an unlikely phrase"
KINDS = {"ed25519": [], "ecdsa": ["-b", "384"], "rsa": ["-b", "2048"]}
pytestmark = needs("ssh-keygen")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    ledger = start(folder)
    for name, options in {**KINDS, "locked": ["-a", "2"]}.items():
        kind, phrase = ("ed25519", PASSPHRASE) if name == "locked" else (name, "")
        tool("ssh-keygen", "-q", "-t", kind, *options, "-N", phrase, "-C", "a private comment", "-f", folder / name)
        commands.keys(ledger, "add", f"Åsa {name}", folder / f"{name}.pub", operator="desk")
    with commands.signing(folder / "ed25519"):
        commands.policy(ledger, signed=True, reason="Audit")
    return folder


@pytest.fixture
def here(made, run):
    shutil.copytree(made, ".", dirs_exist_ok=True)
    Path("closes.csv").write_text(closes(4, 103)["closes.csv"])
    return run


@pytest.fixture
def agent(monkeypatch):
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen(["ssh-agent", "-D", "-a", f"{folder}/agent"], stdout=subprocess.PIPE)
        try:
            assert b"SSH_AUTH_SOCK" in process.stdout.readline()
            monkeypatch.setenv("SSH_AUTH_SOCK", f"{folder}/agent")
            yield
        finally:
            process.terminate()
            process.communicate()


def openssh_checks(event, name, *options, code=0):
    Path("event.sig").write_text(event["event"]["signature"])
    check = ["-Y", "verify", "-f", "signers", "-I", name, "-n", "index-ledger", "-s", "event.sig", *options]
    tool("ssh-keygen", *check, given=event["event"]["message"], code=code)


@pytest.mark.parametrize("kind", KINDS)
def test_openssh_accepts_a_signature_under_its_own_name_only(here, kind):
    here("--key", kind, "load", "closes.csv")
    here("export", "signers", "signers")
    first, *_, last, signed = events = events_of("index.ledger")
    covered = ["index-ledger/command/1", first["event"]["identity"], str(len(events) - 1), last["hash"]]
    assert signed["event"]["message"].splitlines() == covered and last["operator"] == f"Åsa {kind}"
    assert signed["event"]["fingerprint"] in tool("ssh-keygen", "-l", "-f", f"{kind}.pub")
    openssh_checks(signed, f"Åsa {kind}")
    openssh_checks(signed, "Åsa locked", code=1)
    here("verify", "--signers", "signers")


def test_we_accept_the_signature_that_openssh_makes(here):
    here("--key", "ecdsa", "load", "closes.csv")
    events = events_of("index.ledger")
    signed = events[-1]["event"]
    signed["signature"] = tool("ssh-keygen", "-Y", "sign", "-f", "ecdsa", "-n", "index-ledger", given=signed["message"])
    assert commands.verify(rewrite("index.ledger", "theirs", events)).ok
    signed["signature"] = tool("ssh-keygen", "-Y", "sign", "-f", "ecdsa", "-n", "git", given=signed["message"])
    assert not commands.verify(rewrite("index.ledger", "other", events)).ok


def test_a_revoked_key_is_valid_for_what_it_signed_before(here, monkeypatch):
    here("--key", "rsa", "load", "closes.csv")
    signed = events_of("index.ledger")[-1]
    here("--key", "ed25519", "keys", "revoke", "rsa.pub")
    here("export", "signers", "signers")
    then = dt.datetime.fromisoformat(signed["at"])
    openssh_checks(signed, "Åsa rsa", f"-Overify-time={then:%Y%m%d%H%M%S}Z")
    openssh_checks(signed, "Åsa rsa", f"-Overify-time={then + dt.timedelta(hours=1):%Y%m%d%H%M%S}Z", code=1)
    here("verify", "--signers", "signers")


def test_a_passphrase_is_needed_and_nothing_secret_is_stored_or_shown(here, monkeypatch):
    said = here("--key", "locked", "load", "closes.csv", code=1).output
    assert "needs its passphrase" in said
    monkeypatch.setenv("INDEX_LEDGER_PASSPHRASE", PASSPHRASE + " too")
    said += here("--key", "locked", "load", "closes.csv", code=1).output
    assert "passphrase is wrong" in said
    monkeypatch.setenv("INDEX_LEDGER_PASSPHRASE", PASSPHRASE)
    monkeypatch.setenv("INDEX_LEDGER_KEY", "locked")
    said += here("load", "closes.csv").output + here("keys", "add", "eve", "ed25519", code=1).output
    said += here("--key", Path("ed25519").read_text(), "publish", code=1).output
    assert events_of("index.ledger")[-1]["operator"] == "Åsa locked"
    stored = Path("index.ledger").read_bytes() + Path("index.ledger.tables").read_bytes() + said.encode()
    for secret in (PASSPHRASE, "a private comment", Path("ed25519").read_text().splitlines()[3]):
        assert secret.encode() not in stored


def test_a_terminal_is_asked_once_for_all_commands(here, monkeypatch):
    asked = []
    monkeypatch.setattr(private_keys.sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(private_keys.getpass, "getpass", lambda prompt: asked.append(prompt) or PASSPHRASE)
    with commands.signing("locked"):
        commands.load("index.ledger", "closes.csv")
        commands.publish("index.ledger")
    assert asked == ["Passphrase for locked: "]


@needs("ssh-agent", "ssh-add")
def test_an_agent_signs_commands_and_checkpoints(here, agent):
    assert "no SSH agent holds" in here("--key", "rsa.pub", "load", "closes.csv", code=1).output
    tool("ssh-add", *KINDS)
    tool("ssh-keygen", "-p", "-a", "2", "-N", PASSPHRASE, "-f", "ed25519")
    here("--key", "rsa.pub", "load", "closes.csv")
    here("--key", "ecdsa.pub", "publish")
    here("--key", "ed25519", "export", "checkpoint", "kept")
    audit = json.loads(here("verify", "--checkpoint", "kept", "--format", "json").stdout)
    assert (audit["signatures"], audit["checkpoint"]) == (3, audit["position"])


@needs("ssh-agent", "ssh-add")
def test_nothing_is_written_if_the_agent_loses_the_key_meanwhile(here, agent):
    tool("ssh-add", "ed25519")
    with commands.signing("ed25519.pub"):
        commands.load("index.ledger", "closes.csv")
        before = events_of("index.ledger")
        tool("ssh-add", "-D")
        with pytest.raises(commands.Refusal, match="did not sign"):
            commands.publish("index.ledger")
    assert events_of("index.ledger") == before


@needs("openssl")
def test_a_client_checks_a_proof_with_openssl_and_a_hash_function(here):
    here("--key", "ed25519", "export", "proof", "proof", "--index", "T", "--date", "2026-03-03")
    head, body, signatures = Path("proof").read_text(encoding="utf-8").split("\n\n")
    (heading, extra, index, *path), (origin, size, root) = head.splitlines(), body.splitlines()
    event = base64.b64decode(extra.removeprefix("extra "))
    assert heading == "c2sp.org/tlog-proof@v1" and b'"price":1014.0' in event  # (600 × 101 + 800 × 51) / 100
    node, place, last = hashlib.sha256(b"\0" + hashlib.sha256(event).digest()).digest(), int(index[6:]), int(size) - 1
    for sibling in map(base64.b64decode, path):  # RFC 9162, section 2.1.3.2
        while place == last and place % 2 == 0:
            place, last = place // 2, last // 2
        node = hashlib.sha256(b"\1" + (sibling + node if place % 2 else node + sibling)).digest()
        place, last = place // 2, last // 2
    assert base64.b64encode(node).decode() == root and int(size) == len(events_of("index.ledger"))

    (dash, name, signature), key = (
        signatures.split(),
        base64.b64decode(Path("ed25519.pub").read_text().split()[1])[-32:],
    )
    signed = base64.b64decode(signature)
    assert (dash, name, signed[:4]) == ("—", origin, hashlib.sha256(f"{origin}\n\1".encode() + key).digest()[:4])
    Path("key.der").write_bytes(bytes.fromhex("302a300506032b6570032100") + key)
    Path("signature").write_bytes(signed[4:])
    for text, code in ((body + "\n", 0), (body + "0\n", 1)):
        Path("body").write_text(text)
        check = "pkeyutl -verify -pubin -keyform DER -inkey key.der -rawin -in body -sigfile signature"
        tool("openssl", *check.split(), code=code)


def test_a_proof_needs_no_ledger_and_no_byte_of_it_can_change(here, monkeypatch):
    with commands.signing("ed25519"):
        commands.correct("index.ledger", **FIX)
        commands.export("index.ledger", "proof", "proof", index="T", date="2026-03-03")
    here("export", "signers", "signers")
    said = here("--ledger", "none", "verify", "--proof", "proof", "--signers", "signers").stdout
    assert "as restated" in said and "1,020" in said and "restated later" in said  # (600 × 102 + 800 × 51) / 100
    text = Path("proof").read_text(encoding="utf-8")
    for place in range(0, len(text), 7):
        Path("changed").write_text(text[:place] + "12"[text[place] == "1"] + text[place + 1 :], encoding="utf-8")
        try:
            assert not commands.verify(None, proof="changed", signers="signers").ok
        except commands.Refusal as refusal:
            assert "is no proof" in str(refusal)
    here("--key", "rsa", "keys", "revoke", "ed25519.pub")
    here("export", "signers", "signers", "--force")
    monkeypatch.setattr(session, "now", lambda: dt.datetime.now(dt.UTC) + dt.timedelta(minutes=1))
    assert "fresh proof" in here("verify", "--proof", "proof", "--signers", "signers", code=1).stdout


def test_a_proof_of_consistency_exposes_a_second_history(here):
    here("export", "signers", "signers")
    shutil.copyfile("index.ledger", "other.ledger")
    with commands.signing("ed25519"):
        commands.load("index.ledger", texts=closes(4, 103))
        commands.load("other.ledger", texts=closes(4, 104))
        old = commands.export("index.ledger", "checkpoint", "kept").position
        for ledger in ("index.ledger", "other.ledger"):
            commands.publish(ledger)
            commands.export(ledger, "consistency", "since", position=old, force=True)
            audits = commands.verify(None, proof="since", checkpoint="kept", signers="signers")
            assert audits.ok == commands.verify(ledger, checkpoint="kept").ok == (ledger == "index.ledger")


@pytest.mark.parametrize(
    ("line", "code", "said"),
    [
        ("*ed25519 {key} a comment", 0, "by your list"),
        ('åsa.ed25519,bo namespaces="git,index-*",valid-after="20200101" {key}', 0, "by your list"),
        ("*,!*ed25519 {key}", 1, "does not give"),
        ('* valid-before="20200101Z" {key}', 1, "does not give"),
        ('* namespaces="git" {key}', 1, "has no signer"),
        ('# comment\n* valid-after="soon" {key}', 1, "signers:2: is no allowed signer"),
        ("* cert-authority {key}", 1, "not supported"),
        ("{key}", 1, "signers:1: is no allowed signer"),
    ],
)
def test_an_auditors_own_list(here, line, code, said):
    Path("signers").write_text(line.format(key=" ".join(Path("ed25519.pub").read_text().split()[:2])), encoding="utf-8")
    assert said in here("verify", "--signers", "signers", code=code).output


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("--key missing publish", "cannot be read"),
        ("--key closes.csv publish", "no usable SSH key"),
        ("--key index.ledger publish", "index.ledger: is"),
        ("--key cut publish", "no usable SSH key"),
        ("--key ed25519 keys add eve", "do not fit"),
        ("--key ed25519 keys add eve,* rsa.pub", "list of signers"),
        ("--key ed25519 keys revoke nobody", "no such key"),
        ("export checkpoint kept", "must be signed"),
        ("--key rsa export checkpoint kept", "Ed25519"),
        ("--key ed25519 export proof p --index T --date 2026-03-09", "not published"),
        ("--key ed25519 export consistency p", "--position"),
        ("verify --checkpoint closes.csv", "is no checkpoint"),
        ("verify --proof closes.csv", "--signers"),
    ],
)
def test_bad_input_is_refused_clearly(here, arguments, said):
    lines = Path("ed25519").read_text().splitlines()
    Path("cut").write_text("\n".join([*lines[:2], lines[-1]]))
    assert said in here(*arguments.split(), code=1).output


def test_a_copy_as_known_at_a_commands_last_event_keeps_its_signature(here):
    position = json.loads(here("--key", "rsa", "load", "closes.csv", "--format", "json").stdout)["position"]
    here("export", "audit", "audit.jsonl", "--as-known", position)
    assert commands.import_ledger("copy.ledger", "audit.jsonl").position == position + 1


def test_a_live_feed_needs_a_valid_key_and_is_signed(tmp_path):
    enrol(ledger := start(tmp_path), "anna", "night")
    with signed_by(tmp_path, "anna"):
        commands.policy(ledger, signed=True, reason="Audit")

    def follow(minute):
        feed = [f"time,security,price,quantity,type\n2026-03-04T10:{minute}:00,A,103,10,automatch\n".encode()]
        return commands.follow(ledger, "T", "2026-03-04", feed=feed, output=io.StringIO(), errors=io.StringIO())

    with pytest.raises(commands.Refusal, match="requires a signature"):
        follow(10)
    with signed_by(tmp_path, "night"):
        assert follow(10).recorded == 1
    assert [(each["topic"], each["operator"]) for each in events_of(ledger)[-2:]] == [
        ("tape-anchored", "night"),
        ("command-signed", "night"),
    ]
    with signed_by(tmp_path, "anna"):
        commands.keys(ledger, "revoke", "night")
    with commands.signing(throwaway_key(tmp_path, "night")), pytest.raises(commands.Refusal, match="revoked"):
        follow(11)
    audit = commands.verify(ledger)
    assert audit.ok and not audit.remarks
