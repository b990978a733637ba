"""An erratum: a named fault of calculation 1, with the code that reproduces it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from projections.mended import Rule

ERRATA: dict[str, "Erratum"] = {}


@dataclass(frozen=True)
class Erratum:
    """`fault` says in one sentence what calculation 1 did wrong. Its scenario is scenarios/errata/NAME.toml."""

    name: str
    fault: str
    former_rules: dict[Callable[..., Any], Callable[..., Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        ERRATA[self.name] = self

    def replaces(self, rule: Callable[..., Any]) -> Callable[[Rule], Rule]:
        """Declare a function as the form that a `mended` rule had in calculation 1."""
        assert not any(rule in other.former_rules for other in ERRATA.values()), "a rule belongs to one erratum"

        def declare(former: Rule) -> Rule:
            self.former_rules[rule] = former
            return former

        return declare
