"""Designed and derived indexes against the exact calculation, to 1e-12 relative."""

from dataclasses import replace
from fractions import Fraction

import pytest
from exact_derived import Derived, derived_levels
from exact_design import Design, DesignedIndex
from exact_facts import DAY, Facts, month_start
from exact_market import Market
from ledger_driver import disagreement, load, seeds
from random_markets import CASH, STOCK, Generator

import commands

DERIVED = (
    Derived("EURO", "BUFFER", "EUR", series="gross"),
    Derived("FEE", "BUFFER", "USD", series="gross", rate="0.05"),
    Derived("POINTS", "TARGET", "DKK", points="50"),
    Derived("THRICE", "SCORE", "SEK", factor="3", interest="CASH", rate="0.01"),
    Derived("INVERSE", "THRICE", "SEK", factor="-1", interest="CASH"),
    Derived("EXCESS", "PRICE", "DKK", financing="-1", interest="CASH"),
    Derived("DOOMED", "BUFFER", "DKK", points="20000"),
)


def design_toml(rules):
    lines = [f'currency = "{rules.currency}"\nexchanges = {list(rules.exchanges)}']
    if rules.month and rules.scheme != "target":
        lines.append(f'[schedule]\nmonths = [{rules.month}]\neffective = "last-trading-day"')
    if rules.size:
        lines.append('[universe]\nexcluded_sectors = ["302040", "302050"]\nrequired = ["icb_sector", "segment"]')
        lines.append(f"[selection]\nlargest = {rules.size}\none_class_per_issuer = {str(rules.one_class).lower()}")
        lines += [f"buffer = {list(rules.buffer)}"] * bool(rules.buffer)
        lines += [f"least_turnover = {rules.least_turnover}"] * bool(rules.least_turnover)
        lines += ['rank_by = "score"\nscreens = [{ attribute = "rating", none_of = ["junk"] }]'] * rules.by_score
    if rules.scheme in ("price", "attribute"):
        lines.append(f'[weighting]\nscheme = "{rules.scheme}"' + '\nattribute = "score"' * (rules.scheme != "price"))
    if rules.group:
        group = rules.group.removeprefix("icb_")
        lines.append(f"[caps.scheduled]\nlimit = {rules.limit}\n{group}_limit = {rules.group_limit}")
        lines += [f"country_limit = {rules.country_limit}"] * bool(rules.country_limit)
    if rules.resets:
        lines.append(f'[dividend_points]\nreset_month = {rules.month}\nreset_after = "last-thursday"')
    return "\n".join(lines)


def derived_toml(rules):
    lines = [f'underlying = "{rules.underlying}"\nunderlying_series = "{rules.series}"\ncurrency = "{rules.currency}"']
    if rules.interest:
        lines.append(f'[leverage]\nfactor = {rules.factor}\ninterest = "{rules.interest}"')
        lines += [f"financing = {rules.financing}"] * bool(rules.financing)
    lines += [f"[decrement]\n{name} = {fee}" for name in ("rate", "points") if (fee := getattr(rules, name)) != "0"]
    return "\n".join(lines)


def agreed(ledger, generator, designs, derived=()):
    base, last, tables = generator.base, generator.last, generator.world([]).tables
    for rules in (*designs, *derived):
        text = derived_toml(rules) if rules in derived else design_toml(rules)
        ledger.with_name("index.toml").write_text(f'symbol = "{rules.symbol}"\n{text}')
        commands.define(ledger, ledger.with_name("index.toml"), base_date=base, base_value=1000.0)
    load(ledger, tables)
    commands.publish(ledger, through=last)
    market = Market(Facts(tables), last + 10 * DAY)
    indexes = {rules.symbol: DesignedIndex(replace(rules, base_date=base), market, last) for rules in designs}
    assert [found for index in indexes.values() if (found := disagreement(ledger, index, 12))] == []
    return indexes


