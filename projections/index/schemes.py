"""The weights that do not go by share counts: equal ones, a given basket's targets, and those by an attribute."""

import datetime as dt
from collections.abc import Collection
from fractions import Fraction

from events.base import as_figure
from projections.index.context import Given, Index
from projections.index.screening import attribute_gap
from projections.market.market import month_number
from projections.report import some


def given_for(index: Index, effective: dt.date) -> Given | None:
    """The basket from outside that a weighting goes by."""
    return index.first_given() if effective == index.base_date else index.given(effective)


def scheme_of(index: Index, effective: dt.date) -> str:
    """The definition's scheme, or "target" if a basket with weights takes its place."""
    given = given_for(index, effective)
    return "target" if given and given.weights else index.methodology.on(effective).weighting.scheme


def attribute_day(index: Index, effective: dt.date, security: str) -> dt.date:
    """A review's reference day. Other weightings, and listings that have come since, go by today."""
    is_review = any(review.effective == effective for review in index.reviews_near(index.market.day))
    data = index.state.reference_data.get(month_number(effective)) if is_review else None
    return data.taken_on if data and data.taken_on and security in data.listings else index.market.day


def _attribute_weights(index: Index, names: Collection[str], effective: dt.date, attribute: str) -> dict[str, Fraction]:
    days, attributes = (
        {name: attribute_day(index, effective, name) for name in names},
        index.market.reference.attributes,
    )
    stated = {name: as_figure(attributes.value(name, attribute, day) or "") for name, day in days.items()}
    weights = {name: Fraction(figure) for name, figure in stated.items() if figure}
    if lacking := sorted(stated.keys() - weights.keys()):
        day = days[lacking[0]]
        cause = attribute_gap(index, attribute, (name for name in lacking if days[name] == day), day)
    elif negative := sorted(name for name, weight in weights.items() if weight < 0):
        cause = f"the attribute {attribute} is below zero on {days[negative[0]]} for {some(negative)}"
    else:
        return weights
    way_out = "Load or correct the attribute (date,security,attribute,value), or screen those listings out."
    raise index.refusal(f"the basket for {effective} cannot be weighted: {cause}", way_out)


def wanted_weights(index: Index, names: Collection[str], effective: dt.date) -> tuple[dict[str, Fraction], str]:
    """Numbers to which the members' weights are to be proportional, and what those numbers are."""
    given, attribute = given_for(index, effective), index.methodology.on(effective).weighting.attribute
    if given and given.weights:
        return {name: given.weights[name] for name in names}, "weight"
    if attribute:
        return _attribute_weights(index, names, effective, attribute), attribute
    return dict.fromkeys(names, Fraction(1)), "weight"
