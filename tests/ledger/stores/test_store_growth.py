"""Work that must not grow with a ledger's age, and that a shorter `verify` still finds every forgery.

These tests count days and never seconds.
"""

import datetime as dt
import shutil

import pytest
from store_helpers import checkpoint, contents, forge, position_of, tables_of

import commands
from commands.session import reading
from ledger.chain import FAMILY
from ledger.family import IndexFamily
from ledger.stores.locations import open_store
from projections import proof
from projections.controls.unpublished import Unpublished
from projections.engine import Engine
from projections.epochs import epochs

FIRST, LAST = dt.date(2025, 7, 1), dt.date(2025, 12, 10)
DAYS = [day for step in range((LAST - FIRST).days + 1) if (day := FIRST + dt.timedelta(step)).weekday() < 5]
INDEX = 'symbol = "{}"\ncurrency = "SEK"\nexchanges = ["XSTO"]\nbase_date = {}\nbase_value = 1000\n{}'
LARGEST = "selection.largest = 2\nschedule.months = [3, 6, 9, 12]\n"


def closes(days):
    prices = (
        (day, name, 100 + day.toordinal() % step) for day in days for name, step in zip("ABC", (3, 5, 7), strict=True)
    )
    return {"closes.csv": "date,security,close\n" + "".join(f"{day},{name},{price}\n" for day, name, price in prices)}


def define(ledger, symbol, base_date, rules=LARGEST):
    (path := ledger.with_name("index.toml")).write_text(INDEX.format(symbol, base_date, rules))
    commands.define(ledger, path, operator="desk")


def add_day(ledger, day):
    commands.load(ledger, texts=closes([day]), operator="desk")
    commands.publish(ledger, operator="desk")


def correct(ledger, fact, **options):
    return commands.correct(ledger, facts=[fact], reason="The vendor's", operator="desk", **options)


def raise_value(event):
    next(iter(event["values"].values()))["market_value"] += 1


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """T holds A and B from a given basket. R selects them at each review, the next of which is on 22 December."""
    ledger = tmp_path_factory.mktemp("old") / "index.ledger"
    define(ledger, "T", FIRST, "")
    define(ledger, "R", FIRST)
    texts = {
        "securities.csv": "date,security,exchange,currency\n" + "".join(f"{FIRST},{x},XSTO,SEK\n" for x in "ABC"),
        "shares.csv": f"date,security,shares,free_float\n{FIRST},A,900,1\n{FIRST},B,800,1\n{FIRST},C,100,1\n",
        "baskets.csv": f"effective_date,index,security,index_shares\n{FIRST},T,A,600\n{FIRST},T,B,800\n",
    }
    commands.load(ledger, texts=texts | closes(DAYS), operator="desk")
    commands.publish(ledger, operator="desk")
    return ledger


@pytest.fixture
def old(model, tmp_path):
    return shutil.copytree(model.parent, tmp_path / "old") / model.name


@pytest.fixture
def starts(monkeypatch):
    """The day after which each engine began."""
    days, begin = [], Engine.__init__

    def noting(engine, *arguments, **options):
        begin(engine, *arguments, **options)
        days.append(engine.day)

    monkeypatch.setattr(Engine, "__init__", noting)
    return days


def reproved(ledger, monkeypatch):
    """The spans of days that `verify` calculates besides its one pass from the first day."""
    spans, run = [], proof._Replay.run

    def noting(replay, *arguments):
        first = replay.engine.day
        run(replay, *arguments)
        spans.append((first, replay.engine.day))

    monkeypatch.setattr(proof._Replay, "run", noting)
    assert commands.verify(ledger).faults == ()
    assert spans[0][0] < FIRST
    return [(str(first), str(last)) for first, last in spans[1:]]


def test_reads_after_a_definition_begin_at_a_checkpoint(old, starts):
    define(old, "NEW", "2025-12-08")
    assert commands.status(old).held == ()
    commands.explain(old, "R", "2025-12-09")
    provisional = commands.explain(old, "NEW", "2025-12-10")
    # The December review of NEW takes its data on 28 November.
    assert min(starts) == dt.date(2025, 10, 31)
    commands.publish(old, operator="desk")
    assert provisional.level == commands.levels(old, "NEW").rows[-1].level
    assert commands.verify(old).faults == ()


