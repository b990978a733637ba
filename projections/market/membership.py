"""Events that decide who is in an index (corporate actions manual, 3.1 to 3.8)."""

from fractions import Fraction

from events.actions import Action
from ledger.rules.terms import share_ratio
from projections.market.changes import adjust, end_listing, in_price_currency, multiply_shares, remark
from projections.market.effects import ENDS_LISTING, ONE, Effect
from projections.market.issues import issue_result
from projections.market.market import Market
from projections.market.mergers import complete_on_delisting
from projections.market.state import SharedAction
from projections.mended import mended

REMOVES = ("removal", "restriction", "replacement", "spin-off-removal")
PREVENTS_SELECTION = ("takeover-agreement", "exclusion")

_NOTICES = {
    "halt": "no adjustment: it stays at its last sale price",
    "resumption": "no adjustment: trading resumes",
    "face-value-change": "no effect: a change of face value changes neither price nor share count",
    "takeover-agreement": "no adjustment: it stays until it is removed, and no review takes it in as a newcomer",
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


@mended
def lifts(market: Market, reinstatement: Action, earlier: Action) -> bool:
    """Whether a reinstatement ends what an earlier action did. One that names an index lifts only that index's own."""
    if isinstance(reinstatement, SharedAction):
        return earlier.action in ("bankruptcy", "takeover-agreement")
    return reinstatement.index in (None, earlier.index)


def reinstatement(market: Market, action: Action) -> None:
    state, security = market.state, action.security
    market.touched.add(security)
    if security in state.gone and lifts(market, action, state.gone[security]):
        del state.gone[security]
    if security in state.takeovers and lifts(market, action, state.takeovers[security].action):
        del state.takeovers[security]
    kept = (each for each in state.ineligibilities if each.security != security or not lifts(market, action, each))
    state.ineligibilities = list(kept)
    if isinstance(action, SharedAction):
        return
    note = "eligible again"
    if general := [
        each
        for each in (*state.gone.values(), *state.ineligibilities)
        if each.security == security and each.index is None
    ]:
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


def _moves_today(market: Market, security: str) -> bool:
    """A delisting on the day of a move is from the old exchange, so the new listing goes on."""
    return any(effect.kind == "move" and effect.security == security for effect in market.opening.effects)


def leave(market: Market, action: Action) -> None:
    state, security, other = market.state, action.security, action.other
    if other and (other in state.gone or not market.price(other) > 0):
        raise market.refusal(action, f"{other} has no price to enter at", "Load its closes, or mend the action.")
    if action.action == "spin-off-removal":
        if security not in state.parents:
            raise market.refusal(action, "no recorded action distributed it", "Withdraw it, and record a removal.")
        other = state.parents[security].security
    market.touched.add(security)
    if action.action == "delisting" and complete_on_delisting(market, security):
        return
    if action.action not in ENDS_LISTING:
        state.ineligibilities.append(action)
    elif not (action.action == "delisting" and _moves_today(market, security)):
        end_listing(market, action)
    marked = any(mark.action == action for mark in state.marks)
    note = "leaves at the price set for its last close" if marked else "leaves at its last price"
    market.opening.effects.append(Effect("leave", action, security, note, other=other))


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
