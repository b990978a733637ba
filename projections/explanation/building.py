"""Explaining a value: run the calculation's own day, and write down what it held."""

import datetime as dt
import math
from fractions import Fraction

from events.actions import Action
from events.corrections import CorrectionMade
from events.decisions import CappingDecided, Decision
from events.facts import Amendment, BasketMember, Close, ShareCount
from events.publications import DIVISOR_OF, LevelsRestated, Values
from ledger.chain import Recorded
from ledger.decisions import decisions_on
from ledger.errors import Refusal
from ledger.facts import all_entries, cells_on, days_with
from ledger.family import IndexFamily
from ledger.rules.eligibility import counts_locally
from projections.engine import Engine
from projections.explanation.arithmetic import base_steps, steps
from projections.explanation.derived import DerivedDay
from projections.explanation.report import Explanation
from projections.explanation.tree import (
    Adjusted,
    Constituent,
    DividendPaid,
    FixUsed,
    Movement,
    Previous,
    RateUsed,
    Version,
)
from projections.index.levels import REINVESTING, Payment, vwap_prices
from projections.index.opening import Adjustment, Move
from projections.index.universe import local_count_day
from projections.market.effects import MANUAL, rule_of
from projections.provenance import Origin, Origins, origin
from projections.view import View

_RULES = {
    "currency": "OMX Copenhagen 25 Index rules (2016), 3.3",
    "move": "Index methodology, Deletion policy",
    "daily": f"{MANUAL}, 3.5",
    "successor": f"{MANUAL}, 3.1",
    "weighting": "Index methodology, Constituent Weighting",
    "capping": "Index methodology, Constituent Weighting",
    "given-basket": f"{MANUAL}, 3.2",
    "correction": "OMX Copenhagen 25 Index rules (2016), 8",
}
NO_VWAPS = "Load closes with a vwap column for all its members."


def versions(family: IndexFamily, symbol: str, series: str, day: dt.date) -> list[Version]:
    """Every value that the series has had for a day, oldest first."""
    found: list[Version] = []
    for recorded in family.level_records(day):
        event = recorded.event
        if symbol not in event.values and not (isinstance(event, LevelsRestated) and symbol in event.withdrawn):
            continue
        level = event.values[symbol].levels.get(series) if symbol in event.values else None
        last = found[-1].level if found else None
        if level != last:
            correction = family.recorded(recorded.correction).event if recorded.correction else None
            found.append(
                Version(
                    position=recorded.position,
                    at=recorded.stamp.at,
                    operator=recorded.stamp.operator,
                    level=level,
                    points=None if level is None or last is None else level - last,
                    correction=recorded.correction,
                    reason=correction.reason if isinstance(correction, CorrectionMade) else None,
                )
            )
    return found


def _movement(move: Move) -> Movement:
    before, after = move.before, move.after
    return Movement(
        security=move.security,
        shares_before=before.shares,
        shares_after=after.shares,
        price_before=None if math.isnan(before.quote.price) else before.quote.price,
        price_after=None if math.isnan(after.quote.price) else after.quote.price,
        value_before=before.value,
        value_after=after.value,
    )


