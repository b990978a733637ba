"""pydantic's errors, in the words of the file that they are about."""

from collections.abc import Iterator

from pydantic import ValidationError


def causes(error: ValidationError) -> Iterator[tuple[str, str]]:
    """Each finding's field, and its cause with the offending value."""
    for finding in error.errors():
        field = ".".join(str(part) for part in finding["loc"] if not isinstance(part, int))
        message = finding["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if finding["type"] == "missing":
            yield field, f"{field} is missing"
        elif finding["type"] == "extra_forbidden":
            yield field, f"{field} is not a known name"
        elif isinstance(finding["input"], dict):
            yield field, f"{field}: {message}" if field else message
        else:
            yield field, f"{field} {str(finding['input'])[:80]!r} {message}"
