"""Reading an index's definition, and its dated changes, from TOML."""

import hashlib
import re
import tomllib
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import ValidationError

from commands.inputs.validation import causes
from commands.session import Location
from events.base import Source
from events.methodology import AMENDABLE, Change, Definition
from ledger.errors import Problem, Refusal
from ledger.files import InputFile
from ledger.reference import dated_definitions

LARGEST_DEFINITION = 1_000_000
# The parser's memory grows with the square of a dotted key's length, and by a kilobyte for each part of any key.
_MOST_KEY_PARTS, _MOST_KEY_DOTS = 16, 20_000
_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_ENCODINGS = ((b"", "utf-8"), (b"", "utf-8-sig"), (b"\xff\xfe", "utf-16-le"), (b"\xfe\xff", "utf-16-be"))
_SEE_DOCS = "See docs/definitions.md."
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


def definition_refusal(error: ValidationError, text: str, file: str, options: Collection[str] = ()) -> Refusal:
    """`options` are the fields that came from the command line, for which the file is not to blame."""
    problems = []
    for field, cause in causes(error):
        if (name := field.split(".")[0]) in options:
            problems.append(Problem(cause, f"Mend {_OPTIONS[name]}."))
            continue
        found = re.search(rf"^[ \t\[]*(\w+\.)*{re.escape(field.split('.')[-1])}\s*[=\]]", text, re.MULTILINE)
        way_out = "Give --base-date." if cause == "base_date is missing" else _SEE_DOCS
        problems.append(Problem(cause, way_out, file, text.count("\n", 0, found.start()) + 1 if found else None))
    return Refusal(problems)


def check_changes(definition: Definition, changes: Iterable[Change], text: str, file: str) -> None:
    """Refuse dated changes that are not allowed, or that leave the definition unsound on any day."""
    changes = [*definition.changes, *changes]
    for change in changes:
        if fixed := sorted(change.settings.keys() - set(AMENDABLE)):
            raise Refusal(
                [Problem(f"{', '.join(fixed)} cannot be changed", f"These can: {', '.join(AMENDABLE)}.", file)]
            )
    try:
        dated = dated_definitions(definition, changes)
    except ValidationError as error:
        raise definition_refusal(error, text, file) from None
    if any(later.series != definition.series for _, later in dated):
        raise Refusal([Problem("a change cannot add or drop the net series", "Define a new index for that.", file)])
    for zone in {later.intraday.timezone for _, later in dated if later.intraday}:
        try:
            ZoneInfo(zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise Refusal([Problem(f"{zone!r} is no time zone", "Write it as Europe/Copenhagen.", file)]) from None
