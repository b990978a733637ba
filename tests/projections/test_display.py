from decimal import ROUND_HALF_UP, Context, Decimal

from hypothesis import example, given, settings
from hypothesis import strategies as st

from projections.report import rounded

NUMBERS = st.floats(-1e20, 1e20) | st.integers(-(10**9), 10**9).map(lambda thousandths: thousandths / 1000)


@settings(derandomize=True, max_examples=500, deadline=None)
@given(NUMBERS, st.sampled_from([0, 2, 4]))
@example(5e-05, 4)
def test_display_is_the_shortest_text_rounded_half_up(number, places):
    wanted = Decimal(repr(number)).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP, Context(prec=50))
    assert Decimal(rounded(number, places).replace(",", "")) == wanted
