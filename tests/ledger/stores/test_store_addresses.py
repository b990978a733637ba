"""No password gets out, however the address is mistyped. Nothing here connects to anything."""

import sys
import traceback
from pathlib import Path
from urllib.parse import quote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from store_helpers import definition, files, run

import commands
from ledger.errors import Refusal
from ledger.stores.locations import file_path

psycopg = pytest.importorskip("psycopg", reason="the postgres extra is not installed")

MISTYPED = [
    "postgresql://user:hunter2@hunter3@db/indexes",
    "postgresql://user:hunter2/hunter3@db/indexes",
    "postgresql://user:12/hunter2@db/indexes",
    "postgresql://user:hunter2?hunter3@db/indexes",
    "postgresql://user:hunter2%zz@db/indexes",
    "postgresql://user:hunter2%ff@db/indexes",
    "postgresql://user:hunter 2@db/indexes?nonsense",
    "postgresql://user:hunter2@[::1/indexes",
    "postgresql://user:hunter2/indexes",
    "postgresql://db/indexes?password=hunter2&hunter3",
    "postgresql://db/indexes?password=hunter2&hunter3=x",
    "postgresql://db?password=x@hunter2",
    "postgresql://db/indexes&password=hunter2",
    "postgresql://db/indexes?schema=a;password=hunter2",
    "postgresql://db/indexes?sslmode=require?password=hunter2",
    "postgresql://user:hunter2@db/indexes?schema=Nordic",
    "postgresql://user:hunter2@db/indexes?schema=",
    "postgresql://user:hunter2@db/indexes?schema=a&schema=b",
    "postgresql://user:hunter2@db/indexes?shema=a",
    "postgresql:/user:hunter2@db/indexes",
    "postgresql//user:hunter2@db/indexes",
    "postgresql:user:hunter2@db",
    "postgresql+psycopg://user:hunter2@db/indexes",
    "POSTGRESQL://user:hunter2@db/indexes",
    " postgresql://user:hunter2@db/indexes",
    "'postgresql://user:hunter2@db/indexes'",
    "jdbc:postgresql://db/indexes?password=hunter2",
    "//user:hunter2@db",
    "user:hunter2@db",
    "host=db password=hunter2",
]


@pytest.fixture(autouse=True)
def no_connections(monkeypatch):
    monkeypatch.setattr(psycopg, "connect", lambda **_: pytest.fail("a mistyped address was used"))


@pytest.mark.parametrize("address", MISTYPED)
def test_a_mistyped_address_is_refused_unseen(address, model_ledger, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    index = definition(tmp_path)
    before = files(tmp_path)
    results = [
        run(address, "status"),
        run(address, "define", index),
        run(address, "import", index),
        run("new.ledger", "import", address),
        run(model_ledger, "copy", address),
        run(model_ledger, "backup", address),
        run(model_ledger, "export", "audit", f"{address}.jsonl"),
    ]
    assert [(status, said) for status, said in results if status != 1 or "hunter" in said] == []
    assert files(tmp_path) == before
    for location in (address, Path(address)):
        with pytest.raises(Refusal) as refusal:
            commands.status(location)
        assert "hunter" not in "".join(traceback.format_exception(refusal.value))


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.text("@/?&%:#=,[] 1æ", max_size=4))
def test_any_password_works_encoded_and_stays_hidden_bare(middle):
    from ledger.stores.postgres_address import parse_address

    password = f"hunter{middle}hunter"
    address = parse_address(f"postgresql://user:{quote(password, safe='')}@db:5/indexes?schema=nordic")
    assert (address.options["password"], address.name) == (password, "postgresql://user@db:5/indexes?schema=nordic")
    try:
        bare = parse_address(f"postgresql://user:{password}@db:5/indexes")
        shown = [bare, bare.name, bare.read_tables, {**bare.options, "password": ""}]
    except Refusal as refusal:
        shown = [str(refusal)]
    assert "hunter" not in repr(shown)


@pytest.mark.parametrize("name", ["a@b.ledger", "17:30.ledger", "./17:30@b.ledger", "/mnt/share:user=a@b/x", "C:/x"])
def test_odd_file_names_are_still_files(name):
    assert file_path(name) == Path(name)


def test_without_the_extra_the_way_to_install_it_is_given(monkeypatch, ledger):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    monkeypatch.delitem(sys.modules, "ledger.stores.postgres", raising=False)
    url = "postgresql://user:hunter2@db/indexes"
    for status, said in (run(url, "status"), run(ledger, "copy", url)):
        assert (status, ".[postgres]" in said, "hunter" in said) == (1, True, False)
