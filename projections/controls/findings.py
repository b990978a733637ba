"""All the controls, run on one index, and which of their findings operators have accepted."""

import datetime as dt
from collections.abc import Iterable

from events.controls import Finding, FindingsAccepted
from ledger.family import IndexFamily
from projections.controls import derived, members, moves, rates, stale, terms, vendors
from projections.controls.subject import Control, always, finding_id

NO_CLOSES, PROPOSAL = "no-closes", "proposal"
STOPPED = "stopped"  # No control finds it, and nobody can accept it: the rules cannot calculate the day.
NAMES = (
    *("move", "dividend", "action", "vwap", "repeated", "frozen", "missing", "carried", NO_CLOSES, "share-count"),
    *("rate-move", "rate-cross", "rate-carried", "rate-frozen", "vendor", "level", "ineligible", PROPOSAL),
    "basket",
)
CARRY_OR_LOAD = "Load them, record a closure in a calendar file, or publish with --carry-missing."

# These also run on an index's days off, since a row may be dated on one.
EVERY_DAY: tuple[Control, ...] = (members.share_counts, members.eligibility)
CALCULATION_DAYS: tuple[Control, ...] = (
    *(moves.moves, moves.vwaps, stale.unchanged, stale.missing, terms.leaving_prices, always(terms.adjustments)),
    *(always(rates.rates), vendors.vendors, always(moves.level), members.proposals),
)
DERIVED: tuple[Control, ...] = (
    *(always(rates.rates), vendors.vendors, always(derived.interest), always(derived.wiped_out), members.proposals),
)


def no_closes(symbol: str, day: dt.date, exchanges: list[str]) -> Finding:
    return Finding(
        id=finding_id(symbol, day, NO_CLOSES, None, exchanges),
        index=symbol,
        date=day,
        control=NO_CLOSES,
        message=f"there are no closes for {', '.join(exchanges)}, though it is a trading day",
        holds=True,
        cause="The file may be late, or the exchange was shut",
        mend="load FILE",
    )


def stopped(symbol: str, day: dt.date, cause: str, way_out: str) -> Finding:
    return Finding(
        id=finding_id(symbol, day, STOPPED, None, cause),
        index=symbol,
        date=day,
        control=STOPPED,
        message=cause.removeprefix(f"{symbol} on {day}: ").rstrip("."),
        holds=True,
        cause=way_out.rstrip(".") or None,
    )


def acceptances(family: IndexFamily) -> dict[str, int]:
    """The id of each accepted finding, with the position of its acceptance."""
    return {each.id: record.position for record in family.events(FindingsAccepted) for each in record.event.findings}


def settled(finding: Finding, accepted: dict[str, int]) -> Finding:
    position = accepted.get(finding.id)
    return finding.model_copy(update={"holds": False, "accepted": position}) if position else finding


def told(finding: Finding) -> str:
    """A finding in a sentence or two, the same for every index that it concerns if it is about one security."""
    name = finding.index if finding.control == "missing" else finding.security or finding.index
    return f"{name} on {finding.date}: {finding.message}." + (f" {finding.cause}." if finding.cause else "")


def accept_command(findings: Iterable[Finding]) -> str:
    return f"accept {' '.join(finding.id for finding in findings)} --reason WHY"
