"""A corporate action's announced terms. The adjustment that they cause is a projection."""

import datetime as dt
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from events.base import LAST_DAY, Amount, Currency, Day, Fact, Name, Positive, Reason, Symbol


class Terms(NamedTuple):
    """Which columns an action needs, which it may have, and what its `treatment` may be."""

    needs: str = ""
    allows: str = ""
    treatments: str = ""


TERMS = {
    "dividend": Terms("amount", "currency treatment", "ordinary"),
    "special-dividend": Terms("amount", "currency treatment", "special"),
    "liquidation-distribution": Terms("amount", "currency"),
    "return-of-capital": Terms("amount treatment", "currency", "ordinary special"),
    "optional-dividend": Terms("treatment", "amount percent currency", "cash stock"),
    "split": Terms("new old"),
    "bonus-issue": Terms("new old", "treatment", "conditional"),
    "approval": Terms("", "treatment", "approved rejected"),
    "stock-dividend": Terms("percent"),
    "split-redemption": Terms("new old amount treatment", "currency", "ordinary special"),
    "rights-issue": Terms("new old price", "dividend_difference currency method other treatment", "price-only"),
    "other-issue": Terms("method"),
    "issue-result": Terms("shares"),
    "temporary-shares": Terms("other new old price dividend_difference", "currency"),
    "temporary-merge": Terms("other"),
    "repurchase": Terms("new old price", "currency method"),
    "redemption": Terms("new old price", "currency method"),
    "spin-off": Terms("other new old", "amount currency method"),
    "distribution": Terms("other new old", "amount currency method"),
    "spin-off-removal": Terms("", "index treatment", "last-price vwap"),
    "merger": Terms("", "other new old amount currency control_date treatment announced", "replace delete"),
    "delisting": Terms("", "price currency announced"),
    "bankruptcy": Terms("", "price currency"),
    "removal": Terms("", "price currency index"),
    "replacement": Terms("other index reason", "shares"),
    "restriction": Terms("reason", "index price currency"),
    "takeover-agreement": Terms(),
    "exclusion": Terms("reason", "index until"),
    "reinstatement": Terms("reason", "index"),
    "fast-entry": Terms("index reason"),
    "halt": Terms(),
    "resumption": Terms(),
    "face-value-change": Terms("", "amount currency"),
    "discretionary-price": Terms("price treatment reason", "currency", "open close"),
    "discretionary-shares": Terms("index shares reason"),
    "discretionary-count": Terms("shares reason"),
}

# With a `method`, the method decides which terms count (OMX Copenhagen 25 rules, 5.2.2).
_ANNOUNCED = "other new old price amount dividend_difference currency method"
METHOD_TERMS = {
    "inclusion": Terms("other new old", _ANNOUNCED),
    "valuation": Terms("amount", _ANNOUNCED),
    "fixed-price": Terms("", _ANNOUNCED),
}

# Vendors fill in the currency on every row. Where the terms have no amount, it changes nothing.
_ALWAYS_ALLOWED = {"ex_date", "security", "action", "reason", "label", "currency"}
_MAY_BE_ZERO = {"spin-off", "distribution", "merger", "face-value-change", "dividend"}

Count = Annotated[int, Field(gt=0, le=10**12)]


class Action(Fact):
    kind = "actions"
    key_columns = ("security", "action", "other", "index", "label")
    day_column = "ex_date"
    ex_date: Day | None = None
    security: Name
    action: str
    amount: Amount | None = None
    currency: Currency | None = None
    treatment: str | None = None
    percent: Positive | None = None
    new: Count | None = None
    old: Count | None = None
    price: Amount | None = None
    dividend_difference: Amount | None = None
    shares: Amount | None = None
    other: Name | None = None
    control_date: Day | None = None
    method: Literal["inclusion", "valuation", "fixed-price"] | None = None
    index: Symbol | None = None
    until: Day | None = None
    reason: Reason | None = None
    label: Name | None = None
    announced: Day | None = None

    @property
    def day(self) -> dt.date:
        day = self.ex_date or self.control_date
        assert day is not None
        return day

    @property
    def ratio(self) -> Fraction:
        """`new` over `old`; zero if the terms have no shares."""
        return Fraction(self.new or 0, self.old or 1)

    @property
    def terms(self) -> dict[str, str]:
        stated = self.model_dump(mode="json", exclude_none=True, exclude={"ex_date", "security", "action", "row"})
        return {column: str(value) for column, value in stated.items()}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.action not in TERMS:
            raise ValueError(f"{self.action!r} is not an action. The actions are: {', '.join(TERMS)}")
        stated = tuple([column for column, value in self.__dict__.items() if value is not None])
        _check_columns(self.action, self.method, self.treatment, stated)
        for broken, cause in self._conditions():
            if broken:
                raise ValueError(f"{self.action}: {cause}")
        return self

    def _conditions(self) -> list[tuple[bool, str]]:
        action, new, old = self.action, self.new or 0, self.old or 1
        return [
            (not self.ex_date and not self.control_date, "it needs an ex_date"),
            ((self.new is None) != (self.old is None), "new and old go together"),
            (self.other == self.security, "other must be another security"),
            (self.amount == "0" and action not in _MAY_BE_ZERO, "the amount must be above zero"),
            (self.shares == "0" and action != "discretionary-shares", "shares must be above zero"),
            (self.price == "0" and action == "discretionary-price", "the price must be above zero"),
            (self.treatment == "cash" and self.amount is None, "cash needs an amount"),
            (self.treatment == "stock" and self.percent is None, "stock needs a percent"),
            (action == "split-redemption" and new <= old, "new must be above old, as new includes the redeemed share"),
            (action in ("repurchase", "redemption") and new >= old, "new must be below old: not all can be bought"),
            (action == "merger" and self.new is not None and not self.other, "shares in exchange need other"),
            (bool(self.until and self.ex_date and self.until < self.ex_date), "until lies before the ex_date"),
            (
                bool(self.announced and self.announced > (self.ex_date or self.control_date or LAST_DAY)),
                "announced lies after its day",
            ),
        ]


@lru_cache(256)  # Most actions are of a few shapes.
def _check_columns(action: str, method: str | None, treatment: str | None, columns: tuple[str, ...]) -> None:
    terms, stated = TERMS[action], Action.model_fields.keys() & columns
    if method and "method" in (terms.needs + " " + terms.allows).split():
        terms = METHOD_TERMS[method]
    if missing := [column for column in terms.needs.split() if column not in stated]:
        raise ValueError(f"{action} needs {', '.join(missing)}")
    if stray := stated - _ALWAYS_ALLOWED - {*terms.needs.split(), *terms.allows.split()}:
        raise ValueError(f"{action} takes no {', '.join(sorted(stray))}")
    if treatment and treatment not in terms.treatments.split():
        choices = " or ".join(terms.treatments.split())
        raise ValueError(f"the treatment of {action} is {choices}, not {treatment!r}")
