"""Settle, over a whole file, what single cells leave open: the decimal mark, and whether the day comes first."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from commands.inputs.readers.grids import Feed, Typed
from commands.inputs.readers.report import Unreadable, quoted


@dataclass
class Convention:
    """One question about a file. `tell` gives the answer that a cell proves, if it proves one.

    The file is surveyed only when a cell raises the question, and only as far as the first run of rows that answers
    it. A later cell that goes against the answer is refused where it is read.
    """

    feed: Feed
    columns: Sequence[str]
    tell: Callable[[str], str | None]
    given: str | None

    @cached_property
    def _witness(self) -> tuple[str, str] | None:
        for cells in self.runs():
            told = [(answer, cell, line) for cell, line in cells if (answer := self.tell(cell))]
            if told:
                commonest = Counter(answer for answer, _, _ in told).most_common(1)[0][0]
                cell, line = next((cell, line) for answer, cell, line in told if answer == commonest)
                return commonest, f"{quoted(cell.strip())} on line {line}"
        return None

    def runs(self) -> Iterator[list[tuple[str, int]]]:
        try:
            for batch in self.feed.batches(self.feed.report.muted()):
                columns = [batch.columns[name] for name in self.columns if name in batch.columns]
                pairs = (pair for cells in columns for pair in zip(cells, batch.lines, strict=True))
                yield [(cell, line) for cell, line in pairs if not isinstance(cell, Typed)]
        except Unreadable:
            return  # The main pass reports it when it gets there.

    @property
    def shown(self) -> str | None:
        """The answer that the file itself gives."""
        return self._witness[0] if self._witness else None

    @property
    def proof(self) -> str:
        return self._witness[1] if self._witness else ""

    @property
    def is_contested(self) -> bool:
        """The option says one thing and the file another. Neither can be trusted with a cell of two readings."""
        return bool(self.given and self.shown and self.given != self.shown)

    @property
    def answer(self) -> str | None:
        return None if self.is_contested else self.shown or self.given
