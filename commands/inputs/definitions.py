"""Reading an index's definition, and its dated changes, from TOML."""

import hashlib
import re
import tomllib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args, get_origin
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from commands.inputs.validation import causes
from commands.session import Location
from events.base import Model, Source
from events.methodology import AMENDABLE, DERIVED_FIELDS, Change, Definition
from ledger.errors import Problem, Refusal, suggestion
from ledger.files import InputFile
from ledger.reference import Reference, dated_definitions
from ledger.symbols import named_series

LARGEST_DEFINITION = 1_000_000
# The parser's memory grows with the square of a dotted key's length, and by a kilobyte for each part of any key.
_MOST_KEY_PARTS, _MOST_KEY_DOTS = 16, 20_000
_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_ENCODINGS = ((b"", "utf-8"), (b"", "utf-8-sig"), (b"\xff\xfe", "utf-16-le"), (b"\xfe\xff", "utf-16-be"))
_SEE_DOCS = "See docs/definitions.md."
_KEY = r"""([\w"'. \t-]+)"""
_OPTIONS = {"base_date": "--base-date", "base_value": "--base-value", "base_values": "--series-value"}


def read_toml(path: Location) -> tuple[str, Source]:
    try:
        with Path(path).open("rb") as file:
            content = file.read(LARGEST_DEFINITION + 1)
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise Refusal([Problem(f"cannot be read: {error.strerror}", "Check the path.", str(path))]) from None
    except UnicodeError:
        raise Refusal([Problem("is not UTF-8 text", "Save it as UTF-8.", str(path))]) from None
    if len(content) > LARGEST_DEFINITION:
        raise Refusal([Problem("is over 1 MB, so it is no definition", "Check the path.", str(path))])
    return text, Source(file=str(path), sha256=hashlib.sha256(content).hexdigest())


def _check_keys(text: str, file: str) -> None:
    if deep := re.search(f"(?:{_KEY_PART}){{{_MOST_KEY_PARTS}}}", text):
        cause = f"has a key of more than the limit of {_MOST_KEY_PARTS} parts"
        raise Refusal([Problem(cause, _SEE_DOCS, file, text.count("\n", 0, deep.start()) + 1)])
    if sum(key.count(".") for key in re.findall(f"(?:{_KEY_PART})++[=\\]]", text)) > _MOST_KEY_DOTS:
        raise Refusal([Problem(f"has more than the limit of {_MOST_KEY_DOTS:,} dots in its keys", _SEE_DOCS, file)])


def toml_input(text: str, source: Source) -> list[InputFile]:
    """The file behind `read_toml`'s result or a built-in definition, for a ledger that keeps its inputs."""
    encoded = (mark + text.encode(encoding) for mark, encoding in _ENCODINGS)
    content = next((each for each in encoded if hashlib.sha256(each).hexdigest() == source.sha256), None)
    return [] if content is None else [InputFile(source, len(content), lambda: [content])]


def parse_toml(text: str, file: str) -> dict[str, Any]:
    _check_keys(text, file)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        raise Refusal([Problem(f"is not TOML: {error}", _SEE_DOCS, file, int(line[1]) if line else None)]) from None


def line_of(text: str, path: Sequence[str | int]) -> int | None:
    """The line of a field, or else of the nearest table around it. A number in the path is a place in a list."""
    table: list[str | int] = []
    repeats: Counter[str] = Counter()
    lines: dict[tuple[str | int, ...], int] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if heading := re.match(rf"\s*(\[\[?){_KEY}\]", line):
            table = key = _parts(heading[2])
            if heading[1] == "[[":
                table.append(repeats[heading[2]])
            repeats[heading[2]] += 1
        elif assignment := re.match(f"{_KEY}=", line):
            key = [*table, *_parts(assignment[1])]
        else:
            continue
        for depth in range(1, len(key) + 1):
            lines.setdefault(tuple(key[:depth]), number)
    return next(filter(None, (lines.get(tuple(path[:depth])) for depth in range(len(path), 0, -1))), None)


def _parts(key: str) -> list[str | int]:
    return [part.strip(" \t\"'") for part in key.split(".")]


def _tables(model: type[Model] = Definition, path: tuple[str, ...] = ()) -> dict[tuple[str, ...], type[Model]]:
    """Each table that a definition can have, with its model."""
    tables = {path: model}
    for name, field in model.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Model):
                tables |= _tables(kind, (*path, name))
    return tables


def _nearest(finding: ErrorDetails) -> str:
    """The valid name that was most likely meant, as a sentence with a space after it. It can be empty."""
    if finding["type"] == "literal_error":
        return suggestion(str(finding["input"]), re.findall("'([^']+)'", finding["msg"]))
    if finding["type"] != "extra_forbidden":
        return ""
    *table, name = (str(part) for part in finding["loc"] if not isinstance(part, int))
    tables = _tables()
    homes = [path for path, model in tables.items() if name in model.model_fields]
    if homes:
        places = (f"in [{'.'.join(path)}]" if path else "above the first table" for path in homes)
        return f"It belongs {' or '.join(places)}. "
    names = tables[tuple(table)].model_fields
    return suggestion(name, names) or f"The names here are: {', '.join(names)}. "


