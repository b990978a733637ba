"""`load`: record new facts that move no published value."""

from collections.abc import Mapping, Sequence

from commands.inputs.files import as_paths, input_tables
from commands.inputs.read_options import ReadOptions
from commands.inputs.staging.stage import Stage
from commands.inputs.staging.typed import add_typed
from commands.operations.late_facts import keep_published
from commands.session import Location, writing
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


def load(
    ledger: Location,
    paths: Location | Sequence[Location] = (),
    *,
    facts: Sequence[str] = (),
    texts: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
    operator: str | None = None,
    dry_run: bool = False,
) -> Loaded:
    """Record files or folders, typed `facts`, and `texts` (CSV text by file name), all or nothing."""
    if not (paths or facts or texts):
        raise Refusal("There is nothing to load", "Name files or folders, or give --fact.")

    def work(view: View) -> Loaded:
        stage = Stage(view, correcting=False)
        stage.add_all(input_tables(as_paths(paths), texts, stage.intake, options))
        for text in facts:
            add_typed(stage, text)
        stage.finish()
        remarks = [*stage.intake.remarks, *keep_published(view)]
        new, repeated = stage.tally.new, stage.tally.repeated
        kinds = [
            KindLoaded(kind=kind, recorded=new[kind], already_known=repeated[kind]) for kind in sorted(new + repeated)
        ]
        return Loaded(position=view.family.version, kinds=tuple(kinds), remarks=tuple(remarks))

    return writing(ledger, operator, "load", work, dry_run=dry_run)
