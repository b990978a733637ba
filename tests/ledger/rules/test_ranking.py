import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from events.methodology import Screen
from ledger.rules.ranking import buffered, failed_screen

RANKED = list("ABCDEFGHIJ")


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 12), min_size=3, max_size=3), st.sets(st.sampled_from(RANKED)))
def test_a_buffer_fills_every_place_and_keeps_its_own_choice(numbers, members):
    sure, size, last = sorted(numbers)
    order = buffered(RANKED, size, (sure, last), members)
    assert sorted(order) == RANKED
    assert set(RANKED[:sure]) <= set(order[:size]) <= {*RANKED[:size], *members.intersection(RANKED[:last])}
    assert buffered(RANKED, size, (sure, last), order[:size]) == order
    assert buffered(RANKED, size, (sure, last), ()) == RANKED


@pytest.mark.parametrize(
    ("value", "tests", "passes"),
    [
        ("0.1", {"at_least": 0.1, "at_most": 0.1}, True),
        ("0.100000000000000000001", {"at_most": 0.1}, False),
        ("-0.5", {"at_least": 0}, False),
        ("aa", {"one_of": ["AA", "A"]}, True),
        ("B", {"one_of": ["AA", "A"]}, False),
        ("1.5", {"none_of": ["1.50"]}, False),
    ],
)
def test_screens_compare_decimals_and_ignore_the_case_of_labels(value, tests, passes):
    assert (failed_screen(value, Screen(attribute="score", **tests)) is None) == passes
