"""What the nightly job remembers of its input files."""

from events.base import Event, Source


class FilesTaken(Event):
    """The files whose facts the ledger has taken since the last such event. `run` does not read them again.

    With a `vendor`, they are that second vendor's files, which were taken only for comparison.
    """

    topic = "files-taken"
    files: tuple[Source, ...]
    vendor: str | None = None
