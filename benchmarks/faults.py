"""`python -m benchmarks.faults`: kill `load`, `publish` and `correct` at random moments, and check what is left.

Each victim is a fork that runs the real command line, so that no kill is spent on Python's start-up. The seed fixes
the market, the commands, the aims and the delays. Where a timed kill lands also depends on the machine.
"""

import argparse
import datetime as dt
import os
import random
import resource
import select
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cli
import commands
from benchmarks.measuring import table
from commands.demo.market import write_csv
from ledger.chain import FAMILY
from ledger.stores.locations import open_store
from ledger.stores.sqlite import PAGE_BYTES

SYMBOL = "SIM"
BASE = dt.date(2025, 1, 7)
# Commands and aims take turns, and 3 and 4 have no common factor, so every pair comes up.
KILLS = ("kill anywhere", "kill in the ledger's write", "kill at a byte of the commit", "kill in the tables' write")
OTHER_FAULTS = ("Ctrl-C anywhere", "Ctrl-C in the ledger's write", "disk full at a byte", "disk nearly full")
COLUMNS = ("runs", "struck", "journal left", "wholly absent", "wholly there")


class State(NamedTuple):
    """What a ledger says, leaving out who wrote it and when."""

    events: list[str]
    levels: str


@dataclass
class Stage:
    """One command, with the files that it starts from and what it does when left alone."""

    arguments: Sequence[str]
    start: Path
    checkpoint: str
    before: State
    after: State
    sizes: tuple[int, int]
    seconds: float


class Victim:
    """The command line in a child process, with both its outputs in one pipe."""

    def __init__(self, ledger: Path, arguments: Sequence[str], prepare: Callable[[], None] | None = None) -> None:
        self.output, theirs = os.pipe()
        sys.stdout.flush()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        self.process = os.fork()
        if not self.process:
            self._run(theirs, ["--ledger", str(ledger), "--operator", "simulation", *arguments], prepare)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        os.close(theirs)

    @staticmethod
    def _run(output: int, arguments: list[str], prepare: Callable[[], None] | None) -> None:
        status = 130
        try:
            os.dup2(output, 1)
            os.dup2(output, 2)
            # The parent's streams may have been files, and would then try to seek in the pipe.
            sys.stdout = sys.stderr = os.fdopen(1, "w", buffering=1)
            if prepare:
                prepare()
            signal.signal(signal.SIGINT, signal.default_int_handler)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
            cli.main(arguments)
        except SystemExit as ending:
            status = int(ending.code or 0)
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(status)

    def await_file(self, path: str) -> None:
        while not os.path.exists(path) and not select.select([self.output], [], [], 0.00005)[0]:
            pass

    def finish(self) -> tuple[int, str]:
        with open(self.output, encoding="utf-8") as output:
            said = output.read()
        return os.waitstatus_to_exitcode(os.waitpid(self.process, 0)[1]), said


def _limit_files(size: int, *, deadly: bool) -> Callable[[], None]:
    """The write that crosses `size` is cut off there. The next one fails, or else the kernel kills the process."""

    def prepare() -> None:
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL if deadly else signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    return prepare


def _strike(ledger: Path, stage: Stage, fault: str, chance: random.Random) -> tuple[int, str]:
    if "byte" in fault or "nearly" in fault:
        size = chance.randrange(*stage.sizes) if "byte" in fault else chance.randrange(20_000)
        return Victim(ledger, stage.arguments, _limit_files(size, deadly="kill" in fault)).finish()
    share, victim = chance.random(), Victim(ledger, stage.arguments)
    if "anywhere" in fault:
        time.sleep(share * stage.seconds)
    else:
        victim.await_file(f"{ledger}.tables-journal" if "tables" in fault else f"{ledger}-journal")
        time.sleep(share**2 * 0.005)
    os.kill(victim.process, signal.SIGINT if "Ctrl-C" in fault else signal.SIGKILL)
    return victim.finish()


def _state(ledger: Path) -> State:
    with open_store(ledger) as store:
        events = [recorded.event.model_dump_json() for recorded in store.read(FAMILY)]
    return State(events, commands.levels(ledger, SYMBOL).render("csv"))


