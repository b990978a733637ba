"""Errors of every kind, put right: a restatement gives the right ledger's bits, and --forward its returns."""

import datetime as dt
import random
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import commands
from events.methodology import SERIES

DAYS = [day for step in range(19) if (day := dt.date(2026, 3, 2) + dt.timedelta(days=step)).weekday() < 5]
COMMON = 'currency = "SEK"\nexchanges = ["XSTO"]\nbase_date = 2026-03-02\nbase_value = 1000\n'
INDEXES = {
    "DAILY": 'schedule.daily = true\nuniverse.holder_limit = 0.9\nwithholding_tax = "by-country"',
    "GIVEN": "withholding_tax = 0.15",
    "FOLLOWS": 'withholding_tax = 0.15\nshare_policy = "daily"',
    "WEIGHTS": 'withholding_tax = 0.15\ncorporate_action_method = "non-market-cap"',
}
# Each kind of error, with the cells of two versions of its fact.
ERRORS = {
    "actions ex_date={day} security={name} action=split": ("new=2 old=1", "new=1 old=3"),
    "actions ex_date={day} security={name} action=rights-issue": ("new=1 old=4 price=20", "new=1 old=3 price=25"),
    "actions ex_date={day} security={name} action=special-dividend": ("amount=3", "amount=1.5"),
    "actions ex_date={day} security={name} action=delisting": ("", "price=0"),
    "actions ex_date={day} security={name} action=removal": ("", "price=10"),
    "actions ex_date={day} security={name} action=halt": ("", "reason=News"),
    "actions ex_date={day} security={name} action=merger other=E": ("new=1 old=2", "new=2 old=3"),
    "shares date={day} security={name}": ("shares=1700 free_float=0.8", "shares=1000 free_float=0.5"),
    "holders date={day} security={name} holder=Owner": ("shares=990", "shares=100"),
    "securities date={day} security={name}": (
        "exchange=XSTO currency=SEK country=SE type=fund",
        "exchange=XSTO currency=SEK country=DK type=ordinary",
    ),
    "tax date={day} country=SE": ("rate=0.1", "rate=0.2"),
}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """An unpublished ledger with no error in it."""
    folder, chance = tmp_path_factory.mktemp("market"), random.Random(3)
    for symbol, rules in INDEXES.items():
        (folder / "index.toml").write_text(f'symbol = "{symbol}"\n{COMMON}{rules}')
        commands.define(folder / "market.ledger", folder / "index.toml")
    facts = ["tax date=2026-01-01 country=SE rate=0.3", "tax date=2026-01-01 country=DK rate=0.27"]
    for name in "ABCDE":
        facts += [f"securities date={DAYS[0]} security={name} exchange=XSTO currency=SEK country=SE"]
        facts += [f"shares date={DAYS[0]} security={name} shares=1000 free_float=1"]
        facts += [f"actions ex_date={DAYS[-2]} security={name} action=dividend amount=1"]
        facts += [f"closes date={day} security={name} close={chance.randint(900, 1100) / 10}" for day in DAYS]
        for symbol in list(INDEXES)[1:]:
            facts += [f"baskets effective_date={DAYS[0]} index={symbol} security={name} index_shares=700"]
    commands.load(folder / "market.ledger", facts=facts)
    return folder / "market.ledger"


@st.composite
def errors(draw):
    """Up to three facts: each with its wrong cells and its right ones, where None is no such fact."""
    found = []
    for name in draw(st.lists(st.sampled_from("ABCD"), min_size=1, max_size=3, unique=True)):
        form, day = draw(st.sampled_from(list(ERRORS))), draw(st.sampled_from(DAYS[1:7]))
        found.append((form.format(day=day, name=name), *draw(st.permutations([*ERRORS[form], None]))[:2]))
    return list({error[0]: error for error in found}.values())


def ledger_with(market, path, facts):
    shutil.copy(market, path)
    if stated := [f"{name} {cells}" for name, cells in facts if cells is not None]:
        commands.load(path, facts=stated)
    return path


def put_right(ledger, name, wrong, right, **options):
    emptied = [
        f"{cell.partition('=')[0]}=" for cell in (wrong or "").split() if cell.partition("=")[0] not in (right or "")
    ]
    change = {"withdraw": [name]} if right is None else {"facts": [" ".join([name, right, *emptied])]}
    return commands.correct(ledger, reason="Wrong", **change, **options)


def histories(ledger):
    names = [(symbol, series) for symbol in INDEXES for series in SERIES if series != "expiration"]
    return {name: commands.levels(ledger, name[0], series=name[1]).rows for name in names}


@settings(derandomize=True, max_examples=6, deadline=None)
@given(errors(), st.lists(st.integers(6, 9), min_size=3, max_size=3).map(sorted))
def test_errors_put_right(market, tmp_path_factory, errors, found_on):
    folder = tmp_path_factory.mktemp("ledgers")
    right = ledger_with(market, folder / "right", [(name, cells) for name, _, cells in errors])
    commands.publish(right)
    ledgers = {}
    for forward in (False, True):
        ledger = ledgers[forward] = ledger_with(market, folder / str(forward), [error[:2] for error in errors])
        for error, place in zip(errors, found_on, strict=False):
            commands.publish(ledger, through=DAYS[place])
            before = histories(ledger) if forward else None
            put_right(ledger, *error, forward=forward, decisions="redo")
            assert not forward or histories(ledger) == before
        commands.publish(ledger)
        assert commands.verify(ledger).ok
    wanted, since = histories(right), found_on[len(errors) - 1]
    assert histories(ledgers[False]) == wanted
    for (symbol, series), rows in histories(ledgers[True]).items():
        if series != "dividend-points":
            ours, theirs = (
                [row.level / run[since].level for row in run[since:]] for run in (rows, wanted[symbol, series])
            )
            assert ours == pytest.approx(theirs, rel=1e-11), (symbol, series)


def test_a_file_of_facts_is_withdrawn(market, tmp_path):
    ledger, file = shutil.copy(market, tmp_path / "ledger"), tmp_path / "actions.csv"
    file.write_text(f"ex_date,security,action,amount\n{DAYS[1]},A,dividend,1\n{DAYS[2]},B,dividend,2\n")
    commands.load(ledger, file)
    commands.publish(ledger, through=DAYS[3])
    assert commands.levels(ledger, "GIVEN", series="dividend-points").rows[-1].level > 0
    commands.correct(ledger, withdraw_files=[file], reason="Another market's file")
    assert commands.levels(ledger, "GIVEN", series="dividend-points").rows[-1].level == 0
    with pytest.raises(commands.Refusal, match=r"actions\.csv:2: there is no actions row"):
        commands.correct(ledger, withdraw_files=[file], reason="Again")
