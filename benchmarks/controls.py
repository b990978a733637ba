"""`python -m benchmarks.controls [DATA]`: how many seeded errors and clean days the controls hold on real closes.

Each trial takes the ledger as it was before a day was published, records one error, and asks whether that day is held.
The clean data's own findings are accepted first, so they never count as a catch.
"""

import datetime as dt
import random
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import commands
from benchmarks.measuring import ROOT, table
from commands.session import reading
from events.base import Source
from events.facts import Close
from events.publications import LevelsPublished
from events.recordings import ClosesRecorded, FactsWithdrawn
from ledger.facts import cells_on
from projections.controls.subject import figure
from projections.controls.unpublished import Unpublished
from projections.view import View

SIZES = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.5)
FROZEN_DAYS = 3


class Trials:
    """Seeded errors in one index of a published ledger."""

    def __init__(self, view: View, symbol: str, held_days: set[dt.date], seed: int = 1) -> None:
        self.view, self.symbol, self.random = view, symbol, random.Random(seed)
        self.exchange = view.reference.indexes[symbol].definition.exchanges[0]
        records = view.family.events(LevelsPublished)
        self.days = [each.event.date for each in records]
        self.positions = [each.position for each in records]
        self.closes = [{name: row[0] for name, row in cells_on(view.family, Close, day).items()} for day in self.days]
        self.members: list[list[str]] = []
        engine = view.resume(dt.date.min + dt.timedelta(days=1))
        for day, closes in zip(self.days, self.closes, strict=True):
            engine.advance(day)
            self.members.append(sorted(engine.indexes[symbol].state.basket.shares.keys() & closes.keys()))
        self.clean = [row for row, closes in enumerate(self.closes) if row and closes]
        self.clean_held = len(held_days & {self.days[row] for row in self.clean})

    def _is_held(self, first: int, *closes: dict[str, str], lacking: tuple[str, ...] = ()) -> bool:
        """Whether the index is held if the days from `first` on have these closes."""
        view = self.view.at(self.positions[first - 1])
        view.family.stamp = self.view.family.recorded(1).stamp
        for day, rows in zip(self.days[first:], closes, strict=False):
            columns = {"securities": "\t".join(rows), "close": ",".join(rows.values()), "lines": f"0*{len(rows)}"}
            view.family.record(ClosesRecorded(date=day, source=Source(file="seed"), exchange=self.exchange, **columns))
        if lacking:
            keys = tuple((name,) for name in lacking)
            view.family.record(FactsWithdrawn(kind="closes", date=self.days[first], keys=keys))
        last = self.days[first + max(len(closes), 1) - 1]
        unpublished = Unpublished(view, {self.symbol: last}, hold=True, carry_missing=True)
        list(unpublished.days("seeding"))
        return any(hold.kind == "findings" for hold in unpublished.holds.values())

    def wrong_close(self, *factors: float) -> bool:
        row = self.random.choice(self.clean)
        member = self.random.choice(self.members[row])
        return self._is_held(row, {member: figure(float(self.closes[row][member]) * self.random.choice(factors))})

    def repeated_file(self) -> bool:
        row = self.random.choice([row for row in self.clean if self.closes[row - 1]])
        return self._is_held(row, self.closes[row - 1])

    def cut_file(self) -> bool:
        """The file ends at a random row, before its last member's."""
        row = self.random.choice(self.clean)
        names = list(self.closes[row])
        last_member = max(map(names.index, self.members[row]))
        return self._is_held(row, lacking=tuple(names[self.random.randint(1, last_member) :]))

    def frozen_price(self) -> bool:
        rows = [row for row in self.clean[:-FROZEN_DAYS] if all(self.closes[row - 1 : row + FROZEN_DAYS])]
        row = self.random.choice(rows)
        member = self.random.choice(sorted(set.intersection(*map(set, self.members[row - 1 : row + FROZEN_DAYS]))))
        return self._is_held(row, *[{member: self.closes[row - 1][member]}] * FROZEN_DAYS)


@contextmanager
def trials_on(data: Path, folder: Path, name: str) -> Iterator[Trials]:
    """`name` is a folder of the real data. OMXC25 is built in, and the others have their own definitions."""
    ledger, by = folder / f"{name}.ledger", {"operator": "benchmark"}
    if name == "omxc25":
        symbol = commands.define(ledger, "OMXC25", base_date="2025-10-28", base_value=1702.59, **by).index
    else:
        symbol = commands.define(ledger, data / name / "index.toml", **by).index
    commands.load(ledger, data / name / "input", **by)
    accepted = commands.accept(ledger, first="1900-01-01", reason="The clean data's own", **by)
    commands.publish(ledger, carry_missing=True, **by)
    with reading(ledger) as view:
        yield Trials(view, symbol, {finding.date for finding in accepted.findings})


def _share(trial: Callable[[], bool], count: int) -> str:
    return f"{sum(trial() for _ in range(count)) / count:.1%} of {count:,}"


def _column(trials: Trials) -> Iterator[tuple[str, str]]:
    clean = len(trials.clean)
    yield "Clean days", f"{trials.clean_held / clean:.1%} of {clean}"
    for size in SIZES:
        count = 1000 if size == 0.25 else 200
        yield f"A close {size:.0%} too high or too low", _share(lambda s=size: trials.wrong_close(1 + s, 1 - s), count)
    yield "A close 10 or 100 times off", _share(lambda: trials.wrong_close(0.01, 0.1, 10, 100), 100)
    yield "Yesterday's file again", _share(trials.repeated_file, 100)
    yield "A file cut at a random row", _share(trials.cut_file, 100)
    yield "A frozen price, by its third repeat", _share(trials.frozen_price, 100)


def main(data: Path) -> None:
    columns = []
    with tempfile.TemporaryDirectory() as folder:
        for name in ("omxc25", "nifty50"):
            with trials_on(data, Path(folder), name) as trials:
                columns.append(dict(_column(trials)))
    rows = ([title, *(column[title] for column in columns)] for title in columns[0])
    table("Held, with the default limits", ("", "OMXC25", "Nifty 50"), rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared" / "data")
