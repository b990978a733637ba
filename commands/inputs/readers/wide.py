"""Tables with a row for each day and a column for each security, or for each currency as the ECB has them."""

import re
from collections.abc import Iterator

from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import kinds
from commands.inputs.readers.converting import NO_PRICE
from commands.inputs.readers.directory import Directory, Mention
from commands.inputs.readers.grids import Batch, Feed, Grid
from commands.inputs.readers.headers import unknown_kind
from commands.inputs.readers.kinds import Kind
from commands.inputs.readers.layouts import body, column_names
from commands.inputs.readers.report import Report, Unreadable, quoted
from commands.inputs.readers.words import trimmed
from projections.report import counted, some

# Every ECB file has these. A table of fewer currencies may be quoted against anything.
_ECB_CURRENCIES = {"USD", "JPY", "GBP", "CHF", "DKK", "SEK", "NOK"}
_ECB_NAME = re.compile(r"eurofxref|(?<![a-z])ecb(?![a-z])", re.IGNORECASE)
_NOT_CLOSES = re.compile(
    r"(?<![a-z])(?:shares|volumes?|turnovers?|weights?|returns?|dividends?|float|caps?|mcap|adj|adjusted|open|vwap)"
    r"(?![a-z])",
    re.IGNORECASE,
)


def wide_feed(grid: Grid, report: Report, directory: Directory, options: ReadOptions) -> Feed:
    names = column_names(grid)
    if names.count("date") != 1 or {"security", "ticker", "isin", "action", "adjusted_close"} & set(names):
        raise unknown_kind(grid.header, grid.header_line)
    day = names.index("date")
    subjects = {place: trimmed(heading) for place, heading in enumerate(grid.header) if place != day and heading}
    currencies = {place: code.upper() for place, code in subjects.items() if re.fullmatch("[A-Za-z]{3}", code)}
    codes = set(currencies.values())
    is_named_ecb = any(map(_ECB_NAME.search, grid.names))
    if codes and "EUR" not in codes and (codes >= _ECB_CURRENCIES or is_named_ecb):
        if extra := [heading for place, heading in subjects.items() if place not in currencies]:
            report.remark(f"Read as the ECB's rates. Ignored the columns: {some(extra)}.")
        return _feed(kinds.FX, grid, report, day, currencies, ("quote", "rate"), {"base": "EUR"})
    if any(directory.candidates(Mention(subject)) or subject in directory.faulty for subject in subjects.values()):
        _check_closes(grid)
        report.remark(f"Read as closes, with {counted(len(subjects), 'column')} of securities.")
        return _feed(kinds.CLOSES, grid, report, day, subjects, ("security", "close"), {})
    if codes & {*_ECB_CURRENCIES, "EUR"}:
        cause = "The file has a column for each currency, and does not say what they are quoted against"
        way_out = "Give date,base,quote,rate. If these are the ECB's rates, put eurofxref in the file's name."
        raise Unreadable(cause, way_out, grid.header_line)
    error = unknown_kind(grid.header, grid.header_line)
    error.way_out += " If each column is a security, add them with a securities file."
    raise error


def _check_closes(grid: Grid) -> None:
    """Nothing in a wide table says what its numbers are, so any sign that they are not closes stops it."""
    for name in grid.names:
        if sign := _NOT_CLOSES.search(name):
            cause = f"A column for each security is read as closes, but the name says {quoted(sign[0])}"
            raise Unreadable(cause, "If they are closes as traded, rename it. Otherwise give a row for each security.")


def _feed(
    kind: Kind,
    grid: Grid,
    report: Report,
    day: int,
    subjects: dict[int, str],
    targets: tuple[str, str],
    fixed: dict[str, str],
) -> Feed:
    """`targets` are our columns for a heading and for the cell below it."""

    def batches(report: Report) -> Iterator[Batch]:
        is_empty = True
        for block in body(grid, report):
            stated = [
                (row, place)
                for row in range(len(block.lines))
                for place in subjects
                if block.columns[place][row].strip().lower() not in NO_PRICE
            ]
            is_empty = is_empty and not stated
            columns = {name: [value] * len(stated) for name, value in fixed.items()}
            columns["date"] = [block.columns[day][row] for row, _ in stated]
            columns[targets[0]] = [subjects[place] for _, place in stated]
            columns[targets[1]] = [block.columns[place][row] for row, place in stated]
            yield Batch(columns, [block.lines[row] for row, _ in stated])
        if is_empty and not report.problem_count:
            raise Unreadable("The file has dates and no values", "Download or save it again.")

    return Feed(kind, report, batches, grid.mark, grid.usual_mark, grid.typed)
