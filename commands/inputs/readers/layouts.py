"""Decide what a grid holds, and feed its columns under our names."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import kinds
from commands.inputs.readers.dates import dates_in
from commands.inputs.readers.directory import ISIN, Directory, Mention
from commands.inputs.readers.grids import Batch, Block, Feed, Grid
from commands.inputs.readers.headers import check_extra, column_name, kind_of
from commands.inputs.readers.kinds import Kind
from commands.inputs.readers.numbers import WITNESS_COLUMNS
from commands.inputs.readers.report import Report, Unreadable, quoted
from commands.inputs.readers.resolving import QUALIFIERS
from commands.inputs.readers.words import trimmed
from projections.report import some

Reshape = Callable[[Batch, Report], Batch]

# On most days there is nothing new of these kinds, so a daily file with only its header is no fault.
_OCCASIONAL = {"securities", "shares", "holders", "actions", "baskets", "tax", "calendar", "attributes"}

_FILE_SUFFIX = re.compile(r"\.(?:csv|tsv|tab|txt|dat|json|xlsx|xlsm|parquet|pq)$", re.IGNORECASE)
# What Investing.com writes around a share's name, in its languages.
_HISTORY_OF = (
    "datos históricos(?: de)?|dados históricos|historico|données historiques|historische daten|dati storici|storico|"
    "historische (?:data|gegevens)|historiska data|historiske data|historiadata|dane historyczne|geçmiş verileri|"
    "data historis|прошлые данные|历史数据|歷史數據|過去データ|과거 데이터"
)
_NAME_NOISE = re.compile(
    f"{_HISTORY_OF}|"
    r" ?\([0-9]+\)$|(?<![0-9A-Z])[0-9]{4}-?[0-9]{2}-?[0-9]{2}(?![0-9])"
    r"|(?<![A-Z])(?:history|historical|prices?|closes|shares|holders|actions|dividends|splits|data|stock|daily)(?![A-Z])"
    r"|_[dwm]$|[_-]1(?:d|wk|mo)$",
    re.IGNORECASE,
)


class _Told(str):
    """A security that --security names, which is meant as it stands."""

    __slots__ = ()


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

    feed = feed_like(grid, kind, report, batches)
    if "ticker" in columns and columns["ticker"] == columns.get("security"):
        return replace(feed, naming="ticker")
    is_told = not fixed.get("security") or isinstance(fixed["security"], _Told)
    return feed if is_told else replace(feed, naming="either", is_on_one=True)


def feed_like(grid: Grid, kind: Kind, report: Report, batches: Callable[[Report], Iterator[Batch]]) -> Feed:
    """A feed whose cells are written as the grid's are."""
    order = grid.layout.date_order if grid.layout else None
    feed = Feed(kind, report, batches, grid.mark, grid.usual_mark, grid.typed, grid.counts_days_from_1904, order)
    named = dates_in(" ".join(grid.title))
    return replace(feed, span=(min(named), max(named))) if len(named) == 2 else feed


def own_feed(kind: Kind, grid: Grid, report: Report, directory: Directory, options: ReadOptions) -> Feed:
    columns = columns_of(kind, grid)
    ignore_others(grid, [kind], columns.values(), report)
    return grid_feed(kind, grid, report, columns, fixed_cells(kind, columns, grid, directory, options), None)


def ignore_others(grid: Grid, held: Sequence[Kind], used: Collection[int], report: Report) -> None:
    """Say what a file is read as, if it is a vendor's or has columns that are not used."""
    names = column_names(grid)
    extra = [heading for place, heading in enumerate(grid.header) if place not in used and heading]
    for kind in held:
        for heading in extra:
            check_extra(heading, kind, names, grid.header_line)
    ignored = f" Ignored the columns: {some(extra, 20)}." if extra else ""
    if layout := grid.layout:
        report.remark(f"Read as {layout.name}.{ignored} {layout.caution}".rstrip())
    elif extra or (held[0] is kinds.CLOSES and "security" not in names):
        report.remark(f"Read as {held[0].name}.{ignored}")


def first_tickers(grid: Grid, report: Report) -> set[str]:
    names = column_names(grid)
    block = next(grid.blocks(report.muted()), None) if "ticker" in names and "security" not in names else None
    return set(block.columns[names.index("ticker")]) if block else set()


def columns_of(kind: Kind, grid: Grid) -> dict[str, int]:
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
    known = {guess: found for guess in guesses if (found := directory.candidates(Mention(guess)))}
    # Euronext gives the ISIN above the header, and Investing.com the company's name in the file's.
    for isin in (text for text in grid.title if ISIN.fullmatch(text)):
        if found := directory.candidates(Mention(isin)):
            if any(set(found).isdisjoint(others) for others in known.values()):
                cause = f"The file is named for {next(iter(known))}, but its title says {isin}"
                raise Unreadable(cause, "Check that it is the right file, and rename it.")
            known.setdefault(isin, found)
    companies = (directory.of_company(guess) for guess in (() if known else guesses))
    return known or {found[0]: found for found in companies if len(found) == 1}


def _only_security(grid: Grid, directory: Directory, options: ReadOptions) -> str:
    guesses = [guess for name in grid.names for guess in _names_in(name)]
    known = securities_named(grid, directory)
    if options.security:
        chosen = directory.candidates(Mention(options.security.strip()))
        if chosen and known and not any(set(chosen) & set(found) for found in known.values()):
            cause = f"The file is named for {next(iter(known))}, but --security says {options.security}"
            raise Unreadable(cause, "Load this file without --security, or rename it.")
        return _Told(options.security)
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
    bare = _NAME_NOISE.sub("", trimmed(stem)).strip(" _-.")
    # Investing.com writes Iberdrola (IBE), and Reuters' NOVOb for NOVO B.
    ticker = parts[1] if (parts := re.fullmatch(r".+ \(([A-Z][A-Z0-9 ._-]*[a-c]?)\)", bare)) else bare
    return [name for name in (stem, *ISIN.findall(stem), re.sub("(?<=[A-Z]{3})(?=[a-c]$)", " ", ticker), bare) if name]
