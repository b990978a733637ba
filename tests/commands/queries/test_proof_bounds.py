"""The proof fails a value of a day that the calculation never passes, and passes sound checkpoints."""

import datetime as dt

import pytest

import commands
from commands.session import writing
from events.corrections import CorrectionMade
from events.publications import LevelsRestated
from projections.index import closing

BASE = dt.date(2026, 3, 2)
DEFINITION = f'symbol = "T"\ncurrency = "SEK"\nexchanges = ["XSTO"]\nbase_date = {BASE}\nbase_value = 1000\n'
TEXTS = {
    "securities.csv": f"date,security,exchange,currency\n{BASE},A,XSTO,SEK\n",
    "closes.csv": f"date,security,close\n{BASE},A,100\n",
    "baskets.csv": f"effective_date,index,security,index_shares\n{BASE},T,A,600\n",
}


@pytest.mark.parametrize("day", [dt.date(2026, 2, 20), dt.date(2026, 3, 10)])
def test_a_value_before_the_data_or_after_the_last_day_is_a_fault(tmp_path, day):
    ledger, definition = tmp_path / "index.ledger", tmp_path / "T.toml"
    definition.write_text(DEFINITION)
    commands.define(ledger, definition)
    commands.load(ledger, texts=TEXTS)
    commands.publish(ledger)

    def add_stray_value(view):
        view.family.record(
            CorrectionMade(reason="None", business_date=view.reference.business_date, changes=(), length=1)
        )
        view.family.record(LevelsRestated(date=day, calculation=2, values=view.family.values(BASE)))

    writing(ledger, "tester", "correct", add_stray_value)

    for audit in (commands.verify(ledger), commands.replay(ledger)):
        assert not audit.ok
        assert audit.faults == (f"T on {day} has a value, but the facts give none for that day",)


def test_an_amendment_leaves_the_checkpoints_before_its_reach_alone(tmp_path):
    ledger, definition = tmp_path / "index.ledger", tmp_path / "T.toml"
    definition.write_text(DEFINITION + '[schedule]\ndaily = true\n[weighting]\nscheme = "market-cap"\n')
    commands.define(ledger, definition)
    commands.load(ledger, texts=TEXTS | {"shares.csv": f"date,security,shares,free_float\n{BASE},A,600,0.5\n"})
    commands.publish(ledger, through="2026-09-01", carry_missing=True)
    commands.amend(ledger, "T", date="2026-09-02", reason="Investability", settings=["weighting.scheme=free-float"])

    assert commands.replay(ledger).faults == ()
    assert commands.verify(ledger).faults == ()


@pytest.mark.parametrize(
    ("factors", "fault"), [({"A": 0.9}, "A's factor 0.9 -> 0.666666666667"), (None, "A's factor 1 ->")]
)
def test_a_capping_that_the_rules_do_not_give_fails_verify(tmp_path, monkeypatch, factors, fault):
    """A weighs 60%, so a cap of 50% calls for the factor 40 / 60. The values follow the forged decision faithfully."""
    ledger, definition = tmp_path / "index.ledger", tmp_path / "t.toml"
    definition.write_text(
        'symbol = "T"\ncurrency = "SEK"\nexchanges = ["XSTO"]\nbase_date = 2026-03-02\nbase_value = 1000\n'
        "caps.scheduled.limit = 0.5\n"
    )
    commands.define(ledger, definition)
    tables = {
        "securities.csv": "date,security,exchange,currency\n2026-03-02,A,XSTO,SEK\n2026-03-02,B,XSTO,SEK\n",
        "shares.csv": "date,security,shares\n2026-03-02,A,60\n2026-03-02,B,40\n",
        "baskets.csv": "effective_date,index,security\n2026-03-02,T,A\n2026-03-02,T,B\n",
        "closes.csv": "date,security,close\n2026-03-02,A,1\n2026-03-02,B,1\n",
    }
    commands.load(ledger, texts=tables)
    honest = closing.cap_on_schedule

    def forged(*given):
        return [each.model_copy(update={"factors": factors}) for each in honest(*given) if factors]

    with monkeypatch.context() as patch:
        patch.setattr(closing, "cap_on_schedule", forged)
        commands.publish(ledger)
    assert commands.replay(ledger).ok
    (found,) = commands.verify(ledger).faults
    assert found.startswith("T's scheduled-capping of 2026-03-02 is not by the rules")
    assert fault in found
