"""`scenario`: run given/when/then files, each on a ledger of its own. docs/scenarios.md gives the format."""

import inspect
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationError, model_validator

import commands
from commands.clock import simulation
from commands.inputs.definitions import parse_toml, read_toml
from commands.inputs.files import as_paths
from commands.inputs.validation import causes
from commands.scenarios.expectations import field_faults, table_faults
from commands.scenarios.throwaway_keys import throwaway_key
from commands.session import Location, now
from commands.signing import signing
from events.base import LedgerOpened, Model
from ledger.chain import FAMILY, Stamp
from ledger.errors import Problem, Refusal, Stopped
from ledger.family import IndexFamily
from ledger.stores.locations import exists, open_store
from projections.progress import progress
from projections.report import Report, Rows

_WRITES = "define load publish accept correct approve reject policy amend upgrade cease end_day disregard keys"
_READS = "levels constituents explain reconcile notice status log review calendar expirations upcoming intraday verify"
_WRITES, _READS = f"{_WRITES} limits run retract", f"{_READS} check source judgements"
_READS += " performance what_if"
COMMANDS = (*_WRITES.split(), *_READS.split())
_FILE_ARGUMENT = {"define": "index", "amend": "path", "reconcile": "path", "what_if": "path"}


class Step(Model):
    """One command. Fields that are not named here are its arguments."""

    model_config = ConfigDict(extra="allow")
    given: str | None = None
    when: str | None = None
    then: str | None = None
    file: str | None = None
    key: str | None = None
    public_key: str | None = None
    remember: str | None = None
    rows: str | None = None
    only_rows: str | None = None
    fields: dict[str, Any] = Field(default_factory=dict)
    says: tuple[str, ...] = ()
    never_says: tuple[str, ...] = ()
    refused: str | None = None
    fails: bool = False
    precision: float = Field(default=1e-11, ge=0, le=1e-3)

    @property
    def command(self) -> str:
        return str(self.given or self.when or self.then).replace("-", "_")

    @property
    def expects(self) -> bool:
        return any((self.rows, self.only_rows, self.fields, self.says, self.never_says, self.refused, self.fails))

    @model_validator(mode="after")
    def _one_command(self) -> Self:
        if [self.given, self.when, self.then].count(None) != 2 or self.command not in COMMANDS:
            raise ValueError(f"a step has one of given, when and then, naming one of: {', '.join(COMMANDS)}")
        if self.then and not self.expects:
            raise ValueError(f"then = {self.then!r} expects nothing")
        return self


class Script(Model):
    title: str
    rules: tuple[str, ...] = ()
    background: str | None = None
    calculation: Literal[1, 2] = 2
    step: tuple[Step, ...]


def read_script(path: Path) -> Script:
    try:
        return Script.model_validate(parse_toml(read_toml(path)[0], str(path)))
    except ValidationError as error:
        raise Refusal(Problem(cause, "See docs/scenarios.md.", str(path)) for _, cause in causes(error)) from None


def _head(ledger: Location) -> tuple[int, str] | None:
    if not exists(ledger):
        return None
    with open_store(ledger) as store:
        return store.head(FAMILY)


def _open_as_release_1(ledger: Location) -> None:
    with open_store(ledger, write=True, create=True) as store:
        family = IndexFamily.open(store)
        family.stamp = Stamp(now(), "scenario", "define")
        family.record(LedgerOpened(format=1, identity=uuid.uuid4().hex))
        family.save()


