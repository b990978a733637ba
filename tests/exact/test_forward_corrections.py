"""After a forward correction, a ledger goes on as one that was always right, through the next two reviews.

FORWARD_CORRECTIONS=1000 runs the long study, and EXACT_SEED starts it elsewhere.
"""

import os
import random
import shutil
from contextlib import suppress
from dataclasses import replace
from itertools import count, pairwise

import pytest
from exact_facts import DAY
from exact_rules import Rules
from histories import some_mistakes
from ledger_driver import FIRST_SEED, as_toml, load
from mistakes import correction, known_on, news, spoiled
from random_markets import Generator

import commands
from commands.session import reading
from ledger.decisions import all_decisions
from projections.index.decision_sources import NewDecisions

CORRECTIONS = int(os.environ.get("FORWARD_CORRECTIONS", "4"))
PER_MARKET = 50
AMENDMENTS = ("caps.scheduled.limit=0.3", "withholding_tax=0.3", "selection.most_traded=6")
CAPPED = """symbol = "ALL"\ncurrency = "DKK"\nexchanges = ["XCSE"]\nschedule.daily = true\nuniverse.holder_limit = 0.9
caps.scheduled = {limit = 0.2, months = [6, 7, 12, 1]}\ncaps.daily = {trigger = 0.22, limit = 0.2, delay = 1}"""


class Market:
    """A dozen shares with every action, under an index with monthly reviews, a capped daily one and a given one."""

    def __init__(self, folder, seed):
        generator = Generator(seed, {"XCSE": 11, "XSTO": 3}, busy=0.025, days=98).run()
        top = Rules("TOP", "DKK", ("XCSE",), "reviewed", "0.15", largest=8, most_traded=7, cap="0.22", trigger="0.25")
        own = Rules("OWN", "EUR", ("XCSE", "XSTO"), tax="by-country")
        own = replace(own, method=generator.random.choice(("market-cap", "non-market-cap")))
        for day in (generator.base, generator.days[35], generator.days[-30]):
            generator.give_basket(own, day, 6, generator.chance(0.5))
        monthly = (
            as_toml(top).replace("[6, 12]", "[1, 2, 6, 7, 8, 12]").replace("months_before = 2", "months_before = 1")
        )
        self.world, self.base, self.unpublished = generator.world([]), generator.base, folder / "unpublished"
        for text in (monthly, CAPPED, as_toml(own)):
            (folder / "index.toml").write_text(text)
            commands.define(self.unpublished, folder / "index.toml", base_date=self.base, base_value=1000)
        load(self.unpublished, self.world.tables)
        right = shutil.copy(self.unpublished, folder / "right")
        commands.publish(right, through=self.world.last)
        self.levels, self.shares = calculated(right, self.base - DAY, self.world.last)
        with reading(right) as view:
            weightings = (each.event for each in all_decisions(view.family) if each.event.step == "weighting")
            self.reviews = [each.effective for each in weightings if each.cause == "review"]
        self.reviews = [day for day in self.reviews if day < self.world.last]


def calculated(ledger, eve, last):
    """The levels and index shares by index and day: as published through `eve`, and then as `publish` would give."""
    levels, shares = {}, {}
    with reading(ledger) as view:
        published = {symbol: view.reference.published_through(symbol) for symbol in view.reference.indexes}
        engine = view.resume(eve, decider=NewDecisions(view.family, published))
        engine.limits.clear()
        engine.advance(eve)
        for symbol in published:
            if day := max((day for day in view.family.published_days() if day <= eve), default=None):
                while symbol not in view.family.values(day):
                    day -= DAY
                levels[symbol] = {day: view.family.values(day)[symbol].levels}
        for values in engine.run(last):
            assert engine.day > (view.reference.last_published or eve) or values == view.family.values(engine.day)
            for symbol in values:
                basket = engine.indexes[symbol].state.basket
                levels.setdefault(symbol, {})[engine.day] = values[symbol].levels
                shares[symbol, engine.day] = {name: basket.index_shares(name) for name in basket.shares}
    return levels, shares


def returns(levels, eve, last):
    """Each series' daily returns after `eve`, the first from the last level through that day."""
    days = [max(day for day in levels if day <= eve), *(day for day in levels if eve < day <= last)]
    series = [name for name in levels[days[0]] if name not in ("dividend-points", "expiration")]
    return {(day, name): levels[day][name] / levels[was][name] for was, day in pairwise(days) for name in series}


