"""One cap-weighted index of 700 shares over 2,500 days: against the peers, at start-up, and at other sizes."""

from pathlib import Path
from typing import Any

import commands
from benchmarks.markets import DAYS, SHARES, plain_market
from benchmarks.measuring import Cost, cli, megabytes, python, table, timed, together
from commands.session import open_family
from ledger.reference import Reference
from ledger.stores.locations import open_store
from projections.engine import Engine

# pandas is kept out here as in the product, or sqlite-utils would import it and flatter the ratio.
_LEVELS_NEEDS = (
    "import sys; sys.modules['pandas'] = None; "
    "import click, eventsourcing.sqlite, sqlite_utils; from pydantic import BaseModel, Field"
)


def _build(folder: Path) -> Cost:
    ledger = folder / "index.ledger"
    for file in folder.glob("index.ledger*"):
        file.unlink()
    return together(
        cli(ledger, "define", folder / "index.toml"), cli(ledger, "load", folder / "input"), cli(ledger, "publish")
    )


def _levels_from_events(ledger: Path) -> list[float]:
    """Read, hash and parse every event, and calculate every day. No read table is used."""
    with open_store(ledger) as store:
        reference = Reference(open_family(store, None))
        assert reference.last_published is not None
        return [day["BENCH"].levels["price"] for day in Engine(reference).run(reference.last_published) if day]


def _replay_seconds(ledger: Path) -> float:
    return min(timed(lambda: commands.replay(ledger)) for _ in range(5))


def peers(folder: Path) -> None:
    from benchmarks.peers import PEERS

    plain_market(folder)
    ledger, ours = folder / "index.ledger", min(_build(folder) for _ in range(3))
    levels = _levels_from_events(ledger)
    bare, replay = min(timed(lambda: _levels_from_events(ledger)) for _ in range(5)), _replay_seconds(ledger)
    rows: list[list[Any]] = [
        ["index-ledger", f"{replay:.2f} s", "", f"{ours.seconds:.2f} s", "", f"{ours.megabytes:.0f} MB", ""]
    ]
    for name, read in PEERS.items():
        calculate = read(folder)
        gap = max(abs(theirs / level - 1) for theirs, level in zip(calculate(), levels, strict=True))
        assert gap < 1e-9, f"{name}'s levels differ by {gap}"
        seconds = min(timed(calculate) for _ in range(2))
        whole = min(python("-m", "benchmarks.peers", name, folder) for _ in range(2))
        rows.append(
            [name, f"{seconds:.2f} s", f"{seconds / replay:.1f} ({seconds / bare:.1f})", f"{whole.seconds:.2f} s"]
        )
        rows[-1] += [f"{whole.seconds / ours.seconds:.2f}", f"{whole.megabytes:.0f} MB", f"{gap:.0e}"]
    rows[0][1] += f" ({bare:.2f} s)"
    columns = (
        "Tool",
        "Replay, or in memory",
        "Over ours",
        "CSV to levels",
        "Over ours",
        "Peak memory",
        "Levels differ by",
    )
    table("Against the peers", columns, rows)
    inputs = megabytes(*(folder / "input").iterdir())
    sizes = [f"{inputs:.1f} MB", f"{megabytes(ledger):.1f} MB", f"{megabytes(ledger) / inputs:.2f}"]
    table("Size", ("Input CSV", "Ledger", "Ratio"), [sizes])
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
            min(_build(place) for _ in range(2)).seconds,
            _replay_seconds(place / "index.ledger"),
        )
    least = next(iter(costs.values()))
    rows = [
        [size, f"{whole:.2f} s", f"{whole / least[0]:.1f}", f"{replay:.3f} s", f"{replay / least[1]:.1f}"]
        for size, (whole, replay) in costs.items()
    ]
    table("Ten times the shares, or the days", ("Shares × days", "CSV to levels", "Ratio", "Replay", "Ratio"), rows)
