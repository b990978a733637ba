"""From bytes to text: the one place that knows about encodings and line ends."""

import codecs
import io
import re
from collections.abc import Iterator

from commands.inputs.readers import limits
from commands.inputs.readers.documents import Document, check_size
from commands.inputs.readers.report import Report, Unreadable, Unrecognised, quoted

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")
_UTF8_LETTER = re.compile(rb"[\xc3\xc5][\x80-\xbf]")
# What Mac Roman, DOS and Central European letters turn into when they are taken for Windows-1252.
_UNLIKELY_IN_WINDOWS_1252 = re.compile(
    r"[^\x00-\x7f\xc0-\xff\xa0€£§°±·\xb4®©™½–—\u2018’“”„…•«»šžŠŽœ]|[A-Za-z][”„][a-z]|[a-z][ŠŽ]|[a-z]š[a-z]|[®¯][a-z]"
)
_NAME_IT = "Name its encoding with --encoding, such as cp1252, mac-roman or cp850, or save it as UTF-8."

# A block this small stays in the processor's cache while its columns are split and checked.
_BLOCK_CHARACTERS = 96 * 1024


def detect_encoding(document: Document, given: str | None, report: Report) -> str:
    """What the bytes themselves show comes first, so that --encoding can be given with a mixed folder."""
    start = document.start()
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[0::2], "utf-16-be")):
        if 0.4 * len(start) < zeros.count(0) and start.count(0) < 0.55 * len(start):
            return encoding
    if b"\0" in start:
        raise Unrecognised("This is not a text file", "Give CSV, TSV, xlsx, Parquet, JSON, XML or a zip of them.")
    if _is_utf8(document):
        return "utf-8"
    declared = _DECLARED.match(start)
    if named := given or (declared and declared[1].decode()):
        return _known_encoding(named)
    _check_windows_1252(document)
    report.remark("The file is not UTF-8, and was read as Windows-1252. If names look wrong, give --encoding.")
    return "cp1252"


def _known_encoding(name: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding=name)
    except (LookupError, ValueError) as error:
        raise Unreadable(f"{quoted(name)} is not a known encoding", _NAME_IT) from error
    return name


def _is_utf8(document: Document) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in document.chunks():
            if not chunk.isascii() or decoder.getstate()[0]:
                decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _check_windows_1252(document: Document) -> None:
    line = 1
    for chunk in document.chunks():
        text = chunk.decode("cp1252", errors="replace")
        if _UTF8_LETTER.search(chunk):
            cause = "The file is partly UTF-8 and partly not: it is cut, or joined from files in two encodings"
            raise Unreadable(cause, _NAME_IT)
        if odd := _UNLIKELY_IN_WINDOWS_1252.search(text):
            near = text[max(0, odd.start() - 12) : odd.end() + 12]
            cause = f"The file is not UTF-8, and as Windows-1252 it reads {quoted(near)}"
            raise Unreadable(cause, _NAME_IT, line + text.count("\n", 0, odd.start()))
        line += text.count("\n")


def text_blocks(document: Document, encoding: str) -> Iterator[tuple[int, str]]:
    """Runs of whole lines, each with the number of its first line. Every line end becomes a line feed."""
    line = 1
    with document.open() as stream:
        reader = io.TextIOWrapper(stream, encoding=encoding)
        try:
            while block := _next_block(reader, line):
                yield line, block
                line += block.count("\n")
        finally:
            if not stream.closed:
                reader.detach()


def _next_block(reader: io.TextIOBase, line: int) -> str:
    most = limits.MOST_ROW_CHARACTERS
    try:
        block = reader.read(_BLOCK_CHARACTERS)
        block += reader.readline(most + 1)
        is_open = '"' in block and block.count('"') % 2 == 1
        # A quoted cell may hold line ends, and must stay in one block.
        while is_open and len(block) < _BLOCK_CHARACTERS + most and (more := reader.readline(most + 1)):
            block += more
            is_open ^= more.count('"') % 2 == 1
    except UnicodeError as error:
        raise Unreadable(f"The text is cut, or is not in the encoding that it seems ({error})", _NAME_IT) from error
    if len(block) > most:
        for offset, text in enumerate(block.split("\n")):
            if len(text) > most:
                cause = f"The line is longer than the limit of {most:,} characters"
                raise Unreadable(cause, "Check that this is the right file.", line + offset)
    if "\0" in block:
        line += block.count("\n", 0, block.index("\0"))
        raise Unreadable("The file holds zero bytes, so it is damaged", "Download or save it again.", line)
    # Old DOS tools end a file with Ctrl-Z.
    return block.removesuffix("\x1a")


def whole_text(document: Document, encoding: str) -> str:
    check_size(document.size, limits.MOST_DOCUMENT_BYTES, "The JSON or XML file")
    try:
        text = b"".join(document.chunks()).decode(encoding)
    except UnicodeError as error:
        raise Unreadable(f"The text is cut, or is not in the encoding that it seems ({error})", _NAME_IT) from error
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")
