"""Who belongs in an index, and with how many shares before any capping."""

import math
from collections import defaultdict
from fractions import Fraction

from exact_facts import DAY, Calendar, days_from, month_start, third_friday


class Members:
    def __init__(self, rules, market):
        self.rules, self.market, self.facts = rules, market, market.facts
        weekdays = Calendar(lambda day: day.weekday() < 5, lambda day: False)
        self.calendar = weekdays if rules.symbol == "OMXNORDIC" else self.facts.calendar(*rules.exchanges)

    def share(self, security, day):
        return self.market.days[day].closed[security]

    def rate(self, security, day):
        return self.facts.rate(self.facts.listing(security, day)["currency"], self.rules.currency, day)

    def price(self, security, day):
        return self.share(security, day).price * self.rate(security, day)

    def turnover(self, security, day):
        """Over the six calendar months that end with that of `day`, converted at that day's rate."""
        days = [each for each in days_from(month_start(day, -5), day) if each in self.market.days]
        return sum(self.market.days[each].turnover.get(security, 0) for each in days) * self.rate(security, day)

    def steps(self, after, through):
        return [step for day in days_from(after + DAY, through) for step in self.market.days[day].steps]

    def is_eligible(self, security, day):
        listing, share = self.facts.listing(security, day), self.share(security, day)
        return (
            listing["date"] <= day
            and listing["exchange"] in self.rules.exchanges
            and listing.get("type", "ordinary") in ("ordinary", "depositary-receipt")
            and "segment" in listing
            and "icb_sector" in listing
            and listing["icb_sector"][:6] not in ("302040", "302050")
            and share.traded
            and not share.gone
            and share.count is not None
            and all(row["shares"] < share.count * Fraction(9, 10) for row in share.stakes)
        )

    def universe(self, day):
        return [security for security in sorted(self.facts.listings) if self.is_eligible(security, day)]

    def counts_locally(self, security, day):
        """A secondary listing does, but for a Danish company's in an index that is reviewed as OMXC25 is."""
        listing = self.facts.listing(security, day)
        at_home = self.rules.members == "reviewed" and listing.get("country") == "DK"
        return listing.get("listing") == "secondary" and not at_home

    def count(self, security, day):
        share = self.share(security, day)
        return share.local if self.counts_locally(security, day) else share.count

    def all_share(self, day, held):
        """The uncapped shares for the open after `day`. `held` has those of the day itself."""
        names, tomorrow = self.universe(day), self.calendar.shift(day, 1)
        if self.rules.symbol == "OMXNORDIC":
            names = self.one_per_isin(names, day, held if tomorrow.month == day.month else {})
        # A spun-off share stays, at its temporary price, until it has traded.
        shares = {name: count for name, count in held.items() if not self.share(name, day).traded}
        for name in names:
            waits = name in held and self.counts_locally(name, day)
            waits = waits and tomorrow != self.facts.calendar_of(name, day).on_or_after(month_start(tomorrow))
            shares[name] = held[name] if waits else self.count(name, day)
        return shares

    def one_per_isin(self, names, day, sitting):
        listings = defaultdict(list)
        for name in names:
            listings[self.facts.listing(name, day).get("isin", name)].append(name)
        groups = [[name for name in same if name in sitting] or same for same in listings.values()]
        return [max(same, key=lambda name: self.turnover(name, day)) if same[1:] else same[0] for same in groups]

    def free_float(self, security, day):
        share = self.share(security, day)
        large = [row for row in share.stakes if row["shares"] >= share.count / 20]
        held = sum(row["shares"] for row in large if row.get("hedge_fund") != "true")
        exact = max(1 - held / share.count, 0) if share.free_float is None else share.free_float
        return Fraction(math.floor(exact * 100 + Fraction(1, 2)), 100)

    def review_days(self, last):
        years = range(self.rules.base_date.year, last.year + 1)
        return [self.calendar.shift(third_friday(year, month), 1) for year in years for month in (6, 12)]

    def reference_day(self, effective):
        return self.calendar.shift(month_start(effective), -1)

    def floating(self, names, day):
        """Shares × free float, on the data of one day."""
        return {name: self.count(name, day) * self.free_float(name, day) for name in names}

    def reference_data(self, effective):
        """Each listing's count and free float, by a review's reference days."""
        reference, floated = self.reference_day(effective), self.calendar.shift(month_start(effective, -1), -1)
        registered = self.calendar.on_or_after(reference.replace(day=20))
        names = [name for name in self.facts.listings if self.share(name, reference).count]
        # A security that is younger than one of the days has only the reference day's data.
        floats = {
            name: self.free_float(name, floated if self.share(name, floated).count else reference) for name in names
        }
        counts = {name: self.count(name, registered) for name in names if self.counts_locally(name, registered)}
        counts = {name: count for name, count in counts.items() if count}
        for step in (step for step in self.steps(registered, reference) if step.action["security"] in counts):
            counts[step.action["security"]] *= step.ratio
        return {name: self.count(name, reference) for name in names} | counts, floats

    def ranking(self, shares, reference, barred=()):
        """The candidates in the order of their claim to a seat."""
        names = [name for name in self.universe(reference) if name not in barred]
        value = {name: shares[name] * self.price(name, reference) for name in names}
        by_value = sorted(names, key=lambda name: (-value[name], name))
        largest, others = by_value[: self.rules.largest], by_value[self.rules.largest :]
        return sorted(largest, key=lambda name: (-self.turnover(name, reference), -value[name], name)) + others

    def barred(self, reference, known, sitting, selected):
        """Those that leave through a day, and newcomers under offer. A member passes its place to a successor."""
        shares = self.market.days[known].closed
        barred = {name for name, each in shares.items() if each.gone or (each.under_offer and name not in sitting)}
        mergers = (step.action for step in self.steps(reference, known) if step.issued)
        heirs = {row["security"]: row["other"] for row in mergers if row["security"] in sitting}
        heirs = {name: heir for name, heir in heirs.items() if self.may_succeed(heir, known) and heir not in selected}
        return barred - {name for name, heir in heirs.items() if not shares[heir].gone or heir in heirs}

    def may_succeed(self, security, day):
        listing = self.facts.listing(security, day)
        is_share = listing.get("type", "ordinary") in ("ordinary", "depositary-receipt")
        return is_share and listing.get("icb_sector", "")[:6] not in ("302040", "302050")

    def is_admitted(self, security, day):
        listing = self.facts.listing(security, day)
        return self.may_succeed(security, day) and "segment" in listing and "icb_sector" in listing

    def review(self, effective, sitting):
        """The names for a review's effective day. Those that drop out are replaced by the first left out."""
        reference, known, size = (
            self.reference_day(effective),
            self.calendar.shift(effective, -6),
            self.rules.most_traded,
        )
        counts, floats = self.reference_data(effective)
        shares = {name: count * floats[name] for name, count in counts.items() if count}
        # A takeover with a control date is on record from that day.
        controlled = [step.action for step in self.steps(known, known + 7 * DAY)]
        controlled = {row["security"] for row in controlled if row.get("control_date", effective) <= known}
        ranking = self.ranking(shares, reference, self.barred(reference, known, sitting, ()) | controlled)
        barred = self.barred(reference, known, sitting, ranking[:size]) | controlled
        ranking = self.ranking(shares, reference, barred)
        selected, unfit = ranking[:size], self.barred(reference, effective, sitting, self.facts.listings)
        names = [name for name in selected if name not in self.barred(reference, effective, sitting, selected)]
        return (names + [name for name in ranking[size:] if name not in unfit])[: len(selected)]

    def steps_with_days(self, after, through):
        return [(day, step) for day in days_from(after + DAY, through) for step in self.market.days[day].steps]
