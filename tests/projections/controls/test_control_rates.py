"""A quick sample of `benchmarks.controls`, on the real closes."""

import pytest

from benchmarks.controls import trials_on


@pytest.mark.parametrize(("name", "most_held"), [("omxc25", 0.05), ("nifty50", 0.02)])
def test_seeded_errors_are_held_and_few_clean_days_are(name, most_held, real_data, tmp_path):
    with trials_on(real_data, tmp_path, name) as trials:
        assert trials.clean_held <= most_held * len(trials.clean)
        assert all(trials.wrong_close(0.01, 0.5, 0.75, 1.3, 10) for _ in range(25))
        for fault in (trials.repeated_file, trials.cut_file, trials.frozen_price):
            assert all(fault() for _ in range(5))
        # The trials would prove nothing if they held a close that is right.
        assert not any(trials.wrong_close(1) for _ in range(10))
