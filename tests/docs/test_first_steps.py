"""What a new user does by accident, or does in another way than the docs."""

import json
from pathlib import Path

import pytest

import commands

DEFINITION = 'symbol = "T"\ncurrency = "SEK"\nexchanges = ["XSTO"]\nbase_date = 2026-03-02\nbase_value = 1000\n'
MARKET = {
    "securities": "date,security,exchange,currency\n2026-03-02,A,XSTO,SEK\n",
    "baskets": "effective_date,index,security,index_shares\n2026-03-02,T,A,10\n",
    "closes": "date,security,close\n2026-03-02,A,100\n2026-03-03,A,110\n",
}
LEDGER = "index.ledger"


@pytest.fixture
def loaded(run):
    Path("t.toml").write_text(DEFINITION)
    run("define", "t.toml")
    commands.load(LEDGER, texts=MARKET)
    return run


def refusal(function, *arguments, **options):
    with pytest.raises(commands.Refusal) as raised:
        function(LEDGER, *arguments, **options)
    return raised.value


def test_a_base_value_is_shown_whole(run):
    assert "12345.67 at the close" in run("define", "OMXC25", "--base-value", "12345.67").stdout


def test_one_series_value_leaves_the_others_of_the_file(loaded):
    Path("t.toml").write_text(DEFINITION + "base_values = { gross = 2000, true-price = 3000 }\n")
    assert "replaces the definition of T" in loaded("define", "t.toml", "--series-value", "gross", "4000").stderr
    loaded("publish")
    starts = [commands.levels(LEDGER, "T", series=series).rows[0].level for series in ("gross", "true-price")]
    assert starts == [4000, 3000]


def test_a_bad_option_is_not_blamed_on_the_definition(run):
    (problem,) = refusal(commands.define, "OMXC25", base_value=0).problems
    assert (problem.file, problem.way_out) == (None, "Mend --base-value.")


def test_a_published_symbol_points_to_its_index(run):
    assert "OMXC25GI is the gross series of OMXC25" in str(refusal(commands.define, "omxc25gi"))


@pytest.mark.parametrize("published", [False, True])
def test_an_index_defined_by_mistake_can_be_dropped(loaded, published):
    if published:
        loaded("publish", "--through", "2026-03-02")
    loaded("define", "OMXS", "--base-date", "2026-03-02")
    assert "`cease OMXS 2026-03-01`" in refusal(commands.publish).remarks[0]
    assert "never calculated" in loaded("cease", "OMXS", "2026-03-01", "--reason", "A mistake").stdout
    assert commands.publish(LEDGER).ok
    # T has not waited for it: 1000 × 110 / 100.
    assert commands.levels(LEDGER, "T").rows[-1].level == 1100
    for reading in (["status"], ["upcoming"], ["calendar", "OMXS"], ["levels", "OMXS"], ["verify"], ["replay"]):
        assert loaded(*reading).stdout
    assert "still ceases after 2026-03-01" in loaded("define", "OMXS", "--base-date", "2026-03-03").stderr


def test_a_day_with_no_actions_may_have_a_file_with_only_its_header(loaded):
    Path("actions.csv").write_text("ex_date,security,action,amount\n")
    Path("closes.csv").write_text("date,security,close\n2026-03-04,A,120\n")
    result = loaded("load", "actions.csv", "closes.csv", "--format", "json")
    assert "actions.csv: The file has a header and no rows" in result.stderr
    assert json.loads(result.stdout)["kinds"] == [{"kind": "closes", "recorded": 1, "already_known": 0}]
    assert "no rows" in loaded("load", "actions.csv").stderr


def test_a_dry_run_of_a_feed_prints_values_and_records_nothing(loaded, capsys):
    loaded("publish")
    before = Path(LEDGER).read_bytes()
    feed = [b"time,security,price,quantity,type\n2026-03-04T09:00:00,A,120,5,auction\n"]
    commands.follow(LEDGER, "T", "2026-03-04", format="csv", feed=feed, dry_run=True)
    # 10 × 120, over the divisor 1.
    assert capsys.readouterr().out.splitlines()[1] == "2026-03-04T09:00:00+01:00,1200.0"
    assert Path(LEDGER).read_bytes() == before
