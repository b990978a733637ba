import shutil

import pytest
from web_helpers import correct_last_close, serving, small_ledger

import commands


@pytest.fixture(scope="session")
def published_ledger(tmp_path_factory):
    return small_ledger(tmp_path_factory.mktemp("published"))


@pytest.fixture
def own_ledger(published_ledger, tmp_path):
    return shutil.copy(published_ledger, tmp_path / "own.ledger")


@pytest.fixture(scope="session")
def corrected(published_ledger, tmp_path_factory):
    """A's last close is 111, not 101.5: 600 × 111 + 36,000 = 102,600, and 102,600 / 95 = 1080."""
    ledger = shutil.copy(published_ledger, tmp_path_factory.mktemp("corrected") / "small.ledger")
    return ledger, correct_last_close(ledger, 111).position


@pytest.fixture(scope="session")
def site(corrected):
    with serving(corrected[0], ["Audit.example"]) as client:
        yield client


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    return commands.demo(tmp_path_factory.mktemp("web") / "demo")


@pytest.fixture(scope="session")
def demo_site(demo):
    with serving(demo.ledger) as client:
        yield client


@pytest.fixture(scope="session")
def audited_site(audited):
    with serving(audited.ledger) as client:
        yield client
