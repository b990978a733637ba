"""`export`: write a file for others, as the ledger stood at one position."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from commands.exports import datasets
from commands.exports.datasets import Dataset, Scope
from commands.exports.targets import protect, whole_file, whole_folder
from commands.exports.weights import weights
from commands.exports.workbook import write_workbook
from commands.exports.writers import write_csv, write_sqlite, write_xlsx
from commands.queries.notice import notice_of
from commands.queries.source import not_kept, source_of
from commands.session import AsKnown, Location, When, as_day, reading
from ledger.errors import Problem, Refusal
from ledger.files import content_of, kept_files
from ledger.stores.locations import file_path
from projections.explanation.building import closed_day
from projections.report import Report, counted
from projections.view import View


class _Kind(NamedTuple):
    """The endings and options that an export takes, and the options that it cannot do without."""

    endings: Sequence[str]
    options: str = ""
    needs: str = ""


_TABLES = (".csv", ".xlsx", ".sqlite", ".db")
_KINDS = {
    "weights": _Kind(_TABLES, "--index --date --from --to"),
    "levels": _Kind(_TABLES, "--index --series --date --from --to"),
    "restatements": _Kind(_TABLES, "--index --series --date --from --to"),
    "log": _Kind(_TABLES, "--index --date --from --to"),
    "all": _Kind((*_TABLES, ""), "--index --date --from --to"),
    "workbook": _Kind((".xlsx",), "--index --series --date", "--index --date"),
    "explanation": _Kind((".html",), "--index --series --date", "--index --date"),
    "notice": _Kind((".html", ".txt", ".csv"), "--position"),
    "audit": _Kind(()),
    "source": _Kind((), "--position"),
    "evidence": _Kind((".zip",), "--index --series --date --from --to --seed --sample"),
    "signers": _Kind(()),
    "checkpoint": _Kind(()),
    "proof": _Kind((), "--index --series --date", "--index --date"),
    "consistency": _Kind((), "--position"),
    "factsheet": _Kind((".html",), "--index --series --from --to --against", "--index"),
    "what-if": _Kind((".html",), "--index --series --from --set --definition", "--index"),
}


class Exported(Report):
    """`position` and `hash` are the ledger's, as the export saw it. `rows` counts each table's rows."""

    what: str
    path: str
    position: int
    hash: str
    rows: dict[str, int]

    def _text(self) -> str:
        tables = ", ".join(f"{name} ({counted(count, 'row')})" for name, count in self.rows.items() if count)
        return (
            f"Wrote {self.path}{': ' if tables else ''}{tables}.\nTaken at position {self.position}, hash {self.hash}."
        )


def _check_request(what: str, path: Path, given: Sequence[str]) -> None:
    if what not in _KINDS:
        raise Refusal(f"There is no export {what!r}", f"The exports are: {', '.join(_KINDS)}.")
    kind, problems = _KINDS[what], []
    if stray := [option for option in given if option not in kind.options.split()]:
        takes = ", ".join([*kind.options.split(), "--as-known", "--force"])
        problems.append(Problem(f"The {what} export takes no {' or '.join(stray)}", f"It takes: {takes}."))
    elif "--date" in given and ("--from" in given or "--to" in given):
        problems.append(Problem("--date names one day, and --from and --to a period", "Give one or the other."))
    if lacking := [option for option in kind.needs.split() if option not in given]:
        subject = "one index on one day" if "--date" in kind.needs else "one index"
        problems.append(Problem(f"The {what} export is of {subject}", f"Give {' and '.join(lacking)}."))
    if kind.endings and path.suffix.lower() not in kind.endings:
        way_out = f"End the name with {' or '.join(filter(None, kind.endings))}."
        problems.append(Problem(f"is no type of file for the {what} export", way_out, str(path)))
    if problems:
        raise Refusal(problems)


def _resolved(view: View, what: str, scope: Scope) -> Scope:
    """The scope with the index's own symbol, and the series that a published symbol names."""
    if scope.index is None:
        offering = [name for name, index in view.reference.indexes.items() if scope.series in index.definition.series]
        if scope.series:
            # Where no index has the series, resolving it for any of them says why.
            view.resolve((offering or list(view.reference.indexes))[0], scope.series)
        return scope
    index, series = view.resolve(scope.index, scope.series)
    if what in ("weights", "workbook"):
        index.require_members("weights" if what == "weights" else "workbook of them")
    is_named = scope.series is not None or scope.index.strip().upper() in index.definition.symbols
    if "--series" not in _KINDS[what].options and series == "expiration":
        raise Refusal(f"The {what} export is not made for the expiration series alone", f"Name {index.symbol}.")
    keeps_series = _KINDS[what].needs or (is_named and "--series" in _KINDS[what].options)
    return replace(scope, index=index.symbol, series=series if keeps_series else None)


def _weights_period(view: View, scope: Scope) -> Scope:
    """With no period, the last published day and the open after it. One day of one index must have weights."""
    if scope.first is None and scope.last is None:
        ends = filter(None, map(view.reference.published_through, scope.symbols(view)))
        return replace(scope, first=max(ends, default=None))
    if scope.index and scope.first and scope.first == scope.last and scope.index not in view.family.values(scope.first):
        view.opened(scope.index, scope.first)
    return scope


