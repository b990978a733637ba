"""SDMX in XML and JSON, as the ECB and Norges Bank serve it. Both become the rows that their CSV has."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from commands.inputs.readers.report import Unreadable

Observation = tuple[int, dict[str, str]]

XML_ROOTS = {
    *("genericdata", "structurespecificdata", "generictimeseriesdata", "structurespecifictimeseriesdata"),
    "compactdata",
}

_GENERIC = {"obsdimension": "time_period", "obsvalue": "obs_value"}
# A series can have any number of attributes, and each of its observations would get them all.
_USED = {
    *("freq", "currency", "currency_denom", "exr_type", "base_cur", "quote_cur", "tenor", "unit_mult", "ref_area"),
    *("action", *_GENERIC.values()),
}
_MOST_KINDS_OF_GROUP = 5


def _used(cells: Mapping[str, str]) -> dict[str, str]:
    return {name.lower(): cell for name, cell in cells.items() if name.lower() in _USED}


def xml_observations(elements: Iterable[tuple[str, dict[str, str], int]]) -> list[Observation]:
    """The generic form gives each key as a Value element. The other gives them as attributes of Series and Obs."""
    observations: list[Observation] = []
    groups: list[dict[str, str]] = []
    dataset = series = latest = dict[str, str]()
    for name, attributes, line in elements:
        if name == "dataset":
            latest = series = dataset = _used(attributes)
        elif name == "group":
            groups.append(latest := _used(attributes))
        elif name == "series":
            latest = series = dataset | _used(attributes)
        elif name == "obs":
            observations.append((line, latest := series | _used(attributes)))
        elif name in ("value", *_GENERIC):
            key = _GENERIC.get(name) or attributes.get("id") or attributes.get("concept", "")
            latest |= _used({key: attributes.get("value", "")})
    _give_units(observations, [group for group in groups if "unit_mult" in group])
    return observations


def _give_units(observations: list[Observation], groups: list[dict[str, str]]) -> None:
    """A group states UNIT_MULT once, for all the series that have its keys."""
    units: defaultdict[tuple[str, ...], dict[tuple[str | None, ...], str]] = defaultdict(dict)
    for group in groups:
        keys = tuple(sorted(group.keys() - {"unit_mult"}))
        units[keys][tuple(map(group.get, keys))] = group["unit_mult"]
    if len(units) > _MOST_KINDS_OF_GROUP:
        raise Unreadable("The SDMX message groups its series in too many ways", "Download it as CSV.")
    for keys, by_values in units.items():
        for _, cells in observations:
            if unit := by_values.get(tuple(map(cells.get, keys))):
                cells.setdefault("unit_mult", unit)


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
    shared |= {"action": str(dataset.get("action") or "")}
    # A flat message has no series, and gives every dimension with each observation.
    for key, series in (dataset.get("series") or {"": dataset}).items():
        cells = _named(dimensions.get("series", ()), key.split(":"))
        cells |= _named(attributes.get("series", ()), series.get("attributes", ()))
        for places, (value, *more) in series["observations"].items():
            own = _named(dimensions["observation"], places.split(":")) | _named(attributes.get("observation", ()), more)
            yield series.line, shared | cells | own | {"obs_value": value if isinstance(value, str) else ""}
