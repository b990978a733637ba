"""One index, day by day, in exact fractions."""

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

    def weights(self, shares, day):
        values = defaultdict(Fraction)
        for security, count in shares.items():
            values[self.facts.issuer(security, day)] += count * self.members.price(security, day)
        total = sum(values.values())
        return {issuer: value / total for issuer, value in values.items()}

    def cut(self, shares, day, method, *limits):
        """The factors of a capping at a day's closes, by security."""
        weights = self.weights(shares, day)
        factors = capping.factors(weights, method(weights, *limits))
        return {name: factors[self.facts.issuer(name, day)] for name in shares}

    def capped(self, shares, day):
        if self.rules.members != "reviewed":
            return shares
        return scaled(shares, self.cut(shares, day, capping.plain, Fraction(self.rules.cap)))

    def all_share_cut(self, shares, day, effective, method):
        high = self.rules.high_on(effective)
        return self.cut(shares, day, method, high) if high else self.cut(shares, day, capping.plain, capping.TRIGGER)

    def after_leavers(self, shares, day, effective):
        """A basket as it will stand on the effective day, in the shares of `day`."""
        shares = dict(shares)
        for step in self.members.leavers(day, effective):
            self.carry(shares, step, day, effective)
        return shares

    # Decisions, taken at a close

    def start(self, day):
        rules, members = self.rules, self.members
        if rules.members == "all-share":
            shares = members.all_share(day, {})
            self.factors = self.all_share_cut(shares, day, day, capping.quarterly) if rules.high else {}
            self.shares = scaled(shares, self.factors)
        elif basket := self.given.get(day):
            self.shares = dict(basket) if all(basket.values()) else self.capped(members.floating(basket, day), day)
        else:
            ranking = members.ranking(members.floating(members.universe(day), day), day, day)
            self.shares = self.capped(members.floating(ranking[: rules.most_traded], day), day)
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
        if effective in self.given:
            names = [name for name in self.given[effective] if not self.members.share(name, effective).gone]
        else:
            names = self.members.review(effective, self.calendar.shift(effective, -6))
        known = self.members.surveyed(effective, day) if effective in self.reviews else {}
        shares = {name: known[name] if name in known else self.members.floating([name], day)[name] for name in names}
        self.baskets[effective] = self.capped({name: count for name, count in shares.items() if count}, day)
        self.cuts = {when: cut for when, cut in self.cuts.items() if when < effective}

    def test_daily_cap(self, day):
        tomorrow, effective, shares = self.calendar.shift(day, 1), self.calendar.shift(day, 2), self.shares
        if self.is_final(tomorrow) or self.is_final(effective):
            return
        for each in (tomorrow, effective):
            shares = scaled(self.baskets.get(each, shares), self.cuts.get(each, {}))
        shares = self.after_leavers(shares, day, effective)
        if capping.exceeds(max(self.weights(shares, day).values()), Fraction(self.rules.trigger)):
            cuts = self.cuts[effective] = self.cut(shares, day, capping.plain, Fraction(self.rules.cap))
            # What a leaver hands over was weighed as part of its acquirer, so it is cut as the acquirer is.
            for step in self.members.leavers(day, effective):
                cuts[step.action["security"]] = cuts.get(step.action.get("other"), 1)
            self.cappings.append((day, "daily"))

    def reconstitute(self, day):
        effective = self.calendar.shift(day, 1)
        held = {name: count / self.factors.get(name, 1) for name, count in self.shares.items()}
        shares = self.members.all_share(day, held)
        if self.rules.high:
            # A new class of a capped issuer is cut as the other classes are.
            classes = {self.facts.issuer(name, day): self.factors.get(name, 1) for name in held}
            newcomers = {name: classes.get(self.facts.issuer(name, day), 1) for name in shares if name not in held}
            self.factors = {name: self.factors.get(name, 1) for name in shares} | newcomers
            standing = self.after_leavers(shares, day, effective)
            if effective.month % 3 == 0 and day < month_start(effective):
                self.factors = self.all_share_cut(standing, day, effective, capping.quarterly)
                self.cappings.append((day, "quarterly"))
            else:
                cuts = self.all_share_cut(scaled(standing, self.factors), day, effective, capping.two_stage)
                self.factors = scaled(self.factors, cuts)
                self.cappings += [(day, "daily")] if min(cuts.values()) < 1 else []
        self.baskets[effective] = scaled(shares, self.factors)

    # The open

    def open(self, eve, day):
        if self.rules.policy == "daily" and self.rules.members == "given":
            self.follow_counts(eve)
        self.shares = scaled(self.baskets.pop(day, self.shares), self.cuts.pop(day, {}))
        for step in self.market.days[day].steps:
            if step.action["action"] in ("spin-off", "distribution") and step.action["other"] not in self.shares:
                for factors in (self.factors, *self.cuts.values()):
                    factors.setdefault(step.action["other"], factors.get(step.action["security"], 1))
            for shares in (self.shares, *self.baskets.values()):
                self.carry(shares, step, eve, day)
        if self.is_final(day):
            self.shares = dict(self.given[day])
            # A share that is spun off at zero is still in its parent's price, so it comes with the parent.
            for step in self.market.days[day].steps:
                if step.action["action"] == "spin-off" and step.after == step.before:
                    self.carry(self.shares, step, eve, day)

    def follow_counts(self, eve):
        """Index shares move as the counts stated on `eve` do, unless they were weighted with those counts."""
        if eve == self.rules.base_date:
            return
        earlier = [basket for day, basket in self.baskets.items() if self.calendar.shift(day, -2) < eve]
        opened, closed = self.market.days[eve].opened, self.market.days[eve].closed
        for shares in (self.shares, *earlier):
            for name in shares:
                shares[name] *= closed[name].count / opened[name].count

    def carry(self, shares, step, eve, day):
        security, kind, other = step.action["security"], step.action["action"], step.action.get("other")
        if kind == "merger":
            self.merge(shares, step, eve, day)
        elif security not in shares:
            return
        elif kind in ("spin-off", "distribution"):
            shares[other] = shares.get(other, 0) + shares[security] * terms_ratio(step.action)
        elif kind in LEAVING:
            del shares[security]
        elif kind == "issue-result":
            self.recount(shares, security, step, day)
        else:
            shares[security] *= step.ratio if self.rules.method == "market-cap" else step.before / step.after

    def recount(self, shares, security, step, day):
        monthly = self.rules.members == "all-share" and self.members.counts_locally(security, day)
        if self.rules.policy == "daily" and security in shares and not monthly:
            shares[security] *= step.recount

    def merge(self, shares, step, eve, day):
        held, other = shares.pop(step.action["security"], None), step.action.get("other")
        if "new" not in step.action:
            return
        if held is None or self.rules.members == "all-share":
            self.recount(shares, other, step, day)
            return
        received = held * terms_ratio(step.action)
        if self.rules.method == "non-market-cap" and (other not in shares or "amount" not in step.action):
            value = held * step.before * self.members.rate(step.action["security"], eve)
            received = value / (self.market.days[day].opened[other].price * self.members.rate(other, eve))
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
