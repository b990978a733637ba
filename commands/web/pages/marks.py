"""The days on which an index's value is not simply what its rules gave on complete data."""

import datetime as dt

from events.actions import Action
from events.controls import Finding, IndexHeld
from events.publications import LevelsPublished, LevelsRestated
from ledger.facts import all_entries
from projections.concerns import Concerns
from projections.report import some
from projections.view import View

_NAMED = 3

Notes = dict[dt.date, str]


def _named(finding: Finding) -> str:
    return f"“{finding.control}”" + (f" on {finding.security}" if finding.security else "")


def _overrides(view: View, symbol: str, only: dt.date | None) -> dict[dt.date, list[str]]:
    """Prices and shares that an operator set for a member."""
    index, last = view.reference.index(symbol), view.reference.published_through(symbol) or dt.date.min
    concerns, found = Concerns(view.family), dict[dt.date, list[str]]()
    for action in (entry.fact for entry in all_entries(view.family, Action)):
        if not action.action.startswith("discretionary-") or symbol not in concerns.of_fact(action.kind, action.key):
            continue
        day = index.days.on_or_after(action.day)
        if only in (None, day) and day <= last and index.is_calculated(day):
            engine = view.resume(day, [symbol])
            engine.advance(day)
            if action.index or action.security in engine.indexes[symbol].state.basket:
                what = action.action.removeprefix("discretionary-")
                found.setdefault(day, []).append(f"set the {what} of {action.security} ({action.reason})")
    return found


def exceptions(view: View, symbol: str, day: dt.date | None = None) -> dict[str, Notes]:
    """For all days, or one. On an overridden day an operator set a price or shares, or accepted a finding."""
    family, concerns = view.family, Concerns(view.family)
    carried: Notes = {}
    overridden, doubted = _overrides(view, symbol, day), dict[dt.date, list[str]]()
    records = [*family.events(LevelsPublished, day), *family.events(LevelsRestated, day)]
    for event in (recorded.event for recorded in sorted(records, key=lambda recorded: recorded.position)):
        if symbol not in event.values:
            continue
        carried.pop(event.date, None)
        if exchanges := [name for name in event.carried or () if symbol in concerns.on_exchanges([name])]:
            carried[event.date] = f"{', '.join(exchanges)} had no closes"
        for each in getattr(event, "findings", None) or ():
            name = _named(each)
            if each.index == symbol and each.accepted:
                overridden.setdefault(event.date, []).append(f"accepted the finding {name}")
            elif each.index == symbol and each.holds:
                doubted.setdefault(event.date, []).append(name)
    held: dict[dt.date, list[str]] = {}
    for hold in (recorded.event for recorded in family.events(IndexHeld, day) if recorded.event.index == symbol):
        held.setdefault(hold.date, []).extend(map(_named, hold.findings))
    lanes = {"Held": held, "Overridden": overridden, "Finding": doubted}
    notes = {
        kind: {on: some(dict.fromkeys(names), _NAMED) for on, names in days.items()} for kind, days in lanes.items()
    }
    return {"Carried": carried, **notes}