def _write_market(folder: Path, shares: int, days: int, chance: random.Random) -> list[list[str]]:
    """Returns the commands to run on it. Closes on Stockholm's holidays are disregarded, as in real files."""
    names = [f"S{number}" for number in range(shares)]
    dates = [day for step in range(days * 7 // 5) if (day := BASE + dt.timedelta(step)).weekday() < 5]
    closes = [[day, name, f"{chance.uniform(95, 105):.2f}"] for day in dates for name in names]
    listings = [[BASE, name, "XSTO", "SEK"] for name in names]
    basket = [[BASE, SYMBOL, name, chance.randrange(1, 10**6)] for name in names]
    write_csv(folder / "input/securities.csv", ("date", "security", "exchange", "currency"), listings)
    write_csv(folder / "input/baskets.csv", ("effective_date", "index", "security", "index_shares"), basket)
    write_csv(folder / "input/closes.csv", ("date", "security", "close"), closes)
    late = [[day, name, "110.5"] for day in dates[-min(20, days // 2) :] for name in names[::2]]
    write_csv(folder / "late.csv", ("date", "security", "close"), late)
    definition = f'symbol="{SYMBOL}"\ncurrency="SEK"\nexchanges=["XSTO"]\nbase_date={BASE}\nbase_value=1000\n'
    (folder / "index.toml").write_text(definition)
    return [["load", f"{folder}/input"], ["publish"], ["correct", f"{folder}/late.csv", "--reason", "Late closes"]]


def _rehearse(folder: Path, scripts: list[list[str]]) -> list[Stage]:
    """Run each command undisturbed: in a fork for its time, and here so that later forks find everything imported."""
    ledger, stages = folder / "reference" / "index.ledger", []
    ledger.parent.mkdir()
    commands.define(ledger, folder / "index.toml", operator="simulation")
    calls: list[Callable[[Path], object]] = [
        lambda path: commands.load(path, folder / "input", operator="simulation"),
        lambda path: commands.publish(path, operator="simulation"),
        lambda path: commands.correct(path, folder / "late.csv", reason="Late closes", operator="simulation"),
    ]
    for arguments, call in zip(scripts, calls, strict=True):
        before, audit, size = _state(ledger), commands.verify(ledger), ledger.stat().st_size
        start = shutil.copytree(ledger.parent, folder / f"before-{arguments[0]}")
        call(ledger)
        timed, began = shutil.copytree(start, folder / f"timed-{arguments[0]}"), time.perf_counter()
        status, said = Victim(timed / ledger.name, arguments).finish()
        assert status == 0, said
        seconds, grown = time.perf_counter() - began, ledger.stat().st_size
        sizes = min(size, grown - PAGE_BYTES), grown  # A small command may fit in the last page.
        stages.append(Stage(arguments, start, f"{audit.position}:{audit.hash}", before, _state(ledger), sizes, seconds))
    return stages


def _check(holds: bool, promise: str) -> None:
    if not holds:
        raise SystemExit(f"BROKEN: {promise}")


def _trial(folder: Path, stage: Stage, fault: str, chance: random.Random) -> Counter[str]:
    ledger = shutil.copytree(stage.start, folder) / "index.ledger"
    status, said = _strike(ledger, stage, fault, chance)
    where = f"(`{stage.arguments[0]}`, {fault}, status {status})\n{said}"
    journal = any(folder.glob("*-journal"))
    _check("Traceback" not in said, f"no traceback {where}")
    audit = commands.verify(ledger, checkpoint=stage.checkpoint)
    _check(audit.ok, f"the ledger verifies, with all that it held before: {audit.faults} {where}")
    state = _state(ledger)
    _check(state in (stage.before, stage.after), f"the command is wholly there or wholly absent {where}")
    _check(status != 0 or state == stage.after, f"what was acknowledged is there {where}")
    if "disk" in fault and status:
        _check("disk" in said and state == stage.before, f"a full disk is named, and nothing is written {where}")
    again, said = Victim(ledger, stage.arguments).finish()
    _check(again == 0 and _state(ledger) == stage.after, f"running it again finishes the job: {said} {where}")
    _check(commands.verify(ledger, checkpoint=stage.checkpoint).ok, f"the finished ledger verifies {where}")
    shutil.rmtree(folder)
    counts = 1, status != 0, journal, state == stage.before, state == stage.after
    return Counter(dict(zip(COLUMNS, map(int, counts), strict=True)))


def simulate(kills: int, others: int, seed: int, shares: int, days: int) -> dict[str, Counter[str]]:
    """A fault that comes too late to strike is checked like any other, but does not count toward the number."""
    chance, outcomes = random.Random(seed), {fault: Counter[str]() for fault in (*KILLS, *OTHER_FAULTS)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        stages = _rehearse(folder, _write_market(folder, shares, days, chance))
        for faults, wanted in ((KILLS, kills), (OTHER_FAULTS, others)):
            turn = 0
            while sum(outcomes[fault]["struck"] for fault in faults) < wanted:
                fault = faults[turn % len(faults)]
                outcomes[fault] += _trial(folder / "trial", stages[turn % len(stages)], fault, chance)
                turn += 1
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"kills": 500, "others": 100, "seed": 1, "shares": 100, "days": 60}.items():
        parser.add_argument(f"--{name}", type=int, default=default, help=f"default: {default}")
    outcomes = simulate(**vars(parser.parse_args()))
    rows = [[fault, *(counts[column] for column in COLUMNS)] for fault, counts in outcomes.items()]
    table("Faults in load, publish and correct: every check held", ("fault", *COLUMNS), rows)


if __name__ == "__main__":
    main()
