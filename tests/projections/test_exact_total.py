"""The quick sum gives the bits of `math.fsum`."""

import math

import numpy as np
import pytest

from projections.index.sums import Runs, total, totals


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


@pytest.mark.parametrize("spread", [0, 20, 200, 700])
def test_each_run_of_terms_is_exactly_rounded(spread):
    random = np.random.default_rng(spread)
    for _ in range(100):
        scales = 2.0 ** random.integers(-spread, spread + 1, 12)
        runs = [random.uniform(-1, 2, random.integers(1, 400)) * scale for scale in scales]
        runs.append(np.array([*[1.0] * 512, 2.0**-44, 2.0**-200]))  # a tie but for its last term
        assert Runs(list(map(len, runs))).totals(np.concatenate(runs)) == list(map(math.fsum, runs))


def test_a_missing_term_spoils_only_its_own_run():
    first, second = Runs([2, 2]).totals(np.array([1.0, math.nan, 0.1, 0.2]))
    assert math.isnan(first)
    assert second == 0.1 + 0.2
