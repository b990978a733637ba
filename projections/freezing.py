"""How the bulk of a state is written in a checkpoint: exact numbers, columns of floats, and tables by security.

pydantic writes a state as JSON, but is slow where it has to call us for each cell. So each of these goes whole into the
bytes that follow the JSON, which says only where it starts and ends. Those bytes are pydantic's `context`. A table is
compressed by itself, so that this is done once for all the indexes that hold it.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache, lru_cache
from itertools import chain
from operator import attrgetter, methodcaller
from typing import Annotated, Any, get_type_hints

import numpy as np
import zstandard
from numpy.typing import NDArray
from pydantic import GetPydanticSchema, PlainSerializer, PlainValidator, TypeAdapter
from pydantic_core import core_schema, to_json

_QUICK = -1  # zstandard's level. It finds repeats, and does not try to shorten what is left.
_REMEMBERED = 16  # Indexes with the same universe hold the same tables, and many a basket stays as it was.


def compressed(data: bytes) -> bytes:
    return zstandard.compress(data, _QUICK)


def decompressed(data: bytes) -> bytes:
    try:
        return zstandard.ZstdDecompressor().decompressobj().decompress(data)
    except zstandard.ZstdError as error:
        raise ValueError("a checkpoint is not compressed as it should be") from error


def _in_bulk(write: Callable[[Any], bytes], read: Callable[[bytes], Any]) -> GetPydanticSchema:
    def put(value: Any, info: Any) -> tuple[int, int]:
        start = len(info.context)
        info.context.extend(write(value))
        return start, len(info.context)

    def take(place: tuple[int, int], info: Any) -> Any:
        return read(info.context[place[0] : place[1]])

    def schema(*_: object) -> core_schema.CoreSchema:
        place = core_schema.tuple_schema([core_schema.int_schema()] * 2)
        writing = core_schema.plain_serializer_function_ser_schema(put, info_arg=True, return_schema=place)
        return core_schema.with_info_after_validator_function(take, place, serialization=writing)

    return GetPydanticSchema(schema)


@lru_cache(1 << 14)  # Many indexes hold the same count, and a Fraction is slow to make.
def _fraction(text: str) -> Fraction:
    above, _, below = text.partition("/")
    return Fraction(int(above, 16)) if below == "1" else Fraction(int(above, 16), int(below, 16))


def _fractions_text(values: Iterable[Fraction]) -> str:
    # Python limits the digits of a decimal integer, but not of a hexadecimal one.
    integers = tuple(chain.from_iterable(map(methodcaller("as_integer_ratio"), values)))
    return " ".join(["%x/%x"] * (len(integers) // 2)) % integers


def _fractions(text: str) -> list[Fraction]:
    return list(map(_fraction, text.split()))


# Share counts are exact, so that a split and its reverse return the very same count.
Exact = Annotated[Fraction, PlainValidator(_fraction), PlainSerializer(lambda value: _fractions_text([value]))]
_Exacts = Annotated[list[Fraction], PlainValidator(_fractions), PlainSerializer(_fractions_text)]


class _Rows(tuple[Any, ...]):
    """A table's cells as a cache's key. Hashing them would take longer than writing them, so a sample's ids do."""

    def __hash__(self) -> int:
        return hash(tuple(map(id, self[::16])))


def table_of(kind: Any) -> GetPydanticSchema:
    """A dictionary from names to fractions, named tuples or dataclasses, written as one column for each field."""
    hints = {"": Exact} if kind is Fraction else get_type_hints(kind, include_extras=True)

    @cache
    def adapter() -> TypeAdapter[Any]:
        columns = (_Exacts if hint is Exact else list[hint] for hint in hints.values())  # type: ignore[valid-type]
        return TypeAdapter(tuple[list[str], *columns])  # type: ignore[valid-type]

    def write(names: Iterable[str], rows: Iterable[Any]) -> bytes:
        columns = [rows] if kind is Fraction else [list(map(attrgetter(name), rows)) for name in hints]
        return compressed(adapter().dump_json((list(names), *columns)))

    def read(text: bytes) -> dict[str, Any]:
        names, *columns = adapter().validate_json(decompressed(text))
        return dict(zip(names, columns[0] if kind is Fraction else map(kind, *columns), strict=True))

    if not issubclass(kind, Fraction | tuple):
        return _in_bulk(lambda table: write(table, table.values()), read)
    # Rows that cannot change have the same text as before, and can be shared.
    written, known = lru_cache(_REMEMBERED)(write), lru_cache(_REMEMBERED)(read)
    return _in_bulk(lambda table: written(_Rows(table), _Rows(table.values())), lambda text: dict(known(text)))


@lru_cache(_REMEMBERED)
def _names_text(names: frozenset[str]) -> bytes:
    return to_json(sorted(names))


@cache
def _names() -> TypeAdapter[set[str]]:
    return TypeAdapter(set[str])


def _floats(data: bytes) -> NDArray[np.float64]:
    return np.frombuffer(data, dtype="<f8").astype(np.float64)


ExactBySecurity = Annotated[dict[str, Fraction], table_of(Fraction)]
Names = Annotated[
    set[str], _in_bulk(lambda names: _names_text(frozenset(names)), lambda text: _names().validate_json(text))
]
# One value for each security, in the order of MarketState.securities.
Column = Annotated[NDArray[np.float64], _in_bulk(lambda values: values.astype("<f8").tobytes(), _floats)]