def test_an_all_share_index_spares_the_checkpoints_also_if_it_is_defined_again(old):
    for base_date in ("2025-12-08", "2025-12-09"):
        commands.define(old, "OMXS", base_date=base_date, operator="desk")
        with reading(old) as view:
            assert view.resume(LAST, ["R"]).day == LAST


def test_a_replaced_definition_takes_no_state_from_the_one_before(old):
    define(old, "NEW", "2025-12-29", "selection.largest = 1\nschedule.months = [1]\n")
    add_day(old, dt.date(2025, 12, 11))
    define(old, "NEW", "2025-12-10")
    assert commands.verify(old).faults == ()
    commands.publish(old, operator="desk")
    assert commands.verify(old).faults == ()


@pytest.mark.parametrize("base_date", ["2025-01-02", "2025-08-01"], ids=["before the data", "with no basket"])
def test_an_index_that_cannot_start_does_not_make_the_others_replay(old, monkeypatch, base_date):
    define(old, "STUCK", base_date, "")
    with pytest.raises(commands.Refusal, match="STUCK"):
        add_day(old, dt.date(2025, 12, 11))
    days, calculate = [], Unpublished.days
    monkeypatch.setattr(
        Unpublished, "days", lambda *given, **how: (days.append(day) or day for day in calculate(*given, **how))
    )
    with pytest.raises(commands.Refusal, match="STUCK"):
        add_day(old, dt.date(2025, 12, 12))
    assert len(days) <= 3
    assert commands.levels(old, "T").rows[-1].date == dt.date(2025, 12, 12)
    assert commands.verify(old).faults == ()


def test_a_late_index_and_a_new_name_add_nothing_to_verify(old, monkeypatch, starts):
    define(old, "NEW", "2025-08-01")
    commands.publish(old, indexes="NEW", operator="desk")
    starts.clear()
    correct(old, f"securities date={FIRST} security=A exchange=XSTO currency=SEK name=Alpha")
    add_day(old, dt.date(2025, 12, 11))
    assert starts == [LAST]
    assert reproved(old, monkeypatch) == []


def test_a_first_row_counts_from_where_its_security_is_first_named(old, monkeypatch):
    row = "securities date=2025-12-01 security=D exchange=XSTO currency=SEK"
    commands.load(old, facts=[row], operator="desk")
    add_day(old, dt.date(2025, 12, 11))
    correct(old, f"{row} country=SE")
    assert reproved(old, monkeypatch) == [("2025-09-30", "2025-12-11"), ("2025-11-30", "2025-12-10")]


def test_an_action_reaches_back_no_further_than_a_weighting_looks_ahead(old, monkeypatch, starts):
    """A weighting on Wednesday the 10th would see the actions through Friday."""
    commands.load(old, facts=["actions ex_date=2025-12-15 security=A action=split new=2 old=1"], operator="desk")
    assert starts == []
    assert reproved(old, monkeypatch) == []
    commands.load(old, facts=["actions ex_date=2025-12-12 security=B action=split new=2 old=1"], operator="desk")
    assert reproved(old, monkeypatch) == [("2025-11-30", "2025-12-10")]


def test_a_longer_notice_in_any_definition_widens_that(old):
    define(old, "SLOW", "2026-01-02", f"{LARGEST}weighting.days_before = 5\n")
    commands.load(old, facts=["actions ex_date=2025-12-17 security=A action=split new=2 old=1"], operator="desk")
    with reading(old) as view:
        assert [each.since for each in epochs(view.head, view.head.version)] == [LAST, dt.date.min]


def test_a_correction_is_followed_only_until_the_state_is_the_same(old, monkeypatch):
    correct(old, "closes date=2025-10-08 security=A close=90")
    assert reproved(old, monkeypatch) == [("2025-09-30", "2025-10-31")]


def test_an_index_whose_state_stays_different_is_followed_to_the_end(old, monkeypatch):
    """A special dividend changes the divisors for good."""
    correct(old, "actions ex_date=2025-09-10 security=A action=special-dividend amount=5")
    assert reproved(old, monkeypatch) == [("2025-08-31", "2025-12-10")]
    forge(old, position_of(old, "levels-published", -1), lambda event: event["values"]["R"].update(market_value=1.0))
    assert any(fault.startswith("R on 2025-12-10") for fault in commands.verify(old).faults)


