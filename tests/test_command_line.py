import json
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import pytest
from pydantic import PlainSerializer, TypeAdapter

import cli
import commands
from events.methodology import SERIES
from projections.report import rounded

DEFINITION = 'symbol = "T"\ncurrency = "SEK"\nexchanges = ["XSTO"]\nbase_date = 2026-03-02\nbase_value = 1000\n'
FILES = {
    "securities": 'date,security,exchange,currency,issuer\n2026-03-02,A,XSTO,SEK,"=SUM(1,2)"\n2026-03-02,B,XSTO,SEK,\n',
    "baskets": "effective_date,index,security,index_shares\n2026-03-02,T,A,600\n2026-03-02,T,B,800\n",
    "closes": "date,security,close\n2026-03-02,A,100\n2026-03-02,B,50\n2026-03-03,A,110\n2026-03-03,B,45\n",
}


@pytest.fixture
def small(run):
    Path("t.toml").write_text(DEFINITION)
    Path("input").mkdir()
    for name, text in FILES.items():
        Path("input", f"{name}.csv").write_text(text)
    run("define", "t.toml")
    run("load", "input")
    run("publish")
    return run


def head(run):
    status = json.loads(run("status", "--format", "json").stdout)
    return status["position"], status["hash"]


@pytest.mark.parametrize("name", cli.main.commands)
def test_each_command_has_an_example_and_a_function(run, name):
    assert "Example:\n    index-ledger " in run(name, "--help").stdout
    assert {"import": "import_ledger"}.get(name, name.replace("-", "_")) in commands.__all__


def test_the_series_are_those_of_the_stored_format():
    assert tuple(cli.SERIES.choices) == SERIES


def test_levels_in_each_format(small):
    # 600 × 110 + 800 × 45 = 102,000, over the divisor 100.
    assert small("levels", "T", "--from", "2026-03-03", "--format", "csv").stdout == (
        "date,level,divisor,market_value\n2026-03-03,1020.0,100.0,102000.0\n"
    )
    assert json.loads(small("levels", "t", "--to", "2026-03-02", "--format", "json").stdout) == [
        {"date": "2026-03-02", "level": 1000, "divisor": 100, "market_value": 100000}
    ]
    assert "1,020.00" in small("levels", "T").stdout


def test_text_that_looks_like_a_formula_stays_text(small):
    assert small("constituents", "T", "2026-03-02", "--format", "csv").stdout.splitlines() == [
        "security,issuer,index_shares,price,fx,market_value,weight",
        'A,"\'=SUM(1,2)",600.0,100.0,1.0,60000.0,0.6',
        "B,B,800.0,50.0,1.0,40000.0,0.4",
    ]


def test_a_reason_cannot_steer_the_terminal(small):
    result = small("correct", "--close", "A", "2026-03-03", "111", "--reason", "a\x1b[2Jb")
    assert "a\\x1b[2Jb" in result.stdout


@pytest.mark.parametrize(
    ("number", "shown"), [(2.675, "2.68"), (1000.005, "1,000.01"), (-0.001, "0.00"), (-1.005, "-1.01")]
)
def test_display_rounds_half_up(number, shown):
    assert rounded(number) == shown


def test_a_short_correction_keeps_both_versions(small):
    position, _ = head(small)
    small("--operator", "second", "correct", "--close", "A", "2026-03-03", "105", "--reason", "Typing error")
    # 600 × 105 + 800 × 45 = 99,000.
    assert ",990.0," in small("levels", "T", "--format", "csv").stdout
    assert ",1020.0," in small("levels", "T", "--format", "csv", "--as-known", position).stdout
    before = json.loads(small("log", "--position", position, "--format", "json").stdout)[0]["at"]
    assert ",1020.0," in small("levels", "T", "--format", "csv", "--as-known", before).stdout
    topics = [each["topic"] for each in json.loads(small("log", "--by", "second", "--format", "json").stdout)]
    assert topics == ["correction-made", "closes-recorded", "levels-restated"]


def test_all_bad_rows_come_in_one_report_and_nothing_is_written(small):
    before = head(small)
    rows = [
        "2026-03-04,A,0",
        "2026-03-04,B,NaN",
        "2026-02-30,A,5",
        "2026-03-04,Z,5",
        "2026-03-05,A,5",
        "2026-03-05,A,6",
    ]
    Path("bad.csv").write_text("\n".join(["date,security,close", *rows, "2026-03-03,A,1", ""]))
    Path("acts.csv").write_text("ex_date,security,action,amount\n2026-03-05,A,divident,1\n2026-03-05,B,split,\n")
    Path("baskets.csv").write_text("effective_date,index,security\n2026-04-01,NONE,A\n")
    result = small("load", "bad.csv", "acts.csv", "baskets.csv", code=1)
    for place in (
        "bad.csv:2",
        "bad.csv:3",
        "bad.csv:4",
        "bad.csv:5",
        "bad.csv:7",
        "bad.csv:8",
        "acts.csv:2",
        "acts.csv:3",
        "baskets.csv:2",
    ):
        assert f"{place}: " in result.stderr
    assert result.stdout == ""
    assert head(small) == before


