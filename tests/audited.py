"""A small ledger with everything that an auditor looks for: keys, kept files, holds, judgements and corrections."""

from types import SimpleNamespace

import pytest

import commands
from commands.scenarios.throwaway_keys import throwaway_key

DEFINITION = """symbol = "R"
name = "Four shares"
currency = "SEK"
exchanges = ["XSTO"]
base_date = 2026-03-02
base_value = 1000
selection.largest = 4
schedule.months = [6, 12]
caps.scheduled.limit = 0.3
"""

# At 100 each, the free floats weigh 50%, 28%, 12% and 10%. A is cut to 30%, which lifts B to 28 × 70 / 50 = 39.2%, so
# B is cut too. C and D, worth 22,000, then weigh 40%: the basket is worth 55,000, and A's factor is 16,500 / 50,000.
FIRST_FILES = {
    "securities.csv": "date,security,exchange,currency,name\n"
    + "".join(f"2026-03-02,{name[0]},XSTO,SEK,{name}\n" for name in ("Asp", "Birch", "Cedar", "Dogwood")),
    "shares.csv": "Date;Security;Shares;Free float\n2026-03-02;A;1000;50%\n2026-03-02;B;280;100%\n"
    "2026-03-02;C;120;100%\n2026-03-02;D;100;100%\n",
    "actions.csv": "ex_date,security,action,new,old\n2026-03-04,A,split,2,1\n",
}
PRICES = {
    "02": (100, 100, 100, 100),
    "03": (102, 101, 99, 100.5),
    "04": (52, 100, 98, 101),
    "05": (53, 1010, 99, 102),  # B is ten times too high. It is held, accepted by mistake, and corrected.
    "06": (52, 102, 100, 101),
    "07": (999, 999, 999, 999),  # A Saturday. Monday has no closes, and is carried.
    "10": (54, 103, 101, 100),
    "11": (55, 104, 102, 99),
}


def closes(*days):
    rows = (f"2026-03-{day},{name},{price}\n" for day in days for name, price in zip("ABCD", PRICES[day], strict=True))
    return {f"closes-{days[-1]}.csv": "date,security,close\n" + "".join(rows)}


def build(folder):
    folder.mkdir()
    ledger, keys = folder / "audited.ledger", {name: throwaway_key(folder, name) for name in ("anna", "bo")}
    (folder / "r.toml").write_text(DEFINITION)
    commands.define(ledger, folder / "r.toml", operator="anna")
    with commands.signing(keys["anna"]):
        for name, key in keys.items():
            commands.keys(ledger, "add", name, key.with_suffix(".pub"), operator="anna")
        commands.policy(ledger, signed=True, keep_files=True, reason="The auditors asked for it")
        commands.load(ledger, texts=FIRST_FILES | closes("02", "03", "04", "05"))
        commands.policy(ledger, hold=True, reason="No doubtful value goes out")
        with pytest.raises(commands.Stopped):
            commands.publish(ledger)
        commands.accept(ledger, last="2026-03-05", reason="The vendor confirmed it")
        commands.publish(ledger)
        commands.policy(ledger, hold=False, four_eyes=True, reason="Two operators for each correction")
        fix = {"fix.csv": "date,security,close\n2026-03-05,B,101\n"}
        proposal = commands.correct(ledger, texts=fix, reason="A digit too many").position
    with commands.signing(keys["bo"]):
        correction = commands.approve(ledger, proposal).position
        price = (
            "actions ex_date=2026-03-10 security=D action=discretionary-price price=101 treatment=close reason=Stale"
        )
        commands.load(ledger, texts=closes("06", "07", "10", "11"), facts=[price])
        commands.amend(ledger, "R", date="2026-03-11", settings=["selection.largest=5"], reason="Room for a fifth")
        commands.publish(ledger, carry_missing=True)
    fingerprints = {key.name: key.fingerprint for key in commands.keys(ledger).keys}
    return SimpleNamespace(ledger=ledger, keys=keys, fingerprints=fingerprints, correction=correction)
