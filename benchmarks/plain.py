"""One cap-weighted index of 700 shares over 2,500 days: against the peers, at start-up, and at other sizes."""

import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean

import commands
from benchmarks.markets import DAYS, LAST, SHARES, plain_market
from benchmarks.measuring import ROOT, Cost, cli, megabytes, profile, python, side_by_side, table, together
from benchmarks.peers import PEERS
from benchmarks.release import release_tree

_TARGETS = "py-beacon, quarterly", "plain pandas"
_LEVELS_NEEDS = "import click, eventsourcing.sqlite; from pydantic import BaseModel, Field"

# Each prints the times of its turns within one process. The first turn also pays for imports, and does not count.
_TURNS = """
import gc, sys, time, commands

def replay():
    assert commands.replay(sys.argv[1]).ok

def read():
    from commands.session import open_family
    from ledger.stores.locations import open_store
    with open_store(sys.argv[1]) as store:
        open_family(store, None)

for _ in range(6):
    gc.collect()
    start = time.process_time()
    {work}()
    print(time.process_time() - start)
"""


def _define(ledger: Path, tree: Path = ROOT) -> Cost:
    for file in ledger.parent.glob(f"{ledger.name}*"):
        file.unlink()
    return cli(ledger, "define", ledger.parent / "index.toml", tree=tree)


def _build(folder: Path) -> tuple[Cost, Cost]:
    ledger = folder / "index.ledger"
    return _define(ledger), cli(ledger, "run", folder / "input", "--through", LAST)


def _build_as_released(ledger: Path, tree: Path) -> Cost:
    steps = [("load", ledger.parent / "input"), ("publish",)]
    return together(_define(ledger, tree), *(cli(ledger, *step, tree=tree) for step in steps))


def _printed(*arguments: object, tree: Path = ROOT) -> list[float]:
    done = subprocess.run([sys.executable, *map(str, arguments)], cwd=tree, capture_output=True, check=True)
    return list(map(float, done.stdout.split()))


def _in_process(ledger: Path, work: str = "replay", tree: Path = ROOT) -> float:
    """All of `replay` is reading, hashing, calculating, comparing, and writing the read tables."""
    return fmean(_printed("-c", _TURNS.format(work=work), ledger, tree=tree)[1:])


def _peer(folder: Path, name: str) -> Cost:
    return python("-m", "benchmarks.peers", name, folder)


def _peer_in_process(folder: Path, name: str) -> float:
    return _printed("-m", "benchmarks.peers", name, folder, "--time")[0]


def _from_csv(folder: Path, release: Path) -> None:
    ledger, peaks, runs = folder / "index.ledger", dict[str, float](), list[float]()

    def ours() -> Cost:
        define, run = _build(folder)
        runs.append(run.processor)
        return together(define, run)

    def seconds(name: str, work: Callable[[], Cost]) -> float:
        _, peaks[name], taken = work()
        return taken

    works = {"index-ledger": ours, "Release 1.0": partial(_build_as_released, folder / "old.ledger", release)}
    works |= {name: partial(_peer, folder, name) for name in _TARGETS}
    means = dict(zip(works, side_by_side(2, *(partial(seconds, *each) for each in works.items())), strict=True))
    rows = [[name, f"{mean:.2f} s", f"{peaks[name]:.0f} MB"] for name, mean in means.items()]
    rows.insert(1, ["Of that, `run`", f"{fmean(runs):.2f} s", ""])
    table("From CSV to levels, whole processes", ("Tool", "Time", "Peak memory"), rows)
    levels, rows = [row.level for row in commands.levels(ledger, "BENCH").rows], []
    for name, read in PEERS.items():
        calculation, start = read(folder), time.process_time()
        gap = max(abs(theirs / level - 1) for theirs, level in zip(calculation(), levels, strict=True))
        assert gap < 1e-9, f"{name}'s levels differ by {gap}"
        rows.append([name, f"{gap:.0e}", f"{time.process_time() - start:.1f} s"])
    table("Each peer by itself", ("Tool", "Levels differ by", "In process"), rows)


def _replays(folder: Path, release: Path) -> None:
    ledger, old = folder / "index.ledger", folder / "old.ledger"
    copy, old_copy = (shutil.copyfile(each, folder / f"copy-of-{each.name}") for each in (ledger, old))
    works = {
        "index-ledger": partial(_in_process, ledger),
        "Of that, reading and checking the events": partial(_in_process, copy, "read"),
        "index-ledger, on release 1.0's ledger": partial(_in_process, old_copy),
        "Of that, reading and checking its events": partial(_in_process, old_copy, "read"),
        "Release 1.0": partial(_in_process, old, tree=release),
        _TARGETS[0]: partial(_peer_in_process, folder, _TARGETS[0]),
    }
    means = side_by_side(2, *works.values())
    rows = [[name, f"{mean:.3f} s", f"{means[-1] / mean:.1f}"] for name, mean in zip(works, means, strict=True)]
    table("All of `replay`, in process", ("Tool", "Time", "Times better than py-beacon"), rows)


def peers(folder: Path) -> None:
    plain_market(folder)
    ledger, old, release = folder / "index.ledger", folder / "old.ledger", release_tree(folder)
    _from_csv(folder, release)
    _replays(folder, release)
    sizes = megabytes(*(folder / "input").iterdir()), megabytes(ledger), megabytes(old)
    table("The sizes", ("Input CSV", "Ledger", "Release 1.0's ledger"), [[f"{size:.0f} MB" for size in sizes]])
    _define(ledger)
    runs = {"`run`": (ledger, "run", folder / "input", "--through", LAST), "`replay`": (ledger, "replay")}
    profile("Where the time goes", runs)
    _start_up(ledger)


def _start_up(ledger: Path) -> None:
    pairs = {
        "`--help`": (lambda: cli(ledger, "--help"), "import click"),
        "`levels`, one month": (lambda: cli(ledger, "levels", "BENCH", "--from", "2026-06-01"), _LEVELS_NEEDS),
        "`levels`, 2,500 days as csv": (lambda: cli(ledger, "levels", "BENCH", "--format", "csv"), _LEVELS_NEEDS),
        "`levels`, 2,500 days as a table": (lambda: cli(ledger, "levels", "BENCH"), _LEVELS_NEEDS),
    }
    rows = []
    for name, (work, imports) in pairs.items():
        runs = [(work().seconds, python("-c", imports).seconds) for _ in range(21)]
        ours, bare = map(min, zip(*runs, strict=True))
        rows.append([name, f"{ours * 1000:.0f} ms", f"{bare * 1000:.0f} ms", f"{ours / bare:.2f}"])
    table("Start-up", ("Command", "Whole process", "Bare import", "Ratio"), rows)


def scaling(folder: Path) -> None:
    costs = {}
    for shares, days in ((SHARES, DAYS // 10), (SHARES * 10, DAYS // 10), (SHARES, DAYS)):
        place = folder / f"{shares}x{days}"
        plain_market(place, shares, days)
        costs[f"{shares:,} × {days:,}"] = (
            min(together(*_build(place)).processor for _ in range(2)),
            _in_process(place / "index.ledger"),
        )
    least = next(iter(costs.values()))
    rows = [
        [size, f"{whole:.2f} s", f"{whole / least[0]:.1f}", f"{replay:.3f} s", f"{replay / least[1]:.1f}"]
        for size, (whole, replay) in costs.items()
    ]
    table("Ten times the shares, or the days", ("Shares × days", "CSV to levels", "Ratio", "Replay", "Ratio"), rows)
