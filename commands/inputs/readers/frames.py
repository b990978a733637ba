"""pandas' DataFrames and Parquet files, which are read as the CSV that pandas makes of them."""

import io
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, Protocol, runtime_checkable

from commands.inputs.readers import limits
from commands.inputs.readers.documents import Document, check_size
from commands.inputs.readers.report import Unreadable

_CELLS_AT_ONCE = 100_000
_LONGEST_TEXT = 2000
# A partitioned table keeps a column in its folders' names, as in actions/currency=EUR/part-0.parquet.
_PARTITION = re.compile(r"([^/\\=]+)=[^/\\]*(?=[/\\])")
_PARTS_OF_DATES = ("year", "quarter", "month", "week", "day")


@runtime_checkable
class Frame(Protocol):
    """A pandas DataFrame or Series."""

    @property
    def index(self) -> Any: ...

    def to_csv(self, *arguments: Any, **options: Any) -> Any: ...


def frame_text(frame: Frame, *, header: bool = True) -> str:
    """An index that only numbers the rows is left out."""
    is_numbering = frame.index.name is None and frame.index.dtype.kind in "iu"
    return str(frame.to_csv(index=not is_numbering, header=header, lineterminator="\n"))


def parquet_as_csv(document: Document) -> Document:
    """The source stays the Parquet file. A row's line is the one that it has in the CSV, below the header."""
    # pyarrow takes long to import, and few commands need it.
    import pyarrow

    content, text = document.whole(limits.MOST_PARQUET_BYTES, "The Parquet file"), bytearray()
    try:
        for number, frame in enumerate(_frames(content, document.source.file)):
            text += frame_text(frame, header=not number).encode(errors="backslashreplace")
            check_size(len(text), limits.MOST_PARQUET_BYTES, "As text, the Parquet file")
    except (pyarrow.ArrowException, OSError, ValueError, TypeError, LookupError, OverflowError) as error:
        cause = f"The Parquet file is cut or damaged ({' '.join(str(error).split())[:120]})"
        raise Unreadable(cause, "Download or save it again.") from error
    csv = bytes(text)
    return replace(document, size=len(csv), open=lambda: io.BytesIO(csv), from_text=True)


def _refuse_partition(path: str, columns: Collection[str]) -> None:
    """A file is known by its bytes, so two partitions with the same other cells would pass for one file."""
    for column in _PARTITION.findall(path):
        if column not in columns and column.lower() not in _PARTS_OF_DATES:
            cause = f"The file is part of a partitioned table, whose column {column!r} is only in a folder's name"
            raise Unreadable(cause, "Save the table as one file, or load the DataFrame of pandas.read_parquet(FOLDER).")


def _frames(content: bytes, path: str) -> Iterator[Frame]:
    import pyarrow
    from pyarrow import compute, parquet

    metadata = parquet.read_metadata(pyarrow.BufferReader(content))
    if metadata.num_rows * metadata.num_columns > limits.MOST_PARQUET_CELLS:
        raise Unreadable(
            f"The Parquet file has more than the limit of {limits.MOST_PARQUET_CELLS:,} cells", "Split it."
        )
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    check_size(sum(group.total_byte_size for group in groups), limits.MOST_PARQUET_BYTES, "Unpacked, the Parquet file")
    schema = metadata.schema.to_arrow_schema()
    if nested := [field.name for field in schema if pyarrow.types.is_nested(field.type)]:
        raise Unreadable(f"The column {nested[0]!r} holds lists or records", "Save the file without it.")
    if coarse := [field.name for field in schema if pyarrow.types.is_float16(field.type)]:
        raise Unreadable(f"The column {coarse[0]!r} holds floats of only three digits", "Save it as float64.")
    _refuse_partition(path, schema.names)
    if not metadata.num_rows:
        yield schema.empty_table().to_pandas()
    # As a dictionary, a text that many rows share is unpacked once, and can be measured before it is multiplied.
    texts = [
        place for place in range(metadata.num_columns) if metadata.schema.column(place).physical_type == "BYTE_ARRAY"
    ]
    file = parquet.ParquetFile(pyarrow.BufferReader(content), read_dictionary=texts)
    for batch in file.iter_batches(batch_size=max(1, _CELLS_AT_ONCE // max(1, metadata.num_columns))):
        for name, column in zip(batch.schema.names, batch.columns, strict=True):
            is_text = pyarrow.types.is_dictionary(column.type)
            if is_text and (compute.max(compute.binary_length(column.dictionary)).as_py() or 0) > _LONGEST_TEXT:
                cause = f"The column {name!r} has a text longer than the limit of {_LONGEST_TEXT:,} characters"
                raise Unreadable(cause, "Save the file without it.")
        yield batch.to_pandas(integer_object_nulls=True)
