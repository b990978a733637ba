"""One cap-weighted index of 700 shares over 2,500 days: against the peers, at start-up, and at other sizes."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import commands
from benchmarks.markets import DAYS, LAST, SHARES, plain_market
from benchmarks.measuring import ROOT, Cost, cli, megabytes, profile, python, table, timed, together
from benchmarks.release import release_tree
from commands.session import open_family
from ledger.stores.locations import open_store

_LEVELS_NEEDS = "import click, eventsourcing.sqlite; from pydantic import BaseModel, Field"

_REPLAY = """
import gc, sys, time, commands
for _ in range(6):
    gc.collect()
    start = time.process_time()
    assert commands.replay(sys.argv[1]).ok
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


def _best(costs: Iterable[Cost]) -> Cost:
    return min(costs, key=lambda cost: cost.processor)


def _replay_seconds(ledger: Path, tree: Path = ROOT) -> float:
    """All of `replay` within a process: reading, hashing, calculating, comparing, and writing the read tables."""
    done = subprocess.run([sys.executable, "-c", _REPLAY, ledger], cwd=tree, capture_output=True, check=True)
    return min(map(float, done.stdout.split()))


def _read_events(ledger: Path) -> None:
    with open_store(ledger) as store:
        open_family(store, None)


def _peer(folder: Path, name: str, calculate: Callable[[], Any], levels: list[float]) -> tuple[float, Cost, str]:
    rounds, results = range(1 if name == "bt" else 2), []  # bt takes as long as all the others together.
    seconds = min(timed(lambda: results.append(calculate()), time.process_time) for _ in rounds)
    gap = max(abs(theirs / level - 1) for theirs, level in zip(results[0], levels, strict=True))
    assert gap < 1e-9, f"{name}'s levels differ by {gap}"
    return seconds, _best(python("-m", "benchmarks.peers", name, folder) for _ in rounds), f"{gap:.0e}"


def peers(folder: Path) -> None:
    from benchmarks.peers import PEERS

    plain_market(folder)
    ledger, old, release = folder / "index.ledger", folder / "old.ledger", release_tree(folder)
    define, run = map(_best, zip(*(_build(folder) for _ in range(3)), strict=True))
    released = _best(_build_as_released(old, release) for _ in range(2))
    reading = min(timed(lambda: _read_events(ledger), time.process_time) for _ in range(5))
    figures: dict[str, tuple[float, Cost | None, str]] = {
        "index-ledger": (_replay_seconds(ledger), together(define, run), ""),
        "index-ledger, on release 1.0's ledger": (_replay_seconds(old), None, ""),
        "index-ledger, only reading and checking the events": (reading, None, ""),
        "Release 1.0": (_replay_seconds(old, release), released, ""),
    }
    levels = [row.level for row in commands.levels(ledger, "BENCH").rows]
    for name, read in PEERS.items():
        figures[name] = _peer(folder, name, read(folder), levels)
    rows = [
        [
            name,
            f"{seconds:.2f} s",
            *((f"{whole.processor:.1f} s", f"{whole.megabytes:.0f} MB") if whole else ("", "")),
            gap,
        ]
        for name, (seconds, whole, gap) in figures.items()
    ]
    columns = "Tool", "In process", "CSV to levels, whole processes", "Peak memory", "Levels differ by"
    table("Against the peers", columns, rows)
    sizes = megabytes(*(folder / "input").iterdir()), megabytes(ledger), megabytes(old)
    columns = "`define`", "`run`", "Input CSV", "Ledger", "Release 1.0's ledger"
    row = [f"{define.processor:.1f} s", f"{run.processor:.1f} s", *(f"{size:.0f} MB" for size in sizes)]
    table("The parts, and the sizes", columns, [row])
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
            _best(together(*_build(place)) for _ in range(2)).processor,
            _replay_seconds(place / "index.ledger"),
        )
    least = next(iter(costs.values()))
    rows = [
        [size, f"{whole:.2f} s", f"{whole / least[0]:.1f}", f"{replay:.3f} s", f"{replay / least[1]:.1f}"]
        for size, (whole, replay) in costs.items()
    ]
    table("Ten times the shares, or the days", ("Shares × days", "CSV to levels", "Ratio", "Replay", "Ratio"), rows)
