"""A year of nights with late files, errors and kills, which must end with the levels of one clean load.

`run` is called in this process, on a clock that is set to each evening. A run that is to be killed is forked.
"""

import csv
import datetime as dt
import hashlib
import json
import os
import random
import signal
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from unittest.mock import patch

import commands
from benchmarks.measuring import table
from commands.demo.market import FictionalMarket, write_csv
from commands.nightly.run_report import Night

SIZES = {"XCSE": 38, "XHEL": 24, "XICE": 8, "XSTO": 24}
INDEXES = ("OMXC25", "OMXHCAP", "OMXNORDIC")
FIRST, BASE, LAST = dt.date(2025, 6, 2), dt.date(2025, 6, 30), dt.date(2026, 6, 30)
FAULTS = ("late file", "late rates", "gross error", "small error", "garbled file", "kill")

Rows = list[list[str]]


def _read(path: Path) -> Rows:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def ledger_levels(ledger: Path) -> dict[tuple[str, str, str], float]:
    commands.export(ledger, "levels", path := ledger.with_suffix(".csv"), force=True)
    return {(index, series, day): float(level) for index, series, day, level, *_ in _read(path)[1:]}


def client_levels(folder: Path) -> dict[tuple[str, str, str], float]:
    """What a client has who checks each delivery against its manifest, and lets it replace the day's earlier ones."""
    days = {}
    for delivery in sorted(folder.glob("*/[0-9]*")):
        manifest = json.loads((delivery / "manifest.json").read_text())
        hashes = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in delivery.iterdir()}
        assert hashes.pop("manifest.json") and hashes == manifest["files"], delivery
        days[manifest["index"], manifest["date"]] = _read(delivery / "levels.csv")[1:]
    return {(row[1], row[2], row[0]): float(row[5]) for rows in days.values() for row in rows}


