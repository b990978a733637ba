"""Decide what a grid holds, and feed its columns under our names."""

import re
from collections.abc import Callable, Collection, Iterator
from functools import partial

from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import kinds
from commands.inputs.readers.directory import ISIN, Directory, Mention
from commands.inputs.readers.grids import Batch, Block, Feed, Grid
from commands.inputs.readers.headers import check_extra, column_name, kind_of
from commands.inputs.readers.kinds import Kind
from commands.inputs.readers.numbers import WITNESS_COLUMNS
from commands.inputs.readers.report import Report, Unreadable, quoted
from commands.inputs.readers.resolving import QUALIFIERS
from projections.report import some

Reshape = Callable[[Batch, Report], Batch]

# On most days there is nothing new of these kinds, so a daily file with only its header is no fault.
_OCCASIONAL = {"securities", "shares", "holders", "actions", "baskets", "tax", "calendar", "attributes"}

_FILE_SUFFIX = re.compile(r"\.(?:csv|tsv|tab|txt|dat|json|xlsx|xlsm)$", re.IGNORECASE)
_NAME_NOISE = re.compile(
    r" ?\([0-9]+\)$|(?<![0-9A-Z])[0-9]{4}-?[0-9]{2}-?[0-9]{2}(?![0-9])"
    r"|(?<![A-Z])(?:history|historical|prices|closes|shares|holders|actions|data)(?![A-Z])",
    re.IGNORECASE,
)


def column_names(grid: Grid) -> list[str]:
    return [column_name(heading) for heading in grid.header]


def grid_kind(grid: Grid, options: ReadOptions) -> Kind | None:
    return kind_of(column_names(grid), dated=options.date is not None)


def places(grid: Grid, wanted: Collection[str]) -> dict[str, int]:
    """Where the header has each of the wanted columns."""
    found: dict[str, int] = {}
    for place, name in enumerate(column_names(grid)):
        if name in found:
            cause = f"The columns {quoted(grid.header[found[name]])} and {quoted(grid.header[place])} both give {name}"
            raise Unreadable(cause, "Remove one of them.", grid.header_line)
        if name in wanted:
            found[name] = place
    return found


def body(grid: Grid, report: Report, *, may_be_empty: bool = False) -> Iterator[Block]:
    problems_before, is_empty = report.problem_count, True
    for block in grid.blocks(report):
        is_empty = False
        yield block
    if is_empty and report.problem_count == problems_before:
        if not may_be_empty:
            raise Unreadable("The file has a header and no rows", "If it is cut, get it again.", grid.header_line)
        report.remark("The file has a header and no rows. If it is cut, get it again.")


def grid_feed(
    kind: Kind, grid: Grid, report: Report, columns: dict[str, int], fixed: dict[str, str], reshape: Reshape | None
) -> Feed:
    """`columns` come from the grid; `fixed` are the same for every row."""

    def batches(report: Report) -> Iterator[Batch]:
        for block in body(grid, report, may_be_empty=kind.name in _OCCASIONAL):
            cells = {name: block.columns[place] for name, place in columns.items()}
            batch = Batch({name: [value] * len(block.lines) for name, value in fixed.items()} | cells, block.lines)
            yield reshape(batch, report) if reshape else batch

    return Feed(kind, report, batches, grid.mark, grid.usual_mark, grid.typed)


def own_feeds(kind: Kind, grid: Grid, report: Report, directory: Directory, options: ReadOptions) -> list[Feed]:
    """The feeds of a file in our own layout. One with both closes and share counts gives both."""
    names = column_names(grid)
    held = [kind, kinds.SHARES] if kind is kinds.CLOSES and "shares" in names else [kind]
    columns = [_columns(each, grid) for each in held]
    used = {place for found in columns for name, place in found.items() if name not in WITNESS_COLUMNS}
    used |= {place for place, name in enumerate(names) if name in kind.columns}
    extra = [heading for place, heading in enumerate(grid.header) if place not in used and heading]
    for each in held:
        for heading in extra:
            check_extra(heading, each, names, grid.header_line)
    if extra:
        report.remark(f"Read as {kind.name}. Ignored the columns: {some(extra, 20)}.")
    fixed = fixed_cells(kind, columns[0], grid, directory, options)
    feed = partial(grid_feed, grid=grid, report=report, fixed=fixed, reshape=None)
    return [feed(kind=each, columns=found) for each, found in zip(held, columns, strict=True)]


def _columns(kind: Kind, grid: Grid) -> dict[str, int]:
    names = column_names(grid)
    wanted = {*kind.columns, *(WITNESS_COLUMNS if kind is kinds.CLOSES else ())}
    if kind.having("security"):
        # Only a price depends on the currency beside it.
        wanted |= {name for name in QUALIFIERS if name != "currency" or kind in (kinds.CLOSES, kinds.TRADES)}
    if "security" in kind.columns and "security" not in names and "ticker" in names:
        columns = places(grid, wanted | {"ticker"})
        return columns | {"security": columns["ticker"]}
    return places(grid, wanted)


def fixed_cells(
    kind: Kind, columns: Collection[str], grid: Grid, directory: Directory, options: ReadOptions
) -> dict[str, str]:
    """The security and the date, where the file has no column for them."""
    fixed = {}
    if "security" in kind.columns and "security" not in columns:
        fixed["security"] = "" if "isin" in columns else _only_security(grid, directory, options)
    if options.date and kind.day_column and not {kind.day_column, "control_date"} & set(columns):
        fixed[kind.day_column] = options.date.isoformat()
    return fixed


def securities_named(grid: Grid, directory: Directory) -> dict[str, list[str]]:
    """The readings of the sheet's or the file's name that fit a known security, with the securities that they fit."""
    guesses = [guess for name in grid.names for guess in _names_in(name)]
    return {guess: found for guess in guesses if (found := directory.candidates(Mention(guess)))}


def _only_security(grid: Grid, directory: Directory, options: ReadOptions) -> str:
    guesses = [guess for name in grid.names for guess in _names_in(name)]
    known = securities_named(grid, directory)
    if options.security:
        chosen = directory.candidates(Mention(options.security.strip()))
        if chosen and known and not any(set(chosen) & set(found) for found in known.values()):
            cause = f"The file is named for {next(iter(known))}, but --security says {options.security}"
            raise Unreadable(cause, "Load this file without --security, or rename it.")
        return options.security
    if known:
        return next(iter(known))
    faulty = [guess for guess in guesses if guess in directory.faulty]
    if guesses and (options.skip_unknown or faulty):
        return (faulty or guesses)[-1]
    cause = "The file has no security column, and its name"
    cause += f" ({quoted(guesses[-1])}) is not a known security" if guesses else " gives none"
    raise Unreadable(cause, "Name the security with --security, or add it with a securities file.")


def _names_in(file_name: str) -> list[str]:
    """What a name such as NOVO_B-2020-01-02-2023-12-15.csv may call its security. Part of a ticker never counts."""
    stem = _FILE_SUFFIX.sub("", file_name)
    names = [stem, *ISIN.findall(stem), _NAME_NOISE.sub("", stem).strip(" _-.")]
    return names if names[-1] else names[:-1]
