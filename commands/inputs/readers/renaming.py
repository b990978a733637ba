"""`--column OURS=THEIRS`: the user names the columns of a file that is not recognised."""

from collections.abc import Mapping, Sequence

from commands.inputs.intake import Intake
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers.headers import column_name, kind_of, letters
from commands.inputs.readers.kinds import KINDS
from commands.inputs.readers.report import Report, Unreadable, quoted
from ledger.errors import Problem, Refusal

_OURS = {"units", "high", "low", *(name for kind in KINDS for name in kind.columns)}


def check_columns(options: ReadOptions) -> None:
    given = options.columns or {}
    for ours, theirs in given.items():
        if ours not in _OURS or not isinstance(theirs, str) or not letters(theirs):
            way_out = "Give our name first, as in --column close=Kurs. docs/input-files.md lists the columns."
            raise Refusal(
                f"--column {quoted(f'{ours}={theirs}')} does not pair one of our columns with a heading", way_out
            )
    if len(set(map(letters, given.values()))) < len(given):
        raise Refusal("--column gives one heading two names", "Give each heading once.")


def _fitting(header: Sequence[str], options: ReadOptions) -> dict[str, str]:
    """The pairs that are meant for this header. They never spoil a command's other files, such as its actions."""
    if not options.columns:
        return {}
    kind = kind_of([column_name(heading) for heading in header], dated=False)
    own = kind.columns if kind else {}
    if all(heading in own for heading in header):
        return {}
    headings = {letters(heading): heading for heading in header}
    found = {ours: headings[letters(theirs)] for ours, theirs in options.columns.items() if letters(theirs) in headings}
    return {ours: heading for ours, heading in found.items() if ours in own or column_name(heading) not in own}


def with_names(header: Sequence[str], pairs: Mapping[str, str]) -> list[str]:
    """The header with our name in place of each paired heading. Another column of that name gives way."""
    ours = {heading: name for name, heading in pairs.items()}
    return [ours.get(each) or (f"unused {each}" if column_name(each) in pairs else each) for each in header]


def renamed(header: Sequence[str], options: ReadOptions) -> Sequence[str]:
    pairs = _fitting(header, options)
    return with_names(header, pairs) if pairs else header


def rename_and_record(header: Sequence[str], line: int, report: Report, options: ReadOptions) -> list[str]:
    pairs = _fitting(header, options)
    report.intake.columns_found.update(pairs)
    if column_name(pairs.get("close", "")) == "adjusted_close":
        cause = f"{quoted(pairs['close'])} holds adjusted prices, which would count every dividend and split twice"
        raise Unreadable(cause, "Get the prices as they were traded.", line)
    if pairs:
        told = tuple(f"{ours}={heading}" for ours, heading in sorted(pairs.items()))
        report.source = report.source.model_copy(update={"columns": told})
        report.remark(f"Took the columns as given: {', '.join(told)}.")
    return with_names(header, pairs)


def check_all_found(intake: Intake, options: ReadOptions) -> None:
    """A mistyped heading must not leave another column to be read in its place."""
    for ours, theirs in (options.columns or {}).items():
        if ours not in intake.columns_found:
            cause = f"--column {ours}={theirs} fits none of the files"
            intake.problems.append(Problem(cause, "Check the heading's spelling, or leave the option out."))
