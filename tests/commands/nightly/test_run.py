"""What cron needs of `run`."""

import datetime as dt
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat

import commands

DIVIDEND = "ex_date,security,action,amount\n2026-03-20,A,dividend,{}\n"


def level(desk, symbol):
    return commands.levels(desk.ledger, symbol).rows[-1].level


def test_a_day_is_due_and_is_published_only_once_its_trading_is_over(desk):
    # Copenhagen closes at 16:00 UTC, and Helsinki at 16:30.
    desk.at("03T15:00")
    desk.closes(3, A=101, B=51)
    assert desk.run().ok and level(desk, "DK") == 1000
    assert "not over until 16:05 UTC" in desk.run(through="2026-03-03").indexes[0].cause
    desk.at("03T16:10")
    assert desk.run().ok and level(desk, "DK") == (600 * 101 + 800 * 51) / 100
    desk.at("03T16:40")
    assert desk.states() == {"DK": "published", "FI": "late"}


def test_a_second_run_writes_nothing(desk):
    desk.closes(3, A=1010, B=51, F=10.1)
    first, second = desk.run(), desk.run()
    assert (second.position, second.loaded, second.delivered) == (first.position, (), ())
    assert [each.state for each in second.indexes] == ["held", "published"]


def test_old_files_undo_no_correction_and_no_withdrawal(desk):
    desk.closes(3, A=1010, B=51, F=10.1)
    desk.send("actions", DIVIDEND.format(2))
    commands.load(desk.ledger, "in/actions.csv")
    desk.run()
    desk.cli("correct", "--close", "A", "2026-03-03", "101", "--reason", "Ten times too high")
    desk.cli("correct", "--withdraw-file", "in/actions.csv", "--reason", "Cancelled")
    desk.send("tax", "date,country,rate\n2027-01-01,DK,0.27\n")
    assert desk.run().ok and desk.run().old_files == 6
    assert commands.upcoming(desk.ledger).announcements == ()


@pytest.mark.parametrize(
    ("name", "text", "states"),
    [
        ("junk", "<html>502</html>", ("published", "published")),
        ("resent", "date,security,close\n2026-03-02,A,99\n", ("published", "published")),
        ("mistyped", "date,security,close\n2027-03-03,A,99\n", ("published", "published")),
        ("second", "date,security,close\n2026-03-03,F,10.2\n", ("published", "stopped")),
        ("news", DIVIDEND.format("two"), ("stopped", "stopped")),
        ("dividends", "<html>502</html>", ("stopped", "stopped")),
    ],
)
def test_a_bad_file_keeps_no_other_out_and_stops_only_what_it_may_concern(desk, name, text, states):
    desk.closes(3, A=101, B=51, F=10.1)
    desk.send(name, text)
    night = desk.run()
    assert not night.ok and {Path(each.file).stem for each in night.problems if each.file} == {name}
    assert tuple(each.state for each in night.indexes) == states and len(night.loaded) == 1
    Path(f"in/{name}.csv").unlink()
    assert desk.run().ok


def test_a_sound_file_is_not_blamed_for_a_late_fact_in_another(desk):
    desk.closes(3, A=101, B=51, F=10.1)
    desk.run()
    desk.send("coming", DIVIDEND.format(2))
    desk.send("missed", "ex_date,security,action,amount\n2026-03-03,B,dividend,1\n")
    night = desk.run()
    assert [Path(file).stem for file in night.loaded] == ["coming"]
    assert "`correct`" in night.problems[-1].way_out


def test_named_columns_may_fit_none_of_a_later_nights_files(desk):
    options = commands.ReadOptions(columns={"close": "Notering"})
    desk.send("vendor", "date,security,Notering\n2026-03-03,A,101\n2026-03-03,B,51\n")
    desk.run(options=options)
    desk.closes(3, F=10.1)
    assert desk.run(options=options).ok


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--ledger", "lost.ledger", "run", "in"], "lost.ledger"),
        (["run", "nowhere"], "no such file"),
        (["run", "/dev/null"], "no plain file"),
        (["run", "postgresql://user:secret@localhost/indexes"], "A database URL is no file"),
        (["run", "--deliver", ""], "names no folder"),
        (["run", "--through", "2026-03-04"], "has not come"),
        (["run", "--deliver", "index.toml"], "nothing can be delivered"),
        (["run", "in", "--deliver", "in/out"], "read as input"),
    ],
)
def test_a_failure_is_told_in_json(desk, arguments, cause):
    desk.at("03T08:00")
    told = json.loads(desk.cli(*arguments, "--format", "json", code=1).stdout)
    assert told["ok"] is False and cause in json.dumps(told["problems"])


def test_an_empty_folder_is_no_fault_when_nothing_is_due(desk):
    desk.at("03T08:00")
    Path("empty").mkdir()
    desk.cli("run", "empty")