class Nights:
    """A vendor who errs, and an operator who follows the runbook. `faults` gives each night's fault, or None."""

    def __init__(self, folder: Path, last: dt.date, seed: int, indexes: Sequence[str] = INDEXES) -> None:
        self.folder, self.indexes, self.random = folder, indexes, random.Random(seed)
        self.ledger, self.inbox, self.out = folder / "nightly.ledger", folder / "inbox", folder / "out"
        self.market = FictionalMarket(SIZES, FIRST, LAST, seed=seed, recounts_a_day=0.3)
        self.market.write(folder / "all")
        self.days, self.last = [day for day in self.market.days if BASE < day <= last], last
        self.files = self._split()
        self.counts = Counter[str]()
        self.late: list[str] = []
        self.wrong: dict[str, dt.date] = {}  # each wrong file, and the night on which the vendor owns up
        self.seconds = 0.2

    def _split(self) -> dict[str, Rows]:
        """The right files, by name: for each day the closes of each exchange, the rates and the share counts."""
        exchange = {company.security: company.exchange for company in self.market.companies}
        files: dict[str, Rows] = {}
        for kind in ("closes", "fx", "shares"):
            header, *rows = _read(self.folder / "all" / f"{kind}.csv")
            write_csv(self.inbox / f"{kind}.csv", header, (row for row in rows if row[0] <= str(BASE)))
            write_csv(self.folder / "all" / f"{kind}.csv", header, (row for row in rows if row[0] <= str(self.last)))
            for row in (row for row in rows if row[0] > str(BASE)):
                files.setdefault(f"{row[0]}-{exchange[row[1]] if kind == 'closes' else kind}.csv", [header]).append(row)
        for kind in ("securities", "actions", "holders"):
            (self.inbox / f"{kind}.csv").write_bytes((self.folder / "all" / f"{kind}.csv").read_bytes())
        return files

    def _send(self, name: str, rows: Rows | None = None) -> None:
        header, *body = rows or self.files[name]
        write_csv(self.inbox / name, header, body)

    def _arrive(self, day: dt.date, fault: str | None) -> None:
        names = [name for name in self.files if name.startswith(str(day))]
        for name in (*self.late, *names):
            self._send(name)
        self.late = []
        closes = [name for name in names if "XCSE" in name or "XHEL" in name]
        if not (fault and closes):
            return
        self.counts[fault] += 1
        name = f"{day}-fx.csv" if fault == "late rates" else self.random.choice(closes)
        if fault.startswith("late"):
            (self.inbox / name).unlink()
        elif fault == "garbled file":
            (self.inbox / name).write_text("<html><body>502 Bad Gateway</body></html>")
        elif fault.endswith("error"):
            rows = [list(row) for row in self.files[name]]
            row = self.random.choice(rows[1:9])
            factor = self.random.choice((10, 0.1, 100, 1.5) if fault == "gross error" else (0.99, 1.01))
            row[2] = f"{float(row[2]) * factor:.2f}"
            self._send(name, rows)
            self.wrong[name] = day + dt.timedelta(days=self.random.randint(1, 5))
        if fault.startswith(("late", "garbled")):
            self.late.append(name)

    def _run(self) -> Night:
        self.counts["runs"] += 1
        return commands.run(self.ledger, self.inbox, deliver=self.out, operator="cron")

    def _is_killed(self) -> bool:
        """The signal ends the process outright. It counts processor time, so a busy machine does not bring it early."""
        delay = self.random.uniform(0.001, 1.3 * self.seconds)
        if not (child := os.fork()):
            try:
                signal.signal(signal.SIGPROF, signal.SIG_DFL)
                signal.setitimer(signal.ITIMER_PROF, delay)
                self._run()
            finally:
                os._exit(0)
        return os.WIFSIGNALED(os.waitpid(child, 0)[1])

    def _mend(self, name: str) -> None:
        self._send(name)
        self.wrong.pop(name, None)
        made = commands.correct(
            self.ledger, self.inbox / name, reason="The vendor's", decisions="redo", operator="desk"
        )
        self.counts["restatements"] += bool(made.values)

    def _attend(self, night: Night) -> bool:
        """Mend what is wrong, wait for what is late, and accept what is right. Returns whether to run again."""
        refused = {Path(each.file).name for each in night.problems if each.file} - set(self.late)
        held = [each for each in night.findings if each.holds]
        doubted = {name for name in self.wrong for each in held if name.startswith(str(each.date))}
        for name in sorted(refused | doubted):
            self._mend(name)
        self.counts["wrong files held"] += len(doubted)
        right = [each.id for each in held if not any(name.startswith(str(each.date)) for name in self.late)]
        if right and not (refused or doubted):
            commands.accept(self.ledger, right, reason="Checked with the exchange", operator="desk")
            self.counts["findings accepted"] += len(set(right))
        return bool(refused or doubted or right)

    def _night(self, day: dt.date, fault: str | None) -> Night:
        for name in [name for name, known in self.wrong.items() if known <= day or day > self.last]:
            self._mend(name)
        self._arrive(day, fault)
        is_killed = fault == "kill" and self._is_killed()
        start, night = time.process_time(), self._run()
        self.seconds = time.process_time() - start if fault is None else self.seconds
        if is_killed:
            step = "load" if night.loaded else "publish" if any(each.days for each in night.indexes) else "deliver"
            self.counts[f"kills in {step}"] += 1
        assert all(each.step == "load" for each in night.problems), night.problems
        assert not (self.late and night.ok and "fx" not in self.late[0]), "a late file must not end with exit 0"
        self.counts["nights with exit 1"] += not night.ok
        for _ in range(10):
            if not self._attend(night):
                break
            night = self._run()
        return night

    def _start(self, ledger: Path, files: Path) -> None:
        for symbol in self.indexes:
            commands.define(ledger, symbol, base_date=BASE, operator="desk")
        commands.load(ledger, files, operator="desk")
        commands.publish(ledger, operator="desk")

    def live(self, faults: Sequence[str | None]) -> None:
        clock = [dt.datetime.combine(BASE, dt.time(19), dt.UTC)]
        with patch("commands.session.now", lambda: clock[0]):
            self._start(self.ledger, self.inbox)
            assert self._run().ok
            for day, fault in zip(self.days, faults, strict=True):
                clock[0] = dt.datetime.combine(day, dt.time(19), dt.UTC)
                self._night(day, fault)
            # The next morning, the vendor sends all that it still owes.
            clock[0] += dt.timedelta(hours=10)
            self.files = {name: rows for name, rows in self.files.items() if name[:10] <= str(self.last)}
            night = self._night(self.last + dt.timedelta(days=1), None)
            assert night.ok, night.render()

    def check(self) -> int:
        """Returns the number of levels, which are the same in the ledger, in a clean one and with the clients."""
        self._start(clean := self.folder / "clean.ledger", self.folder / "all")
        expected = ledger_levels(clean)
        assert ledger_levels(self.ledger) == expected
        assert client_levels(self.out) == expected
        assert commands.verify(self.ledger).faults == ()
        return len(expected)


def year(folder: Path, seed: int = 1) -> None:
    nights, start = Nights(folder, LAST, seed), time.process_time()
    nights.live([nights.random.choice((*FAULTS, "kill", *[None] * 11)) for _ in nights.days])
    seconds = time.process_time() - start
    rows = [("nights", len(nights.days)), *sorted(nights.counts.items()), ("equal levels", nights.check())]
    table("A year of nights", ("Of", "Count"), [*rows, ("processor seconds", round(seconds))])
