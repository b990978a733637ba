"""Seeded, fictional markets as CSV rows, with the indexes to calculate on them."""

import datetime as dt
import math
import random
from dataclasses import dataclass, replace

from exact_facts import DAY, Facts, days_from, month_start, third_friday
from exact_rules import ALL_SHARE, OMXC, OMXC25, OMXCCAP, Rules

HOMES = {"XCSE": ("DKK", "DK"), "XSTO": ("SEK", "SE"), "XHEL": ("EUR", "FI"), "XICE": ("ISK", "IS")}
PER_EURO = {"EUR": 1, "DKK": 7.46, "SEK": 11.2, "ISK": 145, "USD": 1.1}
KINDS = ("securities", "closes", "shares", "holders", "fx", "actions", "baskets", "tax", "calendar")
CASH = (
    "dividend",
    "dividend",
    "special-dividend",
    "liquidation-distribution",
    "return-of-capital",
    "optional-dividend",
)
STOCK = ("split", "bonus-issue", "stock-dividend", "split-redemption", "rights-issue", "repurchase", "redemption")
EVENTS = (
    "issue-result",
    "spin-off",
    "distribution",
    "merger",
    "delisting",
    "bankruptcy",
    "removal",
    "takeover-agreement",
)


@dataclass
class World:
    tables: dict
    indexes: list
    last: dt.date


@dataclass
class Company:
    row: dict
    price: float
    count: int
    activity: float
    first: dt.date
    stated: int = 0
    last: dt.date = dt.date.max
    must_trade: dt.date = dt.date.min  # has every close up to this day
    busy: dt.date = dt.date.min  # no new action up to this day
    twin: "Company | None" = None  # the other listing of its share

    @property
    def name(self):
        return self.row["security"]


def text(number):
    return f"{number:.{max(2, 4 - math.floor(math.log10(number)))}f}"


def isin(country, number):
    body = f"{country}{number:09}"
    digits = "".join(str(int(character, 36)) for character in body)[::-1]
    total = sum(sum(divmod(int(digit) * (2 - place % 2), 10)) for place, digit in enumerate(digits))
    return f"{body}{-total % 10}"


