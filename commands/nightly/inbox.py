"""Loading a folder that nobody tidies: old files are passed over, and a bad file keeps no good one out."""

import datetime as dt
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from commands.clock import todays
from commands.inputs.files import input_tables
from commands.inputs.intake import Intake
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import read_tables
from commands.inputs.readers.documents import Document, file_document, find_files, printable
from commands.inputs.readers.headers import letters
from commands.inputs.readers.renaming import check_columns
from commands.inputs.readers.report import Unreadable
from commands.inputs.staging.stage import Stage
from commands.operations.load import KindLoaded, Loaded, finish_loading, load_comparison
from commands.session import Location, reading, writing
from events.actions import Action
from events.base import Source
from events.facts import BasketMember, CalendarDay
from events.inbox import FilesTaken
from events.recordings import RECORDINGS, FactsRecorded
from ledger.errors import Damage, Problem, Refusal
from ledger.family import IndexFamily
from ledger.governance import is_same_operator
from ledger.procedure import Authority
from ledger.reference import Reference
from projections.report import some
from projections.view import View

# An index can be published without a file of these kinds: closes that are lacking stop it by themselves.
_PRICES = {"closes", "trades", "spots", "levels"}
# Where a file is too broken to show its kind, its name is all that tells.
_NOT_PRICES = re.compile("action|dividend|split|fx|rate|interest|basket|share|holder|securit|attribute|calendar|tax")
_FACT_TOPICS = {recording.topic for recording in RECORDINGS.values()}

# The kinds of row that can need a second operator.
Ruling = Action | BasketMember | CalendarDay


