"""CSV and its relatives, streamed in blocks."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import limits
from commands.inputs.readers.decoding import text_blocks
from commands.inputs.readers.documents import Document
from commands.inputs.readers.grids import Block, Grid, block_of, is_blank
from commands.inputs.readers.headers import column_name, no_header
from commands.inputs.readers.heads import find_head, headed
from commands.inputs.readers.report import Report, quoted
from projections.report import counted

_DELIMITERS = ",;\t|"
_STATED_DELIMITER = re.compile(r'"?sep=([^"\n])"?[,;\t ]*', re.IGNORECASE)
# Investing.com's older downloads end with a row such as "Highest:12.5","Lowest:11.0","Difference:1.5".
_SUMMARY = re.compile(r"[,;\t]?(?:[^0-9:]+: ?[0-9][0-9.,]*[,;\t]){3}")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9.]+,[0-9]{1,2} ?[%KMB]?")
_NEVER_READ = ("", "high", "low", "net_change", "adjusted_close", "flags", "market_value", "change%", "openint")


def delimited_grid(document: Document, encoding: str, options: ReadOptions, report: Report) -> Grid:
    _, start = next(text_blocks(document, encoding), (1, ""))
    lines = start.lstrip("\ufeff").split("\n")
    filled = list(islice(((n, text) for n, text in enumerate(lines, 1) if text.strip()), limits.MOST_TITLE_ROWS + 1))
    # A re-saved file can keep a `sep=` line that is no longer true, so the header decides.
    filled = [(line, text) for line, text in filled if not _STATED_DELIMITER.fullmatch(text.strip())]
    marks = [mark for mark in _DELIMITERS if mark == "," or mark in start]
    trials = {mark: [(line, _split(text, mark)) for line, text in filled] for mark in marks}
    heads = {mark: find_head(rows, options) for mark, rows in trials.items()}
    delimiter = max(marks, key=lambda mark: (heads[mark].rank, len(heads[mark].header)))
    rows, head = trials[delimiter], heads[delimiter]
    if not head.rank:
        raise no_header(rows)
    header_line, header = rows[head.last][0], head.header
    first = next((cells for _, cells in rows[head.last + 1 :] if not is_blank(cells)), header)
    width = len(first) if _fits(first, header) else len(header)
    # With commas between cells, only a quoted cell can have a decimal comma.
    is_plain = delimiter == "," and not any(b'"' in chunk for chunk in document.chunks())
    shows_commas = any(_DECIMAL_COMMA.fullmatch(cell) for _, cells in rows[head.last + 1 :] for cell in cells)
    body = _Body(document, encoding, delimiter, header, header_line, width, is_plain)
    grid = Grid(
        header=[heading.strip() for heading in header],
        header_line=header_line,
        blocks=body.blocks,
        names=(document.name,),
        in_folder=document.in_folder,
        mark="point" if is_plain else None,
        usual_mark="point" if delimiter == "," and not shows_commas else None,
    )
    return headed(grid, head, rows, report, options)


def _split(text: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [text]


def _named_width(header: list[str]) -> int:
    return max(place for place, heading in enumerate(header, 1) if heading.strip())


def _fits(cells: list[str], header: list[str]) -> bool:
    """Whether a row differs from the header at most by delimiters at the end."""
    return len(cells) >= _named_width(header) and is_blank(cells[len(header) :])


@dataclass(frozen=True)
class _Body:
    """The lines below the header. `width` is the number of cells in a regular one."""

    document: Document
    encoding: str
    delimiter: str
    header: list[str]
    header_line: int
    width: int
    is_plain: bool

    def blocks(self, report: Report) -> Iterator[Block]:
        is_as_headed = self.is_plain and self.width == len(self.header) and not report.source.columns
        shortcut = report.intake.shortcut if is_as_headed else None
        for line, text in text_blocks(self.document, self.encoding):
            if line > 1 and shortcut and shortcut(report.source, self.header, line, text):
                continue
            if line == 1:
                line, text = self.header_line + 1, "".join(text.split("\n", self.header_line)[self.header_line :])
            is_ended = text.endswith("\n")
            text += "" if is_ended else "\n"
            block = self._regular_block(line, text) or self._careful_block(line, text, report)
            if block.lines:
                if not is_ended and not self.document.from_text:
                    self._warn_if_cut(block, text, report)
                yield block

    def _regular_block(self, line: int, text: str) -> Block | None:
        """Split a whole block at once. Each line end becomes a cell of its own, which proves every row's width."""
        if '"' in text:
            return None
        delimiter, step = self.delimiter, self.width + 1
        marked = text.replace("\n", f"{delimiter}\n{delimiter}")
        count = (len(marked) - len(text)) // 2
        cells = marked.split(delimiter)
        cells.pop()
        if len(cells) != count * step or cells[self.width :: step].count("\n") != count:
            return None
        columns = [cells[place::step] for place in range(self.width)]
        named = _named_width(self.header)
        if not min(columns[0]).strip() or self.header[0] in columns[0] or not all(map(is_blank, columns[named:])):
            return None
        return Block(columns[:named], range(line, line + count))

    def _careful_block(self, first_line: int, text: str, report: Report) -> Block:
        rows, lines = [], []
        named = _named_width(self.header)
        for line, cells in self._records(first_line, text, report):
            if is_blank(cells) or cells == self.header:
                continue
            if (len(cells) == self.width == named and cells[0]) or self._is_sound(cells, line, report):
                rows.append(cells[:named])
                lines.append(line)
        return block_of(rows, lines)

    def _records(self, first_line: int, text: str, report: Report) -> Iterator[tuple[int, list[str]]]:
        if '" ' in text:
            text = re.sub(f'" +(?=[{re.escape(self.delimiter)}\n])', '"', text)
        texts = [line + "\n" for line in text.split("\n")[:-1]]
        reader = csv.reader(texts, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        while (start := reader.line_num) < len(texts):
            try:
                cells = next(reader)
            except csv.Error:
                cause = f"A quote is not closed where it should be: {quoted(texts[start].rstrip())}"
                report.problem(cause, "If the file is cut, get it again. Otherwise mend the row.", first_line + start)
                continue
            if reader.line_num > start + 1 and self._swallows_rows(texts[start + 1 : reader.line_num], cells):
                cause = f"A quote that opens here takes in the rows below: {quoted(texts[start].rstrip())}"
                report.problem(cause, "Close the quote, or remove it.", first_line + start)
                continue
            yield first_line + start, cells

    def _swallows_rows(self, further_lines: list[str], cells: list[str]) -> bool:
        """Two stray quotes, such as ditto marks in a note, make legal CSV that hides the rows between them."""
        return any(text[0].isdigit() and text.count(self.delimiter) >= len(cells) - 1 for text in further_lines)

    def _is_sound(self, cells: list[str], line: int, report: Report) -> bool:
        named = _named_width(self.header)
        row = quoted(self.delimiter.join(cells))
        if len(cells) == 1 and cells[0].startswith("#"):
            report.leave_out("of comment", line)
            return False
        if _SUMMARY.match(self.delimiter.join(cells)):
            report.leave_out("of highest and lowest prices", line)
            return False
        if len(cells) < named:
            way_out = "If the file is cut, get it again. Otherwise give every cell, even an empty one."
        elif self._may_be_shifted(cells, named) or not is_blank(cells[len(self.header) :]):
            way_out = f"Put quotes around a cell that holds {self.delimiter!r}, and give every column a heading."
        else:
            return True
        expected = f"the header has {named}" if len(cells) != named else f"the first row has {self.width}"
        report.problem(f"The row has {counted(len(cells), 'cell')} where {expected}: {row}", way_out, line)
        return False

    def _may_be_shifted(self, cells: list[str], named: int) -> bool:
        """An unquoted decimal comma moves the cells after it, even if the last one, which drops off, is empty."""
        if self.delimiter != ",":
            return False
        is_odd_width = len(cells) != self.width and max(len(cells), self.width) > len(self.header)
        return is_odd_width or any(cell.strip()[:1].isdigit() for cell in cells[named:])

    def _warn_if_cut(self, block: Block, text: str, report: Report) -> None:
        """A cut inside the last cell leaves a legal row. It shows only as a cell that is shorter than those above."""
        *above, last = block.columns[-1]
        last_line = text.rsplit("\n", 2)[-2]
        is_closed = last_line.endswith('"') or self.width > len(block.columns) or not last_line.strip()
        if is_closed or column_name(self.header[len(block.columns) - 1]) in _NEVER_READ:
            return
        if len(last) < max(map(len, above[-10:]), default=len(last) + 1):
            remark = f"The last line has no line end, so the file may be cut. Check it: {quoted(last_line)}."
            report.remark(remark, block.lines[-1])