def test_an_index_that_is_published_ahead_is_no_success(desk):
    desk.closes(3, A=101, B=51, F=10.1)
    desk.closes(4, F=10.2)
    with commands.simulation():
        commands.run(desk.ledger, "in")
    night = desk.run()
    assert [each.state for each in night.indexes] == ["published", "stopped"] and not night.ok
    assert [each.index for each in night.delivered] == ["DK"]


def test_a_dry_run_leaves_no_trace(desk):
    desk.closes(3, A=101, B=51, F=10.1)
    assert [each.days for each in desk.run(dry_run=True).indexes] == [1, 1]
    assert commands.status(desk.ledger).last_closes == dt.date(2026, 3, 2) and not Path("out/DK/2026-03-03").exists()


def test_runs_at_once_do_each_thing_once(desk):
    desk.closes(3, A=101, B=51, F=10.1)
    with ThreadPoolExecutor() as pool:
        nights = list(pool.map(lambda _: desk.run(), range(3)))
    assert all(night.ok for night in nights)
    assert sum(each.days for night in nights for each in night.indexes) == 2
    assert sum(len(night.delivered) for night in nights) == 2
    assert commands.verify(desk.ledger).ok


def test_a_nightly_key_runs_the_job_and_leaves_a_judgement_to_two_operators(desk):
    private = Ed25519PrivateKey.generate()
    Path("key").write_bytes(private.private_bytes(Encoding.PEM, PrivateFormat.OpenSSH, NoEncryption()))
    Path("key").chmod(0o600)
    Path("key.pub").write_bytes(private.public_key().public_bytes(Encoding.OpenSSH, PublicFormat.OpenSSH))
    desk.cli("keys", "add", "cron", "key.pub", "--nightly")
    desk.cli("policy", "--wide-four-eyes", "--keep-files", "--reason", "Policy")
    desk.closes(3, A=101, B=51, F=10.1)
    desk.send("removal", "ex_date,security,action\n2026-03-10,B,removal\n")
    job = ("--key", "key", "run", "in", "--deliver", "out", "--format", "json")
    first, position = json.loads(desk.cli(*job, code=1).stdout), commands.status(desk.ledger).position
    assert len(first["loaded"]) == 1 and "needs two operators" in first["problems"][0]["cause"]
    assert json.loads(desk.cli(*job, code=1).stdout)["position"] == position
    desk.cli("load", "in/removal.csv")
    (waiting,) = commands.status(desk.ledger).proposals
    desk.cli("--operator", "second", "approve", waiting.position)
    desk.cli(*job)
    assert commands.log(desk.ledger, topics=["levels-published"]).events[-1].operator == "cron"
    assert commands.verify(desk.ledger).faults == ()


@pytest.mark.parametrize(("day", "state"), [("03", "stopped"), ("04", "published")])
def test_a_half_day_that_waits_stops_only_its_exchange_from_that_day(desk, day, state):
    desk.cli("policy", "--wide-four-eyes", "--reason", "Policy")
    desk.closes(3, A=101, B=51, F=10.1)
    desk.send("calendar", f"date,exchange,status\n2026-03-{day},XCSE,half-day\n")
    assert desk.states() == {"DK": state, "FI": "published"}


@pytest.mark.parametrize(
    ("row", "state"), [("03,B,removal,", "stopped"), ("04,B,removal,", "published"), ("04,B,removal,40", "stopped")]
)
def test_a_judgement_that_waits_stops_only_its_own_indexes_from_its_own_day(desk, row, state):
    desk.cli("policy", "--wide-four-eyes", "--reason", "Policy")
    desk.closes(3, A=101, B=51, F=10.1)
    desk.send("removal", f"ex_date,security,action,price\n2026-03-{row}\n")
    assert desk.states() == {"DK": state, "FI": "published"}


def test_a_second_vendors_folder_is_compared_and_never_used(desk):
    Path("Other").mkdir()
    desk.closes(3, A=101, B=51, F=10.1)
    Path("Other/3-ABF.csv").write_text("date,security,close\n2026-03-03,A,102\n2026-03-03,F,10.1\n")
    Path("Other/cut.csv").write_text('date,security,close\n"2026')
    night = desk.run(compare="Other")
    assert [(each.control, each.message) for each in night.findings] == [
        ("vendor", "its price is 101, and Other has 102")
    ]
    assert [each.state for each in night.indexes] == ["held", "published"] and len(night.problems) == 1
    Path("Other/cut.csv").write_text("date,security,close\n2026-03-03,A,101\n")
    desk.cli("run", "in", "--compare", "Other")
    again = desk.run(compare="Other")
    assert again.ok and again.loaded == () and level(desk, "DK") == (600 * 101 + 800 * 51) / 100
    assert "overlap" in desk.run(compare="in/Other").problems[0].cause
