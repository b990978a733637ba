"""The quick sum gives the bits of `math.fsum`."""

import math

import numpy as np
import pytest

from projections.index.levels import total, totals


@pytest.mark.parametrize("spread", [0, 2, 20, 200])
@pytest.mark.parametrize("signs", [(1,), (1, -1)])
def test_the_total_is_exactly_rounded(spread, signs):
    random = np.random.default_rng(spread)
    for _ in range(300):
        count = random.integers(1, 3000)
        values = random.uniform(1, 2, count) * 2.0 ** random.integers(-spread, spread + 1, count)
        values *= random.choice(signs, count)
        assert total(values) == math.fsum(values)
        assert totals(np.array([values, values / 3000])) == [math.fsum(values), math.fsum(values / 3000)]


@pytest.mark.parametrize(("speck", "expected"), [(0, 512), (2.0**-200, 512 + 2.0**-43), (-(2.0**-200), 512)])
def test_a_tie_is_decided_by_the_smallest_term(speck, expected):
    assert total(np.array([*[1.0] * 512, 2.0**-44, speck])) == expected


def test_terms_too_large_to_split_or_missing():
    assert total(np.full(512, 1e200)) == 512e200
    assert math.isnan(total(np.array([*[1.0] * 512, math.nan])))