def add_own_data(generator):
    """Sectors and countries by issuer, attributes that change now and then, and an interest rate with gaps."""
    choose, tables, groups = generator.random, generator.tables, {}
    tables |= {"holders": [], "attributes": [], "interest": []}
    for row in tables["securities"]:
        sector, country = groups.setdefault(row["issuer"], (f"{1 + len(groups) % 4}01010", "ABC"[len(groups) % 3] * 2))
        row |= {"country": country} | ({"icb_sector": sector} if "icb_sector" in row else {})
    for name in (company.name for company in generator.companies):
        for day in (generator.first, *choose.sample(generator.days[1:], 3)):
            generator.add("attributes", date=day, security=name, attribute="score", value=choose.randint(5, 40) / 10)
            rating = choose.choice(["junk", *["sound"] * 7])
            generator.add("attributes", date=day, security=name, attribute="rating", value=rating)
    for place, day in enumerate(generator.days):
        if place % 3 != 2:
            generator.add("interest", date=day, name="CASH", rate=choose.randint(-100, 500) / 10_000)


def give_weights(generator, day):
    listed = [company for company in generator.companies if company.first == generator.first]
    cuts = [0, *sorted(generator.random.sample(range(1, 1000), 7)), 1000]
    for company, low, high in zip(generator.random.sample(listed, 8), cuts, cuts[1:], strict=False):
        generator.add("baskets", effective_date=day, index="TARGET", security=company.name, weight=(high - low) / 1000)


@pytest.mark.parametrize("seed", seeds(1))
def test_selections_weights_caps_and_what_is_derived_from_them(tmp_path, seed):
    generator = Generator(seed, {"XCSE": 36}, actions=CASH + STOCK, busy=0.08).run()
    add_own_data(generator)
    for day in (generator.base, generator.facts.calendar("XCSE").shift(month_start(generator.review, 1), -1)):
        give_weights(generator, day)
    own = Design("", "DKK", ("XCSE",), month=generator.review.month)
    designs = [
        replace(
            own, symbol="BUFFER", size=16, buffer=(10, 22), least_turnover=150_000_000, one_class=True, resets=True
        ),
        replace(own, symbol="SCORE", scheme="attribute", size=14, buffer=(8, 20), by_score=True),
        replace(own, symbol="PRICE", scheme="price", size=12, currency="EUR", group="country", group_limit="0.5"),
        replace(own, symbol="SECTORS", size=20, limit="0.12", group="icb_sector", group_limit="0.28"),
        replace(own, symbol="BOTH", size=24, limit="0.1", group="icb_sector", group_limit="0.28", country_limit="0.35"),
        replace(own, symbol="TARGET", scheme="target"),
    ]
    indexes = agreed(tmp_path / "ledger", generator, designs, DERIVED)
    if seed == 0:
        assert {"buffer", "turnover", "class", "screen", "icb_sector", "three limits at once"} <= set().union(
            *(i.covered for i in indexes.values())
        )
    currencies, levels = {rules.symbol: rules.currency for rules in (*designs, *DERIVED)}, {}
    for rules in DERIVED:
        source = indexes.get(rules.underlying)
        followed = (
            {d: r.levels[rules.series] for d, r in source.results.items()} if source else levels[rules.underlying]
        )
        facts = indexes["TARGET"].facts
        exact = levels[rules.symbol] = derived_levels(rules, facts, followed, currencies[rules.underlying], 1000)
        ours = {row.date: row.level for row in commands.levels(tmp_path / "ledger", rules.symbol).rows}
        assert ours == pytest.approx({day: float(level) for day, level in exact.items()}, rel=1e-12, abs=1e-10)
    assert levels["DOOMED"][generator.last] == Fraction(0)


@pytest.mark.parametrize("seed", seeds(2))
def test_price_weighting_through_every_action(tmp_path, seed):
    generator = Generator(seed, {"XCSE": 16}, busy=0.1).run()
    rules = Design("PRICE", "DKK", ("XCSE",), scheme="price")
    generator.give_basket(rules, generator.base, 11, with_shares=False)
    assert {"split", "bonus-issue", "rights-issue"} & agreed(tmp_path / "ledger", generator, [rules])["PRICE"].covered
