"""The mark on a rule that an earlier calculation applied differently. The earlier forms are in projections/errata/."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypeVar, cast

Rule = TypeVar("Rule", bound=Callable[..., Any])
# For a living rule, the earlier form that stands in for it. It is empty under the newest calculation.
FormerRules = Mapping[Callable[..., Any], Callable[..., Any]]


def mended(rule: Rule) -> Rule:
    """Let an erratum stand in for a rule. Its first argument, a market or an index, must have `former_rules`."""

    @wraps(rule)
    def in_force(subject: Any, *arguments: Any, **options: Any) -> Any:
        return subject.former_rules.get(in_force, rule)(subject, *arguments, **options)

    return cast(Rule, in_force)