def _subject(finding: ErrorDetails, text: str, within: Sequence[str | int]) -> int | None:
    """The line that a finding is about. One about a whole table is about the first of its fields that it names."""
    path = [*within, *finding["loc"]]
    if finding["type"] == "value_error" and isinstance(fields := finding["input"], dict):
        path += [word for word in re.findall(r"\w+", finding["msg"]) if word in fields][:1]
    return line_of(text, path)


def definition_refusal(
    error: ValidationError, text: str, file: str, options: Collection[str] = (), within: Sequence[str | int] = ()
) -> Refusal:
    """`options` are the fields that came from the command line, for which the file is not to blame.

    `within` is the table of the file that holds the fields, if they are not at its top.
    """
    problems = []
    for finding, (field, cause) in zip(error.errors(), causes(error), strict=True):
        if (
            finding["type"] == "too_short"
            and finding["input"]
            and len(finding["input"]) > finding["ctx"]["actual_length"]
        ):
            continue  # It is too short only without its faulty items, which have findings of their own.
        if (name := field.split(".")[0]) in options:
            problems.append(Problem(cause, f"{_nearest(finding)}Mend {_OPTIONS[name]}."))
        else:
            way_out = "Give --base-date." if cause == "base_date is missing" else _nearest(finding) + _SEE_DOCS
            problems.append(Problem(cause, way_out, file, _subject(finding, text, within)))
    return Refusal(problems)


def _inherited(reference: Reference, fields: Mapping[str, Any], text: str, file: str) -> dict[str, Any]:
    """What a derived index takes from its underlying."""
    if "underlying" not in fields:
        return {}
    for name in ("exchanges", "calendar"):
        if name in fields:
            cause = f"{name} does not apply to a derived index, which has the days of its underlying"
            raise Refusal([Problem(cause, "Leave it out.", file, line_of(text, [name]))])
    try:
        definitions = [index.definition for index in reference.indexes.values()]
        underlying, _ = named_series(definitions, str(fields["underlying"]), None)
    except Refusal as refusal:
        raise Refusal([refusal.problems[0]._replace(file=file, line=line_of(text, ["underlying"]))]) from None
    return underlying.model_dump(include={"currency", "exchanges", "calendar"})


def read_definition(reference: Reference, text: str, file: str, options: Mapping[str, Any] | None = None) -> Definition:
    """The definition in a TOML text, with its changes checked. `options` from the command line go before the text."""
    fields, given = parse_toml(text, file), dict(options or {})
    if "base_values" in given and isinstance(stated := fields.get("base_values", {}), dict):
        given["base_values"] = stated | given["base_values"]
    try:
        definition = Definition.model_validate(_inherited(reference, fields, text, file) | fields | given)
    except ValidationError as error:
        raise definition_refusal(error, text, file, given) from None
    check_changes(definition, (), text, file)
    return definition


def check_changes(
    definition: Definition, changes: Iterable[Change], text: str, file: str, allowed: Sequence[str] = AMENDABLE
) -> None:
    """Refuse dated changes that are not `allowed`, or that leave the definition unsound on any day."""
    changes = [*definition.changes, *changes]
    amendable = [name for name in allowed if (name in DERIVED_FIELDS) == bool(definition.underlying)]
    dated = dated_definitions(definition, [])
    for place, change in sorted(enumerate(changes), key=lambda pair: pair[1].date):
        within: list[str | int] = ["changes", place, "settings"] if place < len(definition.changes) else []
        if fixed := sorted(change.settings.keys() - set(amendable)):
            near = "" if fixed[0] in Definition.model_fields else suggestion(fixed[0], amendable)
            cause, way_out = f"{', '.join(fixed)} cannot be changed", f"{near}These can: {', '.join(amendable)}."
            raise Refusal([Problem(cause, way_out, file, line_of(text, [*within, fixed[0]]))])
        try:
            dated += dated_definitions(dated[-1][1], [change])[1:]
        except ValidationError as error:
            raise definition_refusal(error, text, file, within=within) from None
    if any(later.series != definition.series for _, later in dated):
        raise Refusal([Problem("a change cannot add or drop the net series", "Define a new index for that.", file)])
    for zone in {later.intraday.timezone for _, later in dated if later.intraday}:
        try:
            ZoneInfo(zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            way_out, line = (
                f"{suggestion(zone, available_timezones())}Write it as Europe/Copenhagen.",
                ["intraday", "timezone"],
            )
            raise Refusal([Problem(f"{zone!r} is no time zone", way_out, file, line_of(text, line))]) from None
