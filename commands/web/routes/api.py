"""The ledger's figures as JSON, read-only. An answer is what the command line prints with `--format json`."""

import datetime as dt
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query, Request, Response

import commands
from commands.queries.log import Log, Logged, logged
from commands.queries.notice import Notice
from commands.queries.performance_report import Performance
from commands.queries.review_report import Review
from commands.queries.source import Excerpt
from commands.queries.status import Status
from commands.session import AsKnown
from commands.web.chain import Chain, check_chain
from commands.web.paging import Wanted, older
from commands.web.visiting import day_of, ledger_of, period_of, visit_of, visiting
from events.base import Model
from events.methodology import Series
from projections.discretion import Judgement
from projections.explanation.report import Explanation
from projections.explanation.trail import SharesTrail
from projections.report import Report


class Refused(Model):
    """The cause, and the way out."""

    detail: str


class DailyLevel(Model):
    date: dt.date
    level: float
    divisor: float
    market_value: float


class IntradayLevel(Model):
    time: dt.datetime
    level: float


class IntradayLevels(Model):
    index: str
    series: Series
    date: dt.date
    high: IntradayLevel
    low: IntradayLevel
    values: tuple[IntradayLevel, ...]


def _position(
    request: Request,
    as_known: Annotated[str | None, Query(description="A position or a timestamp. Default: now.")] = None,
) -> AsKnown:
    """`visiting` reads the parameter, which is declared here for the description."""
    with visiting(request):
        return visit_of(request).pinned


Known = Annotated[AsKnown, Depends(_position)]
Index = Annotated[str, Path(description="An index, or a published symbol such as OMXC25GI.")]
Date = Annotated[str, Path(description="A day such as 2026-03-02.", json_schema_extra={"format": "date"})]

_REFUSED: dict[int | str, dict[str, Any]] = {"default": {"model": Refused, "description": "Refused"}}
router = APIRouter(prefix="/api", responses=_REFUSED, generate_unique_id_function=lambda route: route.name)


def _json(report: Report) -> Response:
    return Response(report.render("json"), media_type="application/json")


@router.get("/status", response_model=Status)
def status(request: Request, known: Known) -> Response:
    """The position and hash, the business date, the indexes, and what waits for an operator."""
    return _json(commands.status(ledger_of(request), as_known=known))


@router.get("/chain")
def chain(request: Request) -> Chain:
    """Walks the whole hash chain as it is stored now."""
    return check_chain(ledger_of(request))


@router.get("/indexes/{index}/levels", response_model=list[DailyLevel])
def levels(
    request: Request,
    index: Index,
    known: Known,
    series: Series | None = None,
    first: Annotated[str | None, Query(alias="from")] = None,
    last: Annotated[str | None, Query(alias="to")] = None,
) -> Response:
    """A series' levels, divisors and market values, restatements included."""
    start, end = period_of(first, last)
    return _json(commands.levels(ledger_of(request), index, series=series, first=start, last=end, as_known=known))


@router.get("/indexes/{index}/performance", response_model=Performance)
def performance(
    request: Request,
    index: Index,
    known: Known,
    series: Series | None = None,
    first: Annotated[str | None, Query(alias="from")] = None,
    last: Annotated[str | None, Query(alias="to")] = None,
    against: str | None = None,
) -> Response:
    """Return, risk, turnover and contributions, from the close of one day to that of another."""
    (start, end), ledger = period_of(first, last), ledger_of(request)
    return _json(
        commands.performance(ledger, index, series=series, first=start, last=end, against=against, as_known=known)
    )


@router.get("/indexes/{index}/days/{date}", response_model=Explanation)
def explain(request: Request, index: Index, date: Date, known: Known, series: Series | None = None) -> Response:
    """How a published value was produced, down to each input's source line."""
    return _json(commands.explain(ledger_of(request), index, day_of(date), series=series, as_known=known))


@router.get("/indexes/{index}/days/{date}/shares", response_model=SharesTrail)
def shares(request: Request, index: Index, date: Date, known: Known, security: str) -> Response:
    """How a member's index shares came about, each step with its source."""
    return _json(commands.explain(ledger_of(request), index, day_of(date), security=security, as_known=known))


@router.get("/indexes/{index}/days/{date}/intraday", response_model=IntradayLevels)
def intraday(request: Request, index: Index, date: Date, known: Known, series: Series | None = None) -> Response:
    """A day's values from its tape."""
    return _json(commands.intraday(ledger_of(request), index, day_of(date), series=series, as_known=known))


@router.get("/indexes/{index}/reviews/{date}", response_model=Review)
def review(request: Request, index: Index, date: Date, known: Known) -> Response:
    """The review or capping that takes effect on a day: ranking, entries, exits and weights."""
    return _json(commands.review(ledger_of(request), index, day_of(date), as_known=known))


@router.get("/corrections/{position}", response_model=Notice)
def notice(request: Request, position: Annotated[int, Path(ge=1)], known: Known) -> Response:
    """A correction's notice: the facts that changed, and each value before and after."""
    return _json(commands.notice(ledger_of(request), position, as_known=known))


@router.get("/judgements", response_model=list[Judgement])
def judgements(
    request: Request,
    known: Known,
    index: str | None = None,
    first: Annotated[str | None, Query(alias="from")] = None,
    last: Annotated[str | None, Query(alias="to")] = None,
) -> Response:
    """Every use of discretion, with who, when and why."""
    start, end = period_of(first, last)
    return _json(commands.judgements(ledger_of(request), index=index, first=start, last=end, as_known=known))


@router.get("/events/{position}/source", response_model=Excerpt)
def source(
    request: Request,
    position: Annotated[int, Path(ge=1)],
    known: Known,
    line: Annotated[int | None, Query(ge=1)] = None,
) -> Response:
    """The lines of the kept file behind an event, as they were written."""
    return _json(commands.source(ledger_of(request), position, line=line, as_known=known))


@router.get("/events", response_model=list[Logged], dependencies=[Depends(_position)])
def log(
    request: Request,
    wanted: Wanted,
    before: Annotated[int | None, Query(ge=1, description="Only events before this position.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> Response:
    """The newest events that match the filters, oldest first. For earlier ones, give the first position as `before`."""
    with visiting(request) as view:
        found = reversed(older(view.family, wanted, before, limit))
        return _json(Log(events=tuple(logged(view.family, recorded) for recorded in found)))
