"""The command line prints the json of a long log event by event, and it is the same as the function's."""

import pytest
from click.testing import CliRunner

import cli
import commands


@pytest.mark.parametrize(
    ("flags", "options"),
    [([], {}), (["--limit", "1"], {"limit": 1}), (["--topic", "key-added"], {"topics": ["key-added"]})],
)
def test_the_printed_json_is_that_of_the_report(tmp_path, monkeypatch, flags, options):
    monkeypatch.setattr("projections.spool.IN_MEMORY", 100)
    ledger = tmp_path / "index.ledger"
    commands.define(ledger, "OMXC25", base_date="2026-03-02", operator="Æ")
    printed = CliRunner().invoke(cli.main, ["--ledger", str(ledger), "log", "--format", "json", *flags]).stdout
    assert printed == commands.log(ledger, **options).render("json") + "\n"
    assert ("index-defined" in printed) == ("key-added" not in flags)
