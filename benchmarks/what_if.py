"""The cost of a what-if of ten years on 700 shares, against that index's `publish`."""

import shutil
from pathlib import Path

import commands
from benchmarks.markets import nordic_market, plain_market
from benchmarks.measuring import cli, copied, side_by_side, table

LIMIT = 1.5


def _row(ledger: Path, title: str, symbol: str, setting: str) -> list[str]:
    commands.load(ledger, ledger.parent / "input", operator="benchmark")
    published = shutil.copyfile(ledger, ledger.with_name("published.ledger"))
    cli(published, "publish")
    publish, what_if, performance = side_by_side(
        2,
        lambda: cli(copied(ledger), "publish").processor,
        lambda: cli(published, "what-if", symbol, "--set", setting).processor,
        lambda: cli(published, "performance", symbol).processor,
    )
    seconds = [f"{each:.1f} s" for each in (publish, what_if, performance)]
    return [title, f"`{setting}`", *seconds[:2], f"{what_if / publish:.2f}", seconds[2]]


def what_if(folder: Path) -> None:
    plain, nordic = folder / "plain" / "index.ledger", folder / "nordic" / "index.ledger"
    plain_market(plain.parent)
    commands.define(plain, plain.parent / "index.toml", operator="benchmark")
    rows = [_row(plain, "One basket, no actions", "BENCH", "caps.scheduled={limit=0.01,months=[3,6,9,12]}")]
    market = nordic_market(nordic.parent, 10)
    commands.define(nordic, "OMXNORDIC", base_date=market.days[0], operator="benchmark")
    rows.append(_row(nordic, "OMXNORDIC", "OMXNORDIC", "caps.scheduled={limit=0.02,months=[3,6,9,12]}"))
    columns = "Index", "Setting", "`publish`", "`what-if`", f"Ratio (at most {LIMIT})", "`performance`"
    table("A what-if against `publish`, in processor time", columns, rows)
