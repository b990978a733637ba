import pytest
from click.testing import CliRunner
from places import DATA

import cli


@pytest.fixture
def real_data():
    if not DATA.is_dir():
        pytest.skip("the real data is not in ../shared/data")
    return DATA


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the command line in an empty folder. A traceback or another exit code than the expected one fails."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("INDEX_LEDGER", raising=False)
    monkeypatch.setenv("INDEX_LEDGER_OPERATOR", "tester")

    def invoke(*arguments, code=0):
        result = CliRunner().invoke(cli.main, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


@pytest.fixture(scope="module", autouse=True)
def days_to_come(request):
    """Random markets, and the scenarios from which the release builds its ledgers, may run past today."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("INDEX_LEDGER_SIMULATE", "1" if request.path.parent.name in ("exact", "release") else "")
        yield


@pytest.fixture(scope="session", autouse=True)
def no_keys_of_the_user():
    """Tests sign only with keys and agents that they make themselves."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("INDEX_LEDGER_KEY", "INDEX_LEDGER_PASSPHRASE", "SSH_AUTH_SOCK"):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture(scope="session")
def audited(tmp_path_factory):
    """See audited.py. Tests only read it."""
    from audited import build

    return build(tmp_path_factory.mktemp("audited") / "ledger")
