"""Whatever is rewritten without the keys, `verify` finds it, given a kept checkpoint and the auditor's signers."""

import copy
import datetime as dt
import os
import random

import pytest
from signed_ledgers import FIX, closes, enrol, events_of, rewrite, signed_by, start

import commands
from commands.private_keys import PrivateKey
from commands.scenarios.throwaway_keys import throwaway_key
from ledger.signatures.ssh import armored, to_be_signed

SEEDS = int(os.environ.get("INDEX_LEDGER_TEST_REWRITES", 150))


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    """A checkpoint is kept early, so most of the ledger has only its signatures to protect it."""
    folder = tmp_path_factory.mktemp("kept")
    enrol(ledger := start(folder), "anna", "bo", "carl", "night")
    with signed_by(folder, "anna"):
        commands.policy(ledger, signed=True, wide_four_eyes=True, hold=True, keep_files=True, reason="Audit")
        commands.export(ledger, "checkpoint", folder / "checkpoint")
        proposals = [commands.correct(ledger, **FIX), commands.keys(ledger, "revoke", "carl")]
    with signed_by(folder, "night"):
        commands.load(ledger, texts=closes(4, 300))
        with pytest.raises(commands.Stopped):
            commands.publish(ledger)
    with signed_by(folder, "bo"):
        for proposal in proposals:
            commands.approve(ledger, proposal.position)
        acceptance = commands.accept(ledger, first="2026-03-04", reason="A bid")
    with signed_by(folder, "anna"):
        commands.approve(ledger, acceptance.position)
    with signed_by(folder, "night"):
        commands.publish(ledger)
    commands.export(ledger, "signers", folder / "signers")
    return ledger, {"checkpoint": folder / "checkpoint", "signers": folder / "signers"}


def leaves(value, path=()):
    if isinstance(value, dict | list) and value:
        for name in value if isinstance(value, dict) else range(len(value)):
            yield from leaves(value[name], (*path, name))
    else:
        yield path


def edit_a_field(events, chance):
    event = chance.choice(events)
    *path, last = chance.choice([path for path in leaves(event) if path[0] not in ("topic", "hash", "previous")])
    for name in path:
        event = event[name]
    if isinstance(old := event[last], bool):
        event[last] = not old
    elif isinstance(old, int | float):
        event[last] = old + chance.choice([1, -1])
    elif isinstance(old, str) and old:
        place = chance.randrange(len(old))
        event[last] = old[:place] + ("2" if old[place] == "1" else "1") + old[place + 1 :]
    else:
        event[last] = "1"


def a_command(events, chance):
    at = chance.choice([event["at"] for event in events if event["at"] != events[-1]["at"]])
    return [event for event in events if event["at"] == at]


def rename_an_operator(events, chance):
    command = a_command(events, chance)
    name = "bo" if command[0]["operator"] == "anna" else "anna"
    for event in command:
        event["operator"] = name


def move_a_time(events, chance):
    for event in a_command(events, chance):
        event["at"] = (dt.datetime.fromisoformat(event["at"]) + dt.timedelta(microseconds=1)).isoformat()


def drop_an_event(events, chance):
    del events[chance.randrange(len(events))]


def drop_a_command(events, chance):
    """Not the last: a cut after the checkpoint leaves an honest, older ledger."""
    command = a_command(events, chance)
    events[:] = [event for event in events if event not in command]


def swap_two_events(events, chance):
    one, other = chance.sample(range(len(events)), 2)
    events[one], events[other] = events[other], events[one]


def insert_an_event(events, chance):
    place = chance.randrange(1, len(events) + 1)
    stamp = {name: events[place - 1][name] for name in ("at", "operator", "command")}
    events.insert(place, chance.choice(events) | stamp)


def append_a_command(events, chance):
    later = (dt.datetime.fromisoformat(events[-1]["at"]) + dt.timedelta(seconds=1)).isoformat()
    events += [event | {"at": later} for event in a_command(events, chance)]


