"""Costs that must not grow as a ledger gets old and busy, in processor time. Most are set beside release 1.0's."""

import datetime as dt
import random
import shutil
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from benchmarks.markets import LAST, common_base_date, define_nine, nordic_market, users_indexes
from benchmarks.measuring import ROOT, Cost, cli, copied, megabytes, python, side_by_side, table, together
from benchmarks.nights import SIZES
from benchmarks.release import release_tree
from commands.demo.market import FictionalMarket
from ledger.chain import FAMILY
from ledger.definitions import built_in
from ledger.stores.locations import open_store

CORRECTIONS = 40
_ROUNDS = 10
_LIBRARIES = """
import click, eventsourcing.sqlite, pydantic
class Model(pydantic.BaseModel):
    day: int
"""
_OVERVIEW = """
from commands.session import reading
from commands.web.pages.overview import overview_page
with reading({ledger!r}) as view:
    overview_page(view)
"""


def _call(command: str, *arguments: object, **options: object) -> str:
    return f"commands.{command}(ledger, *{[str(each) for each in arguments]}, operator='benchmark', **{options})"


def _do(tree: Path, ledger: Path, calls: Iterable[str]) -> None:
    """Several commands of one version, in one process."""
    python("-c", "\n".join(["import commands", f"ledger = {str(ledger)!r}", *calls]), tree=tree)


def _both(folder: Path, market: FictionalMarket) -> dict[Path, Path]:
    """The release's code and today's, each with a published ledger of its own."""
    ledgers = {release_tree(folder): folder / "old/index.ledger", ROOT: folder / "new/index.ledger"}
    defining = [_call("define", symbol, base_date=str(common_base_date(market))) for symbol in built_in()]
    for tree, ledger in ledgers.items():
        ledger.parent.mkdir()
        _do(tree, ledger, [*defining, _call("load", folder / "input"), _call("publish")])
    return ledgers


def _timed(rounds: int, *works: Callable[[], Cost]) -> list[float]:
    return side_by_side(rounds, *(lambda work=work: work().processor for work in works))


def _row(name: str, old: float, new: float) -> list[str]:
    return [name, f"{old:.2f} s", f"{new:.2f} s", f"{old / new:.1f}"]


def _checkpoint(ledger: Path) -> str:
    with open_store(ledger) as store:
        return "{}:{}".format(*store.head(FAMILY))


def _as_after_a_night(ledger: Path, folder: Path) -> None:
    """The first `run` lists the files of all earlier loads. Later ones find that list."""
    known = shutil.copyfile(folder / "input/securities.csv", folder / "known.csv")
    cli(ledger, "run", known, "--through", LAST - dt.timedelta(days=1))


def short_commands(folder: Path) -> None:
    (release, old), (_, new) = _both(folder, nordic_market(folder, 1)).items()
    _as_after_a_night(new, folder)

    def old_night() -> Cost:
        copy = copied(old)
        return together(cli(copy, "load", folder / "next", tree=release), cli(copy, "publish", tree=release))

    def new_night() -> Cost:
        return cli(copied(new), "run", folder / "next", "--through", LAST)

    rows = [_row("A night: `run`, against `load` and `publish`", *_timed(_ROUNDS, old_night, new_night))]
    rows[0].append("")
    with_numpy = f"import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'; import numpy{_LIBRARIES}"
    for read in ("levels OMXC25 --from 2026-06-01", "explain OMXC25 2026-03-31", "explain OMXNORDIC 2026-06-29"):
        works = partial(cli, old, *read.split(), tree=release), partial(cli, new, *read.split())
        bare = partial(python, "-c", _LIBRARIES if read.startswith("levels") else with_numpy)
        *pair, floor = _timed(_ROUNDS, *works, bare)
        rows.append([*_row(f"`{read}`", *pair), f"{floor:.2f} s"])
    columns = "Work", "Release 1.0", "Today", "Times better", "Only importing the libraries"
    table("Short commands, on nine indexes", columns, rows)


def _late_index(folder: Path) -> Path:
    return users_indexes(folder, 1, dt.date(2026, 6, 1))[0]


def _changes(folder: Path, market: FictionalMarket) -> dict[str, list[str]]:
    draw, first = random.Random(9), market.companies[0]
    row = f"securities date={market.days[0]} security='{first.security}' exchange=XCSE currency=DKK name=Renamed"
    corrections = []
    for place in sorted(draw.sample(range(len(market.days) - 120, len(market.days)), CORRECTIONS)):
        company = draw.choice(market.trading(place) or market.trading(place := place - 1))
        close = f"{float(market.close(place, company)) * 1.01:.2f}"
        fact = f"closes date={market.days[place]} security='{company.security}' close={close}"
        corrections.append(_call("correct", facts=[fact], reason="benchmark", decisions="redo"))
    return {
        "nothing": [],
        "a late definition, published": [_call("define", _late_index(folder)), _call("publish")],
        "a new name in a first row": [_call("correct", facts=[row], reason="benchmark")],
        f"{CORRECTIONS} corrected closes": corrections,
    }


def busy(folder: Path) -> None:
    market = FictionalMarket(SIZES, LAST.replace(year=LAST.year - 3), LAST, seed=9, recounts_a_day=0.3)
    market.actions = [action for action in market.actions if not str(action["security"]).endswith(" SE")]
    market.write(folder / "input")
    ledgers, rows = _both(folder, market), []
    for name, calls in _changes(folder, market).items():
        copies = {tree: copied(ledger) for tree, ledger in ledgers.items()}
        for tree, copy in copies.items():
            _do(tree, copy, calls)
        rows.append(_row(name, *_timed(2, *(partial(cli, copy, "verify", tree=tree) for tree, copy in copies.items()))))
    table(
        "`verify` of nine indexes on 98 listings, three years", ("After", "Release 1.0", "Today", "Times better"), rows
    )


def _life(folder: Path, years: int) -> dict[str, Cost]:
    market, ledger = nordic_market(folder, years), folder / "index.ledger"
    define_nine(ledger, market)
    do = partial(cli, ledger)
    costs = {"`load` all of it": do("load", folder / "input"), "`publish` all of it": do("publish")}
    costs |= {f"`{name}`": do(name) for name in ("replay", "verify", "log", "status")}
    costs["`log`, as json"] = do("log", "--format", "json")
    costs["The web overview"] = python("-c", _OVERVIEW.format(ledger=str(ledger)))
    kept = _checkpoint(ledger)
    _as_after_a_night(ledger, folder)
    costs["A night's `run`"] = do("run", folder / "next", "--through", LAST)
    costs["`verify` of that night, since a checkpoint"] = do("verify", "--checkpoint", kept, "--since-checkpoint")
    do("define", _late_index(folder))
    costs["`status` after a `define`"] = do("status")
    print(f"\nThe ledger of {years} years takes {megabytes(ledger):.0f} MB.")
    return costs


def thirty_years(folder: Path) -> None:
    lives = _life(folder / "one", 1), _life(folder / "thirty", 30)
    rows = [
        [name, *(f"{life[name].processor:.1f} s, {life[name].megabytes:.0f} MB" for life in lives)] for name in lives[0]
    ]
    table("Thirty years of the realistic mix", ("Work", "One year", "Thirty years"), rows)
