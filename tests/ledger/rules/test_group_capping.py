"""Caps by sector and country: the result has the one form that the docs give, or no weights can meet the limits."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from events.methodology import ScheduledCap
from ledger.rules.capping import Unmeetable, scheduled_capping
from ledger.rules.group_capping import Grouping, group_capping

ISSUERS = st.lists(
    st.tuples(st.integers(1, 1000), st.sampled_from("abcd"), st.sampled_from("xyz")), min_size=4, max_size=12
)
LIMITS = st.tuples(*(st.sampled_from(each) for each in ([0.153, 0.257, 1], [0.311, 0.417, 0.6], [0.383, 0.521, 1])))


def capped(issuers, limit, sector_limit, country_limit):
    values, sectors, countries = ({f"I{n}": each[part] for n, each in enumerate(issuers)} for part in range(3))
    groupings = [Grouping("sector", sectors, sector_limit), Grouping("country", countries, country_limit)]
    return values, groupings, lambda: group_capping(values, ScheduledCap(limit=limit), groupings)


def most_weight(issuers, limit, sector_limit, country_limit):
    """The largest flow from sectors through issuers to countries, which is the smallest cut."""
    return min(
        sector_limit * len(cut & set("abcd"))
        + country_limit * len(cut & set("xyz"))
        + limit * sum(not cut & {sector, country} for _, sector, country in issuers)
        for cut in (set(itertools.compress("abcdxyz", bits)) for bits in itertools.product((0, 1), repeat=7))
    )


@settings(max_examples=80, derandomize=True, deadline=None)
@given(ISSUERS, LIMITS)
def test_the_weights_are_values_times_the_factors_of_full_groups(issuers, limits):
    values, groupings, cap = capped(issuers, *limits)
    if most_weight(issuers, *limits) < 1:
        with pytest.raises(Unmeetable):
            cap()
        return
    weights = cap().weights
    assert math.fsum(weights.values()) == pytest.approx(1)
    assert max(weights.values()) <= limits[0] + 1e-11
    full = []
    for grouping in groupings:
        totals = grouping.totals(weights)
        assert max(totals.values()) <= grouping.limit + 1e-11
        full += [(grouping.of, group) for group, total in totals.items() if total > grouping.limit - 1e-9]
    # In logarithms, weight / value is one scale less a cut for each full group, for all below their own limit.
    free = [issuer for issuer in values if weights[issuer] < limits[0] - 1e-9]
    terms = np.array([[1.0, *(of[issuer] == group for of, group in full)] for issuer in free])
    ratios = np.log([weights[issuer] / values[issuer] for issuer in free])
    assert terms @ np.linalg.lstsq(terms, ratios, rcond=None)[0] == pytest.approx(ratios, abs=1e-9)


@pytest.mark.parametrize("cap", [ScheduledCap(limit=0.25), ScheduledCap(limit=0.2, large_limit=0.35, large_total=0.35)])
def test_a_group_limit_that_does_not_bind_changes_nothing(cap):
    values = dict(zip("ABCDEF", (50.0, 24.0, 10.0, 8.0, 5.0, 3.0), strict=True))
    grouped = group_capping(values, cap, [Grouping("sector", {name: name for name in values}, 0.9)])
    assert grouped.factors == pytest.approx(scheduled_capping(values, cap).factors, rel=1e-14)


def test_limits_that_are_met_only_with_a_weight_of_zero_are_refused():
    """Half for each sector and each country leaves nothing for the issuer that is in both of the larger groups."""
    *_, cap = capped([(10, "a", "x"), (10, "a", "y"), (10, "b", "x")], 1, 0.5, 0.5)
    with pytest.raises(Unmeetable, match="while every issuer keeps a weight"):
        cap()
