"""`export evidence`: one archive with what an auditor asks for about a period."""

import datetime as dt
import hashlib
import heapq
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from pydantic_core import to_json

from commands.exports import datasets
from commands.exports.attestations import checkpoint_text, proof_text, signers_text
from commands.exports.datasets import Dataset, Row, Scope
from commands.exports.workbook import write_workbook
from commands.exports.writers import write_csv
from commands.queries.judgements import Judgements, judgements_of
from commands.queries.notice import notice_of
from commands.queries.verify import verify
from commands.session import Location
from commands.signing import chosen_key
from commands.web.standalone import explanation_page, notice_page
from events.controls import Finding, IndexHeld
from events.publications import LevelsPublished
from ledger.errors import Damage, Refusal
from ledger.keys import keys_of
from projections.discretion import settings_in_words
from projections.explanation.building import closed_day
from projections.progress import progress
from projections.report import counted
from projections.view import View

SAMPLE = 10
_MOST_SAMPLED = 1000


class Value(NamedTuple):
    symbol: str
    series: str
    date: dt.date
    level: float


def draw(values: Iterable[Value], seed: str, size: int) -> list[Value]:
    """The values with the smallest hashes, so that anyone can repeat the draw with any tool."""

    def ticket(value: Value) -> str:
        return hashlib.sha256(f"{seed} {value.symbol} {value.series} {value.date}".encode()).hexdigest()

    return sorted(heapq.nsmallest(size, values, key=ticket))


def _values(view: View, scope: Scope) -> list[Value]:
    return [
        Value(symbol, series, day, figures.level)
        for symbol in scope.symbols(view)
        for series in view.reference.index(symbol).definition.series
        if scope.series in (None, series)
        for day, figures in view.levels(symbol, series, scope.first, scope.last).items()
        if figures
    ]


def _methodology(view: View, symbol: str, days: list[dt.date]) -> str:
    """Each definition under which a day of the period was calculated."""
    spans: list[tuple[dt.date, dt.date, list[str]]] = []
    last_seen = None
    for day in days:
        if (definition := view.era(day).index(symbol).on(day)) is not last_seen:
            last_seen = definition
            settings = list(
                settings_in_words(definition.model_dump(mode="json", exclude_none=True, exclude={"changes"}))
            )
        first = spans.pop()[0] if spans and spans[-1][2] == settings else day
        spans.append((first, day, settings))
    parts = [f"{symbol}, as defined at position {view.reference.index(symbol).defined_at} and amended since."]
    for (first, last, settings), earlier in zip(spans, [None, *spans], strict=False):
        lines = (f"{'*' if earlier and line not in earlier[2] else ' '} {line}" for line in settings)
        parts.append("\n".join([f"From {first} through {last}" + " (* marks a change)" * bool(earlier), *lines]))
    return "\n\n".join(parts) + "\n"


def _findings(view: View, scope: Scope) -> Dataset:
    def rows() -> Iterator[Row]:
        kinds: tuple[type[IndexHeld | LevelsPublished], ...] = (IndexHeld, LevelsPublished)
        for day in sorted(
            {day for kind in kinds for day in view.family.catalog.days_of(kind.topic) if scope.covers(day)}
        ):
            for recorded in view.family.events_on(day, *kinds):
                outcome = "held" if isinstance(recorded.event, IndexHeld) else "published"
                for each in recorded.event.findings or ():
                    if scope.index in (None, each.index):
                        yield recorded.position, outcome, *dict(each).values()

    kinds = {"date": dt.date, "holds": bool, "basis_points": float, "accepted": int}
    columns = {"position": int, "outcome": str} | {name: kinds.get(name, str) for name in Finding.model_fields}
    return Dataset("findings", columns, (), rows())


