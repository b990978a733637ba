"""Closes and rates against a second vendor's. This finds errors too small to stand out, such as two prices swapped."""

from collections.abc import Iterator

from events.comparisons import ComparisonRecorded
from events.controls import Finding
from ledger.rates import Pairs, derive
from projections.controls.limits import Limits
from projections.controls.mends import correct_close, swap_closes
from projections.controls.rates import correct_fix, uses
from projections.controls.subject import Check, MarketDay, Subject, command, fact, figure, size


def _closes(subject: Subject, vendor: str, theirs: dict[str, float]) -> Iterator[Finding]:
    today, slot, limit = subject.today, subject.market.slot, subject.limits.vendor_close
    loaded = subject.history.column(today.day)
    ours = {name: float(loaded[slot[name]]) for name in theirs if name in slot and loaded[slot[name]] > 0}
    for security in (name for name in subject.lines.securities if name in theirs):
        other, close = theirs[security], ours.get(security, float(today.price[slot[security]]))
        if size(close / other) <= limit or subject.market.listing[security].exchange not in today.trading:
            continue
        cause, mend = "One of the two vendors is wrong", correct_close(security, today.day, other)
        if security not in ours:
            row = fact("closes", date=today.day, security=security, close=figure(other))
            cause, mend = "Our file has no close for it", command("load", "--fact", row)
        elif twins := [name for name in ours if (ours[name], theirs[name]) == (other, close)]:
            cause, mend = (
                f"The closes of {security} and {twins[0]} look swapped",
                swap_closes(today, security, twins[0]),
            )
        effect = subject.effect(security, close - other)
        message = f"its price is {figure(close)}, and {vendor} has {figure(other)}"
        facts = vendor, close, other
        yield subject.finding("vendor", security, facts, message, cause=cause, effect=effect, mend=mend)


def _rates(subject: Subject) -> Iterator[Finding]:
    own = subject.index.currency
    for use in uses(subject):
        vendors: dict[str, Pairs] = {}
        for event in (recorded.event for recorded in subject.market.family.events(ComparisonRecorded, use.day)):
            vendors.setdefault(event.vendor, {}).update({(fix.base, fix.quote): fix for fix in event.rates})
        for vendor, pairs in sorted(vendors.items()):
            theirs, ours = derive(pairs, use.currency, own), use.rate.value
            if theirs and size(ours / theirs.value) > subject.limits.vendor_rate:
                legs = [(leg.fix, derive(pairs, leg.fix.base, leg.fix.quote)) for leg in use.rate.legs]
                fix, other = max(legs, key=lambda leg: size(float(leg[0].rate) / leg[1].value) if leg[1] else 0)
                yield subject.finding(
                    "vendor",
                    None,
                    (vendor, use.currency, ours, theirs.value),
                    f"{use.currency}/{own} is {figure(ours)}, and {vendor} has {figure(theirs.value)}",
                    cause="One of the two vendors is wrong, or they fix at different hours",
                    effect=use.weight * (ours / theirs.value - 1),
                    mend=correct_fix(fix.model_copy(update={"date": use.day}), other.value if other else None),
                )


def vendors(today: MarketDay, limits: Limits) -> Check | None:
    """A vendor's later figure replaces its earlier one."""
    closes: dict[str, dict[str, float]] = {}
    for event in (recorded.event for recorded in today.market.family.events(ComparisonRecorded, today.day)):
        closes.setdefault(event.vendor, {}).update({name: float(close) for name, close in event.closes.items()})

    def check(subject: Subject) -> Iterator[Finding]:
        for vendor, theirs in sorted(closes.items()):
            yield from _closes(subject, vendor, theirs)
        yield from _rates(subject)

    return check if closes else None