class Generator:
    """Data starts seven weeks before June or December. Indexes run from mid-May or mid-November, past the review."""

    def __init__(self, seed, sizes, *, actions=CASH + STOCK + EVENTS, busy=0.02, days=50):
        self.random, self.actions, self.busy = random.Random(seed), actions, busy
        self.tables, self.companies, self.exchanges = {kind: [] for kind in KINDS}, [], tuple(sizes)
        review = self.review = dt.date(self.random.randint(2019, 2026), self.random.choice((6, 12)), 1)
        self.first = month_start(review, -1) - 6 * DAY
        if self.chance(0.3):
            shut = review + self.random.randint(2, 25) * DAY
            self.add(
                "calendar", date=shut, exchange=self.random.choice(self.exchanges), status="closed", reason="Fault"
            )
        self.facts = Facts({"calendar": self.tables["calendar"]})
        self.days = [day for day in days_from(self.first, review + 90 * DAY) if day.weekday() < 5]
        self.base = next(day for day in self.days[self.random.randint(14, 20) :] if self.all_open(day))
        self.last = next(day for day in self.days if day >= self.base + days * DAY and self.all_open(day))
        self.days = [day for day in self.days if day <= self.last]
        for exchange, size in sizes.items():
            for number in range(size):
                self.found(exchange, number)

    def chance(self, probability):
        return self.random.random() < probability

    def all_open(self, day):
        return all(self.facts.status(exchange, day) != "closed" for exchange in self.exchanges)

    def add(self, kind, **cells):
        self.tables[kind].append({column: str(cell) for column, cell in cells.items() if cell is not None})

    def listed(self, day):
        return [company for company in self.companies if company.first < day and company.last == dt.date.max]

    # Companies

    def company(self, exchange, first, value, **cells):
        (currency, country), number = HOMES[exchange], len(self.companies)
        row = {"security": f"{exchange[1]}{number:03}", "exchange": exchange, "currency": currency, "country": country}
        row |= {"issuer": f"Issuer {number}", "isin": isin(country, number), "icb_sector": "501010", "segment": "Large"}
        row |= cells
        euros = self.random.uniform(5, 80)
        price, count = euros * PER_EURO[row["currency"]], int(value / euros)
        self.companies.append(Company(row, price, count, self.random.uniform(0.2, 5), first))
        return self.companies[-1]

    def found(self, exchange, number):
        """The first few are giants, so that caps bind. The first six are plain, so that an index always has members."""
        value = 1e9 * self.random.uniform(0.6, 1.6) * (1 + 14 / (1 + number) ** 1.3)
        abroad = [each for each in self.companies if each.row["exchange"] != exchange and "listing" not in each.row]
        owned = {row["security"] for row in self.tables["holders"]}
        abroad = [each for each in abroad if each.first == self.first and not each.twin and each.name not in owned]
        twin = None
        cells, first, quirk = {}, self.first, self.random.randrange(24) if number > 5 else None
        if quirk in (0, 1):
            cells = {"issuer": self.companies[-self.random.randint(1, number)].row["issuer"]}
        elif quirk == 2:
            cells = self.random.choice([{"icb_sector": "30204000"}, {"icb_sector": "302050"}, {"type": "preference"}])
        elif quirk == 3:
            cells = self.random.choice([{"type": "depositary-receipt"}, {"currency": "EUR"}, {"country": "FI"}])
        elif quirk == 4:
            cells = {"listing": "secondary", "country": "GB"}
        elif quirk in (5, 6) and abroad:
            twin = self.random.choice(abroad)
            cells = {"listing": "secondary"} | {column: twin.row[column] for column in ("isin", "issuer", "country")}
        elif quirk in (7, 8):
            first = self.random.choice(self.days[5:])
        company = self.company(exchange, first, value, **cells)
        if number == 2:  # never leaves or misses a close, so that no exchange falls silent
            company.must_trade = dt.date.max
        if quirk == 9:
            lacking = self.random.choice(("segment", "icb_sector"))
            self.add("securities", date=first, **company.row | {lacking: None})
            self.add("securities", date=self.random.choice(self.days[5:]), **company.row)
        else:
            self.add("securities", date=first, **company.row)
        if twin:
            # Actions on dual listings are left to test_invariances.py, so the exact calculation needs no shares.
            company.twin, twin.twin, company.count = twin, company, twin.count
            company.busy = twin.busy = dt.date.max
            self.tables["shares"] = [row for row in self.tables["shares"] if row["security"] != twin.name]
        self.state_count(company, first)
        if quirk == 10:
            for day, part in zip(sorted(self.random.sample(self.days, 2)), (0.93, 0.6), strict=True):
                self.add("holders", date=day, security=company.name, holder="Bidder", shares=int(company.count * part))
        for holder in range(self.random.randint(0, 2) if quirk != 10 and not twin else 0):
            shares, fund = int(company.count * self.random.uniform(0.02, 0.2)), str(self.chance(0.3)).lower()
            day = self.random.choice([first, max(first, self.random.choice(self.days))])
            self.add("holders", date=day, security=company.name, holder=f"H{holder}", shares=shares, hedge_fund=fund)

    def state_count(self, company, day, repeat=False):
        company.stated = company.stated if repeat else company.count
        free_float = f"0.{self.random.randrange(400, 1000, 5)}" if int(company.name[1:]) % 2 else None
        if company.twin and any(
            (row["date"], row["security"]) == (str(day), company.name) for row in self.tables["shares"]
        ):
            return
        for listing in filter(None, (company, company.twin)):
            listing.count, listing.stated = company.count, company.stated
            local = company.stated // 3 if "listing" in listing.row else None
            cells = {"shares": company.stated, "free_float": free_float, "local_shares": local}
            self.add("shares", date=day, security=listing.name, **cells)

    # Actions. Each moves the company's price to about its theoretical level.

    def act(self, company, day, action, **cells):
        self.add("actions", ex_date=day, security=company.name, action=action, **cells)

    def pay(self, company, day, action):
        amount, own = company.price * self.random.uniform(0.01, 0.08), company.row["currency"]
        currency = self.random.choice([None, None, own, "EUR", "USD"])
        treatments = {"return-of-capital": ("ordinary", "special"), "optional-dividend": ("cash",)}
        cells = {"amount": text(amount / PER_EURO[own] * PER_EURO[currency or own]), "currency": currency}
        self.act(company, day, action, treatment=self.random.choice(treatments.get(action, [None])), **cells)
        company.price -= amount

    def restock(self, company, day, action):
        new, old, price = self.random.randint(1, 7), self.random.randint(1, 7), company.price
        cells, ratio, paid_in = {"new": new, "old": old}, 1 + new / old, 0
        if action == "split":
            cells, ratio = {"new": new + (new == old), "old": old}, (new + (new == old)) / old
        elif action == "stock-dividend":
            cells, ratio = {"percent": new}, 1 + new / 100
            if (
                self.chance(0.3)
                and self.tables["actions"][-1:]
                and self.tables["actions"][-1].get("ex_date") != str(day)
            ):
                action, cells = "optional-dividend", cells | {"treatment": "stock"}
        elif action == "split-redemption":
            treatment, ratio, paid_in = self.random.choice(("ordinary", "special")), new, -price / 10
            cells = {"new": new + 1, "old": 1, "amount": text(price / 10), "treatment": treatment}
        elif action == "rights-issue":
            offer = price * self.random.choice((0.5, 0.7, 1.6))
            cells |= {"price": text(offer), "dividend_difference": text(price / 50) if self.chance(0.3) else None}
            ratio, paid_in = (ratio, offer * new / old) if offer < price else (1, 0)
        elif action in ("repurchase", "redemption"):
            cells, ratio = {"new": 1, "old": old + 4, "price": text(price * 1.4)}, 1 - 1 / (old + 4)
            paid_in = -price * 1.4 / (old + 4)
        self.act(company, day, action, **cells)
        company.price, company.count = (price + paid_in) / ratio, int(company.count * ratio)

    def spin_off(self, parent, day):
        new, old, cut = self.random.randint(1, 3), self.random.randint(1, 5), parent.price * 0.2
        first = self.facts.calendar(parent.row["exchange"]).shift(day - DAY, self.random.choice((1, 1, 3)))
        child = self.company(parent.row["exchange"], first, 1, currency=parent.row["currency"])
        child.price, child.count, child.busy = cut * old / new, parent.count * new // old, first + 5 * DAY
        self.add("securities", date=day - 7 * DAY, **child.row)
        self.state_count(child, first)
        self.act(
            parent, day, "spin-off", other=child.name, new=new, old=old, amount=text(cut) if self.chance(0.5) else None
        )
        parent.price, parent.must_trade = parent.price - cut, max(first, parent.must_trade)

    def involve(self, company, day, action):
        others = [each for each in self.listed(day - 5 * DAY) if each.busy < day and each is not company]
        others = [each for each in others if each.row["exchange"] == company.row["exchange"]]
        others = [each for each in others if each.first == self.first] or [None]
        if (other := self.random.choice(others)) is None:
            return
        other.busy = day + 5 * DAY
        worth = other.price / PER_EURO[other.row["currency"]] * PER_EURO[company.row["currency"]]
        if action == "distribution":
            old = math.ceil(10 * worth / company.price)
            self.act(company, day, action, other=other.name, new=1, old=old)
            company.price -= worth / old
            return
        shares = {"other": other.name, "new": math.ceil(100 * company.price / worth), "old": 100}
        mixed = shares | {"old": 200, "amount": text(company.price / 2)}
        cells = self.random.choice([shares, mixed, {"other": other.name, "amount": text(company.price)}, {}])
        calendar = self.facts.calendar(company.row["exchange"])
        if calendar.is_open(day) and "other" not in cells and self.chance(0.8):
            cells, company.last, day = cells | {"control_date": calendar.shift(day, -2)}, day - DAY, None
        self.act(company, day, action, **cells)
        company.last = min(company.last, (day or dt.date.max) - DAY)

    def surprise(self, company, day):
        action, company.busy = self.random.choice(self.actions), day + 5 * DAY
        may_leave = len(self.listed(day)) > 0.85 * len(self.companies) and day > self.base + 7 * DAY
        may_leave = may_leave and company.must_trade < day
        if action in CASH:
            self.pay(company, day, action)
            if self.chance(0.3) and (stock := [each for each in self.actions if each in STOCK]):
                self.restock(company, day, self.random.choice(stock))
        elif action in STOCK:
            self.restock(company, day, action)
        elif action == "issue-result":
            company.count = int(company.count * 0.97)
            self.act(company, day, action, shares=company.count)
        elif action == "takeover-agreement" and may_leave:
            self.act(company, day, action)
        elif action == "spin-off" and day > self.base:
            self.spin_off(company, day)
        elif action == "distribution" or (action == "merger" and may_leave):
            self.involve(company, day, action)
        elif action in ("delisting", "bankruptcy", "removal") and may_leave:
            has_classes = sum(each.row["issuer"] == company.row["issuer"] for each in self.companies) > 1
            action = "delisting" if action == "bankruptcy" and has_classes else action
            self.act(company, day, action, price=self.random.choice((None, None, 0)))
            company.last = day - DAY

    # Days

    def trade(self, company, day):
        opening = company.price * self.random.uniform(0.99, 1.01)
        leap = self.random.uniform(1.15, 1.5) if int(company.name[1:]) % 40 < 4 and self.chance(0.06) else 1
        company.price *= self.random.lognormvariate(0, 0.02) * leap
        if day > self.first + 7 * DAY and day > company.first and day > company.must_trade and self.chance(0.04):
            return
        has_vwap = day <= max(company.first + 7 * DAY, company.must_trade) or self.chance(0.95)
        vwap = text((opening + company.price) / 2) if has_vwap else None
        turnover = int(1e6 * company.activity * self.random.uniform(0.5, 2) * PER_EURO[company.row["currency"]])
        if not has_vwap and day.weekday() != 2:
            turnover = None  # Its last VWAP then stands in. On Wednesdays the day has no expiration value instead.
        cells = {"close": text(company.price), "open": text(opening), "vwap": vwap, "turnover": turnover}
        self.add("closes", date=day, security=company.name, **cells)

    def fix_rates(self):
        for currency in ("DKK", "SEK", "ISK", "USD"):
            rate, inverse = PER_EURO[currency], self.chance(0.3)
            for place, day in enumerate([self.first - 7 * DAY, *self.days]):
                rate *= self.random.lognormvariate(0, 0.004)
                if place % 3 != 2 or self.chance(0.7):
                    base, quote = (currency, "EUR") if inverse else ("EUR", currency)
                    self.add("fx", date=day, base=base, quote=quote, rate=text(1 / rate if inverse else rate))

    def run(self):
        self.fix_rates()
        for country in ("DK", "SE", "FI", "IS", "GB"):
            for day in (self.first, self.random.choice(self.days[10:])):
                self.add("tax", date=day, country=country, rate=f"0.{self.random.randint(10, 35)}")
        for day in self.days:
            for company in self.listed(day - 8 * DAY):
                if company.busy < day and self.chance(self.busy):
                    self.surprise(company, day)
            for company in (each for each in self.companies if each.first <= day <= each.last):
                is_open = self.facts.status(company.row["exchange"], day) != "closed"
                if is_open:
                    self.trade(company, day)
                elif self.chance(0.1):  # a vendor's row for a day when the exchange was shut
                    self.add("closes", date=day, security=company.name, close=text(company.price * 2))
                if is_open and day > company.first and self.chance(0.015):
                    repeat = self.chance(0.3)
                    company.count = company.count if repeat else int(company.count * self.random.uniform(0.95, 1.1))
                    self.state_count(company, day, repeat)
        return self

    def give_basket(self, rules, day, size, with_shares):
        """Of companies that trade from a week before that day, and at least until it."""
        pool = [each for each in self.companies if each.first < day - 9 * DAY and each.last > day + 5 * DAY]
        pool = [each for each in pool if each.row["exchange"] in rules.exchanges]
        for company in self.random.sample(pool, min(size, len(pool))):
            shares = self.random.randint(10**6, 10**7) if with_shares else None
            self.add("baskets", effective_date=day, index=rules.symbol, security=company.name, index_shares=shares)

    def world(self, indexes):
        tables = {kind: rows for kind, rows in self.tables.items() if rows}
        return World(tables, [replace(rules, base_date=self.base) for rules in indexes], self.last)


