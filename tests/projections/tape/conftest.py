import pytest
from tape_helpers import build, copy_of


@pytest.fixture(scope="session")
def opened(tmp_path_factory):
    return build(tmp_path_factory.mktemp("opened"))


@pytest.fixture
def ledger(opened, tmp_path):
    return copy_of(opened, tmp_path)
