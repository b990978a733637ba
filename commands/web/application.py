"""The web application: its routes, its guard, and how a refusal is told."""

import mimetypes
from collections.abc import Iterable

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from commands.session import Location
from commands.web.guard import Guard
from commands.web.rendering import STATIC, Page, render
from commands.web.routes import api, audit
from commands.web.routes import indexes as index_routes
from commands.web.routes import ledger as ledger_routes
from commands.web.routes import performance as performance_routes
from commands.web.visiting import BadRequest, Unreadable, visit_of
from ledger.errors import Damage, Problem, Refusal

_ANSWERS: dict[type[Refusal], tuple[int, str]] = {
    BadRequest: (400, "This address cannot be read"),
    Damage: (500, "The ledger is damaged"),
    Unreadable: (503, "The ledger cannot be opened"),
    Refusal: (404, "This cannot be shown"),
}


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, RequestValidationError):
        return BadRequest(
            Problem(f"{each['loc'][-1]}: {each['msg']}", "Correct the address.") for each in error.errors()
        )
    if isinstance(error, HTTPException):
        return Refusal("There is nothing at this address", "Check it, or start from the overview.")
    if isinstance(error, OSError):
        return Unreadable(str(error), "Check the path and the disk, and load the page again.")
    assert isinstance(error, Refusal)
    return error


def _refuse(request: Request, error: Exception) -> Response:
    refusal, visit = _as_refusal(error), visit_of(request)
    status, title = next(answer for kind, answer in _ANSWERS.items() if isinstance(refusal, kind))
    if visit.here.path.startswith("/api/") or request.headers.get("accept") == "application/json":
        return JSONResponse(api.Refused(detail=str(refusal)).model_dump(), status)
    index = request.path_params.get("index")
    page = Page("error.html", title, problems=refusal.problems, index=index if index in visit.indexes else None)
    return HTMLResponse(render(page, visit), status)


def application(ledger: Location, allowed_hosts: Iterable[str] = ()) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from elsewhere, so /api is ours.
    app = FastAPI(
        title="index-ledger",
        description=api.__doc__ or "",
        version="1",
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    app.state.ledger = ledger
    app.middleware("http")(Guard(allowed_hosts))
    for kind in (Refusal, RequestValidationError, HTTPException, OSError):
        app.add_exception_handler(kind, _refuse)
    app.include_router(api.router)
    for pages in (index_routes, audit, ledger_routes, performance_routes):
        app.include_router(pages.router, include_in_schema=False)
    # Browsers run a module only under this type, and Windows' registry may name another.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/static", StaticFiles(directory=STATIC))
    return app
