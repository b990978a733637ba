"""Events that decide who is in an index (corporate actions manual, 3.1 to 3.8)."""

from fractions import Fraction

from events.actions import Action
from ledger.rules.terms import share_ratio
from projections.market.changes import adjust, in_price_currency, multiply_shares, remark
from projections.market.effects import ONE, Effect
from projections.market.issues import issue_result
from projections.market.market import Market
from projections.market.state import Count

ENDS_LISTING = ("delisting", "bankruptcy", "merger", "temporary-merge")
REMOVES = ("removal", "restriction", "replacement", "spin-off-removal")
PREVENTS_SELECTION = ("takeover-agreement", "exclusion")

_ODD_OFFER = 1.5

_NOTICES = {
    "halt": "no adjustment: it stays at its last sale price",
    "resumption": "no adjustment: trading resumes",
    "face-value-change": "no effect: a change of face value changes neither price nor share count",
    "takeover-agreement": "no adjustment: it stays until it is removed, and no review selects it",
    "exclusion": "no adjustment: the review does not select it",
    "fast-entry": "enters by the committee's decision, with the review's weighting",
}


def notice(market: Market, action: Action) -> None:
    if action.action == "halt":
        market.state.halted[action.security] = action
    elif action.action == "resumption":
        market.state.halted.pop(action.security, None)
    elif action.action in PREVENTS_SELECTION:
        market.state.ineligibilities.append(action)
    remark(market, action, _NOTICES[action.action])


def reinstatement(market: Market, action: Action) -> None:
    state, security = market.state, action.security
    market.touched.add(security)
    state.gone.pop(security, None)
    state.ineligibilities = [
        each for each in state.ineligibilities if each.security != security or action.index not in (None, each.index)
    ]
    note = "eligible again"
    if general := [each for each in state.ineligibilities if each.security == security and each.index is None]:
        note = f"its {general[0].action} of {general[0].day} still holds: only a reinstatement with no index lifts it"
        market.remarks.append(f"{security} on {market.day}: {note}")
    remark(market, action, note)


def approval(market: Market, action: Action) -> None:
    """The general meeting's decision on a conditional bonus issue."""
    state, security = market.state, action.security
    market.touched.add(security)
    issue = state.conditional.pop(security, None)
    if issue is None or issue.action == "approval":
        raise market.refusal(action, "no conditional bonus issue awaits approval")
    effect = Effect("resume", action, security, f"returns, with the bonus issue {action.treatment or 'approved'}")
    if action.treatment == "rejected" and issue in state.priced_by.get(security, []):
        adjust(market, action, None, 1 / share_ratio(issue), "it has not traded since the ex-date")
    elif action.treatment == "rejected":
        # Its last price may or may not count on the issue, so it stays out until it has closed again.
        effect.ratio, state.conditional[security] = 1 / share_ratio(issue), action
        multiply_shares(market, security, effect.ratio)
    market.opening.effects.append(effect)


def _end_listing(market: Market, action: Action) -> None:
    state, security = market.state, action.security
    state.gone[security] = action
    registers = state.halted, state.conditional, state.untraded, state.passing, state.fixed, state.released
    for register in (*registers, state.comparison):
        register.pop(security, None)


def leave(market: Market, action: Action) -> None:
    state, security, other = market.state, action.security, action.other
    if other and (other in state.gone or not market.price(other) > 0):
        raise market.refusal(action, f"{other} has no price to enter at", "Load its closes, or mend the action.")
    if action.action == "spin-off-removal":
        if security not in state.parents:
            raise market.refusal(action, "no recorded action distributed it", "Withdraw it, and record a removal.")
        other = state.parents[security].security
    market.touched.add(security)
    if action.action in ENDS_LISTING:
        _end_listing(market, action)
    else:
        state.ineligibilities.append(action)
    marked = any(mark.action == action for mark in state.marks)
    note = "leaves at the price set for its last close" if marked else "leaves at its last price"
    market.opening.effects.append(Effect("leave", action, security, note, other=other))


def merger(market: Market, action: Action) -> None:
    security, other, counts = action.security, action.other, market.state.counts
    ratio = ONE if action.action == "temporary-merge" else action.ratio
    if ratio and other in market.state.gone:
        raise market.refusal(action, f"{other}, whose shares are given in exchange, has left the market")
    note = f"each share is exchanged for {ratio} of {other}" if ratio else "taken over for cash"
    effect = Effect("merge", action, security, note, ratio=ratio, other=other if ratio else None)
    if other and ratio and security in counts:
        issued = counts[security].shares * ratio
        market.touched.add(other)
        if other not in counts:
            if not market.has_traded(other):
                counts[other] = Count(issued, stated=("", counts[security].stated[1], ""))
        # A count stated for a share that has not traded yet includes the shares issued for the merger.
        elif market.has_traded(other) or not counts[other].stated[0]:
            effect.recount = 1 + issued / counts[other].shares
            counts[other].shares += issued
    if other and action.action == "merger":
        _warn_of_odd_terms(market, action, other)
    _end_listing(market, action)
    market.touched.add(security)
    market.opening.effects.append(effect)


def _warn_of_odd_terms(market: Market, action: Action, other: str) -> None:
    """Warn of merger terms that look wrong. The divisor would absorb them, so the level would not show it."""
    security, told = action.security, f"{action.security} on {market.day}: its merger"
    if not action.ratio:
        if action.amount is None:
            market.remarks.append(f"{told} has no new, old or amount, so it counts as cash and {other} gets no shares.")
        return
    own, eve = market.listing[security].currency, market.days_of(security).shift(market.day, -1)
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


def discretion(market: Market, action: Action) -> None:
    security, note = action.security, f"by the operator's judgement: {action.reason}"
    if action.action == "discretionary-count":
        issue_result(market, action)
    elif not market.has_price(security) and action.treatment != "close":
        raise market.refusal(action, "the security has no price yet", "Load its closes, or mend the action.")
    elif action.action == "discretionary-shares":
        market.opening.effects.append(Effect("set", action, security, note, ratio=Fraction(action.shares or 0)))
    elif action.treatment == "open":
        adjust(market, action, in_price_currency(market, action, action.price), ONE, note)
    else:
        remark(market, action, f"its closing price is set {note}")
