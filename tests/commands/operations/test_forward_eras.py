"""Forward corrections and upgrades where a scenario cannot reach: forged events, old ledgers and several errata."""

import datetime as dt
import shutil

import pytest
from places import ROOT

import commands
from commands.scenarios.scenario import run_scenario
from commands.session import writing
from events.actions import Action
from events.base import Source
from events.corrections import CalculationAdopted, CorrectionMade, Enclosed
from events.decisions import BasketWeighted
from events.recordings import ActionAnnounced
from projections.errata import ERRATA
from projections.errata.erratum import Erratum

SCENARIOS = ROOT / "scenarios" / "corrections"
FRIDAY, MONDAY = dt.date(2026, 6, 26), dt.date(2026, 6, 29)


def built(folder, background, steps, calculation=2):
    script = f'title = "Built"\nbackground = "{SCENARIOS / background}"\ncalculation = {calculation}\n{steps}'
    (folder / "built.toml").write_text(script + '\n[[step]]\nthen = "status"\nsays = ["Position"]')
    assert run_scenario(folder / "built.toml", folder / "ledger") == []
    return folder / "ledger"


@pytest.fixture(scope="module")
def on_friday(tmp_path_factory):
    """June's review took 600 A. On the Friday after, A's missed split goes forward, and the review is redone."""
    steps = f'[[step]]\nwhen = "publish"\nthrough = {FRIDAY}\ncarry_missing = true'
    ledger = built(tmp_path_factory.mktemp("friday"), "review.given", steps)
    split = "actions ex_date=2026-06-10 security=A action=split new=2 old=1"
    commands.correct(ledger, facts=[split], reason="Missed", forward=True, decisions="redo")
    return ledger


@pytest.mark.parametrize("checkpoints", ["kept", "lost"])
def test_the_next_open_is_right_before_and_after_a_weekend(on_friday, tmp_path, checkpoints):
    ledger = shutil.copy(on_friday, tmp_path / "ledger")
    if checkpoints == "kept":
        commands.replay(ledger)
    (opening,) = commands.upcoming(ledger).openings
    assert {member.security: member.index_shares for member in opening.members} == {"A": 1200, "B": 800}
    commands.publish(ledger, through=MONDAY, carry_missing=True)
    (adjustment,) = commands.explain(ledger, "T", MONDAY).adjustments
    (move,) = adjustment.movements
    assert (move.shares_before, move.shares_after, move.price_before, move.price_after) == (600, 1200, 100, 50)
    assert commands.levels(ledger, "T").rows[-1].level == 1000


def test_verify_checks_the_decisions_on_the_right_facts(on_friday, tmp_path):
    ledger = shutil.copy(on_friday, tmp_path / "ledger")

    def forge(view):
        redone = view.family.events(BasketWeighted)[-1].event
        assert redone.counts_from == FRIDAY + dt.timedelta(days=1)
        view.family.record(redone.model_copy(update={"shares": {"A": 1300.0, "B": 800.0}}))

    writing(ledger, "forger", "publish", forge)
    assert any("as it counts from 2026-06-27, is not by the rules" in each for each in commands.verify(ledger).faults)


def test_verify_refuses_a_calculation_that_no_upgrade_adopted(tmp_path):
    ledger = built(tmp_path, "published.given", "", calculation=1)
    writing(ledger, "forger", "load", lambda view: view.family.record(CalculationAdopted(calculation=2)))
    assert any("adopts calculation 2, but is no upgrade" in fault for fault in commands.verify(ledger).faults)


def test_a_dry_run_names_only_the_errata_that_touch_the_ledger(tmp_path):
    ledger = built(tmp_path, "old-ledger.given", "", calculation=1)
    idle = [Erratum(name, "It moves nothing.").name for name in ("a-first", "base-zero", "z-last")]
    try:
        found = commands.upgrade(ledger, reason="Errata", decisions="redo", dry_run=True).errata
    finally:
        for name in idle:
            del ERRATA[name]
    assert [(each.erratum, each.indexes, each.points) for each in found] == [("base-date-expiration", ("T",), 6)]


def test_a_forward_correction_of_format_1_stays_in_force(tmp_path):
    ledger, source = built(tmp_path, "published.given", "", calculation=1), Source(file="forward correction")

    def announced(**terms):
        action = Action(security="A", **terms)
        return ActionAnnounced(date=action.day, source=source, lines="0", terms=action)

    def as_release_1(view):
        evidence = (Enclosed.of(announced(ex_date="2026-03-03", action="split", new=2, old=1)),)
        view.family.record(CorrectionMade(reason="Missed", changes=(), length=1, forward=True, evidence=evidence))
        stated = {"action": "discretionary-shares", "index": "T", "shares": "1200", "reason": "Missed"}
        view.family.record(announced(ex_date="2026-03-06", **stated))

    writing(ledger, "desk", "correct", as_release_1)
    assert commands.upgrade(ledger, reason="Errata").values == ()
    split = "actions ex_date=2026-03-04 security=A action=split new=5 old=1"
    remarks = commands.correct(ledger, facts=[split], reason="Missed too", forward=True).remarks
    assert any("set the figures of A on 2026-03-06" in remark for remark in remarks)
    assert commands.constituents(ledger, "T", "2026-03-06", at_open=True).rows[0].index_shares == 1200
