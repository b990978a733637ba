"""A state comes out of a checkpoint as it went in, and shares nothing with another that can change."""

import datetime as dt
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from projections.checkpoints import freeze, same_parts, thaw
from projections.index.basket import Basket
from projections.index.state import IndexState, ListingData, ReferenceData
from projections.market.state import Count, MarketState
from projections.read_tables import MARKET_PART

DAY = dt.date(2026, 3, 31)
names = st.text(st.characters(codec="utf-8"), max_size=3)
fractions = st.fractions(min_value=0) | st.just(1).map(lambda one: Fraction(7**6000, 3 * one))
floats = st.floats(allow_nan=False, allow_infinity=False)


def frozen(market, **indexes):
    """`freeze` of an engine that has these states."""
    engine = SimpleNamespace(take_over=lambda: None, is_current=lambda symbol: True)
    engine.market = SimpleNamespace(state=market, set_aside=None)
    engine.indexes = {symbol: SimpleNamespace(state=state) for symbol, state in indexes.items()}
    return freeze(engine)


def market_of(prices):
    return MarketState(list(prices), *(np.array(list(prices.values()), dtype=float) for _ in range(5)))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.dictionaries(names, st.tuples(fractions, floats, st.floats()), max_size=4))
def test_a_state_is_thawed_with_the_same_bits_and_in_the_same_order(rows):
    market = market_of({name: row[2] for name, row in rows.items()})
    shares = {name: row[0] for name, row in rows.items()}
    market.counts = {name: Count(count, count or None, stated_by=(name, DAY)) for name, count in shares.items()}
    listings = {name: ListingData(name or None, row[1], None, "DKK", row[1], True) for name, row in rows.items()}
    index = IndexState(Basket(shares), touched=set(rows), reference_data={3: ReferenceData(listings=listings)})
    snapshot = thaw(DAY, frozen(market, T=index))
    assert snapshot.indexes == {"T": index}
    assert snapshot.market.counts == market.counts
    assert snapshot.market.price.tobytes() == market.price.tobytes()
    assert list(snapshot.indexes["T"].basket.shares) == list(snapshot.market.counts) == list(rows)


def test_a_table_that_is_remembered_hides_no_change_and_is_not_shared():
    market = market_of({})
    index = IndexState(Basket({f"S{number}": Fraction(number) for number in range(1, 40)}))
    before = frozen(market, T=index)
    for security in index.basket.shares:
        index.basket.shares[security] /= 2
        assert thaw(DAY, frozen(market, T=index)).indexes["T"] == index
    thaw(DAY, before).indexes["T"].basket.shares.clear()
    assert thaw(DAY, before).indexes["T"].basket.shares["S39"] == 39


def test_equal_states_are_told_from_others_whatever_their_order():
    one = frozen(market_of({"A": 1, "B": np.nan}), T=IndexState(Basket({"A": Fraction(1), "B": Fraction(2)})))
    turned = frozen(market_of({"B": np.nan, "A": 1}), T=IndexState(Basket({"B": Fraction(2), "A": Fraction(1)})))
    other = frozen(market_of({"B": 1, "A": np.nan}), T=IndexState(Basket({"B": Fraction(1), "A": Fraction(2)})))
    assert same_parts(one, turned) == {MARKET_PART, "T"}
    assert same_parts(one, other) == set()


def test_bytes_that_are_no_checkpoint_are_refused():
    with pytest.raises(ValueError, match="checkpoint"):
        thaw(DAY, {MARKET_PART: b"cos\nsystem\n"})
