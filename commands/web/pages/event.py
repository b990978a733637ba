"""One event: who recorded it and from where, its place in the chain, and what it holds."""

from collections.abc import Iterator, Sequence
from typing import Any

from commands.web import addresses
from commands.web.addresses import Address
from commands.web.figures import words
from commands.web.page_tables import CORRECTION, SECURITY, SOURCE, Column, Table, filled
from commands.web.pages.correction import changes_table, stated
from commands.web.pages.decisions import decision_tables
from commands.web.pages.findings import finding_row, findings_table, published_findings
from commands.web.pages.settings import settings_table
from commands.web.pages.tape import Sought, line_table, tape_tables
from commands.web.pages.trail import written_table
from commands.web.rendering import Page
from events.base import Event, Fact, Source
from events.controls import FindingsAccepted, IndexHeld
from events.corrections import ChangeProposed, CorrectionMade, CorrectionProposed, ProposalApproved, ProposalRejected
from events.decisions import AboutDecision
from events.files import FileContent, FileKept
from events.identity import CommandSigned
from events.methodology import SERIES, IndexDefined
from events.publications import LevelsRecorded
from events.recordings import FactsRecorded, InputDisregarded, MethodologyAmended, unpack_lines
from events.tape import RowsRecorded, TapeAnchored
from ledger.chain import GENESIS, Recorded
from ledger.errors import Refusal
from ledger.facts import Entry, versions_on
from ledger.family import IndexFamily
from ledger.files import kept_files
from ledger.four_eyes import proposed_events
from ledger.governance import proposal_ended_by
from ledger.grounds import with_grounds
from ledger.keys import signature_of
from projections.provenance import Origins
from projections.summaries import summary
from projections.view import View

_STATED = {
    *("close", "open", "vwap", "turnover", "volume", "shares", "free_float", "local_shares", "rate", "index_shares"),
    *("amount", "price", "percent", "dividend_difference", "round_lot"),
}


def fact_row(fact: Fact, **more: object) -> dict[str, object]:
    """A fact's cells, with its numbers as the exact text that is stored."""
    cells = {name: stated(value) if isinstance(value, dict) else value for name, value in fact}
    return cells | more


def fact_columns(kind: type[Fact], rows: Sequence[Any], *leaving_out: str) -> list[Column]:
    def column(name: str) -> Column:
        return (
            SECURITY
            if name == "security"
            else Column(name, "stated" if name in _STATED else "prose" * (name in ("reason", "settings")))
        )

    return filled((column(name) for name in kind.model_fields if name not in leaving_out), rows)


def _versions(origins: Origins, versions: Sequence[Entry[Any]], position: int) -> Table:
    rows = [
        fact_row(entry.fact, source=(source := origins.at(entry.recorded, entry.line)), correction=source.correction)
        | source.model_dump(include={"operator", "approved_by", "at"})
        | {"state": "in force" if entry is versions[-1] else "superseded", "own": entry.recorded.position == position}
        for entry in versions
    ]
    columns = [Column("state"), *fact_columns(type(versions[0].fact), rows), SOURCE, Column("operator")]
    columns += filled([Column("approved_by", appended=True), Column("at", label="Recorded"), CORRECTION], rows)
    return Table(
        "versions", "Every version of this fact", rows, columns, tone=lambda row: "marked" * row["own"], sortable=False
    )


def _facts(family: IndexFamily, position: int, event: FactsRecorded, chosen: int | None) -> Iterator[Table]:
    standing, rows = versions_on(family, event.fact, event.date), []
    for fact, line in event.numbered():
        versions = standing.get(fact.key, [])
        own = any(entry.recorded.position == position for entry in versions)
        last = versions[-1] if own and versions[-1].recorded.position != position else None
        successor = Origins(family).at(last.recorded, last.line) if last else None
        rows.append(fact_row(fact, line=line or None, later_version=successor, state=None if own else "withdrawn"))
        if line == chosen and len(versions) > 1 and own:
            yield _versions(Origins(family), versions, position)
    line_column = Column("line", "exact", link=lambda row: addresses.event(position, row["line"]))
    fates = [Column("state"), Column("later_version", "origin")]
    columns = filled([line_column, *fact_columns(event.fact, rows), *fates], rows)
    if picked := [row for row in rows if chosen and row["line"] == chosen]:
        yield Table(
            "line",
            f"Line {chosen} of {event.source.file}, as recorded",
            picked,
            filled(columns, picked),
            note="A cell that the line left out keeps its earlier value." * bool(family.recorded(position).correction),
            tone=lambda _: "marked",
        )
    elif chosen:
        raise Refusal(
            f"Event {position} holds no line {chosen} of {event.source.file}", "Leave `line` out of the address."
        )
    if len(rows) > len(picked):
        yield Table("rows", "Rows of this event", rows, columns, tone=lambda row: "marked" * (row in picked))


def _levels(event: LevelsRecorded, position: int) -> Table:
    rows = [
        {"index": symbol, **values.levels, "market_value": values.market_value}
        for symbol, values in event.values.items()
    ]
    columns = [
        Column("index", link=lambda row: addresses.day(row["index"], event.date).having(as_known=position)),
        *(Column(series, "points") for series in SERIES),
        Column("market_value", "whole"),
    ]
    return Table("rows", f"Levels of {event.date}", rows, filled(columns, rows))


