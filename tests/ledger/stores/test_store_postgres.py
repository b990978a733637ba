"""PostgreSQL, against a real server."""

import re
import socket
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from urllib.parse import quote, urlsplit

import pytest
from places import ROOT
from store_helpers import LEVELS, NEXT_DAY, NEXT_LEVEL, add_a_day, build, contents, definition, head, levels, run

import commands
from commands.session import writing
from events.corrections import PolicySet
from ledger.chain import FAMILY
from ledger.errors import Refusal
from ledger.stores.locations import exists, open_store

psycopg = pytest.importorskip("psycopg", reason="the postgres extra is not installed")

PASSWORD = "s3cr@t/w?rd&%"
COMMITTED = b"COPY 1\0"


@pytest.fixture
def relay(server, monkeypatch):
    from store_relay import Relay

    monkeypatch.setattr("eventsourcing.utils.sleep", lambda _: None)
    return lambda cut: Relay(server, cut)


def test_a_ledger_works_on_the_server_with_its_tables_in_the_cache(url, schema, tmp_path):
    build(url, tmp_path)
    assert levels(url) == LEVELS
    assert [path.name.split("-")[0] for path in (tmp_path / "cache/index-ledger").iterdir()] == [schema]


def test_families_in_two_schemas_stay_apart(shared, schema, superuser, tmp_path):
    other = shared.replace(schema, f"{schema}_2")
    try:
        build(other, tmp_path, corrected_close=90)
        assert (levels(shared)[2], levels(other)[2]) == (1090, 6 * 90 + 400)
    finally:
        superuser.execute(f"DROP SCHEMA {schema}_2 CASCADE")


def test_a_mistyped_schema_or_a_dry_run_creates_nothing(url, schema, superuser, tmp_path):
    assert all("There is no ledger" in run(url, command)[1] for command in ("status", "publish", "verify"))
    assert run(url, "define", definition(tmp_path), "--dry-run")[0] == 0
    assert not superuser.execute("SELECT FROM pg_namespace WHERE nspname = %s", [schema]).rowcount
    assert not (tmp_path / "cache").exists()


def test_libpq_options_are_honoured_and_commits_are_synchronous(shared):
    options = quote("-c synchronous_commit=off -c work_mem=7MB")
    with open_store(f"{shared}&application_name=night%20run&options={options}") as store:
        names = "application_name", "work_mem", "synchronous_commit"
        with store.recorder.datastore.cursor() as cursor:
            assert [cursor.execute(f"SHOW {name}").fetchone()[name] for name in names] == ["night run", "7MB", "on"]


@pytest.mark.parametrize("change", ["state = NULL", "topic = NULL", "state = state || ' '", "originator_id = 'x'"])
def test_verify_names_an_edited_row(shared, schema, superuser, change):
    superuser.execute(f"UPDATE {schema}.stored_events SET {change} WHERE originator_version = 4")
    assert commands.verify(shared).first_bad_position == 4


def test_a_server_that_is_down_is_named_without_the_password():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{unused.getsockname()[1]}"
        status, said = run(f"postgresql://operator:hunter2@{place}/indexes", "status")
    assert status == 1
    assert f"Could not connect to postgresql://operator@{place}/indexes?schema=index_ledger" in said
    assert "refused" in said
    assert "hunter2" not in said


def test_a_wrong_password_gives_the_servers_reason(shared):
    status, said = run(f"{shared}&password=hunter2", "status")
    assert (status, "password authentication failed" in said, "hunter2" in said) == (1, True, False)


def switch_policy(ledger):
    """Not idempotent: work that ran twice would be recorded twice."""
    event = PolicySet(four_eyes=False, reason="Once")
    return writing(ledger, "first", "policy", lambda view: view.family.record(event)).position


def test_a_commit_whose_answer_is_lost_is_not_made_again(shared, relay):
    before, lost = head(shared)[0], []

    def cut(sender, data):
        lost.extend([data] * (sender == "server" and COMMITTED in data))
        return COMMITTED in data

    with relay(cut) as line:
        assert switch_policy(shared + line.options) == before + 1
    assert (len(lost), head(shared)[0]) == (1, before + 1)


def test_a_connection_lost_at_any_step_loses_nothing_and_doubles_nothing(shared, relay):
    refused = []
    for step in count():
        before, steps = head(shared)[0], count()
        with relay(lambda *_, step=step, steps=steps: next(steps) == step) as line:
            try:
                switch_policy(shared + line.options)
            except Refusal as refusal:
                refused.append(str(refusal))
                assert head(shared)[0] == before
            else:
                assert head(shared)[0] == before + 1
        if next(steps) <= step:
            break
    assert all("Could not connect" in cause for cause in refused)
    assert 0 < len(refused) < step / 2
    assert commands.verify(shared).ok


def test_a_server_that_goes_away_in_the_commit_leaves_the_outcome_open(shared, relay):
    def cut(_, data):
        if COMMITTED in data:
            line.go_down()
        return COMMITTED in data

    commands.load(shared, texts=NEXT_DAY)
    with relay(cut) as line, pytest.raises(Refusal, match=r"did not confirm.*whole or not at all"):
        commands.publish(shared + line.options)
    assert commands.publish(shared).indexes == ()
    assert levels(shared) == [*LEVELS, NEXT_LEVEL]


