"""Figures that set a price or a weight with no close to bear them out: a merger's terms, a leaver's price, a basket."""

import statistics
from collections.abc import Iterator

from events.actions import Action
from events.controls import Finding
from projections.controls.causes import power_of_ten
from projections.controls.limits import Limits
from projections.controls.mends import WHY, correct_action
from projections.controls.subject import Check, MarketDay, Subject, command, fact, figure, size
from projections.index.opening import Adjustment
from projections.market.closing import ZERO_PRICE


def leaving_prices(today: MarketDay, limits: Limits) -> Check | None:
    return _leaving_prices if today.market.state.marks else None


def _leaving_prices(subject: Subject) -> Iterator[Finding]:
    """A price of zero is usual for a share that has stopped trading, and is doubted only for one that still trades."""
    market = subject.market
    for mark in subject.index.marks(market.state.marks):
        security, action, last = mark.security, mark.action, market.price(mark.security)
        if action.price is None or not last > 0 or not size(mark.price / last) > subject.limits.move:
            continue
        if mark.price == ZERO_PRICE and not market.closed_today(security):
            continue
        effect = subject.effect(security, mark.price - last)
        yield subject.finding(
            "action",
            security,
            (mark.price, last),
            f"its {action.action} takes it out at {figure(round(mark.price, 6))}, but its last price is {figure(last)}",
            cause="The price, its currency or the security may be wrong",
            effect=effect,
            mend=correct_action(market, action),
            holds=subject.matters(effect),
        )


def _merger(subject: Subject, action: Action, other: str) -> Iterator[Finding]:
    market, security = subject.market, action.security
    last, acquirer = (float(subject.today.opened[market.slot[name]]) for name in (security, other))
    own, eve = market.listing[security].currency, market.eve_of(security)
    rate, cash_rate = (
        market.rates.find(currency, own, eve) for currency in (market.listing[other].currency, action.currency or own)
    )
    if not (rate and cash_rate and last > 0 and acquirer > 0):
        return
    shares, cash = acquirer * rate.value, float(action.amount or 0) * cash_rate.value
    offer = float(action.ratio) * shares + cash
    if size(offer / last) <= subject.limits.move:
        return
    cause, mend = "Its terms may be wrong, or its cash lacking", correct_action(market, action)
    if size((shares / float(action.ratio) + cash) / last) <= subject.limits.move:
        cause = "The ratio looks backwards: new and old may be swapped"
        mend = correct_action(market, action, lambda row: {"new": row.old, "old": row.new})
    message = f"its merger gives {figure(offer)} {own} for a share last priced at {figure(last)}"
    yield subject.finding("action", security, (offer, last), message, cause=cause, effect=0.0, mend=mend)


def _basket(subject: Subject, adjustment: Adjustment) -> Iterator[Finding]:
    """A basket may be given on any scale, so each member's change is set against the median change."""
    lines, limit = subject.lines, subject.limits.basket_multiple
    before = {move.security: move.before.shares for move in adjustment.moves}
    now = dict(zip(lines.securities, lines.shares.tolist(), strict=True))
    changes = {name: shares / was for name, shares in now.items() if (was := before.get(name, shares))}
    if not changes:
        return
    usual, heaviest = statistics.median_low(changes.values()), max(map(subject.weight, changes))
    for security, shares in now.items():
        weight, right = subject.weight(security), "SHARES"
        if security in changes:
            times = changes[security] / usual
            if max(times, 1 / times) <= limit or weight * max(1, 1 / times) < subject.limits.least_weight:
                continue
            message = f"the given basket multiplies its index shares by {times:.4g} against the other members'"
            right = figure(shares / power) if (power := power_of_ten(times)) else right
        elif weight > limit * heaviest:
            message = f"it enters at {weight / heaviest:.4g} times the weight of the largest member that stays"
        else:
            continue
        named = {"effective_date": adjustment.dated, "index": subject.index.symbol, "security": security}
        yield subject.finding(
            "basket",
            security,
            (shares, before.get(security)),
            f"{message}, and it weighs {weight:.2%}",
            cause="Its index shares may be mistyped, or in thousands",
            effect=0.0,
            mend=command("correct", "--fact", fact("baskets", **named, index_shares=right), *WHY),
        )


def adjustments(subject: Subject) -> Iterator[Finding]:
    """The divisor absorbs these, so the level shows nothing of a wrong figure until the prices move."""
    for adjustment in subject.start.adjustments if subject.start else ():
        action = adjustment.action
        if adjustment.cause == "given-basket":
            yield from _basket(subject, adjustment)
        # A takeover that is completed on a later day is not due then, and its prices may have split meanwhile.
        elif action and action.action == "merger" and action.other and action.ratio and action in subject.market.due:
            yield from _merger(subject, action, action.other)
