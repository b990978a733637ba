"""The page of an index's performance, and its factsheet."""

from dataclasses import replace

from fastapi import APIRouter, Request, Response

from commands.queries.performance import performance_of
from commands.queries.performance_report import Performance
from commands.web.pages.index import series_tabs
from commands.web.pages.performance import factsheet, performance_page
from commands.web.visiting import period_of, printable_file, respond, visit_of, visiting
from projections.analysis.returns import WITHOUT_RETURN
from projections.view import View

router = APIRouter(prefix="/indexes/{index}")


def _asked(request: Request, view: View, index: str) -> Performance:
    """A form sends its empty fields too."""
    query = request.query_params
    first, last = period_of(query.get("from"), query.get("to"))
    return performance_of(view, index, query.get("series") or None, first, last, query.get("against") or None)


@router.get("/performance")
def performance(request: Request, index: str) -> Response:
    with visiting(request) as view:
        report, here = _asked(request, view, index), visit_of(request).here
        methodology = view.reference.index(report.index)
        own, printed = (replace(here, path=f"/indexes/{report.index}/{page}") for page in ("performance", "factsheet"))
        tabs = {name: to for name, to in series_tabs(methodology, own).items() if name not in WITHOUT_RETURN}
        return respond(request, performance_page(report, methodology), choices=tabs, printed=printed)


@router.get("/factsheet")
def printable_factsheet(request: Request, index: str) -> Response:
    with visiting(request) as view:
        report = _asked(request, view, index)
        return printable_file(factsheet(report, view.reference.index(report.index)))
