"""With no signatures and no checkpoint, `verify` still finds events that the rules of writing would have refused."""

import datetime as dt

import pytest
from signed_ledgers import FIX, closes, events_of, rewrite, start

import commands
from projections.controls.unpublished import Unpublished


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    ledger = start(tmp_path_factory.mktemp("procedure"))
    commands.policy(ledger, wide_four_eyes=True, hold=True, reason="Audit", operator="anna")
    commands.approve(ledger, commands.correct(ledger, **FIX, operator="anna").position, operator="bo")
    cessation = commands.cease(ledger, "T", date="2026-06-30", reason="No users", operator="anna")
    commands.approve(ledger, cessation.position, operator="bo")
    commands.load(ledger, texts=closes(4, 300), operator="desk")
    with pytest.raises(commands.Stopped):
        commands.publish(ledger, operator="desk")
    acceptance = commands.accept(ledger, first="2026-03-04", reason="A bid", operator="anna")
    commands.approve(ledger, acceptance.position, operator="bo")
    commands.publish(ledger, operator="desk")
    assert commands.verify(ledger).ok
    return ledger


def last(events, topic):
    return [event for event in events if event["topic"] == topic][-1]


def restamp(topic, **stamp):
    def change(events):
        at = last(events, topic)["at"]
        for event in (event for event in events if event["at"] == at):
            event.update(stamp)

    return change


def restate(topic, **fields):
    return lambda events: last(events, topic)["event"].update(fields)


def refind(**fields):
    return lambda events: [each.update(fields) for each in last(events, "levels-published")["event"]["findings"]]


def again(topic, edit=lambda event: None):
    def change(events):
        at, later = last(events, topic)["at"], dt.datetime.fromisoformat(events[-1]["at"]) + dt.timedelta(seconds=1)
        events += [event | {"at": later.isoformat()} for event in events if event["at"] == at]
        edit(events[-1])

    return change


def other_close(events):
    next(event for event in events if event["topic"] == "closes-recorded" and "correction" in event)["event"][
        "close"
    ] = "9"


def smuggled(topic, **fields):
    """An approver adds an event of their own to a correction."""

    def change(events):
        opening = last(events, "correction-made")
        opening["event"]["length"] += 1
        place = events.index(opening) + 1
        events.insert(place, events[place] | {"topic": topic, "event": fields})

    return change


def other_level(event):
    event["event"] = event["event"] | {"values": {"T": event["event"]["values"]["T"] | {"market_value": 1.0}}}


FORGERIES = {
    "anna proposed this correction": restamp("correction-made", operator="A.N.N.A"),
    "anna proposed this change": restamp("index-ceased", operator="anna"),
    "is not after that of the command before": restamp("correction-made", at="2020-01-01T00:00:00Z"),
    "cannot be read": restamp("correction-made", at="2099-01-01T00:00:00"),
    "this correction needs a second operator": restate("correction-made", proposal=None, proposed_by=None),
    "It names carl as the proposer": restate("correction-made", proposed_by="carl"),
    "No proposal waited at position 1": restate("correction-made", proposal=1),
    "No proposal waited": again("findings-accepted"),
    "is not the one that was proposed": other_close,
    "not the one that was proposed": smuggled("facts-withdrawn", kind="closes", date="2026-03-03", keys=[["B"]]),
    "agreed to this: set the policy: four eyes lifted": smuggled("policy-set", four_eyes=False, reason="Mine"),
    "as the business date, which was 2026-03-04": restate("correction-made", business_date="2026-03-03"),
    "the window began on 2025-09-04": restate("levels-restated", date="2025-09-03"),
    "with no correction": restate("correction-made", length=1),
    "with no restatement": again("levels-published", other_level),
    "No second operator has agreed to this: cease T after 2026-06-29": restate(
        "index-ceased", date="2026-06-29", rows=[{"date": "2026-06-29", "index": "T", "reason": "No users"}]
    ),
    "No second operator has agreed to this: set the policy": again(
        "policy-set", lambda event: event.update(event={"hold": False, "reason": "Mine"})
    ),
    "No second operator has agreed to this: carry": restate("levels-published", carried=["XSTO"]),
    "which nobody had accepted": refind(holds=True, accepted=None),
    "which position 2 does not accept": refind(accepted=2),
    "still held": restate("levels-published", findings=None),
}


