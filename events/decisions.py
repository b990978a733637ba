"""What the rules decided at a day's close, with the grounds. Replay applies decisions as recorded."""

import datetime as dt
import hashlib
import json
from dataclasses import dataclass
from typing import ClassVar, Literal

from pydantic import Field

from events.base import Event, Model

Step = Literal["selection", "weighting", "scheduled-capping", "daily-capping"]


class AboutDecision(Event):
    """`index`, `date` (the close at which it was taken), `step` and `effective` name a decision.

    With `counts_from`, it stands only in the calculation on the right facts that takes over on that day.
    """

    index: str
    date: dt.date
    step: Step
    effective: dt.date
    counts_from: dt.date | None = None

    @property
    def reach(self) -> dt.date | None:
        return self.date

    @property
    def key(self) -> tuple[str, Step, dt.date]:
        return self.index, self.step, self.effective


class Decision(AboutDecision):
    outcome_fields: ClassVar[set[str]]

    @property
    def outcome(self) -> str:
        """A digest of what was decided, leaving out the grounds."""
        decided = self.model_dump(mode="json", include=self.outcome_fields)
        return hashlib.sha256(json.dumps(decided, sort_keys=True).encode()).hexdigest()


@dataclass(slots=True, unsafe_hash=True)
class Candidate:
    """There is one for every listing at every review, and a dataclass takes a fraction of a model's memory.

    Never change one. It is not declared frozen only because that makes it five times as slow to build.
    """

    security: str
    selected: bool
    why: str
    rank: int | None = None
    value: float | None = None
    turnover_rank: int | None = None
    turnover: float | None = None
    shares: float | None = None
    free_float: float | None = None


class Verdict(Model):
    """What a selection made of the next `count` candidates of a ranking."""

    count: int
    selected: bool
    why: str
    turnover_rank: int | None = None


class MembersSelected(Decision):
    """With `verdicts`, the candidates are those of the day's first selection that has the same `ranking`."""

    topic = "members-selected"
    outcome_fields: ClassVar[set[str]] = {"members"}
    reference_date: dt.date
    members: tuple[str, ...]
    reserve: tuple[str, ...]
    candidates: tuple[Candidate, ...]
    notes: tuple[str, ...] = ()
    ranking: str | None = None
    verdicts: tuple[Verdict, ...] | None = None


class BasketWeighted(Decision):
    """Uncapped index shares as of `date`. Actions carry them on to `effective`.

    `causes` says why a security is in or out, where that is not the selection's doing.
    """

    topic = "basket-weighted"
    outcome_fields: ClassVar[set[str]] = {"shares"}
    cause: Literal["first-basket", "review", "given-basket", "fast-entry"]
    shares: dict[str, float]
    entrants: tuple[str, ...] = ()
    causes: dict[str, str] = Field(default_factory=dict)
    notes: tuple[str, ...] = ()


class Cut(Model):
    issuer: str
    before: float
    after: float


class Round(Model):
    """One pass of a capping: the issuers that it cut, with their weights."""

    rule: str
    cuts: tuple[Cut, ...]


class CappingDecided(Decision):
    """`factors` replace all earlier ones. A security that is not named has the factor 1."""

    topic = "capping-decided"
    outcome_fields: ClassVar[set[str]] = {"factors"}
    factors: dict[str, float]
    grounds: str
    rounds: tuple[Round, ...]


class DecisionWithdrawn(AboutDecision):
    """On the corrected facts, the rules would not have taken this decision."""

    topic = "decision-withdrawn"


class DecisionKept(AboutDecision):
    """The operator let a decision stand, or stay untaken, though the corrected facts lead to `declined`."""

    topic = "decision-kept"
    declined: str | None = None
    difference: str

    @property
    def reach(self) -> None:
        return None
