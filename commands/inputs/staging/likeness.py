"""Whether two rows of different kinds may tell of one event."""

from events.actions import Action
from ledger.rules.terms import share_ratio

# The kinds that one announcement can be mistaken for.
CASH = {"dividend", "special-dividend", "liquidation-distribution", "return-of-capital", "optional-dividend"}
_STOCK = {"split", "bonus-issue", "stock-dividend"}
_VALUED = {"spin-off", "distribution", "other-issue", "rights-issue"}
_ALIKE = (
    CASH | {"split-redemption"},
    _STOCK | {"optional-dividend", "split-redemption"},
    {"rights-issue", "other-issue", "temporary-shares", "bonus-issue"},
    {"repurchase", "redemption"},
    {"spin-off", "distribution"},
    {"delisting", "bankruptcy"},
    {"merger"},
    {"temporary-merge"},
    {"replacement"},
)


def _figures(action: Action) -> tuple[object, ...]:
    return action.amount, action.percent, action.ratio, action.price, action.shares


def _pay_the_same(old: Action, new: Action) -> bool:
    """Cash, and a distribution or a right of just that value."""
    kinds = {old.action, new.action}
    return bool(kinds & CASH and kinds & _VALUED and old.amount and old.amount == new.amount)


def is_restatement(old: Action, new: Action) -> bool:
    """Whether the two can only be one event: they have the same figures, or both take the share over."""
    if {old.action, new.action} <= _STOCK and share_ratio(old) == share_ratio(new):
        return True
    return (
        _figures(old) == _figures(new)
        or _pay_the_same(old, new)
        or (new.action == "merger" and bool(new.amount or new.new))
    )


def _pays_in(action: Action) -> str | None:
    return action.treatment if action.action == "optional-dividend" else None


def are_alike(old: Action, new: Action) -> bool:
    for one, other in ((old, new), (new, old)):
        if (_pays_in(one) == "cash" and other.action in _STOCK) or (_pays_in(one) == "stock" and other.action in CASH):
            return False
    same_scope = (old.index, old.label) == (new.index, new.label)
    return same_scope and (_pay_the_same(old, new) or any({old.action, new.action} <= kinds for kinds in _ALIKE))
