"""Screens on the user's attributes, and buffers, which spare an index from trading on small changes of rank."""

from collections.abc import Collection, Sequence
from decimal import Decimal

from events.base import as_figure
from events.methodology import Screen


def needs_figure(screen: Screen) -> bool:
    return screen.at_least is not None or screen.at_most is not None


def _is_among(value: str, labels: Collection[str]) -> bool:
    return value.casefold() in {(as_figure(label) or label).casefold() for label in labels}


def failed_screen(value: str, screen: Screen) -> str | None:
    """Why an attribute's value fails a screen, or None. Bounds are compared in decimals, so 0.1 is at least 0.1."""
    stated = f"its {screen.attribute} is {value}"
    if screen.at_least is not None and Decimal(value) < Decimal(repr(screen.at_least)):
        return f"{stated}, below {screen.at_least:.15g}"
    if screen.at_most is not None and Decimal(value) > Decimal(repr(screen.at_most)):
        return f"{stated}, above {screen.at_most:.15g}"
    if _is_among(value, screen.none_of) or (screen.one_of and not _is_among(value, screen.one_of)):
        return stated
    return None


def buffered(ranked: Sequence[str], size: int, buffer: Sequence[int], members: Collection[str]) -> list[str]:
    """The ranking in the order of each one's claim to one of `size` places.

    With a buffer of [25, 35] the first 25 come first, then the members ranked through 35, and then the others.
    Those that get no place follow by rank, as the reserve.
    """
    sure, last = buffer
    staying = [security for security in ranked[sure:last] if security in members]
    chosen = set(list(dict.fromkeys([*ranked[:sure], *staying, *ranked]))[:size])
    return sorted(ranked, key=lambda security: security not in chosen)
