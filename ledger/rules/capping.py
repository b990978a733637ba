"""Capping by issuer (OMX Copenhagen 25 Index and OMX All-Share methodologies, Constituent Weighting)."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from events.decisions import Cut, Round
from events.methodology import DailyCap, ScheduledCap

TOLERANCE = 1e-12


class Unmeetable(Exception):
    """Too few issuers for the limits."""


class Capping(NamedTuple):
    """`factors` holds the issuers that were cut, each below 1. `weights` holds every issuer."""

    factors: dict[str, float]
    weights: dict[str, float]
    rounds: tuple[Round, ...]


def exceeds(weight: float, limit: float) -> bool:
    return weight > limit + TOLERANCE


def percent(weight: float) -> str:
    return f"{weight * 100:.10g}%"


def issuers_needed(limit: float) -> int:
    return math.ceil(1 / limit - TOLERANCE)


class _Book:
    """Issuers' weights while some are fixed and the others share the rest pro rata."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self.values = {issuer: values[issuer] for issuer in sorted(values) if values[issuer] > 0}
        self.fixed: dict[str, float] = {}
        self.rounds: list[Round] = []
        self._share()

    def _share(self) -> None:
        free = math.fsum(value for issuer, value in self.values.items() if issuer not in self.fixed)
        if free == 0:
            raise Unmeetable(f"{len(self.values)} issuers are too few")
        self.scale = (1 - math.fsum(self.fixed.values())) / free
        self.weights = {issuer: self.fixed.get(issuer, value * self.scale) for issuer, value in self.values.items()}

    def free_above(self, limit: Callable[[str], float]) -> list[str]:
        return [
            name for name, weight in self.weights.items() if name not in self.fixed and exceeds(weight, limit(name))
        ]

    def cut(self, rule: str, targets: Mapping[str, float]) -> None:
        cuts = tuple(Cut(issuer=issuer, before=self.weights[issuer], after=to) for issuer, to in targets.items())
        self.rounds.append(Round(rule=rule, cuts=cuts))
        self.fixed.update(targets)
        self._share()

    def hold(self, rule: str, limit: Callable[[str], float]) -> "_Book":
        # Each pass fixes at least one more issuer, so the loop ends.
        while over := self.free_above(limit):
            self.cut(rule, {issuer: limit(issuer) for issuer in over})
        return self

    def total_above(self, threshold: float) -> float:
        return math.fsum(weight for weight in self.weights.values() if exceeds(weight, threshold))

    def result(self) -> Capping:
        factors = {issuer: weight / (self.values[issuer] * self.scale) for issuer, weight in sorted(self.fixed.items())}
        assert all(0 < factor <= 1 for factor in factors.values()), "a capping raises no share count"
        assert abs(math.fsum(self.weights.values()) - 1) < 1e-9, "weights add up to 1"
        return Capping(factors, self.weights, tuple(self.rounds))


def _plain(values: Mapping[str, float], limit: float) -> Capping:
    try:
        return _Book(values).hold(f"no issuer above {percent(limit)}", lambda _: limit).result()
    except Unmeetable as error:
        needed = issuers_needed(limit)
        raise Unmeetable(f"{error} for a cap of {percent(limit)}, which needs at least {needed}") from None


def scheduled_capping(values: Mapping[str, float], cap: ScheduledCap) -> Capping:
    """Cap uncapped values. With a large limit, as many of the largest issuers as fit in the large total may use it."""
    if cap.large_limit is None or cap.large_total is None:
        return _plain(values, cap.limit)
    ranked = sorted(values, key=lambda issuer: (-values[issuer], issuer))
    # Fewer than 1 / limit issuers can lie above the limit, so any larger number ends as that one does.
    for count in range(min(len(ranked), math.ceil(1 / cap.limit)), -1, -1):
        limits = dict.fromkeys(ranked, cap.limit) | dict.fromkeys(ranked[:count], cap.large_limit)
        try:
            book = _Book(values).hold("", limits.__getitem__)
        except Unmeetable:
            break
        if not exceeds(book.total_above(cap.limit), cap.large_total):
            large = sum(exceeds(weight, cap.limit) for weight in book.weights.values())
            rule = f"the {large} largest at most {percent(cap.large_limit)}, others at most {percent(cap.limit)}"
            book.rounds = [Round(rule=rule, cuts=each.cuts) for each in book.rounds]
            return book.result()
    raise Unmeetable(
        f"{len(values)} issuers are too few for a cap of {percent(cap.limit)}, with up to "
        f"{percent(cap.large_limit)} for the largest and {percent(cap.large_total)} for those together"
    )


def breach(weights: Mapping[str, float], cap: DailyCap) -> str | None:
    """Why the daily test calls for a capping, or None if it does not."""
    if over := sorted(issuer for issuer, weight in weights.items() if exceeds(weight, cap.trigger)):
        issuers = ", ".join(f"{issuer} at {weights[issuer]:.4%}" for issuer in over)
        return f"above {percent(cap.trigger)}: {issuers}"
    if cap.group_threshold is not None and cap.group_total is not None:
        total = math.fsum(weight for weight in weights.values() if exceeds(weight, cap.group_threshold))
        if exceeds(total, cap.group_total):
            return (
                f"the issuers above {percent(cap.group_threshold)} weigh {total:.4%}, over {percent(cap.group_total)}"
            )
    return None


def daily_capping(values: Mapping[str, float], cap: DailyCap) -> Capping:
    """Cap values that already carry their factors. The new factors come on top."""
    book = _Book(values)
    if breach(book.weights, cap) is None:
        return book.result()
    if cap.group_threshold is None:
        return _plain(values, cap.limit)
    try:
        # An issuer is cut at most once in each stage, so the loop ends.
        while _stage_one(book, cap) | _stage_two(book, cap):
            pass
    except Unmeetable as error:
        raise Unmeetable(f"{error} for the daily limits, {breach(_Book(values).weights, cap)}") from None
    return book.result()


def _stage_one(book: _Book, cap: DailyCap) -> bool:
    over = book.free_above(lambda _: cap.trigger)
    if over:
        book.cut(f"stage 1: above {percent(cap.trigger)}", dict.fromkeys(over, cap.limit))
    return bool(over)


def _stage_two(book: _Book, cap: DailyCap) -> bool:
    threshold, total, limit = cap.group_threshold, cap.group_total, cap.group_limit
    assert threshold is not None and total is not None and limit is not None
    if not exceeds(book.total_above(threshold), total):
        return False
    group = book.free_above(lambda _: threshold) or [name for name, to in book.fixed.items() if exceeds(to, threshold)]
    smallest = min(sorted(group, reverse=True), key=book.values.__getitem__)
    book.cut(f"stage 2: those above {percent(threshold)} exceed {percent(total)} together", {smallest: limit})
    return True
