"""`limits`: show or set how far a fact may go before a control reports it."""

import math
from collections.abc import Sequence
from typing import Literal

from commands.authority import Proposed
from commands.session import AsKnown, Location, proposing, reading, require_reason
from events.base import Model
from events.controls import LimitsSet
from ledger.errors import Refusal
from projections.controls.limits import Limits, stated_limits
from projections.report import Listed, Rows, rows_of, text_table
from projections.view import View

_MOST_DAYS = 60


class Limit(Model):
    """A limit that is off has no value. `position` is that of the event that set it."""

    limit: str
    value: float | None
    default: float
    position: int | None


class LimitsInForce(Listed):
    rows: tuple[Limit, ...]

    def _table(self) -> Rows:
        return rows_of(Limit, self.rows)

    def _text(self) -> str:
        columns, rows = self._table()
        return text_table(columns, [[name, "off" if value is None else value, *rest] for name, value, *rest in rows])


def _setting(text: str) -> tuple[str, float | Literal["off", "default"]]:
    name, _, value = (part.strip() for part in text.partition("="))
    if (name := name.replace("-", "_")) not in Limits._fields:
        raise Refusal(f"There is no limit {name!r}", f"The limits are: {', '.join(Limits._fields)}.")
    if value == "default":
        return name, "default"
    if value == "off" and not name.startswith("least_"):
        return name, "off"
    try:
        number = float(value.removesuffix("%")) / (100 if value.endswith("%") else 1)
    except ValueError:
        number = math.nan
    if name.endswith("_days"):
        is_sound, wanted = number.is_integer() and 1 <= number <= _MOST_DAYS, f"whole days from 1 to {_MOST_DAYS}"
    elif name.endswith(("_multiple", "_basis_points")):
        is_sound, wanted = 0 <= number < math.inf, "a number of 0 or more"
    else:
        # 20 for 20% would switch a control off unnoticed.
        is_sound, wanted = 0 <= number <= 1, "a fraction from 0 to 1, such as 0.2 or 20%"
    if not is_sound:
        others = "default" if name.startswith("least_") else "off or default"
        raise Refusal(f"{name} cannot be {value!r}", f"Give {wanted}, or {others}.")
    return name, number


def _in_force(view: View, symbol: str | None) -> LimitsInForce:
    stated, rows = stated_limits(view.family, symbol), []
    for name, default in Limits()._asdict().items():
        value, position = stated.get(name, (default, None))
        rows.append(Limit(limit=name, value=None if value == math.inf else value, default=default, position=position))
    return LimitsInForce(rows=tuple(rows))


def limits(
    ledger: Location,
    index: str | None = None,
    *,
    settings: str | Sequence[str] = (),
    reason: str | None = None,
    operator: str | None = None,
    dry_run: bool = False,
    as_known: AsKnown = None,
) -> LimitsInForce | Proposed:
    """The controls' limits for one index, or those for all. `settings` such as "move=0.25" change them first."""
    if not settings:
        with reading(ledger, as_known) as view:
            return _in_force(view, view.resolve(index)[0].symbol if index else None)
    if as_known is not None:
        raise Refusal("Limits are set on the ledger as it is now", "Leave out --as-known.")
    wanted, why = (
        dict(map(_setting, [settings] if isinstance(settings, str) else settings)),
        require_reason(reason or ""),
    )

    def work(view: View) -> LimitsInForce:
        symbol = view.resolve(index)[0].symbol if index else None
        view.family.record(LimitsSet(index=symbol, limits=wanted, reason=why))
        return _in_force(view, symbol)

    return proposing(ledger, operator, "limits", work, dry_run=dry_run)