class _Archive:
    """The files of the archive, in a scratch folder."""

    def __init__(self, folder: Path, view: View, scope: Scope) -> None:
        self.folder, self.view, self.scope = folder, view, scope
        self.counts: dict[str, int] = {}
        self.faults: list[str] = []

    def path(self, name: str) -> Path:
        (self.folder / name).parent.mkdir(exist_ok=True)
        return self.folder / name

    def text(self, name: str, content: str) -> None:
        self.path(name).write_bytes(content.removesuffix("\n").encode() + b"\n")

    def table(self, dataset: Dataset) -> None:
        self.counts[dataset.name] = write_csv(self.path(f"{dataset.name}.csv"), dataset)

    def attestations(self) -> None:
        self.text("checkpoint.txt", checkpoint_text(self.view, may_be_unsigned=True))
        if chosen_key() is None:
            self.scope.remarks.append("The checkpoint is not signed. To sign it, give --key FILE before the command.")
        if keys_of(self.view.family):
            self.text("allowed_signers", signers_text(self.view))

    def verification(self, ledger: Location) -> None:
        verified = verify(ledger, as_known=self.view.family.version)
        self.text("verification.txt", "\n".join([verified.render(), *verified.remarks]))
        self.text("verification.json", verified.render("json"))
        self.faults += verified.faults

    def methodologies(self, values: list[Value]) -> None:
        """A derived index brings the rules of the indexes under it."""
        days: dict[str, set[dt.date]] = {}
        for value in values:
            for symbol in self.view.reference.index(value.symbol).lineage:
                days.setdefault(symbol, set()).add(value.date)
        for symbol, own in days.items():
            self.text(f"methodology/{symbol}.txt", _methodology(self.view, symbol, sorted(own)))

    def register(self, judgements: Judgements) -> None:
        self.text("judgements.csv", judgements.render("csv"))
        self.text("judgements.txt", judgements.render())
        self.counts["judgements"] = len(judgements.rows)
        for each in judgements.rows:
            if each.kind in ("correction", "upgrade"):
                self.text(f"notices/{each.position}.html", notice_page(notice_of(self.view.family, each.position)))

    def _explain(self, value: Value, name: str) -> None:
        view, (symbol, series, day, _) = self.view, value
        explainer, values = closed_day(view, symbol, series, day)
        explanation, index = explainer.explanation(values), view.era(day).index(symbol)
        self.text(f"{name}.html", explanation_page(explanation, index.on(day).caps))
        self.text(f"{name}.json", explanation.render("json"))
        if not index.underlying:
            write_workbook(self.path(f"{name}.xlsx"), view, symbol, series, day)
        if chosen_key():
            self.text(f"{name}.proof", proof_text(view, symbol, series, day))

    def sample(self, values: list[Value]) -> None:
        rows: list[Row] = []
        for value in progress(values, "explaining", "values"):
            name, fault = f"sample/{value.symbol}_{value.series}_{value.date}", None
            try:
                self._explain(value, name)
            except Damage:
                raise
            except Refusal as refusal:
                self.faults.append(fault := str(refusal))
            rows.append([*value, name, fault])
        columns = {"index": str, "series": str, "date": dt.date, "level": float, "files": str, "fault": str}
        self.table(Dataset("sample", columns, (), rows))

    def pack(self, draft: Path) -> None:
        files = {
            path.relative_to(self.folder).as_posix(): path for path in sorted(self.folder.rglob("*")) if path.is_file()
        }
        sums = [f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {name}\n" for name, path in files.items()]
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, path in files.items():
                archive.write(path, name)
            archive.writestr("SHA256SUMS", "".join(sums))


_README = """Evidence from an index ledger

Indexes:      {indexes}
Period:       {first} to {last}
Ledger:       position {position}, hash {hash}
Verification: {verdict}
Sample:       {size} of {population}, with the seed {seed}

methodology/        each index's rules on the days of the period
judgements.csv      every use of discretion that concerns the period, with who, when and why; also as .txt
notices/            the notice of each correction among them
findings.csv        what the controls found, and whether the day was held or published
levels.csv          every value in force in the period
restatements.csv    the values that were restated, before and after
verification.txt    what `verify` found in the whole ledger; also as .json
checkpoint.txt      the root of the ledger's Merkle tree at that position, {signed}
allowed_signers     the operators' keys, if the ledger has any. Confirm each one with its owner
sample.csv, sample/ the sampled values, each with its explanation and a workbook that recalculates it
SHA256SUMS          check the files with `sha256sum -c SHA256SUMS`

The sample is the rows of levels.csv with the smallest SHA-256 of "SEED INDEX SERIES DATE". Whoever chooses the seed
can steer the sample, so an auditor should choose it.

This archive is the operator's account, and the checkpoint does not sign its other files. To check it, get the ledger
(`export audit`), run `verify --checkpoint checkpoint.txt --signers YOUR_LIST`, and make the archive again with
`--as-known {position}`.
"""


def write_evidence(
    draft: Path, ledger: Location, view: View, scope: Scope, seed: str | None, size: int | None
) -> tuple[dict[str, int], bool]:
    """The tables' numbers of rows, and whether all was found in order. An archive is written either way."""
    family, size = view.family, SAMPLE if size is None else size
    seed = family.hash if seed is None else str(seed)
    if not 0 <= size <= _MOST_SAMPLED:
        raise Refusal(f"A sample of {size} values is out of range", f"Give --sample from 0 to {_MOST_SAMPLED:,}.")
    if not (seed.strip() and seed.isprintable()):
        raise Refusal(f"{seed!r} is no seed", "Give any word or number on one line.")
    if not (values := _values(view, scope)):
        raise Refusal("No value is published for that period", "Check the period against `status`.")
    with tempfile.TemporaryDirectory(dir=draft.parent) as folder:
        archive, chosen = _Archive(Path(folder), view, scope), draw(values, seed, size)
        archive.attestations()
        archive.verification(ledger)
        archive.methodologies(values)
        archive.register(judgements_of(view, scope.index, scope.first, scope.last))
        for dataset in (datasets.levels(view, scope), datasets.restatements(view, scope), _findings(view, scope)):
            archive.table(dataset)
        archive.sample(chosen)
        about = {
            "indexes": sorted({value.symbol for value in values}),
            "series": scope.series,
            "first": scope.first or min(value.date for value in values),
            "last": scope.last or max(value.date for value in values),
            "position": family.version,
            "hash": family.hash,
            "seed": seed,
            "size": len(chosen),
            "population": len(values),
            "faults": archive.faults,
            "program": f"index-ledger {version('index-ledger')}",
        }
        archive.text("about.json", to_json(about, indent=2).decode())
        verdict = f"FAILED, with {counted(len(archive.faults), 'fault')}" if archive.faults else "passed"
        told = {"indexes": ", ".join(sorted({value.symbol for value in values})), "verdict": verdict}
        told |= {"population": counted(len(values), "value"), "signed": "signed" if chosen_key() else "NOT signed"}
        archive.text("README.txt", _README.format_map(about | told))
        archive.pack(draft)
    if archive.faults:
        scope.remarks.append(f"The verification {verdict}. The first: {archive.faults[0]}")
    return archive.counts, not archive.faults
