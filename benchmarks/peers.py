"""The plain market's index, calculated by py-beacon, by bt and by plain pandas.

As a program, `peers.py NAME FOLDER` prints the levels. With --time it prints how long the calculation took.
"""

import logging
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

Calculation = Callable[[], Any]


def _read(folder: Path) -> tuple[Any, Any]:
    closes = pd.read_csv(folder / "input/closes.csv", parse_dates=["date"])
    return closes, pd.read_csv(folder / "input/baskets.csv").set_index("security")["index_shares"]


def beacon(folder: Path, rebalancing: str) -> Calculation:
    """Read the files into memory. The function returned calculates the levels."""
    from beacon.data import DataFetcher, MarketData, ReferenceData
    from beacon.index import IndexCalculator, IndexDefinition, MarketCapWeighted

    logging.getLogger("beacon").setLevel(logging.ERROR)
    closes, shares = _read(folder)
    first, last = str(closes["date"].min().date()), str(closes["date"].max().date())
    prices = closes.rename(columns={"security": "IDENTIFIER", "date": "DATE", "close": "CLOSE"})
    prices["SHARES_OUTSTANDING"] = prices["IDENTIFIER"].map(shares)
    listings = {
        "IDENTIFIER": shares.index,
        "NAME": shares.index,
        "CURRENCY": "SEK",
        "EXCHANGE": "XSTO",
        "DATE_FROM": first,
    }
    data = DataFetcher(MarketData.from_dataframe(prices), ReferenceData.from_dataframe(pd.DataFrame(listings)))
    definition = IndexDefinition(
        index_id="BENCH",
        index_name="Benchmark",
        base_date=first,
        base_value=1000.0,
        currency="SEK",
        eligibility_rules=[],
        weighting_scheme=MarketCapWeighted(),
        rebalancing_frequency=rebalancing,
        calendar="XSTO",
        universe_identifiers=list(shares.index),
    )
    return lambda: IndexCalculator(definition, data).run(end_date=last).index_levels


def backtester(folder: Path) -> Calculation:
    import bt

    closes, shares = _read(folder)
    prices = closes.pivot(index="date", columns="security", values="close")
    values = prices.iloc[0] * shares

    def calculate() -> Any:
        algos = [bt.algos.RunOnce(), bt.algos.WeighSpecified(**(values / values.sum())), bt.algos.Rebalance()]
        test = bt.Backtest(bt.Strategy("BENCH", algos), prices, integer_positions=False, progress_bar=False)
        test.run()
        return test.strategy.prices.loc[prices.index] * 10  # bt starts at 100.

    return calculate


def by_hand(folder: Path) -> Calculation:
    """What a user would write with no tool. It checks nothing, and keeps nothing."""
    closes, shares = _read(folder)

    def calculate() -> Any:
        values = closes.pivot(index="date", columns="security", values="close").ffill().mul(shares).sum(axis=1)
        return values / values.iloc[0] * 1000

    return calculate


# Share counts never change, so rebalancing changes no level, only py-beacon's time. Yearly is the rarest it offers.
PEERS: dict[str, Callable[[Path], Calculation]] = {
    "py-beacon, quarterly": partial(beacon, rebalancing="QUARTERLY"),
    "py-beacon, yearly": partial(beacon, rebalancing="ANNUAL"),
    "bt": backtester,
    "plain pandas": by_hand,
}

if __name__ == "__main__":
    calculation, start = PEERS[sys.argv[1]](Path(sys.argv[2])), time.process_time()
    levels = calculation()
    print(time.process_time() - start if "--time" in sys.argv else levels.to_csv())
