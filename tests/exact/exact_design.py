"""An index of a user's own design, in exact fractions: its selection, its weights and its caps by group.

It is reviewed on the last trading day of one month. Only a price-weighted one without a review is taken through
mergers and spin-offs; the others meet dividends, splits and issues.
"""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import exact_capping as capping
from exact_facts import DAY, days_from, month_start
from exact_index import Index, Result, scaled
from exact_market import LEAVING, terms_ratio
from exact_members import Members
from exact_rules import Rules


@dataclass(frozen=True)
class Design(Rules):
    """Numbers are text. With no `size`, the members are given."""

    month: int | None = None
    scheme: str = "free-float"  # or "price", "attribute" or "target"
    size: int | None = None
    buffer: tuple = ()
    least_turnover: int = 0
    one_class: bool = False
    by_score: bool = False  # ranks by the attribute "score", and screens out the rating "junk"
    limit: str = "1"
    group: str | None = None  # "icb_sector" or "country"
    group_limit: str = "1"
    country_limit: str | None = None  # beside a `group` of sectors
    resets: bool = False  # after the last Thursday of `month`


def shared(weights, whole, limit):
    """Share `whole` pro rata, with no issuer above `limit`."""
    total = sum(weights.values())
    parts = capping.plain({issuer: weight / total for issuer, weight in weights.items()}, limit / whole)
    return {issuer: part * whole for issuer, part in parts.items()}


def within_groups(weights, group_of, limit, group_limit):
    """A group that is over its limit gets just that limit to share, and the others share the rest."""
    full = {}
    while True:
        rest = {issuer: weight for issuer, weight in weights.items() if issuer not in full}
        result, totals = shared(rest, 1 - sum(full.values()), limit), defaultdict(Fraction)
        for issuer, weight in result.items():
            totals[group_of[issuer]] += weight
        if not (over := [group for group, total in totals.items() if capping.exceeds(total, group_limit)]):
            return full | result
        for group in over:
            full |= shared({name: rest[name] for name in rest if group_of[name] == group}, group_limit, limit)