def with_mistakes(tables, today, mistakes):
    """The mistakes lie in the days through today. Later rows that name a missing security are missing too."""
    wrong = past = known_on(tables, today)
    for mistake in mistakes:
        wrong = spoiled(wrong, *mistake)
    future = news(past, tables)
    named = {None, *(row["security"] for row in wrong["securities"] + future["securities"])}
    later = {
        kind: [row for row in rows if {row.get("security"), row.get("other")} <= named] for kind, rows in future.items()
    }
    spoilt = {kind for kind in wrong if wrong[kind] != past.get(kind) or later.get(kind) != future.get(kind)}
    return tables | {kind: wrong[kind] + later.get(kind, []) for kind in spoilt}


def published_wrongly(market, ledger, choice):
    """Publish on wrong facts. Gives the correction that is still due, or None if such facts cannot be published."""
    tables, today = (
        market.world.tables,
        market.base + choice.randint(3, (market.reviews[-2] - market.base).days - 1) * DAY,
    )
    mistakes = some_mistakes(choice, choice.randint(1, 4))
    wrong, amended = with_mistakes(tables, today, mistakes), market.base + choice.randint(1, 3) * DAY
    print(f"{mistakes} through {today}")
    if not (error := correction(tables, wrong)):
        return None
    shutil.copy(market.unpublished, ledger)
    withdrawals = []
    with suppress(commands.Refusal):
        commands.correct(ledger, **error, reason="A wrong delivery")
        if choice.random() < 0.15:
            commands.amend(ledger, "TOP", date=amended, settings=[choice.choice(AMENDMENTS)], reason="A slip")
            withdrawals = [f"methodology date={amended} index=TOP"]
        less_wrong = with_mistakes(tables, today, mistakes[:-1])
        if len(mistakes) > 1 and choice.random() < 0.3 and (part := correction(wrong, less_wrong)):
            commands.publish(ledger, through=today - choice.randint(0, 3) * DAY, carry_missing=True)
            manner = {"forward": choice.random() < 0.7, "decisions": "redo", "carry_missing": True}
            commands.correct(ledger, **part, reason="Found first", **manner)
            wrong = less_wrong
        commands.publish(ledger, through=today, carry_missing=True)
        due = correction(wrong, tables)
        return due and due | {"withdraw": due["withdraw"] + withdrawals}
    return None


@pytest.fixture(scope="module")
def markets(tmp_path_factory):
    built = {}

    def market(number):
        """Some random markets have too few days, or too few shares for their caps. The next seed stands in."""
        for seed in count(number * 100):
            with suppress(commands.Refusal, StopIteration):
                if number not in built:
                    built.clear()
                    built[number] = Market(tmp_path_factory.mktemp("market"), seed)
                break
        return built[number]

    return market


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + CORRECTIONS))
def test_members_shares_and_returns_are_those_of_a_ledger_that_was_always_right(markets, seed, tmp_path):
    market, choice = markets(seed // PER_MARKET), random.Random(seed)
    attempts = (tmp_path / str(attempt) for attempt in count())
    ledger, due = next((path, due) for path in attempts if (due := published_wrongly(market, path, choice)))
    with reading(ledger) as view:
        eve = view.reference.last_published
        restatements = view.family.catalog.positions("levels-restated")
    last = min([day for day in market.reviews if day > eve][1] + DAY, market.world.last)

    commands.correct(ledger, **due, reason="Too old to restate", decisions="redo", forward=True)
    if seed % 10 == 0:  # Publishing and proving take most of the time.
        commands.publish(ledger, through=last)
        assert commands.verify(ledger).faults == ()

    levels, shares = calculated(ledger, eve, last)
    assert shares == {(symbol, day): held for (symbol, day), held in market.shares.items() if eve < day <= last}
    for symbol, right in market.levels.items():
        assert returns(levels[symbol], eve, last) == pytest.approx(returns(right, eve, last), rel=1e-13), symbol
    with reading(ledger) as view:
        assert view.family.catalog.positions("levels-restated") == restatements
    shutil.rmtree(tmp_path)
