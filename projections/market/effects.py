"""What a day's actions did to the market at the open. Each index then draws its own consequences."""

import datetime as dt
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from events.actions import Action
from projections.market.state import Mark, Quote

ONE = Fraction(1)

ENDS_LISTING = ("delisting", "bankruptcy", "merger", "temporary-merge")

MANUAL = "Corporate Actions and Events Manual"
RULES_2016 = "OMX Copenhagen 25 Index rules (2016)"

_MANUAL_SECTIONS = {
    "2.1.1": "dividend",
    "2.1.1.1": "temporary-shares temporary-merge",
    "2.1.2": "special-dividend",
    "2.1.3": "return-of-capital",
    "2.1.4": "liquidation-distribution",
    "2.2": "split bonus-issue stock-dividend approval",
    "2.2.1": "split-redemption",
    "2.4": "optional-dividend",
    "2.6.1": "rights-issue",
    "2.6.2": "distribution",
    "2.6.3": "spin-off spin-off-removal",
    "2.7": "repurchase",
    "2.8": "redemption",
    "3.1": "merger",
    "3.2": "delisting removal replacement reinstatement",
    "3.3": "halt resumption",
    "3.6": "bankruptcy",
    "3.7": "restriction",
    "3.8": "discretionary-price discretionary-shares discretionary-count",
}
_SECTIONS_2016 = {
    "2.1": "exclusion",
    "5.5": "issue-result",
    "5.6": "face-value-change",
    "5.8.1": "takeover-agreement",
    "5.9.1": "fast-entry",
}
_RULES = {
    action: f"{title}, {section}"
    for title, sections in ((MANUAL, _MANUAL_SECTIONS), (RULES_2016, _SECTIONS_2016))
    for section, actions in sections.items()
    for action in actions.split()
}


def rule_of(action: Action) -> str:
    if action.method:
        return f"{RULES_2016}, 5.2.2"
    return f"{MANUAL}, 2.5" if action.action == "split" and action.ratio < 1 else _RULES[action.action]


Kind = Literal[
    "notice",
    "reprice",
    "recount",
    "distribute",
    "subscribe",
    "allot",
    "leave",
    "merge",
    "move",
    "suspend",
    "resume",
    "set",
    "refuse",
]


@dataclass(slots=True)
class Effect:
    """`quotes` are the prices that it changed. `ratio` is new shares, of `security` or `other`, per share held."""

    kind: Kind
    action: Action | None
    security: str
    note: str
    quotes: dict[str, Quote] = field(default_factory=dict)
    ratio: Fraction = ONE
    other: str | None = None
    issued: Fraction = Fraction(0)  # how many new shares of `other` a merger or an issue brings
    recount: Fraction | None = None  # by what factor they raised its count
    repeats: bool = False  # they were counted before, as for another listing of the same share
    stage: Literal["control", "completion"] | None = None  # of a takeover that has two
    keeps_value: bool = False
    is_early: bool = False  # a merger of a secondary listing: the shares are issued later, with the primary one's
    exchange: str | None = None  # the one that a listing has moved from


@dataclass(slots=True)
class Cash:
    """A payment per old share. `split` is how many shares each old one has become by the open."""

    action: Action
    amount: float
    currency: str
    split: Fraction = ONE

    @property
    def per_share(self) -> float:
        return self.amount if self.split == 1 else float(Fraction(self.amount) / self.split)


class Conversion(NamedTuple):
    """An FX rate that went into a security's price, for an explanation to show."""

    security: str
    base: str
    quote: str
    day: dt.date


@dataclass(slots=True)
class Opening:
    """`before` holds the last quote of each security whose price an effect changed.

    `held` names the shares without a first close that some index holds: only those need a temporary price.
    """

    marks: list[Mark] = field(default_factory=list)
    before: dict[str, Quote] = field(default_factory=dict)
    effects: list[Effect] = field(default_factory=list)
    dividends: list[Cash] = field(default_factory=list)
    specials: list[Cash] = field(default_factory=list)
    held: set[str] = field(default_factory=set)
    conversions: list[Conversion] = field(default_factory=list)
    dividends_of: dict[str, list[Cash]] = field(default_factory=dict)

    def pay(self, dividend: Cash) -> None:
        self.dividends.append(dividend)
        self.dividends_of.setdefault(dividend.action.security, []).append(dividend)
