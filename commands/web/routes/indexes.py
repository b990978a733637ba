"""The pages of an index: its history, a day, and a review or capping."""

import datetime as dt

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse

import commands
from commands.queries.intraday import has_tape, intraday_of
from commands.queries.levels import levels_of
from commands.queries.review import review_of, reviews_of
from commands.web import addresses
from commands.web.addresses import Address
from commands.web.charts import CHOSEN, Chart, Line
from commands.web.page_tables import Column, Table
from commands.web.pages.day import day_page
from commands.web.pages.findings import day_findings
from commands.web.pages.index import index_page, series_tabs
from commands.web.pages.marks import exceptions
from commands.web.pages.review import review_page
from commands.web.pages.trail import trail_page
from commands.web.rendering import Page
from commands.web.standalone import explanation_page
from commands.web.visiting import day_of, ledger_of, printable_file, respond, visit_of, visiting
from ledger.errors import Damage, Refusal
from ledger.reference import Methodology
from projections.explanation.building import versions
from projections.explanation.report import Explanation
from projections.explanation.tracing import trace
from projections.explanation.tree import Version
from projections.outlook.occasions import scheduled_cappings, scheduled_reviews
from projections.view import View

router = APIRouter(prefix="/indexes/{index}")


def _published(view: View, index: Methodology) -> dt.date:
    return view.reference.published_through(index.symbol) or dt.date.min


def _next_review(view: View, index: Methodology) -> dt.date | None:
    if (last := view.reference.published_through(index.symbol)) is None:
        return None
    reviews = (review.effective for review in scheduled_reviews(index, last.year, last.year + 1))
    days = [*reviews, *scheduled_cappings(index, last.year, last.year + 1)]
    return min((day for day in days if day > last and index.is_calculated(day)), default=None)


@router.get("")
def history(request: Request, index: str, series: str | None = None) -> Response:
    with visiting(request) as view:
        methodology, series = view.resolve(index, series)
        try:
            levels = levels_of(view, methodology.symbol, series, None, None)
            rows, remarks = levels.rows, levels.remarks
        except Damage:
            raise
        except Refusal as refusal:
            rows, remarks = (), (str(refusal),)
        coming = _next_review(view, methodology)
        return respond(request, index_page(view, methodology, series, rows, remarks, coming))


@router.get("/days")
def find_day(request: Request, index: str, date: str, series: str | None = None) -> Response:
    with visiting(request) as view:
        methodology, series = view.resolve(index, series)
        return RedirectResponse(visit_of(request).href(addresses.day(methodology.symbol, day_of(date), series)), 303)


def _neighbours(view: View, index: Methodology, day: dt.date) -> dict[str, dt.date | None]:
    before, after, last = index.days.shift(day, -1), index.days.shift(day, 1), _published(view, index)
    return {
        "before": before if index.is_calculated(before) else None,
        "after": after
        if index.is_calculated(after) and (after <= last or has_tape(view, index.symbol, after))
        else None,
    }


def _intraday(view: View, index: Methodology, series: str, day: dt.date, *, pinned: bool) -> Chart | None:
    if not has_tape(view, index.symbol, day):
        return None
    here = addresses.day(index.symbol, day, series)
    feed, live = Address(f"{here.path}/tape", here.query), not pinned and day > _published(view, index)
    return Chart(
        "intraday", "During the day", lines=[Line("Level", [])], opens=here.having(time=CHOSEN), feed=feed, live=live
    )


def _superseded(view: View, explanation: Explanation) -> Version | None:
    """What later became of a value that is looked at from the past."""
    latest = versions(view.head, explanation.index, explanation.series, explanation.date)[-1:]
    return latest[0] if latest and latest[0].position > view.family.version and latest[0].correction else None


def _explanation(request: Request, view: View, symbol: str, series: str, day: dt.date, time: str | None) -> Explanation:
    # A tape grows between positions, so only a closing value is tied to the position of this view.
    known = visit_of(request).pinned if time else view.family.version
    return commands.explain(ledger_of(request), symbol, day, series=series, time=time, as_known=known)


@router.get("/days/{date}")
def day(request: Request, index: str, date: str, series: str | None = None, time: str | None = None) -> Response:
    with visiting(request) as view:
        (methodology, series), when = view.resolve(index, series), day_of(date)
        symbol = methodology.symbol
        intraday = _intraday(view, methodology, series, when, pinned=bool(visit_of(request).pinned))
        tabs = series_tabs(methodology, addresses.day(symbol, when).having(time=time))
        context: dict[str, object] = {"series": tabs, "intraday": intraday, **_neighbours(view, methodology, when)}
        if intraday and not time and when > _published(view, methodology):
            page = Page("trading.html", f"{symbol} {series}, {when}", symbol=symbol, chosen=series, day=when)
            return respond(request, page, **context)
        explanation = _explanation(request, view, symbol, series, when, time or None)
        page = day_page(explanation, methodology.on(when).caps)
        page.tables["findings"] = day_findings(view.family, symbol, when)
        marked = exceptions(view, symbol, when)
        context["exceptions"] = {kind: marked[kind][when] for kind in ("Held", "Overridden") if when in marked[kind]}
        return respond(request, page, **context, superseded=None if time else _superseded(view, explanation))


@router.get("/days/{date}/shares")
def shares(request: Request, index: str, date: str, security: str) -> Response:
    with visiting(request) as view:
        return respond(request, trail_page(trace(view, view.resolve(index)[0].symbol, security, day_of(date))))


@router.get("/days/{date}/tape")
def tape(request: Request, index: str, date: str, series: str | None = None) -> Response:
    """What the intraday chart fetches: unlike the API's answer, it carries the cautions that go with the values."""
    with visiting(request) as view:
        values = intraday_of(view, index, day_of(date), series)
        times = [time.isoformat() for time in values.times]
        if "csv" in request.query_params:
            rows = [{"time": time, "level": level} for time, level in zip(times, values.levels, strict=True)]
            table = Table("intraday", "", rows, [Column("time"), Column("level")])
            return respond(request, Page("", f"{values.index} {values.series}, {values.date}", [table]))
        return JSONResponse({"times": times, "levels": values.levels, "remarks": values.remarks})


@router.get("/days/{date}/print")
def printable_day(
    request: Request, index: str, date: str, series: str | None = None, time: str | None = None
) -> Response:
    with visiting(request) as view:
        (methodology, series), when = view.resolve(index, series), day_of(date)
        explanation = _explanation(request, view, methodology.symbol, series, when, time or None)
        return printable_file(explanation_page(explanation, methodology.on(when).caps))


@router.get("/reviews/{date}")
def review(request: Request, index: str, date: str) -> Response:
    with visiting(request) as view:
        when = day_of(date)
        return respond(request, review_page(review_of(view, index, when), list(reviews_of(view, index))))
