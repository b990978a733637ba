"""The pages of the ledger as a whole: the overview, corrections, securities, events, and the proof."""

import datetime as dt
import re
import threading
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

import commands
from commands.queries.log import logged
from commands.queries.notice import notice_of
from commands.session import now
from commands.web.page_tables import CORRECTION, POSITION, Column, Table, filled
from commands.web.pages.comparison import comparison, first_published, recorded_table
from commands.web.pages.correction import correction_page, corrections_table
from commands.web.pages.event import event_page
from commands.web.pages.overview import overview_page
from commands.web.pages.security import securities_page, security_page
from commands.web.pages.tape import Sought
from commands.web.paging import Wanted, newer, older
from commands.web.rendering import Page
from commands.web.standalone import notice_page
from commands.web.visiting import as_known_of, ledger_of, printable_file, respond, visiting
from events.base import FIRST_DAY, LAST_DAY
from events.topics import TOPICS
from ledger.errors import Damage, Refusal

EVENTS_A_PAGE = 100
_NO_MATCH = "No event matches these filters. Clear a filter to see more."

Position = Annotated[int, Path(ge=1)]
Edge = Annotated[int | None, Query(ge=1)]

router = APIRouter()
_one_proof_at_a_time = threading.Lock()


@router.get("/")
def overview(request: Request) -> Response:
    with visiting(request) as view:
        return respond(request, overview_page(view))


@router.get("/corrections")
def corrections(request: Request) -> Response:
    with visiting(request) as view:
        return respond(request, Page("listing.html", "Corrections", [corrections_table(view.family)]))


@router.get("/corrections/{position}")
def correction(request: Request, position: Position, index: str | None = None, series: str | None = None) -> Response:
    with visiting(request) as view:
        notice = notice_of(view.family, position)
        first = first_published(view.family, notice)
        page = correction_page(notice, first)
        page.tables["recorded"] = recorded_table(view.family, position)
        return respond(request, page, comparison=comparison(view, notice, index, series), text=notice.render())


@router.get("/corrections/{position}/print")
def printable_notice(request: Request, position: Position) -> Response:
    with visiting(request) as view:
        return printable_file(notice_page(notice_of(view.family, position)))


@router.get("/securities")
def securities(
    request: Request,
    security: Annotated[str | None, Query(alias="id")] = None,
    year: Annotated[int | None, Query(ge=FIRST_DAY.year, le=LAST_DAY.year)] = None,
) -> Response:
    with visiting(request) as view:
        return respond(request, security_page(view, security, year) if security else securities_page(view))


@router.get("/events")
def events(request: Request, wanted: Wanted, before: Edge = None, after: Edge = None) -> Response:
    """Pages are cut at positions, so that new events shift nothing. The CSV holds every event that matches."""
    with visiting(request) as view:
        family, whole = view.family, "csv" in request.query_params
        if whole:
            found = older(family, wanted, None, None)
        elif after:
            found = newer(family, wanted, after, EVENTS_A_PAGE)[::-1]
        else:
            found = older(family, wanted, before, EVENTS_A_PAGE)
        has_older = len(found) and older(family, wanted, found[-1].position, 1)
        has_newer = len(found) and (before or after) and newer(family, wanted, found[0].position, 1)
        rows = [logged(family, recorded).model_copy(update={"event": {}}) for recorded in found]
        columns = [POSITION, Column("topic"), Column("date", label="About"), Column("summary", "prose")]
        columns += [
            Column("file", "prose"),
            CORRECTION,
            Column("proposed_by", appended=True),
            Column("operator"),
            Column("at", label="Recorded"),
        ]
        columns = [*columns, *map(Column, ("command", "sha256", "hash"))] if whole else filled(columns, rows)
        table = Table(
            "events",
            "Newest first",
            rows,
            columns,
            empty=_NO_MATCH,
            sortable=False,
            essential=("position", "topic", "summary"),
        )
        edges = {"older": has_older and rows[-1].position, "newer": has_newer and rows[0].position}
        return respond(request, Page("events.html", "Events", [table], topics=sorted(TOPICS), **edges))


@router.get("/events/{position}")
def event(
    request: Request, position: Position, line: Edge = None, file: str | None = None, at: dt.datetime | None = None
) -> Response:
    with visiting(request) as view:
        return respond(request, event_page(view, position, Sought(line, file, at), live=not as_known_of(request)))


@router.get("/verification")
def verification(request: Request, run: bool = False, checkpoint: str = "") -> Response:
    # A damaged ledger is what this page is for.
    with suppress(Damage), visiting(request):
        pass
    verified = None
    if run:
        # `verify` also takes a file's name, and a visitor must not make the server read its files.
        if checkpoint and not re.fullmatch(r"\s*[1-9][0-9]{0,17}:[0-9a-fA-F]{64}\s*", checkpoint):
            raise Refusal(f"{checkpoint!r} is no checkpoint", "Write it as POSITION:HASH, as `verify` prints it.")
        with _one_proof_at_a_time:
            verified = commands.verify(ledger_of(request), checkpoint=checkpoint or None, as_known=as_known_of(request))
    return respond(request, Page("verification.html", "Verification", verified=verified, checked_at=now()))


@router.get("/api")
def api_guide(request: Request) -> Response:
    rows = [
        {
            "route": path,
            "parameters": ", ".join(
                each["name"] for each in methods["get"].get("parameters", ()) if each["in"] == "query"
            ),
            "returns": methods["get"]["description"].replace("`", ""),
        }
        for path, methods in request.app.openapi()["paths"].items()
    ]
    columns = [Column("route", "hash"), Column("parameters", "prose"), Column("returns", "prose")]
    table = Table("routes", "Routes", rows, columns, stacked=True)
    with visiting(request):
        return respond(request, Page("api.html", "JSON API", [table]))
