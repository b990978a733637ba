"""How a value reads on a page. Only display rounds."""

import datetime as dt
import re
from decimal import Decimal

from markupsafe import Markup, escape

from projections.report import Cell, precise, printable, rounded

# Decimals and suffix. A style that starts with "+" also shows the sign of a gain.
_STYLES = {
    "whole": (0, ""),
    "level": (2, ""),
    "points": (4, ""),
    "factor": (6, ""),
    "rate": (8, ""),
    "percent": (2, "%"),
}


def _number(number: float, style: str) -> str:
    if style == "times":
        return f"× {precise(number)}"
    plain = style.removeprefix("+")
    if plain in _STYLES:
        places, suffix = _STYLES[plain]
        text = rounded(number * 100 if suffix else number, places) + suffix
    else:
        text = precise(number)
    return "+" + text if style != plain and number > 0 and text.strip("0.%") else text.replace("-", "−")


def decimals(value: Cell) -> int:
    """How many a stated number, or a calculated one, needs."""
    return len((value if isinstance(value, str) else precise(float(str(value)))).partition(".")[2])


def padded(value: Cell, places: int) -> str:
    """With as many decimals as the rest of its column. Stated text loses no digit, and a tiny price stays in sight."""
    if isinstance(value, str):
        return f"{Decimal(value):,.{places}f}"
    assert isinstance(value, int | float)
    return (
        precise(value) if 0 < abs(value) < 10 ** (1 - places) and decimals(value) > places else rounded(value, places)
    )


def _moment(moment: dt.datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S}" + (f" {moment.isoformat()[-6:]}" if moment.utcoffset() else " UTC")


def figure(value: Cell, style: str = "") -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) and style in ("position", "exact"):
        return f"#{value}" if style == "position" else str(value)
    if isinstance(value, int | float):
        return _number(value, style)
    return _moment(value) if isinstance(value, dt.datetime) else printable(str(value))


def direction(value: object) -> str:
    """The style class of a signed figure."""
    return "" if not isinstance(value, int | float) or not value else "up" if value > 0 else "down"


def words(name: str) -> str:
    """A topic, series or column as a heading: net-price is "Net price"."""
    spaced = name.replace("_", " ").replace("-", " ")
    known = {"fx": "FX", "isin": "ISIN", "vwap": "VWAP", "icb": "ICB", "sha256": "SHA-256", "id": "ID"}
    spaced = " ".join(known.get(word, word) for word in spaced.split())
    return spaced[:1].upper() + spaced[1:]


def with_code(message: str) -> Markup:
    """A message of the command line's, with what it quotes in backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(printable(message)))))