def test_every_forged_value_is_found_whether_in_force_or_not(old):
    correct(old, "closes date=2025-10-08 security=A close=90")
    correct(old, "actions ex_date=2025-10-30 security=B action=special-dividend amount=5")
    define(old, "NEW", "2025-11-27")
    add_day(old, dt.date(2025, 12, 11))
    correct(old, "closes date=2025-10-08 security=A close=95")
    correct(old, "closes date=2025-11-28 security=B close=99", forward=True)
    add_day(old, dt.date(2025, 12, 12))
    assert commands.verify(old).faults == ()
    whole, events = old.read_bytes(), contents(old)[FAMILY]

    days = [f'"date":"2025-{day}"'.encode() for day in ("10-08", "10-30", "11-28", "12-11")]
    values = [each for each in events if each.topic.startswith("levels") and any(day in each.state for day in days)]
    forgeries = [(each.originator_version, raise_value) for each in values]
    forgeries.append((position_of(old, "action-announced"), lambda event: event["terms"].update(amount="6")))
    assert len(forgeries) >= 10
    for position, change in forgeries:
        old.write_bytes(whole)
        forge(old, position, change)
        assert any("as known at" in fault for fault in commands.verify(old).faults), position


def test_verify_goes_on_from_a_kept_checkpoint_and_says_what_it_trusts(old, starts):
    kept, before = checkpoint(old), commands.verify(old)
    assert commands.verify(old, checkpoint=kept, since_checkpoint=True).values == 0
    add_day(old, dt.date(2025, 12, 11))
    define(old, "LATER", "2026-01-02")
    starts.clear()
    audit = commands.verify(old, checkpoint=kept, since_checkpoint=True)
    assert (audit.faults, audit.commands, starts) == ((), 3, [dt.date(2025, 11, 30)])
    assert audit.values == commands.verify(old).values - before.values > 0
    assert "at the close of 2025-11-30" in audit.trusted[-1]
    assert f"Taken on trust:\n- That the events through position {before.position} " in audit.render()

    correct(old, "closes date=2025-10-08 security=A close=90")
    audit = commands.verify(old, checkpoint=kept, since_checkpoint=True)
    assert audit.ok and "at the close of 2025-09-30" in audit.trusted[-1]
    tables_of(old).unlink()
    audit = commands.verify(old, checkpoint=kept, since_checkpoint=True)
    assert audit.ok and len(audit.trusted) == 1
    assert not tables_of(old).exists()


def test_verify_since_a_checkpoint_finds_what_was_forged_on_either_side_of_it(old):
    kept = checkpoint(old)
    add_day(old, dt.date(2025, 12, 11))
    correct(old, "closes date=2025-12-11 security=A close=90")
    whole, close = old.read_bytes(), position_of(old, "closes-recorded")

    def faults(position, change, **options):
        old.write_bytes(whole)
        forge(old, position, change, **options)
        return " ".join(commands.verify(old, checkpoint=kept, since_checkpoint=True).faults)

    def rename(event):
        event["source"]["file"] = "other.csv"

    assert "rewritten" in faults(close, rename)
    assert f"position {close + 1}" in faults(close, rename, rechain=False)
    assert "on 2025-12-11, as known at" in faults(position_of(old, "levels-published", -1), raise_value)
    assert "business date" in faults(
        position_of(old, "correction-made"), lambda e: e.update(business_date="2025-12-11")
    )
    with pytest.raises(commands.Refusal, match="needs --checkpoint"):
        commands.verify(old, since_checkpoint=True)


def test_commands_work_with_hardly_anything_kept_in_memory(old, monkeypatch):
    for name in ("ledger.event_cache.LASTING", "ledger.event_cache.PASSING", "projections.spool.IN_MEMORY"):
        monkeypatch.setattr(name, 0)
    before = commands.levels(old, "R").rows
    for close in (90, 100 + dt.date(2025, 10, 8).toordinal() % 3):
        correct(old, f"closes date=2025-10-08 security=A close={close}")
    assert commands.replay(old).faults == commands.verify(old).faults == ()
    assert commands.levels(old, "R").rows == before


def test_an_event_that_is_replaced_between_two_readings_is_noticed(old, monkeypatch):
    for name in ("LASTING", "PASSING"):
        monkeypatch.setattr(f"ledger.event_cache.{name}", 0)
    position = position_of(old, "levels-published")
    with open_store(old) as store:
        family = IndexFamily.open(store)
        forge(old, position, raise_value, rechain=False)
        with pytest.raises(commands.Refusal, match="replaced while"):
            family.recorded(position)
