"""Findings and values do not depend on how the days are published, and each mend does what it says."""

import datetime as dt
import random
import shlex
from contextlib import suppress

import pytest

import commands
from projections import engine
from projections.market.opening import open_market

INDEXES = {"DK": ["XCSE"], "FI": ["XHEL"], "ALL": ["XCSE", "XHEL"]}
SHARES = {
    f"{name}{number}": (name, currency) for name, currency in (("XCSE", "DKK"), ("XHEL", "EUR")) for number in range(6)
}
# Six weeks with a month's end, and no holiday on either exchange.
DAYS = [day for step in range(40) if (day := dt.date(2026, 1, 12) + dt.timedelta(step)).weekday() < 5]
BY = {"operator": "tester"}


def rows(header, lines):
    return "\n".join([header, *(",".join(map(str, line)) for line in lines)]) + "\n"


def start(ledger, folder):
    for symbol, exchanges in INDEXES.items():
        text = (
            f'symbol = "{symbol}"\ncurrency = "DKK"\nexchanges = {exchanges}\nbase_date = {DAYS[0]}\nbase_value = 100\n'
        )
        (folder / "index.toml").write_text(text + "[schedule]\ndaily = true\n")
        commands.define(ledger, folder / "index.toml", **BY)
    texts = {
        "securities.csv": rows(
            "date,security,exchange,currency", ((DAYS[0], name, *at) for name, at in SHARES.items())
        ),
        "shares.csv": rows("date,security,shares", ((DAYS[0], name, 1000) for name in SHARES)),
    }
    commands.load(ledger, texts=texts, **BY)


def market(seed):
    """Each day's files by exchange, with jumps, gaps and repeats, and counts that change on Saturdays."""
    rng, prices = random.Random(seed), dict.fromkeys(SHARES, 100.0)
    for day in DAYS:
        files = {}
        for exchange in ("XCSE", "XHEL"):
            names = [name for name in SHARES if name.startswith(exchange) and (day == DAYS[0] or rng.random() > 0.02)]
            for name in names if rng.random() > 0.05 else ():
                prices[name] = round(
                    prices[name] * rng.choices([rng.uniform(0.994, 1.006), 1.13, 0.7], [40, 2, 1])[0], 2
                )
            files[exchange] = {"closes.csv": rows("date,security,close", ((day, name, prices[name]) for name in names))}
        files["XCSE"]["fx.csv"] = rows("date,base,quote,rate", [(day, "EUR", "DKK", round(rng.uniform(7.4, 7.5), 4))])
        if day.weekday() == 4:
            count = day + dt.timedelta(1), rng.choice(list(SHARES)[:6]), rng.randint(500, 2000)
            files["XCSE"]["shares.csv"] = rows("date,security,shares", [count])
        yield files


def values(ledger):
    return {symbol: commands.levels(ledger, symbol).rows for symbol in INDEXES}


@pytest.mark.parametrize("seed", [1])
def test_held_and_late_nights_end_as_one_load_does(seed, tmp_path):
    whole, nightly, rng, days = tmp_path / "whole", tmp_path / "nightly", random.Random(seed), list(market(seed))
    for ledger in (whole, nightly):
        start(ledger, tmp_path)
    texts = [text for day in days for files in day.values() for text in files.items()]
    commands.load(whole, texts={f"{number}-{name}": text for number, (name, text) in enumerate(texts)}, **BY)
    expected = commands.check(whole).findings
    assert commands.publish(whole, **BY).findings == expected
    assert {"move", "missing", "repeated", "share-count"} <= {finding.control for finding in expected}

    commands.policy(nightly, hold=True, reason="Test", **BY)
    late, accepted, stops = [], [], 0
    for day, files in zip(DAYS, days, strict=True):
        late.append(files["XHEL"])
        commands.load(nightly, texts=files["XCSE"], **BY)
        while late and (day == DAYS[-1] or rng.random() > 0.4):
            commands.load(nightly, texts=late.pop(0), **BY)
        if day == DAYS[-1] or (not late and rng.random() > 0.3):
            accepted += commands.accept(nightly, last=day, reason="Test", **BY).findings
        try:
            commands.publish(nightly, **BY)
        except commands.Stopped:
            stops += 1
    assert stops > 5
    assert values(nightly) == values(whole)
    assert set(accepted) == {finding for finding in expected if finding.holds}
    assert commands.verify(nightly).faults == ()


