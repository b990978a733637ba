"""Where each page lives. A link keeps the reader at the position that they are looking from."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from urllib.parse import quote, urlencode

from events.tape import DayEnded, TapeAnchored
from projections.provenance import Origin


@dataclass(frozen=True)
class Address:
    path: str
    query: Mapping[str, object] = field(default_factory=dict)
    anchor: str = ""

    def having(self, **query: object) -> "Address":
        """With more parameters. None takes one away; `as_known=None` leads to the present from any page."""
        return replace(self, query={**self.query, **query})

    def at(self, anchor: str) -> "Address":
        return replace(self, anchor=anchor)

    def href(self, as_known: int | None = None) -> str:
        query = {**self.query, "as_known": self.query.get("as_known", as_known)}
        text = urlencode({name: value for name, value in query.items() if value not in (None, "")})
        return quote(self.path) + (f"?{text}" if text else "") + (f"#{self.anchor}" if self.anchor else "")


def _series(series: str | None) -> dict[str, object]:
    return {} if series in (None, "price") else {"series": series}


def index(symbol: str, series: str | None = None) -> Address:
    return Address(f"/indexes/{symbol}", _series(series))


def day(symbol: str, date: dt.date | str, series: str | None = None) -> Address:
    return Address(f"/indexes/{symbol}/days/{date}", _series(series))


def shares(symbol: str, date: dt.date, name: str) -> Address:
    return Address(f"/indexes/{symbol}/days/{date}/shares", {"security": name})


def review(symbol: str, effective: dt.date) -> Address:
    return Address(f"/indexes/{symbol}/reviews/{effective}")


def correction(position: int) -> Address:
    return Address(f"/corrections/{position}")


def security(name: str) -> Address:
    # An id may hold a slash or be "..", which no path can carry.
    return Address("/securities", {"id": name})


def event(position: int, line: int | None = None) -> Address:
    return Address(f"/events/{position}", {"line": line})


def source(origin: Origin) -> Address:
    """A row of a tape is found through the event that anchors the tape, which may stand for several inputs."""
    address = event(origin.position, origin.line)
    on_a_tape = origin.line and origin.topic in (TapeAnchored.topic, DayEnded.topic)
    return address.having(file=origin.file, at=origin.at.isoformat()) if on_a_tape else address


def events(**filters: object) -> Address:
    return Address("/events", filters)
