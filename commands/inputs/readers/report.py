"""What a reader has to say about one file."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from commands.inputs.intake import Intake
from commands.inputs.readers import limits
from events.base import Source
from events.recordings import InputDisregarded, pack_lines
from ledger.errors import Problem
from projections.report import counted


class Unreadable(Exception):
    """Reading cannot go on in this file."""

    def __init__(self, cause: str, way_out: str = "", line: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.way_out, self.line = cause, way_out, line


class Unrecognised(Unreadable):
    """The file holds nothing that looks like data, which is no fault in a folder's stray file."""


class BadCell(Exception):
    """One cell cannot be read. `cause` continues a sentence that starts with the column and the cell's text."""

    def __init__(self, cause: str, way_out: str = "") -> None:
        super().__init__(cause)
        self.cause, self.way_out = cause, way_out


class Ambiguous(BadCell):
    """The cell has two readings, and the file does not settle which. One report stands for all such cells."""


def quoted(text: str) -> str:
    return repr(text if len(text) <= 80 else text[:77] + "...")


class Report:
    def __init__(self, intake: Intake, source: Source) -> None:
        self.intake, self.source = intake, source
        self.problem_count = 0
        self._left_out: dict[str, tuple[int, int]] = {}
        self._remarked: set[str] = set()

    def muted(self) -> "Report":
        """For a second pass over a file, whose problems the first pass reports."""
        return Report(Intake(), self.source)

    def problem(self, cause: str, way_out: str = "", line: int | None = None) -> None:
        self.problem_count += 1
        if self.problem_count > limits.MOST_PROBLEMS_PER_FILE:
            most = limits.MOST_PROBLEMS_PER_FILE
            raise Unreadable(f"Reading stopped after {most:,} problems", "Mend those first.", line)
        self.intake.problems.append(Problem(cause, way_out, self.source.file, line))

    def remark(self, text: str, line: int | None = None) -> None:
        place = f"{self.source.file}:{line}" if line else self.source.file
        self.intake.remarks.append(f"{place}: {text}")

    def remark_once(self, text: str, line: int | None = None) -> None:
        if text not in self._remarked:
            self._remarked.add(text)
            self.remark(text, line)

    def leave_out(self, what: str, line: int) -> None:
        """Count a row that states nothing, for one remark at the end of the file."""
        first, count = self._left_out.get(what, (line, 0))
        self._left_out[what] = (first, count + 1)

    def disregard(self, cause: str, lines: Sequence[int], subjects: Iterable[str]) -> None:
        packed = pack_lines(sorted(set(lines)))
        event = InputDisregarded(cause=cause, source=self.source, lines=packed, subjects=tuple(sorted(subjects)))
        self.intake.disregarded.append(event)

    @contextmanager
    def guarding(self) -> Iterator[None]:
        """Turn what stops the reading of this file into a problem, so that the other files are still read."""
        try:
            yield
        except Unreadable as error:
            self.intake.problems.append(Problem(error.cause, error.way_out, self.source.file, error.line))
        except OSError as error:
            cause = f"The file cannot be read: {error.strerror or error}"
            self.intake.problems.append(Problem(cause, "Check the path and its permissions.", self.source.file))
        for what, (first, count) in self._left_out.items():
            self.remark(f"Left out {counted(count, 'row')} {what}.", first)
        self._left_out.clear()
