"""From a vendor's layout to a grid with our columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from commands.inputs.readers import kinds
from commands.inputs.readers.grids import Batch, Block, Grid
from commands.inputs.readers.headers import column_name, letters
from commands.inputs.readers.report import Report, Unreadable, quoted
from commands.inputs.readers.vendors import LAYOUTS, PAIRS, Layout
from commands.inputs.readers.words import trimmed
from projections.report import some


def _places(layout: Layout, header: Sequence[str]) -> dict[str, int] | None:
    """Where the header has the layout's columns, or None if it does not fit."""
    names = [{letters(heading), column_name(heading)} for heading in header]
    if any(each.intersection(layout.never.split()) for each in names):
        return None
    if layout.is_exact and list(map(letters, header)) != list(layout.needs):
        return None
    places = {}
    for ours, theirs in {**layout.needs, **layout.may_have}.items():
        found = [
            place for place, each in enumerate(names) if each.intersection([*map(letters, theirs.split())] or [ours])
        ]
        rivals = [place for place, each in enumerate(names) if ours in each and place not in found[:1]]
        # A central bank's other columns are labels. Beside a vendor's prices, one of our name raises a doubt.
        if (not found and ours in layout.needs) or (found and rivals and layout.kind is not kinds.FX):
            return None
        if found:
            places[ours] = found[0]
    return places


def layout_of(header: Sequence[str]) -> Layout | None:
    # Each of a file's first lines is tried with each delimiter, and most of them are then one cell.
    return next((layout for layout in LAYOUTS if _places(layout, header)), None) if len(header) > 1 else None


def translated(grid: Grid, layout: Layout) -> Grid:
    """A layout of prices or actions keeps its other columns, which may tell the security or be worth a remark."""
    places = _places(layout, grid.header) or {}
    named = [place for place, heading in enumerate(grid.header) if heading]
    others = [place for place in named if place not in places.values() and layout.kind is not kinds.FX]
    fixed = {name: cell for name, cell in layout.fixed.items() if name not in places}
    groups = [name for pattern in layout.takes.values() for name in re.compile(pattern).groupindex]
    helpers = {*layout.requires, *layout.takes, "group"} - {*layout.kind.columns, "unit_mult"}
    ours = [*(name for name in places if name not in helpers), *fixed, *groups]

    def blocks(report: Report) -> Iterator[Block]:
        is_any_taken, left_out = False, set[str]()
        for block in grid.blocks(report):
            columns = {name: block.columns[place] for name, place in places.items()}
            columns |= {str(place): block.columns[place] for place in others}
            columns |= {name: [cell] * len(block.lines) for name, cell in fixed.items()}
            batch = _rewritten(Batch(columns, block.lines), layout)
            _check_required(batch, layout, {name: grid.header[place] for name, place in places.items()})
            batch = _taken(batch, layout, left_out)
            if batch.lines:
                is_any_taken = True
                yield Block([batch.columns[name] for name in (*ours, *map(str, others))], batch.lines)
        if left_out and not is_any_taken:
            cause = f"The file has the layout of {layout.name}, but only other series: {some(sorted(left_out))}"
            raise Unreadable(cause, f"Download it again, as it has just the {layout.others}.", grid.header_line)
        if left_out:
            report.remark(f"Left out the {layout.others}: {some(sorted(left_out))}.")

    return replace(grid, header=[*ours, *(grid.header[place] for place in others)], blocks=blocks, layout=layout)


def _check_required(batch: Batch, layout: Layout, headings: dict[str, str]) -> None:
    for name, (pattern, cause) in layout.requires.items():
        for cell in dict.fromkeys(cells := batch.columns.get(name, [])):
            if not re.fullmatch(pattern, trimmed(cell)):
                cause, _, way_out = cause.partition(". ")
                line = batch.lines[cells.index(cell)]
                found = f"{headings[name]} is {quoted(cell.strip())}" if name in headings else f"{name} is missing"
                raise Unreadable(f"{found}, {cause}", f"{way_out}.", line)


def _taken(batch: Batch, layout: Layout, left_out: set[str]) -> Batch:
    for name, pattern in layout.takes.items():
        if name in batch.columns:
            matches = {cell: re.fullmatch(pattern, trimmed(cell)) for cell in set(batch.columns[name])}
            left_out.update(cell.strip() for cell, match in matches.items() if not match)
            batch = batch.keeping([row for row, cell in enumerate(batch.columns[name]) if matches[cell]])
            for group in re.compile(pattern).groupindex:
                parts = {cell: match[group] or "" for cell, match in matches.items() if match}
                batch.columns[group] = [parts[cell] for cell in batch.columns[name]]
    return batch


def _rewritten(batch: Batch, layout: Layout) -> Batch:
    for name, cells in batch.columns.items():
        for names, pattern, replacement in layout.rewrites:
            if name in names.split():
                rule = re.compile(pattern)
                # A cell that is left alone keeps its type, which tells a stored number from text.
                cells = [rule.sub(replacement, cell.strip()) if rule.search(cell.strip()) else cell for cell in cells]
        batch.columns[name] = cells
    return batch


def pair_in(name: str) -> tuple[str, str] | None:
    """The base and the quote that a name such as EURSEK=X stands for."""
    for pattern, implied in PAIRS:
        if match := re.fullmatch(pattern, trimmed(name).upper()):
            pair = implied | {side: code for side, code in match.groupdict().items() if code}
            return pair["base"], pair["quote"]
    return None
