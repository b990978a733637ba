"""Seeded markets with share classes, dual listings and every kind of action, bunched around one review.

The review has its reference day on 27 February, its announcement on 13 March, its weighting on 19 March, and takes
effect on 23 March. Prices follow the actions' terms, so no action is impossible.
"""

import datetime as dt
import random
from dataclasses import dataclass, field

from random_markets import isin

BASE, REFERENCE, EFFECTIVE, LAST = (dt.date(2026, *day) for day in ((2, 25), (2, 27), (3, 23), (3, 26)))
DAYS = [day for step in range((LAST - BASE).days + 1) if (day := BASE + dt.timedelta(step)).weekday() < 5]
REVIEW_DAYS = [dt.date(2026, 3, day) for day in (3, 13, 16, 19, 20, 23)]
# DKK for one unit. The rates are exact in binary, so an amount can be restated in the other currency with no rounding.
CURRENCIES = {"XCSE": ("DKK", 1), "XSTO": ("SEK", 0.5), "XHEL": ("EUR", 8)}

_HEAD = 'currency = "DKK"\nbase_date = 2026-02-25\nbase_value = 1000\nwithholding_tax = 0.15\n'
_REVIEW = "[selection]\nlargest = 7\n[schedule]\nmonths = [3]\n"
_CAPS = "[caps.scheduled]\nlimit = 0.25\n[caps.daily]\ntrigger = 0.3\nlimit = 0.25\n"
_BOTH = 'exchanges = ["XCSE", "XSTO"]\n'
_ONE_LISTING = "[universe]\none_listing_per_isin = true\n"
INDEXES = {
    "TOP": f'exchanges = ["XCSE"]\n{_REVIEW}{_CAPS}delay = 2\n',
    "EQUAL": f'exchanges = ["XCSE"]\n{_REVIEW}[weighting]\nscheme = "equal"\n',
    "KEPT": f'{_BOTH}corporate_action_method = "non-market-cap"\n{_ONE_LISTING}{_REVIEW}{_CAPS}',
    "SWEDEN": 'exchanges = ["XSTO"]\n[schedule]\ndaily = true\n',
    "ALL": f"{_BOTH}{_ONE_LISTING}[schedule]\ndaily = true\n{_CAPS}",
}
REVIEWED = ("TOP", "EQUAL", "KEPT")

# What these do to a new basket cannot depend on their day.
MOVABLE = (
    *("dividend", "special-dividend", "liquidation-distribution", "return-of-capital", "optional-dividend"),
    *("split", "bonus-issue", "stock-dividend", "split-redemption", "rights-issue", "price-only", "other-class"),
    *("repurchase", "redemption", "issue-result", "temporary-shares", "spin-off", "distribution", "valuation"),
    *("merger", "cash-merger", "new-company", "delisting", "face-value-change", "halt"),
)
# These make a dropout after the announcement, or take their figures from a day's trading.
FIXED = (
    *("bankruptcy", "removal", "takeover-agreement", "exclusion", "conditional", "control"),
    *("unpriced-spin-off", "inclusion", "fixed-price"),
)
LISTING_ACTIONS = ("delisting", "removal", "exclusion", "halt")


def definition(symbol):
    return f'symbol = "{symbol}"\n{_HEAD}{INDEXES[symbol]}'


@dataclass
class Share:
    issuer: str
    price: float
    count: int
    listings: dict = field(default_factory=dict)  # ids by exchange, the primary one first
    first: dt.date = BASE
    last: dt.date = LAST
    prices: dict = field(default_factory=dict)  # from the days on which actions change it

    @property
    def name(self):
        return next(iter(self.listings.values()))


