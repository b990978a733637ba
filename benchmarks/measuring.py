"""Timing functions and whole processes, and printing the results."""

import gc
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean
from threading import Event
from typing import NamedTuple

from benchmarks.stages import STAGES

ROOT = Path(__file__).parent.parent
_MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024

# A child's peak memory starts from its parent's, so a small process in between does the measuring.
_MEASURER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_maxrss, used.ru_utime + used.ru_stime)
"""


class Cost(NamedTuple):
    """`seconds` are by the clock, and `processor` are those of all cores together."""

    seconds: float
    megabytes: float
    processor: float


def together(*costs: Cost) -> Cost:
    seconds, peaks, processor = zip(*costs, strict=True)
    return Cost(sum(seconds), max(peaks), sum(processor))


def python(*arguments: object, tree: Path = ROOT) -> Cost:
    """A whole process, with the code in `tree`."""
    command = [sys.executable, "-S", "-c", _MEASURER, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tree, check=False)
    if done.returncode:
        raise RuntimeError(f"{arguments} failed:\n{done.stderr}")
    seconds, peak, processor = done.stdout.split()
    return Cost(float(seconds), int(peak) * _MAXRSS_UNIT / 1e6, float(processor))


def cli(ledger: Path | str, *arguments: object, tree: Path = ROOT) -> Cost:
    return python("-c", "import cli; cli.main()", "--ledger", ledger, *arguments, tree=tree)


def side_by_side(rounds: int, *works: Callable[[], float]) -> list[float]:
    """The mean of the processor times that each work returns. Each has `rounds` turns or more.

    A shared machine's speed changes by half within a minute. So all run at once on one core, and the quick ones again
    until the slowest is done. A ratio then varies by up to a tenth from run to run.
    """
    times: list[list[float]] = [[] for _ in works]
    ended = Event()

    def repeat(work: Callable[[], float], taken: list[float]) -> None:
        if hasattr(os, "sched_setaffinity"):  # It holds for this thread, and the processes that it starts.
            os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        try:
            while not ended.is_set() and min(map(len, times)) < rounds:
                taken.append(work())
        finally:
            ended.set()

    with ThreadPoolExecutor(len(works)) as pool:
        list(pool.map(repeat, works, times))
    return list(map(fmean, times))


def profile(title: str, runs: Mapping[str, Sequence[object]]) -> None:
    """A table of where the time goes, with a column for each command line."""
    columns = []
    for arguments in runs.values():
        command = [sys.executable, "-m", "benchmarks.stages", "--ledger", *map(str, arguments)]
        seconds = json.loads(subprocess.run(command, capture_output=True, cwd=ROOT, check=True).stdout)
        columns.append({stage: round(100 * part / sum(seconds.values())) for stage, part in seconds.items()})
    rows = ([stage, *(f"{column[stage]}%" for column in columns)] for stage in STAGES if any(c[stage] for c in columns))
    table(title, ("Stage", *runs), rows)


def timed(work: Callable[[], object]) -> float:
    gc.collect()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def copied(ledger: Path) -> Path:
    """A fresh copy to write to, already on disk, so that the timed command does not pay for flushing it."""
    target = ledger.with_name("scratch.ledger")
    for suffix in ("", ".tables"):
        shutil.copyfile(f"{ledger}{suffix}", f"{target}{suffix}")
    os.sync()
    return target


def megabytes(*paths: Path) -> float:
    return sum(path.stat().st_size for path in paths) / 1e6


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [columns, ["---"] * len(columns), *rows]
    print(f"\n### {title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n", flush=True)