@pytest.mark.parametrize("fault", FORGERIES)
def test_a_forgery_is_named(ledger, tmp_path, fault):
    FORGERIES[fault](events := events_of(ledger))
    assert fault in " ".join(commands.verify(rewrite(ledger, tmp_path / "forged", events)).faults)


def published_past_the_controls(folder, monkeypatch, texts, **options):
    """As a program would that was changed to skip the controls: it leaves no finding, hold or acceptance behind."""
    ledger = start(folder)
    commands.policy(ledger, hold=True, reason="Audit", operator="anna")
    for day in (4, 5):  # The later runs of the controls start from the checkpoints of these.
        commands.load(ledger, texts=closes(day, 98 + day, 48 + day), operator="desk")
        commands.publish(ledger, operator="desk")
    if texts:
        commands.load(ledger, texts=texts, operator="desk")
    with monkeypatch.context() as patch:
        patch.setattr(Unpublished, "_control", lambda *_: None)
        patch.setattr(Unpublished, "_silent_exchanges", lambda *_: [])
        commands.publish(ledger, operator="desk", **options)
    return ledger


def test_a_finding_that_was_never_recorded_is_found(tmp_path, monkeypatch):
    faults = commands.verify(published_past_the_controls(tmp_path, monkeypatch, closes(6, 1030, 54))).faults
    assert [fault.rpartition(": ")[2] for fault in faults] == ["move of A.", "level of T."]
    assert "It publishes T on 2026-03-06 past a finding that it does not record" in faults[0]


def test_a_day_that_was_carried_in_silence_is_found(tmp_path, monkeypatch):
    ledger = published_past_the_controls(tmp_path, monkeypatch, None, through="2026-03-06", carry_missing=True)
    assert "It publishes 2026-03-06 with no closes for XSTO" in " ".join(commands.verify(ledger).faults)


def test_the_controls_run_again_on_the_facts_and_limits_of_then(tmp_path, monkeypatch):
    ledger = published_past_the_controls(tmp_path, monkeypatch, closes(6, 104, 54))
    commands.limits(ledger, settings=["level=0.0001"], reason="Stricter", operator="anna")
    commands.correct(ledger, facts=["closes date=2026-03-05 security=A close=900"], reason="A bid", operator="anna")
    assert commands.verify(ledger).ok


def as_release_1(ledger, target, *commands_to_add):
    events = events_of(ledger)
    events[0]["event"]["format"] = 1
    for second, (operator, fields) in enumerate(commands_to_add, start=1):
        at = (dt.datetime.fromisoformat(events[-1]["at"]) + dt.timedelta(microseconds=second)).isoformat()
        stamp = {"topic": "policy-set", "at": at, "operator": operator, "command": "policy"}
        events.append(events[0] | stamp | {"event": fields | {"reason": "As released"}})
    return rewrite(ledger, target, events)


def test_lifting_four_eyes_as_release_1_did_it(tmp_path):
    ledger, lifted = start(tmp_path), {"four_eyes": False}
    asked = ("anna", {"four_eyes": True}), ("anna berg", lifted | {"awaits_second": True})
    assert not commands.verify(as_release_1(ledger, tmp_path / "alone", *asked, ("Anna Berg", lifted))).ok
    audit = commands.verify(as_release_1(ledger, tmp_path / "alike", *asked, ("anna.berg", lifted)))
    assert audit.ok and "Release 1.0 allowed that" in audit.remarks[0]
    waiting = as_release_1(ledger, tmp_path / "waiting", *asked)
    commands.policy(waiting, four_eyes=False, reason="Agreed", operator="bo")
    assert not commands.status(waiting).four_eyes and commands.verify(waiting).ok
