"""`correct`: supersede facts, and record the restated values in the same transaction."""

from collections.abc import Sequence

from commands.inputs.files import Input, Texts, as_paths, input_tables
from commands.inputs.intake import Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.staging.rows import parse
from commands.inputs.staging.stage import Stage
from commands.inputs.staging.typed import add_typed, withdraw_typed
from commands.operations.corrections.reclassifying import replace_reclassified
from commands.operations.corrections.request import Request, make
from commands.queries.notice import Restatement
from commands.session import Location, require_reason, writing
from events.corrections import Choice
from events.recordings import RECORDINGS
from ledger.errors import Refusal


def _withdraw_rows(stage: Stage, table: Table) -> None:
    for line, *row in zip(table.lines, *table.columns.values(), strict=True):
        cells = dict(zip(table.columns, row, strict=True))
        if "index" in cells:
            cells["index"] = stage.own_symbol(cells["index"])
        if fact := parse(table.kind, cells, stage.tally, table.source, line):
            stage.withdraw(fact.kind, fact.day, fact.key, table.source, line)


def correct(
    ledger: Location,
    paths: Input | Sequence[Input] = (),
    *,
    reason: str,
    decisions: Choice | None = None,
    facts: Sequence[str] = (),
    withdraw: Sequence[str] = (),
    withdraw_files: Sequence[Location] = (),
    texts: Texts | None = None,
    forward: bool = False,
    carry_missing: bool = False,
    options: ReadOptions | None = None,
    operator: str | None = None,
    dry_run: bool = False,
) -> Restatement:
    """Replace, add or withdraw facts, and restate what they move. With `forward`, only from the business date on."""
    if not (as_paths(paths) or facts or withdraw or withdraw_files or texts):
        raise Refusal("There is nothing to correct", "Name files, or give --close, --fact or --withdraw.")

    def collect(stage: Stage) -> None:
        stage.add_all(input_tables(as_paths(paths), texts, stage.intake, options))
        stage.intake.shortcut = None  # It would stage the rows that are to be withdrawn.
        for table in input_tables(withdraw_files, None, stage.intake, options):
            if table.kind not in RECORDINGS:
                raise Refusal(f"{table.kind} cannot be withdrawn", "Use `disregard`, or load cancel rows.")
            _withdraw_rows(stage, table)
        for text in facts:
            add_typed(stage, text)
        for text in withdraw:
            withdraw_typed(stage, text)
        replace_reclassified(stage)

    request = Request(collect, require_reason(reason), decisions, forward, carry_missing)
    return writing(ledger, operator, "correct", lambda view: make(view, request, dry_run=dry_run), dry_run=dry_run)
