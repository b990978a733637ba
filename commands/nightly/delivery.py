"""Delivering an index's files. Each delivery is a folder that appears whole, and is never changed.

`latest.json` beside the folders is written last, and says how far the deliveries have come. So the next run makes up
for whatever a killed one left undone, and for any day that another command has published or restated since.
"""

import datetime as dt
import hashlib
import shutil
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from pydantic import ValidationError

from commands.exports.targets import whole_file, whole_folder
from commands.nightly.client_files import Files, daily_files, notice_files, outlook_files
from commands.nightly.run_report import Delivered
from commands.queries.notice import notice_of
from events.base import Model
from events.corrections import CorrectionMade
from events.publications import LevelsPublished, LevelsRecorded, LevelsRestated
from ledger.errors import Problem, Refusal
from ledger.reference import Methodology
from ledger.rules.trading_days import ONE_DAY
from projections.view import View

MANIFEST, LATEST = "manifest.json", "latest.json"
LOCK_SECONDS = 600


class Manifest(Model):
    """`position` and `hash` are the ledger's. `corrections` have restated the day, or have their notice here."""

    index: str
    date: dt.date
    folder: str
    position: int
    hash: str
    corrections: tuple[int, ...]
    files: dict[str, str]


class Latest(Manifest):
    """The newest delivery, and the day of the first."""

    first_date: dt.date


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Wait for any other run that delivers here. SQLite's lock works on every system, and ends with its process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(folder / ".lock", timeout=LOCK_SECONDS, isolation_level=None)
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except (OSError, ValueError, sqlite3.Error) as error:
        cause = f"nothing can be delivered here: {getattr(error, 'strerror', None) or error}"
        raise Refusal([Problem(cause, "Check the path, and that no other run hangs.", str(folder))]) from None
    with closing(lock):
        yield


def _json(manifest: Manifest) -> bytes:
    return f"{manifest.model_dump_json(indent=2)}\n".encode()


