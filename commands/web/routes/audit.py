"""The pages that an auditor starts from: findings, judgements and the search."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from commands.queries.judgements import judgements_of
from commands.web.pages.findings import findings_page
from commands.web.pages.judgements import judgements_page
from commands.web.pages.search import search, search_page
from commands.web.visiting import period_of, respond, visit_of, visiting

router = APIRouter()


@router.get("/findings")
def findings(request: Request, index: str = "") -> Response:
    with visiting(request) as view:
        return respond(request, findings_page(view, view.resolve(index)[0].symbol if index else None))


@router.get("/judgements")
def judgements(
    request: Request,
    index: str = "",
    first: Annotated[str, Query(alias="from")] = "",
    last: Annotated[str, Query(alias="to")] = "",
) -> Response:
    with visiting(request) as view:
        start, end = period_of(first, last)
        return respond(request, judgements_page(judgements_of(view, index or None, start, end).rows))


@router.get("/search")
def find(request: Request, q: Annotated[str, Query(max_length=200)] = "") -> Response:
    """A query that names exactly one thing leads straight to its page."""
    with visiting(request) as view:
        hits = search(view, q)
        if sum(hit.exact for hit in hits) == 1 and "csv" not in request.query_params:
            return RedirectResponse(visit_of(request).href(hits[0].address), 303)
        return respond(request, search_page(q, hits))