class BusyMarket:
    """With `still`, nothing trades after the reference day, so all prices are theoretical.

    `shuffle` moves each action to another of the review's days, and changes nothing else.
    """

    def __init__(self, seed, *, still=False, shuffle=0):
        self.random, self.days, self.still = random.Random(seed), random.Random(f"{seed}/{shuffle}"), still
        self.tables = {kind: [] for kind in ("securities", "shares", "holders", "closes", "actions", "fx")}
        self.shares = []
        for number in range(12):
            self.found(f"Company {number}", 9000 if number < 2 else 1000, ["XCSE", "XSTO"][: 1 + (number % 3 == 1)])
            if number % 4 == 0:
                self.found(f"Company {number}", 500, ["XCSE"])
        for number in range(3):
            self.found(f"Swedish {number}", 1000, ["XSTO"])
        self.idle = self.random.sample(self.shares[:-1], len(self.shares) - 1)
        for _ in range(6):
            self.act(self.random.choice(MOVABLE if still else MOVABLE + FIXED), self.days.choice(REVIEW_DAYS))
        for day in DAYS:
            self.add("fx", date=day, base="EUR", quote="DKK", rate=8)
            self.add("fx", date=day, base="EUR", quote="SEK", rate=16)
            for share in self.shares:
                self.trade(share, day)

    def add(self, kind, **cells):
        self.tables[kind].append({column: str(cell) for column, cell in cells.items() if cell is not None})

    def found(self, issuer, size, exchanges, *, is_new=False):
        number = len(self.shares)
        share = Share(issuer, self.random.uniform(50, 150), int(size * self.random.uniform(500, 2000)))
        self.shares.append(share)
        for exchange in exchanges:
            name = share.listings[exchange] = f"{exchange[1]}{number:02}"
            row = {"exchange": exchange, "currency": CURRENCIES[exchange][0], "isin": isin("DK", number)}
            kind = "primary" if name == share.name else "secondary"
            self.add("securities", date=BASE, security=name, issuer=issuer, listing=kind, **row)
            if not is_new:
                free_float = f"0.{40 + 3 * number}" if number % 2 else None
                local = share.count // 4 if kind == "secondary" else None
                self.add(
                    "shares", date=BASE, security=name, shares=share.count, free_float=free_float, local_shares=local
                )
        if not (is_new or number % 2):
            self.add("holders", date=BASE, security=share.name, holder="Founder", shares=share.count // 5)
        return share

    def trade(self, share, day):
        share.price = share.prices.get(day, share.price)
        if not share.first <= day <= share.last or (self.still and day > max(REFERENCE, share.first)):
            return
        for place, (exchange, name) in enumerate(share.listings.items()):
            noise = [1 if self.still else self.random.uniform(0.99, 1.01) for _ in range(3)]
            close, first, vwap = (f"{share.price * each / CURRENCIES[exchange][1]:.10f}" for each in noise)
            turnover = share.count // (1 + 9 * place)
            self.add("closes", date=day, security=name, close=close, open=first, vwap=vwap, turnover=turnover)

    def act(self, kind, day):
        share = self.idle.pop()
        unit = CURRENCIES[next(iter(share.listings))][1]

        def money(part):
            return round(share.price * part / unit * 4) / 4

        def row(action, factor=1, on=day, security=share.name, **cells):
            self.add("actions", ex_date=on, security=security, action=action, **cells)
            if factor != 1:
                share.prices[on] = share.price * factor

        def new_share(price, first, issuer=None):
            new = self.found(
                issuer or f"New {len(self.shares)}", 1, [*share.listings][: 1 + self.random.randrange(2)], is_new=True
            )
            new.price, new.first = price, first
            return new

        later = DAYS[DAYS.index(day) + 2]
        unless_still = dt.date.max if self.still else later
        if kind in ("dividend", "special-dividend", "liquidation-distribution"):
            row(kind, 0.8, amount=money(0.2))
        elif kind in ("return-of-capital", "optional-dividend"):
            row(kind, 0.9, amount=money(0.1), treatment="special" if kind[0] == "r" else "cash")
        elif kind in ("split", "bonus-issue"):
            row(kind, 1 / 3, new=3 if kind == "split" else 2, old=1)
        elif kind == "conditional":
            row("bonus-issue", 1 / 2, new=1, old=1, treatment="conditional")
            row("approval", on=later)
        elif kind == "stock-dividend":
            row(kind, 0.8, percent=25)
        elif kind == "split-redemption":
            row(kind, 0.45, new=3, old=1, amount=money(0.1), treatment="special")
        elif kind in ("rights-issue", "price-only"):
            row("rights-issue", 0.75, new=1, old=1, price=money(0.5), treatment=None if kind[0] == "r" else kind)
        elif kind in ("repurchase", "redemption"):
            row(kind, 0.9, new=1, old=5, price=money(1.4))
        elif kind == "issue-result":
            row(kind, shares=share.count * 9 // 10)
        elif kind in ("valuation", "fixed-price"):
            row("other-issue", 0.9, method=kind, amount=money(0.1) if kind == "valuation" else None)
        elif kind == "temporary-shares":
            line = new_share(share.price * 0.7, dt.date.max, share.issuer)
            row(kind, 0.75, other=line.name, new=1, old=1, price=money(0.45), dividend_difference=money(0.05))
            row("temporary-merge", on=LAST if self.still else later, security=line.name, other=share.name)
        elif kind in ("spin-off", "unpriced-spin-off", "inclusion"):
            child = new_share(share.price * 0.6, unless_still)
            terms = {"amount": money(0.3)} if kind == "spin-off" else {"method": kind} if kind == "inclusion" else {}
            row("spin-off", 0.7, other=child.name, new=1, old=2, **terms)
        elif kind in ("distribution", "other-class"):
            other = self.idle.pop()
            if kind == "distribution":
                row(kind, 1 - other.price / 10 / share.price, other=other.name, new=1, old=10)
            else:
                row(
                    "rights-issue",
                    1 - (other.price - 20) / 5 / share.price,
                    other=other.name,
                    new=1,
                    old=5,
                    price=20 / unit,
                )
        elif kind in ("merger", "new-company", "control"):
            other = new_share(share.price / 2, dt.date(2026, 3, 2)) if kind == "new-company" else self.idle.pop()
            new = round(100 * share.price / other.price)
            other.price = other.price if kind != "new-company" else share.price * 100 / new
            dates = {"on": None, "control_date": DAYS[DAYS.index(day) - 2]} if kind == "control" else {}
            row("merger", other=other.name, new=new, old=100, **dates)
            for name in share.listings.values() if kind == "control" else ():
                row("delisting", on=later, security=name)
            share.last = (later if kind == "control" else day) - dt.timedelta(1)
        elif kind == "cash-merger":
            row("merger", amount=money(1))
            share.last = day - dt.timedelta(1)
        else:
            row(kind, reason="The committee" if kind == "exclusion" else None)