class _Run:
    def __init__(self, ledger: Location, folder: Path) -> None:
        self.ledger, self.folder = ledger, folder
        self.positions: dict[str, int] = {}

    def _arguments(self, step: Step) -> dict[str, Any]:
        given = dict(step.model_extra or {})
        for name in given.keys() & {"as_known", "proposal", "position"}:
            given[name] = self.positions.get(str(given[name]), given[name])
        if "tables" in given:
            given["texts"] = {
                f"{name}.csv": inspect.cleandoc(text) + "\n" for name, text in given.pop("tables").items()
            }
        if step.file is not None:
            path = self.folder / ("levels.csv" if step.command == "reconcile" else "index.toml")
            path.write_text(inspect.cleandoc(step.file) + "\n", encoding="utf-8")
            given[_FILE_ARGUMENT.get(step.command, "file")] = path
        if step.public_key:
            given["path"] = f"{throwaway_key(self.folder, step.public_key)}.pub"
        return ({"operator": "scenario"} if step.command in _WRITES.split() else {}) | given

    def faults(self, step: Step) -> Iterator[str]:
        function, must_not_write = getattr(commands, step.command), step.refused is not None or "dry_run" in dict(step)
        before = _head(self.ledger) if must_not_write else None
        try:
            arguments = self._arguments(step)
            inspect.signature(function).bind(self.ledger, **arguments)
        except (TypeError, AttributeError) as error:
            yield f"its arguments do not fit: {error}"
            return
        try:
            with signing(step.key and throwaway_key(self.folder, step.key)):
                report: Report = function(self.ledger, **arguments)
        except Refusal as refusal:
            said = "\n".join([*getattr(refusal, "remarks", ()), str(refusal)])
            if step.refused is None or step.refused not in said:
                yield f"it was refused{f', but not with {step.refused!r}' if step.refused else ''}: {refusal}"
            if step.rows or step.only_rows or step.fields:
                yield "a refused step has no rows or fields to check"
            # A publication that stops keeps the days before the one that stopped it.
            if must_not_write and _head(self.ledger) != before and not isinstance(refusal, Stopped):
                yield "it was refused, but wrote to the ledger"
        else:
            said = "\n".join([*report.remarks, report.render()])
            yield from self._report_faults(step, report)
            if arguments.get("dry_run") and _head(self.ledger) != before:
                yield "it was a dry run, but wrote to the ledger"
            if step.remember:
                self.positions[step.remember] = getattr(report, "position", None) or (_head(self.ledger) or (0,))[0]
        yield from (f"it does not say {text!r}, but: {said}" for text in step.says if text not in said)
        yield from (f"it says {text!r}" for text in step.never_says if text in said)

    @staticmethod
    def _report_faults(step: Step, report: Report) -> Iterator[str]:
        if step.refused is not None:
            yield f"it should have been refused with {step.refused!r}"
        if report.ok == step.fails:
            yield "its check should have failed" if step.fails else f"its check failed: {report.render()}"
        for text, whole in ((step.rows, False), (step.only_rows, True)):
            if text is not None:
                yield from table_faults(report, text, step.precision, whole=whole)
        if step.fields:
            yield from field_faults(report, step.fields, step.precision)


def run_scenario(path: Path, ledger: Location | None = None) -> list[str]:
    """The faults of one scenario. `ledger` names a place where none exists yet; by default a temporary file."""
    try:
        script = read_script(path)
        background = read_script(path.parent / script.background).step if script.background else ()
    except Refusal as refusal:
        return [str(refusal)]
    if not any(step.expects for step in script.step):
        return ["it has no expectation"]
    with tempfile.TemporaryDirectory() as folder, simulation(), signing(None):
        run = _Run(ledger or Path(folder, "scenario.ledger"), Path(folder))
        if script.calculation == 1:
            _open_as_release_1(run.ledger)
        for number, step in enumerate([*background, *script.step], start=1 - len(background)):
            if faults := list(run.faults(step)):
                return [
                    f"{f'step {number}' if number > 0 else 'background'} ({step.command}): {fault}" for fault in faults
                ]
        audits = (commands.verify(run.ledger), commands.replay(run.ledger)) if exists(run.ledger) else ()
        return [f"afterwards: {fault}" for audit in audits for fault in audit.faults]


class Outcome(Model):
    file: str
    passed: bool
    faults: tuple[str, ...]


class Outcomes(Report):
    scenarios: tuple[Outcome, ...]

    def _table(self) -> Rows:
        return list(Outcome.model_fields), [[each.file, each.passed, "; ".join(each.faults)] for each in self.scenarios]

    def _text(self) -> str:
        failed = [each for each in self.scenarios if not each.passed]
        lines = [line for each in failed for line in (f"FAILED {each.file}", *(f"  {fault}" for fault in each.faults))]
        return "\n".join([*lines, f"{len(self.scenarios) - len(failed)} passed, {len(failed)} failed"])


def scenario(paths: Location | Sequence[Location]) -> Outcomes:
    """Run scenario files, and the .toml files in folders. The report is `ok` if all pass."""
    files: list[Path] = []
    for path in map(Path, as_paths(paths)):
        found = sorted(path.rglob("*.toml")) if path.is_dir() else [path] * path.exists()
        if not found:
            raise Refusal([Problem("there is no scenario file", "Name .toml files, or folders of them.", str(path))])
        files += found
    faults = {str(file): run_scenario(file) for file in progress(files, "scenarios", "files")}
    outcomes = tuple(Outcome(file=file, passed=not found, faults=tuple(found)) for file, found in faults.items())
    return Outcomes(scenarios=outcomes, ok=all(outcome.passed for outcome in outcomes))