def _related(recorded: Recorded[Event]) -> dict[str, Address]:
    match recorded.event:
        case CorrectionMade():
            return {"The restatement": addresses.correction(recorded.position)}
        case IndexDefined(definition=definition):
            return {definition.symbol: addresses.index(definition.symbol)}
        case AboutDecision() as event:
            return {
                "The capping" if "capping" in event.step else "The review": addresses.review(
                    event.index, event.effective
                )
            }
    return {}


def _own_tables(family: IndexFamily, position: int, event: Event, sought: Sought, *, live: bool) -> Iterator[Table]:
    match event:
        case FactsRecorded():
            yield from _facts(family, position, event, sought.line)
            if isinstance(event, MethodologyAmended):
                settings = {row.index: row.settings for row in event.rows}
                yield settings_table("fields", f"Settings from {event.date}", settings)
        case TapeAnchored():
            yield from tape_tables(family, position, event, sought, live=live)
        case RowsRecorded() if sought.line:
            yield line_table([family.recorded(position)], sought)
        case LevelsRecorded():
            yield _levels(event, position)
            found = published_findings(family, None, event.date)
            yield findings_table("findings", "Findings", (row for row in found if row["position"] == position))
        case CorrectionMade() | CorrectionProposed():
            yield changes_table(event.changes)
        case ChangeProposed():
            rows = [
                {"topic": each.topic, "date": each.day, "content": summary(each)} for each in proposed_events(event)
            ]
            columns = filled([Column("topic"), Column("date"), Column("content", "prose")], rows)
            yield Table("rows", "What is proposed", rows, columns, limit=1000)
        case IndexDefined():
            yield settings_table("fields", "Definition", event.definition)
        case AboutDecision():
            yield from decision_tables(event)
        case IndexHeld() | FindingsAccepted():
            yield findings_table("findings", "Findings", (finding_row(family, each) for each in event.findings))
        case FileKept() | FileContent() | CommandSigned():
            pass
        case _:
            yield settings_table("fields", "Details", event, "source")


def _proposal(family: IndexFamily, recorded: Recorded[Event]) -> int | None:
    """The position of the proposal that an event carries out."""
    opening = family.recorded(recorded.correction).event if recorded.correction else recorded.event
    if isinstance(opening, CorrectionMade):
        return opening.proposal
    return next((each.event.proposal for each in family.events(ProposalApproved) if each.stamp == recorded.stamp), None)


def _end_of(family: IndexFamily, proposal: int) -> Recorded[Event] | None:
    """The event that approved or rejected a proposal."""
    kinds: tuple[type[Event], ...] = (CorrectionMade, ProposalApproved, ProposalRejected)
    return next(
        (each for kind in kinds for each in family.events(kind) if proposal_ended_by(each.event) == proposal), None
    )


def _written(view: View, event: Event, source: Source | None, line: int | None) -> Table | None:
    """The line that was asked for. With none, the whole file where the event is about a whole file."""
    if source and line:
        return written_table(view, source, {line})
    if isinstance(event, InputDisregarded):
        return written_table(view, event.source, set(unpack_lines(event.lines)))
    is_whole = isinstance(event, FileKept | IndexDefined | MethodologyAmended)
    return written_table(view, source, None) if source and is_whole else None


def event_page(view: View, position: int, sought: Sought, *, live: bool) -> Page:
    family = view.family
    if not 1 <= position <= family.version:
        raise Refusal(f"There is no position {position}", f"The ledger runs from 1 to {family.version}.")
    recorded = family.recorded(position)
    event = with_grounds(family, recorded.event)
    tables = list(_own_tables(family, position, event, sought, live=live))
    source: Source | None = getattr(event, "source", None)
    if isinstance(event, TapeAnchored) and (
        rows := [row for each in tables if each.key == "line" for row in each.items]
    ):
        source = Source(file=rows[0]["file"], sha256=rows[0]["sha256"])
    tables += filter(None, [_written(view, event, source, sought.line)])
    kept = kept_files(family).get(source.sha256) if source else None
    correction = family.recorded(recorded.correction).event if recorded.correction else None
    return Page(
        "event.html",
        f"#{position} {words(event.topic)}",
        tables,
        recorded=recorded,
        source=Origins(family).at(recorded, sought.line),
        signature=signature_of(view.head, position),
        proposal_signature=signature_of(view.head, proposal) if (proposal := _proposal(family, recorded)) else None,
        is_proposal=(is_proposal := isinstance(event, ChangeProposed | CorrectionProposed)),
        end=_end_of(family, position) if is_proposal else None,
        kept_at=kept and kept.position,
        summary=summary(event),
        reason=correction.reason if isinstance(correction, CorrectionMade) else None,
        previous=family.recorded(position - 1).hash if position > 1 else GENESIS,
        related=_related(recorded),
        fields=None if isinstance(event, FileContent) else event.model_dump_json(indent=2, exclude_none=True),
    )
