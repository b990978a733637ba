"""How the product says no: every problem with its place, its cause and the way out."""

from collections.abc import Iterable
from typing import NamedTuple

MOST_PROBLEMS_SHOWN = 200


def suggestion(name: str, known: Iterable[str]) -> str:
    """A question that names the nearest of the known names, with a space after it. Empty if none is near."""
    from difflib import get_close_matches

    spellings = {each.casefold(): each for each in known}
    return "".join(f"Did you mean {spellings[each]}? " for each in get_close_matches(name.casefold(), spellings, n=1))


class Problem(NamedTuple):
    cause: str
    way_out: str = ""
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}: " if self.file and self.line else f"{self.file}: " if self.file else ""
        return f"{place}{self.cause.rstrip('.')}. {self.way_out}".rstrip()


class Refusal(Exception):
    """A command declined to act. `problems` holds all that it found wrong."""

    def __init__(self, problems: str | Iterable[Problem], way_out: str = "") -> None:
        self.problems = [Problem(problems, way_out)] if isinstance(problems, str) else list(problems)
        lines = [str(problem) for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > len(lines):
            lines.append(f"... and {len(self.problems) - len(lines)} more problems.")
        super().__init__("\n".join(lines))


class Stopped(Refusal):
    """A command did part of its work, which is kept, and then had to stop. `remarks` tells what it did."""

    def __init__(self, cause: Refusal, remarks: Iterable[str]) -> None:
        super().__init__(cause.problems)
        self.remarks = list(remarks)


class Damage(Refusal):
    """A stored event is not what the hash chain says it should be."""

    def __init__(self, stream: str, position: int, cause: str) -> None:
        self.stream, self.position = stream, position
        where = f"position {position}" if stream == "family" else f"position {position} of {stream}"
        super().__init__(f"The ledger is damaged at {where}: {cause}", "Restore it from a backup, and run `verify`.")


class Conflict(Exception):
    """Another writer took the position first. The command starts again on the new head."""