class DesignedIndex(Index):
    def __init__(self, rules, market, last):
        self.rules, self.market, self.facts, self.members = rules, market, market.facts, Members(rules, market)
        self.calendar, base = self.members.calendar, rules.base_date
        self.covered = set()  # what has made a difference, so that a test can tell
        self.review = rules.month and self.calendar.shift(month_start(base.replace(month=rules.month, day=1), 1), -1)
        self.shares = {}
        self.shares = self.basket(base, base, base)
        levels = dict.fromkeys(["price", "gross", "true-price"], Fraction(rules.base_value)) | {"dividend-points": 0}
        divisor = self.value(base, "price") / rules.base_value
        if (at_vwaps := self.value(base, "vwap")) is not None:
            levels["expiration"] = at_vwaps / divisor
        self.results, eve = {base: Result(levels, dict.fromkeys(levels, divisor), dict(self.shares))}, base
        for day in filter(self.calendar.is_open, days_from(base + DAY, last)):
            if day == self.review:
                self.shares = self.basket(self.calendar.shift(month_start(day), -1), self.calendar.shift(day, -2), day)
            else:
                for step in market.days[day].steps:
                    self.follow(self.shares, step)
            self.results[day] = self.reset(eve, day, self.close(eve, day))
            eve = day

    def attribute(self, security, name, day):
        rows = [row for row in self.facts.rows["attributes"] if (row["security"], row["attribute"]) == (security, name)]
        return max((row for row in rows if row["date"] <= day), key=lambda row: row["date"])["value"]

    def selected(self, day):
        rules, members = self.rules, self.members
        names = members.universe(day)
        value = {name: count * members.price(name, day) for name, count in members.floating(names, day).items()}
        names = self.tested("turnover", names, lambda name: members.turnover(name, day) >= rules.least_turnover)
        if rules.by_score:
            names = self.tested("screen", names, lambda name: self.attribute(name, "rating", day) != "junk")
        if rules.one_class:
            by_turnover = sorted(names, key=lambda name: members.turnover(name, day))
            most_traded = {self.facts.issuer(name, day): name for name in by_turnover}
            names = self.tested("class", names, lambda name: name in most_traded.values())
        score = {name: Fraction(self.attribute(name, "score", day)) if rules.by_score else 0 for name in names}
        ranked = sorted(names, key=lambda name: (-score[name], -value[name], name))
        sure, last = rules.buffer or (rules.size, rules.size)
        chosen = ranked[:sure]
        for name in [*(name for name in ranked[:last] if name in self.shares), *ranked]:
            if name not in chosen and len(chosen) < rules.size:
                chosen.append(name)
        self.covered |= {"buffer"} if set(chosen) != set(ranked[: rules.size]) else set()
        return chosen

    def tested(self, test, names, passes):
        self.covered |= set() if all(map(passes, names)) else {test}
        return list(filter(passes, names))

    def basket(self, reference, weighted, effective):
        """The index shares at the effective day's open, after its actions."""
        rules, members = self.rules, self.members
        rows = [row for row in self.facts.rows["baskets"] if row["index"] == rules.symbol]
        given = {row["security"]: row.get("weight") for row in rows if row["effective_date"] == effective}
        names = list(given) or self.selected(reference)
        # The weights are for prices that have moved only by the actions on record.
        opens = self.market.ahead(weighted, effective) if effective > weighted else {}
        prices = opens[effective].opened if opens else self.market.days[weighted].closed
        prices = {name: prices[name].price * members.rate(name, weighted) for name in names}
        foreseen = [step for day in opens.values() for step in day.steps]
        if rules.scheme in ("attribute", "target"):
            weights = given or {name: Fraction(self.attribute(name, "score", reference)) for name in names}
            shares = {name: 10**9 * weights[name] / sum(weights.values()) / prices[name] for name in names}
            for step in (step for step in foreseen if step.action["security"] in shares):
                shares[step.action["security"]] /= step.ratio
        elif rules.scheme == "price":
            shares = dict.fromkeys(names, Fraction(1))
        else:
            shares = members.floating(names, reference)
            for step in members.steps(reference, weighted):
                self.follow(shares, step)
        expected = dict(shares)
        for step in foreseen:
            self.follow(expected, step)
        for step in members.steps(weighted, effective):
            self.follow(shares, step)
        return scaled(shares, self.cuts({name: expected[name] * prices[name] for name in names}, weighted))

    def cuts(self, values, day):
        rules, weights, group_of = self.rules, defaultdict(Fraction), {}
        for name, value in values.items():
            weights[issuer := self.facts.issuer(name, day)] += value / sum(values.values())
            group_of[issuer] = self.facts.listing(name, day)[rules.group][:2] if rules.group else ""
        capped = within_groups(weights, group_of, Fraction(rules.limit), Fraction(rules.group_limit))
        self.covered |= {rules.group} if capped != capping.plain(weights, Fraction(rules.limit)) else set()
        if rules.country_limit:
            capped = self.within_countries_too(weights, group_of, values, day)
        factors = capping.factors(weights, capped)
        return {name: factors[self.facts.issuer(name, day)] for name in values}

    def within_countries_too(self, weights, sector_of, names, day):
        rules, sectors, countries = self.rules, defaultdict(set), defaultdict(set)
        for name in names:
            issuer = self.facts.issuer(name, day)
            sectors[sector_of[issuer]].add(issuer)
            countries[self.facts.listing(name, day)["country"]].add(issuer)
        kinds = [
            [({issuer}, rules.limit) for issuer in weights],
            [(issuers, rules.group_limit) for issuers in sectors.values()],
            [(issuers, rules.country_limit) for issuers in countries.values()],
        ]
        capped = capping.overlapping(weights, [limit for kind in kinds for limit in kind])
        room = (min(Fraction(limit) - sum(map(capped.get, issuers)) for issuers, limit in kind) for kind in kinds)
        self.covered |= {"three limits at once"} if max(room) < 1e-20 else set()
        return capped

    def follow(self, shares, step):
        security, kind, other = step.action["security"], step.action["action"], step.action.get("other")
        if security not in shares:
            return
        if self.rules.scheme != "price":
            shares[security] *= step.ratio
        elif kind in ("spin-off", "distribution"):
            shares.setdefault(other, shares[security] * terms_ratio(step.action))
        elif kind in LEAVING:
            del shares[security]
            if kind == "merger" and "new" in step.action:
                shares.setdefault(other, Fraction(1))
        self.covered.add(kind)

    def reset(self, eve, day, result):
        """Dividend points by the design's own reset. The day's points are what the gross series has reinvested."""
        if self.rules.resets:
            old, new = self.results[eve].levels, result.levels
            month = days_from(month_start(self.review), month_start(self.review, 1) - DAY)
            restarts = eve <= [each for each in month if each.weekday() == 3][-1] < day
            points = new["gross"] * old["price"] / old["gross"] - new["price"]
            new["dividend-points"] = points + (0 if restarts else old["dividend-points"])
        return result
