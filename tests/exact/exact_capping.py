"""The cappings. Each takes the issuers' weights, which add up to 1, and returns their new weights."""

from decimal import Decimal, localcontext
from fractions import Fraction

SMALL, GROUP_FROM, TRIGGER = Fraction("0.045"), Fraction("0.05"), Fraction("0.10")
LARGE_TOTAL, GROUP_TOTAL = Fraction("0.36"), Fraction("0.40")


class Impossible(Exception):
    """Too few issuers to meet the limits."""


def exceeds(weight, limit):
    return weight > limit + Fraction(1, 10**12)


def _shared(weights, fixed):
    """The issuers that are not fixed share the rest pro rata."""
    free = sum(weight for issuer, weight in weights.items() if issuer not in fixed)
    if not free:
        raise Impossible
    scale = (1 - sum(fixed.values())) / free
    return {issuer: fixed[issuer] if issuer in fixed else weight * scale for issuer, weight in weights.items()}


def _within(weights, limits):
    fixed, result = {}, weights
    while over := {issuer: limits[issuer] for issuer in weights if exceeds(result[issuer], limits[issuer])}:
        fixed |= over
        result = _shared(weights, fixed)
    return result


def plain(weights, limit):
    return _within(weights, dict.fromkeys(weights, limit))


def quarterly(weights, high):
    """The k largest may reach `high`: the largest k for which the weights above 4.5% add up to at most 36%."""
    ranked = sorted(weights, key=lambda issuer: (-weights[issuer], issuer))
    # Nine issuers above 4.5% are over 36%. So a k above nine that passes gives the same weights as nine does.
    for k in range(9, -1, -1):
        try:
            result = _within(weights, {issuer: high if rank < k else SMALL for rank, issuer in enumerate(ranked)})
        except Impossible:
            continue
        if not exceeds(sum(weight for weight in result.values() if exceeds(weight, SMALL)), LARGE_TOTAL):
            return result
    raise Impossible


def two_stage(weights, high):
    frozen, result = {}, weights
    while True:
        over = [issuer for issuer in result if exceeds(result[issuer], TRIGGER)]
        frozen |= dict.fromkeys(over, high)
        result = _shared(weights, frozen) if over else result
        group = [issuer for issuer in result if exceeds(result[issuer], GROUP_FROM)]
        crowded = exceeds(sum(result[issuer] for issuer in group), GROUP_TOTAL)
        if crowded:
            choice = [issuer for issuer in group if issuer not in frozen] or group
            frozen[min(choice, key=lambda issuer: (weights[issuer], issuer))] = SMALL
            result = _shared(weights, frozen)
        if not over and not crowded:
            return result


def overlapping(weights, limits):
    """`limits` pairs sets of issuers with the most that each weighs. Sets can overlap, as sectors and countries do.

    The weights can then be irrational, so they are found to 25 digits: each set in turn gets the factor, at most 1,
    that puts it at its limit, until none moves.
    """
    with localcontext(prec=40):
        result = {issuer: Decimal(weight.numerator) / weight.denominator for issuer, weight in weights.items()}
        cuts = [Decimal(1)] * len(limits)
        for _ in range(5000):
            before = list(cuts)
            for place, (issuers, limit) in enumerate(limits):
                inside = sum(result[issuer] for issuer in issuers)
                outside = sum(result.values()) - inside
                cut = min(Decimal(1), cuts[place] * Decimal(limit) / (1 - Decimal(limit)) * outside / inside)
                result |= {issuer: result[issuer] * cut / cuts[place] for issuer in issuers}
                cuts[place] = cut
            if all(abs(new / old - 1) < Decimal("1e-25") for new, old in zip(cuts, before, strict=True)):
                return {issuer: Fraction(weight / sum(result.values())) for issuer, weight in result.items()}
    raise Impossible


def factors(weights, capped):
    """What each issuer's shares are multiplied by. Those that were not cut keep theirs."""
    most = max(capped[issuer] / weights[issuer] for issuer in weights if weights[issuer])
    return {issuer: capped[issuer] / weights[issuer] / most if weights[issuer] else 1 for issuer in weights}
