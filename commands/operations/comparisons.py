"""A second vendor's closes and rates, recorded only so that the controls can compare with them."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator

from pydantic import ValidationError

from commands.inputs.intake import Intake, Table
from commands.inputs.validation import causes
from events.base import Source
from events.comparisons import ComparisonRecorded
from events.facts import Close, Fix
from ledger.errors import Problem, Refusal
from projections.view import View

_KINDS: dict[str, type[Close] | type[Fix]] = {"closes": Close, "fx": Fix}


def _facts(view: View, table: Table, intake: Intake) -> Iterator[tuple[Close | Fix, int]]:
    file = table.source.file
    for line, *cells in zip(table.lines, *table.columns.values(), strict=True):
        try:
            row = {name: cell for name, cell in zip(table.columns, cells, strict=True) if cell}
            fact = _KINDS[table.kind].model_validate(row)
        except ValidationError as error:
            intake.problems += (Problem(cause, "Mend the row.", file, line) for _, cause in causes(error))
            continue
        if isinstance(fact, Close) and fact.security not in view.reference.listings:
            way_out = "Load its securities row, or give --skip-unknown."
            intake.problems.append(Problem(f"security {fact.security!r} is unknown", way_out, file, line))
        else:
            yield fact, line


def _figures(event: ComparisonRecorded) -> dict[tuple[str, ...], str]:
    return {(name,): close for name, close in event.closes.items()} | {fix.key: fix.rate for fix in event.rates}


def stage_comparison(
    view: View, vendor: str, tables: Iterable[Table], intake: Intake
) -> tuple[Counter[str], Counter[str]]:
    """Stage the figures that are new or changed. Returns how many of each kind were, and how many were known."""
    if not (vendor := vendor.strip()) or not vendor.isprintable() or len(vendor) > 200:
        raise Refusal(f"{vendor!r} is no vendor's name", "Give up to 200 characters on one line.")
    given: dict[tuple[dt.date, tuple[str, ...]], tuple[str, Close | Fix, Source]] = {}
    for table in tables:
        if table.kind not in _KINDS:
            intake.remarks.append(f"{table.source.file}: its {table.kind} are left out: only closes and rates compare.")
            continue
        for fact, line in _facts(view, table, intake):
            number = fact.close if isinstance(fact, Close) else fact.rate
            if (earlier := given.setdefault((fact.date, fact.key), (number, fact, table.source))[0]) != number:
                cause = f"{' '.join(fact.key)} on {fact.date} is given as both {earlier} and {number}"
                intake.problems.append(Problem(cause, "Keep one of them.", table.source.file, line))
    if intake.problems:
        raise Refusal(intake.problems)
    if not given:
        raise Refusal("There are no closes or rates to compare with", "Name files that hold them.")
    known: dict[dt.date, dict[tuple[str, ...], str]] = {day: {} for day, _ in given}
    for day, figures in known.items():
        for event in (each.event for each in view.family.events(ComparisonRecorded, day)):
            figures |= _figures(event) if event.vendor == vendor else {}
    new, repeated = Counter[str](), Counter[str]()
    batches: dict[tuple[dt.date, Source], list[Close | Fix]] = {}
    for (day, key), (number, fact, source) in sorted(given.items()):
        is_known = known[day].get(key) == number
        (repeated if is_known else new)[f"{fact.kind} to compare"] += 1
        if not is_known:
            batches.setdefault((day, source), []).append(fact)
    for (day, source), facts in batches.items():
        closes = {each.security: each.close for each in facts if isinstance(each, Close)}
        rates = tuple(each for each in facts if isinstance(each, Fix))
        view.family.record(ComparisonRecorded(date=day, vendor=vendor, source=source, closes=closes, rates=rates))
    return new, repeated
