"""Doubts about the members themselves: their share counts, their eligibility, and corrections that wait for them."""

import datetime as dt
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from events.actions import Action
from events.controls import Finding
from events.corrections import ChangeProposed, FactChange
from ledger.four_eyes import proposed_judgements, proposed_matters
from ledger.governance import Proposal, waiting_proposals
from ledger.rules.terms import share_ratio
from projections.controls.causes import power_of_ten, split_near
from projections.controls.limits import Limits
from projections.controls.mends import correct_count, load_split
from projections.controls.subject import SPLITS, Check, MarketDay, Subject, command, fact, size
from projections.index.universe import turned_ineligible

_COMING = dt.timedelta(days=45)
_SAME_RATIO = 0.02
_LEAVES = ("removal", "replacement", "restriction", "delisting", "merger", "bankruptcy")
# Counts that only a review takes may be months apart, so such a count holds an index if it doubles or halves.
_GROSS = 0.9


def _is_counted(subject: Subject, security: str, ratio: Fraction) -> bool:
    """Whether the index takes this count, at once or at a review."""
    index, definition = subject.index, subject.index.definition
    if security in subject.lines.row:
        return index.follows_counts or definition.schedule is not None
    is_listed = subject.market.listing[security].exchange in index.exchanges
    return is_listed and definition.selects and not index.daily and size(float(ratio)) > _GROSS


def share_counts(today: MarketDay, limits: Limits) -> Check | None:
    market, limit = today.market, limits.share_count
    if not market.recounts or limit == math.inf:
        return None
    coming: dict[str, list[Action]] = {}
    for action in market.coming_of(SPLITS, today.day + _COMING):
        coming.setdefault(action.security, []).append(action)
    doubtful = [name for name, ratio in market.recounts.items() if size(float(ratio)) > limit or name in coming]
    return partial(_share_counts, sorted(doubtful), coming) if doubtful else None


def _share_counts(doubtful: list[str], coming: dict[str, list[Action]], subject: Subject) -> Iterator[Finding]:
    market, limit = subject.market, subject.limits.share_count
    for security in doubtful:
        ratio = market.recounts[security]
        times, splits = float(ratio), coming.get(security, ())
        if not _is_counted(subject, security, ratio):
            continue
        now = market.state.counts[security].shares
        early = [
            each
            for each in splits
            if size(times / share_ratio(each)) < min(_SAME_RATIO, size(float(share_ratio(each))) / 4)
        ]
        right: Fraction | None = None
        if early:
            cause = f"It seems to include the {early[0].action} of {early[0].day}, which would then count twice"
            right = now / share_ratio(early[0])
        elif size(times) <= limit:
            continue
        elif power := power_of_ten(times):
            cause, right = "One of the two may be in thousands or millions", now / Fraction(str(power))
        else:
            cause = "It may be an issue, a wrong count or a missing action"
        mend = correct_count(market, security, right)
        split = split_near(times)
        if not early and split and size(float(subject.today.surprises[market.slot[security]]) * split) < 0.1:
            cause = f"That looks like a missing {split.numerator}-for-{split.denominator} split"
            mend = load_split(security, market.day, split)
        before, after = float(now / ratio), float(now)
        message = f"its share count goes from {before:,.0f} to {after:,.0f} ({times:.4g} times) with no action"
        weight = subject.weight(security)
        holds = security not in subject.lines.row or weight * max(times, 1) >= subject.limits.least_weight
        holds = holds and (subject.index.follows_counts or bool(early) or size(times) > _GROSS)
        if weight and subject.index.follows_counts:
            message += f", and its weight from {weight:.2%} to {weight * times / (1 - weight + weight * times):.2%}"
        # The divisor absorbs a new count, so the level shows nothing until the price moves.
        yield subject.finding(
            "share-count", security, (before, after), message, cause=cause, effect=0.0, mend=mend, holds=holds
        )


def eligibility(today: MarketDay, limits: Limits) -> Check | None:
    return _eligibility if today.market.touched else None


def _eligibility(subject: Subject) -> Iterator[Finding]:
    """A periodic index keeps a member that has turned ineligible, until an operator removes it."""
    index, market = subject.index, subject.market
    for security, cause in () if index.daily else turned_ineligible(index):
        if security not in market.state.parents:
            following = index.days.shift(subject.date, 1)
            row = fact("actions", ex_date=following, security=security, action="removal", index=index.symbol)
            if not any(each.security == security and each.action in _LEAVES for each in market.coming(following)):
                yield subject.finding(
                    "ineligible",
                    security,
                    cause,
                    f"it is no longer eligible ({cause})",
                    cause="It stays until it is removed, or the basket changes",
                    mend=command("load", "--fact", row),
                )


def _concerns(subject: Subject, change: FactChange) -> bool:
    index, market = subject.index, subject.market
    # The price at which a member leaves is its close on the eve.
    sets_price = change.kind == "actions" and any(terms.get("price") for terms in (change.old, change.new) if terms)
    if change.date > (index.days.shift(subject.date, 1) if sets_price and change.key[1] in _LEAVES else subject.date):
        return False
    if change.kind == "fx":
        return bool(subject.foreign) and not {*subject.foreign, index.currency}.isdisjoint(change.key)
    if change.kind == "tax":
        return index.definition.withholding_tax == "by-country"
    if change.kind == "baskets":
        return change.key[0] == index.symbol
    names = list(change.key)
    if change.kind in ("actions", "shares", "holders"):
        names += (other for name in change.key for other in market.other_listings(name))
    if change.kind == "actions" and change.key[1] == "bankruptcy":
        names += market.other_classes(change.key[0])
    return any(name in subject.lines.row or name in (index.symbol, *index.exchanges) for name in names)


def proposals(today: MarketDay, limits: Limits) -> Check | None:
    waiting = waiting_proposals(today.market.family)
    return partial(_proposals, waiting) if waiting else None


def _proposals(waiting: list[Proposal], subject: Subject) -> Iterator[Finding]:
    for proposal in waiting:
        if isinstance(event := proposal.event, ChangeProposed):
            noun, changes, why = "change", proposed_judgements(event), proposed_matters(event)[0]
        else:
            noun, changes, why = "correction", list(event.changes), event.reason
        if any(_concerns(subject, change) for change in changes):
            yield subject.finding(
                "proposal",
                None,
                proposal.position,
                f"the {noun} at position {proposal.position} waits for approval ({why})",
                cause="Publishing first would add a day to restate",
                mend=command("approve", proposal.position),
            )