def strip_the_signatures(events, chance):
    first = chance.choice([place for place, event in enumerate(events) if event["topic"] == "command-signed"])
    events[first:] = [event for event in events[first:] if event["topic"] not in ("command-signed", "policy-set")]


def lift_the_policy(events, chance):
    strip_the_signatures(events, chance)
    last = max(place for place, event in enumerate(events) if event["topic"] in ("command-signed", "ledger-opened"))
    lifted = {"topic": "policy-set", "event": {"signed": False, "four_eyes": False, "reason": "None"}}
    events.insert(last + 1, events[last + 1] | lifted)


REWRITES = [
    *[edit_a_field] * 6,
    *(rename_an_operator, move_a_time, drop_an_event, drop_a_command, swap_two_events, insert_an_event),
    *(append_a_command, strip_the_signatures, lift_the_policy),
]


def own_signatures(folder, identity):
    key = PrivateKey(throwaway_key(folder, "eve"), None)

    def resign(event, position, digest):
        message = f"index-ledger/command/1\n{identity}\n{position}\n{digest}\n"
        signature = armored(key.public, key.unlock()(to_be_signed(message)))
        return event | {"event": {"fingerprint": key.public.fingerprint, "message": message, "signature": signature}}

    return key.public, resign


def is_caught(ledger, **files):
    try:
        return not commands.verify(ledger, **files).ok
    except commands.Refusal:
        return True


def test_the_honest_ledger_passes_also_when_it_is_written_out_anew(kept, tmp_path):
    ledger, files = kept
    audit = commands.verify(rewrite(ledger, tmp_path / "same", events_of(ledger)), **files)
    events = events_of(ledger)
    policy = 1 + [event["topic"] for event in events].index("policy-set")
    assert (audit.faults, audit.hash) == ((), events[-1]["hash"])
    assert (audit.proved_from, audit.checkpoint, audit.signatures) == (policy, policy + 1, 10)
    assert "signed by anna" in audit.render()


def test_every_seeded_rewrite_is_caught(kept, tmp_path):
    (ledger, files), missed = kept, []
    honest = events_of(ledger)
    _, resign = own_signatures(tmp_path, honest[0]["event"]["identity"])
    for seed in range(SEEDS):
        chance, events, change = random.Random(seed), copy.deepcopy(honest), REWRITES[seed % len(REWRITES)]
        change(events, chance)
        assert events != honest
        forged = rewrite(ledger, tmp_path / "forged", events, chance.choice([None, resign]))
        if not is_caught(forged, **files):
            missed.append((seed, change.__name__))
    assert missed == []


def test_a_ledger_signed_anew_with_another_key_fails_only_by_the_auditors_list(tmp_path):
    enrol(ledger := start(tmp_path), "anna")
    with signed_by(tmp_path, "anna"):
        commands.policy(ledger, signed=True, reason="Audit")
    commands.export(ledger, "signers", tmp_path / "signers")
    events = events_of(ledger)
    public, resign = own_signatures(tmp_path, events[0]["event"]["identity"])
    events[-3]["event"] |= {"key": str(public), "fingerprint": public.fingerprint}
    forged = rewrite(ledger, tmp_path / "forged", events, resign)
    assert commands.verify(forged).ok
    assert "does not give anna the key" in commands.verify(forged, signers=tmp_path / "signers").faults[0]
    stripped = rewrite(ledger, tmp_path / "stripped", events[:-3])
    assert "may have been removed" in commands.verify(stripped, signers=tmp_path / "signers").faults[0]


def test_a_cut_shows_only_before_the_checkpoint(kept, tmp_path):
    ledger, files = kept
    events, size = events_of(ledger), int(files["checkpoint"].read_text().splitlines()[1])
    assert commands.verify(rewrite(ledger, tmp_path / "older", events[:size]), **files).ok
    assert "tail is cut" in commands.verify(rewrite(ledger, tmp_path / "cut", events[: size - 2]), **files).faults[0]
