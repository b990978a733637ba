"""Today's code against release 1.0, which is taken from git: nine indexes, and 100 users' indexes."""

import compileall
import io
import shutil
import subprocess
import tarfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from benchmarks.markets import common_base_date, nordic_market, users_indexes
from benchmarks.measuring import ROOT, cli, copied, megabytes, profile, python, side_by_side, table
from ledger.definitions import built_in

RELEASE = "5515c49"
USERS_INDEXES = 100
_ROUNDS = 2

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


def _on_a_copy(ledger: Path, command: Sequence[object], tree: Path) -> float:
    return cli(copied(ledger), *command, tree=tree).processor


def _compare(title: str, folder: Path, base_date: object, indexes: Sequence[object]) -> None:
    """Each version builds a ledger of its own."""
    ledgers = {release_tree(folder): folder / "old/index.ledger", ROOT: folder / "new/index.ledger"}
    for tree, ledger in ledgers.items():
        ledger.parent.mkdir()
        python("-c", _DEFINE, ledger, base_date, *indexes, tree=tree)
    rows = []

    def measure(*command: object, others: Sequence[Callable[[], float]] = ()) -> list[float]:
        """Time a command on fresh copies. Returns the times of the others."""
        works = (partial(_on_a_copy, ledger, command, tree) for tree, ledger in ledgers.items())
        old, new, *rest = side_by_side(_ROUNDS, *works, *others)
        rows.append([f"`{command[0]}`", f"{old:.2f} s", f"{new:.2f} s", f"{old / new:.1f}"])
        return rest

    def go_on(*command: object) -> None:
        for tree, ledger in ledgers.items():
            cli(ledger, *command, tree=tree)

    measure("load", folder / "input")
    go_on("load", folder / "input")
    loaded = shutil.copytree(folder / "new", folder / "loaded") / "index.ledger"
    measure("publish")
    go_on("publish")
    [floor] = measure("replay", others=[lambda: python("-c", _FLOOR, ledgers[ROOT]).processor])
    rows.append(["Only starting, and reading and checking the events", "", f"{floor:.2f} s", ""])
    measure("verify")
    old, new = map(megabytes, ledgers.values())
    rows.append(["The ledger", f"{old:.1f} MB", f"{new:.1f} MB", f"{old / new:.1f}"])
    table(title, ("Work", "Release 1.0", "Today", "Times better"), rows)
    profile("Where the time goes", {f"`{command}`": (loaded, command) for command in ("publish", "replay", "verify")})


def nine(folder: Path) -> None:
    _compare("Nine indexes, three years", folder, common_base_date(nordic_market(folder, 3)), list(built_in()))


def users(folder: Path) -> None:
    base_date = nordic_market(folder, 1).days[0]
    indexes = users_indexes(folder, USERS_INDEXES, base_date)
    _compare(f"{USERS_INDEXES} users' indexes, one year", folder, base_date, indexes)
