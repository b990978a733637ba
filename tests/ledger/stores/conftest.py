import os
import shutil
import uuid

import pytest
from store_helpers import build

import commands

SERVER = "INDEX_LEDGER_TEST_POSTGRES"


@pytest.fixture(scope="session")
def model_ledger(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    return build(folder / "index.ledger", tmp_path_factory.mktemp("definitions"))


@pytest.fixture
def ledger(model_ledger, tmp_path):
    """The small ledger and its read tables, alone in a folder."""
    return shutil.copytree(model_ledger.parent, tmp_path / "ledger") / model_ledger.name


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def server():
    if not os.environ.get(SERVER):
        pytest.skip(f"no PostgreSQL server: set {SERVER}, or run the tests through .ci/postgres")
    return os.environ[SERVER]


@pytest.fixture(scope="session")
def superuser(server):
    import psycopg

    with psycopg.connect(server, autocommit=True) as connection:
        yield connection


@pytest.fixture
def schema(superuser):
    name = f"test_{uuid.uuid4().hex}"
    yield name
    superuser.execute(f"DROP SCHEMA IF EXISTS {name} CASCADE")


@pytest.fixture
def url(server, schema):
    """A place on the server where there is no ledger yet."""
    return f"{server}{'&' if '?' in server else '?'}schema={schema}"


@pytest.fixture
def shared(model_ledger, url):
    """The small ledger on the server."""
    commands.copy(model_ledger, url)
    return url


@pytest.fixture(params=["sqlite", "postgresql"])
def vacant(request, tmp_path):
    """A place for a new ledger, of each kind in turn."""
    return tmp_path / "new.ledger" if request.param == "sqlite" else request.getfixturevalue("url")
