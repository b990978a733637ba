"""One line about each event, and which securities and indexes it names."""

from collections.abc import Iterator

from events.base import Event, LedgerOpened
from events.calendars import CalendarRecorded
from events.clock import ClockSetBack, DaysRetracted
from events.comparisons import ComparisonRecorded
from events.controls import FindingsAccepted, IndexHeld, LimitsSet
from events.corrections import (
    CalculationAdopted,
    ChangeProposed,
    CorrectionMade,
    CorrectionProposed,
    PolicySet,
    ProposalApproved,
    ProposalRejected,
)
from events.decisions import AboutDecision, BasketWeighted, CappingDecided, DecisionKept, MembersSelected
from events.files import FileContent, FileKept, FilesRefused
from events.identity import CommandSigned, KeyAdded, KeyRevoked
from events.inbox import FilesTaken
from events.methodology import IndexDefined
from events.publications import LevelsRecorded
from events.recordings import (
    ActionAnnounced,
    ClosesRecorded,
    ColumnsRecorded,
    FactsRecorded,
    FactsWithdrawn,
    InputDisregarded,
    unpack_lines,
)
from events.tape import DayEnded, TapeAnchored, TradesDisregarded, TradesRecorded, VwapsDisregarded
from ledger.four_eyes import proposed_matters
from ledger.governance import settings_in_words
from projections.report import counted, rounded, some

_SHOWN = 3


def _decided(event: AboutDecision) -> str:
    match event:
        case MembersSelected():
            return counted(len(event.members), "member")
        case BasketWeighted():
            return f"{event.cause}, {counted(len(event.shares), 'member')}"
        case CappingDecided():
            issuers = {cut.issuer: cut.after for each in event.rounds for cut in each.cuts}
            return (
                some([f"{issuer} to {weight * 100:.4g}%" for issuer, weight in issuers.items()], _SHOWN)
                or "no issuer is cut"
            )
        case DecisionKept():
            return f"kept, though {event.difference}"
    return "withdrawn"


def _recorded(event: FactsRecorded) -> str:
    if isinstance(event, ActionAnnounced):
        terms = ", ".join(f"{column} {value}" for column, value in event.terms.terms.items())
        return f"{event.terms.security} {event.terms.action}" + (f": {terms}" if terms else "")
    if isinstance(event, ColumnsRecorded):
        names = some(event.securities.split("\t"), _SHOWN)
        return f"{event.exchange}: {names}" if isinstance(event, ClosesRecorded) else names
    return some([" ".join(fact.key) for fact in event.facts()], _SHOWN)


def summary(event: Event) -> str:
    match event:
        case LedgerOpened():
            return f"format {event.format}"
        case ClockSetBack():
            return f"from {event.was.isoformat(timespec='seconds')}"
        case DaysRetracted():
            return f"every day from {event.date}"
        case FilesTaken():
            return some([source.file for source in event.files], _SHOWN)
        case IndexDefined(definition=definition):
            return f"{definition.symbol}: {definition.base_value:g} on {definition.base_date}"
        case CalendarRecorded():
            return f"{event.exchange} {event.first_year} to {event.last_year}, from {event.origin}"
        case FactsRecorded():
            return _recorded(event)
        case FactsWithdrawn():
            return f"{event.kind}: " + some([" ".join(filter(None, key)) for key in event.keys], _SHOWN)
        case InputDisregarded():
            return f"{counted(len(unpack_lines(event.lines)), 'row')}: {event.cause}"
        case AboutDecision():
            era = f" (counts from {event.counts_from})" if event.counts_from else ""
            return f"{event.index} {event.step} for {event.effective}{era}: {_decided(event)}"
        case LevelsRecorded():
            levels = some(
                [f"{symbol} {rounded(values.levels['price'])}" for symbol, values in event.values.items()], _SHOWN
            )
            return (levels or "withdrawn") + (f"; {', '.join(event.carried)} carried" if event.carried else "")
        case CorrectionMade() | CorrectionProposed():
            return f"{counted(len(event.changes), 'fact')}: {event.reason}"
        case IndexHeld():
            found = [" ".join(filter(None, (each.control, each.security))) for each in event.findings]
            return f"{event.index}: {some(found, _SHOWN)}"
        case FindingsAccepted():
            return f"{counted(len(event.findings), 'finding')}: {event.reason}"
        case LimitsSet():
            limits = some([f"{name} {value}" for name, value in event.limits.items()], _SHOWN)
            return f"{event.index or 'all indexes'}: {limits}: {event.reason}"
        case ComparisonRecorded():
            return f"{event.vendor}: {counted(len(event.closes), 'close')}, {counted(len(event.rates), 'rate')}"
        case CalculationAdopted():
            return f"calculation {event.calculation}"
        case ProposalRejected():
            return f"proposal {event.proposal}: {event.reason}"
        case FileKept():
            return f"{event.source.file}, {counted(event.size, 'byte')}"
        case FileContent():
            return "part of the kept file before it"
        case FilesRefused():
            return f"{some([each.source.file for each in event.files], _SHOWN)}: {event.problems[0]}"
        case DayEnded():
            return f"{event.venue}: {counted(len(event.figures), 'close')} from {event.stream}, hash {event.hash[:12]}"
        case TapeAnchored():
            return f"{event.stream} through its position {event.position}, hash {event.hash[:12]}"
        case TradesRecorded():
            return f"{event.venue}: {counted(len(event.types), 'row')} in " + some(event.securities.split("\t"), _SHOWN)
        case TradesDisregarded() | VwapsDisregarded():
            return f"{event.venue}: {event.scope}: {event.reason}"
        case PolicySet():
            told = "four eyes asked to be lifted" if event.awaits_second else settings_in_words(event)
            return f"{told}: {event.reason}"
        case ChangeProposed():
            return some(proposed_matters(event), _SHOWN)
        case ProposalApproved():
            return f"proposal {event.proposal}, by {event.proposed_by}"
        case KeyAdded() | KeyRevoked():
            nightly = ", to load and publish only" if isinstance(event, KeyAdded) and event.nightly else ""
            return f"{event.name}: {event.fingerprint}{nightly}" + (f": {event.reason}" if event.reason else "")
        case CommandSigned():
            return f"with the key {event.fingerprint}"
    plain = ((name, value) for name, value in event if isinstance(value, str | int) and len(str(value)) < 60)
    return ", ".join(f"{name} {value}" for name, value in plain)


def _words(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield from value.split("\t")
    elif isinstance(value, dict):
        yield from value
        yield from _words(list(value.values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _words(item)


def names(event: Event, name: str) -> bool:
    """Whether a security's id or an index's symbol stands anywhere in the event."""
    return name in _words(event.model_dump(exclude={"source", *getattr(event, "number_columns", ())}))