def given_baskets(seed, **options):
    """Users' own indexes over three exchanges, under both methods and both share policies."""
    generator = Generator(seed, {"XCSE": 6, "XSTO": 6, "XHEL": 4}, **{"busy": 0.06} | options).run()
    choose, indexes = generator.random.choice, []
    for number, method in enumerate(("market-cap", "non-market-cap") * 2):
        exchanges = choose([("XCSE",), ("XSTO",), ("XCSE", "XSTO", "XHEL")])
        tax, policy = choose([None, "0.15", "by-country"]), "periodic" if number < 2 else "daily"
        rules = Rules(f"OWN{number}", choose(list(PER_EURO)), exchanges, tax=tax, method=method, policy=policy)
        later = [day for day in generator.days if day > generator.base + 4 * DAY][::5]
        for day in (generator.base, *generator.random.sample(later, 2)):
            generator.give_basket(rules, day, generator.random.randint(5, 10), generator.chance(0.5))
        indexes.append(rules)
    return generator.world(indexes)


def copenhagen(seed, **options):
    """OMXC25 by its own rules, with Copenhagen's two all-share indexes."""
    generator = Generator(seed, {"XCSE": 44}, **options).run()
    calendar = generator.facts.calendar("XCSE")
    review = calendar.shift(third_friday(generator.review.year, generator.review.month), 1)
    for day in (calendar.shift(review, -12), review):
        if generator.chance(0.25):
            generator.give_basket(OMXC25, day, 25, generator.chance(0.5))
    return generator.world([OMXC25, *(rules for rules in ALL_SHARE if rules.exchanges == ("XCSE",))])


def mixed(seed, **options):
    """A small market with one index of each sort: reviewed, all-share, capped, and given baskets in two currencies."""
    generator = Generator(seed, {"XCSE": 30, "XSTO": 3}, **options).run()
    top = Rules("TOP", "DKK", ("XCSE",), "reviewed", tax="0.15", largest=16, most_traded=13, cap="0.16", trigger="0.18")
    method = generator.random.choice(("market-cap", "non-market-cap"))
    own = Rules("OWN", "EUR", ("XCSE", "XSTO"), tax="by-country", method=method)
    for day in (generator.base, generator.days[-20], generator.days[-8]):
        generator.give_basket(own, day, 8, generator.chance(0.5))
    return generator.world([top, OMXC, OMXCCAP, own])


def nordic(seed, **options):
    generator = Generator(seed, {"XCSE": 30, "XSTO": 30, "XHEL": 30, "XICE": 7}, **{"busy": 0.01} | options).run()
    return generator.world(ALL_SHARE)
