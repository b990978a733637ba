"""The tests that a selection sets before it ranks: the user's attributes, a least turnover, one class per issuer."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from events.base import as_figure
from events.methodology import Definition, Selection
from ledger.errors import suggestion
from ledger.rules.ranking import failed_screen, needs_figure
from projections.index.context import Index
from projections.index.figures import Figures
from projections.report import rounded, some


@dataclass
class Screening:
    """`causes` says why a listing is out. `lacking` says which data the review must wait for, if any."""

    causes: dict[str, str] = field(default_factory=dict)
    scores: dict[str, str] = field(default_factory=dict)  # the figures of `rank_by`
    lacking: str | None = None


def attribute_gap(index: Index, name: str, securities: Iterable[str], day: dt.date) -> str:
    """Say that an attribute is missing for some listings, or that it is a label where a figure is needed."""
    attributes = index.market.reference.attributes
    values = {security: attributes.value(security, name, day) for security in sorted(securities)}
    if labels := [f"{security} ({value})" for security, value in values.items() if value]:
        return f"the attribute {name} is no number on {day} for {some(labels)}"
    known = attributes.names()
    near = "" if name in known else suggestion(name, known).strip()
    return f"there is no attribute {name} on {day} for {some(list(values))}" + (f" ({near})" if near else "")


def unweightable(index: Index, definition: Definition, members: Iterable[str], day: dt.date) -> str | None:
    """Say which members lack the figure that they are to be weighted by, so that the announcement can warn of it."""
    if (name := definition.weighting.attribute) is None:
        return None
    attributes = index.market.reference.attributes
    lacking = [security for security in members if not as_figure(attributes.value(security, name, day) or "")]
    return attribute_gap(index, name, lacking, day) if lacking else None


def _needs(definition: Definition, selection: Selection) -> dict[str, bool]:
    """The attributes that a candidate must have, and whether each must be a figure."""
    figures = [selection.rank_by, *(screen.attribute for screen in selection.screens if needs_figure(screen))]
    if selection.without_attribute == "leave-out":
        figures.append(definition.weighting.attribute)
    labels = dict.fromkeys((screen.attribute for screen in selection.screens), False)
    return labels | dict.fromkeys(filter(None, figures), True)


def _test_attributes(index: Index, definition: Definition, names: list[str], day: dt.date, found: Screening) -> None:
    """A missing value holds the review only for a listing that fails no other screen."""
    selection = definition.selection or Selection()
    needs, attributes, gaps = _needs(definition, selection), index.market.reference.attributes, dict[str, list[str]]()
    for security in names:
        stated = {name: value for name in needs if (value := attributes.value(security, name, day))}
        values = {name: value for name, value in stated.items() if not needs[name] or as_figure(value)}
        tests = (failed_screen(values[each.attribute], each) for each in selection.screens if each.attribute in values)
        if cause := next(filter(None, tests), None):
            found.causes[security] = cause
        elif name := next((name for name in needs if name not in values), None):
            found.causes[security] = f"it has no {name}"
            if selection.without_attribute == "hold" or name in stated:
                gaps.setdefault(name, []).append(security)
        elif selection.rank_by:
            found.scores[security] = values[selection.rank_by]
    if not gaps and names:
        # With no value for any listing, the name is misspelt or the file is not loaded.
        gaps = {name: names for name in needs if all(found.causes.get(each) == f"it has no {name}" for each in names)}
    if gaps:
        found.lacking = ", and ".join(attribute_gap(index, name, gaps[name], day) for name in gaps)


def _other_classes(index: Index, candidates: Iterable[Figures]) -> dict[str, str]:
    """Of an issuer's classes the most traded stays; then the larger; then the smaller id."""
    chosen: dict[str, str] = {}
    causes = {}
    for each in sorted(candidates, key=lambda each: (-(each.turnover or 0), -(each.value or 0), each.security)):
        first = chosen.setdefault(index.market.issuer(each.security), each.security)
        if first != each.security:
            causes[each.security] = f"its issuer's class is {first}"
    return causes


def screen(index: Index, definition: Definition, figures: Mapping[str, Figures], day: dt.date) -> Screening:
    """Test the eligible listings on the data of the reference day."""
    selection, found = definition.selection or Selection(), Screening()
    if least := selection.least_turnover:
        short = f"its turnover is below {rounded(least, 0)} {index.currency}"
        found.causes = {name: short for name, each in figures.items() if (each.turnover or 0) < least}
        if figures and not any(each.turnover for each in figures.values()):
            found.lacking = f"there is no turnover for {some(sorted(figures))}"
    if _needs(definition, selection):
        _test_attributes(index, definition, [name for name in figures if name not in found.causes], day, found)
    if selection.one_class_per_issuer:
        found.causes |= _other_classes(index, (each for name, each in figures.items() if name not in found.causes))
    return found
