import csv
import json
import shutil
from pathlib import Path

import pytest

import commands
from benchmarks.nights import client_levels, ledger_levels


def column(folder, name, *columns):
    with Path(folder, f"{name}.csv").open() as file:
        return [tuple(row[each] for each in columns) for row in csv.DictReader(file)]


def newest(symbol="DK"):
    return Path("out", symbol, json.loads(Path("out", symbol, "latest.json").read_text())["folder"])


def folders(night):
    return [(each.index, each.date.day) for each in night.delivered]


def publish_day(desk, day):
    desk.at(f"0{day}T19:00")
    desk.closes(day, A=98 + day, B=48 + day, F=10 + day / 100)
    assert desk.run().ok


def test_a_client_can_calculate_tomorrow_from_tonights_files(desk):
    desk.closes(3, A=102, B=51, F=10.1)
    actions = "2026-03-04,A,dividend,2\n2026-03-04,B,special-dividend,5.1\n2026-03-20,F,dividend,1\n"
    desk.send("actions", f"ex_date,security,action,amount\n{actions}")
    desk.run()
    tonight = newest()
    assert column(tonight, "closing", "security", "price", "weight") == [("A", "102.0", "0.6"), ("B", "51.0", "0.4")]
    assert column(tonight, "upcoming", "security", "what") == [("A", "dividend"), ("B", "special-dividend")]
    # Of 102,000 at the level 1020, the special dividend takes 4,080, and 3,060 after tax.
    divisors = {series: float(divisor) for series, divisor in column(tonight, "divisors", "series", "divisor")}
    assert divisors == pytest.approx({"price": 96, "net-price": 97, "true-price": 100})
    assert column(tonight, "dividends", "kind", "market_value")[0] == ("ordinary", "1200.0")
    desk.at("04T19:00")
    desk.closes(4, A=100.5, B=46, F=10.2)
    assert desk.run().ok
    shares = dict(column(tonight, "opening", "security", "index_shares"))
    value = float(shares["A"]) * 100.5 + float(shares["B"]) * 46
    assert float(dict(column(newest(), "levels", "series", "level"))["gross"]) == pytest.approx((value + 1200) / 96)


def test_a_restatement_is_delivered_again_with_its_notice(desk):
    publish_day(desk, 3)
    publish_day(desk, 4)
    first = Path("out/DK/2026-03-03/levels.csv").read_bytes()
    made = commands.correct(desk.ledger, facts=["closes date=2026-03-03 security=A close=101.5"], reason="R")
    assert folders(desk.run(material=30)) == [("DK", 3), ("DK", 4)]
    # 3 points on 1014 are 29.6 basis points.
    assert column(newest(), f"notice-{made.position}", "old", "new", "material")[0] == ("1014.0", "1017.0", "false")
    assert Path("out/DK/2026-03-03/levels.csv").read_bytes() == first
    assert client_levels(Path("out")) == ledger_levels(Path(desk.ledger))
    assert folders(desk.run()) == []


def test_a_day_that_turns_out_closed_is_delivered_again_with_no_levels(desk):
    publish_day(desk, 3)
    desk.cli("correct", "--fact", "calendar date=2026-03-03 exchange=XCSE status=closed", "--reason", "Shut")
    assert desk.run().ok
    publish_day(desk, 4)
    assert client_levels(Path("out")) == ledger_levels(Path(desk.ledger))


def test_a_derived_index_gets_its_levels(desk):
    definition = 'symbol = "DK2"\nunderlying = "DK"\nbase_date = 2026-03-02\nbase_value = 100\n[leverage]\nfactor = 2\n'
    Path("twice.toml").write_text(definition)
    desk.cli("define", "twice.toml")
    publish_day(desk, 3)
    # DK gains 1.4%.
    assert float(column(newest("DK2"), "levels", "level")[0][0]) == pytest.approx(102.8)
    assert not (newest("DK2") / "closing.csv").exists()


