"""The tables of a command's files, texts and DataFrames."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

from commands.inputs.intake import Intake, Table
from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import read_tables
from commands.inputs.readers.frames import Frame, frame_text
from commands.inputs.readers.renaming import check_all_found, check_columns
from commands.session import Location
from projections.progress import progress

Input = Location | Frame
Texts = Mapping[str, str | Frame]

T = TypeVar("T", bound=Input)


def input_tables(
    paths: Sequence[Input], texts: Texts | None, intake: Intake, options: ReadOptions | None
) -> Iterator[Table]:
    options = options or ReadOptions()
    check_columns(options)
    frames = {f"DataFrame {place}": each for place, each in enumerate(paths, 1) if isinstance(each, Frame)}
    named = {
        name: frame_text(each) if isinstance(each, Frame) else each
        for name, each in {**frames, **(texts or {})}.items()
    }
    if paths or texts:
        files = [each for each in paths if not isinstance(each, Frame)]
        yield from progress(read_tables(files, intake, options, named), "reading", "blocks")
        check_all_found(intake, options)


def as_paths(paths: T | Sequence[T]) -> Sequence[T]:
    return [paths] if isinstance(paths, Location | Frame) else paths