def test_a_server_that_has_gone_back_gets_no_gap(shared, schema, superuser):
    end = switch_policy(shared)

    def work(view):
        superuser.execute(f"DELETE FROM {schema}.stored_events WHERE originator_version = {end}")
        return view.family.record(PolicySet(four_eyes=False, reason="After the failover"))

    assert writing(shared, "first", "policy", work).position == end
    assert commands.verify(shared).ok


def test_a_copy_that_loses_its_connection_leaves_no_schema(ledger, url, schema, superuser, relay):
    with relay(lambda _, data: b"PGCOPY" in data) as line, pytest.raises(Refusal, match="did not confirm"):
        commands.copy(ledger, url + line.options)
    assert not superuser.execute("SELECT FROM pg_namespace WHERE nspname = %s", [schema]).rowcount
    assert commands.copy(ledger, url).hash == head(ledger)[1]


def test_of_racing_copies_one_wins(ledger, url):
    with ThreadPoolExecutor(4) as pool:
        errors = [each.exception() for each in [pool.submit(commands.copy, ledger, url) for _ in range(4)]]
    assert sorted("exists already" in str(error) if error else False for error in errors) == [False, True, True, True]
    assert contents(url) == contents(ledger)


@pytest.fixture
def logins(shared, schema, superuser):
    """A URL for each of the two roles that the docs' SQL makes."""
    (script,) = re.findall(r"```sql\n(.*?)```", (ROOT / "docs/operations.md").read_text(), re.DOTALL)
    superuser.execute(script.replace("nordic", schema))
    roles = {kind: f"{schema}_{kind}" for kind in ("auditor", "operator")}
    for role in roles.values():
        superuser.execute(f"CREATE ROLE {role}_1 LOGIN PASSWORD '{PASSWORD}' IN ROLE {role}")
    place = shared.rpartition("@")[2]
    yield {kind: f"postgresql://{role}_1:{quote(PASSWORD, safe='')}@{place}" for kind, role in roles.items()}
    names = ", ".join(f"{role}, {role}_1" for role in roles.values())
    superuser.execute(f"DROP OWNED BY {names}; DROP ROLE {names}")


def test_an_operator_can_write_and_no_password_is_kept(logins, tmp_path):
    url = logins["operator"]
    add_a_day(url)
    steps = [
        ["define", definition(tmp_path, "U")],
        ["log", "--format", "json"],
        ["status"],
        ["backup", tmp_path / "backup"],
        ["export", "audit", tmp_path / "audit.jsonl"],
        ["export", "levels", tmp_path / "levels.csv"],
    ]
    results = [run(url, *step) for step in steps]
    assert [status for status, _ in results] == [0] * len(steps)
    kept = [str(path).encode() + path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(b"s3cr" in each for each in [*kept, *(said.encode() for _, said in results)])
    assert levels(url) == [*LEVELS, NEXT_LEVEL]


def test_an_auditor_can_read_and_prove_but_not_write(logins, tmp_path):
    url = logins["auditor"]
    before = head(url)
    assert commands.verify(url).ok
    assert commands.replay(url).ok
    assert commands.backup(url, tmp_path / "backup").hash == before[1]
    assert commands.load(url, texts=NEXT_DAY, dry_run=True).kinds
    with pytest.raises(Refusal, match=r"permission denied.*role"):
        commands.load(url, texts=NEXT_DAY)
    assert head(url) == before


def test_neither_role_can_change_what_is_stored(logins, schema):
    table = f"{schema}.stored_events"
    forbidden = [
        f"UPDATE {table} SET topic = 'x'",
        f"INSERT INTO {table} VALUES ('{FAMILY}', 1)"
        " ON CONFLICT ON CONSTRAINT stored_events_pkey DO UPDATE SET state = ''",
        f"DELETE FROM {table}",
        f"TRUNCATE {table}",
        f"ALTER TABLE {table} RENAME TO other",
        f"DROP TABLE {table}",
        f"DROP SCHEMA {schema} CASCADE",
        f"CREATE TABLE {schema}.other ()",
    ]
    for url in logins.values():
        assert exists(url)
        with psycopg.connect(re.sub(r"[?&]schema=\w+", "", url), autocommit=True) as connection:
            for statement in forbidden:
                with pytest.raises(psycopg.errors.InsufficientPrivilege):
                    connection.execute(statement)


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_in_another_encoding(model_ledger, server, superuser, schema, encoding):
    superuser.execute(f"CREATE DATABASE {schema} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    try:
        url = urlsplit(server)._replace(path=f"/{schema}").geturl()
        commands.copy(model_ledger, url)
        commands.policy(url, four_eyes=True, reason="19 → 18", operator="Søren")
        assert commands.verify(url).ok
        assert "19 → 18" in commands.log(url, by="Søren").render()
    finally:
        superuser.execute(f"DROP DATABASE {schema} WITH (FORCE)")
