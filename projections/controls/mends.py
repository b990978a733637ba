"""The commands that mend a doubtful fact. Words in capitals in them are for the operator to fill in."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction

from events.actions import Action
from events.facts import ShareCount
from ledger.companies import SHARE_ACTIONS, days_within_gap
from ledger.facts import cells_on
from projections.controls.subject import MarketDay, command, fact, figure, size
from projections.market.market import Market

WHY = ("--reason", "WHY")

Terms = Mapping[str, object]

_FIGURES = ("new", "old", "amount", "price", "percent")


def _correct(facts: Iterable[str], option: str = "--fact") -> str:
    return command("correct", *(word for each in facts for word in (option, each)), *WHY)


def correct_close(security: str, day: dt.date, price: float | None = None) -> str:
    return command("correct", "--close", security, day, figure(price) if price else "PRICE", *WHY)


def _close_words(today: MarketDay, security: str, close: float, vwap: float | None) -> tuple[object, ...]:
    if vwap is None:
        return "--close", security, today.day, figure(close)
    return "--fact", fact("closes", date=today.day, security=security, close=figure(close), vwap=figure(vwap))


def rescale_close(today: MarketDay, security: str, power: float) -> str:
    """A VWAP in the same wrong unit is mended with its close."""
    close, vwap = today.market.price(security) / power, today.vwap(security)
    vwap = vwap / power if vwap and size(vwap / power / close) < size(vwap / close) else None
    return command("correct", *_close_words(today, security, close, vwap), *WHY)


def swap_closes(today: MarketDay, one: str, other: str) -> str:
    """VWAPs that fit the closes as they stand came in the same rows, and are swapped with them."""
    close, others = map(today.market.price, (one, other))
    vwap, others_vwap = map(today.vwap, (one, other))
    if not (vwap and others_vwap) or (vwap - others_vwap) * (close - others) <= 0:
        vwap = others_vwap = None
    both = *_close_words(today, one, others, others_vwap), *_close_words(today, other, close, vwap)
    return command("correct", *both, *WHY)


def correct_count(market: Market, security: str, shares: Fraction | None) -> str:
    """The count is mended in the rows that gave it, which may be those of the share's other listings."""
    named, day = market.state.counts[security].stated_by or (security, market.day)
    rows = cells_on(market.family, ShareCount, day)
    names = [name for name in (named, *market.other_listings(named)) if name in rows]
    count = round(shares) if shares else "SHARES"
    return _correct(fact("shares", date=day, security=name, shares=count) for name in names)


def load_split(security: str, day: dt.date, ratio: Fraction) -> str:
    terms = {"action": "split", "new": ratio.numerator, "old": ratio.denominator}
    return command("load", "--fact", fact("actions", ex_date=day, security=security, **terms))


def _rows(market: Market, action: Action) -> list[Action]:
    """The rows that tell of an action. Those of a share's listings must agree, so they are mended together."""
    days = days_within_gap(action.day)
    nearby = [row for day in days for row in market.rows_on(day)]
    row = next(row for row in market.rows_on(action.day) if row.key == action.key)
    others = market.other_listings(row.security) if row.action in SHARE_ACTIONS else []
    own = [each for each in nearby if each.security == row.security]
    return [
        row,
        *(each for each in nearby if each.security in others and market.companies.counterpart(each, own) == row),
    ]


def _typed(row: Action, terms: Terms) -> str:
    dated = {"ex_date": row.ex_date} if row.ex_date else {"control_date": row.day}
    return fact("actions", **{**dated, "security": row.security, "action": row.action, **terms})


def _to_fill_in(row: Action) -> Terms:
    return {column: column.upper() for column in _FIGURES if column in row.terms}


def correct_action(market: Market, action: Action, change: Callable[[Action], Terms] = _to_fill_in) -> str:
    """`change` gives a row's right terms."""
    return _correct(_typed(row, {**row.terms, **change(row)}) for row in _rows(market, action))


def move_action(market: Market, action: Action, day: dt.date) -> str:
    return correct_action(market, action, lambda row: {"ex_date": day, "previous_ex_date": row.day})


def withdraw_action(market: Market, action: Action) -> str:
    def named(row: Action) -> str:
        return _typed(row, {name: value for name, value in row.terms.items() if name in row.key_columns})

    return _correct(map(named, _rows(market, action)), "--withdraw")
