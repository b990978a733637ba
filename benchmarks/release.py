"""Today's code against release 1.0, which is taken from git: nine indexes, and 100 users' indexes."""

import compileall
import io
import subprocess
import tarfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.markets import common_base_date, nordic_market, users_indexes
from benchmarks.measuring import ROOT, cli, copied, megabytes, profile, python, table
from ledger.definitions import built_in

RELEASE = "5515c49"
USERS_INDEXES = 100
_ROUNDS = 4

_DEFINE = """
import sys, commands
ledger, base_date, *indexes = sys.argv[1:]
for index in indexes:
    commands.define(ledger, index, base_date=base_date, operator="benchmark")
"""


_FLOOR = """
import gc, os, sys
gc.disable()
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import cli, commands.queries.replay
from commands.session import open_family
from ledger.stores.locations import open_store
open_family(open_store(sys.argv[1]), None)
"""


def release_tree(folder: Path) -> Path:
    tree = folder / "release"
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(tree, filter="data")
    compileall.compile_dir(tree, quiet=1)
    return tree


def _side_by_side(title: str, folder: Path, base_date: object, indexes: Sequence[object]) -> None:
    """Each version builds a ledger of its own. They take turns, and each figure is the best of the rounds."""
    ledgers = {release_tree(folder): folder / "old/index.ledger", ROOT: folder / "new/index.ledger"}
    seconds: dict[str, dict[Path, float]] = {}

    def measure(tree: Path, ledger: Path, command: str, *arguments: object) -> None:
        taken, best = cli(ledger, command, *arguments, tree=tree).processor, seconds.setdefault(command, {})
        best[tree] = min(taken, best.get(tree, taken))

    for tree, ledger in ledgers.items():
        ledger.parent.mkdir()
        python("-c", _DEFINE, ledger, base_date, *indexes, tree=tree)
        measure(tree, ledger, "load", folder / "input")
    floors = []
    for _ in range(_ROUNDS):
        published = {tree: copied(ledger) for tree, ledger in ledgers.items()}
        for command in ("publish", "replay", "verify"):
            for tree, ledger in published.items():
                measure(tree, ledger, command)
        floors.append(python("-c", _FLOOR, published[ROOT]).processor)
    rows = [(f"`{command}`", *best.values(), "s") for command, best in seconds.items()]
    rows.append(("The ledger", *map(megabytes, published.values()), "MB"))
    shown = [[name, f"{old:.1f} {unit}", f"{new:.1f} {unit}", f"{old / new:.1f}"] for name, old, new, unit in rows]
    table(title, ("Work", "Release 1.0", "Today", "Times better"), shown)
    print(f"\nA process that only starts, and reads and checks the events, takes {min(floors):.1f} s.")
    copy = copied(ledgers[ROOT])
    profile("Where the time goes", {f"`{command}`": (copy, command) for command in ("publish", "replay", "verify")})


def nine(folder: Path) -> None:
    _side_by_side("Nine indexes, three years", folder, common_base_date(nordic_market(folder, 3)), list(built_in()))


def users(folder: Path) -> None:
    base_date = nordic_market(folder, 1).days[0]
    indexes = users_indexes(folder, USERS_INDEXES, base_date)
    _side_by_side(f"{USERS_INDEXES} users' indexes, one year", folder, base_date, indexes)