@pytest.mark.parametrize(
    "command", [["levels", "T"], ["status"], ["verify"], ["replay"], ["publish"], ["load", "x.csv"]]
)
def test_a_mistyped_ledger_path_creates_no_file(run, command):
    assert "There is no ledger at typo" in run("--ledger", "typo", *command, code=1).stderr
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("base_value", "base_vaule", "t.toml:5: base_vaule is not a known name"),
        ("1000", "-1", "t.toml:5: base_value"),
        ("1000", "nan", "t.toml:5: base_value"),
        ("XSTO", "XXXX", "no trading calendar for the exchange 'XXXX'"),
        ("2026-03-02", "2026-03-01", "not a trading day. Take 2026-02-27 or 2026-03-02"),
        ('"SEK"', "SEK", "t.toml:2: is not TOML"),
        ("1000\n", "1000\nwithholding_tax = 15\n", "t.toml:6: withholding_tax"),
    ],
)
def test_a_bad_definition_creates_no_ledger(run, old, new, cause):
    Path("t.toml").write_text(DEFINITION.replace(old, new))
    assert cause in run("define", "t.toml", code=1).stderr
    assert [path.name for path in Path().iterdir()] == ["t.toml"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["levels", "NONE"], "The ledger has: T"),
        (["levels", "T", "--series", "net"], "gives no withholding_tax"),
        (["levels", "T", "--as-known", "999"], "There is no position 999"),
        (["levels", "T", "--as-known", "2001-01-01"], "Nothing was known"),
        (["levels", "T", "--as-known", "soon"], "neither a position nor a timestamp"),
        (["explain", "T", "2026-03-04"], "published through 2026-03-03"),
        (["explain", "T", "2026-03-01"], "not calculated on 2026-03-01"),
        (["explain", "T", "2026-03-03", "--series", "expiration"], "VWAPs are lacking"),
        (["constituents", "T", "2026-03-02", "--open"], "has no open"),
        (["define", "t.toml", "--base-value", "5"], "published under another definition"),
        (["log", "--topic", "nothing"], "There is no topic"),
        (["verify", "--checkpoint", "5"], "is no checkpoint"),
        (["reconcile", "T", "absent.csv"], "absent.csv"),
    ],
)
def test_refusals_name_the_cause(small, arguments, cause):
    assert cause in small(*arguments, code=1).stderr


@pytest.mark.parametrize(
    "arguments", [["levels"], ["load"], ["explain", "T", "March"], ["correct", "x.csv"], ["nothing"]]
)
def test_wrong_usage_is_exit_2(run, arguments):
    assert "Usage:" in run(*arguments, code=2).stderr


def test_a_dry_run_writes_nothing(run):
    assert "Dry run" in run("define", "OMXC25", "--dry-run").stderr
    assert list(Path().iterdir()) == []


def test_everyday_commands_import_no_heavy_library(small):
    program = (
        "import sys, commands; commands.explain('index.ledger', 'T', '2026-03-03'); commands.replay('index.ledger');"
        "print(sorted({'pandas', 'exchange_calendars', 'openpyxl', 'fastapi'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "[]\n"


def test_the_stand_in_for_pydantics_plugin_loader_gives_way_to_the_real_one(small):
    program = """
import contextlib, sys, cli
with contextlib.suppress(SystemExit):
    cli.main(["--ledger", "index.ledger", "levels", "T"])
print("importlib.metadata" in sys.modules)
from pydantic.plugin._loader import PYDANTIC_ENTRY_POINT_GROUP
print(PYDANTIC_ENTRY_POINT_GROUP)
"""
    said = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert said.split()[-2:] == ["False", "pydantic"]


@pytest.mark.parametrize(("before", "code"), [([], 2), (["status"], 2), (["load"], 1), (["define"], 1)])
def test_a_misplaced_url_does_not_show_its_password(small, before, code):
    for url in ("postgresql://desk:s3cret@localhost/db", "postgresql://localhost/db?password=s3cret"):
        assert "s3cret" not in small(*before, url, code=code).output


def test_copies_can_be_tried_out(small):
    small("export", "audit", "audit.jsonl")
    checkpoint, files = "{}:{}".format(*head(small)), set(Path().iterdir())
    for arguments in (["backup", "new"], ["copy", "new"], ["--ledger", "new", "import", "audit.jsonl"]):
        assert checkpoint in small(*arguments, "--dry-run").stdout
    assert set(Path().iterdir()) == files


def test_a_new_definition_must_fit_its_amendments(run):
    Path("t.toml").write_text(DEFINITION + "caps.daily = { trigger = 0.9, limit = 0.8 }")
    run("define", "t.toml")
    run("amend", "T", "--from", "2026-04-01", "--set", "caps.daily.limit=0.7", "--reason", "Lower")
    Path("t.toml").write_text(DEFINITION)
    assert "without a sound definition" in run("define", "t.toml", code=1).stderr


def test_ctrl_c_while_an_event_is_serialized_stays_an_interrupt():
    def interrupted(value):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cli.attempt(lambda: TypeAdapter(Annotated[int, PlainSerializer(interrupted)]).dump_json(1))