FAULTS = {
    "öre": ("XCSE0,10000", ""),
    "decimal point": ("XCSE0,10", ""),
    "missing 3-for-2": ("XCSE0,66.7", ""),
    "backwards": ("XCSE0,50", f"{DAYS[1]},XCSE0,split,,1,2"),
    "fits a 4-for-1": ("XCSE0,25", f"{DAYS[1]},XCSE0,split,,2,1"),
    "ex-date looks wrong": ("XCSE0,50", f"{DAYS[2]},XCSE0,split,,2,1"),
    "adjusted for it": ("XCSE0,100.5", f"{DAYS[1]},XCSE0,bonus-issue,,1,1"),
    "amount may be in öre": ("XCSE0,99.5", f"{DAYS[1]},XCSE0,dividend,50,,"),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_the_mend_clears_its_finding(cause, run, tmp_path):
    ledger, (close, action) = tmp_path / "index.ledger", FAULTS[cause]
    start(ledger, tmp_path)
    closes = [*((DAYS[0], name, 100) for name in SHARES), *((DAYS[1], name, 101) for name in list(SHARES)[1:])]
    texts = {"closes.csv": rows("date,security,close", [*closes, (DAYS[1], close)])}
    texts |= {"actions.csv": rows("ex_date,security,action,amount,new,old", [[action]])} if action else {}
    commands.load(ledger, texts=texts, **BY)
    finding = commands.check(ledger, indexes="DK").findings[0]
    assert cause in finding.cause
    assert finding.id in run("check", "--index", "DK", code=1).stdout
    run(*shlex.split(finding.mend))
    run("check", "--index", "DK")


def test_a_finding_is_accepted_by_its_id(run, tmp_path):
    ledger = tmp_path / "index.ledger"
    start(ledger, tmp_path)
    for files in next(market(1)).values():
        commands.load(ledger, texts=files, **BY)
    closes = ((DAYS[1], name, 130 if name == "XCSE0" else 101) for name in list(SHARES)[:6])
    commands.load(ledger, texts={"closes.csv": rows("date,security,close", closes)}, **BY)
    run("policy", "--hold", "--reason", "Test")
    with suppress(commands.Stopped):
        commands.publish(ledger, indexes="DK", **BY)
    (finding,) = next(each for each in commands.status(ledger).held if each.index == "DK").findings
    assert "Accepted 1 finding" in run("accept", finding.id, "--reason", "A bid").stdout
    position = commands.status(ledger).position
    assert "Nothing to accept" in run("accept", finding.id, "--reason", "A bid").stdout
    (published,) = commands.publish(ledger, indexes="DK", **BY).findings
    assert (published.id, published.holds, published.accepted) == (finding.id, False, position)


def test_an_index_that_cannot_start_makes_no_other_replay(tmp_path, monkeypatch):
    ledger, days = tmp_path / "index.ledger", list(market(1))
    start(ledger, tmp_path)
    text = f'symbol = "NONE"\ncurrency = "DKK"\nexchanges = ["XCSE"]\nbase_date = {DAYS[0]}\nbase_value = 100\n'
    (tmp_path / "index.toml").write_text(text)
    commands.define(ledger, tmp_path / "index.toml", **BY)
    texts = [text for day in days for files in day.values() for text in files.items()]
    commands.load(ledger, texts={f"{number}-{name}": text for number, (name, text) in enumerate(texts)}, **BY)
    with suppress(commands.Stopped):
        commands.publish(ledger, through=DAYS[-2], **BY)
    opened = []
    monkeypatch.setattr(engine, "open_market", lambda market, day: (opened.append(day), open_market(market, day)))
    with pytest.raises(commands.Stopped, match="it has no basket"):
        commands.publish(ledger, **BY)
    assert opened == [DAYS[0], DAYS[-1]]
    assert len(values(ledger)["ALL"]) == len(DAYS) and commands.verify(ledger).faults == ()