def test_a_forward_correction_delivers_the_new_opening_with_its_notice(desk):
    publish_day(desk, 3)
    right = ["baskets effective_date=2026-03-02 index=DK security=A index_shares=700"]
    made = commands.correct(desk.ledger, facts=right, reason="Mistyped", forward=True)
    assert desk.run().ok
    assert column(newest(), "closing", "index_shares")[0] == ("600.0",)
    assert column(newest(), "opening", "index_shares")[0] == ("700.0",)
    assert "No published value changes" in (newest() / f"notice-{made.position}.txt").read_text()


def test_a_late_action_for_tomorrow_delivers_the_opening_again(desk):
    desk.at("03T06:00")
    desk.send("split", "ex_date,security,action,new,old\n2026-03-03,A,split,2,1\n")
    assert folders(desk.run()) == [("DK", 2)]
    assert column(newest(), "opening", "index_shares", "price")[0] == ("1200.0", "50.0")


def test_the_pro_forma_basket_uses_no_close_that_is_held(desk):
    desk.closes(3, A=1010, B=51, F=10.1)
    desk.send("review", "effective_date,index,security,index_shares\n2026-03-10,DK,A,100\n2026-03-10,DK,B,600\n")
    assert desk.states()["DK"] == "held"
    rows = column(newest(), "pro-forma", "date", "security", "weight", "prices_of")
    assert rows == [("2026-03-10", "B", "0.75", "2026-03-02"), ("2026-03-10", "A", "0.25", "2026-03-02")]


@pytest.mark.parametrize(
    "place", ["run.time_remarks", "delivery.sole_writer", "delivery.whole_folder", "delivery.whole_file"]
)
def test_the_next_run_delivers_what_a_killed_one_did_not(desk, monkeypatch, place):
    """It dies before the publication is saved, before any delivery, before a folder, or before latest.json."""

    def killed(*_, **__):
        raise KeyboardInterrupt

    desk.closes(3, A=101, B=51, F=10.1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(f"commands.nightly.{place}", killed)
        desk.run()
    publish_day(desk, 4)
    assert sorted(path.name for path in Path("out/DK").iterdir())[1:] == ["2026-03-03", "2026-03-04", "latest.json"]
    assert client_levels(Path("out")) == ledger_levels(Path(desk.ledger))


def test_a_restored_ledger_does_not_deliver_over_what_it_has_lost(desk):
    shutil.copy(desk.ledger, "backup.ledger")
    publish_day(desk, 3)
    desk.ledger = "backup.ledger"
    desk.at("03T20:00")
    night = desk.run()
    assert not night.ok and "a restore has lost" in night.problems[0].cause and not night.delivered


def test_the_eve_is_delivered_again_when_its_opening_was_wrong(desk):
    desk.closes(3, A=99, B=51, F=10.1)
    desk.send("actions", "ex_date,security,action,amount\n2026-03-03,A,dividend,2\n")
    assert folders(desk.run()) == [("DK", 2), ("DK", 3), ("FI", 3)]
    commands.correct(desk.ledger, facts=["actions ex_date=2026-03-03 security=A action=dividend amount=3"], reason="R")
    assert folders(desk.run()) == [("DK", 2), ("DK", 3)]
    assert column(max(Path("out/DK").glob("2026-03-02*")), "dividends", "market_value") == [("1800.0",)]
    assert folders(desk.run()) == []


def test_a_correction_that_moves_weights_and_no_level_is_delivered(desk):
    publish_day(desk, 3)
    publish_day(desk, 4)
    # 600 × 4 more is 800 × 3 less.
    facts = ["closes date=2026-03-03 security=A close=105", "closes date=2026-03-03 security=B close=48"]
    commands.correct(desk.ledger, facts=facts, reason="R")
    assert ("DK", 3) in folders(desk.run())
    assert column(max(Path("out/DK").glob("2026-03-03*")), "closing", "price") == [("105.0",), ("48.0",)]