@dataclass
class Arrivals:
    """`holds` has, for each index that must wait for a refused file, the first day that waits and that file."""

    loaded: list[str] = field(default_factory=list)
    old: int = 0
    kinds: tuple[KindLoaded, ...] = ()
    refused: dict[str, list[Problem]] = field(default_factory=dict)
    holds: dict[str, tuple[dt.date, str]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


class _TryApart(Exception):
    """Several files were refused together. That is no refusal to record: each will be tried alone."""


def _is_part(place: str | None, file: str) -> bool:
    """Whether a problem's or a fact's place is the file, or one of its sheets or members."""
    return place is not None and f"{place}#".startswith(f"{printable(file)}#")


def _unlisted(family: IndexFamily) -> list[Source]:
    """The files that other commands have recorded facts from since the last list of files."""
    listed = max((each.position for each in family.events(FilesTaken) if each.event.vendor is None), default=0)
    positions = [at for at in range(listed + 1, family.version + 1) if family.catalog.topic_at(at) in _FACT_TOPICS]
    sources = dict.fromkeys(vars(recorded.event)["source"] for recorded in family.stream(positions))
    return [source for source in sources if source.sha256]


def _listed(family: IndexFamily, vendor: str | None) -> list[Source]:
    return [file for each in family.events(FilesTaken) if each.event.vendor == vendor for file in each.event.files]


def _counts_from(reference: Reference, ruling: Ruling) -> Iterator[tuple[str, dt.date]]:
    """The indexes that a sound fact may concern, each with the first day on which it counts."""
    if isinstance(ruling, BasketMember):
        yield ruling.index, ruling.day
        return
    if isinstance(ruling, CalendarDay):
        indexes = reference.indexes.values()
        yield from ((each.symbol, ruling.day) for each in indexes if ruling.exchange in each.definition.exchanges)
        return
    companies = reference.companies(ruling.day)
    names = [name for name in (ruling.security, ruling.other) if name in reference.listings]
    names += [other for name in names for other in (*companies.other_listings(name), *companies.other_classes(name))]
    exchanges = {entry.fact.exchange for name in names for entry in reference.listings[name]}
    for symbol, index in reference.indexes.items():
        if ruling.index == symbol or (not ruling.index and exchanges.intersection(index.definition.exchanges)):
            # A price or a method can set the close of the eve.
            sets_eve = ruling.price or ruling.method or ruling.treatment == "vwap"
            yield symbol, index.days.shift(ruling.day, -1) if sets_eve else ruling.day


def _waits_for(reference: Reference, rulings: Iterable[Ruling]) -> dict[str, dt.date]:
    first: dict[str, dt.date] = {}
    for symbol, day in (pair for ruling in rulings for pair in _counts_from(reference, ruling)):
        first[symbol] = min(day, first.get(symbol, day))
    return first


def _hashed(file: str) -> Document | None:
    """None for a file that cannot be read, which its loading will report."""
    with suppress(Unreadable, OSError):
        return file_document(file, in_folder=False)
    return None


class _Inbox:
    def __init__(
        self,
        ledger: Location,
        paths: Sequence[Location],
        options: ReadOptions,
        operator: str | None,
        arrivals: Arrivals,
    ) -> None:
        self.ledger, self.options, self.operator = ledger, options, operator
        self.arrivals, listing = arrivals, Intake()
        self.unapproved: dict[str, list[Ruling]] = {}  # Files that lack only a second operator.
        documents = {file: _hashed(file) for file, _ in find_files(paths, listing) if not _is_pipe(file)}
        self.hashed = {file: document for file, document in documents.items() if document}
        self.sources = {file: document.source if document else None for file, document in documents.items()}
        for file in filter(_is_pipe, map(str, paths)):
            listing.problems.append(Problem("This is no plain file", "Give a pipe to `load`.", printable(file)))
        unusable = {problem.file for problem in listing.problems}
        self.paths = [path for path in paths if printable(str(path)) not in unusable]
        # On a night with no files an empty folder is no fault. The days that lack their closes are.
        for problem in (problem for problem in listing.problems if "holds no data file" not in problem.cause):
            self.arrivals.refused.setdefault(problem.file or "", []).append(problem)

    def take_in(self) -> None:
        if self.sources:
            with reading(self.ledger) as view:
                new = self._new_files(view.family)
            self.arrivals.old += len(self.sources) - len(new)
            self._load_all(new)

    def _taken(self, family: IndexFamily) -> list[Source]:
        return [*_listed(family, None), *_unlisted(family)]

    def _new_files(self, family: IndexFamily) -> list[str]:
        """A file is old if one of its name and bytes was taken, in whatever folder.

        Read again, it would contradict what has been corrected since, and bring back what has been withdrawn.
        """
        if self.options.date:
            return list(self.sources)  # Then the same bytes can state another day's facts.
        places: dict[str | None, list[str]] = {}
        for source in self._taken(family):
            places.setdefault(source.sha256, []).append("/" + source.file.replace("\\", "/") + "#")

        def is_old(source: Source) -> bool:
            return any(f"/{os.path.basename(source.file)}#" in place for place in places.get(source.sha256, ()))

        return [file for file, source in self.sources.items() if not (source and is_old(source))]

    def _stage(self, files: Collection[str], view: View) -> Loaded:
        stage = Stage(view, correcting=False)
        stage.intake.only, stage.intake.hashed = set(files), self.hashed
        # A heading that has fitted a file before is not mistyped, though none of tonight's files may have it.
        fitted = {letters(pair) for source in self._taken(view.family) for pair in source.columns or ()}
        pairs = (self.options.columns or {}).items()
        stage.intake.columns_found |= {ours for ours, theirs in pairs if letters(ours + theirs) in fitted}
        stage.add_all(input_tables(self.paths, None, stage.intake, self.options))
        loaded = finish_loading(stage)
        self._require_no_second(view.family, files)
        taken = _unlisted(view.family)
        named = {(source.file, source.sha256) for source in taken}
        taken += (each for file in files if (each := self.sources[file]) and (each.file, each.sha256) not in named)
        view.family.record(FilesTaken(files=tuple(taken)))
        return loaded

    def _require_no_second(self, family: IndexFamily, files: Collection[str]) -> None:
        """The job proposes nothing: a proposal would take all the night's other files with it."""
        if family.staged and (matters := Authority.of(family).unseconded(family, family.staged, is_same_operator)):
            file = printable(*files) if len(files) == 1 else None
            events = (each.event for each in family.staged if isinstance(each.event, FactsRecorded))
            facts = [fact for event in events for fact in event.facts()]
            rulings = [fact for fact in facts if isinstance(fact, Ruling)]
            if file and len(rulings) == len(facts):
                self.unapproved |= dict.fromkeys(files, rulings)
            way_out = "One operator must `load` the file, and another `approve` it."
            raise Refusal([Problem(f"This needs two operators: {some(matters)}", way_out, file)])

    def _try(self, files: Collection[str], problems: list[Problem], view: View) -> Loaded:
        try:
            return self._stage(files, view)
        except Damage:
            raise
        except Refusal as refusal:
            problems += refusal.problems
            if len(files) > 1:
                raise _TryApart from None
            raise

    def _load(self, files: Sequence[str]) -> list[Problem]:
        """Load the files together, or return why not."""
        problems: list[Problem] = []
        try:
            loaded = writing(self.ledger, self.operator, "run", partial(self._try, files, problems))
        except (Refusal, _TryApart):
            if not problems:
                raise  # The fault is the ledger's or the key's, and not the files'.
            return problems
        self.arrivals.loaded += files
        self.arrivals.kinds += loaded.kinds
        self.arrivals.remarks += loaded.remarks
        return []

    def _load_all(self, files: list[str]) -> None:
        """Leave out the files that a refusal names until the rest load. Then give each of those a try of its own.

        A refusal can name a file that is sound, such as one of several that reach a published day.
        """
        suspects: list[str] = []
        while files and (problems := self._load(files)):
            named = [file for file in files if any(_is_part(problem.file, file) for problem in problems)] or files
            suspects, files = [*suspects, *named], [file for file in files if file not in named]
        while True:
            refused = {file: problems for file in suspects if (problems := self._load([file]))}
            if len(refused) == len(suspects):
                self.arrivals.refused |= refused
                return
            suspects = list(refused)

    def waits(self, view: View, file: str) -> dict[str, dt.date]:
        """The indexes that might be published wrongly without a refused file, each with the first such day."""
        if file in self.unapproved:
            return _waits_for(view.reference, self.unapproved[file])
        return dict.fromkeys(self._concerned(view, file), dt.date.min)

    def _concerned(self, view: View, file: str) -> Iterable[str]:
        reference, today = view.reference, todays(view.reference)[-1]
        intake = Intake([entry.fact for rows in reference.listings.values() for entry in rows], only={file})
        latest: dict[str, dt.date] = {}
        for table in read_tables(self.paths, intake, self.options):
            intake.kinds.add(table.kind)
            rows = zip(table.columns["date"], table.columns["security"], strict=True) if table.kind == "closes" else ()
            for text, security in rows:
                if (day := dt.date.fromisoformat(text)) <= today and security in reference.listings:
                    exchange = reference.listing(security, day).exchange
                    latest[exchange] = max(day, latest.get(exchange, day))
        name = os.path.basename(os.path.normpath(file)).lower()
        if intake.kinds - _PRICES or (not intake.kinds and _NOT_PRICES.search(name)):
            return reference.indexes
        return [
            symbol
            for symbol, index in reference.indexes.items()
            for exchange in latest.keys() & index.definition.exchanges
            if latest[exchange] > (reference.published_through(symbol) or dt.date.min)
        ]


class _SecondVendor(_Inbox):
    """A folder of closes and rates that serve only for comparison. The folder's name is the vendor's."""

    @property
    def vendor(self) -> str:
        return printable(os.path.basename(os.path.abspath(self.paths[0])))

    def _taken(self, family: IndexFamily) -> list[Source]:
        return _listed(family, self.vendor)

    def _stage(self, files: Collection[str], view: View) -> Loaded:
        intake = Intake([entry.fact for rows in view.reference.listings.values() for entry in rows], only=set(files))
        intake.columns_found |= set(self.options.columns or ())
        loaded = load_comparison(view, self.vendor, input_tables(self.paths, None, intake, self.options), intake)
        view.family.record(FilesTaken(files=tuple(filter(None, map(self.sources.get, files))), vendor=self.vendor))
        return loaded


def _is_pipe(file: str) -> bool:
    return os.path.exists(file) and not (os.path.isfile(file) or os.path.isdir(file))


def take_in(
    ledger: Location, paths: Sequence[Location], vendors: Sequence[Location], options: ReadOptions, operator: str | None
) -> Arrivals:
    """Load each new file that can be loaded, whole. Most nights that takes one transaction, and one for each vendor."""
    check_columns(options)
    arrivals = Arrivals()
    inbox = _Inbox(ledger, paths, options, operator, arrivals)
    inbox.take_in()
    if arrivals.refused:
        with reading(ledger) as view:
            waits = [
                (day, file, symbol) for file in arrivals.refused for symbol, day in inbox.waits(view, file).items()
            ]
        arrivals.holds = {symbol: (day, file) for day, file, symbol in sorted(waits, reverse=True)}
    # No index waits for a second vendor, so a refused file of theirs holds none.
    for folder in vendors:
        _SecondVendor(ledger, [folder], options, operator, arrivals).take_in()
    return arrivals
