"""Weights by issuer, against the caps."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from commands.web import addresses
from commands.web.drawings import Bar
from commands.web.page_tables import Column, Table, filled
from events.methodology import Caps
from projections.explanation.tree import Constituent

_LARGEST_SHOWN = 50


class Issuer(NamedTuple):
    issuer: str
    members: list[Constituent]
    weight: float


def _share(weight: float | None) -> str:
    return f"{(weight or 0) * 100:.4g}%"


def caps_in_words(caps: Caps) -> str:
    scheduled, daily, sentences = caps.scheduled, caps.daily, []
    if scheduled and scheduled.limit < 1:
        large = f", the largest at {_share(scheduled.large_limit)} up to {_share(scheduled.large_total)} together"
        sentences.append(
            f"A scheduled capping holds issuers at {_share(scheduled.limit)}{large * bool(scheduled.large_limit)}."
        )
    for group, limit in (("sector", scheduled.sector_limit), ("country", scheduled.country_limit)) if scheduled else ():
        sentences += [f"A scheduled capping holds each {group} at {_share(limit)}."] * bool(limit)
    if daily:
        sentences.append(f"An issuer that closes above {_share(daily.trigger)} is cut to {_share(daily.limit)}.")
    if daily and daily.group_threshold:
        sentences.append(f"Those above {_share(daily.group_threshold)} may weigh {_share(daily.group_total)} together.")
    return " ".join(sentences) or "This index has no cap."


def issuer_table(members: Sequence[Constituent], caps: Caps | None) -> Table:
    grouped: dict[str, list[Constituent]] = {}
    for member in members:
        grouped.setdefault(member.issuer, []).append(member)
    issuers = [Issuer(name, own, math.fsum(member.weight for member in own)) for name, own in grouped.items()]
    issuers.sort(key=lambda issuer: -issuer.weight)
    scheduled, daily = (caps.scheduled, caps.daily) if caps else (None, None)
    limits = (scheduled and scheduled.limit, scheduled and scheduled.large_limit, daily and daily.trigger)
    ticks = [limit for limit in limits if limit and limit < 1]
    ceiling, high = max(ticks, default=None), max([issuers[0].weight, *ticks])
    note = caps_in_words(caps) if caps else ""
    if daily and (threshold := daily.group_threshold):
        group = math.fsum(issuer.weight for issuer in issuers if issuer.weight > threshold + 1e-12)
        note += f" Here they weigh {_share(group)}."

    def bar(issuer: Issuer) -> Bar:
        return Bar(0, issuer.weight, 0, high, "down" if issuer.weight > (ceiling or 1) + 1e-12 else "", ticks)

    def factor(issuer: Issuer) -> float | None:
        least = min(member.capping_factor for member in issuer.members)
        return least if least != 1 else None

    columns = [
        Column("issuer", link=lambda issuer: addresses.security(issuer.members[0].security)),
        Column("securities", get=lambda issuer: ", ".join(member.security for member in issuer.members)),
        Column("weight", "percent"),
        Column("bar", "drawing", ", ".join(map(_share, ticks)) and "Limits: " + ", ".join(map(_share, ticks)), bar),
        Column("headroom", "percent", f"Room to {_share(ceiling)}", lambda issuer: ceiling and ceiling - issuer.weight),
        Column("capping_factor", "factor", get=factor),
    ]
    return Table(
        "issuers",
        "Weights by issuer",
        issuers,
        filled(columns, issuers),
        note=note,
        limit=_LARGEST_SHOWN,
        essential=("issuer", "weight", "capping_factor"),
    )
