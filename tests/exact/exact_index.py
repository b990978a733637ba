"""One index, day by day, in exact fractions."""

import copy
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import exact_capping as capping
from exact_facts import DAY, Facts, days_from, month_start
from exact_market import LEAVING, Market, terms_ratio
from exact_members import Members


@dataclass
class Result:
    levels: dict
    divisors: dict
    shares: dict


class Coming(dict):
    """A basket that is not in force yet. It gains the shares that its members issue, at their free `floats`."""

    def __init__(self, shares, floats):
        super().__init__(shares)
        self.floats = {name: floats[name] for name in self}


def scaled(shares, factors):
    return {name: count * factors.get(name, 1) for name, count in shares.items()}


class Index:
    def __init__(self, rules, market, last):
        self.rules, self.market, self.facts = rules, market, market.facts
        self.members = Members(rules, market)
        self.calendar = self.members.calendar
        self.reviews = self.members.review_days(last) if rules.members == "reviewed" else []
        self.given = defaultdict(dict)
        for row in self.facts.rows["baskets"]:
            if row["index"] == rules.symbol:
                self.given[self.calendar.on_or_after(row["effective_date"])][row["security"]] = row.get("index_shares")
        self.baskets = {}  # weighted and not yet in force, by effective day
        self.cuts = {}  # the factors of daily cappings that are not yet in force, by effective day
        self.factors = {}  # of a capped all-share index, by security
        self.cappings = []  # (day, kind), so that a test can tell what it has covered
        self.results = {rules.base_date: self.start(rules.base_date)}
        eve = rules.base_date
        for day in filter(self.calendar.is_open, days_from(eve + DAY, last)):
            self.decide(eve)
            self.open(eve, day)
            self.results[day] = self.close(eve, day)
            eve = day

    # Weights

    def weights(self, shares, day, prices):
        values = defaultdict(Fraction)
        for security, count in shares.items():
            values[self.facts.issuer(security, day)] += (
                count * prices[security].price * self.members.rate(security, day)
            )
        total = sum(values.values())
        return {issuer: value / total for issuer, value in values.items() if value}

    def cut(self, shares, day, prices, method, *limits):
        """The factors of a capping, by security. A spin-off that stands at zero is cut with its parent."""
        weights = self.weights(shares, day, prices)
        factors = capping.factors(weights, method(weights, *limits))
        parents = {row["other"]: row["security"] for row in self.facts.rows["actions"] if row["action"] == "spin-off"}
        owners = {name: name if prices[name].price else parents[name] for name in shares}
        return {name: factors.get(self.facts.issuer(owner, day), 1) for name, owner in owners.items()}

    def review_cut(self, shares, day, prices):
        is_capped = self.rules.members == "reviewed"
        return self.cut(shares, day, prices, capping.plain, Fraction(self.rules.cap)) if is_capped else {}

    def all_share_cut(self, shares, day, prices, effective, method):
        high = self.rules.high_on(effective)
        return self.cut(shares, day, prices, *((method, high) if high else (capping.plain, capping.TRIGGER)))

    def foreseen(self, day, effective):
        """The index shares, factors and prices at a coming open, if nothing happens but what is on record."""
        twin = copy.copy(self)
        twin.shares, twin.factors, twin.cuts = dict(self.shares), dict(self.factors), copy.deepcopy(self.cuts)
        twin.baskets = copy.deepcopy(self.baskets)
        opens = self.market.ahead(day, effective)
        for each in filter(self.calendar.is_open, opens):
            twin.apply(day, each, opens[each])
        return twin.shares, twin.factors, opens[effective].opened

    # Decisions, taken at a close

    def start(self, day):
        rules, members, prices = self.rules, self.members, self.market.days[day].closed
        if rules.members == "all-share":
            shares = members.all_share(day, {})
            self.factors = self.all_share_cut(shares, day, prices, day, capping.quarterly) if rules.high else {}
            self.shares = scaled(shares, self.factors)
        elif self.is_final(day):
            self.shares = dict(self.given[day])
        else:
            offered = [name for name, share in prices.items() if share.under_offer]
            names = (
                self.given.get(day)
                or members.ranking(members.floating(members.universe(day), day), day, offered)[: rules.most_traded]
            )
            shares = members.floating(names, day)
            self.shares = scaled(shares, self.review_cut(shares, day, prices))
        series = ["price", "gross", "true-price", *(["net-price", "net"] if rules.tax else [])]
        levels = dict.fromkeys(series, Fraction(rules.base_value)) | {"dividend-points": Fraction(0)}
        if (at_vwaps := self.value(day, "vwap")) is not None:
            levels["expiration"] = at_vwaps / self.value(day, "price") * rules.base_value
        return Result(levels, dict.fromkeys(levels, self.value(day, "price") / rules.base_value), dict(self.shares))

    def decide(self, day):
        if self.rules.members == "all-share":
            self.reconstitute(day)
            return
        for effective in sorted({*self.reviews, *self.given}):
            if effective > day == max(self.calendar.shift(effective, -2), self.rules.base_date):
                self.weigh(effective, day)
        if self.rules.members == "reviewed":
            self.test_daily_cap(day)

    def is_final(self, day):
        return day in self.given and all(self.given[day].values())

    def weigh(self, effective, day):
        if self.is_final(effective):
            return
        members, is_review = self.members, effective in self.reviews
        reference = members.reference_day(effective) if is_review else day
        sitting = self.results[max(reference, self.rules.base_date)].shares
        if effective in self.given:
            named, mergers = self.given[effective], members.steps(reference, effective)
            heirs = {step.action["security"]: step.action["other"] for step in mergers if step.issued}
            passing = [name for name, heir in heirs.items() if heir not in named and self.is_successor(heir, day)]
            names = [name for name in named if not members.share(name, effective).gone or name in passing]
        else:
            names = members.review(effective, sitting)
        counts, floats = members.reference_data(effective) if is_review else ({}, {})
        basket = Coming({name: counts[name] * floats[name] for name in names if name in counts}, floats)
        for each, step in members.steps_with_days(reference, day):
            is_named = effective not in self.given or step.action["action"] not in ("spin-off", "distribution")
            if is_named or step.action["other"] in counts.keys() & set(names):
                self.carry(basket, step, self.calendar.shift(each, -1), each, self.market.days[each].opened)
        late = [name for name in names if name not in counts]
        basket.floats = {name: floats[name] if name in counts else members.free_float(name, day) for name in names}
        basket.update(members.floating(late, day))
        for name in [name for name, count in basket.items() if not count or members.share(name, effective).gone]:
            if (name not in names and members.share(name, effective).gone) or not basket[name]:
                del basket[name]
        self.baskets[effective] = basket
        self.cuts = {when: cut for when, cut in self.cuts.items() if when < effective}
        shares, _, prices = self.foreseen(day, effective)
        self.cuts[effective] = self.review_cut(shares, day, prices)

    def is_successor(self, security, day):
        return self.facts.listing(security, day)["exchange"] in self.rules.exchanges and self.members.may_succeed(
            security, day
        )

    def test_daily_cap(self, day):
        tomorrow, effective = self.calendar.shift(day, 1), self.calendar.shift(day, 2)
        if self.is_final(tomorrow) or self.is_final(effective):
            return
        shares, _, prices = self.foreseen(day, effective)
        if capping.exceeds(max(self.weights(shares, day, prices).values()), Fraction(self.rules.trigger)):
            self.cuts[effective] = scaled(self.review_cut(shares, day, prices), self.cuts.get(effective, {}))
            self.cappings.append((day, "daily"))

    def reconstitute(self, day):
        effective = self.calendar.shift(day, 1)
        held = {name: count / self.factors.get(name, 1) for name, count in self.shares.items()}
        shares = self.members.all_share(day, held)
        # A new class of a capped issuer is cut as the other classes are.
        classes = {self.facts.issuer(name, day): self.factors.get(name, 1) for name in held}
        newcomers = {name: classes.get(self.facts.issuer(name, day), 1) for name in shares if name not in held}
        self.factors = {name: self.factors.get(name, 1) for name in shares} | newcomers
        self.baskets[effective] = scaled(shares, self.factors)
        if self.rules.high:
            standing, factors, prices = self.foreseen(day, effective)
            if effective.month % 3 == 0 and day < month_start(effective):
                undone = {name: 1 / Fraction(factors.get(name, 1)) for name in standing}
                cuts = self.all_share_cut(scaled(standing, undone), day, prices, effective, capping.quarterly)
                self.cuts[effective] = scaled(cuts, undone)
                self.cappings.append((day, "quarterly"))
            else:
                cuts = self.cuts[effective] = self.all_share_cut(standing, day, prices, effective, capping.two_stage)
                self.cappings += [(day, "daily")] if min(cuts.values()) < 1 else []

    # The open

    def open(self, eve, day):
        if self.rules.policy == "daily" and self.rules.members == "given":
            self.follow_counts(eve)
        today = self.market.days[day]
        self.apply(eve, day, today)
        if self.is_final(day):
            self.shares = dict(self.given[day])
            # A share that is spun off at zero is still in its parent's price, so it comes with the parent.
            for step in today.steps:
                if step.action["action"] == "spin-off" and step.after == step.before:
                    self.carry(self.shares, step, eve, day, today.opened)

    def apply(self, eve, day, today):
        """The new basket, then the actions, then the new capping factors."""
        self.shares = self.baskets.pop(day, self.shares)
        for step in today.steps:
            if step.action["action"] in ("spin-off", "distribution") and step.action["other"] not in self.shares:
                self.factors[step.action["other"]] = self.factors.get(step.action["security"], 1)
            for shares in (self.shares, *self.baskets.values()):
                self.carry(shares, step, eve, day, today.opened)
        cuts = self.cuts.pop(day, {})
        self.shares = scaled(self.shares, cuts)
        self.factors = {name: self.factors.get(name, 1) * cuts.get(name, 1) for name in self.shares}

    def follow_counts(self, eve):
        """Index shares move as the counts stated on `eve` do, unless they were weighted with those counts."""
        if eve == self.rules.base_date:
            return
        earlier = [basket for day, basket in self.baskets.items() if self.calendar.shift(day, -2) < eve]
        opened, closed = self.market.days[eve].opened, self.market.days[eve].closed
        for shares in (self.shares, *earlier):
            for name in shares:
                shares[name] *= closed[name].count / opened[name].count

    def carry(self, shares, step, eve, day, opened):
        security, kind, other = step.action["security"], step.action["action"], step.action.get("other")
        if kind == "merger":
            self.merge(shares, step, eve, day, opened)
        elif security not in shares:
            return
        elif kind in ("spin-off", "distribution"):
            is_newcomer = isinstance(shares, Coming) and security not in self.results[max(self.results)].shares
            if not is_newcomer or self.rules.members == "given" or self.members.is_admitted(other, day):
                shares[other] = shares.get(other, 0) + shares[security] * terms_ratio(step.action)
        elif kind in LEAVING:
            del shares[security]
        elif kind == "issue-result":
            self.recount(shares, security, step, day)
        else:
            shares[security] *= step.ratio if self.rules.method == "market-cap" else step.before / step.after

    def recount(self, shares, security, step, day):
        is_local = self.members.counts_locally(security, day)
        if security not in shares:
            return
        if isinstance(shares, Coming):
            if security in shares.floats and not is_local:
                gained = step.issued * shares.floats[security] or shares[security] * (step.recount - 1) * (
                    not step.issued
                )
                shares[security] += gained
        elif self.rules.policy == "daily" and not (self.rules.members == "all-share" and is_local):
            shares[security] *= step.recount

    def merge(self, shares, step, eve, day, opened):
        held, other = shares.pop(step.action["security"], None), step.action.get("other")
        if "new" not in step.action:
            return
        if held is None or self.rules.members == "all-share":
            self.recount(shares, other, step, day)
            return
        received = held * terms_ratio(step.action)
        by_weight = self.rules.method == "non-market-cap" and not isinstance(shares, Coming)
        if by_weight and (other not in shares or "amount" not in step.action):
            value = held * step.before * self.members.rate(step.action["security"], eve)
            received = value / (opened[other].price * self.members.rate(other, eve))
        if other in shares or self.facts.listing(other, day)["exchange"] in self.rules.exchanges:
            shares[other] = shares.get(other, 0) + received

    # The close

    def value(self, day, column):
        shares = {name: self.members.share(name, day) for name in self.shares}
        prices = {name: getattr(share, column if share.traded else "price") for name, share in shares.items()}
        if any(price is None for price in prices.values()):
            return None
        return sum(count * prices[name] * self.members.rate(name, day) for name, count in self.shares.items())

    def tax(self, security, day):
        if self.rules.tax == "by-country":
            return self.facts.tax(self.facts.listing(security, day)["country"], day)
        return Fraction(self.rules.tax or 0)

    def cash(self, eve, day, column):
        """The day's ordinary or special dividends on the index's shares, and the tax on them."""
        per_share = defaultdict(Fraction)
        for step in self.market.days[day].steps:
            security, amount = step.action["security"], getattr(step, column)
            own = self.facts.listing(security, day)["currency"]
            currency = step.action.get("currency", own) if column == "ordinary" else own
            amount = amount and amount * self.facts.rate(currency, self.rules.currency, eve)
            per_share[security] = (per_share[security] + amount) / step.ratio
        paid = {name: self.shares[name] * amount for name, amount in per_share.items() if name in self.shares}
        return sum(paid.values()), sum(amount * self.tax(name, day) for name, amount in paid.items())

    def close(self, eve, day):
        old, opened = self.results[eve].levels, self.market.days[day].opened
        opening = sum(count * opened[name].price * self.members.rate(name, eve) for name, count in self.shares.items())
        (ordinary, ordinary_tax), (special, special_tax) = (self.cash(eve, day, c) for c in ("ordinary", "special"))
        openings = {"price": opening, "net-price": opening + special_tax, "true-price": opening + special}
        divisors = {series: value / old[series] for series, value in openings.items() if series in old}
        closing = self.value(day, "price")
        levels = {series: closing / divisor for series, divisor in divisors.items()}
        points = ordinary / divisors["price"]
        levels["gross"] = old["gross"] * ((levels["price"] + points) / old["price"])
        if self.rules.tax:
            net_points = (ordinary - ordinary_tax) / divisors["net-price"]
            levels["net"] = old["net"] * ((levels["net-price"] + net_points) / old["net-price"])
        restarts = eve == self.calendar.expiration(eve.year, 12)
        levels["dividend-points"] = points + (0 if restarts else old["dividend-points"])
        if (value := self.value(day, "vwap")) is not None:
            levels["expiration"] = value / divisors["price"]
        divisors = {
            series: divisors.get("net-price" if series == "net" else series, divisors["price"]) for series in levels
        }
        return Result(levels, divisors, dict(self.shares))


def calculate(tables, indexes, last):
    market = Market(Facts(tables), last + 10 * DAY)
    return {rules.symbol: Index(rules, market, last) for rules in indexes}
