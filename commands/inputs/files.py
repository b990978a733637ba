"""The tables of a command's files and texts."""

from collections.abc import Iterator, Mapping, Sequence

from commands.inputs.intake import Intake, Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import read_tables, read_texts
from commands.session import Location
from projections.progress import progress


def input_tables(
    paths: Sequence[Location], texts: Mapping[str, str] | None, intake: Intake, options: ReadOptions | None
) -> Iterator[Table]:
    if paths:
        yield from progress(read_tables(paths, intake, options or ReadOptions()), "reading", "blocks")
    if texts:
        yield from read_texts(texts, intake, options or ReadOptions())


def as_paths(paths: Location | Sequence[Location]) -> Sequence[Location]:
    return [paths] if isinstance(paths, Location) else paths
