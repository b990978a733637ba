"""The open: new reference data, then the day's actions in their order."""

import datetime as dt
from collections.abc import Callable, Iterator

from events.actions import Action
from projections.market import cash_and_stock, issues, membership, mergers
from projections.market.changes import remark
from projections.market.listings import relist
from projections.market.market import Market
from projections.market.state import SharedAction
from projections.mended import mended

Handler = Callable[[Market, Action], None]

# On one day: the operator's own figures, cash, distributions, issues, splits, counts, and last who comes and goes.
# So the terms of every step before the splits are per old share (corporate actions manual, 2.3).
_STEPS: list[tuple[str, Handler]] = [
    ("reinstatement", membership.reinstatement),
    ("discretionary-count discretionary-price discretionary-shares", membership.discretion),
    ("approval", membership.approval),
    ("special", cash_and_stock.special_dividend),
    ("ordinary", cash_and_stock.ordinary_dividend),
    ("valuation", issues.valuation),
    ("spin-off distribution inclusion", issues.distribution),
    ("temporary-shares", issues.temporary_shares),
    ("rights-issue", issues.rights_issue),
    ("repurchase redemption", issues.repurchase),
    ("split bonus-issue stock-dividend stock", cash_and_stock.split),
    ("fixed-price", issues.fixed_price),
    ("halt face-value-change takeover-agreement exclusion fast-entry", membership.notice),
    ("resumption", membership.notice),
    ("merger temporary-merge", mergers.merger),
    ("issue-result", issues.issue_result),
    ("delisting bankruptcy removal restriction replacement spin-off-removal", membership.leave),
]
_STEP_OF = {name: step for step, (names, _) in enumerate(_STEPS) for name in names.split()}
_CASH = {"dividend": "ordinary", "special-dividend": "special", "liquidation-distribution": "special"}


def _parts(action: Action) -> Iterator[str]:
    if action.action in ("return-of-capital", "optional-dividend", "split-redemption"):
        yield "ordinary" if action.treatment == "cash" else str(action.treatment)
        if action.action == "split-redemption":
            yield "split"
    else:
        yield action.method or _CASH.get(action.action, action.action)


def open_market(market: Market, day: dt.date) -> None:
    market.begin(day)
    if day in market.relistings:
        relist(market)
    state = market.state
    for security, action in sorted(state.released.items()):
        if market.days_of(security).is_open(day):
            del state.released[security]
            issues.release(market, security, action)
    if announced := [*state.waiting, *market.actions_on(day)]:
        _apply(market, announced)
    if state.takeovers:
        mergers.complete_counted(market)


def _apply(market: Market, announced: list[Action]) -> None:
    state, day, due = market.state, market.day, market.due
    state.waiting = []
    for action in announced:
        (due if _is_due(market, action) else state.waiting).append(action)
    market.waited = [action for action in due if action.day < day]
    steps = [(_STEP_OF[part], action) for action in due for part in _parts(action)]
    for step, action in sorted(steps, key=lambda entry: _order(market, *entry)):
        if _is_void(market, action):
            remark(market, action, "no effect: it has left the market")
        else:
            market.attempt(action, _STEPS[step][1])
    state.marks = [mark for mark in state.marks if mark.action not in due]


def _order(market: Market, step: int, action: Action) -> tuple[dt.date, int, int, tuple[str, ...], bool]:
    """Actions that waited for the exchange to open keep the order of their ex-dates, after the operator's figures."""
    day = dt.date.min if step <= _STEP_OF["discretionary-price"] else action.ex_date or market.day
    return day, step, place_in_chain(market, action), action.key, isinstance(action, SharedAction)


@mended
def place_in_chain(market: Market, action: Action) -> int:
    """Order the actions of one step that depend on each other, so that no security's id decides.

    If A merges into B and B into C, A goes first. If P distributes X and X spins off Y, X goes first. A rights issue
    to another class follows that class's own.
    """
    if action.other is None and action.action != "merger":
        return 0
    merging = action.action in mergers.MERGERS
    links = [each for each in market.due if each.other and (each.action in mergers.MERGERS) == merging]
    place, reached = 0, {action.security if merging else action.other}
    while place <= len(links) and (reached := _one_step_on(links, reached, backward=merging)):
        place += 1
    return place + (action.action == "rights-issue" and action.other is not None)


def _one_step_on(links: list[Action], reached: set[str | None], *, backward: bool) -> set[str | None]:
    if backward:
        return {each.security for each in links if each.other in reached}
    return {each.other for each in links if each.security in reached}


def _is_void(market: Market, action: Action) -> bool:
    """A share may be delisted before its holders get the acquirer's shares (corporate actions manual, 3.1)."""
    ended = market.state.gone.get(action.security)
    if ended is None or action.action == "reinstatement":
        return False
    return not (action.action == "merger" and ended.action == "delisting")


def _is_due(market: Market, action: Action) -> bool:
    security = action.security
    if action.action == "spin-off-removal" and not (market.has_traded(security) or security in market.state.gone):
        return False
    return market.effective_day(action) <= market.day and market.days_of(security).is_open(market.day)
