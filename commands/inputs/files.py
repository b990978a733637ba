"""The tables of a command's files and texts."""

from collections.abc import Iterator, Mapping, Sequence

from commands.inputs.intake import Intake, Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import read_tables, read_texts
from commands.inputs.readers.renaming import check_all_found, check_columns
from commands.session import Location
from projections.progress import progress


def input_tables(
    paths: Sequence[Location], texts: Mapping[str, str] | None, intake: Intake, options: ReadOptions | None
) -> Iterator[Table]:
    options = options or ReadOptions()
    check_columns(options)
    if paths:
        yield from progress(read_tables(paths, intake, options), "reading", "blocks")
    if texts:
        yield from read_texts(texts, intake, options)
    if paths or texts:
        check_all_found(intake, options)


def as_paths(paths: Location | Sequence[Location]) -> Sequence[Location]:
    return [paths] if isinstance(paths, Location) else paths
