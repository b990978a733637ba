"""Mergers and takeovers (corporate actions manual, 3.1), and the merging of a temporary line (2.1.1.1)."""

from fractions import Fraction

from events.actions import Action
from projections.market.changes import end_listing, inherit_holders
from projections.market.effects import ONE, Effect
from projections.market.ex_dates import goes_ex_before_primary, twins, units
from projections.market.market import Market
from projections.market.state import Count, SharedAction, Takeover
from projections.mended import mended

MERGERS = ("merger", "temporary-merge")

_ODD_OFFER = 1.5


def merger(market: Market, action: Action) -> None:
    other = action.other
    ratio = ONE if action.action == "temporary-merge" else action.ratio
    if ratio and other in market.state.gone:
        raise market.refusal(action, f"{other}, whose shares are given in exchange, has left the market")
    if other and action.action == "merger" and not isinstance(action, SharedAction):
        _warn_of_odd_terms(market, action, other)
    if completes_later(market, action):
        _take_control(market, action, str(other))
    else:
        _complete(market, action, ratio)


@mended
def completes_later(market: Market, action: Action) -> bool:
    """Whether the target stays listed for now: a listed acquirer has control, and no ex-date is given.

    A periodic index acts two days after control. A daily one waits until the target is delisted or the new shares
    trade (manual, 3.1, point 2).
    """
    ends_today = any(each.security == action.security and each.action == "delisting" for each in market.due)
    is_listed = action.other is not None and market.has_traded(action.other)
    return is_listed and not action.ex_date and not ends_today and action.security not in market.state.gone


def _effect(market: Market, action: Action, ratio: Fraction) -> Effect:
    """The shares are issued once, however many listings the target has."""
    state, security, other = market.state, action.security, action.other
    note = f"each share is exchanged for {ratio} of {other}" if ratio else "taken over for cash"
    effect = Effect("merge", action, security, note, ratio=ratio, other=other if ratio else None)
    listings = [security, *market.other_listings(security)]
    merged = (state.gone[name] for name in listings[1:] if name in state.gone and state.gone[name].action in MERGERS)
    effect.is_early = any(goes_ex_before_primary(market, action, twin) for twin in twins(market, action))
    effect.repeats = effect.is_early or any(not goes_ex_before_primary(market, twin, action) for twin in merged)
    # A delisted listing's count has missed the actions since.
    counted = sorted((name for name in listings if name in state.counts), key=lambda name: name in state.gone)
    if counted and not effect.repeats:
        effect.issued = state.counts[counted[0]].shares * ratio
    market.touched.add(security)
    return effect


def _take_control(market: Market, action: Action, other: str) -> None:
    state, effect = market.state, _effect(market, action, action.ratio)
    if any(name in state.takeovers for name in market.other_listings(action.security)):
        effect.issued, effect.repeats = Fraction(0), True
    count = state.counts[other].shares if other in state.counts else None
    state.takeovers[action.security] = Takeover(action, action.ratio, effect.issued, count)
    effect.stage = "control"
    market.opening.effects.append(effect)


def _complete(market: Market, action: Action, ratio: Fraction, *, is_counted: bool = False) -> None:
    """`is_counted` says that the acquirer's count has the new shares already."""
    effect, other = _effect(market, action, ratio), action.other
    if action.security in market.state.takeovers:
        effect.stage = "completion"
    if is_counted:
        effect.issued, effect.repeats = Fraction(0), True
    if other and ratio and not market.has_traded(other) and market.has_price(action.security):
        _imply_price(market, action, other, ratio)
    if other and effect.issued:
        issued = {name: effect.issued * units(market, other, name) for name in (other, *market.other_listings(other))}
        for name, shares in issued.items():
            _issue(market, effect, name, shares)
    end_listing(market, action)
    market.opening.effects.append(effect)


def _issue(market: Market, effect: Effect, acquirer: str, issued: Fraction) -> None:
    state, count = market.state, market.state.counts.get(acquirer)
    market.touched.add(acquirer)
    if count is None:
        if not market.has_traded(acquirer):
            target = state.counts.get(effect.security) or Count(ONE)
            state.counts[acquirer] = Count.inherited(issued, target)
            inherit_holders(market, effect.security, acquirer, effect.ratio)
    # A count stated for a share that has not traded yet includes the shares issued for the merger.
    elif market.has_traded(acquirer) or not count.stated[0]:
        if acquirer == effect.other:
            effect.recount = 1 + issued / count.shares
        count.shares += issued
        for takeover in state.takeovers.values():
            if takeover.action.other == acquirer and takeover.count is not None:
                takeover.count += issued


def _imply_price(market: Market, action: Action, successor: str, ratio: Fraction) -> None:
    """What the terms say that a successor's share is worth. Weightings use it until the share trades."""
    own, eve = market.listing[action.security].currency, market.eve_of(action.security)
    into = market.rates.find(own, market.listing[successor].currency, eve)
    cash = market.rates.find(action.currency or own, own, eve)
    if into and cash and (value := market.price(action.security) - float(action.amount or 0) * cash.value) > 0:
        market.state.implied_prices[successor] = value * into.value / float(ratio)


def complete_on_delisting(market: Market, security: str) -> bool:
    """A takeover is complete when the target's primary listing ends, or else its last. Returns whether it is."""
    takeovers = market.state.takeovers
    others = [name for name in market.other_listings(security) if name in takeovers]
    if security not in takeovers or (others and market.listing[security].listing != "primary"):
        return False
    for name in (security, *others):
        _complete(market, takeovers[name].action, takeovers[name].ratio)
    return True


def complete_counted(market: Market) -> None:
    """Complete the takeovers whose new shares trade: the acquirer's count has risen by at least half of them."""
    state = market.state
    for security, takeover in sorted(state.takeovers.items()):
        listings = [name for name in (security, *market.other_listings(security)) if name in state.takeovers]
        count = state.counts.get(str(takeover.action.other))
        if security not in state.takeovers or not (count and takeover.issued and takeover.count):
            continue
        if count.shares >= takeover.count + takeover.issued / 2 and market.days_of(security).is_open(market.day):
            for name in listings:
                _complete(market, state.takeovers[name].action, state.takeovers[name].ratio, is_counted=True)


def _warn_of_odd_terms(market: Market, action: Action, other: str) -> None:
    """Warn of merger terms that look wrong. The divisor would absorb them, so the level would not show it."""
    security, told = action.security, f"{action.security} on {market.day}: its merger"
    if not action.ratio:
        if action.amount is None:
            market.remarks.append(f"{told} has no new, old or amount, so it counts as cash and {other} gets no shares.")
        return
    own, eve = market.listing[security].currency, market.eve_of(security)
    rate, cash_rate = (
        market.rates.find(currency, own, eve) for currency in (market.listing[other].currency, action.currency or own)
    )
    if rate and cash_rate and (last := market.price(security)) > 0 and market.price(other) > 0:
        offer = float(action.ratio) * market.price(other) * rate.value + float(action.amount or 0) * cash_rate.value
        if not 1 / _ODD_OFFER < offer / last < _ODD_OFFER:
            market.remarks.append(
                f"{told} gives {offer:.10g} {own} for a share last priced at {last:.10g}. If new and old are swapped "
                "or the cash is lacking, use `correct`."
            )
