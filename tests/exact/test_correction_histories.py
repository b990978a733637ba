"""Random histories of loads, publications and corrections, over a period with a review and cappings."""

import tempfile

import pytest
import random_markets
from histories import History, some_mistakes
from hypothesis import HealthCheck, Phase, given, note, seed, settings
from hypothesis import strategies as st
from ledger_driver import FIRST_SEED, WIDTH, build, first_difference, published, seeds
from mistakes import correction

import commands


def histories(count):
    """A history takes a second or two, so a failing one is shown step by step, not shrunk."""
    chosen = settings(
        max_examples=count * WIDTH,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    return lambda test: seed(FIRST_SEED)(chosen(given(choice=st.randoms(use_true_random=True))(test)))


@pytest.fixture(scope="module")
def markets(tmp_path_factory):
    """Draws a market, and gives it with the ledger that had its right data from the start."""
    built = {}

    def draw(choice):
        number = choice.choice(seeds(1))
        note(f"market {number}")
        if number not in built:
            world = random_markets.mixed(number, busy=0.03)
            built[number] = world, build(tmp_path_factory.mktemp("right") / "ledger", world)
        return built[number]

    return draw


@histories(4)
def test_wrong_data_and_redo_give_the_bits_of_right_data(markets, choice):
    world, right = markets(choice)
    with tempfile.TemporaryDirectory() as folder:
        history = History(folder, world, some_mistakes(choice, 5))
        history.advance(choice.randint(10, 45))
        # Without a choice, a correction that changes a decision in force is refused.
        history.play(choice, [{"decisions": "redo"}, {"decisions": "redo"}, {}], steps=6)
        history.advance(99)
        if change := correction(history.known, world.tables):
            commands.correct(history.ledger, **change, reason="All is right now", decisions="redo")
        commands.publish(history.ledger, through=world.last)
        assert first_difference(published(history.ledger, world), published(right, world)) is None
        history.check_the_past()


@histories(3)
def test_the_past_stays_and_verifies_whatever_the_operator_chooses(markets, choice):
    manners = [{"decisions": each, "forward": forward} for each in ("keep", "redo") for forward in (False, True)]
    with tempfile.TemporaryDirectory() as folder:
        history = History(folder, markets(choice)[0], some_mistakes(choice, 5))
        history.advance(choice.randint(10, 45))
        history.remember()
        history.play(choice, manners, steps=7)
        history.advance(99)
        history.check_the_past()
        assert commands.replay(history.ledger).faults == ()
