"""Input files that the ledger keeps, and those that it refused. Neither changes a calculation."""

from events.base import Event, Model, Source


class FileKept(Event):
    """An input file, byte for byte. The next `length` events hold its content.

    `encoding` is the one that the operator named, if any.
    """

    topic = "file-kept"
    source: Source
    size: int
    encoding: str | None = None
    length: int


class FileContent(Event):
    """A run of a kept file's bytes, as one gzip member in base64."""

    topic = "file-content"
    gzip: str


class RefusedFile(Model):
    source: Source
    size: int


class FilesRefused(Event):
    """A command was refused for these files. Their content is not kept. `problems` holds the first of `count`."""

    topic = "files-refused"
    files: tuple[RefusedFile, ...]
    problems: tuple[str, ...]
    count: int