class Explainer:
    """Make it on an engine that has just opened the day. Close the day, and then ask it."""

    def __init__(self, engine: Engine, symbol: str, series: str) -> None:
        self.index, self.series, self.base = engine.indexes[symbol], series, DIVISOR_OF[series]
        self.market, self.family, self.day = engine.market, engine.market.family, engine.day
        self.start, self.before = engine.starts.get(symbol), self.index.state.values
        followed = self.index.methodology.underlying
        self.underlying = engine.indexes[followed.symbol] if followed else None
        self.opening_prices = self.market.state.price.copy()
        for mark in self.index.marks(self.market.state.marks):
            self.opening_prices[self.market.slot[mark.security]] = mark.price
        self.counted_by = {security: count.stated_by for security, count in self.market.state.counts.items()}
        self.counted_on = {security: count.stated_on for security, count in self.market.state.counts.items()}
        self.origins = Origins(self.family)
        self._rates: dict[tuple[str, dt.date], RateUsed] = {}
        self._actions = {
            move.security: adjustment.action
            for adjustment in (self.start.adjustments if self.start else ())
            for move in adjustment.moves
            if adjustment.action and move.before.shares != move.after.shares
        }

    def _rate_used(self, base: str, quote: str, day: dt.date) -> RateUsed:
        rate, into = self.market.rates.rate(base, quote, day), None if quote == self.index.currency else quote
        fixes = [FixUsed(**fix.model_dump(), inverted=flip, source=self.origins.of(fix)) for fix, flip in rate.legs]
        carried = any(fix.date < day for fix in fixes)
        return RateUsed(currency=base, date=day, rate=rate.value, carried=carried, fixes=tuple(fixes), into=into)

    def rate(self, currency: str, day: dt.date) -> RateUsed:
        if (currency, day) not in self._rates:
            self._rates[currency, day] = self._rate_used(currency, self.index.currency, day)
        return self._rates[currency, day]

    def _rates_used(self) -> list[RateUsed]:
        """The rates into the index's currency, and then those at which actions' terms went into members' prices."""
        moves = (move for adjustment in (self.start.adjustments if self.start else ()) for move in adjustment.moves)
        untraded, held = (
            self.market.state.untraded,
            {*self.index.state.basket.shares, *(move.security for move in moves)},
        )
        held |= {parent for name in held & untraded.keys() for parent in untraded[name].ratios}
        converted = sorted({each[1:] for each in self.market.opening.conversions if each.security in held})
        own = [used for _, used in sorted(self._rates.items()) if used.fixes]
        return own + [used for each in converted if (used := self._rate_used(*each)) not in own]

    def _decision(self, day: dt.date | None, *steps: str) -> Recorded[Decision] | None:
        standing = decisions_on(self.family, day).values() if day else ()
        own = [each for each in standing if each.event.index == self.index.symbol and each.event.step in steps]
        return max(
            (each for each in own if each.event.effective <= self.day), key=lambda r: r.event.effective, default=None
        )

    def _given(self, day: dt.date | None, security: str) -> Origin | None:
        return self.origins.find(BasketMember, day, (self.index.symbol, security)) if day else None

    def _count_source(self, security: str) -> Origin | None:
        count = self.market.state.counts.get(security)
        day = self.counted_on.get(security) if self.start else count and count.stated_on
        if day and self.start and counts_locally(self.market.listing[security], self.index.definition.weighting):
            day = self._local_row(security, day)
        elif (stated_by := self.counted_by.get(security)) and stated_by[0] != security:
            security, day = stated_by
        return self.origins.find(ShareCount, day, (security,)) if day else None

    def _local_row(self, security: str, latest: dt.date) -> dt.date:
        """A local count is taken monthly, or on entry, so the row behind the index shares may not be the latest."""
        if (taken := local_count_day(self.index, security, self.day)) > self.day:
            taken = local_count_day(self.index, security, self.day.replace(day=1) - dt.timedelta(days=1))
        found, shares = latest, self.index.state.basket.shares.get(security)
        for day in (day for day in reversed(days_with(self.family, ShareCount)) if day <= latest):
            if (cells := cells_on(self.family, ShareCount, day).get(security)) and cells[2]:
                found = day
                if day < taken or Fraction(cells[2]) == shares:
                    break
        return found

    def _shares_source(self, security: str, weighting: Origin | None) -> Origin | None:
        state, parent = self.index.state, self.market.state.parents.get(security)
        if action := self._actions.get(security):
            return self.origins.of(action)
        if self.index.daily and (counted := self._count_source(security)):
            return counted
        return self._given(state.given_on, security) or weighting or (self.origins.of(parent) if parent else None)

    def _kept_in(self, special: Payment) -> float:
        """The part of a special dividend that this series does not take out of its opening value."""
        return special.value * {"price": 0.0, "net-price": special.tax, "true-price": 1.0}[self.base]

    def _contribution(self, security: str, opening_value: float, value: float) -> float:
        start, series = self.start, self.series
        assert start is not None
        change = value - opening_value
        change -= math.fsum(self._kept_in(each) for each in start.specials if each.cash.action.security == security)
        paid = math.fsum(self._paid(each) for each in start.dividends if each.cash.action.security == security)
        if series in REINVESTING:
            change = (change + paid) * start.previous.levels[series] / start.previous.levels[self.base]
        return (paid if series == "dividend-points" else change) / start.divisors[self.base]

    def _paid(self, dividend: Payment) -> float:
        return dividend.value * (1 - dividend.tax) if self.series == "net" else dividend.value

    def _price_origin(self, security: str) -> tuple[dt.date | None, str | None, Origin | None]:
        """The day of the last close in a price, a note on what else is in it, and the source."""
        state, vwap = self.market.state, self.series == "expiration"
        ordinal = int((state.vwap_on if vwap else state.closed_on)[self.market.slot[security]])
        day = dt.date.fromordinal(ordinal) if ordinal else None
        marks = [mark.action for mark in self.index.marks(state.marks) if mark.security == security]
        actions: list[Action] = marks or state.priced_by.get(security, [])
        notes = [f"carried from {day}"] if day and day < self.day and not marks else []
        notes += ["halted"] if security in state.halted else []
        notes += [f"set by the {action.action} of {action.day} ({self.origins.of(action)})" for action in actions]
        if (child := state.untraded.get(security)) and (first := child.opening_print):
            where = self.origins.find(Close, first.day, (first.security,), "open")
            notes.append(f"from the opening print of {first.security} on {first.day}, {first.price} ({where})")
        close = self.origins.find(Close, day, (security,), "vwap" if vwap else "close") if day else None
        set_today = actions and (close is None or marks or (day == self.day and not vwap))
        return day, "; ".join(notes) or None, self.origins.of(actions[-1]) if set_today else close

    def constituents(self, *, at_open: bool = False) -> list[Constituent]:
        index, market, start = self.index, self.market, self.start
        lines, day = index.state.basket.lines(market), start.eve if at_open and start else self.day
        column = vwap_prices(index) if self.series == "expiration" else market.state.price
        assert column is not None
        prices = index.prices(column)
        values = lines.values(prices, index.currency, day).tolist()
        whole, members = math.fsum(values), []
        weighting = self._decision(index.state.weighted_on, "weighting")
        for security, shares, price, value in zip(
            lines.securities, lines.shares.tolist(), prices.tolist(), values, strict=True
        ):
            listing, opened = market.listing[security], float(self.opening_prices[market.slot[security]])
            rate = self.rate(listing.currency, day)
            opening_rate = self.rate(listing.currency, start.eve).rate if start else None
            price_date, note, source = self._price_origin(security)
            opening_value = None if at_open or opening_rate is None else shares * opened * opening_rate
            members.append(
                Constituent(
                    security=security,
                    issuer=market.issuer(security),
                    index_shares=shares,
                    price=price,
                    fx=rate.rate,
                    market_value=value,
                    weight=value / whole,
                    currency=listing.currency,
                    capping_factor=index.state.basket.factor(security),
                    opening_price=opened if start else None,
                    opening_fx=opening_rate,
                    contribution=None if opening_value is None else self._contribution(security, opening_value, value),
                    price_date=price_date,
                    carried=price_date != self.day,
                    fx_carried=rate.carried,
                    price_note=note,
                    source=source,
                    shares_source=self._shares_source(security, origin(weighting) if weighting else None),
                )
            )
        assert math.isclose(math.fsum(member.weight for member in members), 1, rel_tol=1e-12), "weights add up to 1"
        return sorted(members, key=lambda member: (-member.market_value, member.security))

    def adjustments(self) -> list[Adjusted]:
        start, explained = self.start, list[Adjusted]()
        if start is None:
            return explained
        value, divisor = start.previous.market_value, start.previous.divisors[self.base]
        for adjustment in start.adjustments:
            change = adjustment.change
            repriced = any(move.before.quote != move.after.quote for move in adjustment.moves)
            if repriced and not any(
                each.source == self._source(adjustment) for each in explained if each.market_value_change
            ):
                change += math.fsum(
                    self._kept_in(each) for each in start.specials if each.cash.action == adjustment.action
                )
            if abs(change) < 1e-14 * value:
                change = 0.0
            value += change
            after = value / start.previous.levels[self.base] if change else divisor
            explained.append(self._adjusted(adjustment, change, divisor, after))
            divisor = after
        return explained

    def _taken(self, adjustment: Adjustment) -> Recorded[Decision] | None:
        steps = {"weighting": ["weighting"], "capping": ["scheduled-capping", "daily-capping"]}
        return self._decision(adjustment.dated, *steps.get(adjustment.cause, []))

    def _source(self, adjustment: Adjustment) -> Origin | None:
        security = adjustment.moves[0].security
        if adjustment.action:
            return self.origins.of(adjustment.action)
        if taken := self._taken(adjustment):
            return origin(taken)
        if adjustment.cause == "correction":
            return origin(self.family.events(CorrectionMade, adjustment.dated)[-1])
        if adjustment.cause == "given-basket":
            return next(filter(None, (self._given(adjustment.dated, move.security) for move in adjustment.moves)), None)
        counted = self._count_source(security) if adjustment.note.endswith("its share count") else None
        return counted or self.origins.of(self.market.listing[security])

    def _adjusted(self, adjustment: Adjustment, change: float, before: float, after: float) -> Adjusted:
        action, taken, note = adjustment.action, self._taken(adjustment), adjustment.note
        capping = taken.event if taken and isinstance(taken.event, CappingDecided) else None
        if taken:
            details = [capping.grounds] if capping else getattr(taken.event, "notes", ())
            note = "; ".join([f"{note}, decided at the close of {taken.event.date}", *details])
        if action and any(
            self._kept_in(each) for each in (self.start.specials if self.start else ()) if each.cash.action == action
        ):
            note += "; this series takes out " + (
                "only the amount after tax" if self.base == "net-price" else "none of it"
            )
        for move in adjustment.moves:
            if self.start and (move.before.shares or move.after.shares):
                self.rate(move.before.quote.currency, self.start.eve)
        return Adjusted(
            cause=action.action if action else adjustment.cause,
            security=action.security if action else None if adjustment.dated else adjustment.moves[0].security,
            terms=action.terms if action else {},
            rule=rule_of(action) if action else _RULES[adjustment.cause],
            note=note,
            movements=tuple(map(_movement, adjustment.moves)),
            market_value_change=change,
            divisor_before=before,
            divisor_after=after,
            rounds=capping.rounds if capping else (),
            source=self._source(adjustment),
        )

    def dividends(self) -> list[DividendPaid]:
        start, by_country = self.start, self.index.definition.withholding_tax == "by-country"
        paid = []
        for dividend in start.dividends if start else ():
            assert start is not None
            action, net = dividend.cash.action, self.series == "net"
            tax = self.market.reference.tax_rate(self.market.listing[action.security].country, self.day)
            paid.append(
                DividendPaid(
                    security=action.security,
                    index_shares=dividend.shares,
                    amount=dividend.cash.per_share,
                    currency=dividend.cash.currency,
                    fx=self.rate(dividend.cash.currency, start.eve).rate,
                    tax=dividend.tax if net else 0.0,
                    market_value=self._paid(dividend),
                    points=self._paid(dividend) / start.divisors[self.base],
                    source=self.origins.of(action),
                    tax_source=self.origins.at(tax.recorded, tax.line) if tax and by_country and net else None,
                )
            )
        return paid

    def _basis(self) -> dict[str, Origin]:
        state = self.index.state
        events = {
            "definition": self.family.recorded(self.index.methodology.defined_at),
            "weighting": self._decision(state.weighted_on, "weighting"),
            "capping": self._decision(state.capped_on, "scheduled-capping", "daily-capping"),
        }
        basis = {name: origin(recorded) for name, recorded in events.items() if recorded}
        for fact, recorded, line in all_entries(self.family, Amendment):
            if fact.index == self.index.symbol and fact.date <= self.day:
                basis[f"amendment from {fact.date}"] = self.origins.at(recorded, line)
        return basis

    def _previous(self) -> Previous | None:
        if self.start is None:
            return None
        figures = self.start.previous.figures("price" if self.series == "expiration" else self.series)
        assert figures is not None
        eve = self.start.eve
        return Previous(date=eve, published=self.index.methodology.is_calculated(eve), **figures._asdict())

    def explanation(self, values: Values) -> Explanation:
        start, symbol, figures = self.start, self.index.symbol, values.figures(self.series)
        if figures is None:
            raise Refusal(f"{symbol} has no expiration value on {self.day}, as VWAPs are lacking", NO_VWAPS)
        derived = DerivedDay(self.index, self.underlying, self.before, self.rate) if self.underlying else None
        adjustments, constituents, dividends = (
            self.adjustments(),
            [] if derived else self.constituents(),
            self.dividends(),
        )
        last_steps = derived.steps() if derived else steps(self.series, start, values) if start else None
        carried = {name for record in self.family.level_records(self.day) for name in record.event.carried or ()}
        return Explanation(
            index=symbol,
            series=self.series,
            date=self.day,
            currency=self.index.currency,
            position=self.family.version,
            **figures._asdict(),
            previous=derived.previous if derived else self._previous(),
            opening_market_value=start.market_values[self.base] if start else None,
            adjustments=tuple(adjustments),
            constituents=tuple(constituents),
            dividends=tuple(dividends),
            rates=tuple(self._rates_used()),
            steps=tuple(last_steps or base_steps(self.series, values)),
            basis=self._basis(),
            carried_exchanges=tuple(sorted(carried & set(self.index.exchanges) - self.market.with_closes)),
            versions=tuple(versions(self.family, symbol, self.series, self.day)),
            underlying=derived.followed if derived else None,
        )


def closed_day(view: View, symbol: str, series: str, day: dt.date) -> tuple[Explainer, Values]:
    """Recalculate a published day, and make sure that it gives the published values."""
    index = view.era(day).index(symbol)
    if day > (view.reference.published_through(symbol) or dt.date.min) and index.is_calculated(day):
        raise view.unpublished(symbol, day)
    engine = view.opened(symbol, day)
    explainer = Explainer(engine, symbol, series)
    values = engine.close()[symbol]
    if values != view.family.values(day).get(symbol):
        cause = f"The calculation of {symbol} on {day} does not give the published values"
        raise Refusal(cause, "Run `verify` to find the fault, and `replay` to rebuild the read tables.")
    return explainer, values
