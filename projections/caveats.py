"""What readers of a value should know about the calculation and the facts behind it."""

import datetime as dt

from events.base import CALCULATION
from events.corrections import CorrectionMade
from ledger.eras import Eras
from ledger.reference import Reference


def old_calculation(reference: Reference, day: dt.date | None = None) -> tuple[str, ...]:
    """A remark if the ledger, or one day of it, is not calculated by the newest rules."""
    if reference.calculation < CALCULATION:
        return (
            f"This ledger uses calculation {reference.calculation}, which has known errata. `upgrade --dry-run` shows "
            f"which of them touch it, and `upgrade` moves it to calculation {CALCULATION}.",
        )
    if day and (used := Eras(reference).on(day).calculation) < CALCULATION:
        return (f"{day} stays under calculation {used}, which has known errata: the upgrade counts from a later day.",)
    return ()


def later_corrections(reference: Reference, first: dt.date, subject: str) -> tuple[str, ...]:
    """A remark if forward corrections count only from after a day that is being published."""
    family = reference.family
    later = [start for start in Eras(reference).starts if start > first]
    return tuple(
        f"{subject} is calculated without correction {position} before {start}, the day from which that counts."
        for start in later
        for position in family.catalog.positions_on(CorrectionMade.topic, start)
    )
