import datetime as dt
import os

import pytest

from benchmarks.nights import FAULTS, Nights


@pytest.mark.skipif(not hasattr(os, "fork"), reason="a run is forked to be killed")
def test_nights_with_every_fault_end_with_the_levels_of_one_clean_load(tmp_path):
    nights = Nights(tmp_path, dt.date(2025, 7, 10), seed=3)
    nights.live([None, *FAULTS, "kill"])
    assert nights.counts["wrong files held"] and nights.counts["restatements"]
    # Nine days of three indexes, each with at least four series.
    assert nights.check() >= 9 * 3 * 4