class Courier:
    """One index's deliveries. Use it within `sole_writer`, on a view that was opened there."""

    def __init__(self, view: View, index: Methodology, folder: Path, material: float) -> None:
        self.view, self.index, self.symbol, self.material = view, index, index.symbol, material
        self.folder = folder / index.symbol
        self.latest = self._read_latest()

    def _read_latest(self) -> Latest | None:
        path, family = self.folder / LATEST, self.view.family
        if not path.exists():
            return None
        way_out = "Tell the clients what to discard, move this index's folder away, and run again."
        try:
            latest = Latest.model_validate_json(path.read_bytes())
        except ValidationError:
            raise Refusal(
                [Problem("The file is damaged", "Put it back from a backup, or delete it.", str(path))]
            ) from None
        if not 1 <= latest.position <= family.version or family.recorded(latest.position).hash != latest.hash:
            cause = "This was delivered from another ledger, or from events that a restore has lost"
            raise Refusal([Problem(cause, way_out, str(path))])
        return latest

    def _news(self) -> dict[dt.date, list[int]]:
        """The days whose values were recorded since the last delivery, each with the corrections that did so."""
        family, days = self.view.family, dict[dt.date, list[int]]()
        if self.latest is None:
            return days
        topics = LevelsPublished.topic, LevelsRestated.topic
        for at in sorted(at for topic in topics for at in family.catalog.positions(topic) if at > self.latest.position):
            recorded = family.recorded(at)
            event = recorded.event
            assert isinstance(event, LevelsRecorded)
            if self.symbol in (*event.values, *(event.withdrawn if isinstance(event, LevelsRestated) else ())):
                days.setdefault(event.date, []).extend(filter(None, [recorded.correction]))
        return days

    def _corrections(self) -> dict[int, CorrectionMade]:
        """Those that were made since the last delivery, by position."""
        family, since = self.view.family, self.latest.position if self.latest else self.view.family.version
        later = (family.recorded(at) for at in family.catalog.positions(CorrectionMade.topic) if at > since)
        return {each.position: each.event for each in later if isinstance(each.event, CorrectionMade)}

    def _outdated(self, news: Iterable[dt.date]) -> set[dt.date]:
        """The delivered days whose files may have changed, though their values stand.

        A day's opening files rest on the next day's facts, and a correction can change weights and no level.
        """
        changes = (change for made in self._corrections().values() if not made.forward for change in made.changes)
        since = min((*news, *(change.date for change in changes)), default=None)
        if self.latest is None or since is None:
            return set()
        first = self.index.days.shift(max(since, self.latest.first_date), -1)
        days = (first + ONE_DAY * step for step in range((self.latest.date - first).days + 1))
        delivered = {path.name.partition(".")[0] for path in self.folder.iterdir()}
        return {day for day in days if str(day) in delivered}

    def deliver(self) -> Iterator[Delivered]:
        """The first time, the last published day alone. That day comes last, with the outlook and any notices."""
        view, latest = self.view, self.latest
        if (last := view.reference.published_through(self.symbol)) is None:
            return
        self.folder.mkdir(exist_ok=True)
        for draft in self.folder.glob(".export-*"):
            shutil.rmtree(draft)
        news = self._news()
        if latest and last == self.index.ceased and not news:
            return
        # A forward correction restates nothing, so its events do not show which indexes it concerns. All are told.
        forward = (at for at, made in self._corrections().items() if made.forward)
        told = sorted({*(at for corrections in news.values() for at in corrections), *forward})
        days = {day for day in news if latest and self._is_owed(day, latest)}
        for day, files in daily_files(view, self.index, (days | self._outdated(news)) - {last}):
            yield from self._write(day, files, news.get(day, []))
        ((_, files),) = daily_files(view, self.index, [last])
        files |= outlook_files(view, self.index, last)
        for position in told:
            files |= notice_files(notice_of(view.family, position, self.material), self.symbol)
        yield from self._write(last, files, told)
        if (newest := self._newest(last)) and (latest is None or newest.folder != latest.folder):
            first = min(last, latest.first_date) if latest else last
            with whole_file(self.folder / LATEST, force=True) as draft:
                draft.write_bytes(_json(Latest(**dict(newest), first_date=first)))

    def _is_owed(self, day: dt.date, latest: Latest) -> bool:
        """Clients have no files of the days before their first, nor of a day that came and went between two runs."""
        return latest.first_date <= day and (day <= latest.date or self.symbol in self.view.family.values(day))

    def _newest(self, day: dt.date) -> Manifest | None:
        try:
            return Manifest.model_validate_json(max(self.folder.glob(f"{day}*/{MANIFEST}")).read_bytes())
        except ValueError:  # There is none, or it is damaged.
            return None

    def _write(self, day: dt.date, files: Files, corrections: list[int]) -> Iterator[Delivered]:
        """Write nothing if the day's newest folder has these very files."""
        family, newest = self.view.family, self._newest(day)
        hashes = {name: hashlib.sha256(content).hexdigest() for name, content in sorted(files.items())}
        if newest and hashes.items() <= newest.files.items():
            return
        is_again = (self.folder / str(day)).exists() or (self.latest and day <= self.latest.date) or newest
        path = self.folder / (f"{day}.{family.version:09}" if is_again else str(day))
        manifest = Manifest(
            index=self.symbol,
            date=day,
            folder=path.name,
            position=family.version,
            hash=family.hash,
            corrections=tuple(corrections),
            files=hashes,
        )
        if path.exists():
            cause = "This delivery is damaged, or was made with other options"
            raise Refusal([Problem(cause, "Move it away, and run again.", str(path))])
        with whole_folder(path, (), force=False) as draft:
            for name, content in (files | {MANIFEST: _json(manifest)}).items():
                (draft / name).write_bytes(content)
        yield Delivered(index=self.symbol, date=day, path=str(path), files=len(files), corrections=tuple(corrections))
