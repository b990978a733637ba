"""What the controls find, what operators accept, and the limits that apply."""

import datetime as dt
from typing import Literal

from events.base import Event, Model, Reason


class Finding(Model):
    """Something doubtful about one index on one day. `id` is a digest of the facts in doubt, and changes with them.

    `basis_points` is how far the doubtful fact moves the level, and `mend` the command that would put it right.
    A finding that `holds` is beyond its limit and not accepted. `accepted` is the position of its acceptance.
    """

    id: str
    index: str
    date: dt.date
    control: str
    security: str | None = None
    message: str
    holds: bool
    cause: str | None = None
    basis_points: float | None = None
    mend: str | None = None
    accepted: int | None = None


class IndexHeld(Event):
    """Findings kept an index from being published for a day. The same hold is recorded once."""

    topic = "index-held"
    date: dt.date
    index: str
    findings: tuple[Finding, ...]


class FindingsAccepted(Event):
    topic = "findings-accepted"
    reason: Reason
    findings: tuple[Finding, ...]


class LimitsSet(Event):
    """Limits for one index or, with none named, for all. A limit that is left out stays as it was."""

    topic = "limits-set"
    index: str | None = None
    limits: dict[str, float | Literal["off", "default"]]
    reason: Reason
