"""`load`: record new facts that move no published value."""

from collections import Counter
from collections.abc import Iterable, Sequence

from commands.authority import Proposed
from commands.inputs.files import Input, Texts, as_paths, input_tables
from commands.inputs.intake import Intake, Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.staging.stage import Stage
from commands.inputs.staging.typed import add_typed
from commands.operations.comparisons import stage_comparison
from commands.operations.late_facts import keep_published
from commands.session import Location, proposing
from events.base import Model
from ledger.errors import Refusal
from projections.report import Report, Rows, rows_of
from projections.view import View


class KindLoaded(Model):
    kind: str
    recorded: int
    already_known: int


class Loaded(Report):
    position: int
    kinds: tuple[KindLoaded, ...]

    def _table(self) -> Rows:
        return rows_of(KindLoaded, self.kinds)


def _loaded(view: View, new: Counter[str], repeated: Counter[str], remarks: Sequence[str]) -> Loaded:
    kinds = [KindLoaded(kind=kind, recorded=new[kind], already_known=repeated[kind]) for kind in sorted(new + repeated)]
    return Loaded(position=view.family.version, kinds=tuple(kinds), remarks=tuple(remarks))


def finish_loading(stage: Stage) -> Loaded:
    stage.finish()
    remarks = [*stage.intake.remarks, *keep_published(stage.view)]
    return _loaded(stage.view, stage.tally.new, stage.tally.repeated, remarks)


def load_comparison(view: View, vendor: str, tables: Iterable[Table], intake: Intake) -> Loaded:
    return _loaded(view, *stage_comparison(view, vendor, tables, intake), intake.remarks)


def load(
    ledger: Location,
    paths: Input | Sequence[Input] = (),
    *,
    facts: Sequence[str] = (),
    texts: Texts | None = None,
    options: ReadOptions | None = None,
    compare: str | None = None,
    operator: str | None = None,
    dry_run: bool = False,
) -> Loaded | Proposed:
    """Record files, folders or DataFrames, typed `facts`, and `texts` (CSV or DataFrames by name), all or nothing.

    `compare` names a second vendor, whose closes and rates are only compared with those that the indexes use.
    """
    if compare is not None and facts:
        raise Refusal("A second vendor's figures come in files", "Leave out --fact.")
    if not (as_paths(paths) or facts or texts):
        raise Refusal("There is nothing to load", "Name files or folders, or give --fact.")

    def work(view: View) -> Loaded:
        stage = Stage(view, correcting=False)
        if compare is not None:
            intake = Intake(stage.intake.listings)
            return load_comparison(view, compare, input_tables(as_paths(paths), texts, intake, options), intake)
        stage.add_all(input_tables(as_paths(paths), texts, stage.intake, options))
        for text in facts:
            add_typed(stage, text)
        return finish_loading(stage)

    return proposing(ledger, operator, "load", work, dry_run=dry_run)