def _datasets(view: View, what: str, scope: Scope) -> list[Dataset]:
    if what == "all":
        results = datasets.levels(view, scope), weights(view, scope), datasets.restatements(view, scope)
        records = datasets.corrections(view), *datasets.facts(view), datasets.log(view, Scope())
        return [datasets.indexes(view), *results, *records]
    makers = {"weights": weights, "levels": datasets.levels, "restatements": datasets.restatements, "log": datasets.log}
    return [makers[what](view, scope)]


def _write_tables(view: View, what: str, path: Path, scope: Scope, force: bool) -> dict[str, int]:
    tables, ending = [*_datasets(view, what, scope), datasets.about(view, what, scope)], path.suffix.lower()
    if what == "all" and ending in (".csv", ""):
        with whole_folder(path, [f"{table.name}.csv" for table in tables], force=force) as folder:
            counts = {table.name: write_csv(folder / f"{table.name}.csv", table) for table in tables}
    else:
        with whole_file(path, force=force) as draft:
            if ending == ".csv":
                counts = {what: write_csv(draft, tables[0])}
            else:
                counts = write_xlsx(draft, tables, scope.remarks) if ending == ".xlsx" else write_sqlite(draft, tables)
            if what in ("weights", "levels") and not counts[what]:
                raise Refusal(f"There are no {what} to export", "Check the period against `status`, or `publish`.")
    counts.pop("about", None)
    if not any(counts.values()):
        scope.remarks.append("There are no such rows, so the file has only its headings.")
    return counts


def _notice_text(view: View, position: int | None, ending: str) -> str:
    notice = notice_of(view.family, position)
    if ending == ".html":
        from commands.web.standalone import notice_page

        return notice_page(notice)
    if ending == ".csv":
        return notice.render("csv") + "\n"
    return f"{notice.render()}\n\nTaken from the ledger at position {view.family.version}, hash {view.family.hash}.\n"


def _write_value(draft: Path, view: View, what: str, scope: Scope) -> None:
    assert scope.index and scope.series and scope.first
    if what == "workbook":
        write_workbook(draft, view, scope.index, scope.series, scope.first)
        return
    from commands.web.standalone import explanation_page

    explainer, values = closed_day(view, scope.index, scope.series, scope.first)
    caps = view.reference.index(scope.index).on(scope.first).caps
    draft.write_bytes(explanation_page(explainer.explanation(values), caps=caps).encode())


def _write_source(draft: Path, view: View, position: int | None) -> None:
    if position is None:
        raise Refusal("The source export is of the file behind one event", "Give --position.")
    _, source = source_of(view.family, position)
    if (kept := kept_files(view.head).get(source.sha256)) is None:
        raise not_kept(source)
    with draft.open("wb") as file:
        file.writelines(content_of(view.head, kept))


def _period(date: When | None, first: When | None, last: When | None) -> tuple[dt.date | None, dt.date | None]:
    start, end = (None if day is None else as_day(day) for day in ((first, last) if date is None else (date, date)))
    if start and end and start > end:
        raise Refusal(f"The period begins on {start}, after its end on {end}", "Swap --from and --to.")
    return start, end


def export(
    ledger: Location,
    what: str,
    path: Location,
    *,
    index: str | None = None,
    date: When | None = None,
    position: int | None = None,
    force: bool = False,
    series: str | None = None,
    first: When | None = None,
    last: When | None = None,
    as_known: AsKnown = None,
    against: str | None = None,
    definition: Location | None = None,
    settings: Sequence[str] = (),
    seed: str | None = None,
    sample: int | None = None,
) -> Report:
    """Write tables, a workbook, a page or the whole ledger to a file. The ending of `path` picks its type."""
    target, counts, ok = file_path(path), dict[str, int](), True
    options = {"--index": index, "--series": series, "--date": date, "--from": first, "--to": last}
    options |= {
        "--against": against,
        "--definition": str(definition) if definition else None,
        "--set": "".join(settings) or None,
    }
    numbers = {"--position": position, "--seed": seed, "--sample": sample}
    _check_request(what, target, [name for name, value in (options | numbers).items() if value is not None])
    if what == "audit":
        from commands.exports.copy import export_audit

        return export_audit(ledger, target, as_known=as_known, force=force)
    asked = Scope(index, series, *_period(date, first, last))
    with reading(ledger, as_known) as view:
        protect(target, ledger, view.family.store.read_tables)
        scope = _resolved(view, what, asked)
        if _KINDS[what].endings[:4] == _TABLES:
            scope = _weights_period(view, scope) if what == "weights" else scope
            counts = _write_tables(view, what, target, scope, force)
        else:
            with whole_file(target, force=force) as draft:
                if what == "notice":
                    draft.write_bytes(_notice_text(view, position, target.suffix.lower()).encode())
                elif what == "source":
                    _write_source(draft, view, position)
                elif what == "evidence":
                    from commands.exports.evidence import write_evidence

                    counts, ok = write_evidence(draft, ledger, view, scope, seed, sample)
                elif what in ("signers", "checkpoint", "proof", "consistency"):
                    from commands.exports.attestations import attestation

                    draft.write_bytes(attestation(view, what, scope, position).encode())
                elif what in ("factsheet", "what-if"):
                    from commands.exports.analysis_pages import analysis_page

                    draft.write_bytes(analysis_page(view, what, scope, against, definition, settings).encode())
                else:
                    _write_value(draft, view, what, scope)
        taken, remarks = view.family, tuple(scope.remarks)
        return Exported(
            what=what, path=str(path), position=taken.version, hash=taken.hash, rows=counts, remarks=remarks, ok=ok
        )
