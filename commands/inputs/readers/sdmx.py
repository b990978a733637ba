"""SDMX in XML and JSON, as the ECB and Norges Bank serve it. Both become the rows that their CSV has."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from commands.inputs.readers.report import Unreadable

Observation = tuple[int, dict[str, str]]

XML_ROOTS = ("genericdata", "structurespecificdata", "generictimeseriesdata", "structurespecifictimeseriesdata")

_GENERIC = {"obsdimension": "time_period", "obsvalue": "obs_value"}
# A series can have any number of attributes, and each of its observations would get them all.
_USED = {
    *("freq", "currency", "currency_denom", "exr_type", "base_cur", "quote_cur", "tenor", "unit_mult", "ref_area"),
    *_GENERIC.values(),
}


def _used(cells: Mapping[str, str]) -> dict[str, str]:
    return {name.lower(): cell for name, cell in cells.items() if name.lower() in _USED}


def xml_observations(elements: Iterable[tuple[str, dict[str, str], int]]) -> list[Observation]:
    """The generic form gives each key as a Value element. The other gives them as attributes of Series and Obs."""
    observations: list[Observation] = []
    series: dict[str, str] = {}
    latest = series
    for name, attributes, line in elements:
        if name == "series":
            latest = series = _used(attributes)
        elif name == "obs":
            observations.append((line, latest := series | _used(attributes)))
        elif name in ("value", *_GENERIC):
            latest |= _used({_GENERIC.get(name) or attributes.get("id", ""): attributes.get("value", "")})
    return observations


def json_observations(message: Mapping[str, Any]) -> list[Observation]:
    """`message` has its keys in lower case, and its numbers as text."""
    try:
        structure = message.get("structure") or message["structures"][0]
        return [each for dataset in message["datasets"] for each in _of_dataset(dataset, structure)]
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise Unreadable("The SDMX message has no series of the usual form", "Download it as CSV.") from error


def _named(parts: Iterable[Mapping[str, Any]], places: Iterable[str | None]) -> dict[str, str]:
    """A series gives each dimension and attribute as a place in the structure's list of its values."""
    pairs = ((part, place) for part, place in zip(parts, places, strict=False) if place is not None)
    return _used({part["id"]: str(part["values"][int(place)].get("id")) for part, place in pairs})


def _of_dataset(dataset: Mapping[str, Any], structure: Mapping[str, Any]) -> Iterator[Observation]:
    dimensions, attributes = structure["dimensions"], structure.get("attributes", {})
    shared = _named(dimensions.get("dataset", ()), "0" * 50) | _named(
        attributes.get("dataset", ()), dataset.get("attributes", ())
    )
    for key, series in dataset["series"].items():
        cells = _named(dimensions["series"], key.split(":")) | _named(
            attributes.get("series", ()), series.get("attributes", ())
        )
        for place, (value, *_) in series["observations"].items():
            day = _named(dimensions["observation"], [place])
            yield series.line, shared | cells | day | {"obs_value": value if isinstance(value, str) else ""}
