"""One request's look at the ledger. Each opens it afresh, so new events show with no restart."""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from commands.session import Location, as_day, known_position, reading
from commands.web.addresses import Address
from commands.web.rendering import Page, Visit, render
from ledger.errors import Damage, Refusal
from ledger.stores.locations import is_postgres
from projections.view import View


class Unreadable(Refusal):
    """The ledger cannot be opened."""


class BadRequest(Refusal):
    """The address makes no sense."""


def ledger_of(request: Request) -> Location:
    ledger: Location = request.app.state.ledger
    return ledger


def as_known_of(request: Request) -> str | None:
    """Pages write a position as #812 and a time with UTC after it, so both may be pasted back."""
    text = request.query_params.get("as_known", "").strip().removeprefix("#").removesuffix(" UTC")
    # A "+" that was typed into an address arrives as a space.
    return None if text in ("", "now") else re.sub(r"(:\d\d(?:\.\d+)?) \+?(\d\d:\d\d)$", r"\1+\2", text)


def day_of(text: str) -> dt.date:
    try:
        return as_day(text)
    except Refusal as refusal:
        raise BadRequest(refusal.problems) from None


def period_of(first: str | None, last: str | None) -> tuple[dt.date | None, dt.date | None]:
    """A form sends an empty field for a day that is not given."""
    return day_of(first) if first else None, day_of(last) if last else None


def visit_of(request: Request) -> Visit:
    """As far as it is known: a request can fail before the ledger is open."""
    query = {name: value for name, value in request.query_params.items() if value}
    # A path that starts with two slashes would make links to another host.
    here = Address("/" + request.scope["path"].lstrip("/"), query)
    visit: Visit = getattr(request.state, "visit", None) or Visit(here)
    return visit


@contextmanager
def visiting(request: Request) -> Iterator[View]:
    """The ledger as known at the position that the address asks for."""
    ledger, as_known = ledger_of(request), as_known_of(request)
    with ExitStack() as stack:
        try:
            view = stack.enter_context(reading(ledger))
        except Refusal as refusal:
            raise refusal if isinstance(refusal, Damage) else Unreadable(refusal.problems) from None
        head, here = view.head, visit_of(request).here
        name = head.store.name if is_postgres(ledger) else Path(ledger).name
        request.state.visit = Visit(here, name, head.version)
        try:
            pinned = known_position(head, as_known) if as_known else None
        except Refusal as refusal:
            raise refusal if isinstance(refusal, Damage) else BadRequest(refusal.problems) from None
        view = view.at(pinned) if pinned else view
        recorded_at = head.recorded(view.family.version).stamp.at
        request.state.visit = Visit(here, name, head.version, pinned, recorded_at, tuple(view.reference.indexes))
        yield view


def respond(request: Request, page: Page, **context: object) -> Response:
    """The page, or with `?csv=KEY` one of its tables."""
    visit, key = visit_of(request), request.query_params.get("csv")
    if key is None:
        return HTMLResponse(render(page, visit, **context))
    if key not in page.tables:
        raise Refusal(f"This page has no table {key!r}", f"Its tables are: {', '.join(page.tables) or 'none'}.")
    name = "-".join(re.findall(r"[A-Za-z0-9]+", f"{page.title} {key} at {visit.position}"))
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return Response(page.tables[key].csv(), media_type="text/csv", headers=headers)


def printable_file(document: str) -> Response:
    """Such a file carries its own styles, which the site's policy would block."""
    policy = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"
    return HTMLResponse(document, headers={"Content-Security-Policy": policy})
