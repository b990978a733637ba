import pytest
from export_ledgers import build


@pytest.fixture(scope="package")
def built(tmp_path_factory):
    return build(tmp_path_factory.mktemp("exports"))


@pytest.fixture
def ledger(built):
    """Shared, and so only to be read."""
    return built[0]
