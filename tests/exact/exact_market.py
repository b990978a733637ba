"""Every security's price and share count on every day, and what each action does to them. No index is involved."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from fractions import Fraction

from exact_facts import DAY, days_from

ZERO_PRICE = Fraction(1, 10**8)
LEAVING = ("delisting", "bankruptcy", "removal", "merger")
CASH = ("dividend", "special-dividend", "liquidation-distribution", "return-of-capital")
# On one day cash comes before stock, so that amounts are per old share.
ORDER = (
    *CASH,
    *("optional-dividend", "split-redemption", "spin-off", "distribution", "repurchase", "redemption", "rights-issue"),
    *("stock-dividend", "bonus-issue", "split", "issue-result", "takeover-agreement", *LEAVING),
)


@dataclass(frozen=True)
class Share:
    price: Fraction | None = None
    vwap: Fraction | None = None
    count: Fraction | None = None
    local: Fraction | None = None
    stated: Fraction | None = None
    stated_local: Fraction | None = None
    free_float: Fraction | None = None
    stakes: tuple = ()  # the holders' rows, their shares carried through the actions since
    traded: bool = False
    gone: bool = False
    under_offer: bool = False


@dataclass(frozen=True)
class Step:
    """One action at one open. Cash is per share before the step: `ordinary` as announced, `special` converted."""

    action: dict
    before: Fraction
    after: Fraction
    ratio: Fraction = Fraction(1)
    ordinary: Fraction = Fraction(0)
    special: Fraction = Fraction(0)
    recount: Fraction = Fraction(1)  # of the share count: its own by an issue's result, the acquirer's by a merger
    issued: Fraction = Fraction(0)  # by a merger


@dataclass
class Day:
    opened: dict
    closed: dict = field(default_factory=dict)
    steps: list = field(default_factory=list)
    turnover: dict = field(default_factory=dict)


def ex_day(facts, action):
    calendar = facts.calendar_of(action["security"], action.get("ex_date") or action["control_date"])
    return calendar.on_or_after(action["ex_date"]) if "ex_date" in action else calendar.shift(action["control_date"], 2)


def terms_ratio(action):
    return action.get("new", Fraction(0)) / action.get("old", 1)


def _cash(action, price, amount, ratio=Fraction(1)):
    special = (
        action["action"] in ("special-dividend", "liquidation-distribution") or action.get("treatment") == "special"
    )
    if special:
        return Step(action, price, (price - amount) / ratio, ratio, special=amount)
    return Step(action, price, price / ratio, ratio, ordinary=action["amount"])


def step_of(action, price, rate):
    """The effect on the security itself. `rate` converts the terms' currency into the price's."""
    kind, terms = action["action"], terms_ratio(action)
    amount, offer = action.get("amount", 0) * rate, action.get("price", 0) * rate
    if kind in CASH or action.get("treatment") == "cash":
        return _cash(action, price, amount)
    if kind == "split-redemption":
        return _cash(action, price, amount, terms - 1)
    if kind in ("split", "bonus-issue", "stock-dividend", "optional-dividend"):
        ratio = terms if kind == "split" else 1 + terms if kind == "bonus-issue" else 1 + action["percent"] / 100
        return Step(action, price, price / ratio, ratio)
    if kind == "rights-issue" and (cost := offer + action.get("dividend_difference", 0) * rate) < price:
        return Step(action, price, (price + terms * cost) / (1 + terms), 1 + terms)
    if kind in ("repurchase", "redemption") and offer > price:
        return Step(action, price, price - (offer - price) / (1 / terms - 1), 1 - terms)
    if kind in ("spin-off", "distribution"):
        return Step(action, price, price - amount)
    return Step(action, price, price)


def _times(number, factor):
    return None if number is None else number * factor


class Market:
    def __init__(self, facts, last):
        self.facts, self.days, self.due, self.held_at = facts, {}, defaultdict(list), None
        for action in sorted(facts.rows["actions"], key=lambda row: (ORDER.index(row["action"]), row["security"])):
            self.due[ex_day(facts, action)].append(action)
        shares = dict.fromkeys(facts.listings, Share())
        first = min(row["date"] for kind in ("securities", "closes", "shares") for row in facts.rows[kind])
        for day in days_from(first - 70 * DAY, last):
            steps = [self._apply(shares, action, day) for action in self.due[day]]
            today = self.days[day] = Day(opened=dict(shares), steps=steps)
            self._close(shares, today, day)
            self._count(shares, day)
            today.closed = dict(shares)

    def ahead(self, today, through):
        """The opens after a close, if no price or rate moves but by an action."""
        shares, days, self.held_at = dict(self.days[today].closed), {}, today
        for day in days_from(today + DAY, through):
            steps = [self._apply(shares, action, day) for action in self.due[day]]
            days[day] = Day(opened=dict(shares), steps=steps)
        self.held_at = None
        return days

    def _rate(self, currency, security, day):
        """From a currency into the security's, at the fix of the trading day before."""
        eve = min(self.facts.calendar_of(security, day).shift(day, -1), self.held_at or day)
        own = self.facts.listing(security, day)["currency"]
        return self.facts.rate(currency or own, own, eve)

    def _apply(self, shares, action, day):
        security, kind = action["security"], action["action"]
        share = shares[security]
        step = step_of(action, share.price or Fraction(0), self._rate(action.get("currency"), security, day))
        if kind in ("spin-off", "distribution"):
            step = self._distribute(shares, step, day)
        if kind == "issue-result":
            step = replace(step, recount=action["shares"] / share.count)
        shares[security] = replace(
            share,
            price=None if share.price is None else step.after,
            # A carried VWAP is adjusted as a price of that size would be.
            vwap=None if share.vwap is None else step.after + (share.vwap - step.before) / step.ratio,
            count=_times(share.count, step.ratio * step.recount),
            local=_times(share.local, step.ratio),
            stakes=tuple(row | {"shares": row["shares"] * step.ratio} for row in share.stakes),
            gone=share.gone or kind in LEAVING,
            under_offer=share.under_offer or kind == "takeover-agreement",
        )
        if kind == "merger" and "new" in action:
            acquirer = shares[action["other"]]
            issued = share.count * terms_ratio(action)
            step = replace(step, recount=1 + issued / acquirer.count, issued=issued)
            shares[action["other"]] = replace(acquirer, count=acquirer.count * step.recount)
        return step

    def _distribute(self, shares, step, day):
        parent, other, terms = step.action["security"], step.action["other"], terms_ratio(step.action)
        rate = self._rate(self.facts.listing(other, day)["currency"], parent, day)
        if shares[other].traded:
            return replace(step, after=step.before - terms * shares[other].price * rate)
        count = shares[other].count or _times(shares[parent].count, terms)
        price = (step.before - step.after) / terms / rate
        stakes = tuple(row | {"shares": row["shares"] * terms} for row in shares[parent].stakes)
        inherited = {"free_float": shares[parent].free_float, "stakes": stakes}
        shares[other] = replace(shares[other], price=price, count=count, **inherited)
        return step

    def _close(self, shares, today, day):
        rows = {
            row["security"]: row
            for row in self.facts.dated["closes", day]
            if self.facts.calendar_of(row["security"], day).is_open(day)
        }
        for security, row in rows.items():
            has_traded = row.get("volume", row.get("turnover", 0)) > 0
            vwap = row.get("vwap", None if has_traded else shares[security].vwap)
            shares[security] = replace(shares[security], price=row["close"], vwap=vwap, traded=True)
            today.turnover[security] = row.get("turnover", row.get("volume", 0) * row.get("vwap", row["close"]))
        for step in today.steps:
            parent, other = step.action["security"], step.action.get("other")
            if step.action["action"] == "spin-off" and not shares[other].traded and "open" in rows.get(parent, {}):
                rate = self._rate(self.facts.listing(other, day)["currency"], parent, day)
                fall = max(step.before - rows[parent]["open"], 0)
                shares[other] = replace(shares[other], price=fall / terms_ratio(step.action) / rate)
        for later in days_from(day + DAY, day + 10 * DAY):
            for action in (each for each in self.due[later] if each["action"] in LEAVING and each.get("price") == 0):
                if self.facts.calendar_of(action["security"], day).shift(later, -1) == day:
                    shares[action["security"]] = replace(shares[action["security"]], price=ZERO_PRICE, vwap=ZERO_PRICE)

    def _count(self, shares, day):
        for row in self.facts.dated["shares", day]:
            share = replace(shares[row["security"]], free_float=row.get("free_float"))
            # A row that repeats the last stated count leaves the count alone.
            if row["shares"] != share.stated:
                share = replace(share, count=row["shares"], stated=row["shares"])
            if row.get("local_shares") != share.stated_local:
                share = replace(share, local=row.get("local_shares"), stated_local=row.get("local_shares"))
            shares[row["security"]] = share
        for row in self.facts.dated["holders", day]:
            others = [stake for stake in shares[row["security"]].stakes if stake["holder"] != row["holder"]]
            shares[row["security"]] = replace(shares[row["security"]], stakes=(*others, row))
