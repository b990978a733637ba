"""No run of actions moves a gross level, if every price goes to its theoretical ex-price.

The ex-prices follow from what a holder has before and after, in exact fractions and with none of the product's code.
"""

import csv
import io
import tempfile
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import commands

BASE, *DAYS = (f"2026-03-{day:02}" for day in (2, 3, 4, 5, 6, 9))
PER_EURO = {"EUR": Fraction(1), "SEK": Fraction(11), "DKK": Fraction("7.5")}
FIRST_PRICES = {"A": 100, "B": 50, "C": 240, "D": 35, "OUTSIDER": 80, "ANCHOR": 10}
MEMBERS = ("A", "B", "C", "D", "ANCHOR")
KEEPS_WEIGHTS = 'corporate_action_method = "non-market-cap"\n'
POLICIES = {
    "PERIODIC": "",
    "FOLLOWING": 'share_policy = "daily"\n',
    "DAILY": "[schedule]\ndaily = true\n",
    "CAPPED": "[caps.scheduled]\nlimit = 0.3\n",
}
INDEXES = POLICIES | {f"{name}-N": KEEPS_WEIGHTS + text for name, text in POLICIES.items()}


def text(number):
    return f"{float(number):.14f}"


def as_csv(rows):
    out = io.StringIO()
    writer = csv.DictWriter(out, list(dict.fromkeys(column for row in rows for column in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return out.getvalue()


class Story:
    """A market that has no news but its actions."""

    def __init__(self, random):
        self.random, self.day = random, BASE
        self.tables, self.price, self.currency = defaultdict(list), {}, {}
        self.written_off = defaultdict(dict)
        for security, price in FIRST_PRICES.items():
            self.list_share(security, Fraction(price), "DKK" if security in ("C", "D") else "SEK")
            self.tables["shares"].append({"date": BASE, "security": security, "shares": 1000})
        for index in INDEXES:
            if not index.startswith("DAILY"):
                self.give_basket(index, dict.fromkeys(MEMBERS, "" if index.startswith("CAPPED") else 700))
        self.close()
        for day in DAYS:
            self.eve, self.day = self.day, day
            self.trade()

    def list_share(self, security, price, currency):
        self.price[security], self.currency[security] = price, currency
        self.tables["securities"].append({"date": BASE, "security": security, "exchange": "XSTO", "currency": currency})
        return security

    def new_share(self, price, currency):
        return self.list_share(f"NEW{len(self.currency)}", price, currency)

    def give_basket(self, index, shares):
        rows = ({"index": index, "security": name, "index_shares": count} for name, count in shares.items())
        self.tables["baskets"] += [{"effective_date": self.day} | row for row in rows]

    def close(self):
        for security, price in self.price.items():
            prices = dict.fromkeys(("close", "vwap"), text(price))
            self.tables["closes"].append({"date": self.day, "security": security} | prices)
        for currency in ("SEK", "DKK"):
            rate = text(PER_EURO[currency])
            self.tables["fx"].append({"date": self.day, "base": "EUR", "quote": currency, "rate": rate})

    def act(self, security, action, **terms):
        self.tables["actions"].append({"ex_date": self.day, "security": security, "action": action} | terms)

    def converted(self, amount, source, target):
        return amount / PER_EURO[source] * PER_EURO[target]

    def money(self, security, amount, column="amount"):
        currency = self.random.choice(list(PER_EURO))
        return {column: text(self.converted(amount, self.currency[security], currency)), "currency": currency}

    def part(self, security):
        return self.price[security] * Fraction(self.random.randint(1, 10), 100)

    def ratio(self):
        return self.random.randint(1, 5), self.random.randint(1, 5)

    def trade(self):
        self.last = dict(self.price)
        free = [security for security in self.price if security != "ANCHOR"]
        busy = self.random.sample(free, min(len(free), self.random.randint(1, 3)))
        self.idle = [security for security in self.price if security not in busy]
        for security in busy:
            redeemed = self.pay_cash(security)
            if self.random.random() < 0.15:
                self.issue_temporary_shares(security)
            else:
                self.give_away(security)
                self.change_capital(security)
            self.split(security, redeemed)
        if free and self.random.random() < 0.6:
            self.leave(self.random.choice(free))
        if self.random.random() < 0.3:
            names = [name for name in self.last if name in self.price and self.random.random() < 0.7]
            shares = {name: self.random.randint(1, 900) for name in ("ANCHOR", *names)}
            self.give_basket(self.random.choice(list(INDEXES)), shares)
        self.close()

    def pay_cash(self, security):
        """Returns the number of shares that a split redemption leaves for each old one."""
        kinds = {
            "dividend": {},
            "special-dividend": {},
            "liquidation-distribution": {},
            "return-of-capital": {"treatment": self.random.choice(["ordinary", "special"])},
            "optional-dividend": {"treatment": "cash"},
            "split-redemption": {"treatment": self.random.choice(["ordinary", "special"]), "new": 4, "old": 1},
        }
        chosen = self.random.sample(list(kinds), self.random.randint(0, 2))
        for action in chosen:
            amount = self.part(security)
            self.act(security, action, **kinds[action], **self.money(security, amount))
            self.price[security] -= amount
        return 3 if "split-redemption" in chosen else 1

    def give_away(self, security):
        way = self.random.choice(["", "", "amount", "zero", "listed", "inclusion", "valuation", "fixed-price"])
        value, (new, old), own = self.part(security), self.ratio(), self.currency[security]
        if way == "listed":
            other = self.random.choice(self.idle)
            each = self.converted(self.price[other], self.currency[other], own)
            old = int(each / value) + 1
            value = each / old
            self.act(security, "distribution", other=other, new=1, old=old)
        elif way in ("amount", "zero", "inclusion"):
            currency = self.random.choice(["SEK", "DKK"])
            other = self.new_share(self.converted(value * old / new, own, currency), currency)
            terms = {"amount": self.money(security, value), "zero": {}, "inclusion": {"method": way}}[way]
            self.act(security, "spin-off", other=other, new=new, old=old, **terms)
        elif way:
            self.act(security, "other-issue", method=way, **(self.money(security, value) if way == "valuation" else {}))
        if way:
            self.price[security] -= value

    def change_capital(self, security):
        """Rights in the money are taken up, and shares sold at a premium. Any other offer is left to lapse."""
        action = self.random.choice(["", "", "rights-issue", "repurchase", "redemption"])
        low, high = self.part(security) * 5, self.last[security] * Fraction(6, 5)
        taken, price = self.random.random() < 0.8, self.price[security]
        if action == "rights-issue":
            new, old = self.ratio()
            self.act(security, action, new=new, old=old, **self.money(security, low if taken else high, "price"))
            self.price[security] = (old * price + new * low) / (old + new) if taken else price
        elif action:
            old = self.random.randint(5, 20)
            self.act(security, action, new=1, old=old, **self.money(security, high if taken else low, "price"))
            self.price[security] = (old * price - high) / (old - 1) if taken else price

    def issue_temporary_shares(self, security):
        (new, old), paid, difference = self.ratio(), self.part(security) * 5, self.part(security)
        # old permanent shares and the money paid become old permanent and new temporary ones.
        self.price[security] = (old * self.price[security] + new * (paid + difference)) / (old + new)
        other = self.new_share(self.price[security] - difference, self.currency[security])
        terms = {"price": text(paid), "dividend_difference": text(difference)}
        self.act(security, "temporary-shares", other=other, new=new, old=old, **terms)

    def split(self, security, shares):
        action, (new, old) = self.random.choice(["", "", "split", "bonus-issue", "stock-dividend"]), self.ratio()
        if action == "stock-dividend":
            self.act(security, action, percent=new)
            shares *= Fraction(100 + new, 100)
        elif action:
            self.act(security, action, new=new, old=old)
            shares *= Fraction(new if action == "split" else old + new, old)
        self.price[security] /= shares

    def leave(self, security):
        way = self.random.choice(["shares", "mixed", "new", "cash", "delisting", "zero", "replacement", "issue-result"])
        other, (new, old) = self.random.choice([name for name in self.last if name != security]), self.ratio()
        if way == "issue-result":
            self.act(security, way, shares=self.random.randint(500, 2000))
            return
        if way == "replacement":
            index = self.random.choice(list(INDEXES))
            self.act(security, way, other=other, index=index, shares=300, reason="The committee's choice")
            return
        if way == "zero" and self.eve != BASE:
            self.act(security, "bankruptcy", price=0)
            self.written_off[self.eve][security] = self.last[security]
        elif way in ("delisting", "zero"):
            self.act(security, "delisting")
        else:
            other = self.new_share(Fraction(70), "SEK") if way == "new" else other
            shares = {} if way == "cash" else {"other": other, "new": new, "old": old}
            self.act(security, "merger", **shares, **({"amount": 12} if way in ("cash", "mixed") else {}))
        del self.price[security]


def calculate(story, folder):
    ledger, definition = folder / "test.ledger", folder / "index.toml"
    for symbol, settings_text in INDEXES.items():
        head = f'symbol = "{symbol}"\ncurrency = "EUR"\nexchanges = ["XSTO"]\nbase_date = {BASE}\nbase_value = 1000\n'
        definition.write_text(head + settings_text)
        commands.define(ledger, definition, operator="test")
    commands.load(ledger, texts={f"{kind}.csv": as_csv(rows) for kind, rows in story.tables.items()}, operator="test")
    commands.publish(ledger, operator="test")
    return ledger


def lost_weight(ledger, index, day, prices):
    """The part of the opening value that the shares written off at this close would have had."""
    explained = commands.explain(ledger, index, day)
    held = (member for member in explained.constituents if member.security in prices)
    lost = sum(member.index_shares * (float(prices[member.security]) - 1e-8) * member.fx for member in held)
    return lost / explained.opening_market_value


@settings(max_examples=50, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.randoms(use_true_random=True))
def test_only_a_removal_at_zero_moves_the_gross_level(random):
    story = Story(random)
    with tempfile.TemporaryDirectory() as folder:
        ledger = calculate(story, Path(folder))
        for index in INDEXES:
            expected = [1000.0]
            for day in DAYS:
                written_off = story.written_off.get(day)
                expected.append(expected[-1] * (1 - lost_weight(ledger, index, day, written_off) if written_off else 1))
            levels = [row.level for row in commands.levels(ledger, index, series="gross").rows]
            assert levels == pytest.approx(expected, rel=1e-10), f"{index}\n{as_csv(story.tables['actions'])}"
